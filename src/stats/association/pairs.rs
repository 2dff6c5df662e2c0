//! Sums over the pairs of samples that patterns mark: all the work that grows as patterns × n².
//!
//! Both sums go eight samples at a time. The patterns that have one value in one byte form a
//! *bucket*. They mark the same samples there, so a table of 256 entries can stand for all pairs
//! between those and the eight samples of any other byte. A pattern then costs one lookup for each
//! 64 pairs, and nothing where its byte is zero.

use std::ops::Range;

use super::patterns::Patterns;
use super::square::Square;
use crate::error::Result;
use crate::runtime::Runtime;
use crate::runtime::simd::vectorized;

/// The patterns sorted into buckets at once: enough to pay for the buckets' tables.
const BLOCK: usize = 1 << 18;
/// The tables in use at once, which fit in the second-level cache.
const TILE: usize = 128;
/// How many patterns ahead their bytes are fetched.
const AHEAD: usize = 8;
/// The most that a thread holds, for each of its two slots.
pub(super) const SLOT_BYTES: usize = BLOCK * 16 + TILE * 256 * 8;

/// The steps of progress that either sum takes.
pub(super) fn steps(patterns: &Patterns) -> u64 {
    let width = patterns.width();
    (patterns.len().div_ceil(BLOCK) * width * (width + 1) / 2) as u64
}

/// Adds each pattern's number of `kmers` to every pair that it marks, in the lower triangle of
/// `sums`. These are whole numbers, so their order does not matter.
pub(super) fn add_shared(
    patterns: &Patterns,
    kmers: &[u64],
    sums: &mut Square,
    runtime: &Runtime,
) -> Result<()> {
    #[derive(Default)]
    struct Slot {
        buckets: Buckets,
        tables: Vec<[u64; 256]>,
        /// For each sample up to the end of the buckets' byte, its sums with that byte's eight.
        columns: Vec<[u64; 8]>,
    }
    let work = |task: Task, slot: &mut Slot| {
        slot.buckets.fill(patterns, &task);
        slot.tables.resize(TILE.min(patterns.width()), [0; 256]);
        slot.columns.clear();
        slot.columns.resize(8 * (task.byte + 1), [0; 8]);
        slot.buckets.for_each_tile(
            runtime,
            #[inline(always)]
            |value, bucket, tile| {
                for_each_pattern(
                    patterns,
                    bucket,
                    tile,
                    #[inline(always)]
                    |pattern, bytes| {
                        let kmers = kmers[pattern];
                        for (table, &byte) in slot.tables.iter_mut().zip(bytes) {
                            table[usize::from(byte)] += kmers;
                        }
                    },
                );
                let marked: [u64; 8] = std::array::from_fn(|bit| match value >> bit & 1 {
                    0 => 0,
                    _ => u64::MAX,
                });
                let columns = slot.columns[8 * tile.start..].chunks_exact_mut(8);
                for (table, columns) in slot.tables.iter_mut().zip(columns) {
                    for (column, sum) in columns.iter_mut().zip(take_sums_by_bit(table)) {
                        (0..8).for_each(|row| column[row] += sum & marked[row]);
                    }
                }
            },
        )
    };
    runtime.in_order(tasks(patterns), work, |slot| {
        let first = 8 * slot.buckets.byte;
        for row in first..sums.size().min(first + 8) {
            for (sum, column) in sums.row_mut(row).iter_mut().zip(&slot.columns) {
                *sum += column[row - first] as f64;
            }
        }
        Ok(())
    })
}

/// x'Mx for each pattern x. Only the lower triangle of `matrix` is read, with whole 8 by 8 blocks
/// on its diagonal. A pattern's terms are added in one order, whatever the threads and its company.
pub(super) fn quadratic_forms(
    patterns: &Patterns,
    matrix: &Square,
    runtime: &Runtime,
) -> Result<Vec<f64>> {
    #[derive(Default)]
    struct Slot {
        buckets: Buckets,
        tables: Vec<[f64; 256]>,
        /// What the buckets' byte adds to each pattern of their block.
        terms: Vec<f64>,
    }
    let work = |task: Task, slot: &mut Slot| {
        slot.buckets.fill(patterns, &task);
        slot.tables.resize(TILE.min(patterns.width()), [0.0; 256]);
        slot.terms.clear();
        slot.terms.resize(task.block.len(), 0.0);
        slot.buckets.for_each_tile(
            runtime,
            #[inline(always)]
            |value, bucket, tile| {
                fill_tables(&mut slot.tables, matrix, task.byte, value, tile);
                for_each_pattern(
                    patterns,
                    bucket,
                    tile,
                    #[inline(always)]
                    |pattern, bytes| {
                        slot.terms[pattern - task.block.start] +=
                            sum_of_entries(&slot.tables, bytes);
                    },
                );
            },
        )
    };
    let mut forms = vec![0.0; patterns.len()];
    runtime.in_order(tasks(patterns), work, |slot| {
        for (form, term) in forms[slot.buckets.first..].iter_mut().zip(&slot.terms) {
            *form += term;
        }
        Ok(())
    })?;
    Ok(forms)
}

/// The pairs between the samples of one byte and those up to its end, in a block of patterns.
struct Task {
    block: Range<usize>,
    byte: usize,
}

