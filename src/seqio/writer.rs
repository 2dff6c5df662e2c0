//! An output of records: its format, and the header that alignments need.

use std::path::Path;
use std::sync::Arc;

use super::origin::{Format, Origin};
use super::{bam, sam};
use crate::error::{Error, Remedy, Result};
use crate::files::{Output, format_extension};
use crate::runtime::Runtime;

pub(crate) struct RecordWriter {
    output: Output,
    /// `None` keeps the input's format.
    format: Option<Format>,
    for_alignments: Option<Format>,
    /// The command line to add to an alignment header.
    program: Option<String>,
    /// Whether it takes turns between two files of mates.
    interleaves: bool,
    /// The inputs of the first records and of the latest.
    first: Option<Arc<Origin>>,
    last: Option<Arc<Origin>>,
}

impl RecordWriter {
    pub(crate) fn new(output: Output, format: Option<Format>) -> Result<Self> {
        if format_extension(output.name().as_ref()) == "cram" {
            return Err(Error::usage(
                "CRAM is read but not written; end the name in .bam or .sam",
            ));
        }
        Ok(Self {
            output,
            format,
            for_alignments: None,
            program: None,
            interleaves: false,
            first: None,
            last: None,
        })
    }

    /// Keeps the input's format, except that alignments take the one that the extension names.
    pub(crate) fn create(path: &Path, runtime: &Runtime) -> Result<Self> {
        Ok(Self::new(Output::create(path, runtime)?, None)?.for_alignments(Format::of_file(path)))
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
        let wanted = self.format;
        let for_alignments = self.for_alignments;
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
                let refusal = refuse(format_args!("has another format than {}", first.name));
                return refusal.map_err(|error| error.with_remedy(Remedy::RecordFormat));
            }
            Some(first) if format.is_alignment() && first.references != origin.references => {
                return refuse(format_args!(
                    "has other reference sequences than {}; write them apart",
                    first.name
                ));
            }
            Some(first)
                if format.is_alignment()
                    && !self
                        .last
                        .as_ref()
                        .is_some_and(|last| Arc::ptr_eq(last, origin)) =>
            {
                let declared: Vec<_> = sam::header_values(&first.header, b"@RG", b"ID:").collect();
                if sam::header_values(&origin.header, b"@RG", b"ID:")
                    .any(|id| !declared.contains(&id))
                {
                    self.output.warn(format_args!(
                        "its header, from {}, lacks read groups of {}; write them apart and use `samtools merge`",
                        first.name, origin.name
                    ));
                }
                self.last = Some(Arc::clone(origin));
            }
            Some(_) => {}
        }
        self.output.write(records)
    }

    /// Prepares to interleave mates, unless they would come out in two formats.
    pub(crate) fn check_mate(&mut self, first: &Origin, second: &Origin) -> Result<()> {
        self.interleaves |= !std::ptr::eq(first, second);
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
        if Format::of_file(self.output.name().as_ref()).is_some_and(|named| named != format) {
            let format = format!("{format:?}").to_uppercase();
            self.output.warn_with_remedy(
                format_args!("gets {format}, despite its name"),
                Remedy::RecordFormat,
            );
        }
        if (origin.format, format) == (Format::Sam, Format::Bam) {
            sam::check_references(&origin.header)
                .map_err(|cause| Error::data(format_args!("{}: {cause}", origin.name)))?;
        }
        let mut text = origin.header.clone();
        if origin.is_joined || self.interleaves {
            sam::declare_unsorted(&mut text);
        }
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
