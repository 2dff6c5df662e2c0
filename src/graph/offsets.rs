//! The ends of runs of consecutive offsets. In the pictures, offset 0 is on the right.

use crate::kmer::superkmer::{Offsets, offsets_between};

/// The lowest offset of each run.
///
/// ```text
/// offsets        01110011
/// offsets << 1   11100110   those that have one below them
/// result         00010001
/// ```
#[inline(always)]
pub(super) fn run_starts(offsets: Offsets) -> Offsets {
    offsets & !(offsets << 1)
}

/// The highest offset of each run.
///
/// ```text
/// offsets        01110011
/// offsets >> 1   00111001   those that have one above them
/// result         01000010
/// ```
#[inline(always)]
pub(super) fn run_ends(offsets: Offsets) -> Offsets {
    offsets & !(offsets >> 1)
}

/// The nearest of `marks` at or below `offset`. There must be one.
///
/// ```text
/// marks         01000101
/// from 4 down   00000101   the highest bit is 2
/// ```
#[inline(always)]
pub(super) fn nearest_below(marks: Offsets, offset: u32) -> u32 {
    (marks & offsets_between(0, offset)).ilog2()
}

/// The nearest of `marks` at or above `offset`. There must be one.
///
/// ```text
/// marks        01000101
/// marks >> 4   00000100   two zeros, so it is 4 + 2
/// ```
#[inline(always)]
pub(super) fn nearest_above(marks: Offsets, offset: u32) -> u32 {
    offset + (marks >> offset).trailing_zeros()
}
