//! A spectrum as bars of text.

use crate::error::Result;
use crate::stats::Spectrum;
use crate::tabular::{Column, TableWriter};

const BAR_WIDTH: usize = 24;
/// The rows that the errors before a valley may take.
const ERROR_ROWS: u64 = 3;

/// Consecutive counts, and their k-mers in each column.
struct Bin {
    first: u64,
    /// `None` for the tail, which may run to millions.
    last: Option<u64>,
    kmers: Vec<u64>,
}

impl Bin {
    fn label(&self) -> String {
        match self.last {
            None => format!("{}+", self.first),
            Some(last) if last == self.first => last.to_string(),
            Some(last) => format!("{}–{last}", self.first),
        }
    }

    /// The k-mers for each count, so that a wide bin does not pass for a peak. The tail is taken
    /// to be `usual_width` wide.
    fn height(&self, usual_width: u64) -> f64 {
        let width = self.last.map_or(usual_width, |last| last - self.first + 1);
        self.kmers.iter().map(|&kmers| kmers as f64).sum::<f64>() / width as f64
    }
}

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
    let valley = spectrum.summed().valley(0);
    let bins = bins(spectrum, valley, most_rows);
    for (bin, bar) in bins.iter().zip(bars(&bins, valley)) {
        table.row(|row| row.text(bin.label()).text(bar).counts(&bin.kmers))?;
    }
    Ok(())
}

/// A bin for each count that occurs and for the valley, or wider ones if those are too many.
fn bins(spectrum: &Spectrum, valley: Option<u64>, most_rows: Option<usize>) -> Vec<Bin> {
    let zeros = vec![0; spectrum.names().len()];
    let mut rows: Vec<(u64, &[u64])> = spectrum.rows().collect();
    if let Some(valley) = valley
        && let Err(place) = rows.binary_search_by_key(&valley, |&(count, _)| count)
    {
        rows.insert(place, (valley, &zeros));
    }
    let Some(most_rows) = most_rows.filter(|&most| rows.len() > most) else {
        let single = |(count, kmers): (u64, &[u64])| Bin {
            first: count,
            last: Some(count),
            kmers: kmers.to_vec(),
        };
        return rows.into_iter().map(single).collect();
    };
    let starts = starts_of_bins(&rows, valley, most_rows);
    let mut bins: Vec<Bin> = Vec::new();
    for (count, kmers) in rows {
        let next = starts.partition_point(|&start| start <= count);
        let first = starts[next - 1];
        match bins.last_mut().filter(|bin| bin.first == first) {
            Some(bin) => bin
                .kmers
                .iter_mut()
                .zip(kmers)
                .for_each(|(sum, more)| *sum += more),
            None => bins.push(Bin {
                first,
                last: starts.get(next).map(|start| start - 1),
                kmers: kmers.to_vec(),
            }),
        }
    }
    bins
}

/// A few bins of errors, one of the valley alone, and equal ones up to the highest hundredth.
fn starts_of_bins(rows: &[(u64, &[u64])], valley: Option<u64>, most_rows: usize) -> Vec<u64> {
    let lowest = rows[0].0;
    let mut starts = Vec::new();
    if let Some(valley) = valley {
        starts.extend(lowest..valley.min(lowest.saturating_add(ERROR_ROWS)));
        starts.push(valley);
    } else if lowest == 0 {
        starts.push(0);
    }
    let passed = valley.unwrap_or(0);
    // The lowest count is mostly errors, and would hide the rest.
    let bulk = rows[1..].iter().filter(|&&(count, _)| count > passed);
    let sums = bulk.map(|&(count, kmers)| (count, kmers.iter().sum::<u64>()));
    let mut tail = sums.clone().map(|(_, kmers)| kmers).sum::<u64>() / 100;
    let mut highest = passed;
    for (count, kmers) in sums.rev() {
        highest = count;
        let Some(rest) = tail.checked_sub(kmers) else {
            break;
        };
        tail = rest;
    }
    let equal_bins = most_rows.saturating_sub(starts.len() + 1).max(1) as u64;
    let width = (highest - passed).div_ceil(equal_bins).max(1);
    let start = |bin: u64| bin.checked_mul(width)?.checked_add(passed)?.checked_add(1);
    starts.extend((0..=equal_bins).map_while(start));
    starts
}

/// A bar for each bin. Errors that dwarf the rest are cut off with an arrow.
fn bars(bins: &[Bin], valley: Option<u64>) -> Vec<String> {
    let last_closed = bins
        .iter()
        .rev()
        .find_map(|bin| Some(bin.last? - bin.first + 1));
    let heights: Vec<f64> = bins
        .iter()
        .map(|bin| bin.height(last_closed.unwrap_or(1)))
        .collect();
    let highest_from = |bin: usize| heights.iter().skip(bin).copied().fold(0.0, f64::max);
    let at_valley = bins.iter().position(|bin| Some(bin.first) == valley);
    let full = match at_valley {
        Some(bin) => highest_from(bin),
        None if bins.len() > 10 && heights[0] > 4.0 * highest_from(1) => highest_from(1),
        None => highest_from(0),
    };
    let mut bars: Vec<String> = heights.iter().map(|height| bar(height / full)).collect();
    if let Some(bin) = at_valley {
        bars[bin] += " ◀ valley";
    }
    bars
}

fn bar(share: f64) -> String {
    if share > 1.0 {
        return "█".repeat(BAR_WIDTH - 1) + "▶";
    }
    let eighths = (8.0 * BAR_WIDTH as f64 * share).ceil() as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spectrum(pairs: impl IntoIterator<Item = (u64, u64)>) -> Spectrum {
        let mut spectrum = Spectrum::new(31, "count", ["a"]);
        pairs
            .into_iter()
            .for_each(|(count, kmers)| spectrum.add(count, 0, kmers));
        spectrum
    }

    fn rows(bins: &[Bin]) -> Vec<String> {
        bins.iter()
            .map(|bin| format!("{} {}", bin.label(), bin.kmers[0]))
            .collect()
    }

    #[test]
    fn a_long_spectrum_is_summed_in_ranges() {
        let flat = spectrum((1..=30).map(|count| (count, 100)).chain([(5000, 1)]));
        assert_eq!(
            rows(&bins(&flat, None, Some(4))),
            ["1–10 1000", "11–20 1000", "21–30 1000", "31+ 1"]
        );
        assert_eq!(bins(&flat, None, None).len(), 31);
        let extreme = spectrum((0..30).map(|below| (u64::MAX - below, 1)));
        assert_eq!(bins(&extreme, None, Some(5))[0].kmers, [30]);
    }

    #[test]
    fn the_valley_has_a_row_and_a_mark_even_if_no_kmer_lies_in_it() {
        let errors = [(1, 90_000), (2, 9000), (3, 900), (4, 90), (5, 9)];
        let deep = spectrum(
            errors
                .into_iter()
                .chain((47..=86).map(|count| (count, 1000))),
        );
        let valley = deep.valley(0);
        let bins = bins(&deep, valley, Some(9));
        let expected = [
            "1 90000",
            "2 9000",
            "3–5 999",
            "6 0",
            "47–66 20000",
            "67–86 20000",
        ];
        assert_eq!(rows(&bins), expected);
        let bars = bars(&bins, valley);
        assert!(bars[0].ends_with('▶'));
        assert_eq!(bars[3..5], [" ◀ valley".into(), "█".repeat(BAR_WIDTH)]);
    }
}
