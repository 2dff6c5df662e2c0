//! Cuts text into super-k-mers with vector code.
//!
//! A block of text goes through a few passes over small arrays. Each pass does the same to every
//! position, with no branch and no dependence on the position before, so it vectorises. The one
//! scalar loop runs once per super-k-mer.

use super::alphabet;
use super::scheme::{POSITION_BITS, Scheme, key_of, rank};
use super::superkmer::SuperKmer;
use super::word::Word;
use crate::error::Result;
use crate::runtime::simd::{Level, bitmask};

/// The letters in a block: as many as a rank has room to number.
const BLOCK: usize = 1 << POSITION_BITS;
const POSITION: u32 = BLOCK as u32 - 1;
/// Room on either side of an array, for passes and flanks that reach past the block.
const MARGIN: usize = 64;
const PADDED: usize = BLOCK + 2 * MARGIN;
/// Among 64 windows, more runs than this are rare for a k of 31.
const USUAL_RUNS: usize = 10;
/// The choice of a window that is no k-mer.
const INVALID: u16 = u16::MAX;

/// A super-k-mer, and where the text has it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Placed<W> {
    pub(crate) superkmer: SuperKmer<W>,
    /// The position of its first window.
    pub(crate) start: usize,
    /// Whether the text has the other strand, so that offsets fall as positions rise.
    pub(crate) flipped: bool,
}

impl<W> Placed<W> {
    /// The position in the text of the k-mer at `offset`.
    #[inline(always)]
    pub(crate) fn position(&self, offset: u32) -> usize {
        let SuperKmer { first, last, .. } = self.superkmer;
        self.start
            + std::hint::select_unpredictable(self.flipped, last - offset, offset - first) as usize
    }
}

#[repr(align(64))]
struct Lanes<T>([T; PADDED]);

/// The working arrays of one thread.
pub(crate) struct Splitter {
    level: Level,
    codes: Lanes<u8>,
    /// Four bases from each position, on each strand.
    quartets: [Lanes<u8>; 2],
    /// Sixteen bases from each position, on each strand, starting at `MARGIN`.
    pieces: [Lanes<u32>; 2],
    /// 0xFF where a window holds something other than a base.
    invalid: [Lanes<u8>; 2],
    /// The least rank in each window, with its position counted from the left or the right.
    leftmost: [Lanes<u32>; 2],
    rightmost: [Lanes<u32>; 2],
    /// The position of each window's minimizer, starting at 1.
    choice: Lanes<u16>,
    /// The window at which each run of one choice begins, and then where the last ends.
    bounds: Lanes<u16>,
}

impl Default for Box<Splitter> {
    fn default() -> Self {
        Splitter::new(Level::best())
    }
}

impl Splitter {
    fn new(level: Level) -> Box<Self> {
        fn pair<T: Copy + Default>() -> [Lanes<T>; 2] {
            [Lanes([T::default(); PADDED]), Lanes([T::default(); PADDED])]
        }
        Box::new(Self {
            level,
            codes: Lanes([0; PADDED]),
            quartets: pair(),
            pieces: pair(),
            invalid: pair(),
            leftmost: pair(),
            rightmost: pair(),
            choice: Lanes([INVALID; PADDED]),
            bounds: Lanes([0; PADDED]),
        })
    }

    /// Calls `emit` with the super-k-mers of `text`, in order, a block's worth at a time.
    /// Any byte that is no base parts two sequences.
    #[inline(always)]
    pub(crate) fn split<W: Word>(
        &mut self,
        text: &[u8],
        scheme: Scheme,
        mut emit: impl FnMut(&[Placed<W>]) -> Result<()>,
    ) -> Result<()> {
        let mut found = Vec::new();
        let mut start = 0;
        while self.split_block(text, &mut start, scheme, &mut found) {
            emit(&found)?;
            found.clear();
        }
        Ok(())
    }

