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

/// How many queries enter before one takes its next step.
const LAG: usize = 8;
/// So many queries keep the steps busy together for most of their time.
pub(super) const TOGETHER: usize = 192;

/// A query on its way: its shard, and as far as they are known its slot and its bucket.
#[derive(Clone, Copy)]
struct Pending<'a> {
    query: usize,
    shard: &'a LoadedShard,
    spots: Spots,
    slot: Option<usize>,
    bucket: usize,
}

/// A lookup is a chain of dependent cache misses. Each step prefetches for the next, which comes
/// a few queries later. So the misses overlap with each other, and with the work of other steps.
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
        for turn in 0..self.shards.len() + 4 * LAG {
            let behind = |steps: usize| turn.wrapping_sub(steps * LAG);
            if let Some(&(query, index)) = self.shards.get(turn) {
                let shard = self.table.shard(index)?;
                prefetch_whole(shard);
                self.pending.push(Pending {
                    query,
                    shard,
                    spots: Spots::default(),
                    slot: None,
                    bucket: 0,
                });
            }
            if let Some(pending) = self.pending.get_mut(behind(1)) {
                pending.spots = pending.shard.prefetch_slot(key(pending.query));
            }
            if let Some(pending) = self.pending.get_mut(behind(2)) {
                pending.slot = pending.shard.slot_at(key(pending.query), pending.spots);
            }
            if let Some(pending) = self.pending.get_mut(behind(3))
                && let Some(slot) = pending.slot
            {
                pending.bucket = pending.shard.bucket(slot);
            }
            if let Some(pending) = self.pending.get(behind(4))
                && let Some(slot) = pending.slot
            {
                let Pending { query, shard, .. } = *pending;
                shard.find(
                    pending.bucket,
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
    let mut waiting = Vec::new();
    for start in Splitter::blocks(text, table.scheme()) {
        splitter.split_block(text, start, table.scheme(), &mut waiting);
        if waiting.len() >= TOGETHER || Splitter::is_last_block(text, start) {
            prober.find_hits(&waiting, &mut hits)?;
            vectorized(
                #[inline(always)]
                || visit(&waiting, &hits),
            )?;
            waiting.clear();
        }
    }
    Ok(())
}
