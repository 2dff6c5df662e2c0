//! Numbers as people type them, and exact arithmetic on them.

mod digits;
mod fraction;
mod significant;

pub(crate) use digits::{write_integer, write_ratio};
pub use fraction::Fraction;
pub(crate) use significant::{write_exponential, write_significant};

use std::cmp::Ordering;

/// A fraction, so that 7% of 100 is 7 and counts past 2^53 compare rightly. Only what overflows
/// 128 bits, or is divided by zero, becomes floating-point.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Number {
    /// A numerator and a positive denominator.
    Exact(i128, i128),
    Rounded(f64),
}

impl Number {
    /// Reads `100000`, `1e5`, `100k` or `0.5`; `M`, `G` and `T` are also powers of 1000.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (text, thousands) = split_suffix(text);
        let (digits, exponent) = text
            .split_once(['e', 'E'])
            .map_or(Some((text, 0)), |(digits, exponent)| {
                Some((digits, exponent.parse::<i16>().ok()?))
            })?;
        let (whole, decimals) = digits.split_once('.').unwrap_or((digits, ""));
        let digits = [whole, decimals].concat();
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let exponent = i64::from(exponent) + 3 * i64::from(thousands) - decimals.len() as i64;
        let exact = || {
            let digits = digits.parse::<i128>().ok()?;
            let power = 10_i128.checked_pow(exponent.unsigned_abs().try_into().ok()?)?;
            Some(if exponent < 0 {
                Self::Exact(digits, power)
            } else {
                Self::Exact(digits.checked_mul(power)?, 1)
            })
        };
        exact().or_else(|| {
            format!("{digits}e{exponent}")
                .parse()
                .ok()
                .map(Self::Rounded)
        })
    }

    /// Reads a size in bytes, such as `512M` or `1.5GiB`; the units are powers of 1024.
    pub(crate) fn parse_size(text: &str) -> Option<u64> {
        let text = text.trim_end_matches(['B', 'b']).trim_end_matches('i');
        let (text, power) = split_suffix(text);
        let bytes = Self::parse(text.trim_end())?
            .times(Self::from(1_u64 << (10 * power)))
            .to_f64();
        (bytes < u64::MAX as f64).then_some(bytes as u64)
    }

    #[inline]
    pub(crate) fn ratio(numerator: impl Into<i128>, denominator: impl Into<i128>) -> Self {
        match (numerator.into(), denominator.into()) {
            (numerator, denominator @ 1..) => Self::Exact(numerator, denominator),
            (numerator, denominator) => Self::Rounded(numerator as f64 / denominator as f64),
        }
    }

    /// Its value, if that is a whole number that fits a count.
    pub(crate) fn as_count(self) -> Option<u64> {
        match self {
            Self::Exact(numerator, denominator) if numerator % denominator == 0 => {
                (numerator / denominator).try_into().ok()
            }
            _ => None,
        }
    }

    pub(crate) fn to_f64(self) -> f64 {
        match self {
            Self::Exact(numerator, denominator) => numerator as f64 / denominator as f64,
            Self::Rounded(value) => value,
        }
    }

    /// Both numerators over one denominator, and that.
    #[inline]
    fn aligned(self, other: Self) -> Option<(i128, i128, i128)> {
        match (self, other) {
            (Self::Exact(a, b), Self::Exact(c, d)) if b == d => Some((a, c, b)),
            (Self::Exact(a, b), Self::Exact(c, d)) => {
                Some((a.checked_mul(d)?, c.checked_mul(b)?, b.checked_mul(d)?))
            }
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn plus(self, other: Self) -> Self {
        let exact = self
            .aligned(other)
            .and_then(|(a, b, denominator)| Some(Self::Exact(a.checked_add(b)?, denominator)));
        exact.unwrap_or_else(|| Self::Rounded(self.to_f64() + other.to_f64()))
    }

    #[inline]
    pub(crate) fn minus(self, other: Self) -> Self {
        self.plus(other.times(Self::Exact(-1, 1)))
    }

    #[inline]
    pub(crate) fn times(self, other: Self) -> Self {
        if let (Self::Exact(a, b), Self::Exact(c, d)) = (self, other)
            && let Some((numerator, denominator)) = a.checked_mul(c).zip(b.checked_mul(d))
        {
            return Self::Exact(numerator, denominator);
        }
        Self::Rounded(self.to_f64() * other.to_f64())
    }

    #[inline]
    pub(crate) fn over(self, other: Self) -> Self {
        match other {
            Self::Exact(numerator, denominator) if numerator != 0 && numerator != i128::MIN => self
                .times(Self::Exact(
                    denominator * numerator.signum(),
                    numerator.abs(),
                )),
            _ => Self::Rounded(self.to_f64() / other.to_f64()),
        }
    }

    /// `None` if either is 0 / 0.
    #[inline]
    pub(crate) fn compare(self, other: Self) -> Option<Ordering> {
        self.aligned(other)
            .map(|(a, b, _)| a.cmp(&b))
            .or_else(|| self.to_f64().partial_cmp(&other.to_f64()))
    }

    #[inline]
    pub(crate) fn is_at_least(self, other: Self) -> bool {
        self.compare(other).is_some_and(Ordering::is_ge)
    }
}

impl From<u64> for Number {
    #[inline]
    fn from(count: u64) -> Self {
        Self::Exact(count.into(), 1)
    }
}

/// The text without a last `k`, `M`, `G` or `T`, and which of those it was, from 1.
fn split_suffix(text: &str) -> (&str, u32) {
    let power = text.bytes().last().and_then(|last| {
        b"kmgt"
            .iter()
            .position(|&unit| unit == last.to_ascii_lowercase())
    });
    power.map_or((text, 0), |power| {
        (&text[..text.len() - 1], power as u32 + 1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_typed() {
        for text in ["100000", "1e5", "100k", "0.1M", "1000000e-1", "100000.0"] {
            assert_eq!(
                Number::parse(text).unwrap().as_count(),
                Some(100_000),
                "{text}"
            );
        }
        for text in [
            "", "k", ".", "-1", "1e", "1,5", "1 000", "nan", "1.2.3", "1kk",
        ] {
            assert!(Number::parse(text).is_none(), "{text}");
        }
        #[cfg(feature = "cli")]
        assert_eq!(
            ["512M", "1.5GiB", "4 gb", "100"].map(Number::parse_size),
            [512 << 20, 3 << 29, 4 << 30, 100].map(Some)
        );
    }

    #[test]
    fn arithmetic_is_exact() {
        let number = |text| Number::parse(text).unwrap();
        assert_eq!(number("0.07").times(number("100")).as_count(), Some(7));
        assert_eq!(
            Number::from(u64::MAX)
                .minus(Number::from(u64::MAX - 1))
                .as_count(),
            Some(1)
        );
        assert_eq!(
            number("1").over(number("0")).compare(number("1e99")),
            Some(Ordering::Greater)
        );
        assert_eq!(number("0").over(number("0")).compare(number("0")), None);
    }
}
