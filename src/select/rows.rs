//! The chosen k-mers with their counts, in the table's order.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::Selection;
use crate::database::scan::RowRange;
use crate::error::Result;
use crate::kmer::Kmer;
use crate::kmer::superkmer::{Offsets, each_bit};
use crate::kmer::word::{Word, with_word};
use crate::tabular::{Column, TableWriter};

/// The counts in a block of rows, which with their text should fit the cache.
pub(super) const BLOCK_CELLS: usize = 1 << 18;

/// A canonical k-mer, and its count in each chosen sample.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Row {
    kmer: Kmer,
    counts: Vec<u64>,
}

impl Row {
    /// The k-mer, in its canonical spelling.
    pub fn kmer(&self) -> Kmer {
        self.kmer
    }

    /// Its counts, in the order of [`Selection::sample_names`].
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }
}

/// Consecutive rows.
#[derive(Debug, Default)]
pub(crate) struct RowBlock {
    pub(super) kmers: Vec<u128>,
    pub(super) counts: Vec<u64>,
    pub(super) width: usize,
}

impl RowBlock {
    pub(crate) fn len(&self) -> usize {
        self.kmers.len()
    }

    #[inline]
    pub(crate) fn get(&self, row: usize) -> (u128, &[u64]) {
        (
            self.kmers[row],
            &self.counts[row * self.width..][..self.width],
        )
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (u128, &[u64])> {
        (0..self.len()).map(|row| self.get(row))
    }

    pub(crate) fn truncate(&mut self, rows: usize) {
        self.kmers.truncate(rows);
        self.counts.truncate(rows * self.width);
    }
}

/// How [`Selection::write_rows`] lists k-mers.
#[derive(Debug, Clone, Copy, Default)]
pub struct Listing {
    presence: bool,
    reversed: bool,
    sorted: bool,
    limit: Option<u64>,
}

impl Listing {
    /// All canonical k-mers with their counts, in an order that depends only on the k-mers.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives 1 for every positive count.
    #[must_use]
    pub fn presence(self, presence: bool) -> Self {
        Self { presence, ..self }
    }

    /// Spells each k-mer as the reverse complement of its canonical form.
    #[must_use]
    pub fn reverse_complement(self, reversed: bool) -> Self {
        Self { reversed, ..self }
    }

    /// Orders them alphabetically, as spelled.
    #[must_use]
    pub fn sorted(self, sorted: bool) -> Self {
        Self { sorted, ..self }
    }

    /// Stops after this many.
    #[must_use]
    pub fn limit(mut self, kmers: impl Into<Option<u64>>) -> Self {
        self.limit = kmers.into();
        self
    }

    pub(super) fn most_rows(&self) -> u64 {
        self.limit.unwrap_or(u64::MAX)
    }

    #[inline(always)]
    pub(super) fn spelling<W: Word>(&self, kmer: W, k: u32) -> W {
        let other = kmer.reverse_complement(k);
        if self.reversed {
            kmer.max(other)
        } else {
            kmer.min(other)
        }
    }
}

/// How many of `offsets` are lower than `offset`.
///
/// ```text
/// offsets       1 1 0 1 0 1 1
/// below 4       0 0 0 1 1 1 1
/// both          0 0 0 1 0 1 1   three
/// ```
#[inline(always)]
fn count_below(offsets: Offsets, offset: u32) -> usize {
    (offsets & !(u64::MAX << offset)).count_ones() as usize
}

/// A block, and whatever a caller makes of it.
pub(super) type Rendered<S> = (RowBlock, S);

impl Selection {
    /// The chosen k-mers and their counts, in an order that depends only on the k-mers.
    pub fn rows(&self) -> Rows<'_> {
        Rows {
            selection: self,
            row_ranges: Box::new(self.row_ranges()),
            block: RowBlock::default(),
            next: 0,
        }
    }

    /// Writes a row for each chosen k-mer: `kmer`, and a count for each sample.
    pub fn write_rows(&self, listing: Listing, table: &mut TableWriter) -> Result<()> {
        let samples = self.sample_names().map(Column::integer);
        let layout = table.begin([Column::text("kmer")].into_iter().chain(samples))?;
        let k = self.database().k();
        self.list(
            listing,
            |block, rows: &mut Vec<u8>| {
                rows.clear();
                for (kmer, counts) in block.iter() {
                    layout.row(rows).kmer(kmer, k).counts(counts).end();
                }
            },
            |_, rows| table.write(rows),
        )
    }

