//! The last pass: spells unitigs by following the chains.
//!
//! A walk starts at each piece that ends a unitig, and the unitig is given with the earlier of its
//! two. What no walk has entered is cycles.

use std::ops::Range;

use super::bitset::Bitset;
use super::chains::Chains;
use super::stretches::{Stretch, Stretches};
use super::totals::Totals;
use crate::database::scan::Scan;
use crate::error::Result;
use crate::kmer::superkmer::{each_bit, only};
use crate::kmer::unitig::make_canonical;
use crate::kmer::word::Word;
use crate::runtime::simd::vectorized;
use crate::select::Selection;

/// So many walks go side by side, so that none waits alone for memory.
const LANES: usize = 32;
/// The rounds of steps between two looks at whether the work is cancelled.
const ROUNDS: usize = 1 << 12;

/// The piece at which a walk starts.
#[derive(Clone, Copy)]
struct Start<W> {
    /// Its first and last k-mers, on the walk's strand.
    first: W,
    last: W,
    kmers: u32,
    total: u128,
    /// The end by which the walk leaves, unless the piece is a whole unitig.
    exit: Option<u64>,
}

#[derive(Default)]
struct Walk {
    /// The index of its start, and the end by which it left that.
    start: usize,
    exit: u64,
    /// The end that it enters next.
    next: u64,
    sequence: Vec<u8>,
    total: u128,
}

/// Canonical unitigs, as their walks end.
#[derive(Default)]
pub(super) struct Spelled {
    text: Vec<u8>,
    /// For each start that gave one: where it lies in the text, and its total.
    by_start: Vec<Option<(Range<usize>, u128)>>,
}

impl Spelled {
    pub(super) fn iter(&self) -> impl Iterator<Item = (&[u8], u128)> {
        let given = self.by_start.iter().flatten();
        given.map(|(range, total)| (&self.text[range.clone()], *total))
    }

    fn give(&mut self, walk: &mut Walk, is_cycle: bool, k: u32) {
        make_canonical(&mut walk.sequence, is_cycle, k);
        let start = self.text.len();
        self.text.extend_from_slice(&walk.sequence);
        if self.by_start.len() <= walk.start {
            self.by_start.resize(walk.start + 1, None);
        }
        self.by_start[walk.start] = Some((start..self.text.len(), walk.total));
    }
}

/// A [`Walker`] of either width.
pub(super) trait Walks: Sync {
    /// The unitigs whose earlier end is in `shard`.
    fn paths(&self, shard: usize) -> Result<Spelled>;
    /// Whether a cycle that has not been given passes through `shard`, once all paths have been.
    fn has_cycles(&self, shard: usize) -> bool;
    /// Those cycles. Shards must come in order, and one at a time.
    fn cycles(&self, shard: usize) -> Result<Spelled>;
}

pub(super) struct Walker<'a, W> {
    selection: &'a Selection,
    stretches: &'a [Stretches],
    chains: Chains<W>,
    wants_totals: bool,
    /// The ends by which walks have entered. A unitig's last piece counts only once it is given.
    entered: Bitset,
}

impl<W: Word> Walks for Walker<'_, W> {
    fn paths(&self, shard: usize) -> Result<Spelled> {
        let runtime = self.selection.database().runtime();
        let k = self.selection.table().scheme().k();
        let starts = self.starts(shard)?;
        let mut starts = starts.iter().enumerate();
        let mut spelled = Spelled::default();
        let mut walks: Vec<Walk> = Vec::new();
        for _ in 0..LANES {
            let mut walk = Walk::default();
            if self.begin_next(&mut walk, &mut starts, &mut spelled) {
                walks.push(walk);
            }
        }
        let mut round = 0;
        while !walks.is_empty() {
            if round % ROUNDS == 0 {
                runtime.checkpoint()?;
            }
            round += 1;
            // In a loop of their own, the waits for address translation overlap too.
            for walk in &walks {
                self.chains.prefetch(walk.next);
                self.entered.prefetch(walk.next);
            }
            walks.retain_mut(|walk| {
                if self.step(walk) {
                    return true;
                }
                if walk.exit < walk.next {
                    self.entered.set(walk.next);
                    spelled.give(walk, false, k);
                }
                self.begin_next(walk, &mut starts, &mut spelled)
            });
        }
        Ok(spelled)
    }

    fn has_cycles(&self, shard: usize) -> bool {
        let Stretches { start, count, .. } = self.stretches[shard];
        (start..start + count as u64).any(|stretch| self.is_left_over(2 * stretch))
    }

    fn cycles(&self, shard: usize) -> Result<Spelled> {
        let runtime = self.selection.database().runtime();
        let k = self.selection.table().scheme().k();
        let stretches = &self.stretches[shard];
        let mut spelled = Spelled::default();
        let mut walk = Walk::default();
        let loaded = self.selection.scan().load(&Scan::shard(shard))?;
        stretches.for_each::<W>(&loaded, |stretch| {
            let end = 2 * (stretches.start + stretch.index as u64);
            if self.is_left_over(end) {
                let total = self.chains.piece(end).total;
                let start = self.start(stretch, stretch.first, stretch.last, total, Some(end + 1));
                self.begin(&mut walk, stretch.index, &start);
                while walk.next != end && self.step(&mut walk) {
                    runtime.checkpoint()?;
                }
                self.entered.set(end);
                spelled.give(&mut walk, true, k);
            }
            Ok(())
        })?;
        Ok(spelled)
    }
}

