//! Gathers the counts of one minimizer's k-mers, from reads and from other tables.
//!
//! Each lane has two lists: of single samples with their counts, and of blocks of samples that
//! have some of its k-mers once. What a sample has in both is added up when a string is written.

use super::counts::Counts;
use super::distinct::{Entry, count_overflow};
use super::glue::Glue;
use super::lanes::Lanes;
use super::presence::Presence;
use crate::error::Result;
use crate::format::shard::{Column, Holders, Members, Run, SampleCounts, ShardWriter};
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, SuperKmer};
use crate::kmer::word::Word;

const NONE: u32 = u32::MAX;

/// One sample's counts, in the list of those of its lane.
struct Linked {
    counts: SampleCounts,
    lane: u32,
    next: u32,
}

/// Samples that have the k-mers at `offsets` once, in the list of those of their lane.
struct LinkedBlock {
    members: Members,
    offsets: Offsets,
    previous: u32,
}

/// Where a lane's lists begin and end.
#[derive(Clone, Copy)]
struct Ends {
    first: u32,
    last: u32,
    last_block: u32,
}

pub(super) struct Bucket<W> {
    scheme: Scheme,
    lanes: Lanes<W>,
    ends: Vec<Ends>,
    linked: Vec<Linked>,
    linked_blocks: Vec<LinkedBlock>,
    rows: Counts<W>,
    /// The counts of one string, and while it is read, where each sample's is.
    string_counts: Vec<SampleCounts>,
    place_of_sample: Vec<u32>,
    /// The blocks of the string that is read, and of the one that is written.
    string_blocks: Vec<(Members, Offsets)>,
    presence: Presence<W>,
    glue: Glue<W>,
}

impl<W: Word> Bucket<W> {
    pub(super) fn new(scheme: Scheme, samples: usize) -> Self {
        Self {
            scheme,
            lanes: Lanes::new(scheme),
            ends: Vec::new(),
            linked: Vec::new(),
            linked_blocks: Vec::new(),
            rows: Counts::new(),
            string_counts: Vec::new(),
            place_of_sample: vec![NONE; samples],
            string_blocks: Vec::new(),
            presence: Presence::new(samples),
            glue: Glue::default(),
        }
    }

    #[inline(always)]
    fn place(&mut self, piece: &SuperKmer<W>, offsets: Offsets) {
        self.lanes.place(piece, offsets);
        if self.ends.len() < self.lanes.all.len() {
            self.ends.push(Ends {
                first: NONE,
                last: NONE,
                last_block: NONE,
            });
        }
    }

