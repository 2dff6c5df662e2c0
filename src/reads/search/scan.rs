//! Counts patterns in reads, without an index.

use std::sync::Arc;

use super::matcher::Matcher;
use super::pass::Search;
use super::pattern_hits::PatternHits;
use crate::error::Result;
use crate::reads::input::Reads;
use crate::runtime::Runtime;
use crate::seqio::Cuts;
use crate::seqio::folders::warn_of_repeats;
use crate::tabular::{Column, TableWriter};

/// About this many bytes of rows are encoded at a time.
const TEXT: usize = 1 << 18;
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
        let total = Arc::new(PatternHits::new(matcher));
        let mut by_file = Vec::new();
        let at_once = reads.files_at_once(runtime);
        if self.is_per_file {
            let count = |file, runtime: &Runtime| {
                let hits = Arc::new(PatternHits::new(matcher));
                count_hits(matcher, &file, &hits, runtime)?;
                total.absorb(&hits);
                Ok(hits)
            };
            runtime.divided_among(at_once, reads.by_file().collect(), count, |hits| {
                by_file.push(hits);
                Ok(())
            })?;
        } else if at_once > 1 {
            warn_of_repeats(reads.paths(), runtime);
            let count = |file, runtime: &Runtime| count_hits(matcher, &file, &total, runtime);
            runtime.divided_among(at_once, reads.by_file().collect(), count, Ok)?;
        } else {
            count_hits(matcher, &reads.unpaired(), &total, runtime)?;
        }
        let ranked = total.ranked(matcher, self.lists_all, runtime)?;
        let row_bytes = matcher.lengths().1 + 10 * (1 + by_file.len());
        let runtime = runtime.silenced().with_room_per_thread(8 * TEXT);
        runtime.in_order(
            ranked.chunks(TEXT.div_ceil(row_bytes)),
            |rows, text: &mut Vec<u8>| {
                text.clear();
                let mut letters = Vec::new();
                for (index, ranked) in rows.iter().enumerate() {
                    if let Some(later) = rows.get(index + AHEAD) {
                        matcher.prefetch(later.key());
                    }
                    letters.clear();
                    matcher.spell(ranked.key(), &mut letters);
                    let mut row = layout.row(text);
                    row.text(&letters).count(ranked.hits());
                    for file in &by_file {
                        row.count(file.get(ranked.key()));
                    }
                    row.end();
                }
                Ok(())
            },
            |text| table.write(text),
        )
    }
}

fn count_hits(
    matcher: &Matcher,
    reads: &Reads,
    hits: &Arc<PatternHits>,
    runtime: &Runtime,
) -> Result<()> {
    let mut search = Search::new(matcher, runtime);
    search.pattern_hits = Some(Arc::clone(hits));
    let overlap = matcher.lengths().1 - 1;
    let mut reader = reads
        .reader(runtime)
        .with(move |reader| reader.cutting(overlap))
        .sharing(Cuts::Anywhere);
    search.run(&mut reader, true, |_, _| Ok(()), |_, _| Ok(()))
}
