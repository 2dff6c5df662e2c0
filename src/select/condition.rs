//! The compiled form of a choice: a tree whose names are resolved.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::database::Columns;
use crate::format::table::Table;
use crate::number::Number;

/// What must be known of a k-mer to work something out, besides which samples have it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Needs {
    pub(super) counts: bool,
    pub(super) bases: bool,
}

impl Needs {
    fn all(needs: impl IntoIterator<Item = Self>) -> Self {
        needs.into_iter().fold(Self::default(), |all, one| Self {
            counts: all.counts | one.counts,
            bases: all.bases | one.bases,
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Aggregate {
    Present,
    Absent,
    Total,
    Min,
    Max,
    Mean,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Operator {
    Plus,
    Minus,
    Times,
    Over,
}

impl Operator {
    #[inline]
    pub(super) fn apply(self, left: Number, right: Number) -> Number {
        match self {
            Self::Plus => left.plus(right),
            Self::Minus => left.minus(right),
            Self::Times => left.times(right),
            Self::Over => left.over(right),
        }
    }
}

pub(super) enum Value {
    Constant(Number),
    Count(u32),
    Aggregate(Aggregate, Arc<Columns>),
    Gc,
    /// A flat list, so that a long sum is not a deep tree.
    Chain(Box<Value>, Vec<(Operator, Value)>),
}

impl Value {
    fn needs(&self) -> Needs {
        match self {
            Self::Constant(_) | Self::Aggregate(Aggregate::Present | Aggregate::Absent, _) => {
                Needs::default()
            }
            Self::Count(_) | Self::Aggregate(..) => Needs {
                counts: true,
                bases: false,
            },
            Self::Gc => Needs {
                counts: false,
                bases: true,
            },
            Self::Chain(first, rest) => Needs::all(
                rest.iter()
                    .map(|(_, value)| value.needs())
                    .chain([first.needs()]),
            ),
        }
    }
}

/// The orderings for which a comparison holds. The last is for 0 / 0, which has none.
#[derive(Debug, Clone, Copy)]
pub(super) struct Relation([bool; 4]);

impl Relation {
    pub(super) const AT_LEAST: Self = Self([false, true, true, false]);

    pub(super) fn of(symbol: &str) -> Option<Self> {
        let is_one = ["<", "<=", "==", "!=", ">=", ">"].contains(&symbol);
        let differs = symbol == "!=";
        let has = |c| symbol.contains(c);
        is_one.then(|| {
            Self([
                differs || has('<'),
                !differs && has('='),
                differs || has('>'),
                differs,
            ])
        })
    }

    #[inline]
    pub(super) fn holds(self, ordering: Option<Ordering>) -> bool {
        self.0[ordering.map_or(3, |ordering| (ordering as isize + 1) as usize)]
    }
}

pub(super) enum Test {
    Compare(Value, Relation, Value),
    In(Arc<Table>),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

pub(super) struct Condition {
    pub(super) test: Test,
    pub(super) needs: Needs,
    /// Names the place where its answer for each set of samples is remembered.
    pub(super) id: usize,
}

/// Numbers the conditions of one choice.
#[derive(Default)]
pub(super) struct Compiler {
    pub(super) conditions: usize,
    /// Warnings about comparisons that can hardly be meant.
    pub(super) doubts: Vec<String>,
}

impl Compiler {
    pub(super) fn condition(&mut self, test: Test) -> Condition {
        let needs = match &test {
            // Whether a count is zero is a matter of presence.
            Test::Compare(Value::Count(_) | Value::Aggregate(..), _, Value::Constant(zero))
                if zero.as_count() == Some(0) =>
            {
                Needs::default()
            }
            Test::Compare(left, _, right) => Needs::all([left.needs(), right.needs()]),
            Test::In(_) => Needs {
                counts: false,
                bases: true,
            },
            Test::Not(inner) => inner.needs,
            Test::All(parts) | Test::Any(parts) => Needs::all(parts.iter().map(|part| part.needs)),
        };
        self.conditions += 1;
        Condition {
            test,
            needs,
            id: self.conditions - 1,
        }
    }

    /// Joins `parts` with `join`, the cheap ones first so that they spare the others.
    pub(super) fn joined(
        &mut self,
        mut parts: Vec<Condition>,
        join: fn(Vec<Condition>) -> Test,
    ) -> Condition {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        parts.sort_by_key(|part| (part.needs.counts, part.needs.bases));
        self.condition(join(parts))
    }
}