    /// Adds the super-k-mers of the block at `start` to `found`, and moves on to the next block.
    /// It is false at the end of the text.
    #[inline(never)]
    pub(crate) fn split_block<W: Word>(
        &mut self,
        text: &[u8],
        start: &mut usize,
        scheme: Scheme,
        found: &mut Vec<Placed<W>>,
    ) -> bool {
        let rest = &text[*start..];
        let block = &rest[..rest.len().min(BLOCK)];
        let windows = (block.len() + 1).saturating_sub(scheme.k() as usize);
        if windows == 0 {
            return false;
        }
        *start += self.level.run(
            #[inline(always)]
            || {
                // Whole vectors leave no scalar tail. What lies past the block is never used.
                let lanes = 64 * block.len().div_ceil(64).min(BLOCK / 64);
                self.encode(block, lanes);
                if self.choose(scheme, lanes, windows) {
                    self.break_ties::<W>(scheme, lanes, windows);
                }
                let mut runs = self.find_runs(windows);
                let mut passed = windows;
                // The last run may go on, so the next block starts with it.
                if rest.len() > BLOCK && self.choice.0[windows] != INVALID {
                    runs -= 1;
                    passed = self.bounds.0[runs].into();
                }
                self.cut(scheme, runs, *start, found);
                passed
            },
        );
        true
    }

    #[inline(always)]
    fn encode(&mut self, block: &[u8], lanes: usize) {
        for ((code, invalid), &letter) in self
            .codes
            .0
            .iter_mut()
            .zip(&mut self.invalid[0].0)
            .zip(block)
        {
            *code = alphabet::code(letter);
            *invalid = if alphabet::is_base(letter) { 0 } else { 0xFF };
        }
        let codes = &self.codes.0;
        let [Lanes(forward), Lanes(reverse)] = &mut self.quartets;
        for i in 0..lanes {
            forward[i] = codes[i] << 6 | codes[i + 1] << 4 | codes[i + 2] << 2 | codes[i + 3];
            reverse[i] = !(codes[i] | codes[i + 1] << 2 | codes[i + 2] << 4 | codes[i + 3] << 6);
        }
        let [Lanes(forward_pieces), Lanes(reverse_pieces)] = &mut self.pieces;
        interleave(
            forward,
            [0, 4, 8, 12],
            &mut forward_pieces[MARGIN..][..lanes],
        );
        interleave(
            reverse,
            [12, 8, 4, 0],
            &mut reverse_pieces[MARGIN..][..lanes],
        );
        // A left flank's last piece may begin before the block.
        for before in 1..16 {
            reverse_pieces[MARGIN - before] = reverse_pieces[MARGIN] << (2 * before);
        }
    }

    /// The m-mer at `position`, on both strands.
    #[inline(always)]
    fn mmers([forward, reverse]: &[Lanes<u32>; 2], position: usize, m: u32) -> (u32, u32) {
        (
            forward.0[MARGIN + position] >> (32 - 2 * m),
            reverse.0[MARGIN + position] & ((1 << (2 * m)) - 1),
        )
    }

    /// A position rides below its rank, so a minimum also tells where it is, and breaks ties.
    ///
    /// ```text
    /// leftmost    rank (22 bits)   position (10 bits)
    /// rightmost   rank (22 bits)   1023 - position
    /// ```
    #[inline(always)]
    fn rank_mmers(pieces: &[Lanes<u32>; 2], m: u32, flip: u32, ranks: &mut [u32]) {
        for (i, ranked) in ranks.iter_mut().enumerate() {
            let (forward, reverse) = Self::mmers(pieces, i, m);
            *ranked = rank(forward.min(reverse)) | (i as u32 ^ flip);
        }
    }

