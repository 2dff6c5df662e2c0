//! The first pass: counts the stretches, and sends each end that may be away from its junction's
//! home there.

use std::ops::Range;

use super::bitset::Bitset;
use super::homes::{Home, Lowest, Overlap};
use super::meetings::Sides;
use super::offsets::run_starts;
use super::stretches::Stretches;
use crate::database::scan::{Filter, Scan};
use crate::error::Result;
use crate::files::piles::{Hand, Piles};
use crate::format::shard::Cursor;
use crate::format::table::Table;
use crate::kmer::superkmer::{Offsets, SuperKmer, each_bit, has_offset};
use crate::kmer::word::Word;
use crate::runtime::simd::vectorized;
use crate::select::Selection;

/// An *address* is a district's number, and below it so many bits that count an end within it.
pub(super) const END_BITS: u32 = 44;
const MOST_DISTRICTS: usize = 1 << 12;

/// Runs of shards. A district is one task for a thread, and has one pile.
#[derive(Clone, Copy)]
pub(super) struct Districts {
    shards: usize,
    /// Each has 2 to this power of shards.
    bits: u32,
}

impl Districts {
    /// Eight shards' visitors fit in the cache, but a small table needs tasks for all threads.
    fn new(shards: usize, threads: usize) -> Self {
        let wanted = (shards / (16 * threads)).clamp(1, 8);
        let size = wanted.max(shards.div_ceil(MOST_DISTRICTS));
        Self {
            shards,
            bits: size.next_power_of_two().ilog2(),
        }
    }

    pub(super) fn count(self) -> usize {
        self.shards.div_ceil(1 << self.bits)
    }

    pub(super) fn shards(self, district: usize) -> Range<usize> {
        district << self.bits..self.shards.min((district + 1) << self.bits)
    }
}

/// The end of a stretch, at its junction's home.
pub(super) struct Visitor<W> {
    pub(super) home: Home<W>,
    pub(super) sides: Sides,
    pub(super) address: u64,
}

impl<W: Word> Visitor<W> {
    pub(super) const BYTES: usize = 8 + size_of::<W>();

    #[inline(always)]
    fn write(&self, bytes: &mut Vec<u8>) {
        let note = self.address << 8 | u64::from(self.home.offset << 2) | u64::from(self.sides.0);
        bytes.extend_from_slice(&note.to_le_bytes());
        bytes.extend_from_slice(&self.home.bases.to_u128().to_le_bytes()[..size_of::<W>()]);
    }

    #[inline(always)]
    pub(super) fn read(bytes: &[u8]) -> Self {
        let note: u64 = u64::from_le(bytemuck::pod_read_unaligned(&bytes[..8]));
        let mut bases = [0; 16];
        bases[..size_of::<W>()].copy_from_slice(&bytes[8..Self::BYTES]);
        Self {
            home: Home {
                bases: W::from_u128(u128::from_le_bytes(bases)),
                offset: u32::from(note as u8 >> 2),
            },
            sides: Sides(note as u8 & Sides::BOTH.0),
            address: note >> 8,
        }
    }
}

/// The shard where the junctions of this key are settled, whether or not it has a bucket.
#[inline(always)]
pub(super) fn home_shard(table: &Table, key: u32) -> usize {
    table.shard_of(key).unwrap_or(0)
}

pub(super) struct Survey {
    pub(super) districts: Districts,
    /// For each shard.
    pub(super) stretches: Vec<Stretches>,
    /// For each district.
    pub(super) visitors: Piles,
}

impl Survey {
    pub(super) fn of<W: Word>(selection: &Selection) -> Result<Self> {
        let table = selection.table();
        let runtime = selection.database().runtime();
        let districts = Districts::new(table.shard_count(), runtime.threads());
        let visitors = Piles::new(districts.count(), runtime.memory() / 8, runtime);
        runtime.stage("choosing", Some(districts.count() as u64));
        let by_thread = runtime.fold(
            districts.count(),
            || (Hand::default(), Vec::new()),
            |(hand, found), district| {
                let mut sender = Sender {
                    table,
                    districts,
                    hand,
                    address: (district as u64) << END_BITS,
                };
                for shard in districts.shards(district) {
                    found.push((shard, sender.shard::<W>(selection.scan(), shard)?));
                }
                visitors.deal(hand)
            },
        )?;
        let mut found: Vec<_> = by_thread.into_iter().flat_map(|(_, found)| found).collect();
        found.sort_unstable_by_key(|&(shard, _)| shard);
        let mut stretches: Vec<Stretches> = found.into_iter().map(|(_, found)| found).collect();
        let mut start = 0;
        for of_shard in &mut stretches {
            of_shard.start = start;
            start += of_shard.count as u64;
        }
        Ok(Self {
            districts,
            stretches,
            visitors,
        })
    }
}

