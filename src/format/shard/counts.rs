//! Exact counts. Each run has a column for each sample present: its least count, and each row's
//! excess over that at the width of the largest. Neighbouring k-mers have similar counts, so the
//! width is a few bits. A string whose counts are all 1 stores none.
//!
//! In a wide shard, a run where most samples have one *usual* count has columns only for the others.

use super::bits::{self, BitReader};

/// One sample's counts over the rows of a run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Column<'a> {
    least: u64,
    width: u32,
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Column<'a> {
    pub(crate) const ONES: Self = Self {
        least: 1,
        width: 0,
        bytes: &[],
        at: 0,
    };

    #[inline(always)]
    fn read(reader: &mut BitReader<'a>, rows: u32, order: u32) -> Self {
        let least = ((reader.take_gamma() - 1) << order | reader.take(order)).saturating_add(1);
        let width = if rows > 1 { reader.take_unary() } else { 0 };
        let column = Self {
            least,
            width,
            bytes: reader.bytes,
            at: reader.at,
        };
        reader.at += (rows * width) as usize;
        column
    }

    /// The count of every row, if they all have one.
    #[inline(always)]
    pub(crate) fn constant(&self) -> Option<u64> {
        (self.width == 0).then_some(self.least)
    }

    /// The count in the run's `row`, from 0.
    #[inline(always)]
    pub(crate) fn get(&self, row: u32) -> u64 {
        self.least.saturating_add(bits::read_wide(
            self.bytes,
            self.at + (row * self.width) as usize,
            self.width,
        ))
    }
}

/// Reads the columns of a string's runs, one run after another.
pub(super) struct ColumnReader<'a> {
    bits: BitReader<'a>,
    order: u32,
    is_wide: bool,
    rows: u32,
    /// The run's usual count, or 0 if each of its samples has a column.
    usual: u64,
    /// The next sample that has a column all the same, and how many follow that one.
    exception: Option<u32>,
    later_exceptions: u64,
}

impl<'a> ColumnReader<'a> {
    #[inline(always)]
    pub(super) fn new(bytes: &'a [u8], at: usize, order: u32, is_wide: bool) -> Self {
        Self {
            bits: BitReader { bytes, at },
            order,
            is_wide,
            rows: 0,
            usual: 0,
            exception: None,
            later_exceptions: 0,
        }
    }

    /// Begins a run of so many rows, and gives its usual count, if it has one.
    #[inline(always)]
    pub(super) fn begin_run(&mut self, rows: u32) -> Option<u64> {
        self.rows = rows;
        self.usual = 0;
        if self.is_wide && self.bits.take(1) == 1 {
            self.usual = self.bits.take_gamma();
            self.later_exceptions = self.bits.take_gamma() - 1;
            self.find_exception(0);
        }
        (self.usual != 0).then_some(self.usual)
    }

    /// The column of the run's next sample.
    #[inline(always)]
    pub(super) fn column_of(&mut self, sample: u32) -> Column<'a> {
        if self.usual != 0 && self.exception != Some(sample) {
            return Column {
                least: self.usual,
                ..Column::ONES
            };
        }
        let column = Column::read(&mut self.bits, self.rows, self.order);
        if self.usual != 0 {
            self.find_exception(sample.wrapping_add(1));
        }
        column
    }

    /// The next sample without the usual count. [`Self::column_of`] moves past it.
    #[inline(always)]
    pub(super) fn exception(&self) -> Option<u32> {
        self.exception
    }

    #[inline(always)]
    fn find_exception(&mut self, from: u32) {
        self.exception = None;
        if self.later_exceptions > 0 && self.bits.at / 8 < self.bits.bytes.len() {
            self.later_exceptions -= 1;
            self.exception = Some(from.wrapping_add((self.bits.take_gamma() - 1) as u32));
        }
    }
}
