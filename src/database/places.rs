//! Where in a query each sample's k-mers lie, and which k-mers they are.

use std::ops::Range;

use super::Columns;
use super::probe::Hit;
use crate::kmer::superkmer::Offsets;
use crate::kmer::word::Word;

/// Found windows belong to one stretch unless more bases than this lie between them.
const LONGEST_GAP: u64 = 200;

/// A window of the query that is a k-mer.
#[derive(Debug, Clone, Copy, Default)]
struct Window {
    position: u64,
    /// How many k-mers come before it.
    rank: u64,
}

impl Window {
    fn after(self, other: Self) -> Self {
        Self {
            position: self.position + other.position,
            rank: self.rank + other.rank,
        }
    }
}

/// One sample's stretches, as their whole extent less the long gaps in it.
///
/// ```text
/// query       ....................................
/// found          ### ##  ####             ####
/// stretches      ============             ====
///                first       <- long gap ->  last
/// ```
#[derive(Debug, Clone, Copy)]
struct Stretches {
    first: Window,
    last: Window,
    bases_in_gaps: u64,
    kmers_in_gaps: u64,
}

impl Stretches {
    /// Takes in stretches that lie further on.
    #[inline]
    fn append(&mut self, next: Self, k: u64) {
        let gap = next.first.position.saturating_sub(self.last.position + k);
        if gap > LONGEST_GAP {
            self.bases_in_gaps += gap;
            self.kmers_in_gaps += next.first.rank - self.last.rank - 1;
        }
        self.bases_in_gaps += next.bases_in_gaps;
        self.kmers_in_gaps += next.kmers_in_gaps;
        self.last = next.last;
    }
}

/// What one sample's stretches cover of a query. All is zero if it has no k-mer of it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Coverage {
    /// The first and the last base, counted from 1.
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) bases: u64,
    /// The k-mers in the stretches, found or not.
    pub(crate) kmers: u64,
}

/// Some k-mers that the same samples have. A table holds each k-mer once, at one offset of one
/// string, so two segments share k-mers only where both `string` and `offsets` agree.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Segment {
    pub(crate) string: u64,
    pub(crate) offsets: Offsets,
}

/// A segment of the super-k-mer at hand, which waits to be put in the query's order.
#[derive(Debug, Clone, Copy)]
struct Unsorted {
    first: usize,
    last: usize,
    segment: Segment,
    /// Its hit, and its set of samples in that hit's shard.
    hit: usize,
    set: u32,
}

/// The places of the k-mers found in one query.
#[derive(Debug, Default)]
pub(crate) struct Places {
    k: u64,
    /// Where the query lies in the text whose positions are recorded.
    extent: Range<u64>,
    stretches: Vec<Option<Stretches>>,
    /// The columns with stretches.
    touched: Vec<usize>,
    keeps_segments: bool,
    segments: Vec<Segment>,
    /// For each column, which of `segments` it has.
    held: Vec<Vec<usize>>,
    unsorted: Vec<Unsorted>,
}

impl Places {
    /// Stretches take the same memory however long the query; segments grow with what is found.
    pub(crate) fn new(k: usize, keeps_segments: bool) -> Self {
        Self {
            k: k as u64,
            keeps_segments,
            ..Self::default()
        }
    }

    /// Starts another query.
    pub(super) fn reset(&mut self, columns: usize) {
        for column in self.touched.drain(..) {
            self.stretches[column] = None;
            self.held[column].clear();
        }
        self.stretches.resize(columns, None);
        self.held.resize_with(columns, Vec::new);
        self.segments.clear();
        self.extent = 0..0;
    }

    /// Says where in its batch's text the query lies.
    pub(super) fn locate(&mut self, range: Range<usize>) {
        self.extent = range.start as u64..range.end as u64;
    }

