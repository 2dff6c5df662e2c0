//! Counts patterns in reads, without an index.

use super::matcher::Matcher;
use super::pass::Search;
use super::pattern_hits::PatternHits;
use crate::error::Result;
use crate::reads::input::Reads;
use crate::runtime::Runtime;
use crate::seqio::Cuts;
use crate::tabular::{Column, TableWriter};

/// Rows are encoded this many at a time.
const ROWS: usize = 1 << 13;
/// How many rows early a pattern's spelling is fetched.
const AHEAD: usize = 32;

/// Counts patterns in reads, without an index.
#[derive(Debug, Clone, Default)]
pub struct Scanner {
    lists_all: bool,
    is_per_file: bool,
}

impl Scanner {
    /// Lists the patterns that have a hit, with their totals.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether the patterns without a hit are listed too.
    #[must_use]
    pub fn all(self, lists_all: bool) -> Self {
        Self { lists_all, ..self }
    }

    /// Whether each file gets a column after the total.
    #[must_use]
    pub fn per_file(self, is_per_file: bool) -> Self {
        Self {
            is_per_file,
            ..self
        }
    }

    /// Writes the columns `kmer` and `count`, the most hits first.
    pub fn write_counts(
        &self,
        matcher: &Matcher,
        reads: &Reads,
        table: &mut TableWriter,
        runtime: &Runtime,
    ) -> Result<()> {
        reads.prepare_one_pass(runtime)?;
        let mut columns = vec![Column::text("kmer"), Column::integer("count")];
        if self.is_per_file {
            columns.extend(reads.names().map(Column::integer));
        }
        let layout = table.begin(columns)?;
        let reads = &matcher.narrow(reads)?;
        let mut by_file = Vec::new();
        let total = if self.is_per_file {
            let mut total = PatternHits::new(matcher);
            for file in reads.by_file() {
                let hits = count_hits(matcher, &file, runtime)?;
                total.absorb(&hits);
                by_file.push(hits);
            }
            total
        } else {
            count_hits(matcher, &reads.unpaired(), runtime)?
        };
        let ranked = total.ranked(matcher, self.lists_all, runtime)?;
        runtime.silenced().in_order(
            ranked.chunks(ROWS),
            |rows, text: &mut Vec<u8>| {
                text.clear();
                for (index, &(key, hits)) in rows.iter().enumerate() {
                    if let Some(&(later, _)) = rows.get(index + AHEAD) {
                        matcher.prefetch(later);
                    }
                    let mut row = layout.row(text);
                    row.text(matcher.spelling(key)).count(hits);
                    for file in &by_file {
                        row.count(file.get(key));
                    }
                    row.end();
                }
                Ok(())
            },
            |text| table.write(text),
        )
    }
}

fn count_hits(matcher: &Matcher, reads: &Reads, runtime: &Runtime) -> Result<PatternHits> {
    let mut search = Search::new(matcher, runtime);
    search.pattern_hits = Some(PatternHits::new(matcher));
    let overlap = matcher.lengths().1 - 1;
    let mut reader = reads
        .reader(runtime)
        .with(move |reader| reader.cutting(overlap))
        .sharing(Cuts::Anywhere);
    search.run(&mut reader, true, |_, _| Ok(()), |_, _| Ok(()))?;
    Ok(search
        .pattern_hits
        .unwrap_or_else(|| PatternHits::new(matcher)))
}