/// Goes through a district.
struct Sender<'a> {
    table: &'a Table,
    districts: Districts,
    hand: &'a mut Hand,
    /// Of the next stretch's first end.
    address: u64,
}

impl Sender<'_> {
    fn shard<W: Word>(&mut self, scan: Scan, index: usize) -> Result<Stretches> {
        let shard = scan.load(&Scan::shard(index))?;
        let choose = |filter: &dyn Filter| filter.chosen(&shard, 0..u32::MAX);
        let mut by_string = scan.filter.map(choose).transpose()?.map(Vec::into_iter);
        let rows = u64::from(self.table.rows_in(index));
        let chosen = scan.filter.map(|_| Bitset::new(rows));
        let mut tied = Vec::new();
        let first_address = self.address;
        let mut cursor = Cursor::default();
        vectorized(
            #[inline(always)]
            || {
                while let Some(stored) = shard.next::<W>(&mut cursor) {
                    let mut offsets = stored.string.offsets();
                    if let (Some(by_string), Some(chosen)) = (&mut by_string, &chosen) {
                        offsets = by_string.next().unwrap_or(0);
                        chosen.insert(stored.row.into(), offsets >> stored.string.first);
                    }
                    if offsets != 0 && !self.send_outer_ends(&stored.string, offsets) {
                        tied.push(stored.row);
                        self.send_all_ends(&stored.string, offsets);
                    }
                }
            },
        );
        let count = (self.address - first_address) as usize / 2;
        Ok(Stretches {
            start: 0,
            count,
            chosen: chosen.filter(|_| count > 0),
            tied,
            cuts: Bitset::new(if count > 0 { rows } else { 0 }),
        })
    }

    /// Sends the ends whose junctions lack the string's minimizer, unless it has a tie.
    #[inline(always)]
    fn send_outer_ends<W: Word>(&mut self, string: &SuperKmer<W>, chosen: Offsets) -> bool {
        let scheme = self.table.scheme();
        let flank = scheme.flank();
        let first = string.kmer(string.first, scheme);
        let left = Overlap::after(first.reverse_complement(scheme.k()), scheme);
        let right = Overlap::after(string.kmer(string.last, scheme), scheme);
        // These are the m-mers on either side of the minimizer: for such an end, all of its junction's.
        let on_left = left.lowest(flank - string.first, scheme);
        let on_right = right.lowest(string.last, scheme);
        if flank == 0 || on_left.rivals(string.key) || on_right.rivals(string.key) {
            return false;
        }
        if has_offset(chosen, 0) {
            self.send(left, on_left, false, self.address);
        }
        self.address += 2 * u64::from(run_starts(chosen).count_ones());
        if has_offset(chosen, flank) {
            self.send(right, on_right, false, self.address - 1);
        }
        true
    }

    /// Makes a stretch of each k-mer. Palindromes and loops have ties, so they all come here.
    #[inline(never)]
    fn send_all_ends<W: Word>(&mut self, string: &SuperKmer<W>, chosen: Offsets) {
        let scheme = self.table.scheme();
        vectorized(
            #[inline(always)]
            || {
                for offset in each_bit(chosen) {
                    let kmer = string.kmer(offset, scheme);
                    let reverse = kmer.reverse_complement(scheme.k());
                    let follows_itself = kmer >> 2 == kmer & W::low_mask(scheme.k() - 1);
                    // A palindrome has one junction, so its first end leads nowhere.
                    for end in usize::from(kmer == reverse)..2 {
                        let overlap = Overlap::after([reverse, kmer][end], scheme);
                        let lowest = overlap.lowest(scheme.flank(), scheme);
                        self.send(overlap, lowest, follows_itself, self.address + end as u64);
                    }
                    self.address += 2;
                }
            },
        );
    }

    #[inline(always)]
    fn send<W: Word>(&mut self, overlap: Overlap<W>, lowest: Lowest, is_loop: bool, address: u64) {
        let scheme = self.table.scheme();
        let (home, flipped) = overlap.home(lowest, scheme);
        let side = std::hint::select_unpredictable(flipped, Sides::AFTER, Sides::BEFORE);
        let visitor = Visitor {
            home,
            sides: match is_loop || overlap.is_palindrome() {
                true => Sides::BOTH,
                false => side,
            },
            address,
        };
        let district = home_shard(self.table, home.key(scheme)) >> self.districts.bits;
        visitor.write(self.hand.to(district));
    }
}
