//! What `extract`, `tag` and `scan` share: their patterns, and the logs of their hits.

use std::path::PathBuf;
use std::time::SystemTime;

use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use crate::choose::Selection;
use crate::cli::arguments::{ChoiceArguments, OutputArguments, TableArguments, positive};
use crate::cli::context::Context;
use crate::cli::table::without_controls;
use crate::cli::{counted, grouped};
use crate::error::{Error, Result};
use crate::search::{HitLog, Matcher, Pass, PatternOptions, Strands, Summary};
use crate::seqio::{Output, format_extension};

#[derive(ValueEnum, Clone, Copy)]
enum StrandArgument {
    Both,
    Forward,
    Canonical,
}

const PATTERNS: &str = "Patterns (with neither -s nor -f, the database's k-mers)";

#[derive(Args)]
pub(super) struct PatternArguments {
    /// Patterns of any length and alphabet
    #[arg(short, long = "sequence", value_name = "SEQ[,SEQ…]", value_delimiter = ',', help_heading = PATTERNS)]
    sequences: Vec<String>,
    /// Read them from a sequence file, a list or a table
    #[arg(short, long, value_name = "FILE", help_heading = PATTERNS)]
    file: Option<PathBuf>,
    /// Cut them into k-mers first
    #[arg(short, long = "kmer-size", value_parser = positive, help_heading = PATTERNS)]
    k: Option<u64>,
    /// Which spellings of a pattern to look for
    #[arg(long, default_value = "both", ignore_case = true, help_heading = PATTERNS)]
    strand: StrandArgument,
    /// Tell upper case from lower
    #[arg(long, help_heading = PATTERNS)]
    case_sensitive: bool,
    #[command(flatten)]
    pub(super) choice: ChoiceArguments,
}

impl PatternArguments {
    pub(super) fn are_listed(&self) -> bool {
        !self.sequences.is_empty() || self.file.is_some()
    }

    /// The matcher, and the selection if its patterns are the database's. `-S` may stand beside
    /// listed patterns only where it `chooses_files`.
    pub(super) fn matcher(
        &self,
        context: &mut Context,
        chooses_files: bool,
    ) -> Result<(Matcher, Option<Selection>)> {
        let strands = [Strands::Both, Strands::Forward, Strands::Canonical][self.strand as usize];
        let options = PatternOptions::new()
            .strands(strands)
            .case_sensitive(self.case_sensitive);
        if self.are_listed() {
            if self.choice.has_conditions() || (!chooses_files && !self.choice.is_empty()) {
                return Err(Error::usage(
                    "give patterns with -s or -f, or choose k-mers of the database, but not both",
                ));
            }
            context.reads(&self.file)?;
            let options = self
                .k
                .into_iter()
                .fold(options, |options, k| options.cut_into(k as usize));
            return Ok((
                Matcher::read(
                    &self.sequences,
                    self.file.as_deref(),
                    options,
                    &context.runtime,
                )?,
                None,
            ));
        } else if context.database_path().is_err() {
            return Err(Error::usage(
                "give patterns with -s or -f, or a database with -d",
            ));
        }
        let selection = context.select(&self.choice)?;
        if self.k.is_some_and(|k| k != selection.database().k() as u64) {
            return Err(Error::usage(format_args!(
                "-k cuts the patterns of -s and -f; the database has k = {}",
                selection.database().k()
            )));
        }
        let matcher = Matcher::from_selection(&selection, options)?;
        if matcher.pattern_count() == 0 {
            context
                .runtime
                .warn("no k-mer is chosen, so nothing can match");
        }
        Ok((matcher, Some(selection)))
    }
}

#[derive(Args)]
pub(super) struct LogArguments {
    /// Also write a table of all hits
    #[arg(long, value_name = "FILE")]
    hits: Option<PathBuf>,
    /// Also write a summary; JSON if FILE ends in .json
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write no records
    #[arg(long, conflicts_with = "output")]
    pub(super) no_records: bool,
}

impl LogArguments {
    pub(super) fn are_wanted(&self) -> bool {
        self.hits.is_some() || self.report.is_some()
    }

