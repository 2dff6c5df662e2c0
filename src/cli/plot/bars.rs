//! A spectrum as bars of text.

use crate::error::Result;
use crate::stats::Spectrum;
use crate::tabular::{Column, TableWriter};

const BAR_WIDTH: u128 = 24;

/// Writes a spectrum with a bar in each of its rows, which are at most `most_rows`.
pub(in crate::cli) fn write_bars(
    spectrum: &Spectrum,
    most_rows: Option<usize>,
    table: &mut TableWriter,
) -> Result<()> {
    let names = spectrum.names();
    let title = if names.len() > 1 { "all samples" } else { "" };
    let leading = [Column::integer(spectrum.value_name()), Column::text(title)];
    table.begin(leading.into_iter().chain(names.iter().map(Column::integer)))?;
    let ranges = ranges(spectrum, most_rows);
    for ((label, kmers), bar) in ranges.iter().zip(bars(&ranges)) {
        table.row(|row| row.text(label).text(bar).counts(kmers))?;
    }
    Ok(())
}

/// The spectrum's rows with their labels. If they are more than `most`, counts are summed in equal
/// ranges, and a last row takes the highest hundredth, whose tail may run to millions.
fn ranges(spectrum: &Spectrum, most: Option<usize>) -> Vec<(String, Vec<u64>)> {
    let Some(most) = most.filter(|&most| spectrum.rows().len() > most) else {
        return spectrum
            .rows()
            .map(|(count, kmers)| (count.to_string(), kmers.to_vec()))
            .collect();
    };
    // Singletons are mostly errors, and would hide the rest.
    let sums = || {
        spectrum
            .rows()
            .skip(1)
            .map(|(count, kmers)| (count, kmers.iter().sum::<u64>()))
    };
    let all = sums().map(|(_, kmers)| kmers).sum::<u64>();
    let mut passed = 0;
    let highest = sums().find(|&(_, kmers)| {
        passed += kmers;
        passed >= all - all / 100
    });
    let tail = most as u64 - 1;
    let mut rows = Vec::<(String, Vec<u64>)>::new();
    let step = highest.map_or(1, |(count, _)| count.div_ceil(tail));
    for (count, kmers) in spectrum.rows() {
        let label = match count.saturating_sub(1) / step {
            range if range >= tail => format!("{}+", tail * step + 1),
            _ if step == 1 || count == 0 => count.to_string(),
            range => format!("{}–{}", range * step + 1, (range + 1).saturating_mul(step)),
        };
        match rows.last_mut().filter(|(last, _)| *last == label) {
            Some((_, sums)) => sums
                .iter_mut()
                .zip(kmers)
                .for_each(|(sum, kmers)| *sum += kmers),
            None => rows.push((label, kmers.to_vec())),
        }
    }
    rows
}

/// A bar for each row's sum. A first row of errors that dwarfs the others is cut off with an arrow.
fn bars(rows: &[(String, Vec<u64>)]) -> impl Iterator<Item = String> {
    let sums = rows
        .iter()
        .map(|(_, kmers)| kmers.iter().map(|&kmers| u128::from(kmers)).sum::<u128>());
    let first = sums.clone().next().unwrap_or(0);
    let others = sums.clone().skip(1).max().unwrap_or(0);
    let full = if first > 4 * others && rows.len() > 10 {
        others
    } else {
        first.max(others)
    }
    .max(1);
    sums.map(move |sum| {
        if sum > full {
            return "█".repeat(BAR_WIDTH as usize - 1) + "▶";
        }
        let eighths = (8 * BAR_WIDTH * sum).div_ceil(full) as usize;
        "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_spectrum_is_summed_in_ranges() {
        let mut spectrum = Spectrum::new(31, "count", ["a"]);
        (1..=30).for_each(|count| spectrum.add(count, 0, 100));
        spectrum.add(5000, 0, 1);
        let expected = [("1–10", 1000), ("11–20", 1000), ("21–30", 1000), ("31+", 1)];
        assert_eq!(
            ranges(&spectrum, Some(4)),
            expected.map(|(label, kmers)| (label.into(), vec![kmers]))
        );
        assert_eq!(ranges(&spectrum, None).len(), 31);
    }
}
