//! Searches the files that a database was built from, or the records that it keeps of them.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::extract::Extractor;
use super::holders::{holders_of_patterns, holders_of_selection};
use super::matcher::Matcher;
use super::pass::Search;
use super::source_paths::{CHANGED, locate, output_names};
use super::summary::Summary;
use crate::database::{Columns, Database};
use crate::error::{AtPath, Error, Remedy, Result};
use crate::files::{Output, refuse_overwriting};
use crate::format::Sample;
use crate::reads::input::Reads;
use crate::reads::naming::folder_name;
use crate::reads::stored::StoredSample;
use crate::reads::writer::ReadWriter;
use crate::runtime::{Runtime, folder_of};
use crate::select::Selection;
use crate::seqio::mates::are_marked_mates;
use crate::seqio::naming::{sample_name, stems_of_mates};
use crate::seqio::{Batch, Reader, RecordWriter};

/// Which of the files that a database was built from to search. A sample whose records are stored
/// needs none.
#[derive(Debug, Clone)]
pub struct Sources<'a> {
    database: &'a Database,
    samples: Vec<String>,
    holding: Option<&'a Selection>,
    opens_all: bool,
    root: Option<PathBuf>,
}

impl<'a> Sources<'a> {
    /// Those of the samples that the database shows to hold a pattern, and of those that have lost
    /// k-mers in an export.
    pub fn new(database: &'a Database) -> Self {
        Self {
            database,
            samples: Vec::new(),
            holding: None,
            opens_all: false,
            root: None,
        }
    }

    /// Those of the samples that hold a chosen k-mer. For a matcher of those k-mers, it gives what
    /// [`Self::new`] does, without looking each one up.
    pub fn holding(selection: &'a Selection) -> Self {
        Self {
            holding: Some(selection),
            ..Self::new(selection.database())
        }
    }

    /// Only these samples: names, globs or groups.
    #[must_use]
    pub fn samples(self, samples: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            samples: samples.into_iter().map(Into::into).collect(),
            ..self
        }
    }

    /// Whether to skip none, since a sample may hold a pattern too rarely for the database to have kept it.
    #[must_use]
    pub fn all_samples(self, opens_all: bool) -> Self {
        Self { opens_all, ..self }
    }

    /// The folder that the files have moved to.
    #[must_use]
    pub fn root(self, root: impl AsRef<Path>) -> Self {
        Self {
            root: Some(root.as_ref().into()),
            ..self
        }
    }

    /// Finds every file that `extractor` must search for `matcher`'s patterns, before any is read.
    pub fn locate(&self, matcher: &Matcher, extractor: &Extractor) -> Result<SourceFiles<'a>> {
        let database = self.database;
        let chosen = Columns::named(database.contents(), &self.samples)?;
        let all = database.samples()?;
        // A sample without a pattern has only reads that an inverted search keeps.
        let may_hold = match self.holding {
            _ if self.opens_all || extractor.invert => vec![true; all.len()],
            Some(selection) => holders_of_selection(selection)?,
            None => holders_of_patterns(matcher, database)?,
        };
        let database_path = database.path().canonicalize().at(database.path())?;
        let mut samples = Vec::new();
        let mut faults = Vec::new();
        for &number in chosen.samples() {
            let sample = &all[number as usize];
            if !may_hold[number as usize] && !sample.is_partial {
                continue;
            }
            if let Some(stored) = StoredSample::open(database, number)? {
                let names = stored.output_names();
                samples.push(Source::whole(
                    sample,
                    names,
                    Reads::of_samples(database, &[stored]),
                ));
                continue;
            }
            let paths = self.locate_sample(sample, folder_of(&database_path), &mut faults)?;
            samples.push(Source::whole(
                sample,
                output_names(&paths),
                Reads::single(paths),
            ));
        }
        if !faults.is_empty() {
            return Err(unsearchable(faults));
        }
        Ok(SourceFiles {
            database,
            skipped: chosen.len() - samples.len(),
            samples,
            extractor: extractor.clone(),
        })
    }

    fn locate_sample(
        &self,
        sample: &Sample,
        beside: &Path,
        faults: &mut Vec<String>,
    ) -> Result<Vec<PathBuf>> {
        let mut paths = Vec::new();
        for file in &sample.files {
            if file.is_shared {
                return Err(Error::data(format_args!(
                    "{}: holds several samples, which a search cannot part",
                    file.path
                ))
                .with_remedy(Remedy::NameFile));
            }
            match locate(file, beside, self.root.as_deref()) {
                Ok(path) => paths.push(path),
                Err(cause) => {
                    faults.push(format!("{} (sample '{}'): {cause}", file.path, sample.name))
                }
            }
        }
        Ok(paths)
    }
}

