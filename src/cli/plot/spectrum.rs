//! Spectra as curves on a linear and a logarithmic scale, and sharing as bars.

use super::axes::{Axes, HEIGHT, MARGIN, Scale, TOP};
use super::svg::{Svg, Text, label, label_width};
use crate::cli::{counted, grouped};
use crate::stats::Spectrum;

/// The first seven are Okabe and Ito's, which colour-blind readers can tell apart.
const COLOURS: [&str; 20] = [
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255",
    "#999933", "#332288", "#44AA99", "#AA4499", "#117733", "#CC6677", "#777777", "#661100",
    "#6699CC", "#BBBB00", "#EE3377", "#225555",
];
/// For more samples than there are colours.
const FAINT: &str = "#0072B230";
const PANEL_WIDTH: f64 = 470.0;
const PICTURE_HEIGHT: f64 = TOP + HEIGHT + 70.0;
const MOST_PEAKS: usize = 3;
const LABEL_SIZE: f64 = 14.0;

/// One sample's spectrum.
struct Curve {
    colour: &'static str,
    /// The counts that occur, with their k-mers.
    points: Vec<(u64, u64)>,
    valley: Option<u64>,
    /// Likewise, the highest first.
    peaks: Vec<(u64, u64)>,
}

impl Curve {
    fn of(spectrum: &Spectrum, column: usize) -> Self {
        let all = spectrum.rows().map(|(count, kmers)| (count, kmers[column]));
        let points: Vec<(u64, u64)> = all.filter(|&(_, kmers)| kmers > 0).collect();
        let peaks = spectrum.peaks(column).into_iter().take(MOST_PEAKS);
        let point_at = |peak| points.iter().copied().find(|&(count, _)| count == peak);
        Self {
            colour: if spectrum.names().len() <= COLOURS.len() {
                COLOURS[column]
            } else {
                FAINT
            },
            valley: spectrum.valley(column),
            peaks: peaks.filter_map(point_at).collect(),
            points,
        }
    }

    fn draw(&self, svg: &mut Svg, axes: &Axes) {
        let place = |count: u64, kmers: u64| (axes.x(count as f64), axes.y(kmers as f64));
        let shown = &self.points[..self
            .points
            .partition_point(|&(count, _)| count <= axes.last)];
        let mut line = Vec::new();
        for (index, &(count, kmers)) in shown.iter().enumerate() {
            // The counts that do not occur lie on the axis.
            if let Some(&(before, _)) = shown[..index].last().filter(|point| point.0 + 1 < count) {
                line.extend([place(before + 1, 0), place(count - 1, 0)]);
            }
            let point = place(count, kmers);
            if shown.len() <= 20 && self.colour != FAINT && point.1 >= TOP {
                svg.dot(point, self.colour);
            }
            line.push(point);
        }
        for part in parts_below_top(&line) {
            svg.line(
                part,
                self.colour,
                if self.colour == FAINT { 1.0 } else { 2.0 },
            );
        }
    }

    fn remark(&self) -> String {
        let peak = self
            .peaks
            .first()
            .map(|&(count, _)| format!("peak {}", grouped(count)));
        let valley = self
            .valley
            .map(|count| format!("valley {}", grouped(count)));
        Vec::from_iter(peak.into_iter().chain(valley)).join(", ")
    }
}

/// Cuts a line where it leaves the frame.
fn parts_below_top(line: &[(f64, f64)]) -> Vec<Vec<(f64, f64)>> {
    let mut parts = Vec::new();
    let mut part = Vec::new();
    for (index, &(x, y)) in line.iter().enumerate() {
        if let Some(&(x_before, y_before)) = line[..index].last()
            && (y_before < TOP) != (y < TOP)
        {
            part.push((
                x_before + (x - x_before) * (TOP - y_before) / (y - y_before),
                TOP,
            ));
        }
        if y >= TOP {
            part.push((x, y));
        } else {
            parts.push(std::mem::take(&mut part));
        }
    }
    parts.push(part);
    parts.retain(|part| part.len() > 1);
    parts
}

fn most_kmers(spectrum: &Spectrum) -> u64 {
    let all = spectrum.rows().flat_map(|(_, kmers)| kmers);
    all.copied().max().unwrap_or(1)
}

/// Twice the count under which nearly all repeated k-mers lie. A few repeats of enormous count
/// would squeeze everything else against the axis.
fn end_of_bulk(spectrum: &Spectrum) -> u64 {
    let summed = spectrum.summed();
    let repeated = summed.rows().filter(|&(count, _)| count > 1);
    let mut tail = repeated.clone().map(|(_, kmers)| kmers[0]).sum::<u64>() / 200;
    for (count, kmers) in repeated.rev() {
        match tail.checked_sub(kmers[0]) {
            Some(rest) => tail = rest,
            None => return count.saturating_mul(2),
        }
    }
    1
}

