//! Writes numbers of any size with six significant digits.

use std::io::Write;

/// With an exponent only where the number would otherwise be long, as C's `%#g` does.
pub(crate) fn write_significant(value: f64, text: &mut Vec<u8>) {
    let scientific = format!("{value:.5e}");
    let exponent = scientific
        .split_once('e')
        .and_then(|(_, exponent)| exponent.parse::<i32>().ok());
    match exponent {
        Some(exponent @ -4..=5) => write!(text, "{value:.*}", (5 - exponent) as usize),
        _ => write!(text, "{scientific}"),
    }
    .ok();
}

/// e to this `power`, which may lie far beyond a float's range.
pub(crate) fn write_exponential(power: f64, text: &mut Vec<u8>) {
    let log10 = power / std::f64::consts::LN_10;
    let exponent = log10.floor();
    match &*format!("{:.5}", 10_f64.powf(log10 - exponent)) {
        "10.00000" => write!(text, "1.00000e{}", exponent + 1.0),
        mantissa => write!(text, "{mantissa}e{exponent}"),
    }
    .ok();
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(write: fn(f64, &mut Vec<u8>), value: f64) -> String {
        let mut text = Vec::new();
        write(value, &mut text);
        String::from_utf8(text).unwrap()
    }

    #[test]
    fn six_digits_survive_rounding_at_every_size() {
        for (value, expected) in [
            (0.0, "0.00000"),
            (-0.012345678, "-0.0123457"),
            (9.9999996, "10.0000"),
            (123456.7, "123457"),
            (999999.6, "1.00000e6"),
            (1.734e-25, "1.73400e-25"),
        ] {
            assert_eq!(written(write_significant, value), expected);
        }
        let ln_10 = std::f64::consts::LN_10;
        assert_eq!(
            written(write_exponential, 2.5_f64.ln() - 900.0 * ln_10),
            "2.50000e-900"
        );
        assert_eq!(
            written(write_exponential, -1e-9 - 900.0 * ln_10),
            "1.00000e-900"
        );
    }
}
