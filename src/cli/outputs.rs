//! Where a command's results go: a file, the shell's redirection, a pipe or the screen.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::aligner::Aligner;
use super::arguments::records::RecordArguments;
use super::arguments::{TableArguments, TableStyle};
use super::context::Context;
use super::redirect::Redirect;
use super::screen::{Terminal, terminal_size};
use crate::error::{Error, Result};
use crate::files::{Output, format_extension, is_stdin, refuse_overwriting, refuse_writing_twice};
use crate::reads::{ReadWriter, Reads, Report};
use crate::seqio::{Format, RecordWriter};
use crate::tabular::{TableFormat, TableWriter};

const STDOUT: &str = "/dev/stdout";

/// A stream whose reader may leave. That ends the command, unless it has files still to finish.
struct ClosablePipe {
    stream: Box<dyn Write + Send>,
    has_files: Arc<AtomicBool>,
}

impl Write for ClosablePipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write(bytes).or_else(|error| {
            if error.kind() != io::ErrorKind::BrokenPipe || !self.has_files.load(Ordering::Relaxed)
            {
                return Err(error);
            }
            self.stream = Box::new(io::sink());
            Ok(bytes.len())
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}

impl Context<'_> {
    /// Declares a file that the command writes, which may be no input and no other output.
    pub(super) fn writes(&mut self, path: &Path) -> Result<()> {
        refuse_overwriting(path, &self.inputs)?;
        refuse_writing_twice(path, &self.outputs)?;
        if path != Path::new(STDOUT) {
            self.outlasts_stdout();
        }
        self.outputs.push(path.into());
        Ok(())
    }

    /// Declares that the command has more to leave than standard output.
    pub(super) fn outlasts_stdout(&self) {
        self.has_files.store(true, Ordering::Relaxed);
    }

    /// The file that results go to: `-o`, or the shell's `>`.
    pub(super) fn target(&self, path: Option<&Path>) -> Option<PathBuf> {
        let named = path.filter(|path| !is_stdin(path));
        named
            .or_else(|| self.redirect.as_ref()?.path())
            .map(PathBuf::from)
    }

    pub(super) fn goes_to_terminal(&self, path: Option<&Path>) -> bool {
        !self.session.is_embedded
            && self.target(path).is_none()
            && self.redirect.is_none()
            && io::stdout().is_terminal()
    }

    /// Opens `path`; standard output if there is none or it is `-`.
    pub(super) fn output(&mut self, path: Option<&Path>) -> Result<Output> {
        if let Some(target) = self.target(path) {
            self.writes(&target)?;
            return match &self.redirect {
                Some(Redirect::Append(_)) if path.is_none_or(is_stdin) => {
                    Output::append(&target, &self.runtime)
                }
                _ => Output::create(&target, &self.runtime),
            };
        }
        if self.session.is_embedded {
            return Err(no_table());
        }
        if self
            .outputs
            .iter()
            .any(|output| output == Path::new(STDOUT))
        {
            return Err(Error::usage("only one output can go to standard output"));
        }
        let name = "standard output";
        let is_terminal = self.goes_to_terminal(None);
        self.writes(Path::new(STDOUT))?;
        let stream: Box<dyn Write + Send> = match self.redirect.take() {
            Some(Redirect::Stream(stream)) => stream,
            _ if is_terminal => Box::new(Terminal::new(
                self.session,
                self.reporter.clone(),
                self.rows.clone(),
            )),
            _ => Box::new(Output::unbuffered_stdout().map_err(|error| Error::io(name, &error))?),
        };
        let has_files = Arc::clone(&self.has_files);
        Ok(Output::stream(
            name,
            ClosablePipe { stream, has_files },
            &self.runtime,
        ))
    }

    /// Opens an output of records. Without `format`, alignments take the extension's.
    fn record_writer(
        &mut self,
        path: Option<&Path>,
        format: Option<Format>,
    ) -> Result<RecordWriter> {
        let target = self.target(path);
        let for_alignments = if self.goes_to_terminal(path) {
            Some(Format::Sam)
        } else {
            target.and_then(|target| Format::of_file(&target))
        };
        let is_named_as_alignments =
            for_alignments.is_some_and(Format::is_alignment) && self.target(path).is_some();
        let format = match format {
            None if is_named_as_alignments => for_alignments,
            _ => format,
        };
        Ok(RecordWriter::new(self.output(path)?, format)?.for_alignments(for_alignments))
    }

    /// Opens the outputs for `reads`: one, or one for each mate, and perhaps one for `orphans`.
    pub(super) fn read_writer(
        &mut self,
        arguments: &RecordArguments,
        reads: &Reads,
        orphans: Option<&Path>,
    ) -> Result<ReadWriter> {
        let second = arguments.second_output.as_deref();
        if second.is_some() && !reads.are_paired() {
            return Err(Error::usage(
                "-O needs paired reads: give -1 and -2, or --interleaved",
            ));
        }
        self.open_reads(
            arguments.to.output.as_deref(),
            second,
            orphans,
            arguments.format(),
        )
    }

    pub(super) fn open_reads(
        &mut self,
        first: Option<&Path>,
        second: Option<&Path>,
        orphans: Option<&Path>,
        format: Option<Format>,
    ) -> Result<ReadWriter> {
        let mut sides = vec![self.record_writer(first, format)?];
        if second.is_some() {
            sides.push(self.record_writer(second, format)?);
        }
        let orphans = orphans.map(|path| self.record_writer(Some(path), format));
        Ok(ReadWriter::new(sides, orphans.transpose()?))
    }

    pub(super) fn report(&mut self, path: &Path) -> Result<Report> {
        Ok(Report::new(self.output(Some(path))?, path).command(self.command_line()))
    }

    /// Whether the table is laid out for a person to read.
    pub(super) fn is_aligned(&self, arguments: &TableArguments) -> bool {
        match arguments.format {
            Some(style) => style == TableStyle::Table,
            None => self.goes_to_terminal(arguments.to.output.as_deref()),
        }
    }

    /// Opens the output of a table.
    pub(super) fn table(&mut self, arguments: &TableArguments) -> Result<TableWriter<'static>> {
        let path = arguments.to.output.as_deref();
        let has_header = !arguments.no_header;
        let is_for_caller =
            |redirect: &mut Redirect| path.is_none() && matches!(redirect, Redirect::Table(_));
        if let Some(Redirect::Table(table)) = self.redirect.take_if(is_for_caller) {
            return Ok(if has_header {
                *table
            } else {
                table.header(false)
            });
        }
        if self.is_aligned(arguments) {
            let is_terminal = self.goes_to_terminal(path);
            // A pager gets the table whole.
            let room = (is_terminal && !self.session.is_paged).then(|| terminal_size().1);
            let rows = if is_terminal {
                self.rows.clone()
            } else {
                Arc::default()
            };
            let aligner = Aligner::new(has_header, room, rows);
            return Ok(TableWriter::arranged(self.output(path)?, aligner).header(has_header));
        }
        let format = match (arguments.format, self.target(path)) {
            (Some(TableStyle::Csv), _) => TableFormat::Csv,
            (Some(TableStyle::Json), _) => TableFormat::Json,
            (None, Some(target)) => table_format_of(&target)?,
            _ => TableFormat::Tsv,
        };
        let is_appended = path.is_none() && matches!(self.redirect, Some(Redirect::Append(_)));
        if format == TableFormat::Parquet && is_appended {
            return Err(Error::usage(
                "a Parquet file cannot be added to; write > for >>",
            ));
        }
        Ok(TableWriter::to_output(self.output(path)?, format).header(has_header))
    }
}

pub(super) fn no_table() -> Error {
    Error::usage("this command prints no table")
}

/// Refuses a name that promises what no table is.
fn table_format_of(path: &Path) -> Result<TableFormat> {
    let extension = format_extension(path);
    if Format::of_file(path).is_some() || ["kff", "xlsx", "cram"].contains(&&*extension) {
        return Err(Error::usage(format_args!(
            "this table cannot be written as .{extension}; use .tsv, .csv, .json or .parquet, or see `export`"
        )));
    }
    Ok(TableFormat::of_file(path))
}
