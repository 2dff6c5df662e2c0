//! Walks the samples of a stored string together with their counts.

use super::counts::{Column, ColumnReader};
use super::reader::{Run, Shard, ShardString};
use crate::kmer::superkmer::{Offsets, each_bit};
use crate::kmer::word::Word;

/// Some of the samples of a run.
pub(crate) enum Held<'a> {
    /// The samples `first` + i, for each bit i, whose counts are all 1.
    Once { first: u32, bits: u64 },
    /// One sample.
    Counted { sample: u32, column: Column<'a> },
}

impl Shard {
    /// Calls `visit` with each sample and column of each run that has a `wanted` offset.
    /// `counts` is the shard's counts segment, which is read only if the string has counts.
    #[inline(always)]
    pub(crate) fn for_each_column<'a, W: Word>(
        &self,
        counts: &'a [u8],
        stored: &ShardString<W>,
        wanted: Offsets,
        mut visit: impl FnMut(Run, u32, Column<'a>),
    ) {
        let mut reader = self.column_reader(counts, stored);
        for run in self.runs(stored) {
            if wanted >> run.first == 0 {
                break;
            }
            let is_wanted = run.offsets() & wanted != 0;
            let usual = if stored.has_counts {
                reader.begin_run(run.len())
            } else {
                Some(1)
            };
            if is_wanted || usual.is_none() {
                self.for_each_sample(
                    run.set,
                    #[inline(always)]
                    |sample| {
                        let column = if stored.has_counts {
                            reader.column_of(sample)
                        } else {
                            Column::ONES
                        };
                        if is_wanted {
                            visit(run, sample, column);
                        }
                    },
                );
            }
            while let Some(sample) = reader.exception() {
                reader.column_of(sample);
            }
        }
    }

    /// Calls `visit` with all the samples of each run, in no set order, and many at a time where
    /// it is known that their counts are 1.
    #[inline(always)]
    pub(crate) fn for_each_holder<'a, W: Word>(
        &self,
        counts: &'a [u8],
        stored: &ShardString<W>,
        mut visit: impl FnMut(Run, Held<'a>),
    ) {
        let mut reader = self.column_reader(counts, stored);
        for run in self.runs(stored) {
            let is_usually_once = !stored.has_counts || reader.begin_run(run.len()) == Some(1);
            self.palette.for_each_word(
                run.set,
                #[inline(always)]
                |first, mut bits| {
                    let has_exception = |sample: u32| sample.wrapping_sub(first) < 64;
                    if !is_usually_once || reader.exception().is_some_and(has_exception) {
                        for bit in each_bit(bits) {
                            let sample = first + bit;
                            let column = reader.column_of(sample);
                            if column.constant() != Some(1) {
                                visit(run, Held::Counted { sample, column });
                                bits ^= 1 << bit;
                            }
                        }
                    }
                    visit(run, Held::Once { first, bits });
                },
            );
        }
    }

    #[inline(always)]
    fn column_reader<'a, W>(&self, counts: &'a [u8], stored: &ShardString<W>) -> ColumnReader<'a> {
        ColumnReader::new(counts, stored.counts_at, self.count_order, self.is_wide)
    }
}
