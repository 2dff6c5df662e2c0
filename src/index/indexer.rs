//! Builds a new database from files.

use std::path::Path;

use super::counter::{Counted, Counter};
use super::countgraph::store_all;
use super::inputs::{Inputs, Plan};
use super::records::Keeper;
use super::roster::{AUTOMATIC, Roster};
use crate::database::{Database, Editor, Home};
use crate::error::{Error, Remedy, Result};
use crate::files::{Staged, refuse_overwriting};
use crate::format::{About, Contents, Keeps, Sample, check_name};
use crate::kmer::Model;
use crate::runtime::Runtime;
use crate::seqio::naming::SampleFiles;
use crate::sketch::Shape;

pub(crate) const DEFAULT_K: usize = 31;

/// Builds a database, or adds samples to one.
///
/// ```
/// use kmerlite::{Indexer, Inputs};
///
/// let folder = tempfile::tempdir()?;
/// let reads = ["sample-db/reads/R1_1.fq.gz", "sample-db/reads/R1_2.fq.gz"];
/// let database = Indexer::new()
///     .k(21)
///     .min_count(2)
///     .build(&Inputs::files(reads).paired(true), folder.path().join("R1.kmdb"))?;
/// assert_eq!(database.sample_names(), ["R1"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Indexer {
    k: Option<usize>,
    min_count: Option<u64>,
    overwrite: bool,
    relative_paths: bool,
    countgraph: bool,
    keeps_records: bool,
    drops_qualities: bool,
    creator: String,
    description: String,
    runtime: Runtime,
}

impl Indexer {
    /// Keeps every 31-mer, on all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// The length of a k-mer, from 1 to 63. A table of counts brings its own.
    #[must_use]
    pub fn k(self, k: usize) -> Self {
        Self { k: Some(k), ..self }
    }

    /// Keeps a k-mer in a sample only if it occurs there this often.
    #[must_use]
    pub fn min_count(self, count: u64) -> Self {
        Self {
            min_count: Some(count.max(1)),
            ..self
        }
    }

    /// Lets each sample's spectrum set its least count: the first valley, if a peak beyond it is
    /// over twice as high and the k-mers from there up hold most occurrences; else 1.
    #[must_use]
    pub fn automatic_min_count(self) -> Self {
        Self {
            min_count: Some(AUTOMATIC),
            ..self
        }
    }

    /// Whether to replace a file that exists.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Records where the files are relative to the database, so that both can move together and
    /// the database tells nothing of your folders.
    #[must_use]
    pub fn relative_paths(self, relative_paths: bool) -> Self {
        Self {
            relative_paths,
            ..self
        }
    }

    /// Also stores the countgraph `all`, which estimates the count of every k-mer read, those
    /// under the least count too. It needs a k of 32 or less.
    #[must_use]
    pub fn countgraph(self, countgraph: bool) -> Self {
        Self { countgraph, ..self }
    }

    /// Also keeps every record, whatever the least count is, for [`Database::restore`],
    /// [`Database::write_loci`] and [`Reads::stored`](crate::reads::Reads::stored). Samples that
    /// are added later are kept as the database's first were.
    #[must_use]
    pub fn records(self, keeps_records: bool) -> Self {
        Self {
            keeps_records,
            ..self
        }
    }

    /// Whether records keep their qualities, as they do by default. Without, they come out as FASTA.
    #[must_use]
    pub fn qualities(self, keeps_qualities: bool) -> Self {
        Self {
            drops_qualities: !keeps_qualities,
            ..self
        }
    }

    /// Records who made the database.
    #[must_use]
    pub fn creator(self, creator: impl Into<String>) -> Self {
        Self {
            creator: creator.into(),
            ..self
        }
    }

    /// Records what the database is.
    #[must_use]
    pub fn description(self, description: impl Into<String>) -> Self {
        Self {
            description: description.into(),
            ..self
        }
    }

    /// Runs the work on `runtime`.
    #[must_use]
    pub fn with_runtime(self, runtime: Runtime) -> Self {
        Self { runtime, ..self }
    }

    /// Counts `inputs` into a new database at `path`, which appears whole or not at all.
    pub fn build(&self, inputs: &Inputs, path: impl AsRef<Path>) -> Result<Database> {
        let path = path.as_ref();
        let runtime = &self.runtime.spilling_beside(path);
        self.k.map(Model::new).transpose()?;
        refuse_existing(path, self.overwrite)?;
        let plan = inputs.plan(runtime)?;
        refuse_overwriting(path, plan.paths())?;
        let model = model_for(&plan, self.k)?;
        if self.countgraph {
            Shape::check_k(model.k())?;
        }
        let file = Staged::create(path)?;
        let groups = groups_of(&plan, 0)?;
        let traits = plan.traits.clone();
        let min_count = self.min_count.unwrap_or(1);
        let keeps = match (self.keeps_records, self.drops_qualities) {
            (false, _) => Keeps::Counts,
            (true, true) => Keeps::Bases,
            (true, false) => Keeps::Qualities,
        };
        let counter = Counter {
            scheme: model.scheme(),
            base: None,
            keeps_unfiltered: self.countgraph,
            runtime,
        };
        let mut counted = self.count(counter, plan, Roster::new(&[], min_count), keeps)?;
        self.record_paths(&mut counted.samples, path)?;
        let about = About {
            creator: self.creator.clone(),
            description: self.description.clone(),
            keeps,
            min_count: min_count.max(1),
            has_automatic_min_count: min_count == AUTOMATIC,
            ..About::default()
        };
        let mut contents = Contents::new(model, counted.table, about, counted.samples);
        groups
            .into_iter()
            .for_each(|(name, samples)| contents.join_group(&name, samples));
        contents.edit_details(|details| details.traits = traits)?;
        if let Some(unfiltered) = counted.unfiltered {
            store_all(&mut contents, &unfiltered, runtime)?;
        }
        contents.save(file, self.overwrite, runtime)?;
        Ok(Database::open(path)?.with_runtime(self.runtime.clone()))
    }

