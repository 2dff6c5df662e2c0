//! Encodes the counts of a shard's runs.

use super::bits::{self, BitWriter, width_of};
use super::holders::{Holders, SampleCounts};
use super::members::{Members, size_of_set};
use super::tally::Tallies;

/// The largest number of plain low bits worth trying.
const MOST_ORDER: u32 = 16;
/// In place of a least count less one, which is never this, for bits that are no column.
const NO_COLUMN: u64 = u64::MAX;

/// Holds columns until the shard ends, when the best code for their least counts is known.
pub(super) struct CountsWriter {
    is_wide: bool,
    /// Each column's least count less one, and the length of the rest of it.
    pieces: Vec<(u64, u32)>,
    rests: BitWriter,
    widths: [u64; 65],
    /// The samples of the run at hand that get a column, each with its row of counts.
    columns: Vec<(u32, u32)>,
}

impl CountsWriter {
    pub(super) fn new(is_wide: bool) -> Self {
        Self {
            is_wide,
            pieces: Vec::new(),
            rests: BitWriter::default(),
            widths: [0; 65],
            columns: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.pieces.len()
    }

    /// Adds the run of this `set` from the offset `first` to `last`.
    #[inline(always)]
    pub(super) fn push_run(
        &mut self,
        holders: &Holders,
        set: &[Members],
        (first, last): (u32, u32),
        tallies: &mut Tallies,
    ) {
        let counts = |row: u32| holders.counts_in(row, first, last);
        self.columns.clear();
        for listed in holders.listed_at(last) {
            tallies.add_excess(listed.sample, counts(listed.row));
            self.columns.push((listed.sample, listed.row));
        }
        let unlisted = size_of_set(set) as usize - self.columns.len();
        let constants = self.columns.iter().map(|&(_, row)| constant(counts(row)));
        let usual = if self.is_wide {
            majority(constants, unlisted)
        } else {
            None
        };
        if unlisted > 0 && usual != Some(1) {
            self.list_all(holders, set, last);
        }
        if let Some(usual) = usual {
            self.columns
                .retain(|&(_, row)| constant(counts(row)) != Some(usual));
        }
        if self.is_wide {
            self.push_heading(usual);
        }
        let mut next_sample = 0;
        for index in 0..self.columns.len() {
            let (sample, row) = self.columns[index];
            if usual.is_some() {
                self.push_plain(|bits| bits.write_gamma((sample - next_sample + 1).into()));
                next_sample = sample + 1;
            }
            self.push_column(counts(row));
        }
    }

    /// Gives every sample of `set` a column: of ones, unless it is listed.
    #[inline(never)]
    fn list_all(&mut self, holders: &Holders, set: &[Members], offset: u32) {
        let mut listed = holders.listed_at(offset).peekable();
        self.columns.clear();
        for sample in set.iter().flat_map(|members| members.samples()) {
            let own = listed.next_if(|listed| listed.sample == sample);
            self.columns
                .push((sample, own.map_or(SampleCounts::ONES, |own| own.row)));
        }
    }

    #[inline(always)]
    fn push_heading(&mut self, usual: Option<u64>) {
        let exceptions = self.columns.len() as u64;
        self.push_plain(|bits| {
            bits.write(usual.is_some().into(), 1);
            if let Some(usual) = usual {
                bits.write_gamma(usual);
                bits.write_gamma(exceptions + 1);
            }
        });
    }

    #[inline(always)]
    fn push_plain(&mut self, write: impl FnOnce(&mut BitWriter)) {
        let start = self.rests.len();
        write(&mut self.rests);
        self.pieces
            .push((NO_COLUMN, (self.rests.len() - start) as u32));
    }

    #[inline(always)]
    fn push_column(&mut self, counts: &[u64]) {
        let mut least = u64::MAX;
        let mut most = 0;
        for &count in counts {
            least = least.min(count);
            most = most.max(count);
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
        self.pieces
            .push((least - 1, (self.rests.len() - start) as u32));
    }

    /// The bytes and their order; it then starts afresh. Each of `starts` goes in as what
    /// [`Self::len`] was, ascending, and comes out as a position.
    #[inline(always)]
    pub(super) fn finish<'a>(
        &mut self,
        starts: impl Iterator<Item = &'a mut usize>,
    ) -> (Vec<u8>, u32) {
        let widths = std::mem::replace(&mut self.widths, [0; 65]);
        let cost = |order: u32| -> u64 {
            let length = |width: u32| order + (2 * width.saturating_sub(order)).max(1);
            (0..)
                .zip(widths)
                .map(|(width, columns)| columns * u64::from(length(width)))
                .sum()
        };
        let order = (0..=MOST_ORDER)
            .min_by_key(|&order| cost(order))
            .unwrap_or(0);
        let rests = std::mem::take(&mut self.rests).finish();
        let mut rest_at = 0;
        let mut bits = BitWriter::default();
        let mut starts = starts.peekable();
        for (index, (least, rest)) in self.pieces.drain(..).enumerate() {
            while let Some(start) = starts.next_if(|start| **start == index) {
                *start = bits.len();
            }
            if least != NO_COLUMN {
                bits.write_gamma((least >> order) + 1);
                bits.write(bits::low_bits(least, order), order);
            }
            bits.copy(&rests, rest_at, rest as usize);
            rest_at += rest as usize;
        }
        starts.for_each(|start| *start = bits.len());
        (bits.finish(), order)
    }
}

/// The count of every row, if they all have one.
#[inline(always)]
fn constant(counts: &[u64]) -> Option<u64> {
    let is_constant = counts.iter().all(|&count| count == counts[0]);
    is_constant.then_some(counts[0])
}

/// The count that over half have, of these columns and so many more that are all `ones`.
///
/// Unlike counts cancel in pairs, so only a majority is sure to be left (Boyer and Moore's vote).
#[inline(always)]
fn majority(constants: impl Iterator<Item = Option<u64>> + Clone, ones: usize) -> Option<u64> {
    let mut leader = Some(1);
    let mut lead = ones;
    let mut voters = ones;
    for constant in constants.clone() {
        if lead == 0 {
            leader = constant;
        }
        lead = if constant == leader {
            lead + 1
        } else {
            lead - 1
        };
        voters += 1;
    }
    let leader = leader?;
    let listed = constants.filter(|&constant| constant == Some(leader));
    let votes = listed.count() + if leader == 1 { ones } else { 0 };
    (2 * votes > voters).then_some(leader)
}