    /// Sets each window's choice to its leftmost least rank, and tells whether any may have several.
    /// Two such meet in some pass, where they differ only in their positions.
    #[inline(always)]
    fn choose(&mut self, scheme: Scheme, lanes: usize, windows: usize) -> bool {
        let mmers = scheme.flank() as usize + 1;
        let ranks = &mut self.leftmost[0].0[..lanes];
        Self::rank_mmers(&self.pieces, scheme.m(), 0, ranks);
        // What lies past the last m-mer must not look like a tie.
        for (unused, ranked) in (1..).zip(&mut ranks[windows + mmers - 1..]) {
            *ranked = unused << POSITION_BITS;
        }
        let invalid = slide(&mut self.invalid, scheme.k() as usize, lanes, |a, b| a | b);
        let mut closest = u32::MAX;
        let leftmost = slide(&mut self.leftmost, mmers, lanes, |a, b| {
            // The last pass may compare an m-mer with itself, which wraps around.
            closest = closest.min((a ^ b).wrapping_sub(1));
            a.min(b)
        });
        for i in 0..lanes {
            self.choice.0[i + 1] = (leftmost[i] & POSITION) as u16 | widen_flag(invalid[i]);
        }
        self.choice.0[windows + 1..][..MARGIN].fill(INVALID);
        closest < POSITION
    }

    /// Where several m-mers share the least rank, a window that is not canonical takes the
    /// rightmost, so that both strands agree.
    #[inline(always)]
    fn break_ties<W: Word>(&mut self, scheme: Scheme, lanes: usize, windows: usize) {
        let mmers = scheme.flank() as usize + 1;
        let ranks = &mut self.rightmost[0].0[..lanes];
        Self::rank_mmers(&self.pieces, scheme.m(), POSITION, ranks);
        let rightmost = slide(&mut self.rightmost, mmers, lanes, u32::min);
        let mut is_tied = false;
        for (&choice, &ranked) in self.choice.0[1..=windows].iter().zip(rightmost) {
            is_tied |= (choice != (!ranked & POSITION) as u16) & (choice != INVALID);
        }
        if !is_tied {
            return;
        }
        let rightmost = &self.rightmost[passes(mmers) % 2].0;
        for (i, &ranked) in rightmost[..windows].iter().enumerate() {
            let choice = self.choice.0[i + 1];
            let other = (!ranked & POSITION) as u16;
            if choice != other && choice != INVALID {
                let pieces = W::BITS / 32;
                let forward: W = self.bases_after(i, pieces);
                let reverse: W = self.bases_before(i + scheme.k() as usize, pieces);
                if reverse.prefix(scheme.k()) < forward.prefix(scheme.k()) {
                    self.choice.0[i + 1] = other;
                }
            }
        }
    }

    /// The bases from `position` on, as a flank.
    #[inline(always)]
    fn bases_after<W: Word>(&self, position: usize, pieces: u32) -> W {
        join(pieces, |piece| {
            self.pieces[0].0[MARGIN + position + 16 * piece]
        })
    }

    /// The other strand's bases from before `position` backwards, as a flank.
    #[inline(always)]
    fn bases_before<W: Word>(&self, position: usize, pieces: u32) -> W {
        join(pieces, |piece| {
            self.pieces[1].0[MARGIN + position - 16 * (piece + 1)]
        })
    }

    /// Sets the bounds of the runs of windows with one choice, and tells how many runs they are.
    /// Windows that are no k-mers make a run too, unless they come first or last.
    #[inline(always)]
    fn find_runs(&mut self, windows: usize) -> usize {
        let choice = &self.choice.0;
        let mut count = 0;
        for base in (0..windows.min(BLOCK) + 1).step_by(64) {
            let before = &choice[base..base + 64];
            let here = &choice[base + 1..base + 65];
            let mut changes = [0; 64];
            for i in 0..64 {
                changes[i] = if before[i] == here[i] { 0 } else { 0xFF };
            }
            let mut changes = bitmask(&changes);
            let bounds = &mut self.bounds.0[count..][..64_usize.next_multiple_of(USUAL_RUNS)];
            count += changes.count_ones() as usize;
            // Writing too many costs less than a branch that is mispredicted.
            for bounds in bounds.as_chunks_mut::<USUAL_RUNS>().0 {
                for bound in bounds {
                    *bound = base as u16 + changes.trailing_zeros() as u16;
                    changes &= changes.wrapping_sub(1);
                }
                if changes == 0 {
                    break;
                }
            }
        }
        count.saturating_sub(1)
    }

