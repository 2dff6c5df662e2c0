//! Makes one database of several: at once, or in slices that separate jobs make and one more joins.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::indexer::refuse_existing;
use super::merge_schedule::MergeSchedule;
use super::reopened::Reopener;
use super::slices::{self, changed_meanwhile};
use super::union::unite;
use crate::database::{Database, Fingerprint};
use crate::error::{Error, Remedy, Result};
use crate::files::{Staged, refuse_overwriting};
use crate::format::{Contents, MOST_SAMPLES, Slice};
use crate::runtime::Runtime;
use crate::seqio::folders::warn_of_repeats;
use crate::tabular::sheet;
use crate::tabular::text::Lines;

/// Makes one database of several. Samples keep the order given; groups and sets of one name are united.
///
/// ```
/// use kmerlite::{DatabaseMerger, Indexer, Inputs};
///
/// let folder = tempfile::tempdir()?;
/// let gene = folder.path().join("gene.kmdb");
/// Indexer::new().build(&Inputs::files(["sample-db/resA.fa"]), &gene)?;
/// let inputs = ["sample-db/cohort.kmdb".into(), gene];
/// let all = DatabaseMerger::new().merge(&inputs, folder.path().join("all.kmdb"))?;
/// assert_eq!(all.sample_names().len(), 7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct DatabaseMerger {
    sum: bool,
    overwrite: bool,
    inherit: bool,
    creator: String,
    runtime: Runtime,
}

impl DatabaseMerger {
    /// The most slices that a merge can be cut into.
    pub const MOST_SLICES: u32 = 100_000;

    /// Refuses samples of one name, and an output that exists.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds up the counts of samples that have one name.
    #[must_use]
    pub fn sum(self, sum: bool) -> Self {
        Self { sum, ..self }
    }

    /// Whether to replace a file that exists.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Replaces the output, but keeps the sets, groups, traits, countgraphs, description and records that it has.
    #[must_use]
    pub fn inherit(self, inherit: bool) -> Self {
        Self { inherit, ..self }
    }

    /// Records who made the database.
    #[must_use]
    pub fn creator(self, creator: impl Into<String>) -> Self {
        Self {
            creator: creator.into(),
            ..self
        }
    }

    /// Runs the work on `runtime`.
    #[must_use]
    pub fn with_runtime(self, runtime: Runtime) -> Self {
        Self { runtime, ..self }
    }

    /// The paths in a file that has one on each line.
    pub fn listed_in(&self, list: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        sheet::paths(Lines::open(list.as_ref(), &self.runtime)?, list.as_ref())
    }

    /// Writes a database with the samples of all `inputs`, of which only a few are open at a time.
    pub fn merge(&self, inputs: &[impl AsRef<Path>], output: impl AsRef<Path>) -> Result<Database> {
        self.merge_whole(&owned(inputs), output.as_ref())
    }

    /// Does only slice `part`, counted from 1, of so many `parts` of a merge. Separate jobs can
    /// make the slices, and [`Self::join_slices`] makes the database of them.
    pub fn merge_slice(
        &self,
        part: u32,
        parts: u32,
        inputs: &[impl AsRef<Path>],
        output: impl AsRef<Path>,
    ) -> Result<()> {
        self.merge_part(&owned(inputs), output.as_ref(), Some((part, parts)))
    }

    /// Joins all slices of one merge, given in any order.
    pub fn join_slices(
        &self,
        slices: &[impl AsRef<Path>],
        output: impl AsRef<Path>,
    ) -> Result<Database> {
        self.join(&owned(slices), output.as_ref())
    }

    fn merge_whole(&self, inputs: &[PathBuf], output: &Path) -> Result<Database> {
        self.merge_part(inputs, output, None)?;
        Ok(Database::open(output)?.with_runtime(self.runtime.clone()))
    }

    fn join(&self, inputs: &[PathBuf], output: &Path) -> Result<Database> {
        let runtime = &self.runtime.spilling_beside(output);
        let file = self.create(inputs, output)?;
        self.save(slices::join(inputs, output, runtime)?, file, runtime)?;
        Ok(Database::open(output)?.with_runtime(self.runtime.clone()))
    }

