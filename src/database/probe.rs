//! Looks up all the k-mers of a text, a super-k-mer at a time.

use super::table::{LoadedShard, Table};
use crate::error::Result;
use crate::kmer::split::{Placed, Splitter};
use crate::kmer::superkmer::Offsets;
use crate::kmer::word::Word;
use crate::runtime::simd::vectorized;
use crate::shard::Stored;

/// K-mers of the text that one string of the table holds.
pub(crate) struct Hit<'a, W> {
    pub(crate) query: Placed<W>,
    pub(crate) offsets: Offsets,
    pub(crate) shard: &'a LoadedShard,
    pub(crate) stored: Stored<W>,
}

/// Calls `visit` with each block of the text's super-k-mers and with their hits, both in order.
///
/// A lookup is a chain of dependent cache misses. Taking a whole block through one link before
/// the next, and prefetching for that, lets the misses overlap.
#[inline(always)]
pub(crate) fn probe<'a, W: Word>(
    table: &'a Table,
    splitter: &mut Splitter,
    text: &[u8],
    mut visit: impl FnMut(&[Placed<W>], &[Hit<'a, W>]) -> Result<()>,
) -> Result<()> {
    let (mut candidates, mut hits) = (Vec::new(), Vec::new());
    splitter.split(text, table.scheme(), |block: &[Placed<W>]| {
        vectorized(
            #[inline(always)]
            || {
                candidates.clear();
                hits.clear();
                for (index, query) in block.iter().enumerate() {
                    let Some(shard) = table.shard_of(query.superkmer.key) else {
                        continue;
                    };
                    let shard = table.shard(shard)?;
                    if let Some(slot) = shard.slot(query.superkmer.key) {
                        candidates.push((index, shard, slot));
                    }
                }
                for (_, shard, place) in &mut candidates {
                    *place = shard.bucket(*place);
                }
                for &(index, shard, at) in &candidates {
                    let query = block[index];
                    shard.find(
                        at,
                        &query.superkmer,
                        #[inline(always)]
                        |&stored, offsets| {
                            shard.prefetch_counts(&stored);
                            hits.push(Hit {
                                query,
                                offsets,
                                shard,
                                stored,
                            });
                        },
                    );
                }
                visit(block, &hits)
            },
        )
    })
}
