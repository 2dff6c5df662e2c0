//! A share from 0 to 1 that keeps what was typed exactly.

use std::str::FromStr;

use super::Number;
use crate::error::{Error, Result};

/// A share from 0 to 1. It is exact, so 7 of 100 reach `0.07`, which a float does not promise.
///
/// ```
/// use kmerlite::Fraction;
///
/// let typed: Fraction = "7%".parse()?;
/// assert_eq!(typed, Fraction::try_from(0.07)?);
/// assert!(typed.is_reached_by(7, 100));
/// assert!(!typed.is_reached_by(69, 1000));
/// assert!("1.5".parse::<Fraction>().is_err());
/// assert!(Fraction::try_from(f64::NAN).is_err());
/// # Ok::<(), kmerlite::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Fraction(Number);

impl Fraction {
    /// None of it.
    pub const ZERO: Self = Self::percent(0);
    /// All of it.
    pub const ONE: Self = Self::percent(100);

    pub(crate) const fn percent(percent: u8) -> Self {
        assert!(percent <= 100);
        Self(Number::Exact(percent as i128, 100))
    }

    /// The nearest float.
    pub fn to_f64(self) -> f64 {
        self.0.to_f64()
    }

    /// Whether `part` of `whole` is at least this share. Nothing of nothing is a share of 0.
    #[inline]
    pub fn is_reached_by(self, part: u64, whole: u64) -> bool {
        Number::ratio(part, whole.max(1)).is_at_least(self.0)
    }
}

impl PartialEq for Fraction {
    fn eq(&self, other: &Self) -> bool {
        self.0.compare(other.0).is_some_and(|order| order.is_eq())
    }
}

impl From<Fraction> for Number {
    fn from(fraction: Fraction) -> Self {
        fraction.0
    }
}

impl FromStr for Fraction {
    type Err = Error;

    /// Reads `0.8` or `80%`.
    fn from_str(text: &str) -> Result<Self> {
        let number = match text.strip_suffix('%') {
            Some(percent) => Number::parse(percent).map(|percent| percent.over(100.into())),
            None => Number::parse(text),
        };
        match number {
            Some(number) if Number::from(1).is_at_least(number) => Ok(Self(number)),
            _ => Err(Error::usage(
                "expected a fraction from 0 to 1, such as 0.8 or 80%",
            )),
        }
    }
}

impl TryFrom<f64> for Fraction {
    type Error = Error;

    /// Takes the shortest decimal that reads back as `value`, which is what a program's text says.
    fn try_from(value: f64) -> Result<Self> {
        if value == 0.0 {
            // Zero may have a sign.
            return Ok(Self::ZERO);
        }
        format!("{value:e}").parse()
    }
}