    /// Adds the hits of one super-k-mer, which has `kmers_before` it.
    #[inline(never)]
    pub(super) fn add_hits<W: Word>(
        &mut self,
        hits: &[Hit<W>],
        kmers_before: u64,
        columns: &Columns,
    ) {
        let mut unsorted = std::mem::take(&mut self.unsorted);
        for (index, hit) in hits.iter().enumerate() {
            // A minimizer's key names a bucket, and a row names a string in that.
            let string = u64::from(hit.stored.string.key) << 32 | u64::from(hit.stored.row);
            for run in hit.shard.runs(&hit.stored) {
                let offsets = hit.offsets & run.offsets();
                if offsets == 0 {
                    continue;
                }
                let of_lowest = hit.query.position(offsets.trailing_zeros());
                let of_highest = hit.query.position(offsets.ilog2());
                unsorted.push(Unsorted {
                    first: of_lowest.min(of_highest),
                    last: of_lowest.max(of_highest),
                    segment: Segment { string, offsets },
                    hit: index,
                    set: run.set,
                });
            }
        }
        unsorted.sort_unstable_by_key(|found| found.first);
        for found in unsorted.drain(..) {
            let hit = &hits[found.hit];
            let window = |position: usize| Window {
                position: position as u64,
                rank: kmers_before + (position - hit.query.start) as u64,
            };
            self.begin_segment(found.segment);
            hit.shard.for_each_sample(found.set, |sample| {
                if let Some(column) = columns.column_of(sample) {
                    self.add_to(column, window(found.first), window(found.last));
                }
            });
        }
        self.unsorted = unsorted;
    }

    /// Adds one canonical k-mer that a countgraph has.
    pub(super) fn add_estimate(&mut self, kmer: u64, position: usize, kmers_before: u64) {
        let window = Window {
            position: position as u64,
            rank: kmers_before,
        };
        self.begin_segment(Segment {
            string: kmer,
            offsets: 1,
        });
        self.add_to(0, window, window);
    }

    #[inline]
    fn begin_segment(&mut self, segment: Segment) {
        if self.keeps_segments {
            self.segments.push(segment);
        }
    }

    /// Gives the latest segment to a column.
    #[inline]
    fn add_to(&mut self, column: usize, first: Window, last: Window) {
        self.append(
            column,
            Stretches {
                first,
                last,
                bases_in_gaps: 0,
                kmers_in_gaps: 0,
            },
        );
        if self.keeps_segments {
            self.held[column].push(self.segments.len() - 1);
        }
    }

    #[inline]
    fn append(&mut self, column: usize, next: Stretches) {
        match &mut self.stretches[column] {
            Some(stretches) => stretches.append(next, self.k),
            none => {
                *none = Some(next);
                self.touched.push(column);
            }
        }
    }

    /// Adds the next piece of a long query, which is alone in its batch and repeats `overlap` bases.
    pub(super) fn absorb(&mut self, piece: &Self, overlap: usize, kmers_before: u64) {
        let shift = Window {
            position: self.extent.end - overlap as u64,
            rank: kmers_before,
        };
        self.extent.end = shift.position + piece.extent.end;
        let segments_before = self.segments.len();
        self.segments.extend_from_slice(&piece.segments);
        for &column in &piece.touched {
            if let Some(mut stretches) = piece.stretches[column] {
                stretches.first = stretches.first.after(shift);
                stretches.last = stretches.last.after(shift);
                self.append(column, stretches);
            }
            let held = piece.held[column].iter();
            self.held[column].extend(held.map(|index| segments_before + index));
        }
    }

    /// How many bases the query has.
    pub(crate) fn length(&self) -> u64 {
        self.extent.end - self.extent.start
    }

    pub(crate) fn coverage(&self, column: usize) -> Coverage {
        let Some(Stretches {
            first,
            last,
            bases_in_gaps,
            kmers_in_gaps,
        }) = self.stretches[column]
        else {
            return Coverage::default();
        };
        Coverage {
            start: first.position - self.extent.start + 1,
            end: last.position - self.extent.start + self.k,
            bases: last.position + self.k - first.position - bases_in_gaps,
            kmers: last.rank + 1 - first.rank - kmers_in_gaps,
        }
    }

    pub(crate) fn segments(&self) -> &[Segment] {
        &self.segments
    }

    /// Which of [`Self::segments`] a column has.
    pub(crate) fn held_by(&self, column: usize) -> &[usize] {
        &self.held[column]
    }
}
