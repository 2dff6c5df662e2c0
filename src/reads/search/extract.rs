//! Writes the records that hold patterns.

use std::path::Path;

use serde_json::{Value, json};

use super::matcher::Matcher;
use super::name_list::NameList;
use super::names::ReadNames;
use super::pass::{Kept, Search, Searched};
use super::summary::Summary;
use crate::error::Result;
use crate::files::total_size;
use crate::number::Fraction;
use crate::reads::input::Reads;
use crate::reads::writer::ReadWriter;
use crate::runtime::Runtime;
use crate::seqio::{FragmentReader, RecordWriter};

/// Writes the records that hold patterns, unchanged and in order. For a table of hits or a
/// report, give it to a [`Search`].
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
    pub(super) invert: bool,
    min_hits: u64,
    min_fraction: Option<Fraction>,
    pub(super) keeps_mates: bool,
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

    /// Requires hits at this share of a record's windows.
    #[must_use]
    pub fn min_fraction(self, min_fraction: Fraction) -> Self {
        Self {
            min_fraction: Some(min_fraction),
            ..self
        }
    }

    /// Whether the records that share a name with a match are kept too, wherever they lie. That
    /// takes a second pass.
    #[must_use]
    pub fn mates(self, keeps_mates: bool) -> Self {
        Self {
            keeps_mates,
            ..self
        }
    }

    /// Runs the work on `runtime`. A [`Search`] has its own.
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
        self.run_files(matcher, &Reads::single([input]), &[output.as_ref()])
    }

    /// Searches the two files of paired reads, and keeps a pair if either mate is kept.
    pub fn run_paired(
        &self,
        matcher: &Matcher,
        inputs: [impl AsRef<Path>; 2],
        outputs: [impl AsRef<Path>; 2],
    ) -> Result<Summary> {
        let reads = Reads::paired(&inputs[0], &inputs[1]);
        self.run_files(matcher, &reads, &outputs.each_ref().map(AsRef::as_ref))
    }

    /// Writes the records that `list` names, with their mates, and gives how many. It is a
    /// sequence file, a list or a table. There are no patterns, so only [`Self::invert`] has a say.
    pub fn run_named(
        &self,
        list: impl AsRef<Path>,
        reads: &Reads,
        writer: ReadWriter,
    ) -> Result<u64> {
        self.extract_named(list.as_ref(), &reads.unpaired(), writer)
    }

    fn run_files(&self, matcher: &Matcher, reads: &Reads, outputs: &[&Path]) -> Result<Summary> {
        let bytes = total_size(reads.paths())?;
        let mut writer = ReadWriter::create(outputs[0], None, &self.runtime)?;
        if let Some(second) = outputs.get(1) {
            writer = writer.second_mates(second)?;
        }
        let mut search = Search::new(matcher, &self.runtime);
        if self.keeps_mates {
            return search.extract(self, reads, writer);
        }
        writer.check(reads)?;
        self.runtime.stage("searching", bytes);
        self.extract(
            &mut search,
            &mut reads.shared_reader(&self.runtime),
            &mut writer.sides,
        )?;
        search.finish(&[], writer)
    }

    fn extract_named(&self, list: &Path, reads: &Reads, mut writer: ReadWriter) -> Result<u64> {
        let runtime = &self.runtime.child();
        writer.check(reads)?;
        writer.refuse_replacing(&[list.into()])?;
        let listed = NameList::read(list, self.invert, runtime)?;
        if listed.needs_records() {
            reads.prepare_two_passes(runtime)?;
        } else {
            reads.prepare_one_pass(runtime)?;
        }
        let names = listed.resolve(reads, runtime)?;
        let written = names.extract(&names.narrow(reads), writer.sides.first_mut(), runtime)?;
        names.warn_of_unmatched(&list.to_string_lossy(), runtime);
        writer.finish()?;
        Ok(written.iter().sum())
    }

    /// What a report says of it.
    pub(super) fn settings(&self, is_paired: bool) -> [(&'static str, Value); 2] {
        [
            ("inverted", json!(self.invert)),
            ("paired", json!(is_paired)),
        ]
    }

    /// The same `reads`, less any stored records that are sure not to be kept.
    pub(super) fn narrow(&self, matcher: &Matcher, reads: &Reads) -> Result<Reads> {
        if self.invert {
            return Ok(reads.clone());
        }
        matcher.narrow(reads)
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
                .is_none_or(|least| least.is_reached_by(positions, windows))
    }

    /// Writes the fragments that are kept. With two writers, mate 2 goes to the second.
    pub(super) fn extract(
        &self,
        search: &mut Search,
        reader: &mut FragmentReader,
        writers: &mut [RecordWriter],
    ) -> Result<()> {
        let matcher = search.matcher;
        let formats: Vec<_> = writers.iter().map(RecordWriter::formats).collect();
        let keep = |searched: &Searched, kept: &mut Kept| {
            for fragment in searched.fragments.ranges() {
                let is_met = fragment
                    .clone()
                    .any(|record| self.is_met(matcher, searched, record));
                if is_met != self.invert {
                    kept.records.extend(fragment);
                }
            }
            if formats.is_empty() {
                return Ok(());
            }
            for &index in &kept.records {
                let record = searched.fragments.record(index);
                let side = index % formats.len();
                record.write(formats[side](record.format()), &mut kept.texts[side])?;
            }
            Ok(())
        };
        search.run(reader, self.needs_all_hits(), keep, |searched, kept| {
            if let [writer] = writers {
                writer.check_mate(searched.fragments.origin(0), searched.fragments.origin(1))?;
            }
            for (side, writer) in writers.iter_mut().enumerate() {
                writer.write(searched.fragments.origin(side), &kept.texts[side])?;
            }
            Ok(())
        })
    }

    /// The names of the records that meet the thresholds, for a second pass to extract.
    pub(super) fn matching_names(
        &self,
        search: &mut Search,
        reader: &mut FragmentReader,
    ) -> Result<ReadNames> {
        let matcher = search.matcher;
        let mut names = ReadNames::new(self.invert);
        let note_names = |searched: &Searched, _: &Kept| {
            for record in 0..searched.fragments.len() {
                if self.is_met(matcher, searched, record) {
                    names.insert(searched.fragments.record(record).id());
                }
            }
            Ok(())
        };
        search.run(reader, self.needs_all_hits(), |_, _| Ok(()), note_names)?;
        Ok(names)
    }
}

