//! What `extract`, `tag` and `scan` share: their patterns, and the logs of their hits.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::{ChoiceArguments, OutputArguments, TableArguments, positive};
use crate::cli::context::Context;
use crate::cli::{counted, grouped};
use crate::error::{Error, Result};
use crate::kmer::MAX_K;
use crate::reads::search::{Matcher, PatternOptions, Strands, Summary};
use crate::reads::{Reads, Search};
use crate::select::Selection;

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
        if self.are_listed() {
            if self.choice.has_conditions() || (!chooses_files && !self.choice.is_empty()) {
                return Err(Error::usage(
                    "give patterns with -s or -f, or choose k-mers of the database, but not both",
                ));
            }
            context.reads(&self.file)?;
            let matcher = Matcher::read(
                &self.sequences,
                self.file.as_deref(),
                self.options(),
                &context.runtime,
            )?;
            return Ok((matcher, None));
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
        let matcher = Matcher::from_selection(&selection, self.options())?;
        Ok((matcher, Some(selection)))
    }

    /// The stored records of the samples of `-S`.
    pub(in crate::cli) fn stored_reads(&self, context: &mut Context) -> Result<Reads> {
        Reads::stored(&context.database()?, &self.choice.samples.samples)
    }

    fn options(&self) -> PatternOptions {
        let strands = match self.strand {
            StrandArgument::Both => Strands::Both,
            StrandArgument::Forward => Strands::Forward,
            StrandArgument::Canonical => Strands::Canonical,
        };
        let options = PatternOptions::new()
            .strands(strands)
            .case_sensitive(self.case_sensitive)
            .iupac(self.iupac);
        match self.k {
            Some(k) => options.cut_into(k as usize),
            None => options,
        }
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

    /// A search that writes the logs that were asked for.
    pub(in crate::cli) fn search<'a>(
        &self,
        matcher: &'a Matcher,
        context: &mut Context,
    ) -> Result<Search<'a>> {
        let mut search = Search::new(matcher, &context.runtime);
        if self.hits.is_some() {
            let to = OutputArguments {
                output: self.hits.clone(),
            };
            let table = TableArguments {
                to,
                ..TableArguments::default()
            };
            search = search.with_hits(context.table(&table)?)?;
        }
        if let Some(path) = &self.report {
            search = search.with_report(context.report(path)?);
        }
        Ok(search)
    }

    pub(in crate::cli) fn note_summary(
        &self,
        summary: &Summary,
        matcher: &Matcher,
        context: &Context,
    ) {
        let mut note = format!(
            "{} of {} have a hit of {}",
            grouped(summary.matched()),
            counted(summary.records(), "record"),
            counted(matcher.pattern_count(), "pattern")
        );
        if !self.no_records {
            note += &format!("; {} written", grouped(summary.written()));
        }
        context.note_after_results(note);
        if summary.matched() == 0 && matcher.lengths().0 > MAX_K {
            context
                .runtime
                .note("hint: patterns are matched whole; -k 31 looks for their k-mers instead");
        }
    }
}
