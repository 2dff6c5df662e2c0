//! The one way to write a `--report`: a JSON object, or lines and tables of tab-separated text.

use std::path::Path;

use serde_json::Value;

use crate::cli::context::Context;
use crate::error::Result;
use crate::files::{Output, format_extension};
use crate::tabular::{Encoding, Layout};

/// Names and values, in order.
pub(crate) type Facts = Vec<(&'static str, Value)>;

pub(crate) struct Report {
    output: Output,
    is_json: bool,
    is_empty: bool,
}

impl Report {
    pub(crate) fn create(path: &Path, context: &mut Context) -> Result<Self> {
        let output = context.output(Some(path))?;
        let is_json = format_extension(path) == "json";
        Ok(Self {
            output,
            is_json,
            is_empty: true,
        })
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
    pub(crate) fn rows(&mut self, name: &str, rows: &[Facts]) -> Result<()> {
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
    pub(crate) fn counts(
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
        cells
            .into_iter()
            .fold(&mut layout.row(&mut text), |row, cell| row.text(cell))
            .end();
        self.output.write(&text)
    }
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}
