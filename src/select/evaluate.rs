//! Evaluates a condition on a shard, a run of k-mers at a time.
//!
//! A condition that depends only on which samples have a k-mer is worked out once for each of
//! the shard's distinct sets. Counts are decoded only for the runs that still need them.

use std::ops::Range;

use super::condition::{Aggregate, Condition, Operator, Test, Value};
use crate::database::scan::Filter;
use crate::error::Result;
use crate::format::shard::{Column, Run, ShardString};
use crate::format::table::LoadedShard;
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, each_bit};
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
        stored: &ShardString<W>,
        offsets: Offsets,
    ) -> Result<Offsets> {
        Evaluator::new(self, shard, 0).string(stored, offsets)
    }
}

impl Filter for Program {
    fn chosen(&self, shard: &LoadedShard, rows: Range<u32>) -> Result<Vec<Offsets>> {
        let mut evaluator = Evaluator::new(self, shard, self.conditions);
        let mut chosen = Vec::new();
        with_word!(self.scheme.k(), W => vectorized(#[inline(always)] || {
            for stored in shard.strings_in::<W>(rows) {
                chosen.push(evaluator.string(&stored, stored.string.offsets())?);
            }
            Ok(chosen)
        }))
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

    #[inline(always)]
    fn string<W: Word>(&mut self, stored: &ShardString<W>, offsets: Offsets) -> Result<Offsets> {
        let mut chosen = 0;
        for run in self.shard.runs(stored) {
            self.loaded = Loaded::Nothing;
            chosen |= self.holds(&self.program.root, stored, run, offsets & run.offsets())?;
        }
        Ok(chosen)
    }

    /// Those of `offsets`, all in `run`, for which `condition` holds.
    #[inline(always)]
    fn holds<W: Word>(
        &mut self,
        condition: &Condition,
        stored: &ShardString<W>,
        run: Run,
        offsets: Offsets,
    ) -> Result<Offsets> {
        if offsets == 0 {
            return Ok(0);
        } else if condition.needs.bases || (condition.needs.counts && stored.has_counts) {
            return self.work_out(condition, stored, run, offsets);
        }
        let answer = match self
            .answers
            .get(condition.id)
            .and_then(|answers| *answers.get(run.set as usize)?)
        {
            Some(answer) => answer,
            None => {
                let answer = self.work_out(condition, stored, run, 1 << run.first)? != 0;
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
        stored: &ShardString<W>,
        run: Run,
        offsets: Offsets,
    ) -> Result<Offsets> {
        match &condition.test {
            Test::Not(inner) => Ok(offsets & !self.holds(inner, stored, run, offsets)?),
            Test::All(parts) => parts
                .iter()
                .try_fold(offsets, |left, part| self.holds(part, stored, run, left)),
            Test::Any(parts) => parts.iter().try_fold(0, |held, part| {
                Ok(held | self.holds(part, stored, run, offsets & !held)?)
            }),
            Test::In(set) => {
                let mut members = 0;
                set.find(
                    &stored
                        .string
                        .slice(run.first, run.last, self.program.scheme),
                    |_, found| members |= found,
                )?;
                Ok(offsets & members)
            }
            Test::Compare(left, relation, right) => {
                self.load(
                    stored,
                    run,
                    if condition.needs.counts {
                        Loaded::Counts
                    } else {
                        Loaded::Presence
                    },
                )?;
                Ok(each_bit(offsets).fold(0, |held, offset| {
                    let value = |value| self.value(value, stored, offset, offset - run.first);
                    held | u64::from(relation.holds(value(left).compare(value(right)))) << offset
                }))
            }
        }
    }

    fn load<W: Word>(&mut self, stored: &ShardString<W>, run: Run, wanted: Loaded) -> Result<()> {
        if self.loaded < wanted {
            self.columns.clear();
            if wanted == Loaded::Counts {
                let counts = self.shard.counts_for(stored)?;
                self.shard
                    .for_each_column(counts, stored, run.offsets(), |_, sample, column| {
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
        stored: &ShardString<W>,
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
                // The two bits of C and of G differ, and those of A and T do not.
                let kmer = stored.string.kmer(offset, self.program.scheme).to_u128();
                Number::ratio(
                    ((kmer ^ kmer >> 1) & (u128::MAX / 3)).count_ones(),
                    self.program.scheme.k(),
                )
            }
            Value::Chain(first, rest) => rest.iter().fold(
                self.value(first, stored, offset, row),
                |left, (operator, right)| {
                    let right = self.value(right, stored, offset, row);
                    match operator {
                        Operator::Plus => left.plus(right),
                        Operator::Minus => left.minus(right),
                        Operator::Times => left.times(right),
                        Operator::Over => left.over(right),
                    }
                },
            ),
        }
    }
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
