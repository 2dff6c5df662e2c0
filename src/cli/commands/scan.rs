use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::search::PatternArguments;
use crate::cli::arguments::TableArguments;
use crate::cli::context::Context;
use crate::error::Result;
use crate::files::total_size;
use crate::reads::search::Pass;
use crate::seqio::{FragmentReader, Pairing};
use crate::tabular::Column;

/// Rows are encoded this many at a time.
const ROWS: usize = 1 << 13;
/// How many rows early a pattern's spelling is fetched.
const AHEAD: usize = 32;

/// Count patterns in files, without an index
#[derive(Args)]
#[command(after_help = "Example:\n  kmerlite scan -f probes.fa --per-file reads/*.fq.gz")]
pub(crate) struct Scan {
    /// Sequence files; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Also the patterns without a hit
    #[arg(long)]
    all: bool,
    /// Add a column for each file after the total
    #[arg(long)]
    per_file: bool,
    #[command(flatten)]
    table: TableArguments,
    #[command(flatten)]
    patterns: PatternArguments,
}

impl Scan {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        total_size(&self.files)?;
        let (matcher, _) = self.patterns.matcher(context, false)?;
        context.reads(&self.files)?;
        let names: Vec<String> = self
            .files
            .iter()
            .filter(|_| self.per_file)
            .map(|path| path.display().to_string())
            .collect();
        let mut table = context.table(&self.table)?;
        let layout = table.begin(
            [Column::text("kmer"), Column::integer("count")]
                .into_iter()
                .chain(names.iter().map(Column::integer)),
        )?;
        let runtime = &context.runtime;
        let scan = |paths| {
            Pass::scan(
                &matcher,
                FragmentReader::new(paths, Pairing::Single, runtime),
                runtime,
            )
        };
        let by_file = self
            .files
            .chunks(if self.per_file { 1 } else { self.files.len() })
            .map(scan)
            .collect::<Result<Vec<_>>>()?;
        let total = by_file[1..]
            .iter()
            .fold(by_file[0].clone(), |total, hits| total.plus(hits));
        let ranked = total.ranked(&matcher, self.all, runtime)?;
        runtime.silenced().in_order(
            ranked.chunks(ROWS),
            |rows, text: &mut Vec<u8>| {
                text.clear();
                for (index, &(key, hits)) in rows.iter().enumerate() {
                    rows.get(index + AHEAD)
                        .into_iter()
                        .for_each(|&(key, _)| matcher.prefetch(key));
                    let mut row = layout.row(text);
                    row.text(matcher.spelling(key)).count(hits);
                    by_file
                        .iter()
                        .filter(|_| self.per_file)
                        .fold(&mut row, |row, file| row.count(file.get(key)))
                        .end();
                }
                Ok(())
            },
            |text| table.write(text),
        )?;
        table.finish()
    }
}