fn unsearchable(mut faults: Vec<String>) -> Error {
    const NAMED: usize = 10;
    faults.dedup();
    if faults.len() > NAMED {
        let unnamed = faults.split_off(NAMED);
        faults.push(format!("and {} more", unnamed.len()));
    }
    Error::data(format_args!(
        "some of the database's files cannot be searched\n  {}",
        faults.join("\n  ")
    ))
    .with_remedy(Remedy::Root)
}

/// A sample's files, or one of them.
#[derive(Debug, Clone)]
struct Source<'a> {
    sample: &'a Sample,
    reads: Reads,
    output_names: Vec<String>,
    /// Where they begin among the sample's files, and whether they end those.
    first_file: usize,
    is_last: bool,
}

impl<'a> Source<'a> {
    fn whole(sample: &'a Sample, output_names: Vec<String>, reads: Reads) -> Self {
        Self {
            sample,
            reads,
            output_names,
            first_file: 0,
            is_last: true,
        }
    }

    fn outputs(&self, folder: &Path) -> impl Iterator<Item = PathBuf> {
        let folder = folder.join(folder_name(&self.sample.name));
        self.output_names.iter().map(move |name| folder.join(name))
    }

    fn by_file(&self) -> impl Iterator<Item = Self> {
        self.reads.by_file().enumerate().map(|(index, reads)| Self {
            sample: self.sample,
            reads,
            output_names: vec![self.output_names[index].clone()],
            first_file: index,
            is_last: index + 1 == self.output_names.len(),
        })
    }
}

/// Samples whose files have been found, for [`Search::extract_sources`].
#[derive(Debug)]
pub struct SourceFiles<'a> {
    database: &'a Database,
    samples: Vec<Source<'a>>,
    skipped: usize,
    extractor: Extractor,
}

impl SourceFiles<'_> {
    /// How many samples are to be searched.
    pub fn sample_count(&self) -> usize {
        self.samples.len()
    }

    /// How many were chosen, but hold no pattern.
    pub fn skipped(&self) -> usize {
        self.skipped
    }

    /// The files that are read. That of stored records is the database.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.samples
            .iter()
            .flat_map(|source| source.reads.paths())
            .map(PathBuf::as_path)
    }

    /// What can be searched apart: each file, or each sample if mates are sought across its files.
    fn tasks(&self) -> Vec<Source<'_>> {
        if self.extractor.keeps_mates {
            return self.samples.clone();
        }
        self.samples.iter().flat_map(Source::by_file).collect()
    }

    fn warn_of_surprises(&self, folder: &Path, runtime: &Runtime) {
        if folder
            .read_dir()
            .is_ok_and(|mut entries| entries.next().is_some())
        {
            runtime.warn(format_args!(
                "{} is not empty; what it holds for the skipped samples stays",
                folder.display()
            ));
        }
        if !self.extractor.keeps_mates
            && let Some(Source { sample, .. }) = self
                .samples
                .iter()
                .find(|source| hold_mates(&source.reads, runtime))
        {
            let message = format_args!(
                "the files of '{}' hold mates, but each read is searched alone, so the outputs are out of step",
                sample.name
            );
            runtime.warn_with_remedy(message, Remedy::KeepMates);
        }
    }

    /// An output in `folder` for each file of `source`.
    fn create(
        &self,
        folder: &Path,
        source: &Source,
        runtime: &Runtime,
    ) -> Result<Vec<RecordWriter>> {
        let mut writers = Vec::new();
        for output in source.outputs(folder) {
            std::fs::create_dir_all(folder_of(&output)).at(folder_of(&output))?;
            refuse_overwriting(&output, self.paths())?;
            writers.push(RecordWriter::create(&output, runtime)?);
        }
        Ok(writers)
    }
}

