//! Glues a bucket's k-mers into strings.
//!
//! The strings depend only on which k-mers there are, never on the order in which they came. So
//! adding a sample gives the same rows as indexing all at once.

use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, SuperKmer, each_bit, offsets_between, stretches};
use crate::kmer::word::Word;

/// A super-k-mer, and those of its k-mers that are to be written. No two lanes keep the same one.
pub(super) struct Lane<W> {
    pub(super) superkmer: SuperKmer<W>,
    pub(super) kept: Offsets,
}

/// The k-mers that a string takes from one lane, and its part before that.
struct Part {
    lane: usize,
    offsets: Offsets,
    previous: Option<usize>,
}

#[derive(Default)]
pub(super) struct Glue<W> {
    /// Each string, with its last part.
    strings: Vec<(SuperKmer<W>, usize)>,
    parts: Vec<Part>,
    kept_lanes: Vec<usize>,
    /// The flanks and lane of each k-mer at the current offset.
    level: Vec<(W, W, usize)>,
    /// For each string that reached the offset before: the flanks that the next k-mer must
    /// overlap, its last k-mer's left flank, and its index.
    open: Vec<(W, W, W, usize)>,
    next_open: Vec<(W, W, W, usize)>,
}

impl<W: Word> Glue<W> {
    #[inline(always)]
    pub(super) fn join(&mut self, lanes: &[Lane<W>], scheme: Scheme) {
        self.strings.clear();
        self.parts.clear();
        self.kept_lanes.clear();
        self.kept_lanes
            .extend((0..lanes.len()).filter(|&lane| lanes[lane].kept != 0));
        match self.kept_lanes[..] {
            [] => {}
            [lane] => {
                for (first, last) in stretches(lanes[lane].kept) {
                    self.start(lanes[lane].superkmer.slice(first, last, scheme), lane);
                }
            }
            _ => self.sweep(lanes, scheme),
        }
    }

    #[inline(always)]
    fn start(&mut self, string: SuperKmer<W>, lane: usize) -> usize {
        self.strings.push((string, self.parts.len()));
        self.parts.push(Part {
            lane,
            offsets: string.offsets(),
            previous: None,
        });
        self.strings.len() - 1
    }

    /// Goes through the offsets, and pairs the k-mers at each with the strings that they
    /// continue, both in sorted order.
    #[inline(always)]
    fn sweep(&mut self, lanes: &[Lane<W>], scheme: Scheme) {
        let kept = || self.kept_lanes.iter().map(|&lane| lanes[lane].kept);
        let all = kept().fold(0, |all, kept| all | kept);
        for offset in each_bit(all) {
            let before = scheme.flank() - offset;
            self.level.clear();
            for &lane in &self.kept_lanes {
                let Lane { superkmer, kept } = &lanes[lane];
                if kept >> offset & 1 == 1 {
                    self.level.push((
                        superkmer.left.prefix(before),
                        superkmer.right.prefix(offset),
                        lane,
                    ));
                }
            }
            if (all << 1) >> offset & 1 == 0 {
                self.open.clear();
            }
            sort_few(&mut self.level);
            sort_few(&mut self.open);
            self.next_open.clear();
            let mut candidate = 0;
            for index in 0..self.level.len() {
                let (left, right, lane) = self.level[index];
                let overlap = (left, right.prefix(offset.saturating_sub(1)));
                while self
                    .open
                    .get(candidate)
                    .is_some_and(|open| (open.0, open.1) < overlap)
                {
                    candidate += 1;
                }
                let string = match self.open.get(candidate) {
                    Some(&(open_left, open_right, _, string))
                        if (open_left, open_right) == overlap =>
                    {
                        candidate += 1;
                        self.extend(string, right, offset, lane);
                        string
                    }
                    _ => self.start(
                        SuperKmer {
                            left,
                            right,
                            first: offset,
                            last: offset,
                            ..lanes[lane].superkmer
                        },
                        lane,
                    ),
                };
                self.next_open
                    .push((left.prefix(before.saturating_sub(1)), right, left, string));
            }
            std::mem::swap(&mut self.open, &mut self.next_open);
        }
    }

    #[inline(always)]
    fn extend(&mut self, string: usize, right: W, offset: u32, lane: usize) {
        let (string, last_part) = &mut self.strings[string];
        (string.right, string.last) = (right, offset);
        let offsets = offsets_between(offset, offset);
        if self.parts[*last_part].lane == lane {
            self.parts[*last_part].offsets |= offsets;
        } else {
            self.parts.push(Part {
                lane,
                offsets,
                previous: Some(*last_part),
            });
            *last_part = self.parts.len() - 1;
        }
    }

    /// Each string, with the lanes and offsets that it is made of.
    #[inline(always)]
    pub(super) fn strings(
        &self,
    ) -> impl Iterator<Item = (SuperKmer<W>, impl Iterator<Item = (usize, Offsets)>)> {
        self.strings.iter().map(|&(string, last_part)| {
            let parts = std::iter::successors(Some(&self.parts[last_part]), |part| {
                part.previous.map(|previous| &self.parts[previous])
            });
            (string, parts.map(|part| (part.lane, part.offsets)))
        })
    }
}

/// Sorts, without a call for the one or two items that there nearly always are.
#[inline(always)]
fn sort_few<T: Ord>(items: &mut [T]) {
    match items {
        [] | [_] => {}
        [a, b] if *a <= *b => {}
        [a, b] => std::mem::swap(a, b),
        _ => items.sort_unstable(),
    }
}
