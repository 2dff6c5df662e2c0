//! An output of records: its format, and the header that alignments need.

use std::sync::Arc;

use super::batch::{Format, Origin};
use super::{Output, bam, sam};
use crate::error::{Error, Result};

pub(crate) struct RecordWriter {
    output: Output,
    /// `None` keeps the input's format.
    format: Option<Format>,
    for_alignments: Option<Format>,
    /// The command line to add to an alignment header.
    program: Option<String>,
    first: Option<Arc<Origin>>,
}

impl RecordWriter {
    pub(crate) fn new(output: Output, format: Option<Format>) -> Self {
        Self {
            output,
            format,
            for_alignments: None,
            program: None,
            first: None,
        }
    }

    /// Without a format of its own, writes alignments in this one.
    #[must_use]
    pub(crate) fn for_alignments(self, for_alignments: Option<Format>) -> Self {
        Self {
            for_alignments,
            ..self
        }
    }

    /// Adds a `@PG` line with this command line to the header.
    #[must_use]
    pub(crate) fn signed(self, command_line: String) -> Self {
        Self {
            program: Some(command_line),
            ..self
        }
    }

    /// What format the records of an input get; any thread can ask.
    pub(crate) fn formats(&self) -> impl Fn(Format) -> Format + Sync + use<> {
        let (wanted, for_alignments) = (self.format, self.for_alignments);
        move |own| {
            wanted
                .or(for_alignments.filter(|_| own.is_alignment()))
                .unwrap_or(own)
        }
    }

    /// Writes records that came from `origin`. The first input gives the header.
    pub(crate) fn write(&mut self, origin: &Arc<Origin>, records: &[u8]) -> Result<()> {
        let format = self.formats()(origin.format);
        let refuse =
            |cause: std::fmt::Arguments| Err(Error::data(format_args!("{}: {cause}", origin.name)));
        match &self.first {
            // An empty file has no format.
            _ if records.is_empty() && !origin.format.is_alignment() => {}
            Some(first) if Arc::ptr_eq(first, origin) => {}
            _ if format.is_alignment() && !origin.format.is_alignment() => {
                return refuse(format_args!(
                    "holds no alignments, so it cannot be written as SAM or BAM"
                ));
            }
            _ if (origin.format, format) == (Format::Fasta, Format::Fastq) => {
                return refuse(format_args!(
                    "has no qualities, so it cannot be written as FASTQ"
                ));
            }
            None => self.begin(origin, format)?,
            Some(first) if self.formats()(first.format) != format => {
                return refuse(format_args!(
                    "has another format than {}; choose one with --format, or write them apart",
                    first.name
                ));
            }
            Some(first) if format.is_alignment() && first.references != origin.references => {
                return refuse(format_args!(
                    "has other reference sequences than {}; write them apart",
                    first.name
                ));
            }
            Some(_) => {}
        }
        self.output.write(records)
    }

    /// Refuses to interleave mates that would come out in two formats.
    pub(crate) fn check_mate(&self, first: &Origin, second: &Origin) -> Result<()> {
        if self.formats()(first.format) != self.formats()(second.format) {
            return Err(Error::data(format_args!(
                "{}: has another format than its mates in {}",
                second.name, first.name
            )));
        }
        Ok(())
    }

    fn begin(&mut self, origin: &Arc<Origin>, format: Format) -> Result<()> {
        self.first = Some(Arc::clone(origin));
        let mut text = origin.header.clone();
        if format == Format::Sam {
            sam::declare_references(&mut text, &origin.references);
        }
        if let Some(command_line) = &self.program {
            sam::sign(&mut text, command_line);
        }
        match format {
            Format::Sam => self.output.write(&text),
            Format::Bam => {
                let mut header = Vec::new();
                bam::write_header(&text, &origin.references, &mut header);
                self.output.compress_as_bam();
                self.output.write(&header)
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn into_output(self) -> Output {
        self.output
    }
}