impl Search<'_> {
    /// Writes what is kept of each file to `folder/SAMPLE/FILE`, if there is a folder. Mates are
    /// sought across the files of a sample.
    pub fn extract_sources(
        mut self,
        sources: &SourceFiles,
        folder: Option<&Path>,
    ) -> Result<Summary> {
        let runtime = &self.runtime.clone();
        let extractor = &sources.extractor;
        let on_disk = sources.samples.iter().map(|source| &source.reads);
        let on_disk = on_disk.filter(|reads| reads.as_stored().is_none());
        let all = Reads::single(on_disk.flat_map(Reads::paths));
        if extractor.keeps_mates {
            all.prepare_two_passes(runtime)?;
        } else {
            all.prepare_one_pass(runtime)?;
        }
        if let Some(folder) = folder {
            let outputs = sources.samples.iter().flat_map(|one| one.outputs(folder));
            sources.database.refuse_replacing_sources(outputs)?;
            sources.warn_of_surprises(folder, runtime);
        }
        // A table of hits takes one file after another, and stored records need no inflating.
        let is_divisible = self.hits.is_none()
            && sources
                .samples
                .iter()
                .all(|source| source.reads.as_stored().is_none());
        let at_once = if is_divisible {
            all.files_at_once(runtime)
        } else {
            1
        };
        let mut unpublished = Vec::new();
        let mut publish = |source: &Source, outputs: Vec<Output>| {
            unpublished.extend(outputs);
            if source.is_last {
                Output::finish_all(unpublished.drain(..))?;
            }
            Ok(())
        };
        if at_once == 1 {
            for source in &sources.samples {
                publish(source, self.extract_source(sources, source, folder)?)?;
            }
            return self.finish(&extractor.settings(false), ReadWriter::discarding());
        }
        let (matcher, pattern_hits) = (self.matcher, &self.pattern_hits);
        runtime.divided_among(
            at_once,
            sources.tasks(),
            |source, runtime| {
                let mut search = Search::new(matcher, runtime);
                search.pattern_hits.clone_from(pattern_hits);
                let outputs = search.extract_source(sources, &source, folder)?;
                Ok((source, outputs, search.files))
            },
            |(source, outputs, files)| {
                self.files.extend(files);
                publish(&source, outputs)
            },
        )?;
        self.finish(&extractor.settings(false), ReadWriter::discarding())
    }

    /// Searches one of the `sources`, checks that it has not changed, and gives its outputs.
    fn extract_source(
        &mut self,
        sources: &SourceFiles,
        source: &Source,
        folder: Option<&Path>,
    ) -> Result<Vec<Output>> {
        let runtime = &self.runtime.clone();
        let Source { sample, reads, .. } = source;
        if reads.as_stored().is_some() {
            reads.prepare_one_pass(runtime)?;
        }
        let mut writers = match folder {
            Some(folder) => sources.create(folder, source, runtime)?,
            None => Vec::new(),
        };
        let checksums = self.extract_each_file(&sources.extractor, reads, &mut writers)?;
        let files = &sample.files[source.first_file..];
        for ((path, file), checksum) in reads.paths().iter().zip(files).zip(checksums) {
            if checksum != file.checksum && reads.as_stored().is_none() {
                return Err(Error::data(format_args!(
                    "{} (sample '{}'): {CHANGED}",
                    path.display(),
                    sample.name
                )));
            }
        }
        Ok(writers.into_iter().map(RecordWriter::into_output).collect())
    }

    /// Each file has its own writer, unless there are none. Gives the files' checksums.
    fn extract_each_file(
        &mut self,
        extractor: &Extractor,
        reads: &Reads,
        writers: &mut [RecordWriter],
    ) -> Result<Vec<Option<u32>>> {
        let runtime = &self.runtime.clone();
        if extractor.keeps_mates {
            let candidates = self.matcher.narrow(reads)?;
            let mut reader = candidates.shared_reader(runtime).with(Reader::checksummed);
            let names = extractor.matching_names(self, &mut reader)?;
            let mut written = Vec::new();
            for (index, file) in names.narrow(reads).by_file().enumerate() {
                written.extend(names.extract(&file, writers.get_mut(index), runtime)?);
            }
            self.note_written(&written);
            return Ok(reader.checksums().to_vec());
        }
        let mut checksums = Vec::new();
        let candidates = extractor.narrow(self.matcher, reads)?;
        for (index, file) in candidates.by_file().enumerate() {
            let mut reader = file.shared_reader(runtime).with(Reader::checksummed);
            let writer = writers.get_mut(index..=index).unwrap_or_default();
            extractor.extract(self, &mut reader, writer)?;
            checksums.extend_from_slice(reader.checksums());
        }
        Ok(checksums)
    }
}

/// Whether a sample's files are of paired reads, by their names or their first records.
fn hold_mates(reads: &Reads, runtime: &Runtime) -> bool {
    let stored = reads.as_stored();
    let paths = stored.map_or(reads.paths(), |stored| stored.paths());
    let names: Vec<String> = paths.iter().map(|path| sample_name(path)).collect();
    if stems_of_mates(&names).iter().any(Option::is_some) {
        return true;
    }
    // A file that fails here fails again when it is searched, and is reported then.
    if let Some(stored) = stored {
        return stored.begins_with_mates().unwrap_or(false);
    }
    let mut first_ids = HashSet::default();
    let mut batch = Batch::default();
    paths.iter().any(|path| {
        let is_read = Reader::open(path, &runtime.silenced())
            .and_then(|reader| reader.cutting(0).with_batch_bytes(1 << 14).read(&mut batch));
        if !is_read.unwrap_or(false) || batch.record(0).format().is_alignment() {
            return false;
        }
        let is_interleaved =
            batch.len() > 1 && are_marked_mates(&batch.record(0), &batch.record(1));
        is_interleaved || !first_ids.insert(batch.record(0).fragment_id().into_owned())
    })
}
