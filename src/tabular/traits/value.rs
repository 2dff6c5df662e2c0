//! One sample's value of a trait, as it was typed.

use serde::{Deserialize, Serialize};

use crate::tabular::text::{Separator, is_missing};

/// What may stand before a number, as in a MIC of `<0.03`; the longer first.
const BOUNDS: [&str; 6] = ["<=", ">=", "<", ">", "≤", "≥"];

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TraitValue {
    text: String,
    /// Whether it was typed beside semicolons, with a comma for its point.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_decimal_comma: bool,
}

impl TraitValue {
    /// The value in a cell, unless it is missing.
    pub(crate) fn of_cell(cell: &str, separator: Separator) -> Option<Self> {
        // SAS and Stata write a dot for a missing number.
        (!is_missing(cell) && cell != ".").then(|| Self {
            text: cell.into(),
            has_decimal_comma: separator == Separator::Byte(b';')
                && cell.contains(',')
                && parse_number(&cell.replacen(',', ".", 1)).is_some(),
        })
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn number(&self) -> Option<f64> {
        if self.has_decimal_comma {
            parse_number(&self.text.replacen(',', ".", 1))
        } else {
            parse_number(&self.text)
        }
    }

    /// Whether both say the same, as `2` and `2.0` do.
    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        let same_number = || self.number().is_some() && self.number() == other.number();
        self.text == other.text || (bound(&self.text) == bound(&other.text) && same_number())
    }
}

fn bound(text: &str) -> &'static str {
    let found = BOUNDS.into_iter().find(|bound| text.starts_with(bound));
    found.unwrap_or_default()
}

/// A finite number, which may be a bound and may have a typographer's minus sign.
pub(crate) fn parse_number(text: &str) -> Option<f64> {
    let text = text[bound(text).len()..].trim_start();
    let number: f64 = match text.strip_prefix('−') {
        Some(digits) => format!("-{digits}").parse().ok()?,
        None => text.parse().ok()?,
    };
    // Adding 0 makes 0 of -0.
    number.is_finite().then_some(number + 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_labs_type_them() {
        let number = |cell, separator| {
            TraitValue::of_cell(cell, Separator::Byte(separator))
                .unwrap()
                .number()
        };
        for cell in ["0.06", "6E-02", "<0.06", ">=0.06", "≤ .06", "+0.060"] {
            assert_eq!(number(cell, b','), Some(0.06), "{cell}");
        }
        assert_eq!(number("−2", b','), Some(-2.0));
        assert_eq!(number("<0,5", b';'), Some(0.5));
        for cell in [
            "0,5", "inf", "nan", "1e999", "0.25/4", "0-0.03", "5k", "<", "<<1", "0x10",
        ] {
            assert_eq!(number(cell, b'\t'), None, "{cell}");
        }
    }
}
