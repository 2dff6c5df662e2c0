//! Exact counts. Each run has a column for each sample present: its least count, and each row's
//! excess over that at the width of the largest. Neighbouring k-mers have similar counts, so the
//! width is a few bits. A string whose counts are all 1 stores none.

use super::Tally;
use super::bits::{self, BitReader, BitWriter, width_of};

/// The largest number of plain low bits worth trying.
const MOST_ORDER: u32 = 16;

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
    pub(super) fn read(reader: &mut BitReader<'a>, rows: u32, order: u32) -> Self {
        let least = ((reader.take_gamma() - 1) << order | reader.take(order)).wrapping_add(1);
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
        self.least.wrapping_add(bits::read_wide(
            self.bytes,
            self.at + (row * self.width) as usize,
            self.width,
        ))
    }
}

/// Holds columns until the shard ends, when the best code for their least counts is known.
pub(super) struct CountsWriter {
    /// Each column's least count less one, and the length of the rest of it.
    columns: Vec<(u64, u32)>,
    rests: BitWriter,
    widths: [u64; 65],
}

impl Default for CountsWriter {
    fn default() -> Self {
        Self {
            columns: Vec::new(),
            rests: BitWriter::default(),
            widths: [0; 65],
        }
    }
}

impl CountsWriter {
    pub(super) fn len(&self) -> usize {
        self.columns.len()
    }

    /// Adds a column of positive counts, and sums it up.
    #[inline(always)]
    pub(super) fn push(&mut self, counts: &[u64]) -> Tally {
        let mut least = u64::MAX;
        let mut most = 0;
        let mut tally = Tally::default();
        for &count in counts {
            least = least.min(count);
            most = most.max(count);
            tally += Tally {
                distinct: 1,
                singles: (count == 1).into(),
                total: count.into(),
            };
        }
        let width = width_of(most - least);
        let start = self.rests.len();
        if counts.len() > 1 {
            self.rests.write_unary(width);
        }
        if counts.len() * (width as usize) < 64 {
            let packed = counts
                .iter()
                .rev()
                .fold(0, |packed, count| packed << width | (count - least));
            self.rests.write(packed, counts.len() as u32 * width);
        } else {
            counts
                .iter()
                .for_each(|count| self.rests.write(count - least, width));
        }
        self.widths[width_of(least - 1) as usize] += 1;
        self.columns
            .push((least - 1, (self.rests.len() - start) as u32));
        tally
    }

    /// The bytes and their order. Each of `starts` goes in as the number of a column, ascending,
    /// and comes out as its position.
    #[inline(always)]
    pub(super) fn finish<'a>(self, starts: impl Iterator<Item = &'a mut usize>) -> (Vec<u8>, u32) {
        let cost = |order: u32| -> u64 {
            let length = |width: u32| order + (2 * width.saturating_sub(order)).max(1);
            (0..)
                .zip(self.widths)
                .map(|(width, columns)| columns * u64::from(length(width)))
                .sum()
        };
        let order = (0..=MOST_ORDER)
            .min_by_key(|&order| cost(order))
            .unwrap_or(0);
        let rests = self.rests.finish();
        let mut rest_at = 0;
        let mut bits = BitWriter::default();
        let mut starts = starts.peekable();
        for (index, &(least, rest)) in self.columns.iter().enumerate() {
            while let Some(start) = starts.next_if(|start| **start == index) {
                *start = bits.len();
            }
            bits.write_gamma((least >> order) + 1);
            bits.write(bits::low_bits(least, order), order);
            bits.copy(&rests, rest_at, rest as usize);
            rest_at += rest as usize;
        }
        starts.for_each(|start| *start = bits.len());
        (bits.finish(), order)
    }
}
