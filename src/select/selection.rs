//! A choice of k-mers and samples, before and after it is compiled.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::condition::{Aggregate, Compiler, Relation, Test, Value};
use super::evaluate::Program;
use super::parser::parse;
use crate::database::scan::{Filter, Scan};
use crate::database::{Columns, Database};
use crate::error::{Error, Result};
use crate::format::shard::ShardString;
use crate::format::table::{LoadedShard, Table};
use crate::kmer::superkmer::Offsets;
use crate::kmer::word::Word;
use crate::number::Number;

/// A long expression that a program wrote should not fill the screen with warnings.
const MOST_DOUBTS: usize = 5;

/// A number of samples, or a share of them. Parses from text such as `"3"` or `"10%"`.
#[derive(Debug, Clone, Copy)]
pub struct Quota {
    amount: Number,
    is_percentage: bool,
}

impl Quota {
    /// A warning if there are not so many `samples`.
    fn doubt(self, samples: usize) -> Option<String> {
        let wanted = self
            .amount
            .as_count()
            .filter(|&wanted| !self.is_percentage && wanted > samples as u64)?;
        let remedy = match wanted {
            ..=100 => format!("for a share, write {wanted}%"),
            _ => "ask for fewer".into(),
        };
        Some(format!(
            "no k-mer is in, or missing from, {wanted} samples, since there are only {samples}; {remedy}"
        ))
    }

    /// How many it is, of so many `samples`.
    fn of(self, samples: usize) -> Number {
        if self.is_percentage {
            self.amount.times(Number::ratio(samples as u64, 100))
        } else {
            self.amount
        }
    }
}

impl From<u64> for Quota {
    fn from(samples: u64) -> Self {
        Self {
            amount: samples.into(),
            is_percentage: false,
        }
    }
}

impl FromStr for Quota {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let quota = match text.strip_suffix('%') {
            Some(share) => Number::parse(share.trim_end())
                .filter(|&share| Number::from(100).is_at_least(share))
                .map(|amount| Self {
                    amount,
                    is_percentage: true,
                }),
            None => Number::parse(text)
                .and_then(Number::as_count)
                .map(Self::from),
        };
        quota.ok_or_else(|| {
            Error::usage("expected a whole number of samples, or a share such as 10%")
        })
    }
}

/// Which k-mers and samples a question is about. All of its conditions must hold.
#[derive(Debug, Clone, Default)]
pub struct Choice {
    expressions: Vec<String>,
    /// Each with whether k-mers must be in it, or outside.
    sets: Vec<(String, bool)>,
    quotas: Vec<(Aggregate, Quota)>,
    samples: Vec<String>,
}

impl Choice {
    /// Every k-mer and every sample.
    pub fn all() -> Self {
        Self::default()
    }

    /// Only k-mers for which an expression holds, such as `present(cases) == 100% and A1 > 5`.
    #[must_use]
    pub fn matching(mut self, expression: impl Into<String>) -> Self {
        self.expressions.push(expression.into());
        self
    }

    /// Only k-mers of a stored set.
    #[must_use]
    pub fn in_set(mut self, name: impl Into<String>) -> Self {
        self.sets.push((name.into(), true));
        self
    }

    /// Only k-mers that are not in a stored set.
    #[must_use]
    pub fn outside_set(mut self, name: impl Into<String>) -> Self {
        self.sets.push((name.into(), false));
        self
    }

    /// Only k-mers that at least this many samples have.
    #[must_use]
    pub fn min_present(mut self, samples: impl Into<Quota>) -> Self {
        self.quotas.push((Aggregate::Present, samples.into()));
        self
    }

    /// Only k-mers that at least this many samples lack.
    #[must_use]
    pub fn min_absent(mut self, samples: impl Into<Quota>) -> Self {
        self.quotas.push((Aggregate::Absent, samples.into()));
        self
    }

    /// Only the counts of these samples, groups, globs or tests of a trait (`mic>=2`), in this order, and only k-mers that
    /// one of them has. The other conditions still see all samples.
    #[must_use]
    pub fn samples(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.samples.extend(names.into_iter().map(Into::into));
        self
    }
}

/// Its conditions as one expression, for a person to read.
impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut others = Vec::new();
        for (set, is_inside) in &self.sets {
            let negation = if *is_inside { "" } else { "not " };
            others.push(format!("{negation}in({set})"));
        }
        for (aggregate, quota) in &self.quotas {
            let function = if matches!(aggregate, Aggregate::Present) {
                "present"
            } else {
                "absent"
            };
            let unit = if quota.is_percentage { "%" } else { "" };
            others.push(format!("{function}() >= {}{unit}", quota.amount.to_f64()));
        }
        if !self.samples.is_empty() {
            others.push(format!("present({}) > 0", self.samples.join(",")));
        }
        match &self.expressions[..] {
            [] if others.is_empty() => f.write_str("all k-mers"),
            [only] if others.is_empty() => f.write_str(only),
            expressions => {
                let bracketed = expressions
                    .iter()
                    .map(|expression| format!("({expression})"));
                f.write_str(&bracketed.chain(others).collect::<Vec<_>>().join(" and "))
            }
        }
    }
}