fn tasks(patterns: &Patterns) -> impl Iterator<Item = Task> + Send {
    let width = patterns.width();
    patterns.blocks(BLOCK).flat_map(move |block| {
        (0..width).map(move |byte| Task {
            block: block.clone(),
            byte,
        })
    })
}

/// The patterns of a block, by the value of one of their bytes.
#[derive(Default)]
struct Buckets {
    /// The block's first pattern.
    first: usize,
    byte: usize,
    by_value: Vec<Vec<u32>>,
}

impl Buckets {
    fn fill(&mut self, patterns: &Patterns, task: &Task) {
        self.first = task.block.start;
        self.byte = task.byte;
        self.by_value = vec![Vec::new(); 256];
        let byte = task.byte..task.byte + 1;
        for pattern in task.block.clone() {
            let value = patterns.bytes(pattern, &byte)[0];
            if value != 0 {
                self.by_value[usize::from(value)].push(pattern as u32);
            }
        }
    }

    /// Calls `visit` with each value but 0, its bucket, and each tile of the bytes up to its own.
    #[inline(always)]
    fn for_each_tile(
        &self,
        runtime: &Runtime,
        mut visit: impl FnMut(u8, &[u32], &Range<usize>),
    ) -> Result<()> {
        let end = self.byte + 1;
        let buckets = (1..=u8::MAX).zip(&self.by_value[1..]);
        for (value, bucket) in buckets.filter(|(_, bucket)| !bucket.is_empty()) {
            runtime.checkpoint()?;
            for start in (0..end).step_by(TILE) {
                vectorized(
                    #[inline(always)]
                    || visit(value, bucket, &(start..end.min(start + TILE))),
                );
            }
        }
        // With the step that every task counts, progress is in proportion to the work.
        runtime.advance(self.byte as u64);
        Ok(())
    }
}

/// Calls `visit` with each pattern of a bucket, and its bytes in a tile.
#[inline(always)]
fn for_each_pattern(
    patterns: &Patterns,
    bucket: &[u32],
    tile: &Range<usize>,
    mut visit: impl FnMut(usize, &[u8]),
) {
    for (at, &pattern) in bucket.iter().enumerate() {
        if let Some(&later) = bucket.get(at + AHEAD) {
            patterns.prefetch(later as usize, tile);
        }
        visit(pattern as usize, patterns.bytes(pattern as usize, tile));
    }
}

/// For each bit, the sum of the entries whose index has it. Leaves the table all zeros.
#[inline(always)]
fn take_sums_by_bit(table: &mut [u64; 256]) -> [u64; 8] {
    let mut by_low_half = [0; 16];
    let mut by_high_half = [0; 16];
    for (high, entries) in by_high_half.iter_mut().zip(table.as_chunks::<16>().0) {
        *high = entries.iter().sum();
        (0..16).for_each(|low| by_low_half[low] += entries[low]);
    }
    table.fill(0);
    let mut sums = [0; 8];
    for bit in 0..4 {
        for half in (0..16).filter(|half| half >> bit & 1 == 1) {
            sums[bit] += by_low_half[half];
            sums[bit + 4] += by_high_half[half];
        }
    }
    sums
}

/// For each byte of a tile and each of its values, the sum of `matrix` over the pairs between the
/// samples that this marks and those that `value` marks in `byte`.
#[inline(always)]
fn fill_tables(
    tables: &mut [[f64; 256]],
    matrix: &Square,
    byte: usize,
    value: u8,
    tile: &Range<usize>,
) {
    let mut sums = [[0.0; 8]; TILE];
    let columns = 8 * tile.start..matrix.size().min(8 * tile.end);
    for bit in (0..8).filter(|bit| value >> bit & 1 == 1) {
        let row = &matrix.row(8 * byte + bit)[columns.clone()];
        for (sum, entry) in sums.as_flattened_mut().iter_mut().zip(row) {
            *sum += entry;
        }
    }
    for ((table, sums), other) in tables.iter_mut().zip(&sums).zip(tile.clone()) {
        // Pairs across two bytes stand for their mirror images too.
        let times = if other == byte { 1.0 } else { 2.0 };
        let by_low_half = subset_sums(&sums[..4], times);
        let by_high_half = subset_sums(&sums[4..], times);
        for (entries, high) in table.as_chunks_mut::<16>().0.iter_mut().zip(by_high_half) {
            (0..16).for_each(|low| entries[low] = by_low_half[low] + high);
        }
    }
}

/// The sum of each subset of four numbers, so many `times`.
#[inline(always)]
fn subset_sums(four: &[f64], times: f64) -> [f64; 16] {
    let mut sums = [0.0; 16];
    for subset in 1..16_usize {
        let lowest = subset.trailing_zeros() as usize;
        sums[subset] = sums[subset & (subset - 1)] + times * four[lowest];
    }
    sums
}

/// The sum of each table's entry for its byte.
#[inline(always)]
fn sum_of_entries(tables: &[[f64; 256]], bytes: &[u8]) -> f64 {
    // Four sums, so that no addition waits for the one before.
    let mut sums = [0.0; 4];
    let (whole, rest) = bytes.as_chunks::<4>();
    for (tables, bytes) in tables.as_chunks::<4>().0.iter().zip(whole) {
        (0..4).for_each(|lane| sums[lane] += tables[lane][usize::from(bytes[lane])]);
    }
    for (table, &byte) in tables[4 * whole.len()..].iter().zip(rest) {
        sums[0] += table[usize::from(byte)];
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}
