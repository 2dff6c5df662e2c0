//! Glues a bucket's k-mers into strings.
//!
//! The strings depend only on which k-mers there are, never on the order in which they came. So
//! adding a sample gives the same rows as indexing all at once.

use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{
    Offsets, SuperKmer, consecutive_runs, each_bit, followed_by, has_offset, offsets_between, only,
};
use crate::kmer::word::Word;

/// Comparing each two of more lanes would take longer than a sweep.
const MOST_COMPARED: usize = 32;

/// A super-k-mer, and those of its k-mers that are to be written. No two lanes keep the same one.
pub(super) struct Lane<W> {
    pub(super) superkmer: SuperKmer<W>,
    pub(super) kept: Offsets,
}

impl<W: Word> Lane<W> {
    /// The offsets at which a kept k-mer of either lane is continued by one of the other.
    ///
    /// The k-mers at offsets `i` and `i + 1` overlap in `i` bases right of the minimizer and
    /// `flank - i - 1` left of it, so the lanes must be alike that far.
    ///
    /// ```text
    /// this lane, offset 1     GTC MINIMIZER A
    /// the other, offset 2      TC MINIMIZER AC
    /// ```
    #[inline(always)]
    fn junctions_with(&self, other: &Self, scheme: Scheme) -> Offsets {
        let left = self.superkmer.left.common_prefix(other.superkmer.left);
        let right = self.superkmer.right.common_prefix(other.superkmer.right);
        let alike = offsets_between(scheme.flank().saturating_sub(left + 1), right.min(63));
        alike & (followed_by(self.kept, other.kept) | followed_by(other.kept, self.kept))
    }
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
            [lane] => self.take_whole(lanes, lane, scheme),
            _ if self.are_apart(lanes, scheme) => {
                for index in 0..self.kept_lanes.len() {
                    self.take_whole(lanes, self.kept_lanes[index], scheme);
                }
                // The order in which a sweep would have begun them.
                self.strings.sort_unstable_by_key(|(string, _)| {
                    (string.first, string.left, string.right.prefix(string.first))
                });
            }
            _ => self.sweep(lanes, scheme),
        }
    }

    /// Makes a string of each run of a lane's k-mers.
    #[inline(always)]
    fn take_whole(&mut self, lanes: &[Lane<W>], lane: usize, scheme: Scheme) {
        for (first, last) in consecutive_runs(lanes[lane].kept) {
            self.start(lanes[lane].superkmer.slice(first, last, scheme), lane);
        }
    }

    /// Whether the lanes are few, and no k-mer of one continues a k-mer of another. So it is
    /// where unrelated sequences share a minimizer, as most do in a large genome.
    #[inline(always)]
    fn are_apart(&self, lanes: &[Lane<W>], scheme: Scheme) -> bool {
        if self.kept_lanes.len() > MOST_COMPARED {
            return false;
        }
        for (index, &lane) in self.kept_lanes.iter().enumerate() {
            let mut touching = 0;
            for &other in &self.kept_lanes[..index] {
                touching |= lanes[lane].junctions_with(&lanes[other], scheme);
            }
            if touching != 0 {
                return false;
            }
        }
        true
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
        let mut all = 0;
        for &lane in &self.kept_lanes {
            all |= lanes[lane].kept;
        }
        let after_kept = all << 1;
        for offset in each_bit(all) {
            let before = scheme.flank() - offset;
            self.level.clear();
            for &lane in &self.kept_lanes {
                let Lane { superkmer, kept } = &lanes[lane];
                if has_offset(*kept, offset) {
                    self.level.push((
                        superkmer.left.prefix(before),
                        superkmer.right.prefix(offset),
                        lane,
                    ));
                }
            }
            if !has_offset(after_kept, offset) {
                // No string reaches across a gap.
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
        string.right = right;
        string.last = offset;
        let offsets = only(offset);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortcuts_give_the_strings_of_a_sweep() {
        let scheme = Scheme::new(21);
        let mut rng = fastrand::Rng::with_seed(1);
        let mut shortcuts = 0;
        for _ in 0..20_000 {
            let mut lanes: Vec<Lane<u64>> = Vec::new();
            for _ in 0..rng.usize(1..6) {
                let left = rng.u64(..) & rng.u64(..);
                let right = rng.u64(..) & rng.u64(..);
                let first = rng.u32(..=4);
                let last = rng.u32(4..=scheme.flank());
                let superkmer = SuperKmer {
                    key: 0,
                    left,
                    right,
                    first,
                    last,
                }
                .slice(first, last, scheme);
                let kept = lanes.iter().fold(
                    superkmer.offsets() & (rng.u64(..) | rng.u64(..)),
                    |kept, lane| kept & !lane.superkmer.shared_with(&superkmer, scheme),
                );
                lanes.push(Lane { superkmer, kept });
            }
            let mut glue = Glue::default();
            glue.join(&lanes, scheme);
            shortcuts += usize::from(glue.kept_lanes.len() > 1 && glue.are_apart(&lanes, scheme));
            let joined: Vec<_> = glue.strings.drain(..).map(|(string, _)| string).collect();
            glue.sweep(&lanes, scheme);
            assert!(glue.strings().map(|(string, _)| string).eq(joined));
        }
        assert!((2000..18_000).contains(&shortcuts), "{shortcuts}");
    }
}
