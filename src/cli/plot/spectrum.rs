//! Histograms with a logarithmic axis of k-mers.

use super::svg::{Svg, Text, label, label_width};
use crate::cli::grouped;
use crate::stats::Spectrum;

/// The first seven are Okabe and Ito's, which colour-blind readers can tell apart.
const COLOURS: [&str; 20] = [
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255",
    "#999933", "#332288", "#44AA99", "#AA4499", "#117733", "#CC6677", "#777777", "#661100",
    "#6699CC", "#BBBB00", "#EE3377", "#225555",
];
const LEFT: f64 = 90.0;
const TOP: f64 = 60.0;
const WIDTH: f64 = 720.0;
const HEIGHT: f64 = 410.0;

/// A frame with a linear x axis from 0 and a logarithmic y axis from just under 1.
struct Axes {
    svg: Svg,
    right_end: f64,
    decades: f64,
}

impl Axes {
    fn new(title: &str, x_label: &str, (last, most): (u64, u64), legend_width: f64) -> Self {
        let svg = Svg::new(
            LEFT + WIDTH + 30.0 + legend_width,
            TOP + HEIGHT + 70.0,
            title,
        );
        let decades = most.max(2).saturating_sub(1).ilog10() + 1;
        let mut axes = Self {
            svg,
            right_end: last as f64 + 1.0,
            decades: decades.into(),
        };
        for decade in 0..=decades {
            let y = axes.y(10_f64.powi(decade as i32));
            let name = format!(
                "{}{}",
                10_u32.pow(decade % 3),
                ["", "k", "M", "G", "T", "P", "E"][decade as usize / 3]
            );
            axes.svg
                .line([(LEFT, y), (LEFT + WIDTH, y)], "#e4e4e4", 1.0);
            axes.svg
                .text((LEFT - 10.0, y), Text::new(15.0, "end"), &name);
        }
        let mut steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
        let step = steps
            .find(|step| last / step <= if last < 100_000 { 10 } else { 4 })
            .unwrap_or(u64::MAX);
        for value in (0..=last / step)
            .map(|tick| tick * step)
            .filter(|&value| value > 0)
        {
            let x = axes.x(value as f64);
            axes.svg
                .line([(x, TOP + HEIGHT), (x, TOP + HEIGHT + 6.0)], "#222", 1.0);
            axes.svg.text(
                (x, TOP + HEIGHT + 20.0),
                Text::new(15.0, "middle"),
                &grouped(value).to_string(),
            );
        }
        axes.svg.line(
            [
                (LEFT, TOP),
                (LEFT, TOP + HEIGHT),
                (LEFT + WIDTH, TOP + HEIGHT),
            ],
            "#222",
            1.0,
        );
        axes.svg.text(
            (LEFT + WIDTH / 2.0, TOP + HEIGHT + 50.0),
            Text::new(17.0, "middle"),
            x_label,
        );
        axes.svg.text(
            (24.0, TOP + HEIGHT / 2.0),
            Text {
                angle: -90.0,
                ..Text::new(17.0, "middle")
            },
            "Distinct k-mers (log scale)",
        );
        axes
    }

    fn x(&self, value: f64) -> f64 {
        LEFT + WIDTH * value / self.right_end
    }

    fn y(&self, kmers: f64) -> f64 {
        TOP + HEIGHT * (self.decades - kmers.log10()) / (self.decades + 0.2)
    }
}

fn most_kmers(spectrum: &Spectrum) -> u64 {
    spectrum
        .rows()
        .flat_map(|(_, kmers)| kmers)
        .copied()
        .max()
        .unwrap_or(1)
}

/// A line for each sample.
pub(in crate::cli) fn spectrum(spectrum: &Spectrum) -> String {
    let names = spectrum.names();
    let k = spectrum.k();
    // A few repeats of enormous count would squeeze everything else against the axis.
    let repeated = || {
        spectrum
            .rows()
            .filter(|&(count, _)| count > 1)
            .map(|(count, kmers)| (count, kmers.iter().sum::<u64>()))
    };
    let mut left = repeated().map(|(_, kmers)| kmers).sum::<u64>() / 200;
    let highest = spectrum.rows().next_back().map_or(1, |(value, _)| value);
    let bulk = repeated()
        .rev()
        .find(|&(_, kmers)| left.checked_sub(kmers).map(|rest| left = rest).is_none());
    let last = bulk
        .map_or(1, |(count, _)| count.saturating_mul(2))
        .max(10)
        .min(highest);
    let x_label = if last < highest {
        format!("Count (the highest is {})", grouped(highest))
    } else {
        "Count".into()
    };
    let has_legend = names.len() <= COLOURS.len();
    let title = if has_legend {
        format!("{k}-mer spectrum")
    } else {
        format!("{k}-mer spectra of {} samples", grouped(names.len()))
    };
    let mut axes = Axes::new(
        &title,
        &x_label,
        (last, most_kmers(spectrum)),
        if has_legend {
            40.0 + label_width(names, 15.0)
        } else {
            0.0
        },
    );
    for (column, name) in names.iter().enumerate() {
        let colour = if has_legend {
            COLOURS[column]
        } else {
            "#0072B255"
        };
        let shown = spectrum
            .rows()
            .take_while(|&(count, _)| count <= last)
            .filter(|(_, kmers)| kmers[column] > 0);
        let points: Vec<(f64, f64)> = shown
            .map(|(count, kmers)| (axes.x(count as f64), axes.y(kmers[column] as f64)))
            .collect();
        if points.len() <= 20 {
            points.iter().for_each(|&point| axes.svg.dot(point, colour));
        }
        axes.svg.line(points, colour, 2.0);
        if has_legend {
            let x = LEFT + WIDTH + 20.0;
            let y = TOP + 8.0 + 21.0 * column as f64;
            axes.svg.line([(x, y), (x + 22.0, y)], colour, 3.0);
            axes.svg
                .text((x + 30.0, y), Text::new(15.0, "start"), &label(name));
        }
    }
    axes.svg.finish()
}

/// A bar for each number of samples.
pub(in crate::cli) fn sharing(spectrum: &Spectrum) -> String {
    let k = spectrum.k();
    let title = format!("{k}-mers by the samples that share them");
    let last = spectrum.rows().next_back().map_or(1, |(value, _)| value);
    let mut axes = Axes::new(
        &title,
        "Samples that have the k-mer",
        (last, most_kmers(spectrum)),
        0.0,
    );
    let width = (0.8 * WIDTH / axes.right_end).max(1.0);
    for (samples, kmers) in spectrum.rows() {
        let x = axes.x(samples as f64);
        let y = axes.y(kmers[0] as f64);
        axes.svg
            .rectangle((x - width / 2.0, y), (width, TOP + HEIGHT - y), COLOURS[0]);
    }
    axes.svg.finish()
}
