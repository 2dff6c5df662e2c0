//! Lists rows alphabetically in bounded memory.
//!
//! One pass counts the k-mers by their first bases, which cuts the alphabet into ranges that fit
//! in memory. A second deals the rows to those ranges in a temporary file, and then each range is
//! sorted on its own.

use super::Selection;
use super::rows::{BLOCK_CELLS, Listing, Rendered, RowBlock};
use crate::database::scan::Scan;
use crate::error::Result;
use crate::format::store::Scratch;
use crate::kmer::superkmer::each_bit;
use crate::kmer::word::{Word, with_word};

const PREFIX_BASES: u32 = 9;

/// The packed rows of one range of prefixes: on disk, and still to go there.
#[derive(Default)]
struct Pile {
    chunks: Vec<(u64, usize)>,
    pending: Vec<u8>,
}

/// A range's packed rows, and each one's k-mer and place, sorted.
#[derive(Default)]
struct Sorted {
    bytes: Vec<u8>,
    order: Vec<(u128, usize)>,
}

impl Selection {
    pub(super) fn list_sorted<S: Default + Send>(
        &self,
        listing: Listing,
        render: &(impl Fn(&RowBlock, &mut S) + Sync),
        mut drain: impl FnMut(&mut Rendered<S>) -> Result<()> + Send,
    ) -> Result<()> {
        let runtime = self.database().runtime();
        let k = self.table().scheme().k();
        let width = self.columns().len();
        let shift = 2 * k.saturating_sub(PREFIX_BASES);
        let kmer_bytes = k.div_ceil(4) as usize;
        let histogram = with_word!(k, W => self.count_prefixes::<W>(listing, shift))?;
        // Each thread may hold two ranges. Smaller ones than memory allows sort in the cache.
        let row_bytes = size_of::<(u128, usize)>() + kmer_bytes + 2 * width;
        let room = (runtime.memory() / 8 / runtime.threads() / row_bytes).max(1) as u64;
        let rows_per_pile = room.min((histogram.iter().sum::<u64>() / 1024).max(1 << 18));
        let pile_of = share_out(&histogram, rows_per_pile, listing.most_rows());
        let mut piles: Vec<Pile> = (0..pile_of.last().map_or(0, |last| last + 1))
            .map(|_| Pile::default())
            .collect();
        let chunk_bytes = (runtime.memory() / 8 / piles.len().max(1)).clamp(1 << 10, 1 << 20);
        let mut scratch = None;

        runtime.stage("sorting", Some(self.row_ranges().count() as u64));
        runtime.in_order(
            self.row_ranges(),
            |row_range, (block, packed, ends): &mut (RowBlock, Vec<u8>, Vec<(usize, usize)>)| {
                self.fill(&row_range, listing, block)?;
                packed.clear();
                ends.clear();
                for (kmer, counts) in block.iter() {
                    if let Some(&pile) = pile_of.get((kmer >> shift) as usize) {
                        packed.extend_from_slice(&kmer.to_le_bytes()[..kmer_bytes]);
                        counts.iter().for_each(|&count| write_varint(count, packed));
                        ends.push((pile, packed.len()));
                    }
                }
                Ok(())
            },
            |(_, packed, ends)| {
                let mut start = 0;
                for &(pile, end) in ends.iter() {
                    let Pile { chunks, pending } = &mut piles[pile];
                    pending.extend_from_slice(&packed[start..end]);
                    start = end;
                    if pending.len() >= chunk_bytes {
                        let scratch = match &mut scratch {
                            Some(scratch) => scratch,
                            none => none.insert(Scratch::create(runtime)?),
                        };
                        chunks.push((scratch.append_raw(pending)?, pending.len()));
                        pending.clear();
                    }
                }
                Ok(())
            },
        )?;

        runtime.stage("writing", Some(piles.len() as u64));
        let mut rendered = Rendered::<S>::default();
        runtime.in_order(
            piles.into_iter(),
            |pile, sorted: &mut Sorted| sorted.load(pile, scratch.as_ref(), kmer_bytes, width),
            |sorted| {
                for rows in sorted.order.chunks((BLOCK_CELLS / width.max(1)).max(1)) {
                    let (block, made) = &mut rendered;
                    block.width = width;
                    block.truncate(0);
                    for &(kmer, mut at) in rows {
                        block.kmers.push(kmer);
                        block
                            .counts
                            .extend((0..width).map(|_| read_varint(&sorted.bytes, &mut at)));
                    }
                    render(block, made);
                    drain(&mut rendered)?;
                }
                Ok(())
            },
        )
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
    fn load(
        &mut self,
        pile: Pile,
        scratch: Option<&Scratch>,
        kmer_bytes: usize,
        width: usize,
    ) -> Result<()> {
        self.bytes = pile.pending;
        self.bytes
            .reserve_exact(pile.chunks.iter().map(|&(_, length)| length).sum());
        for (&(offset, length), scratch) in pile.chunks.iter().zip(scratch.into_iter().cycle()) {
            let start = self.bytes.len();
            self.bytes.resize(start + length, 0);
            scratch.read_raw(offset, &mut self.bytes[start..])?;
        }
        self.order.clear();
        let mut at = 0;
        while at < self.bytes.len() {
            let mut kmer = [0; 16];
            kmer[..kmer_bytes].copy_from_slice(&self.bytes[at..at + kmer_bytes]);
            at += kmer_bytes;
            self.order.push((u128::from_le_bytes(kmer), at));
            for _ in 0..width {
                read_varint(&self.bytes, &mut at);
            }
        }
        self.order.sort_unstable_by_key(|&(kmer, _)| kmer);
        Ok(())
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
