//! Evaluates a condition on a shard, a run of k-mers at a time.
//!
//! A condition that depends only on which samples have a k-mer is worked out once for each of
//! the shard's distinct sets. Counts are decoded only for the runs that still need them.

use std::ops::Range;

use super::condition::{Aggregate, Condition, Test, Value};
use crate::database::scan::Filter;
use crate::error::Result;
use crate::format::shard::{Column, Run, ShardString};
use crate::format::table::LoadedShard;
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, each_bit, only};
use crate::kmer::word::{Word, with_word};
use crate::number::Number;
use crate::runtime::simd::vectorized;

/// A whole choice, compiled.
pub(crate) struct Program {
    pub(super) scheme: Scheme,
    pub(super) root: Condition,
    pub(super) conditions: usize,
}

impl Program {
    /// Which of these k-mers of one string are chosen.
    pub(crate) fn chosen_of<W: Word>(
        &self,
        shard: &LoadedShard,
        entry: &ShardString<W>,
        offsets: Offsets,
    ) -> Result<Offsets> {
        Evaluator::new(self, shard, 0).string(entry, offsets)
    }
}

impl Filter for Program {
    fn chosen(&self, shard: &LoadedShard, rows: Range<u32>) -> Result<Vec<Offsets>> {
        let mut evaluator = Evaluator::new(self, shard, self.conditions);
        with_word!(self.scheme.k(), W => evaluator.strings::<W>(rows))
    }
}