    #[inline(always)]
    fn link(&mut self, lane: u32, counts: SampleCounts) {
        let index = self.linked.len() as u32;
        let Ends { first, last, .. } = &mut self.ends[lane as usize];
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

    /// Gives `members` the k-mers at `offsets` of the super-k-mer that was placed last.
    #[inline(always)]
    fn link_block(&mut self, members: Members, offsets: Offsets) {
        for &(lane, in_lane) in &self.lanes.parts {
            let offsets = offsets & in_lane;
            if offsets != 0 {
                let index = self.linked_blocks.len() as u32;
                let last = &mut self.ends[lane as usize].last_block;
                self.lanes.all[lane as usize].kept |= offsets;
                self.linked_blocks.push(LinkedBlock {
                    members,
                    offsets,
                    previous: std::mem::replace(last, index),
                });
            }
        }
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
        commonest_first(entries, |weight| weight);
        let first_linked = self.linked.len();
        for entry in entries.iter() {
            let piece = entry.label.superkmer(key, entry.flanks);
            self.place(&piece, piece.offsets());
            for part in 0..self.lanes.parts.len() {
                let (lane, offsets) = self.lanes.parts[part];
                let last = self.ends[lane as usize].last as usize;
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
            self.lanes.all[*lane as usize].kept |= counts.offsets;
        }
    }

    /// Counts the shared entries of the 64 samples from `first_sample` on.
    #[inline(always)]
    pub(super) fn count_shared(
        &mut self,
        key: u32,
        first_sample: u32,
        entries: &mut [Entry<W::Flanks>],
    ) {
        if self.ends.is_empty() {
            commonest_first(entries, |members| members.count_ones().into());
        }
        for entry in entries.iter() {
            let piece = entry.label.superkmer(key, entry.flanks);
            self.place(&piece, piece.offsets());
            for members in Members::from_sample(first_sample, entry.weight) {
                self.link_block(members, piece.offsets());
            }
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

    /// Likewise notes the samples `first` + i, for each bit i, whose counts in the run are all 1.
    #[inline(always)]
    pub(super) fn note_ones(&mut self, first: u32, bits: u64, run: Run) {
        for members in Members::from_sample(first, bits) {
            match self.string_blocks.last_mut() {
                Some((last, offsets))
                    if (last.block, *offsets) == (members.block, run.offsets()) =>
                {
                    last.bits |= members.bits;
                }
                _ => self.string_blocks.push((members, run.offsets())),
            }
        }
    }

    /// Adds the k-mers of a stored string at `offsets`, with the samples noted.
    #[inline(always)]
    pub(super) fn add_string(&mut self, string: &SuperKmer<W>, offsets: Offsets) {
        let mut counted = 0;
        for counts in &self.string_counts {
            counted |= counts.offsets;
        }
        for (_, offsets) in &self.string_blocks {
            counted |= offsets;
        }
        self.place(string, offsets & counted);
        for index in 0..self.string_counts.len() {
            let counts = self.string_counts[index];
            self.place_of_sample[counts.sample as usize] = NONE;
            for part in 0..self.lanes.parts.len() {
                let (lane, offsets) = self.lanes.parts[part];
                let offsets = counts.offsets & offsets;
                if offsets != 0 {
                    self.lanes.all[lane as usize].kept |= offsets;
                    self.link(lane, SampleCounts { offsets, ..counts });
                }
            }
        }
        self.string_counts.clear();
        while let Some((members, offsets)) = self.string_blocks.pop() {
            self.link_block(members, offsets);
        }
    }

    /// Writes the bucket's strings, and empties it. With `as_set`, every count is 1.
    #[inline(always)]
    pub(super) fn flush(&mut self, writer: &mut ShardWriter<W>, as_set: bool) -> Result<()> {
        self.glue.join(&self.lanes.all, self.scheme);
        for (string, parts) in self.glue.strings() {
            let samples = &mut self.string_counts;
            if as_set {
                samples.push(SampleCounts {
                    sample: 0,
                    row: SampleCounts::ONES,
                    offsets: string.offsets(),
                });
            } else {
                for (lane, in_part) in parts {
                    let mut next = self.ends[lane].first;
                    while let Some(Linked { counts, .. }) = self.linked.get(next as usize) {
                        let offsets = counts.offsets & in_part;
                        if offsets != 0 {
                            samples.push(SampleCounts { offsets, ..*counts });
                        }
                        next = self.linked[next as usize].next;
                    }
                    let mut next = self.ends[lane].last_block;
                    while let Some(linked) = self.linked_blocks.get(next as usize) {
                        let offsets = linked.offsets & in_part;
                        if offsets != 0 {
                            self.presence.add(linked.members, offsets, samples);
                        }
                        next = linked.previous;
                    }
                }
                self.rows.join_samples(samples);
                if !self.presence.blocks().is_empty() {
                    self.presence.unite(samples, &mut self.rows);
                }
            }
            let holders = Holders {
                by_sample: samples,
                counts: self.rows.cells(),
                blocks: self.presence.blocks(),
                members: self.presence.cells(),
            };
            writer.push(string, &holders);
            samples.clear();
            self.presence.clear();
        }
        self.lanes.clear();
        self.ends.clear();
        self.linked.clear();
        self.linked_blocks.clear();
        if self.rows.clear() && !as_set {
            Err(count_overflow())
        } else {
            Ok(())
        }
    }
}

/// With the commonest first, the true sequence is one lane, and errors do not break it up.
#[inline(always)]
fn commonest_first<F>(entries: &mut [Entry<F>], frequency: impl Fn(u64) -> u64) {
    let commonest = (0..entries.len())
        .max_by_key(|&index| frequency(entries[index].weight))
        .unwrap_or(0);
    entries.swap(0, commonest);
}
