//! Gathers the counts of one minimizer's k-mers, from reads and from other tables.
//!
//! Each distinct k-mer belongs to one *lane*: the first super-k-mer that brought it. Comparing a
//! super-k-mer with a lane matches all their k-mers at once, so an ordinary bucket needs no hash
//! table and never takes a k-mer apart.

use foldhash::HashMap;

use super::counts::Counts;
use super::distinct::{Entry, count_overflow};
use super::glue::{Glue, Lane};
use crate::error::Result;
use crate::format::shard::{Column, Run, SampleCounts, ShardWriter, Tally};
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, SuperKmer, each_bit, only};
use crate::kmer::word::Word;

/// Lanes past this many are found through a hash table, which keeps a repeat's bucket linear.
const COMPARED_LANES: usize = 48;
const NONE: u32 = u32::MAX;

/// One sample's counts, in the list of those of its lane.
struct Linked {
    counts: SampleCounts,
    lane: u32,
    next: u32,
}

pub(super) struct Bucket<W> {
    scheme: Scheme,
    lanes: Vec<Lane<W>>,
    /// The offsets of each lane whose k-mers no earlier lane has.
    owned: Vec<Offsets>,
    /// Where each lane's list begins and ends in `linked`.
    ends: Vec<(u32, u32)>,
    late_lanes: HashMap<(W, W, u32), u32>,
    linked: Vec<Linked>,
    rows: Counts<W>,
    /// The lanes that the last super-k-mer fell into.
    parts: Vec<(u32, Offsets)>,
    /// The counts of one string, and while it is read, where each sample's is.
    string_counts: Vec<SampleCounts>,
    place_of_sample: Vec<u32>,
    glue: Glue<W>,
}

