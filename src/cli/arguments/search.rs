//! What `extract`, `tag` and `scan` share: their patterns, and the logs of their hits.

use std::path::PathBuf;
use std::time::SystemTime;

use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use crate::cli::arguments::{ChoiceArguments, OutputArguments, TableArguments, positive};
use crate::cli::context::Context;
use crate::reads::report::{Facts, Report};
use crate::cli::{counted, grouped};
use crate::error::{Error, Result};
use crate::files::Output;
use crate::kmer::MAX_K;
use crate::reads::search::{HitLog, Matcher, Pass, PatternOptions, Strands, Summary};
use crate::select::Selection;
use crate::tabular::Column;

#[derive(ValueEnum, Clone, Copy)]
enum StrandArgument {
    Both,
    Forward,
    Canonical,
}

const PATTERNS: &str = "Patterns (with neither -s nor -f, the database's k-mers)";

#[derive(Args)]
pub(in crate::cli) struct PatternArguments {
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
    /// Let an IUPAC code in a pattern, such as Y or N, match each of its bases
    #[arg(long, help_heading = PATTERNS)]
    iupac: bool,
    #[command(flatten)]
    pub(in crate::cli) choice: ChoiceArguments,
}

impl PatternArguments {
    pub(in crate::cli) fn are_listed(&self) -> bool {
        !self.sequences.is_empty() || self.file.is_some()
    }

    /// The matcher, and the selection if its patterns are the database's. Where `-S`
    /// `chooses_files`, it has no say in the patterns.
    pub(in crate::cli) fn matcher(
        &self,
        context: &mut Context,
        chooses_files: bool,
    ) -> Result<(Matcher, Option<Selection>)> {
        let strands = [Strands::Both, Strands::Forward, Strands::Canonical][self.strand as usize];
        let options = PatternOptions::new()
            .strands(strands)
            .case_sensitive(self.case_sensitive)
            .iupac(self.iupac);
        let options = self
            .k
            .into_iter()
            .fold(options, |options, k| options.cut_into(k as usize));
        if self.are_listed() {
            if self.choice.has_conditions() || (!chooses_files && !self.choice.is_empty()) {
                return Err(Error::usage(
                    "give patterns with -s or -f, or choose k-mers of the database, but not both",
                ));
            }
            context.reads(&self.file)?;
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
        let choice = if chooses_files {
            self.choice.conditions()
        } else {
            self.choice.choice()
        };
        let selection = context.database()?.select(&choice)?;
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
pub(in crate::cli) struct LogArguments {
    /// Also write a table of all hits
    #[arg(long, value_name = "FILE")]
    hits: Option<PathBuf>,
    /// Also write a summary; JSON if FILE ends in .json
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write no records
    #[arg(long, conflicts_with = "output")]
    pub(in crate::cli) no_records: bool,
}

impl LogArguments {
    pub(in crate::cli) fn are_wanted(&self) -> bool {
        self.hits.is_some() || self.report.is_some()
    }

    /// Runs `search`, which gives its outputs, and publishes those together with the logs.
    /// `settings` go into the report.
    pub(in crate::cli) fn around(
        &self,
        context: &mut Context,
        matcher: &Matcher,
        settings: &[(&'static str, Value)],
        search: impl FnOnce(&mut Pass) -> Result<Vec<Output>>,
    ) -> Result<()> {
        let table = |path| TableArguments {
            to: OutputArguments { output: Some(path) },
            ..TableArguments::default()
        };
        let mut hits = self
            .hits
            .clone()
            .map(|path| context.table(&table(path)))
            .transpose()?;
        let mut report = self
            .report
            .as_deref()
            .map(|path| Report::create(path, context))
            .transpose()?;
        let mut pass = Pass::new(matcher, &context.runtime);
        let columns = [
            Column::text("file"),
            Column::text("record"),
            Column::text("pattern"),
            Column::integer("position"),
            Column::text("strand"),
        ];
        let layout = hits
            .as_mut()
            .map(|table| table.begin(columns))
            .transpose()?;
        pass.log = hits.as_mut().zip(layout).map(|(table, layout)| HitLog {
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
        });
        if report.is_some() {
            pass.count_patterns();
        }
        let mut outputs = search(&mut pass)?;
        if let Some(report) = &mut report {
            write_report(&pass, matcher, settings, context, report)?;
        }
        let total = pass.total();
        drop(pass);
        outputs.extend(
            hits.map(|table| table.into_output())
                .transpose()?
                .flatten()
                .into_iter()
                .chain(report.map(Report::into_output).transpose()?),
        );
        Output::finish_all(outputs)?;
        let written = if self.no_records {
            String::new()
        } else {
            format!("; {} written", grouped(total.written()))
        };
        let records = counted(total.records(), "record");
        let patterns = counted(matcher.pattern_count(), "pattern");
        context.note_after_results(format_args!(
            "{} of {records} have a hit of {patterns}{written}",
            grouped(total.matched())
        ));
        if total.matched() == 0 && matcher.lengths().0 > MAX_K {
            context
                .runtime
                .note("hint: patterns are matched whole; -k 31 looks for their k-mers instead");
        }
        Ok(())
    }
}

fn figures(summary: &Summary) -> Facts {
    let figures = [
        ("records", summary.records()),
        ("bases", summary.bases()),
        ("matched", summary.matched()),
        ("hits", summary.hits()),
        ("written", summary.written()),
    ];
    figures.map(|(name, figure)| (name, figure.into())).into()
}

fn write_report(
    pass: &Pass,
    matcher: &Matcher,
    settings: &[(&'static str, Value)],
    context: &Context,
    report: &mut Report,
) -> Result<()> {
    // Of the k-mers of a large choice, those without a hit would only bury the others.
    let ranked = pass.pattern_hits.as_ref().map_or(Ok(Vec::new()), |hits| {
        hits.ranked(matcher, matcher.is_listed(), &context.runtime)
    })?;
    let options = matcher.options();
    let time = humantime::format_rfc3339_seconds(SystemTime::now());
    let found = ranked.iter().filter(|&&(_, hits)| hits > 0).count();
    report.facts(&[
        ("program", json!("kmerlite")),
        ("version", json!(env!("CARGO_PKG_VERSION"))),
        ("command", json!(context.command_line())),
        ("time", json!(time.to_string())),
        ("algorithm", json!(matcher.algorithm())),
        (
            "strand",
            json!(format!("{:?}", options.strands).to_lowercase()),
        ),
        ("case_sensitive", json!(options.case_sensitive)),
    ])?;
    report.facts(settings)?;
    report.facts(&figures(&pass.total()))?;
    report.facts(&[
        ("patterns_searched", json!(matcher.pattern_count())),
        ("patterns_found", json!(found)),
    ])?;
    let file = |(name, summary): &(String, Summary)| {
        [vec![("file", json!(name))], figures(summary)].concat()
    };
    report.rows("files", &pass.files.iter().map(file).collect::<Vec<_>>())?;
    let patterns = ranked.iter().map(|&(key, hits)| {
        (
            String::from_utf8_lossy(&matcher.spelling(key)).into_owned(),
            hits,
        )
    });
    report.counts("patterns", ["pattern", "hits"], patterns)
}
