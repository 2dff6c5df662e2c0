//! Lists rows alphabetically in bounded memory.
//!
//! One pass counts the k-mers by their first bases, which cuts the alphabet into ranges that fit
//! in memory. A second deals the rows to a pile for each range, and then each pile is sorted on its
//! own. All threads share each step.

use std::ops::Range;
use std::sync::Arc;

use super::Selection;
use super::rows::{BLOCK_CELLS, Listing, Rendered, RowBlock};
use crate::database::scan::Scan;
use crate::error::Result;
use crate::files::piles::{Hand, Piles};
use crate::kmer::superkmer::each_bit;
use crate::kmer::word::{Word, with_word};

const PREFIX_BASES: u32 = 9;
/// A third of this holds a thread's blocks. The rest of the memory is for the piles.
const BYTES_PER_THREAD: usize = 20 << 20;
/// The most rows that are rendered as one block.
const BLOCK_ROWS: usize = 1 << 14;

/// A pile's packed rows, and each one's k-mer and the place of its counts, sorted.
struct Sorted {
    bytes: Vec<u8>,
    order: Vec<(u128, usize)>,
}

impl Selection {
    pub(super) fn list_sorted<S: Default + Send>(
        &self,
        listing: Listing,
        render: &(impl Fn(&RowBlock, &mut S) + Sync),
        drain: impl FnMut(&mut Rendered<S>) -> Result<()> + Send,
    ) -> Result<()> {
        let runtime = self
            .database()
            .runtime()
            .with_room_per_thread(BYTES_PER_THREAD);
        let piles = self.with_runtime(runtime.clone()).deal_rows(listing)?;
        let width = self.columns().len();
        let block_rows = (BLOCK_CELLS / width.max(1)).clamp(1, BLOCK_ROWS);
        runtime.stage("writing", Some(piles.filled().count() as u64));
        runtime.relay(
            piles.filled(),
            |pile| Sorted::of(&piles, pile, self.kmer_bytes(), width).map(Arc::new),
            |sorted, blocks| {
                let end = sorted.order.len();
                let rows = |start| (Arc::clone(&sorted), start..end.min(start + block_rows));
                blocks.extend((0..end).step_by(block_rows).map(rows));
            },
            |(sorted, rows): (Arc<Sorted>, _), (block, made): &mut Rendered<S>| {
                sorted.fill(block, rows, width);
                render(block, made);
                Ok(())
            },
            drain,
        )
    }

    fn kmer_bytes(&self) -> usize {
        self.database().k().div_ceil(4)
    }

    /// The packed rows, in piles that follow one another in the alphabet.
    fn deal_rows(&self, listing: Listing) -> Result<Piles> {
        let runtime = self.database().runtime();
        let k = self.table().scheme().k();
        let shift = 2 * k.saturating_sub(PREFIX_BASES);
        let kmer_bytes = self.kmer_bytes();
        let histogram = with_word!(k, W => self.count_prefixes::<W>(listing, shift))?;
        // Each thread may hold three piles. Smaller ones than memory allows sort in the cache.
        let row_bytes = size_of::<(u128, usize)>() + kmer_bytes + 2 * self.columns().len();
        let room = (runtime.memory() / 12 / runtime.threads() / row_bytes).max(1) as u64;
        let rows_per_pile = room.min((histogram.iter().sum::<u64>() / 1024).max(1 << 16));
        let pile_of = share_out(&histogram, rows_per_pile, listing.most_rows());
        let count = pile_of.last().map_or(0, |last| last + 1);
        let piles = Piles::new(count, runtime.memory() / 8, runtime);
        runtime.stage("sorting", Some(self.row_ranges().count() as u64));
        runtime.in_order(
            self.row_ranges(),
            |row_range, (block, hand): &mut (RowBlock, Hand)| {
                self.fill(&row_range, listing, block)?;
                for (kmer, counts) in block.iter() {
                    if let Some(&pile) = pile_of.get((kmer >> shift) as usize) {
                        let packed = hand.to(pile);
                        packed.extend_from_slice(&kmer.to_le_bytes()[..kmer_bytes]);
                        counts.iter().for_each(|&count| write_varint(count, packed));
                    }
                }
                piles.deal(hand)
            },
            |_| Ok(()),
        )?;
        Ok(piles)
    }

    /// How many chosen k-mers start with each prefix.
    fn count_prefixes<W: Word>(&self, listing: Listing, shift: u32) -> Result<Vec<u64>> {
        let scheme = self.table().scheme();
        let start = || vec![0; 1 << (2 * scheme.k() - shift)];
        let histograms = self.fold("counting", start, |histogram, shard| {
            self.scan()
                .for_each_string::<W>(shard, &Scan::shard(shard.index), |entry, offsets| {
                    for offset in each_bit(offsets) {
                        let kmer = listing.spelling(entry.string.kmer(offset, scheme), scheme.k());
                        histogram[(kmer >> shift).low_u64() as usize] += 1;
                    }
                    Ok(())
                })
        })?;
        Ok((0..start().len())
            .map(|prefix| histograms.iter().map(|histogram| histogram[prefix]).sum())
            .collect())
    }
}

/// The pile of each prefix, as far as the first `limit` rows reach.
fn share_out(histogram: &[u64], rows_per_pile: u64, limit: u64) -> Vec<usize> {
    let mut piles = Vec::new();
    let mut pile = 0;
    let mut in_pile = 0;
    let mut passed = 0;
    for &rows in histogram {
        if passed >= limit {
            break;
        } else if in_pile > 0 && in_pile + rows > rows_per_pile {
            pile += 1;
            in_pile = 0;
        }
        piles.push(pile);
        in_pile += rows;
        passed += rows;
    }
    piles
}

impl Sorted {
    fn of(piles: &Piles, pile: usize, kmer_bytes: usize, width: usize) -> Result<Self> {
        let mut bytes = Vec::new();
        let mut order = Vec::new();
        piles.take(pile, |rows| bytes.extend_from_slice(rows))?;
        let mut at = 0;
        while at < bytes.len() {
            let mut kmer = [0; 16];
            kmer[..kmer_bytes].copy_from_slice(&bytes[at..at + kmer_bytes]);
            at += kmer_bytes;
            order.push((u128::from_le_bytes(kmer), at));
            for _ in 0..width {
                read_varint(&bytes, &mut at);
            }
        }
        order.sort_unstable_by_key(|&(kmer, _)| kmer);
        Ok(Self { bytes, order })
    }

    fn fill(&self, block: &mut RowBlock, rows: Range<usize>, width: usize) {
        block.width = width;
        block.truncate(0);
        for &(kmer, mut at) in &self.order[rows] {
            block.kmers.push(kmer);
            block
                .counts
                .extend((0..width).map(|_| read_varint(&self.bytes, &mut at)));
        }
    }
}

/// Seven bits to a byte, the lowest first; the top bit says that more follow.
///
/// ```text
/// 300 = 10 0101100   becomes   1_0101100 0_0000010
/// ```
#[inline]
fn write_varint(mut value: u64, bytes: &mut Vec<u8>) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

#[inline]
fn read_varint(bytes: &[u8], at: &mut usize) -> u64 {
    let mut value = 0;
    let mut shift = 0;
    loop {
        let byte = bytes[*at];
        value |= u64::from(byte & 0x7F) << shift;
        shift += 7;
        *at += 1;
        if byte < 0x80 {
            return value;
        }
    }
}
