//! Gives each short read an *anchor*: the 20 bases around its 16-mer of least hash. Reads that
//! overlap mostly share it, so sorting by it brings them together and says how they line up.

use std::ops::Range;

use crate::files::sorter::Keyed;
use crate::format::records::block::LONGEST_READ;
use crate::format::records::packing::pack;
use crate::kmer::alphabet::code;
use crate::runtime::simd::vectorized;

/// The bases that are hashed, which fill a vector's lane.
const CORE: usize = 16;
/// The bases on either side, which tell apart places of a large genome that share a core.
const FLANK: usize = 2;
const ANCHOR: usize = CORE + 2 * FLANK;
/// The low bits of a rank, which hold a position.
const POSITION: u32 = LONGEST_READ as u32 - 1;

/// A read as it is sorted, under the key of its anchor's canonical spelling.
pub(super) struct Anchored<'a> {
    pub(super) record: u64,
    pub(super) length: usize,
    /// Whether the read has the anchor's other strand.
    pub(super) is_flipped: bool,
    /// How many bases come before the anchor, on the anchor's strand.
    pub(super) before: usize,
    pub(super) packed: &'a [u8],
}

impl<'a> Anchored<'a> {
    pub(super) fn parse(bytes: &'a [u8]) -> Self {
        let (&[record @ .., a, b, c, d], packed) = bytes
            .split_first_chunk::<12>()
            .expect("it was written with its header");
        let place = u16::from_le_bytes([c, d]);
        Self {
            record: u64::from_le_bytes(record),
            length: u16::from_le_bytes([a, b]).into(),
            is_flipped: place % 2 == 1,
            before: (place / 2).into(),
            packed,
        }
    }
}

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Anchorer {
    /// Four bases from each position, on each strand.
    forward: Vec<u8>,
    reverse: Vec<u8>,
    /// The hash of the core at each position.
    ranks: Vec<u32>,
}

impl Anchorer {
    /// Adds to `out` the `reads` of `letters`, which are numbered from `first_record`.
    pub(super) fn add(
        &mut self,
        letters: &[u8],
        reads: impl Iterator<Item = Range<usize>>,
        first_record: u64,
        out: &mut Keyed,
    ) {
        self.rank(letters);
        for (record, read) in (first_record..).zip(reads) {
            let (key, before, is_flipped) = self.anchor(read.clone());
            out.push_with(key, |bytes| {
                bytes.extend(record.to_le_bytes());
                bytes.extend((read.len() as u16).to_le_bytes());
                bytes.extend((2 * before as u16 + u16::from(is_flipped)).to_le_bytes());
                pack(&letters[read], bytes);
            });
        }
    }

    fn rank(&mut self, letters: &[u8]) {
        let Some(last) = letters.len().checked_sub(CORE) else {
            return;
        };
        let cores = last + 1;
        let quartets = letters.len() - 3;
        self.forward.resize(quartets, 0);
        self.reverse.resize(quartets, 0);
        self.ranks.resize(cores, 0);
        vectorized(
            #[inline(always)]
            || {
                let forward = &mut self.forward[..quartets];
                let reverse = &mut self.reverse[..quartets];
                let [a, b, c, d] = shifted(letters, 1, quartets);
                for i in 0..quartets {
                    let codes = [code(a[i]), code(b[i]), code(c[i]), code(d[i])];
                    forward[i] = codes[0] << 6 | codes[1] << 4 | codes[2] << 2 | codes[3];
                    reverse[i] = !(codes[3] << 6 | codes[2] << 4 | codes[1] << 2 | codes[0]);
                }
                let ranks = &mut self.ranks[..cores];
                let [a, b, c, d] = shifted(forward, 4, cores);
                let [e, f, g, h] = shifted(reverse, 4, cores);
                for i in 0..cores {
                    let forward = join([a[i], b[i], c[i], d[i]]);
                    let reverse = join([h[i], g[i], f[i], e[i]]);
                    // The exclusive or keeps a run of one base from being least.
                    let hash = (forward.min(reverse) ^ 0x68E3_1DA4).wrapping_mul(0xB529_7A4D);
                    ranks[i] = hash & !POSITION;
                }
            },
        );
    }

    /// A read's key, the bases before its anchor, and whether it has the other strand.
    fn anchor(&self, read: Range<usize>) -> (u64, usize, bool) {
        let Some(last) = read.len().checked_sub(ANCHOR) else {
            return (0, 0, false);
        };
        let ranks = &self.ranks[read.start + FLANK..][..=last];
        let least = vectorized(
            #[inline(always)]
            || {
                let mut least = u32::MAX;
                for (position, &rank) in ranks.iter().enumerate() {
                    least = least.min(rank | position as u32);
                }
                least
            },
        );
        let position = (least & POSITION) as usize;
        let starts = (0..ANCHOR / 4).map(|quartet| read.start + position + 4 * quartet);
        let append = |key: u64, quartet: u8| key << 8 | u64::from(quartet);
        let forward = starts.clone().map(|at| self.forward[at]).fold(0, append);
        let reverse = starts.rev().map(|at| self.reverse[at]).fold(0, append);
        if reverse < forward {
            (reverse, last - position, true)
        } else {
            (forward, position, false)
        }
    }
}

/// Four slices of `length` bytes, each `step` further on.
#[inline(always)]
fn shifted(bytes: &[u8], step: usize, length: usize) -> [&[u8]; 4] {
    [
        &bytes[..length],
        &bytes[step..][..length],
        &bytes[2 * step..][..length],
        &bytes[3 * step..][..length],
    ]
}

#[inline(always)]
fn join([a, b, c, d]: [u8; 4]) -> u32 {
    u32::from(a) << 24 | u32::from(b) << 16 | u32::from(c) << 8 | u32::from(d)
}
