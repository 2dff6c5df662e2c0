//! Notices comparisons that cannot mean what was meant, from the values that their sides can take.

use std::cmp::Ordering;

use super::condition::{Aggregate, Operator, Relation, Value};
use crate::error::excerpt;
use crate::number::Number;

const UNBOUNDED: Number = Number::Rounded(f64::INFINITY);

/// One side of a comparison.
pub(super) struct Side<'a> {
    pub(super) value: &'a Value,
    pub(super) text: &'a str,
}

/// The values that a side can take lie within these.
#[derive(Clone, Copy)]
struct Bounds {
    least: Number,
    most: Number,
    /// If it is known, every value is a whole number over this.
    denominator: Option<u64>,
}

fn is_less(a: Number, b: Number) -> bool {
    a.compare(b) == Some(Ordering::Less)
}

impl Bounds {
    /// `None` if the value may be anything, or 0 / 0.
    fn of(value: &Value, k: usize) -> Option<Self> {
        let up_to = |most, denominator: usize| Self {
            least: 0.into(),
            most,
            denominator: Some(denominator as u64),
        };
        Some(match value {
            &Value::Constant(number) => Self {
                least: number,
                most: number,
                denominator: None,
            },
            Value::Gc => up_to(1.into(), k),
            Value::Aggregate(_, samples) if samples.len() == 0 => return None,
            Value::Aggregate(Aggregate::Present | Aggregate::Absent, samples) => {
                up_to((samples.len() as u64).into(), 1)
            }
            Value::Aggregate(Aggregate::Mean, samples) => up_to(UNBOUNDED, samples.len()),
            Value::Count(_) | Value::Aggregate(..) => up_to(UNBOUNDED, 1),
            Value::Chain(first, rest) => {
                let mut bounds = Self::of(first, k)?;
                for (operator, operand) in rest {
                    bounds = bounds.apply(*operator, Self::of(operand, k)?)?;
                }
                bounds
            }
        })
    }

    /// Each operator is at its extremes where both operands are at theirs.
    fn apply(self, operator: Operator, other: Self) -> Option<Self> {
        if matches!(operator, Operator::Over) && other.spans(0.into()) {
            return None;
        }
        let mut least = operator.apply(self.least, other.least);
        let mut most = least;
        for left in [self.least, self.most] {
            for right in [other.least, other.most] {
                let corner = operator.apply(left, right);
                if corner.compare(least)?.is_lt() {
                    least = corner;
                } else if corner.compare(most)?.is_gt() {
                    most = corner;
                }
            }
        }
        Some(Self {
            least,
            most,
            denominator: None,
        })
    }

    fn spans(self, number: Number) -> bool {
        number.is_at_least(self.least) && self.most.is_at_least(number)
    }

    fn constant(self) -> Option<Number> {
        self.least.is_at_least(self.most).then_some(self.least)
    }

    /// Whether `other` is a number within these bounds that falls between two values.
    fn steps_over(self, other: Self) -> bool {
        match (self.denominator, other.constant()) {
            (Some(denominator), Some(number @ Number::Exact(..))) if self.spans(number) => {
                let steps = number.times(denominator.into());
                matches!(steps, Number::Exact(top, bottom) if top % bottom != 0)
            }
            _ => false,
        }
    }

    /// The orderings that a value within these bounds can have with one within `other`.
    fn orderings(self, other: Self) -> impl Iterator<Item = Ordering> {
        let overlap = self.most.is_at_least(other.least) && other.most.is_at_least(self.least);
        [
            is_less(self.least, other.most).then_some(Ordering::Less),
            (overlap && !self.steps_over(other)).then_some(Ordering::Equal),
            is_less(other.least, self.most).then_some(Ordering::Greater),
        ]
        .into_iter()
        .flatten()
    }

    fn describe(self) -> String {
        match (self.least.to_f64(), self.most.to_f64()) {
            (least, f64::INFINITY) => format!("{least} or more"),
            (f64::NEG_INFINITY, most) => format!("{most} or less"),
            (least, most) => format!("from {least} to {most}"),
        }
    }
}

/// A warning, with its remedy, if the comparison that is written as `text` deserves one.
pub(super) fn doubt(
    text: &str,
    left: Side,
    relation: Relation,
    right: Side,
    k: usize,
) -> Option<String> {
    let text = excerpt(text.as_bytes());
    let left_bounds = Bounds::of(left.value, k)?;
    let right_bounds = Bounds::of(right.value, k)?;
    // The subject is the side that depends on the k-mer.
    let is_mirrored = left_bounds.constant().is_some();
    let ((subject, bounds), (limit, limit_bounds)) = if is_mirrored {
        ((right, right_bounds), (left, left_bounds))
    } else {
        ((left, left_bounds), (right, right_bounds))
    };
    let name = excerpt(subject.text.as_bytes());
    let typed_number = match limit.value {
        Value::Constant(number) if !limit.text.contains('%') => Some(*number),
        _ => None,
    };
    let counts_samples = matches!(
        subject.value,
        Value::Aggregate(Aggregate::Present | Aggregate::Absent, _)
    );
    if let Some(share) = typed_number.filter(|_| counts_samples)
        && is_less(0.into(), share)
        && is_less(share, 1.into())
    {
        let percent = share.times(100.into()).to_f64();
        return Some(format!(
            "in '{text}', {name} is a number of samples, and not a share of them; for that, write {percent}%"
        ));
    }

    let mut outcomes = bounds.orderings(limit_bounds).map(|ordering| {
        relation.holds(Some(if is_mirrored {
            ordering.reverse()
        } else {
            ordering
        }))
    });
    let holds = outcomes.next()?;
    if outcomes.any(|other| other != holds) {
        return None;
    }
    let verdict = if holds {
        "holds for every k-mer"
    } else {
        "holds for no k-mer"
    };
    let takes_percentage = counts_samples || matches!(subject.value, Value::Gc);
    let percent =
        typed_number.filter(|&number| is_less(bounds.most, number) && !is_less(100.into(), number));
    let (cause, remedy) = match percent.filter(|_| takes_percentage) {
        _ if bounds.constant().is_some() => (
            "the same for all".into(),
            "put a sample's name in quotes, or leave the comparison out".into(),
        ),
        _ if bounds.steps_over(limit_bounds) => {
            ("never exactly that".into(), "compare with >= or <=".into())
        }
        Some(percent) => (
            bounds.describe(),
            format!("for a share, write {}%", percent.to_f64()),
        ),
        None => (
            bounds.describe(),
            "change the number, or leave the comparison out".into(),
        ),
    };
    Some(format!(
        "'{text}' {verdict}, since {name} is {cause}; {remedy}"
    ))
}