/// A curve for each sample: on the left fitted to the peaks, and on the right with all k-mers.
pub(in crate::cli) fn spectrum(spectrum: &Spectrum) -> String {
    let names = spectrum.names();
    let curves: Vec<Curve> = (0..names.len())
        .map(|column| Curve::of(spectrum, column))
        .collect();
    let peaks = || curves.iter().flat_map(|curve| curve.peaks.iter().copied());
    let highest_count = spectrum.rows().next_back().map_or(1, |(count, _)| count);
    let past_peaks = peaks().map(|(count, _)| count.saturating_mul(2)).max();
    let last = end_of_bulk(spectrum)
        .max(past_peaks.unwrap_or(0))
        .max(10)
        .min(highest_count);
    let highest_peak = peaks().map(|(_, kmers)| kmers).max();
    let linear = Axes {
        left: MARGIN,
        width: PANEL_WIDTH,
        last: past_peaks.unwrap_or(last).min(last),
        scale: Scale::Linear(1.25 * highest_peak.unwrap_or(most_kmers(spectrum)) as f64),
    };
    let logarithmic = Axes {
        left: 2.0 * MARGIN + PANEL_WIDTH + 20.0,
        width: PANEL_WIDTH,
        last,
        scale: Scale::logarithmic(most_kmers(spectrum)),
    };

    let has_legend = names.len() <= COLOURS.len();
    let remarks: Vec<String> = curves.iter().map(Curve::remark).collect();
    let legend_left = logarithmic.left + PANEL_WIDTH + 24.0;
    let remarks_left = legend_left + 40.0 + label_width(names, 15.0);
    let k = spectrum.k();
    let mut svg = if has_legend {
        let width = remarks_left + 0.8 * label_width(&remarks, LABEL_SIZE) + 16.0;
        Svg::new(width, PICTURE_HEIGHT, &format!("{k}-mer spectrum"))
    } else {
        let title = format!("{k}-mer spectra of {} samples", grouped(names.len()));
        Svg::new(legend_left + 10.0, PICTURE_HEIGHT, &title)
    };
    linear.draw(&mut svg, "Count");
    if last < highest_count {
        logarithmic.draw(
            &mut svg,
            &format!("Count (the highest is {})", grouped(highest_count)),
        );
    } else {
        logarithmic.draw(&mut svg, "Count");
    }
    for curve in &curves {
        curve.draw(&mut svg, &linear);
        curve.draw(&mut svg, &logarithmic);
    }
    if !has_legend {
        sum_up_peaks(&mut svg, &linear, &curves);
        return svg.finish();
    }
    label_peaks(&mut svg, &linear, &curves);
    for (row, curve) in curves.iter().enumerate() {
        let y = TOP + 8.0 + 21.0 * row as f64;
        svg.line(
            [(legend_left, y), (legend_left + 22.0, y)],
            curve.colour,
            3.0,
        );
        svg.text(
            (legend_left + 30.0, y),
            Text::new(15.0, "start"),
            &label(&names[row]),
        );
        let style = Text {
            colour: "#555",
            ..Text::new(LABEL_SIZE, "start")
        };
        svg.text((remarks_left, y), style, &remarks[row]);
    }
    svg.finish()
}

/// Marks each peak, and writes its count above it, unless a higher peak's label is in the way.
fn label_peaks(svg: &mut Svg, axes: &Axes, curves: &[Curve]) {
    let mut peaks = Vec::new();
    for curve in curves {
        peaks.extend(
            curve
                .peaks
                .iter()
                .map(|&(count, kmers)| (kmers, count, curve.colour)),
        );
    }
    peaks.sort_unstable();
    let mut taken: Vec<(f64, f64)> = Vec::new();
    for (kmers, count, colour) in peaks.into_iter().rev() {
        let x = axes.x(count as f64);
        let y = axes.y(kmers as f64);
        let text = format!("{}×", grouped(count));
        let width = 0.64 * LABEL_SIZE * text.chars().count() as f64;
        svg.dot((x, y), colour);
        let is_clear =
            |other: &(f64, f64)| (other.0 - x).abs() > width || (other.1 - y).abs() > HEIGHT / 4.0;
        if taken.iter().all(is_clear) {
            svg.text(
                (x, y - LABEL_SIZE),
                Text {
                    colour,
                    ..Text::new(LABEL_SIZE, "middle")
                },
                &text,
            );
            taken.push((x, y));
        }
    }
}

/// For many samples: a dot on each one's highest peak, and a line at their median.
fn sum_up_peaks(svg: &mut Svg, axes: &Axes, curves: &[Curve]) {
    let mut peaks: Vec<(u64, u64)> = curves
        .iter()
        .filter_map(|curve| curve.peaks.first().copied())
        .collect();
    peaks.sort_unstable();
    let Some(&(median, _)) = peaks.get(peaks.len() / 2) else {
        return;
    };
    for &(count, kmers) in &peaks {
        svg.dot((axes.x(count as f64), axes.y(kmers as f64)), "#D55E0080");
    }
    let x = axes.x(median as f64);
    svg.line([(x, TOP), (x, TOP + HEIGHT)], COLOURS[1], 1.0);
    let summary = format!(
        "Peaks of {}: {}× to {}×, median {}×",
        counted(peaks.len(), "sample"),
        grouped(peaks[0].0),
        grouped(peaks[peaks.len() - 1].0),
        grouped(median)
    );
    let style = Text {
        colour: COLOURS[1],
        ..Text::new(15.0, "start")
    };
    svg.text((axes.left, TOP - 16.0), style, &summary);
}

/// A bar for each number of samples.
pub(in crate::cli) fn sharing(spectrum: &Spectrum) -> String {
    let axes = Axes {
        left: MARGIN,
        width: 720.0,
        last: spectrum
            .rows()
            .next_back()
            .map_or(1, |(samples, _)| samples),
        scale: Scale::logarithmic(most_kmers(spectrum)),
    };
    let title = format!("{}-mers by the samples that share them", spectrum.k());
    let mut svg = Svg::new(MARGIN + axes.width + 30.0, PICTURE_HEIGHT, &title);
    axes.draw(&mut svg, "Samples that have the k-mer");
    let width = (0.8 * (axes.x(1.0) - axes.x(0.0))).max(1.0);
    for (samples, kmers) in spectrum.rows() {
        let x = axes.x(samples as f64);
        let y = axes.y(kmers[0] as f64);
        svg.rectangle((x - width / 2.0, y), (width, TOP + HEIGHT - y), COLOURS[0]);
    }
    svg.finish()
}