    fn merge_part(
        &self,
        inputs: &[PathBuf],
        output: &Path,
        slice: Option<(u32, u32)>,
    ) -> Result<()> {
        let (part, parts) = slice.unwrap_or((1, 1));
        if !(1..=parts).contains(&part) || parts > Self::MOST_SLICES {
            return Err(Error::usage(format_args!(
                "there is no slice {part}/{parts}: slices count from 1, and the limit is {}",
                Self::MOST_SLICES
            )));
        } else if slice.is_some() && self.inherit {
            return Err(Error::usage(
                "a slice cannot inherit; let the joining of the slices do that",
            ));
        } else if inputs.is_empty() {
            return Err(Error::usage("there are no databases to merge"));
        }
        let runtime = &self.runtime.spilling_beside(output);
        let file = self.create(inputs, output)?;
        let fingerprints = self.survey(inputs)?;
        warn_of_repeats(inputs, runtime);
        let unite = |inputs: Vec<Contents>| unite(&inputs, slices::keys_of(part, parts), runtime);
        let mut schedule = MergeSchedule::new();
        let reopener = Reopener::default();
        let mut last = None;
        let mut warning_runtime = runtime.clone();
        for (path, &fingerprint) in inputs.iter().zip(&fingerprints) {
            // The last input goes straight into the last merge.
            if let Some(earlier) = last.take() {
                schedule.push(earlier, unite)?;
            }
            let mut contents = reopener.contents_of(&Database::open(path)?)?;
            if contents.fingerprint()? != fingerprint {
                return Err(changed_meanwhile(path));
            }
            contents.move_paths(path, output)?;
            if part > 1 {
                // The first slice brings these along for all.
                contents.sets.clear();
                contents.countgraphs.clear();
                contents.edit_details(|details| {
                    for sample in &mut details.samples {
                        sample.records.clear();
                    }
                })?;
            } else if inputs.len() > 1
                && contents
                    .countgraphs
                    .values()
                    .any(|graph| graph.is_of_samples())
            {
                contents.drop_countgraph_of_samples(
                    "it covers only its own database's samples",
                    &warning_runtime,
                );
                warning_runtime = runtime.silenced();
            }
            last = Some(contents);
        }
        let mut waiting = schedule.into_waiting();
        waiting.extend(last);
        let mut contents = unite(waiting)?;
        contents.edit_details(|details| details.about.creator.clone_from(&self.creator))?;
        if slice.is_some() {
            let mut fingerprint = Fingerprint::default();
            fingerprint.numbers([self.sum.into()]);
            fingerprint.numbers(fingerprints);
            contents.slice = Some(Slice {
                part,
                parts,
                fingerprint: fingerprint.finish(),
            });
        }
        self.save(contents, file, runtime)
    }

    /// Checks that the inputs go together before any work, and gives the fingerprint of each.
    fn survey(&self, inputs: &[PathBuf]) -> Result<Vec<u64>> {
        let mut k = None;
        let mut seen = HashMap::default();
        let mut fingerprints = Vec::new();
        let mut has_warned = false;
        let mut without_records = BTreeSet::new();
        for path in inputs {
            let database = Database::open(path)?;
            let (first_k, first) = *k.get_or_insert((database.k(), path));
            if database.k() != first_k {
                return Err(Error::data(format_args!(
                    "{}: has k = {}, but {} has k = {first_k}",
                    path.display(),
                    database.k(),
                    first.display()
                )));
            }
            fingerprints.push(database.contents().fingerprint()?);
            for sample in database.samples()? {
                let Some((other, min_count, has_records)) = seen.insert(
                    sample.name.clone(),
                    (path, sample.min_count, sample.has_records()),
                ) else {
                    continue;
                };
                let name = sample.name();
                let other = other.display();
                let path = path.display();
                if !self.sum {
                    return Err(Error::data(format_args!(
                        "the sample '{name}' is in both {other} and {path}"
                    ))
                    .with_remedy(Remedy::SumSamples));
                } else if min_count.max(sample.min_count) > 1
                    && !std::mem::replace(&mut has_warned, true)
                {
                    self.runtime.warn(format_args!("'{name}' was counted with a least count above 1, so its sums lack the counts that were dropped"));
                }
                if has_records != sample.has_records() {
                    without_records.insert(name.to_owned());
                }
            }
            if seen.len() > MOST_SAMPLES {
                return Err(Error::data(format_args!(
                    "there are more samples than the limit of {MOST_SAMPLES}"
                )));
            }
        }
        if let Some(first) = without_records.first() {
            self.runtime.warn(format_args!(
                "the records of {} of the samples, such as '{first}', are left out, since not every input has them",
                without_records.len()
            ));
        }
        Ok(fingerprints)
    }

    fn create(&self, inputs: &[PathBuf], output: &Path) -> Result<Staged> {
        refuse_overwriting(output, inputs)?;
        refuse_existing(output, self.overwrite || self.inherit)?;
        Staged::create(output)
    }

    fn save(&self, contents: Contents, file: Staged, runtime: &Runtime) -> Result<()> {
        if self.inherit {
            contents.save_inheriting(file, runtime)
        } else {
            contents.save(file, self.overwrite, runtime)
        }
    }
}

fn owned(paths: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    paths.iter().map(|path| path.as_ref().into()).collect()
}