    pub(super) fn row_ranges(&self) -> impl Iterator<Item = RowRange> + Clone + Send {
        self.scan()
            .row_ranges(BLOCK_CELLS / self.columns().len().max(1))
    }

    /// Lists the rows: blocks are `render`ed on all threads and `write`n in order. A block that
    /// the limit cuts is rendered again.
    pub(crate) fn list<S: Default + Send>(
        &self,
        listing: Listing,
        render: impl Fn(&RowBlock, &mut S) + Sync,
        mut write: impl FnMut(&RowBlock, &mut S) -> Result<()> + Send,
    ) -> Result<()> {
        let left = AtomicU64::new(listing.most_rows());
        let drain = |(block, rendered): &mut Rendered<S>| {
            if block.len() as u64 > left.load(Relaxed) {
                block.truncate(left.load(Relaxed) as usize);
                render(block, rendered);
            }
            left.fetch_sub(block.len() as u64, Relaxed);
            write(block, rendered)
        };
        if listing.sorted {
            return self.list_sorted(listing, &render, drain);
        }
        let runtime = self.database().runtime();
        let row_ranges = self.row_ranges();
        runtime.stage("selecting", Some(row_ranges.clone().count() as u64));
        runtime.in_order(
            row_ranges.take_while(|_| left.load(Relaxed) > 0),
            |row_range, (block, rendered): &mut Rendered<S>| {
                self.fill(&row_range, listing, block)?;
                render(block, rendered);
                Ok(())
            },
            drain,
        )
    }

    /// Makes `block` the rows of a range.
    pub(super) fn fill(
        &self,
        row_range: &RowRange,
        listing: Listing,
        block: &mut RowBlock,
    ) -> Result<()> {
        with_word!(self.table().scheme().k(), W => self.fill_as::<W>(row_range, listing, block))
    }

    fn fill_as<W: Word>(
        &self,
        row_range: &RowRange,
        listing: Listing,
        block: &mut RowBlock,
    ) -> Result<()> {
        let scheme = self.table().scheme();
        let columns = self.columns();
        let shard = self.scan().load_shared(row_range)?;
        let width = columns.len();
        block.width = width;
        block.truncate(0);
        self.scan().for_each_string::<W>(
            shard,
            row_range,
            #[inline(always)]
            |entry, offsets| {
                let start = block.counts.len();
                for offset in each_bit(offsets) {
                    block.kmers.push(
                        listing
                            .spelling(entry.string.kmer(offset, scheme), scheme.k())
                            .to_u128(),
                    );
                }
                block.counts.resize(block.kmers.len() * width, 0);
                let entry = &if listing.presence {
                    entry.without_counts()
                } else {
                    *entry
                };
                shard.for_each_column(
                    shard.counts_for(entry)?,
                    entry,
                    offsets,
                    #[inline(always)]
                    |run, sample, counts| {
                        let Some(column) = columns.column_of(sample) else {
                            return;
                        };
                        let rows_before = count_below(offsets, run.first);
                        for (row, offset) in (rows_before..).zip(each_bit(offsets & run.offsets()))
                        {
                            block.counts[start + row * width + column] =
                                counts.get(offset - run.first);
                        }
                    },
                );
                Ok(())
            },
        )
    }
}

/// The iterator of [`Selection::rows`]. It ends after its first error, which may be that the
/// runtime was cancelled.
pub struct Rows<'a> {
    selection: &'a Selection,
    row_ranges: Box<dyn Iterator<Item = RowRange> + Send + 'a>,
    block: RowBlock,
    next: usize,
}

impl std::fmt::Debug for Rows<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rows").finish_non_exhaustive()
    }
}

impl Iterator for Rows<'_> {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        while self.next >= self.block.len() {
            let row_range = self.row_ranges.next()?;
            self.next = 0;
            let filled = self
                .selection
                .database()
                .runtime()
                .checkpoint()
                .and_then(|()| {
                    self.selection
                        .fill(&row_range, Listing::default(), &mut self.block)
                });
            if let Err(error) = filled {
                self.row_ranges = Box::new(std::iter::empty());
                self.block = RowBlock::default();
                return Some(Err(error));
            }
        }
        let (kmer, counts) = self.block.get(self.next);
        self.next += 1;
        Some(Ok(Row {
            kmer: self.selection.database().model().decode(kmer),
            counts: counts.to_vec(),
        }))
    }
}
