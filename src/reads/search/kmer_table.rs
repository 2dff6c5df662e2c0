//! Distinct k-mers in the order given, and a hash table that finds each by either strand.

use std::hash::BuildHasher;

use super::parts::{Part, TOGETHER, fill_in_parts, part_length};
use crate::error::Result;
use crate::kmer::hash::folded_multiply;
use crate::kmer::word::Word;
use crate::runtime::simd::prefetch;
use crate::runtime::{Pages, Runtime};

/// How a k-mer finds its slots, and what one holds. An empty slot is 0.
///
/// ```text
/// hash:  | first slot | unused | tag | unused |
/// slot:                        | tag | number + 1 |
/// ```
#[derive(Clone, Copy)]
struct Layout {
    k: u32,
    /// Random, so that no list can be made to crowd one part.
    seed: u64,
    shift: u32,
    number_mask: u32,
    /// The slots that follow one another go round within their part.
    part_mask: usize,
}

impl Layout {
    #[inline(always)]
    fn hash(self, kmer: u64) -> u64 {
        let mixed = folded_multiply(kmer.canonical(self.k) ^ self.seed, 0xA076_1D64_78BD_642F);
        folded_multiply(mixed, 0xE703_7ED1_A0B4_28DB)
    }

    #[inline(always)]
    fn home(self, hash: u64) -> usize {
        (hash >> self.shift) as usize
    }

    #[inline(always)]
    fn next(self, slot: usize) -> usize {
        slot & !self.part_mask | (slot + 1) & self.part_mask
    }

    /// The number in a full `slot`, if it has the tag of `hash`.
    #[inline(always)]
    fn number(self, slot: u32, hash: u64) -> Option<u32> {
        ((slot ^ hash as u32) <= self.number_mask).then(|| (slot & self.number_mask) - 1)
    }

    /// Enters those of `kmers` that belong to `part`, and gives the numbers of the repeats among them.
    fn fill(self, part: Part<u32>, kmers: &[u64]) -> Vec<u32> {
        let mut repeats = Vec::new();
        let mut own = Vec::new();
        for (few, first) in kmers.chunks(TOGETHER).zip((0..).step_by(TOGETHER)) {
            own.clear();
            let numbered = few.iter().enumerate();
            own.extend(numbered.map(|(index, &kmer)| (self.hash(kmer), first + index as u32)));
            part.keep_own(&mut own, |(hash, _)| self.home(hash));
            for &(hash, number) in &own {
                let is_same = |other: u32| kmers[other as usize] == kmers[number as usize];
                let mut at = self.home(hash) - part.start;
                while part.cells[at] != 0 && !self.number(part.cells[at], hash).is_some_and(is_same)
                {
                    at = self.next(at);
                }
                match part.cells[at] {
                    0 => part.cells[at] = hash as u32 & !self.number_mask | (number + 1),
                    _ => repeats.push(number),
                }
            }
        }
        repeats
    }
}

pub(super) struct KmerTable {
    pub(super) kmers: Pages<u64>,
    slots: Pages<u32>,
    layout: Layout,
}

impl KmerTable {
    /// Keeps the first of equal `kmers`, of which there are at most 2^30.
    pub(super) fn new(kmers: Vec<u64>, k: u32, runtime: &Runtime) -> Result<Self> {
        let copy = Pages::copy_of(&kmers)?;
        drop(kmers);
        let mut slots = Pages::zeroed((3 * copy.len() / 2 + 2).next_power_of_two())?;
        let layout = Layout {
            k,
            seed: foldhash::fast::RandomState::default().hash_one(k),
            shift: 64 - slots.len().ilog2(),
            number_mask: (copy.len() as u32 + 1).next_power_of_two() - 1,
            part_mask: part_length(&slots, runtime) - 1,
        };
        let repeats = fill_in_parts(&mut slots, runtime, |part| layout.fill(part, &copy))?;
        if repeats.iter().all(Vec::is_empty) {
            return Ok(Self {
                kmers: copy,
                slots,
                layout,
            });
        }
        drop(slots);
        Self::new(without(copy, repeats), k, runtime)
    }

    #[inline]
    pub(super) fn k(&self) -> u32 {
        self.layout.k
    }

    /// Lists in `matches`, for each of `windows` in turn, its index with the number of any k-mer
    /// that may be it on either strand. Those k-mers are on their way into the cache.
    #[inline(always)]
    pub(super) fn find_alike(&self, windows: &[(usize, u64)], matches: &mut Vec<(u32, u32)>) {
        let (slots, layout) = (&self.slots[..], self.layout);
        matches.clear();
        let mut hashes = [0; TOGETHER];
        for (windows, first) in windows.chunks(TOGETHER).zip((0..).step_by(TOGETHER)) {
            let hashes = &mut hashes[..windows.len()];
            for (hash, &(_, window)) in hashes.iter_mut().zip(windows) {
                *hash = layout.hash(window);
            }
            for &hash in hashes.iter() {
                prefetch(slots, layout.home(hash));
            }
            for (&hash, index) in hashes.iter().zip(first..) {
                let mut at = layout.home(hash);
                while slots[at] != 0 {
                    if let Some(number) = layout.number(slots[at], hash) {
                        matches.push((index, number));
                    }
                    at = layout.next(at);
                }
            }
        }
        for &(_, number) in matches.iter() {
            prefetch(&self.kmers, number as usize);
        }
    }
}

fn without(kmers: Pages<u64>, repeats: Vec<Vec<u32>>) -> Vec<u64> {
    let mut is_repeat = vec![false; kmers.len()];
    for number in repeats.into_iter().flatten() {
        is_repeat[number as usize] = true;
    }
    let kept = kmers
        .iter()
        .zip(is_repeat)
        .filter(|&(_, is_repeat)| !is_repeat);
    kept.map(|(&kmer, _)| kmer).collect()
}
