//! Looks up many super-k-mers together, such as all those of a text.

use crate::error::Result;
use crate::format::shard::{ShardString, Spots};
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

/// The cache misses of so many queries overlap well, and what they fetch stays in the cache.
pub(super) const TOGETHER: usize = 96;

/// A query on its way: its shard, and as far as they are known its slot and its bucket.
#[derive(Clone, Copy)]
struct Pending<'a> {
    query: usize,
    shard: &'a LoadedShard,
    spots: Spots,
    slot: usize,
    bucket: usize,
}

/// A lookup is a chain of dependent cache misses. Taking a hundred or so through one link before
/// the next, and prefetching for that, lets the misses overlap.
///
/// Each prefetch has a short loop of its own. It holds up later instructions until its page has
/// been found, so only those that lie close together overlap.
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
    pub(super) fn find_hits<W: Word>(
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
                        hits.push(Hit {
                            query: block[index],
                            offsets,
                            shard,
                            stored,
                        });
                    },
                )?;
                for hit in hits {
                    hit.shard.prefetch_columns(&hit.stored);
                }
                Ok(())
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
                spots: Spots::default(),
                slot: 0,
                bucket: 0,
            });
        }
        for pending in &mut self.pending {
            pending.spots = pending.shard.spots(key(pending.query));
        }
        for pending in &self.pending {
            pending.shard.prefetch_spots(pending.spots);
        }
        let mut kept = 0;
        for index in 0..self.pending.len() {
            let pending = self.pending[index];
            if let Some(slot) = pending.shard.slot_at(key(pending.query), pending.spots) {
                self.pending[kept] = Pending { slot, ..pending };
                kept += 1;
            }
        }
        self.pending.truncate(kept);
        for pending in &self.pending {
            pending.shard.prefetch_bucket(pending.slot);
        }
        for pending in &mut self.pending {
            pending.bucket = pending.shard.bucket(pending.slot);
        }
        for pending in &self.pending {
            pending.shard.prefetch_strings(pending.bucket);
        }
        for &Pending {
            query,
            shard,
            slot,
            bucket,
            ..
        } in &self.pending
        {
            shard.find(
                bucket,
                superkmer(&queries[query]),
                #[inline(always)]
                |&stored, offsets| {
                    let place = Place {
                        shard,
                        slot,
                        stored,
                    };
                    found(query, place, offsets);
                },
            );
        }
        Ok(())
    }
}

/// Each super-k-mer of a block, with its own of the block's `hits`.
#[inline(always)]
pub(super) fn with_hits<'b, 'a, W>(
    block: &'b [Placed<W>],
    mut hits: &'b [Hit<'a, W>],
) -> impl Iterator<Item = (&'b Placed<W>, &'b [Hit<'a, W>])> {
    block.iter().map(
        #[inline(always)]
        move |query| {
            let is_own = |hit: &&Hit<W>| hit.query.start == query.start;
            let own;
            (own, hits) = hits.split_at(hits.iter().take_while(is_own).count());
            (query, own)
        },
    )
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
    let mut block = Vec::new();
    let mut start = 0;
    loop {
        block.clear();
        while block.len() < TOGETHER
            && splitter.split_block(text, &mut start, table.scheme(), &mut block)
        {}
        if block.is_empty() {
            return Ok(());
        }
        prober.find_hits(&block, &mut hits)?;
        vectorized(
            #[inline(always)]
            || visit(&block, &hits),
        )?;
    }
}