    /// Makes a super-k-mer of each of the first `runs` that has k-mers.
    #[inline(always)]
    fn cut<W: Word>(&self, scheme: Scheme, runs: usize, start: usize, found: &mut Vec<Placed<W>>) {
        found.reserve(runs);
        for bounds in self.bounds.0[..=runs].windows(2) {
            let begin = usize::from(bounds[0]) % BLOCK;
            let position = self.choice.0[begin + 1];
            if position != INVALID {
                let (superkmer, flipped) = self.superkmer(
                    scheme,
                    begin,
                    bounds[1].into(),
                    usize::from(position) % BLOCK,
                );
                found.push(Placed {
                    superkmer,
                    start: start + begin,
                    flipped,
                });
            }
        }
    }

    /// The windows from `begin` up to `end`, whose minimizer lies at `position`.
    #[inline(always)]
    fn superkmer<W: Word>(
        &self,
        scheme: Scheme,
        begin: usize,
        end: usize,
        position: usize,
    ) -> (SuperKmer<W>, bool) {
        let (forward, reverse) = Self::mmers(&self.pieces, position, scheme.m());
        let before = (position - begin) as u32;
        let first = scheme.flank() - before;
        let last = first + (end - begin - 1) as u32;
        let superkmer = SuperKmer {
            key: key_of(forward.min(reverse)),
            left: self
                .bases_before::<W>(position, W::FLANK_PIECES)
                .prefix(before),
            right: self
                .bases_after::<W>(position + (scheme.m() & 15) as usize, W::FLANK_PIECES)
                .prefix(last),
            first,
            last,
        };
        (
            superkmer.flipped_if(reverse < forward, scheme),
            reverse < forward,
        )
    }
}

/// Makes each piece of the quartets that lie so far `after` its position, the first highest.
/// Written as bytes, this compiles to a few shuffles.
#[inline(always)]
fn interleave(quartets: &[u8; PADDED], mut after: [usize; 4], pieces: &mut [u32]) {
    if cfg!(target_endian = "little") {
        after.reverse();
    }
    let pieces: &mut [[u8; 4]] = bytemuck::cast_slice_mut(pieces);
    // A bound that the compiler can see spares each index its check.
    for i in 0..pieces.len().min(BLOCK) {
        for (byte, after) in pieces[i].iter_mut().zip(after) {
            *byte = quartets[i + after];
        }
    }
}

/// 0 stays 0, and 0xFF becomes [`INVALID`]: widening a signed byte repeats its top bit.
#[inline(always)]
fn widen_flag(flag: u8) -> u16 {
    flag as i8 as u16
}

/// Joins 16-base pieces, the first highest.
#[inline(always)]
fn join<W: Word>(pieces: u32, piece: impl Fn(usize) -> u32) -> W {
    (0..pieces).fold(W::ZERO, |word, i| {
        word | W::from_u64(piece(i as usize).into()) << (W::BITS - 32 * (i + 1))
    })
}

/// The passes that [`slide`] makes for a window of `width`.
#[inline(always)]
fn passes(width: usize) -> usize {
    width.next_power_of_two().ilog2() as usize
}

/// Combines each `width` consecutive values of the first array, doubling the reach in each pass.
///
/// ```text
/// value 0, for a width of 5, covers   0 1   then   0 1 2 3   then   0 1 2 3 4
/// ```
#[inline(always)]
fn slide<T: Copy>(
    arrays: &mut [Lanes<T>; 2],
    width: usize,
    lanes: usize,
    mut combine: impl FnMut(T, T) -> T,
) -> &[T; PADDED] {
    let [Lanes(from), Lanes(to)] = arrays;
    let mut from = from;
    let mut to = to;
    for pass in 0..passes(width) {
        let step = (1 << pass).min(width - (1 << pass));
        for ((to, &near), &far) in to[..lanes]
            .iter_mut()
            .zip(&from[..lanes])
            .zip(&from[step..])
        {
            *to = combine(near, far);
        }
        std::mem::swap(&mut from, &mut to);
    }
    from
}

#[cfg(test)]
mod tests;
