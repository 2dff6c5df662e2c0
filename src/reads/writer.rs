//! Where a job's reads go: a file, and perhaps others for second mates and for orphans.

use std::fmt;
use std::path::{Path, PathBuf};

use super::batch::{ORPHANS, ReadBatch};
use super::flow::Flow;
use super::input::Reads;
use super::report::Report;
use crate::error::{Error, Result};
use crate::files::{Output, refuse_overwriting, refuse_writing_twice};
use crate::runtime::Runtime;
use crate::seqio::{Format, FragmentReader, RecordWriter};

/// How records are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RecordFormat {
    /// Names and bases.
    Fasta,
    /// Names, bases and qualities.
    Fastq,
    /// Alignments, as text.
    Sam,
    /// Alignments, in binary.
    Bam,
}

impl RecordFormat {
    pub(crate) fn to_format(self) -> Format {
        match self {
            Self::Fasta => Format::Fasta,
            Self::Fastq => Format::Fastq,
            Self::Sam => Format::Sam,
            Self::Bam => Format::Bam,
        }
    }
}

/// Takes the records of one job. No file appears until it is finished.
pub struct ReadWriter {
    /// For first mates and single reads, and perhaps one for second mates.
    pub(super) sides: Vec<RecordWriter>,
    orphans: Option<RecordWriter>,
    /// The files that were named to it.
    paths: Vec<PathBuf>,
    format: Option<RecordFormat>,
    runtime: Runtime,
    pub(super) flow: Flow,
}

impl fmt::Debug for ReadWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadWriter")
            .field("paths", &self.paths)
            .finish_non_exhaustive()
    }
}

impl ReadWriter {
    /// Writes a file, compressed as its extension says. Without a `format`, reads keep theirs, and
    /// alignments take the extension's. Pairs are interleaved.
    pub fn create(
        path: impl AsRef<Path>,
        format: Option<RecordFormat>,
        runtime: &Runtime,
    ) -> Result<Self> {
        let writer = Self {
            format,
            runtime: runtime.clone(),
            ..Self::discarding()
        };
        writer.with_side(path.as_ref())
    }

    /// Writes nothing, for a job that is run for its tables or its summary.
    pub fn discarding() -> Self {
        Self::new(Vec::new(), None)
    }

    /// Writes the second mates to a file of their own.
    pub fn second_mates(self, path: impl AsRef<Path>) -> Result<Self> {
        if self.sides.len() != 1 {
            return Err(Error::usage(
                "a file for second mates follows one for first mates",
            ));
        }
        self.with_side(path.as_ref())
    }

    /// Writes the reads that have lost their mate, which are otherwise dropped, to this file.
    pub fn orphans(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.orphans = Some(self.open(path.as_ref())?);
        Ok(self)
    }

    /// Adds a `@PG` line with this command to the header of alignments.
    #[must_use]
    pub fn signed(mut self, command: &str) -> Self {
        let sign = |writer: RecordWriter| writer.signed(command.into());
        self.sides = self.sides.into_iter().map(sign).collect();
        self
    }

    /// Puts the files in place. The figures are those of a job that filters reads.
    pub fn finish(self) -> Result<Flow> {
        let flow = self.flow;
        Output::finish_all(self.into_outputs())?;
        Ok(flow)
    }

    /// Likewise, together with a report of the figures and of the false-positive rate of any
    /// countgraph that the job counted in.
    pub fn finish_with_report(
        self,
        mut report: Report,
        false_positive_rate: Option<f64>,
    ) -> Result<Flow> {
        let flow = self.flow;
        report.facts(&flow.facts())?;
        if let Some(rate) = false_positive_rate {
            report.facts(&[("false_positive_rate", rate.into())])?;
        }
        let report = report.into_output()?;
        Output::finish_all(self.into_outputs().chain([report]))?;
        Ok(flow)
    }

    pub(crate) fn new(sides: Vec<RecordWriter>, orphans: Option<RecordWriter>) -> Self {
        Self {
            sides,
            orphans,
            paths: Vec::new(),
            format: None,
            runtime: Runtime::new(),
            flow: Flow::default(),
        }
    }

    fn with_side(mut self, path: &Path) -> Result<Self> {
        let side = self.open(path)?;
        self.sides.push(side);
        Ok(self)
    }

    fn open(&mut self, path: &Path) -> Result<RecordWriter> {
        refuse_writing_twice(path, &self.paths)?;
        self.paths.push(path.into());
        let output = Output::create(path, &self.runtime)?;
        let writer = RecordWriter::new(output, self.format.map(RecordFormat::to_format))?;
        Ok(writer.for_alignments(Format::of_file(path)))
    }

    /// Refuses `reads` that it would replace, or whose mates it could not keep in step.
    pub(super) fn check(&self, reads: &Reads) -> Result<()> {
        if self.sides.len() > 1 && !reads.are_paired() {
            return Err(Error::usage(
                "a file for second mates needs reads that are taken as pairs",
            ));
        }
        self.refuse_replacing(reads.paths())
    }

    pub(super) fn refuse_replacing(&self, inputs: &[PathBuf]) -> Result<()> {
        self.paths
            .iter()
            .try_for_each(|path| refuse_overwriting(path, inputs))
    }

    pub(super) fn into_outputs(self) -> impl Iterator<Item = Output> {
        self.sides
            .into_iter()
            .chain(self.orphans)
            .map(RecordWriter::into_output)
    }

    /// Passes every batch through `on_any_thread`, then through `in_order`, and writes what they keep.
    pub(super) fn run<S: Default + Send>(
        &mut self,
        reader: FragmentReader,
        runtime: &Runtime,
        on_any_thread: impl Fn(&mut ReadBatch, &mut S) -> Result<()> + Sync,
        mut in_order: impl FnMut(&mut ReadBatch, &mut S) -> Result<()> + Send,
    ) -> Result<()> {
        let outputs = [self.sides.first(), self.sides.get(1), self.orphans.as_ref()];
        let format_rules = outputs.map(|output| output.map(RecordWriter::formats));
        let mut reader = reader.into_reads();
        runtime.pipeline(
            |(batch, _): &mut (ReadBatch, S)| reader.read(&mut batch.fragments),
            |(batch, state)| {
                let own = batch.fragments.origin(0).format;
                batch.load(
                    format_rules
                        .each_ref()
                        .map(|rule| rule.as_ref().map(|rule| rule(own))),
                )?;
                on_any_thread(batch, state)
            },
            |(batch, state)| {
                in_order(batch, state)?;
                self.write(batch)
            },
        )
    }

    fn write(&mut self, batch: &ReadBatch) -> Result<()> {
        let orphans = self.orphans.as_mut().map(|writer| (ORPHANS, writer));
        for (side, writer) in self.sides.iter_mut().enumerate().chain(orphans) {
            writer.check_mate(batch.fragments.origin(0), batch.fragments.origin(1))?;
            writer.write(batch.fragments.origin(side), &batch.kept.texts[side])?;
        }
        self.flow.add(&batch.kept.flow);
        Ok(())
    }
}
