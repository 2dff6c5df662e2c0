//! Writes a job's summary: a JSON object, or lines and tables of tab-separated text.

use std::fmt;
use std::path::Path;

use serde_json::Value;

use crate::database::SideFile;
use crate::error::Result;
use crate::files::{Output, format_extension};
use crate::runtime::Runtime;
use crate::stats::Association;
use crate::tabular::{Encoding, Layout};

/// Names and values, in order.
pub(super) type Facts = Vec<(&'static str, Value)>;

/// A file for a job's summary. It appears together with the job's other files.
pub struct Report {
    output: Output,
    is_json: bool,
    is_empty: bool,
    pub(super) command: Option<String>,
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Report").field(&self.output.name()).finish()
    }
}

impl From<SideFile> for Report {
    fn from(file: SideFile) -> Self {
        Self::new(file.output, &file.path)
    }
}

impl Association {
    /// Makes the study's figures the whole of `report`.
    pub fn write_report(&self, mut report: Report) -> Result<()> {
        let rounded = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
        report.facts(&[
            ("samples", self.samples().into()),
            ("kmers", self.kmers().into()),
            ("patterns", self.patterns().into()),
            ("threshold", self.threshold().into()),
            ("h2", self.h2().map(rounded).into()),
            ("lambda", self.lambda().map(rounded).into()),
        ])?;
        report.into_output()?.finish()
    }
}

impl Report {
    /// Writes JSON if the name ends in `.json`, and else tab-separated text.
    pub fn create(path: impl AsRef<Path>, runtime: &Runtime) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self::new(Output::create(path, runtime)?, path))
    }

    /// The command that a search's report names as its own.
    #[must_use]
    pub fn command(self, command: impl Into<String>) -> Self {
        Self {
            command: Some(command.into()),
            ..self
        }
    }

    /// `path` only sets the format.
    pub(crate) fn new(output: Output, path: &Path) -> Self {
        Self {
            output,
            is_json: format_extension(path) == "json",
            is_empty: true,
            command: None,
        }
    }

    pub(crate) fn facts(&mut self, facts: &[(&str, Value)]) -> Result<()> {
        facts.iter().try_for_each(|(name, value)| {
            if self.is_json {
                self.begin_member(name, &value.to_string())
            } else {
                self.line([name.to_string(), plain(value)])
            }
        })
    }

    /// A list of objects, or a table.
    pub(super) fn rows(&mut self, name: &str, rows: &[Facts]) -> Result<()> {
        if self.is_json {
            let object = |row: &Facts| {
                let members: Vec<String> = row
                    .iter()
                    .map(|(name, value)| format!("\"{name}\": {value}"))
                    .collect();
                format!("\n    {{{}}}", members.join(", "))
            };
            let objects: Vec<String> = rows.iter().map(object).collect();
            return self.begin_member(name, &format!("[{}\n  ]", objects.join(",")));
        }
        self.output.write(b"\n")?;
        self.line(rows.first().into_iter().flatten().map(|(name, _)| *name))?;
        rows.iter()
            .try_for_each(|row| self.line(row.iter().map(|(_, value)| plain(value))))
    }

    /// An object of counts, or a table with these `columns`.
    pub(super) fn counts(
        &mut self,
        name: &str,
        columns: [&str; 2],
        mut counts: impl Iterator<Item = (String, u64)>,
    ) -> Result<()> {
        if !self.is_json {
            self.output.write(b"\n")?;
            self.line(columns)?;
            return counts.try_for_each(|(key, count)| self.line([key, count.to_string()]));
        }
        self.begin_member(name, "{")?;
        for (index, (key, count)) in counts.enumerate() {
            let comma = if index > 0 { "," } else { "" };
            self.output
                .write(format!("{comma}\n    {}: {count}", Value::from(key)).as_bytes())?;
        }
        self.output.write(b"\n  }")
    }

    /// Ends the report, and leaves its output to be finished along with others.
    pub(crate) fn into_output(mut self) -> Result<Output> {
        self.output
            .write(if self.is_json { b"\n}\n" } else { b"" })?;
        Ok(self.output)
    }

    fn begin_member(&mut self, name: &str, value: &str) -> Result<()> {
        let before = if std::mem::take(&mut self.is_empty) {
            '{'
        } else {
            ','
        };
        self.output
            .write(format!("{before}\n  \"{name}\": {value}").as_bytes())
    }

    fn line(&mut self, cells: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<()> {
        let layout = Layout::new(Encoding::Tsv, &[]);
        let mut text = Vec::new();
        let mut row = layout.row(&mut text);
        for cell in cells {
            row.text(cell);
        }
        row.end();
        self.output.write(&text)
    }
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}
