//! Writes the records that hold patterns.

use std::path::{Path, PathBuf};

use super::matcher::Matcher;
use super::names::ReadNames;
use super::pass::{Kept, Pass, Searched};
use super::summary::Summary;
use crate::error::Result;
use crate::files::{Output, refuse_overwriting, refuse_writing_twice, total_size};
use crate::number::Number;
use crate::runtime::Runtime;
use crate::seqio::{FragmentReader, Pairing, RecordWriter};

/// Writes the records that hold patterns, unchanged and in order.
///
/// ```
/// use kmerlite::{Choice, Database, Extractor, Matcher, PatternOptions};
///
/// let database = Database::open("sample-db/cohort.kmdb")?;
/// let markers = Choice::all().matching("present(resistant) == 3 and present(sensitive) == 0");
/// let matcher = Matcher::from_selection(&database.select(&markers)?, PatternOptions::new())?;
///
/// let folder = tempfile::tempdir()?;
/// let output = folder.path().join("markers.fq.gz");
/// let summary = Extractor::new().run(&matcher, "sample-db/reads/R1_1.fq.gz", output)?;
/// assert!(0 < summary.written() && summary.written() < summary.records());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Extractor {
    invert: bool,
    min_hits: u64,
    min_fraction: Option<Number>,
    runtime: Runtime,
}

impl Extractor {
    /// Keeps each record with a hit.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps the other records instead.
    #[must_use]
    pub fn invert(self, invert: bool) -> Self {
        Self { invert, ..self }
    }

    /// Requires this many hits in a record.
    #[must_use]
    pub fn min_hits(self, min_hits: u64) -> Self {
        Self { min_hits, ..self }
    }

    #[must_use]
    pub(crate) fn min_fraction(self, min_fraction: Option<Number>) -> Self {
        Self {
            min_fraction,
            ..self
        }
    }

    /// Runs the work on `runtime`.
    #[must_use]
    pub fn with_runtime(self, runtime: Runtime) -> Self {
        Self { runtime, ..self }
    }

    /// Searches one file. The extension of `output` sets its compression, and for alignments
    /// its format.
    pub fn run(
        &self,
        matcher: &Matcher,
        input: impl AsRef<Path>,
        output: impl AsRef<Path>,
    ) -> Result<Summary> {
        self.run_files(
            matcher,
            &[input.as_ref().into()],
            Pairing::Single,
            &[output.as_ref()],
        )
    }

    /// Searches the two files of paired reads, and keeps a pair if either mate is kept.
    pub fn run_paired(
        &self,
        matcher: &Matcher,
        inputs: [impl AsRef<Path>; 2],
        outputs: [impl AsRef<Path>; 2],
    ) -> Result<Summary> {
        self.run_files(
            matcher,
            &inputs.map(|path| path.as_ref().into()),
            Pairing::TwoFiles,
            &outputs.each_ref().map(AsRef::as_ref),
        )
    }

    fn run_files(
        &self,
        matcher: &Matcher,
        inputs: &[PathBuf],
        pairing: Pairing,
        outputs: &[&Path],
    ) -> Result<Summary> {
        self.runtime.stage("searching", total_size(inputs)?);
        refuse_writing_twice(outputs[0], &outputs[1..])?;
        let create = |path: &&Path| {
            refuse_overwriting(path, inputs)?;
            RecordWriter::create(path, &self.runtime)
        };
        let mut writers = outputs.iter().map(create).collect::<Result<Vec<_>>>()?;
        let mut pass = Pass::new(matcher, &self.runtime);
        self.extract(
            &mut pass,
            &mut FragmentReader::new(inputs, pairing, &self.runtime),
            &mut writers,
        )?;
        Output::finish_all(writers.into_iter().map(RecordWriter::into_output))?;
        Ok(pass.total())
    }

    fn needs_all_hits(&self) -> bool {
        self.min_hits > 1 || self.min_fraction.is_some()
    }

    /// Whether a record meets the thresholds. A position counts once, however many patterns start there.
    #[inline]
    fn is_met(&self, matcher: &Matcher, searched: &Searched, record: usize) -> bool {
        let hits = searched.hits(record);
        if hits.is_empty() || !self.needs_all_hits() {
            return !hits.is_empty();
        }
        let positions = hits.chunk_by(|a, b| a.position == b.position).count() as u64;
        let windows = (searched.sequences.range(record).len() + 1 - matcher.lengths().0) as u64;
        positions >= self.min_hits
            && self
                .min_fraction
                .is_none_or(|least| Number::ratio(positions, windows).is_at_least(least))
    }

    /// Writes the fragments that are kept. With two writers, mate 2 goes to the second.
    pub(crate) fn extract(
        &self,
        pass: &mut Pass,
        reader: &mut FragmentReader,
        writers: &mut [RecordWriter],
    ) -> Result<()> {
        let (matcher, formats): (_, Vec<_>) = (
            pass.matcher,
            writers.iter().map(RecordWriter::formats).collect(),
        );
        let keep = |searched: &Searched, kept: &mut Kept| {
            for fragment in searched.fragments.ranges() {
                if fragment
                    .clone()
                    .any(|record| self.is_met(matcher, searched, record))
                    != self.invert
                {
                    kept.records.extend(fragment);
                }
            }
            for &index in kept.records.iter().filter(|_| !formats.is_empty()) {
                let record = searched.fragments.record(index);
                let side = index % formats.len();
                record.write(formats[side](record.format()), &mut kept.texts[side])?;
            }
            Ok(())
        };
        pass.run(reader, self.needs_all_hits(), keep, |searched, kept| {
            if let [writer] = writers {
                writer.check_mate(searched.fragments.origin(0), searched.fragments.origin(1))?;
            }
            writers
                .iter_mut()
                .enumerate()
                .try_for_each(|(side, writer)| {
                    writer.write(searched.fragments.origin(side), &kept.texts[side])
                })
        })
    }

    /// The names of the records that meet the thresholds, for a second pass to extract.
    pub(crate) fn matching_names(
        &self,
        pass: &mut Pass,
        reader: &mut FragmentReader,
    ) -> Result<ReadNames> {
        let matcher = pass.matcher;
        let mut names = ReadNames::new(self.invert);
        pass.run(
            reader,
            self.needs_all_hits(),
            |_, _| Ok(()),
            |searched, _| {
                let met = (0..searched.fragments.len())
                    .filter(|&record| self.is_met(matcher, searched, record));
                met.for_each(|record| names.insert(searched.fragments.record(record).id()));
                Ok(())
            },
        )?;
        Ok(names)
    }
}