/// A [`Choice`] compiled against a database: the form in which every question takes it.
#[derive(Clone)]
pub struct Selection {
    database: Database,
    columns: Arc<Columns>,
    program: Option<Arc<Program>>,
    /// Whether there is more to the choice than its samples.
    has_conditions: bool,
    /// The choice, for a person to read.
    description: Arc<str>,
}

impl fmt::Debug for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Selection")
            .field("database", &self.database)
            .finish_non_exhaustive()
    }
}

impl Database {
    /// Compiles `choice`. A wrong expression or name fails here, with a caret under the fault.
    /// A comparison that always or never holds gets a warning.
    pub fn select(&self, choice: &Choice) -> Result<Selection> {
        let contents = self.contents();
        let mut compiler = Compiler::default();
        let mut parts = Vec::new();
        let columns = Arc::new(Columns::named(contents, &choice.samples)?);
        let samples = contents.names().len();
        for expression in &choice.expressions {
            parts.push(parse(expression, contents, &mut compiler)?);
        }
        for (set, is_inside) in &choice.sets {
            let inside = compiler.condition(Test::In(Arc::clone(contents.set(set)?)));
            parts.push(if *is_inside {
                inside
            } else {
                compiler.condition(Test::Not(Box::new(inside)))
            });
        }
        let has_conditions = !parts.is_empty() || !choice.quotas.is_empty();
        let mut at_least = |aggregate, among, least| {
            parts.push(compiler.condition(Test::Compare(
                Value::Aggregate(aggregate, among),
                Relation::AT_LEAST,
                Value::Constant(least),
            )));
        };
        for &(aggregate, quota) in &choice.quotas {
            at_least(
                aggregate,
                Arc::new(Columns::all(samples)),
                quota.of(samples),
            );
        }
        if !columns.has_all() {
            at_least(Aggregate::Present, Arc::clone(&columns), 1.into());
        }
        let impossible_quotas = choice
            .quotas
            .iter()
            .filter_map(|(_, quota)| quota.doubt(samples));
        let doubts = std::mem::take(&mut compiler.doubts).into_iter();
        for doubt in impossible_quotas.chain(doubts).take(MOST_DOUBTS) {
            self.runtime().warn(doubt);
        }
        let program = (!parts.is_empty()).then(|| {
            let root = compiler.joined(parts, Test::All);
            Arc::new(Program {
                scheme: self.table().scheme(),
                root,
                conditions: compiler.conditions,
            })
        });
        Ok(Selection {
            database: self.clone(),
            columns,
            program,
            has_conditions,
            description: choice.to_string().into(),
        })
    }
}

impl Selection {
    /// The chosen samples' names. Every list of counts is in this order.
    pub fn sample_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.columns.names(self.database.contents())
    }

    /// How many k-mers are chosen.
    pub fn kmer_count(&self) -> Result<u64> {
        if self.program.is_none() {
            return Ok(self.table().rows());
        }
        let counts = self.fold(
            "counting",
            || 0,
            |count, shard| {
                let chosen = self
                    .filter()
                    .map_or(Ok(Vec::new()), |filter| filter.chosen(shard, 0..u32::MAX))?;
                *count += chosen
                    .iter()
                    .map(|offsets| u64::from(offsets.count_ones()))
                    .sum::<u64>();
                Ok(())
            },
        )?;
        Ok(counts.into_iter().sum())
    }

    pub(crate) fn description(&self) -> &str {
        &self.description
    }

    pub(crate) fn database(&self) -> &Database {
        &self.database
    }

    pub(crate) fn table(&self) -> &Table {
        self.database.table()
    }

    pub(crate) fn columns(&self) -> &Columns {
        &self.columns
    }

    pub(crate) fn has_conditions(&self) -> bool {
        self.has_conditions
    }

    pub(crate) fn filter(&self) -> Option<&dyn Filter> {
        self.program
            .as_deref()
            .map(|program| program as &dyn Filter)
    }

    pub(crate) fn scan(&self) -> Scan<'_> {
        Scan {
            table: self.table(),
            filter: self.filter(),
        }
    }

    /// Which of these k-mers of one string are chosen.
    #[inline]
    pub(crate) fn chosen_of<W: Word>(
        &self,
        shard: &LoadedShard,
        entry: &ShardString<W>,
        offsets: Offsets,
    ) -> Result<Offsets> {
        self.program.as_ref().map_or(Ok(offsets), |program| {
            program.chosen_of(shard, entry, offsets)
        })
    }

    /// Runs `work` on every shard, in any order, and gives each thread's state.
    pub(crate) fn fold<S: Send>(
        &self,
        stage: &str,
        start: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, &LoadedShard) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let runtime = self.database.runtime();
        let shards = self.table().shard_count();
        runtime.stage(stage, Some(shards as u64));
        runtime.fold(shards, start, |state, shard| {
            work(state, &self.scan().load(&Scan::shard(shard))?)
        })
    }

    /// The same choice, with its work run on `runtime`.
    pub(crate) fn with_runtime(&self, runtime: crate::Runtime) -> Self {
        Self {
            database: self.database.clone().with_runtime(runtime),
            ..self.clone()
        }
    }
}
