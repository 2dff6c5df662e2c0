//! Writes numbers as text, quickly and exactly.

use std::io::Write;

#[inline(always)]
pub(crate) fn write_integer(value: impl itoa::Integer, text: &mut Vec<u8>) {
    match itoa::Buffer::new().format(value).as_bytes() {
        &[digit] => text.push(digit),
        &[tens, ones] => text.extend_from_slice(&[tens, ones]),
        digits => text.extend_from_slice(digits),
    }
}

/// Writes what `printf("%.4f")` would, but exactly for counts of any size, and far faster.
#[inline]
pub(crate) fn write_ratio(numerator: u128, denominator: u128, text: &mut Vec<u8>) {
    let denominator = denominator.max(1);
    let (scaled, remainder) = match (u32::try_from(numerator), u64::try_from(denominator)) {
        _ if numerator == denominator => return text.extend_from_slice(b"1.0000"),
        (Ok(small), Ok(divisor)) => (
            (u64::from(small) * 10_000 / divisor).into(),
            (u64::from(small) * 10_000 % divisor).into(),
        ),
        _ => (
            numerator / denominator * 10_000 + numerator % denominator * 10_000 / denominator,
            numerator % denominator * 10_000 % denominator,
        ),
    };
    if 2 * remainder == denominator && numerator < 1 << 32 {
        write!(text, "{:.4}", numerator as f64 / denominator as f64).ok();
        return;
    }
    let rounded: u128 = scaled + u128::from(2 * remainder >= denominator);
    // Dividing 64 bits is far faster.
    let decimals = if let Ok(rounded) = u64::try_from(rounded) {
        write_integer(rounded / 10_000, text);
        rounded % 10_000
    } else {
        write_integer(rounded / 10_000, text);
        (rounded % 10_000) as u64
    };
    text.push(b'.');
    text.extend_from_slice(
        &[
            decimals / 1000,
            decimals / 100 % 10,
            decimals / 10 % 10,
            decimals % 10,
        ]
        .map(|digit| b'0' + digit as u8),
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ratios_print_as_printf_does() {
        let printed = |numerator, denominator| {
            let mut text = Vec::new();
            write_ratio(numerator, denominator, &mut text);
            String::from_utf8(text).unwrap()
        };
        for (numerator, denominator) in
            (0..400).flat_map(|numerator| (1..400).map(move |denominator| (numerator, denominator)))
        {
            assert_eq!(
                printed(numerator, denominator),
                format!("{:.4}", numerator as f64 / denominator as f64)
            );
        }
        assert_eq!(
            printed(3 * u128::from(u64::MAX) - 1, 3),
            "18446744073709551614.6667"
        );
        assert_eq!(
            printed(2 * u128::from(u64::MAX), 1),
            "36893488147419103230.0000"
        );
    }
}
