//! Fills a large table on several threads, with no lock.
//!
//! Each thread has a part of the table. It goes through all the entries in order, and keeps those
//! of its part: hashing one takes far less time than the cache miss of storing it.

use crate::error::Result;
use crate::runtime::Runtime;
use crate::runtime::simd::prefetch;

/// The entries whose cells are fetched together.
pub(super) const TOGETHER: usize = 512;
/// Less than this is filled sooner than a thread starts.
const SMALLEST_PART: usize = 1 << 20;
const MOST_PARTS: usize = 16;

pub(super) struct Part<'a, T> {
    pub(super) cells: &'a mut [T],
    /// The place of its first cell in the table.
    pub(super) start: usize,
}

impl<T> Part<'_, T> {
    /// Keeps the `entries` whose `cell` is in this part, and prefetches those.
    #[inline(always)]
    pub(super) fn keep_own<E: Copy>(&self, entries: &mut Vec<E>, cell: impl Fn(E) -> usize) {
        let mut kept = 0;
        for index in 0..entries.len() {
            entries[kept] = entries[index];
            kept += usize::from(cell(entries[kept]).wrapping_sub(self.start) < self.cells.len());
        }
        entries.truncate(kept);
        for &entry in entries.iter() {
            prefetch(self.cells, cell(entry) - self.start);
        }
    }
}

/// The cells in each part of a `table` whose length is a power of two.
pub(super) fn part_length<T>(table: &[T], runtime: &Runtime) -> usize {
    match size_of_val(table) / SMALLEST_PART {
        0 | 1 => table.len(),
        most => table.len() >> most.min(runtime.threads()).min(MOST_PARTS).ilog2(),
    }
}

/// Calls `fill` with each part of `table`.
pub(super) fn fill_in_parts<T: Send, R: Send>(
    table: &mut [T],
    runtime: &Runtime,
    fill: impl Fn(Part<T>) -> R + Sync,
) -> Result<Vec<R>> {
    let length = part_length(table, runtime);
    let is_whole = length == table.len();
    let parts = table.chunks_mut(length).zip((0..).step_by(length));
    let parts = parts.map(|(cells, start)| Part { cells, start });
    if is_whole {
        return Ok(parts.map(fill).collect());
    }
    runtime.map(parts, fill)
}
