//! Looks up many super-k-mers together, such as all those of a text.

use crate::error::Result;
use crate::format::shard::ShardString;
use crate::format::table::{LoadedShard, Place, Table};
use crate::kmer::split::{Placed, Splitter};
use crate::kmer::superkmer::{Offsets, SuperKmer};
use crate::kmer::word::Word;
use crate::runtime::simd::{prefetch_whole, vectorized};

/// K-mers of the text that one string of the table holds.
pub(crate) struct Hit<'a, W> {
    pub(crate) query: Placed<W>,
    pub(crate) offsets: Offsets,
    pub(crate) shard: &'a LoadedShard,
    pub(crate) stored: ShardString<W>,
}

/// A query on its way: its shard, and as far as they are known its slot and its bucket.
#[derive(Clone, Copy)]
struct Pending<'a> {
    query: usize,
    shard: &'a LoadedShard,
    slot: usize,
    bucket: usize,
}

/// A lookup is a chain of dependent cache misses. Taking a hundred or so through one link before
/// the next, and prefetching for that, lets the misses overlap.
pub(crate) struct Prober<'a> {
    table: &'a Table,
    /// Each query, and the number of its shard.
    shards: Vec<(usize, usize)>,
    pending: Vec<Pending<'a>>,
}

impl<'a> Prober<'a> {
    pub(crate) fn new(table: &'a Table) -> Self {
        Self {
            table,
            shards: Vec::new(),
            pending: Vec::new(),
        }
    }

    /// Refills `hits` with those of a block. It is large, so all callers share one copy.
    #[inline(never)]
    fn find_hits<W: Word>(
        &mut self,
        block: &[Placed<W>],
        hits: &mut Vec<Hit<'a, W>>,
    ) -> Result<()> {
        hits.clear();
        vectorized(
            #[inline(always)]
            || {
                self.find_all(
                    block,
                    |placed| &placed.superkmer,
                    #[inline(always)]
                    |index, Place { shard, stored, .. }, offsets| {
                        shard.prefetch_columns(&stored);
                        hits.push(Hit {
                            query: block[index],
                            offsets,
                            shard,
                            stored,
                        });
                    },
                )
            },
        )
    }

    /// Calls `found`, in order, with the index of each of `queries` and each string that holds
    /// k-mers of it, with their offsets.
    #[inline(always)]
    pub(crate) fn find_all<Q, W: Word>(
        &mut self,
        queries: &[Q],
        superkmer: impl Fn(&Q) -> &SuperKmer<W>,
        mut found: impl FnMut(usize, Place<'a, W>, Offsets),
    ) -> Result<()> {
        let key = |query: usize| superkmer(&queries[query]).key;
        self.shards.clear();
        for query in 0..queries.len() {
            if let Some(index) = self.table.shard_of(key(query)) {
                self.table.prefetch_shard(index);
                self.shards.push((query, index));
            }
        }
        self.pending.clear();
        for &(query, index) in &self.shards {
            let shard = self.table.shard(index)?;
            prefetch_whole(shard);
            self.pending.push(Pending {
                query,
                shard,
                slot: 0,
                bucket: 0,
            });
        }
        for pending in &self.pending {
            pending.shard.prefetch_slot(key(pending.query));
        }
        let mut kept = 0;
        for index in 0..self.pending.len() {
            let pending = self.pending[index];
            if let Some(slot) = pending.shard.slot(key(pending.query)) {
                self.pending[kept] = Pending { slot, ..pending };
                kept += 1;
            }
        }
        self.pending.truncate(kept);
        for pending in &mut self.pending {
            pending.bucket = pending.shard.bucket(pending.slot);
        }
        for &Pending {
            query,
            shard,
            slot,
            bucket,
        } in &self.pending
        {
            shard.find(
                bucket,
                superkmer(&queries[query]),
                #[inline(always)]
                |&stored, offsets| {
                    found(
                        query,
                        Place {
                            shard,
                            slot,
                            stored,
                        },
                        offsets,
                    )
                },
            );
        }
        Ok(())
    }
}

/// Calls `visit` with each block of the text's super-k-mers and with their hits, both in order.
#[inline(always)]
pub(crate) fn probe<'a, W: Word>(
    table: &'a Table,
    splitter: &mut Splitter,
    text: &[u8],
    mut visit: impl FnMut(&[Placed<W>], &[Hit<'a, W>]) -> Result<()>,
) -> Result<()> {
    let mut prober = Prober::new(table);
    let mut hits = Vec::new();
    splitter.split(text, table.scheme(), |block: &[Placed<W>]| {
        prober.find_hits(block, &mut hits)?;
        vectorized(
            #[inline(always)]
            || visit(block, &hits),
        )
    })
}
