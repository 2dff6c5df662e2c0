//! Where a command's results go: a file, the shell's redirection, a pipe or the screen.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::arguments::{RecordArguments, TableArguments, TableFormat};
use super::context::{Context, Redirect};
use super::screen::Terminal;
use super::table::{Layout, Printer};
use crate::error::{Error, Result};
use crate::runtime::folder_of;
use crate::seqio::{
    Format, Output, Pairing, RecordWriter, format_extension, is_stdin, refuse_overwriting,
};

impl Context<'_> {
    /// Declares a file that the command writes, which may be no input and no other output.
    pub(super) fn writes(&mut self, path: &Path) -> Result<()> {
        refuse_overwriting(path, &self.inputs)?;
        let place = |path: &Path| {
            path.canonicalize()
                .ok()
                .or_else(|| Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?)))
        };
        if !path.starts_with("/dev")
            && place(path).is_some()
            && self.outputs.iter().any(|other| place(other) == place(path))
        {
            return Err(Error::usage(format_args!(
                "{} is named for two outputs",
                path.display()
            )));
        }
        self.outputs.push(path.into());
        Ok(())
    }

    /// The file that results go to: `-o`, or the shell's `>`.
    pub(super) fn target(&self, path: Option<&Path>) -> Option<PathBuf> {
        match (path.filter(|path| !is_stdin(path)), &self.redirect) {
            (Some(path), _) => Some(path.into()),
            (None, Some(Redirect::File(path))) => Some(path.clone()),
            (None, _) => None,
        }
    }

    pub(super) fn goes_to_terminal(&self, path: Option<&Path>) -> bool {
        self.target(path).is_none() && self.redirect.is_none() && io::stdout().is_terminal()
    }

    /// Opens `path`; standard output if there is none or it is `-`.
    pub(super) fn output(&mut self, path: Option<&Path>) -> Result<Output> {
        if let Some(path) = self.target(path) {
            self.writes(&path)?;
            return Output::create(&path, &self.runtime);
        }
        let stdout = Path::new("/dev/stdout");
        if self.outputs.iter().any(|output| output == stdout) {
            return Err(Error::usage("only one output can go to standard output"));
        }
        let is_terminal = self.goes_to_terminal(None);
        self.writes(stdout)?;
        match self.redirect.take() {
            Some(Redirect::Stream(stream)) => Ok(Output::stream("the pipe", stream, &self.runtime)),
            _ if is_terminal => Ok(Output::stream(
                "standard output",
                Terminal::new(self.reporter.clone(), self.session.is_interactive),
                &self.runtime,
            )),
            _ => Output::stdout(&self.runtime),
        }
    }

    /// Opens an output of records. Without `format`, alignments take the extension's.
    pub(super) fn record_writer(
        &mut self,
        path: Option<&Path>,
        format: Option<Format>,
    ) -> Result<RecordWriter> {
        let target = self.target(path);
        if target
            .as_deref()
            .is_some_and(|target| format_extension(target) == "cram")
        {
            return Err(Error::usage(
                "CRAM is read but not written; end the name in .bam or .sam",
            ));
        }
        let for_alignments = if self.goes_to_terminal(path) {
            Some(Format::Sam)
        } else {
            target.and_then(|target| Format::of_file(&target))
        };
        let format = format
            .or(for_alignments
                .filter(|format| format.is_alignment() && self.target(path).is_some()));
        Ok(RecordWriter::new(self.output(path)?, format).for_alignments(for_alignments))
    }

    /// One output, or one for each mate.
    pub(super) fn record_writers(
        &mut self,
        arguments: &RecordArguments,
        pairing: Pairing,
    ) -> Result<Vec<RecordWriter>> {
        if arguments.second_output.is_some()
            && !matches!(pairing, Pairing::Interleaved | Pairing::TwoFiles)
        {
            return Err(Error::usage(
                "-O needs paired reads: give -1 and -2, or --interleaved",
            ));
        }
        let paths = [arguments.to.output.as_deref()]
            .into_iter()
            .chain(arguments.second_output.as_deref().map(Some));
        paths
            .map(|path| self.record_writer(path, arguments.format()))
            .collect()
    }

    pub(super) fn table_format(&self, arguments: &TableArguments) -> TableFormat {
        let path = arguments.to.output.as_deref();
        let default = if self.goes_to_terminal(path) {
            TableFormat::Table
        } else {
            TableFormat::Tsv
        };
        arguments
            .format
            .or_else(|| self.target(path).map(|path| TableFormat::of_file(&path)))
            .unwrap_or(default)
    }

    /// Starts a table with these columns.
    pub(super) fn table<'n>(
        &mut self,
        arguments: &TableArguments,
        columns: impl IntoIterator<Item = &'n str>,
    ) -> Result<Printer> {
        let (path, layout) = (
            arguments.to.output.as_deref(),
            Layout::new(self.table_format(arguments), columns),
        );
        let extension = self
            .target(path)
            .filter(|_| arguments.format.is_none())
            .map(|path| format_extension(&path))
            .unwrap_or_default();
        if matches!(
            extension.as_str(),
            "kmdb"
                | "kff"
                | "parquet"
                | "xlsx"
                | "bam"
                | "cram"
                | "sam"
                | "fa"
                | "fasta"
                | "fq"
                | "fastq"
        ) {
            return Err(Error::usage(format_args!(
                "this table cannot be written as .{extension}; use .tsv, .csv or .json, or see `export`"
            )));
        }
        let is_terminal = self.goes_to_terminal(path);
        Ok(Printer::new(
            layout,
            !arguments.no_header,
            is_terminal,
            self.output(path)?,
        ))
    }
}
