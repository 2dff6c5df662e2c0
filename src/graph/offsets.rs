//! The ends of runs of consecutive offsets. In the pictures, offset 0 is on the right.

use crate::kmer::superkmer::Offsets;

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
