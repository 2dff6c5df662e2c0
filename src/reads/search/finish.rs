//! Ends a search: writes its report, and puts all its files in place together.

use std::time::SystemTime;

use serde_json::{Value, json};

use super::pass::Search;
use super::summary::Summary;
use crate::error::Result;
use crate::files::Output;
use crate::reads::report::Report;
use crate::reads::writer::ReadWriter;

impl Search<'_> {
    /// The job's own `settings` go into the report.
    pub(super) fn finish(
        mut self,
        settings: &[(&str, Value)],
        writer: ReadWriter,
    ) -> Result<Summary> {
        let total = self.total();
        let mut report = self.report.take();
        if let Some(report) = &mut report {
            self.write_report(settings, report)?;
        }
        let mut outputs: Vec<Output> = writer.into_outputs().collect();
        if let Some((table, _)) = self.hits {
            outputs.extend(table.into_output()?);
        }
        if let Some(report) = report {
            outputs.push(report.into_output()?);
        }
        Output::finish_all(outputs)?;
        Ok(total)
    }

    fn write_report(&self, settings: &[(&str, Value)], report: &mut Report) -> Result<()> {
        let matcher = self.matcher;
        // Of the k-mers of a large choice, those without a hit would only bury the others.
        let ranked = match &self.pattern_hits {
            Some(hits) => hits.ranked(matcher, matcher.is_listed(), &self.runtime)?,
            None => Vec::new(),
        };
        let options = matcher.options();
        let time = humantime::format_rfc3339_seconds(SystemTime::now());
        report.facts(&[
            ("program", json!("kmerlite")),
            ("version", json!(env!("CARGO_PKG_VERSION"))),
        ])?;
        if let Some(command) = report.command.take() {
            report.facts(&[("command", json!(command))])?;
        }
        report.facts(&[
            ("time", json!(time.to_string())),
            ("algorithm", json!(matcher.algorithm())),
            (
                "strand",
                json!(format!("{:?}", options.strands).to_lowercase()),
            ),
            ("case_sensitive", json!(options.case_sensitive)),
        ])?;
        report.facts(settings)?;
        report.facts(&self.total().facts())?;
        let found = ranked.iter().filter(|row| row.hits() > 0).count();
        report.facts(&[
            ("patterns_searched", json!(matcher.pattern_count())),
            ("patterns_found", json!(found)),
        ])?;

        let mut files = Vec::new();
        for (name, summary) in &self.files {
            files.push([vec![("file", json!(name))], summary.facts()].concat());
        }
        report.rows("files", &files)?;
        let spell = |key| String::from_utf8_lossy(&matcher.spelling(key)).into_owned();
        let patterns = ranked.iter().map(|row| (spell(row.key()), row.hits()));
        report.counts("patterns", ["pattern", "hits"], patterns)
    }
}
