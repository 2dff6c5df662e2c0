//! Finds the distinct k-mers among the super-k-mers of one minimizer.
//!
//! Each distinct k-mer belongs to one *lane*: the first super-k-mer that brought it. Comparing a
//! super-k-mer with a lane matches all their k-mers at once, so an ordinary bucket needs no hash
//! table and never takes a k-mer apart.

use foldhash::HashMap;

use super::glue::Lane;
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, SuperKmer, each_bit, only};
use crate::kmer::word::Word;

/// Lanes past this many are found through a hash table, which keeps a repeat's bucket linear.
const COMPARED_LANES: usize = 48;

pub(super) struct Lanes<W> {
    scheme: Scheme,
    pub(super) all: Vec<Lane<W>>,
    /// The offsets of each compared lane whose k-mers no earlier lane has.
    owned: Vec<Offsets>,
    /// The lane of each later k-mer, by its flanks and offset.
    late: HashMap<W, u32>,
    /// The lanes that the last super-k-mer fell into.
    pub(super) parts: Vec<(u32, Offsets)>,
}

impl<W: Word> Lanes<W> {
    pub(super) fn new(scheme: Scheme) -> Self {
        Self {
            scheme,
            all: Vec::new(),
            owned: Vec::new(),
            late: HashMap::default(),
            parts: Vec::new(),
        }
    }

    #[inline(always)]
    pub(super) fn clear(&mut self) {
        if self.all.len() >= COMPARED_LANES {
            // Clearing a table costs as much as its largest bucket did.
            self.late = HashMap::default();
        }
        self.all.clear();
        self.owned.clear();
    }

    /// Sets `parts` to the lanes of these k-mers, making a lane for those that have none.
    ///
    /// ```text
    /// the piece's offsets   01111110
    /// lane 0 has these      00000110
    /// lane 1 has these      01100000
    /// left for a new lane   00011000
    /// ```
    #[inline(always)]
    pub(super) fn place(&mut self, piece: &SuperKmer<W>, mut offsets: Offsets) {
        self.parts.clear();
        for (index, (lane, owned)) in self.all.iter().zip(&self.owned).enumerate() {
            let shared = lane.superkmer.shared_with(piece, self.scheme) & owned & offsets;
            if shared != 0 {
                self.parts.push((index as u32, shared));
                offsets &= !shared;
                if offsets == 0 {
                    return;
                }
            }
        }
        if self.all.len() >= COMPARED_LANES {
            offsets = self.place_late(piece, offsets);
        } else if offsets != 0 {
            self.owned.push(offsets);
        }
        if offsets != 0 {
            self.parts.push((self.all.len() as u32, offsets));
            self.all.push(Lane {
                superkmer: *piece,
                kept: 0,
            });
        }
    }

    /// Gives the offsets whose k-mers are new; they are entered for the lane about to be made.
    #[inline(never)]
    fn place_late(&mut self, piece: &SuperKmer<W>, offsets: Offsets) -> Offsets {
        let new_lane = self.all.len() as u32;
        let mut unplaced = 0;
        for offset in each_bit(offsets) {
            let kmer = piece.slice(offset, offset, self.scheme);
            // Together the flanks fill at most three quarters of a word, from its top.
            let flanks = kmer.left | kmer.right >> (2 * (self.scheme.flank() - offset));
            let lane = *self
                .late
                .entry(flanks | W::from_u64(offset.into()))
                .or_insert(new_lane);
            match self.parts.last_mut() {
                _ if lane == new_lane => unplaced |= only(offset),
                Some((last, part)) if *last == lane => *part |= only(offset),
                _ => self.parts.push((lane, only(offset))),
            }
        }
        unplaced
    }
}