    /// Runs `search`, which gives its outputs, and publishes those together with the logs.
    /// `settings` go into the report.
    pub(super) fn around(
        &self,
        context: &mut Context,
        matcher: &Matcher,
        settings: &[(&str, Value)],
        search: impl FnOnce(&mut Pass) -> Result<Vec<Output>>,
    ) -> Result<()> {
        let table = |path| TableArguments {
            to: OutputArguments { output: Some(path) },
            ..TableArguments::default()
        };
        let mut hits = self
            .hits
            .clone()
            .map(|path| {
                context.table(
                    &table(path),
                    ["file", "record", "pattern", "position", "strand"],
                )
            })
            .transpose()?;
        let mut report = self
            .report
            .as_deref()
            .map(|path| context.output(Some(path)))
            .transpose()?;
        let mut pass = Pass::new(matcher, &context.runtime);
        pass.log = hits.as_mut().map(|table| {
            let layout = table.layout();
            HitLog {
                render: Box::new(move |record, pattern, position, strand, text| {
                    layout
                        .row(text)
                        .text(&record.origin().name)
                        .text(record.id())
                        .text(pattern)
                        .count(position)
                        .text([strand.sign() as u8])
                        .end();
                }),
                write: Box::new(|text| table.write(text)),
            }
        });
        if report.is_some() {
            pass.count_patterns();
        }
        let mut outputs = search(&mut pass)?;
        if let Some(report) = &mut report {
            let is_json = self
                .report
                .as_deref()
                .is_some_and(|path| format_extension(path) == "json");
            write_report(&pass, matcher, settings, is_json, context, report)?;
        }
        let total = pass.total();
        drop(pass);
        outputs.extend(
            hits.map(|table| table.into_output())
                .transpose()?
                .into_iter()
                .chain(report),
        );
        Output::finish_all(outputs)?;
        let written = if self.no_records {
            String::new()
        } else {
            format!("; {} written", grouped(total.written()))
        };
        let (records, patterns) = (
            counted(total.records(), "record"),
            counted(matcher.pattern_count(), "pattern"),
        );
        context.note_after_results(format_args!(
            "{} of {records} have a hit of {patterns}{written}",
            grouped(total.matched())
        ));
        Ok(())
    }
}

fn figures(summary: &Summary) -> [(&'static str, Value); 5] {
    let figures = [
        ("records", summary.records()),
        ("bases", summary.bases()),
        ("matched", summary.matched()),
        ("hits", summary.hits()),
        ("written", summary.written()),
    ];
    figures.map(|(name, figure)| (name, figure.into()))
}

fn write_report(
    pass: &Pass,
    matcher: &Matcher,
    settings: &[(&str, Value)],
    is_json: bool,
    context: &Context,
    output: &mut Output,
) -> Result<()> {
    let ranked = pass.pattern_hits.as_ref().map_or(Ok(Vec::new()), |hits| {
        hits.ranked(matcher, true, &context.runtime)
    })?;
    let options = matcher.options();
    let mut facts = vec![
        ("program", json!("kmerlite")),
        ("version", json!(env!("CARGO_PKG_VERSION"))),
        ("command", json!(context.command_line())),
        (
            "time",
            json!(humantime::format_rfc3339_seconds(SystemTime::now()).to_string()),
        ),
        ("algorithm", json!(matcher.algorithm())),
        (
            "strand",
            json!(format!("{:?}", options.strands).to_lowercase()),
        ),
        ("case_sensitive", json!(options.case_sensitive)),
    ];
    facts.extend(settings.iter().cloned().chain(figures(&pass.total())));
    facts.extend([
        ("patterns_searched", json!(ranked.len())),
        (
            "patterns_found",
            json!(ranked.iter().filter(|&&(_, hits)| hits > 0).count()),
        ),
    ]);
    let files = pass.files.iter().map(|(name, summary)| {
        [("file", json!(name))]
            .into_iter()
            .chain(figures(summary))
            .collect::<Vec<_>>()
    });
    let patterns = ranked.iter().map(|&(key, hits)| {
        (
            String::from_utf8_lossy(&matcher.spelling(key)).into_owned(),
            hits,
        )
    });
    let mut write = |text: String| output.write(text.as_bytes());
    if is_json {
        let members = |facts: &[(&str, Value)], gap: &str| {
            facts
                .iter()
                .map(|(name, value)| format!("\"{name}\": {value}"))
                .collect::<Vec<_>>()
                .join(gap)
        };
        let files: Vec<String> = files
            .map(|file| format!("\n    {{{}}}", members(&file, ", ")))
            .collect();
        write(format!(
            "{{\n  {},\n  \"files\": [{}\n  ],\n  \"patterns\": {{",
            members(&facts, ",\n  "),
            files.join(",")
        ))?;
        patterns
            .enumerate()
            .try_for_each(|(index, (pattern, hits))| {
                write(format!(
                    "{}\n    {}: {hits}",
                    if index > 0 { "," } else { "" },
                    json!(pattern)
                ))
            })?;
        return write("\n  }\n}\n".into());
    }
    let plain = |value: &Value| {
        value
            .as_str()
            .map_or_else(|| value.to_string(), without_controls)
    };
    facts
        .iter()
        .try_for_each(|(name, value)| write(format!("{name}\t{}\n", plain(value))))?;
    write("\nfile\trecords\tbases\tmatched\thits\twritten\n".into())?;
    files.into_iter().try_for_each(|file| {
        write(
            file.iter()
                .map(|(_, value)| plain(value))
                .collect::<Vec<_>>()
                .join("\t")
                + "\n",
        )
    })?;
    write("\npattern\thits\n".into())?;
    patterns
        .into_iter()
        .try_for_each(|(pattern, hits)| write(format!("{pattern}\t{hits}\n")))
}
