//! Passes over a table's strings, with a filter that says which of their k-mers count.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::error::Result;
use crate::format::shard::ShardString;
use crate::format::store::Access;
use crate::format::table::{LoadedShard, Table};
use crate::kmer::superkmer::{Offsets, each_bit};
use crate::kmer::word::{Word, with_word};
use crate::runtime::simd::vectorized;
use crate::sketch::hash_of;

/// Chooses k-mers.
pub(crate) trait Filter: Sync {
    /// The chosen offsets of each string that starts within `rows`.
    fn chosen(&self, shard: &LoadedShard, rows: Range<u32>) -> Result<Vec<Offsets>>;
}

/// The strings of one shard that start within some rows: a task for one thread.
#[derive(Clone)]
pub(crate) struct RowRange {
    shard: usize,
    rows: Range<u32>,
    /// A shard's ranges share it: the first to need it loads it, and it goes with the last.
    loaded: Arc<OnceLock<Result<LoadedShard>>>,
}

/// The chosen k-mers of a table.
#[derive(Clone, Copy)]
pub(crate) struct Scan<'a> {
    pub(crate) table: &'a Table,
    pub(crate) filter: Option<&'a dyn Filter>,
}

impl<'a> Scan<'a> {
    pub(crate) fn whole(table: &'a Table) -> Self {
        Self {
            table,
            filter: None,
        }
    }

    /// The table in order, in ranges of about `rows` rows at most.
    pub(crate) fn row_ranges(
        &self,
        rows: usize,
    ) -> impl Iterator<Item = RowRange> + Clone + Send + use<'a> {
        let table = self.table;
        let step = rows.clamp(1, 1 << 30) as u32;
        (0..table.shard_count()).flat_map(move |shard| {
            let whole = Self::shard(shard);
            (0..table.rows_in(shard))
                .step_by(step as usize)
                .map(move |start| RowRange {
                    rows: start..start.saturating_add(step),
                    ..whole.clone()
                })
        })
    }

    /// A whole shard, as a range.
    pub(crate) fn shard(shard: usize) -> RowRange {
        RowRange {
            shard,
            rows: 0..u32::MAX,
            loaded: Arc::default(),
        }
    }

    pub(crate) fn load(&self, row_range: &RowRange) -> Result<LoadedShard> {
        self.table.load(row_range.shard, Access::Copied)
    }

    /// The shard of a range, which is loaded once for all of its ranges.
    pub(crate) fn load_shared<'r>(&self, row_range: &'r RowRange) -> Result<&'r LoadedShard> {
        let loaded = row_range.loaded.get_or_init(|| self.load(row_range));
        loaded.as_ref().map_err(Clone::clone)
    }

    /// The countgraph hash of each chosen k-mer of a shard, and its count in all samples together.
    pub(crate) fn hashes_and_totals(&self, shard: usize) -> Result<(Vec<u64>, Vec<u64>)> {
        let row_range = Self::shard(shard);
        let scheme = self.table.scheme();
        let mut hashes = Vec::new();
        let mut totals = Vec::new();
        let shard = self.load(&row_range)?;
        with_word!(scheme.k(), W => self.for_each_string::<W>(&shard, &row_range, |stored, offsets| {
            let mut sums = [0_u64; 64];
            shard.for_each_column(shard.counts_for(stored)?, stored, offsets, |run, _, counts| {
                (0..run.len()).zip(&mut sums[run.first as usize..]).for_each(|(row, sum)| *sum = sum.saturating_add(counts.get(row)));
            });
            for offset in each_bit(offsets) {
                let kmer = stored.string.kmer(offset, scheme);
                hashes.push(hash_of(kmer.low_u64(), kmer.reverse_complement(scheme.k()).low_u64()));
                totals.push(sums[offset as usize]);
            }
            Ok(())
        }))?;
        Ok((hashes, totals))
    }

    /// Calls `visit` with each string of a range that has chosen k-mers, and their offsets.
    #[inline(always)]
    pub(crate) fn for_each_string<W: Word>(
        &self,
        shard: &LoadedShard,
        row_range: &RowRange,
        mut visit: impl FnMut(&ShardString<W>, Offsets) -> Result<()>,
    ) -> Result<()> {
        let chosen = self
            .filter
            .map(|filter| filter.chosen(shard, row_range.rows.clone()))
            .transpose()?;
        vectorized(
            #[inline(always)]
            || {
                for (index, stored) in shard.strings_in::<W>(row_range.rows.clone()).enumerate() {
                    let offsets = chosen
                        .as_ref()
                        .map_or(stored.string.offsets(), |chosen| chosen[index]);
                    if offsets != 0 {
                        visit(&stored, offsets)?;
                    }
                }
                Ok(())
            },
        )
    }
}