impl<W: Word> Bucket<W> {
    pub(super) fn new(scheme: Scheme, samples: usize) -> Self {
        Self {
            scheme,
            lanes: Vec::new(),
            owned: Vec::new(),
            ends: Vec::new(),
            late_lanes: HashMap::default(),
            linked: Vec::new(),
            rows: Counts::new(),
            parts: Vec::new(),
            string_counts: Vec::new(),
            place_of_sample: vec![NONE; samples],
            glue: Glue::default(),
        }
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
    fn place(&mut self, piece: &SuperKmer<W>, mut offsets: Offsets) {
        self.parts.clear();
        for (index, (lane, owned)) in self
            .lanes
            .iter()
            .zip(&self.owned)
            .take(COMPARED_LANES)
            .enumerate()
        {
            let shared = lane.superkmer.shared_with(piece, self.scheme) & owned & offsets;
            if shared != 0 {
                self.parts.push((index as u32, shared));
                offsets &= !shared;
                if offsets == 0 {
                    return;
                }
            }
        }
        if self.lanes.len() >= COMPARED_LANES {
            offsets = self.place_late(piece, offsets);
        }
        if offsets != 0 {
            self.parts.push((self.lanes.len() as u32, offsets));
            self.lanes.push(Lane {
                superkmer: *piece,
                kept: 0,
            });
            self.owned.push(offsets);
            self.ends.push((NONE, NONE));
        }
    }

    /// Gives the offsets whose k-mers are new; they are entered for the lane about to be made.
    #[inline(never)]
    fn place_late(&mut self, piece: &SuperKmer<W>, offsets: Offsets) -> Offsets {
        let new_lane = self.lanes.len() as u32;
        let mut unplaced = 0;
        for offset in each_bit(offsets) {
            let kmer = piece.slice(offset, offset, self.scheme);
            let lane = *self
                .late_lanes
                .entry((kmer.left, kmer.right, offset))
                .or_insert(new_lane);
            match self.parts.last_mut() {
                _ if lane == new_lane => unplaced |= only(offset),
                Some((last, part)) if *last == lane => *part |= only(offset),
                _ => self.parts.push((lane, only(offset))),
            }
        }
        unplaced
    }

    #[inline(always)]
    fn link(&mut self, lane: u32, counts: SampleCounts) {
        let index = self.linked.len() as u32;
        let (first, last) = &mut self.ends[lane as usize];
        match self.linked.get_mut(*last as usize) {
            Some(previous) => previous.next = index,
            None => *first = index,
        }
        *last = index;
        self.linked.push(Linked {
            counts,
            lane,
            next: NONE,
        });
    }

    /// Counts all of one sample's super-k-mers, and keeps the k-mers seen `min_count` times.
    #[inline(always)]
    pub(super) fn count(
        &mut self,
        key: u32,
        sample: u32,
        entries: &mut [Entry<W::Flanks>],
        min_count: u64,
    ) {
        if entries.len() == 1 && entries[0].weight < min_count {
            return;
        }
        // With the commonest first, the true sequence is one lane and errors do not break it up.
        let commonest = (0..entries.len())
            .max_by_key(|&index| entries[index].weight)
            .unwrap_or(0);
        entries.swap(0, commonest);
        let first_linked = self.linked.len();
        for entry in entries.iter() {
            let piece = entry.label.superkmer(key, entry.flanks);
            self.place(&piece, piece.offsets());
            for part in 0..self.parts.len() {
                let (lane, offsets) = self.parts[part];
                let last = self.ends[lane as usize].1 as usize;
                if (first_linked..self.linked.len()).contains(&last) {
                    self.rows
                        .add_constant(&mut self.linked[last].counts, offsets, entry.weight);
                } else {
                    let mut counts = SampleCounts {
                        sample,
                        row: SampleCounts::ONES,
                        offsets: 0,
                    };
                    self.rows.add_constant(&mut counts, offsets, entry.weight);
                    self.link(lane, counts);
                }
            }
        }
        for Linked { counts, lane, .. } in &mut self.linked[first_linked..] {
            counts.offsets = self.rows.at_least(counts, min_count);
            self.lanes[*lane as usize].kept |= counts.offsets;
        }
    }

    /// Notes a sample's counts in one run of a stored string, for [`Self::add_string`].
    #[inline(always)]
    pub(super) fn note_column(&mut self, sample: u32, run: Run, column: Column, min_count: u64) {
        let index = &mut self.place_of_sample[sample as usize];
        if *index == NONE {
            *index = self.string_counts.len() as u32;
            self.string_counts.push(SampleCounts {
                sample,
                row: SampleCounts::ONES,
                offsets: 0,
            });
        }
        self.rows.add_column(
            &mut self.string_counts[*index as usize],
            run,
            column,
            min_count,
        );
    }

    /// Adds the k-mers of a stored string at `offsets`, with the columns noted.
    #[inline(always)]
    pub(super) fn add_string(&mut self, string: &SuperKmer<W>, offsets: Offsets) {
        let mut counted = 0;
        for counts in &self.string_counts {
            counted |= counts.offsets;
        }
        let offsets = offsets & counted;
        self.place(string, offsets);
        for index in 0..self.string_counts.len() {
            let counts = self.string_counts[index];
            self.place_of_sample[counts.sample as usize] = NONE;
            for part in 0..self.parts.len() {
                let (lane, offsets) = self.parts[part];
                if counts.offsets & offsets != 0 {
                    self.lanes[lane as usize].kept |= counts.offsets & offsets;
                    self.link(
                        lane,
                        SampleCounts {
                            offsets: counts.offsets & offsets,
                            ..counts
                        },
                    );
                }
            }
        }
        self.string_counts.clear();
    }

    /// Writes the bucket's strings, and empties it. With `as_set`, every count is 1.
    #[inline(always)]
    pub(super) fn flush(
        &mut self,
        writer: &mut ShardWriter<W>,
        tallies: &mut [Tally],
        as_set: bool,
    ) -> Result<()> {
        self.glue.join(&self.lanes, self.scheme);
        for (string, parts) in self.glue.strings() {
            let samples = &mut self.string_counts;
            if as_set {
                samples.push(SampleCounts {
                    sample: 0,
                    row: SampleCounts::ONES,
                    offsets: string.offsets(),
                });
            } else {
                for (lane, offsets) in parts {
                    let mut next = self.ends[lane].0;
                    while let Some(linked) = self.linked.get(next as usize) {
                        if linked.counts.offsets & offsets != 0 {
                            samples.push(SampleCounts {
                                offsets: linked.counts.offsets & offsets,
                                ..linked.counts
                            });
                        }
                        next = linked.next;
                    }
                }
                self.rows.join_samples(samples);
            }
            writer.push(string, samples, self.rows.cells(), tallies);
            samples.clear();
        }
        if self.lanes.len() >= COMPARED_LANES {
            // Clearing a table costs as much as its largest bucket did.
            self.late_lanes = HashMap::default();
        }
        self.lanes.clear();
        self.owned.clear();
        self.ends.clear();
        self.linked.clear();
        if self.rows.clear() && !as_set {
            Err(count_overflow())
        } else {
            Ok(())
        }
    }
}
