//! The chosen k-mers with their counts, in the table's order.

use super::Selection;
use crate::database::scan::RowRange;
use crate::error::Result;
use crate::kmer::Kmer;
use crate::kmer::superkmer::each_bit;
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

/// How rows are listed.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Listing {
    /// Gives 1 for every positive count.
    pub(crate) presence: bool,
    /// Gives each k-mer's other spelling.
    pub(crate) reversed: bool,
    /// Orders them alphabetically, as spelled.
    pub(crate) sorted: bool,
    pub(crate) limit: Option<u64>,
}

impl Listing {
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

    /// The table of `select`: `kmer`, and a count for each sample.
    pub(crate) fn write_rows(&self, listing: Listing, table: &mut TableWriter) -> Result<()> {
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
        let left = std::sync::atomic::AtomicU64::new(listing.limit.unwrap_or(u64::MAX));
        let order = std::sync::atomic::Ordering::Relaxed;
        let drain = |(block, rendered): &mut Rendered<S>| {
            if block.len() as u64 > left.load(order) {
                block.truncate(left.load(order) as usize);
                render(block, rendered);
            }
            left.fetch_sub(block.len() as u64, order);
            write(block, rendered)
        };
        if listing.sorted {
            return self.list_sorted(listing, &render, drain);
        }
        let runtime = self.database().runtime();
        let row_ranges = self.row_ranges();
        runtime.stage("selecting", Some(row_ranges.clone().count() as u64));
        runtime.in_order(
            row_ranges.take_while(|_| left.load(order) > 0),
            |row_range, (block, rendered): &mut Rendered<S>| {
                self.fill(&row_range, listing, block)?;
                render(block, rendered);
                Ok(())
            },
            drain,
        )
    }

    /// Makes `block` the rows of a stretch.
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
        let shard = self.scan().load(row_range)?;
        let width = columns.len();
        block.width = width;
        block.truncate(0);
        self.scan().for_each_string::<W>(
            &shard,
            row_range,
            #[inline(always)]
            |stored, offsets| {
                let start = block.counts.len();
                for offset in each_bit(offsets) {
                    block.kmers.push(
                        listing
                            .spelling(stored.string.kmer(offset, scheme), scheme.k())
                            .to_u128(),
                    );
                }
                block.counts.resize(block.kmers.len() * width, 0);
                let stored = &if listing.presence {
                    stored.without_counts()
                } else {
                    *stored
                };
                shard.for_each_column(
                    shard.counts_for(stored)?,
                    stored,
                    offsets,
                    #[inline(always)]
                    |run, sample, counts| {
                        let Some(column) = columns.column_of(sample) else {
                            return;
                        };
                        let rows_before =
                            (offsets & !(u64::MAX << run.first)).count_ones() as usize;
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