    /// Counts `inputs` into the database at `path`, at its k and by default with its least count.
    /// The change happens whole or not at all, after any other writer's.
    pub fn add(&self, inputs: &Inputs, path: impl AsRef<Path>) -> Result<Database> {
        let mut editor = Editor::open(path, &self.runtime)?;
        self.add_in(inputs, &mut editor)?;
        editor.commit()
    }

    /// Adds samples as [`Self::add`] does, but as one of an editor's edits, and on its runtime.
    pub fn add_in(&self, inputs: &Inputs, editor: &mut Editor) -> Result<()> {
        editor.apply(|current, contents| {
            let path = current.path();
            let runtime = current.runtime();
            let plan = inputs.plan(current.runtime())?;
            if let Some(k) = self.k.filter(|&k| k != current.k()) {
                return Err(Error::usage(format_args!(
                    "k is {k}, but {} has k = {}",
                    path.display(),
                    current.k()
                )));
            }
            let scheme = model_for(&plan, Some(current.k()))?.scheme();
            let groups = groups_of(&plan, contents.names().len())?;
            let traits = plan.traits.clone();
            let about = &contents.details()?.about;
            let default = if about.has_automatic_min_count {
                AUTOMATIC
            } else {
                about.min_count.max(1)
            };
            let roster = Roster::new(contents.names(), self.min_count.unwrap_or(default));
            let keeps_unfiltered = contents
                .countgraphs
                .values()
                .any(|graph| graph.is_of_samples());
            let counter = Counter {
                scheme,
                base: Some(current.table()),
                keeps_unfiltered,
                runtime,
            };
            let keeps = contents.details()?.about.keeps;
            let mut counted = self.count(counter, plan, roster, keeps)?;
            self.record_paths(&mut counted.samples, path)?;
            contents.table = counted.table;
            contents.edit_details(|details| {
                let first = details.samples.len() as u32;
                details
                    .traits
                    .absorb(&traits, |sample| Some(first + sample));
                details.samples.extend(counted.samples);
            })?;
            groups
                .into_iter()
                .for_each(|(name, samples)| contents.join_group(&name, samples));
            counted.unfiltered.map_or(Ok(()), |unfiltered| {
                store_all(contents, &unfiltered, runtime)
            })
        })
    }

    /// The samples that `inputs` name, each with its least count.
    pub(crate) fn samples_of(&self, inputs: &Inputs) -> Result<Vec<SampleFiles>> {
        let samples = inputs.plan(&self.runtime)?.samples.into_iter();
        Ok(samples
            .map(|sample| SampleFiles {
                min_count: sample.min_count.or(self.min_count).or(Some(1)),
                ..sample
            })
            .collect())
    }

    /// Counts the samples of `plan`, and stores their records if the database `keeps` them.
    fn count(&self, counter: Counter, plan: Plan, roster: Roster, keeps: Keeps) -> Result<Counted> {
        if keeps == Keeps::Counts {
            return counter.count(plan, roster);
        }
        // Any copies of pipes end with this work.
        let runtime = &counter.runtime.child();
        let k = counter.scheme.k() as usize;
        let keeper = Keeper::prepare(&plan, k, keeps, self.relative_paths, runtime)?;
        let mut counted = Counter { runtime, ..counter }.count(plan, roster)?;
        keeper.store(&mut counted.samples, runtime)?;
        Ok(counted)
    }

    fn record_paths(&self, samples: &mut [Sample], database: &Path) -> Result<()> {
        if self.relative_paths {
            Home::of(database)?.make_relative(samples);
        }
        Ok(())
    }
}

pub(crate) fn refuse_existing(path: &Path, overwrite: bool) -> Result<()> {
    if !overwrite && path.exists() {
        return Err(
            Error::data(format_args!("{}: already exists", path.display()))
                .with_remedy(Remedy::Overwrite),
        );
    }
    Ok(())
}

/// The k that is `wanted`, which an input of k-mers must agree with.
fn model_for(plan: &Plan, wanted: Option<usize>) -> Result<Model> {
    let source = || plan.paths().next().unwrap_or(Path::new("")).display();
    match (plan.k(), wanted) {
        (Some(found), Some(k)) if found != k => Err(Error::data(format_args!(
            "{}: holds {found}-mers, but k is {k}",
            source()
        ))),
        (found, wanted) => Model::new(found.or(wanted).unwrap_or(DEFAULT_K)),
    }
}

/// The groups that the plan names, in order, with its samples numbered from `first`.
fn groups_of(plan: &Plan, first: usize) -> Result<Vec<(String, Vec<u32>)>> {
    let mut groups: Vec<(String, Vec<u32>)> = Vec::new();
    for (sample, number) in plan.samples.iter().zip(first as u32..) {
        for name in &sample.groups {
            check_name("group", name)?;
            match groups.iter_mut().find(|(known, _)| known == name) {
                Some((_, members)) => members.push(number),
                None => groups.push((name.clone(), vec![number])),
            }
        }
    }
    Ok(groups)
}