impl Search<'_> {
    /// Writes the records that `extractor` keeps, and finishes `writer`. A pair is kept if either mate is.
    pub fn extract(
        mut self,
        extractor: &Extractor,
        reads: &Reads,
        mut writer: ReadWriter,
    ) -> Result<Summary> {
        let runtime = &self.runtime.clone();
        if extractor.keeps_mates {
            self.extract_with_mates(extractor, &reads.unpaired(), &mut writer)?;
        } else {
            writer.check(reads)?;
            reads.prepare_one_pass(runtime)?;
            let reads = extractor.narrow(self.matcher, reads)?;
            extractor.extract(
                &mut self,
                &mut reads.shared_reader(runtime),
                &mut writer.sides,
            )?;
        }
        self.finish(&extractor.settings(reads.are_paired()), writer)
    }

    fn extract_with_mates(
        &mut self,
        extractor: &Extractor,
        reads: &Reads,
        writer: &mut ReadWriter,
    ) -> Result<()> {
        let runtime = &self.runtime.clone();
        writer.check(reads)?;
        reads.prepare_two_passes(runtime)?;
        let candidates = self.matcher.narrow(reads)?;
        let names = extractor.matching_names(self, &mut candidates.shared_reader(runtime))?;
        self.note_written(&names.extract(
            &names.narrow(reads),
            writer.sides.first_mut(),
            runtime,
        )?);
        if names.len() > 0 && names.len() as u64 == self.total().written() && !extractor.invert {
            runtime.warn(
                "no match has a mate; mates' ids must be equal but for a mark such as /1 and /2",
            );
        }
        Ok(())
    }
}