struct Evaluator<'a> {
    program: &'a Program,
    shard: &'a LoadedShard,
    /// For each condition, its answer for each set of samples when all counts are 1.
    answers: Vec<Vec<Option<bool>>>,
    /// The samples of the current run, ascending, each with its counts or with ones.
    columns: Vec<(u32, Column<'a>)>,
    loaded: Loaded,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Loaded {
    Nothing,
    Presence,
    Counts,
}

impl<'a> Evaluator<'a> {
    /// Remembers the answers of the first `remembered` conditions.
    fn new(program: &'a Program, shard: &'a LoadedShard, remembered: usize) -> Self {
        Self {
            program,
            shard,
            answers: vec![Vec::new(); remembered],
            columns: Vec::new(),
            loaded: Loaded::Nothing,
        }
    }

    fn strings<W: Word>(&mut self, rows: Range<u32>) -> Result<Vec<Offsets>> {
        let mut chosen = Vec::new();
        vectorized(
            #[inline(always)]
            || {
                for entry in self.shard.strings_in::<W>(rows) {
                    chosen.push(self.string(&entry, entry.string.offsets())?);
                }
                Ok(chosen)
            },
        )
    }

    #[inline(always)]
    fn string<W: Word>(&mut self, entry: &ShardString<W>, offsets: Offsets) -> Result<Offsets> {
        let mut chosen = 0;
        for run in self.shard.runs(entry) {
            self.loaded = Loaded::Nothing;
            chosen |= self.holds(&self.program.root, entry, run, offsets & run.offsets())?;
        }
        Ok(chosen)
    }

    /// Those of `offsets`, all in `run`, for which `condition` holds.
    #[inline(always)]
    fn holds<W: Word>(
        &mut self,
        condition: &Condition,
        entry: &ShardString<W>,
        run: Run,
        offsets: Offsets,
    ) -> Result<Offsets> {
        if offsets == 0 {
            return Ok(0);
        } else if condition.needs.bases || (condition.needs.counts && entry.has_counts) {
            return self.work_out(condition, entry, run, offsets);
        }
        let answer = match self
            .answers
            .get(condition.id)
            .and_then(|answers| *answers.get(run.set as usize)?)
        {
            Some(answer) => answer,
            None => {
                let answer = self.work_out(condition, entry, run, only(run.first))? != 0;
                if let Some(answers) = self.answers.get_mut(condition.id) {
                    answers.resize(self.shard.set_count(), None);
                    answers[run.set as usize] = Some(answer);
                }
                answer
            }
        };
        Ok(if answer { offsets } else { 0 })
    }

    fn work_out<W: Word>(
        &mut self,
        condition: &Condition,
        entry: &ShardString<W>,
        run: Run,
        offsets: Offsets,
    ) -> Result<Offsets> {
        match &condition.test {
            Test::Not(inner) => Ok(offsets & !self.holds(inner, entry, run, offsets)?),
            Test::All(parts) => parts
                .iter()
                .try_fold(offsets, |left, part| self.holds(part, entry, run, left)),
            Test::Any(parts) => parts.iter().try_fold(0, |held, part| {
                Ok(held | self.holds(part, entry, run, offsets & !held)?)
            }),
            Test::In(set) => {
                let mut members = 0;
                set.find(
                    &entry.string.slice(run.first, run.last, self.program.scheme),
                    |_, found| members |= found,
                )?;
                Ok(offsets & members)
            }
            Test::Compare(left, relation, right) => {
                let wanted = if condition.needs.counts {
                    Loaded::Counts
                } else {
                    Loaded::Presence
                };
                self.load(entry, run, wanted)?;
                let mut held = 0;
                for offset in each_bit(offsets) {
                    let value = |value| self.value(value, entry, offset, offset - run.first);
                    let holds = relation.holds(value(left).compare(value(right)));
                    held |= Offsets::from(holds) << offset;
                }
                Ok(held)
            }
        }
    }

    fn load<W: Word>(&mut self, entry: &ShardString<W>, run: Run, wanted: Loaded) -> Result<()> {
        if self.loaded < wanted {
            self.columns.clear();
            if wanted == Loaded::Counts {
                let counts = self.shard.counts_for(entry)?;
                self.shard
                    .for_each_column(counts, entry, run.offsets(), |_, sample, column| {
                        self.columns.push((sample, column))
                    });
            } else {
                self.shard
                    .for_each_sample(run.set, |sample| self.columns.push((sample, Column::ONES)));
            }
            self.loaded = wanted;
        }
        Ok(())
    }

    /// The value for the k-mer at `offset`, which is the run's `row`.
    fn value<W: Word>(
        &self,
        value: &Value,
        entry: &ShardString<W>,
        offset: u32,
        row: u32,
    ) -> Number {
        match value {
            Value::Constant(number) => *number,
            Value::Count(sample) => {
                let index = self
                    .columns
                    .binary_search_by_key(sample, |&(sample, _)| sample);
                index
                    .map_or(0, |index| self.columns[index].1.get(row))
                    .into()
            }
            Value::Aggregate(aggregate, samples) => {
                let counts = self
                    .columns
                    .iter()
                    .filter(|(sample, _)| samples.column_of(*sample).is_some())
                    .map(|(_, column)| column.get(row));
                aggregate_of(*aggregate, counts, samples.len())
            }
            Value::Gc => {
                let kmer = entry.string.kmer(offset, self.program.scheme);
                Number::ratio(count_gc(kmer.to_u128()), self.program.scheme.k())
            }
            Value::Chain(first, rest) => {
                let mut result = self.value(first, entry, offset, row);
                for (operator, operand) in rest {
                    result = operator.apply(result, self.value(operand, entry, offset, row));
                }
                result
            }
        }
    }
}

/// How many bases are G or C. Their two bits differ, and those of A and T do not.
///
/// ```text
/// bases               A  C  G  T
/// kmer               00 01 10 11
/// kmer ^ kmer >> 1   .0 .1 .1 .0
/// ```
#[inline(always)]
fn count_gc(kmer: u128) -> u32 {
    const LOWER_BITS: u128 = u128::MAX / 3;
    ((kmer ^ kmer >> 1) & LOWER_BITS).count_ones()
}

/// An aggregate over `samples` samples, of which those with a positive count have `counts`.
#[inline]
fn aggregate_of(
    aggregate: Aggregate,
    counts: impl Iterator<Item = u64> + Clone,
    samples: usize,
) -> Number {
    let total = || counts.clone().map(i128::from).sum::<i128>();
    match aggregate {
        Aggregate::Present => (counts.count() as u64).into(),
        Aggregate::Absent => ((samples - counts.count()) as u64).into(),
        Aggregate::Total => Number::ratio(total(), 1),
        Aggregate::Mean => Number::ratio(total(), samples as u64),
        Aggregate::Max => counts.max().unwrap_or(0).into(),
        Aggregate::Min if counts.clone().count() < samples => 0.into(),
        Aggregate::Min => counts.min().unwrap_or(0).into(),
    }
}