impl<'a, W: Word> Walker<'a, W> {
    pub(super) fn new(
        selection: &'a Selection,
        stretches: &'a [Stretches],
        chains: Chains<W>,
        wants_totals: bool,
    ) -> Self {
        Self {
            selection,
            stretches,
            entered: Bitset::new(chains.end_count()),
            chains,
            wants_totals,
        }
    }

    /// Whether the stretch with this first end is passed through, and yet no walk has done so.
    fn is_left_over(&self, end: u64) -> bool {
        self.entered.bits(end) & 3 == 0 && self.is_passed_through(end)
    }

    #[inline(always)]
    fn is_passed_through(&self, end: u64) -> bool {
        self.chains.linked(end).is_some()
            & self.chains.linked(end + 1).is_some()
            & self.chains.piece(end).is_whole
    }

    /// The pieces of a shard that end unitigs, but for those known to have been given.
    fn starts(&self, shard: usize) -> Result<Vec<Start<W>>> {
        let stretches = &self.stretches[shard];
        let shard = self.selection.scan().load(&Scan::shard(shard))?;
        let mut totals = self
            .wants_totals
            .then(|| Totals::new(self.selection, &shard));
        let mut starts = Vec::new();
        vectorized(
            #[inline(always)]
            || {
                stretches.for_each::<W>(
                    &shard,
                    #[inline(always)]
                    |stretch| {
                        let end = 2 * (stretches.start + stretch.index as u64);
                        if self.is_passed_through(end) {
                            return Ok(());
                        }
                        let mut first = stretch.first;
                        for last in each_bit(stretches.cuts_in(stretch) | only(stretch.last)) {
                            let own_ends = [
                                (first == stretch.first).then_some(end),
                                (last == stretch.last).then_some(end + 1),
                            ];
                            let total = match (own_ends[0].or(own_ends[1]), &mut totals) {
                                (Some(end), _) => self.chains.piece(end).total,
                                (None, Some(totals)) => totals.of(stretch.stored, first, last)?,
                                (None, None) => 0,
                            };
                            let exit = (own_ends.into_iter().flatten())
                                .find(|&end| self.chains.linked(end).is_some());
                            if exit.is_none_or(|exit| !self.entered.contains(exit)) {
                                starts.push(self.start(stretch, first, last, total, exit));
                            }
                            first = last + 1;
                        }
                        Ok(())
                    },
                )
            },
        )?;
        Ok(starts)
    }

    /// The piece from offset `first` to `last`, turned towards its exit.
    #[inline(always)]
    fn start(
        &self,
        stretch: &Stretch<W>,
        first: u32,
        last: u32,
        total: u128,
        exit: Option<u64>,
    ) -> Start<W> {
        let scheme = self.selection.table().scheme();
        let kmer = |offset| stretch.stored.string.kmer(offset, scheme);
        let reverse = |offset| kmer(offset).reverse_complement(scheme.k());
        let kmers = last - first + 1;
        let (first, last) = match exit.is_some_and(|exit| exit % 2 == 0) {
            true => (reverse(last), reverse(first)),
            false => (kmer(first), kmer(last)),
        };
        Start {
            first,
            last,
            kmers,
            total,
            exit,
        }
    }

    /// Gives whole unitigs until a start needs a walk, and tells whether one did.
    fn begin_next<'s>(
        &self,
        walk: &mut Walk,
        starts: &mut impl Iterator<Item = (usize, &'s Start<W>)>,
        spelled: &mut Spelled,
    ) -> bool {
        for (index, start) in starts {
            self.begin(walk, index, start);
            if start.exit.is_some() {
                return true;
            }
            spelled.give(walk, false, self.selection.table().scheme().k());
        }
        false
    }

    fn begin(&self, walk: &mut Walk, index: usize, start: &Start<W>) {
        let k = self.selection.table().scheme().k();
        walk.start = index;
        walk.total = start.total;
        walk.sequence.clear();
        start.first.spell(k, &mut walk.sequence);
        start.last.spell(start.kmers - 1, &mut walk.sequence);
        if let Some(exit) = start.exit {
            walk.exit = exit;
            self.leave(walk, exit);
        }
    }

    /// Adds the next piece, and tells whether the unitig goes on.
    #[inline(always)]
    fn step(&self, walk: &mut Walk) -> bool {
        let end = walk.next;
        let piece = self.chains.piece(end);
        piece.bases.spell(piece.kmers, &mut walk.sequence);
        walk.total = walk.total.saturating_add(piece.total);
        let goes_on = piece.is_whole && self.leave(walk, end ^ 1);
        if goes_on {
            self.entered.set(end);
        }
        goes_on
    }

    /// Follows the link from `exit`, if there is one.
    #[inline(always)]
    fn leave(&self, walk: &mut Walk, exit: u64) -> bool {
        let Some(next) = self.chains.linked(exit) else {
            return false;
        };
        walk.next = next;
        true
    }
}
