//! The Jaccard index of all pairs of samples, as a heat map.

use super::svg::{Svg, Text, label, label_width};
use crate::stats::Comparison;

const SIDE: f64 = 560.0;
const TOP: f64 = 60.0;
/// With more samples, a cell is the mean of several neighbours.
const MOST_CELLS: usize = 200;
const MOST_LABELS: usize = 70;
/// From light to dark, so that it also reads in grey.
const RAMP: [[f64; 3]; 5] = [
    [255., 255., 217.],
    [161., 218., 180.],
    [65., 182., 196.],
    [34., 94., 168.],
    [8., 29., 88.],
];

pub(in crate::cli) fn heat_map(comparison: &Comparison) -> String {
    let names = comparison.names();
    let k = comparison.k();
    let per_cell = names.len().div_ceil(MOST_CELLS).max(1);
    let cells = names.len().div_ceil(per_cell).max(1);
    let samples = |cell: usize| cell * per_cell..names.len().min((cell + 1) * per_cell);
    let jaccard = |a, b| comparison.between(a, b).jaccard();
    let mean = |row, column| {
        let sum: f64 = samples(row)
            .flat_map(|a| samples(column).map(move |b| jaccard(a, b)))
            .sum();
        sum / (samples(row).len() * samples(column).len()).max(1) as f64
    };
    let values: Vec<f64> = (0..cells * cells)
        .map(|cell| mean(cell / cells, cell % cells))
        .collect();
    // Close relatives would all get one colour on a scale from 0.
    let lowest = (values.iter().copied().fold(0.95, f64::min) * 20.0).floor() / 20.0;
    let side = SIDE / cells as f64;
    let label_step = cells.div_ceil(MOST_LABELS);
    let size = (0.85 * side * label_step as f64).min(16.0);
    let left = 24.0 + label_width(names, size);
    let mut svg = Svg::new(
        left + SIDE + 130.0,
        TOP + SIDE + left,
        &format!("Jaccard similarity of {k}-mers"),
    );
    for (cell, &value) in values.iter().enumerate() {
        let x = left + side * (cell % cells) as f64;
        let y = TOP + side * (cell / cells) as f64;
        let depth = (value - lowest) / (1.0 - lowest);
        svg.rectangle((x, y), (side + 0.3, side + 0.3), &colour(depth));
        if cells <= 20 {
            let style = Text {
                colour: if depth > 0.6 { "#fff" } else { "#222" },
                ..Text::new((side / 2.8).min(17.0), "middle")
            };
            svg.text(
                (x + side / 2.0, y + side / 2.0),
                style,
                &format!("{value:.2}"),
            );
        }
    }
    for (cell, name) in names
        .iter()
        .step_by(per_cell)
        .enumerate()
        .step_by(label_step)
    {
        let middle = side * (cell as f64 + 0.5);
        let style = Text::new(size, "end");
        svg.text((left - 8.0, TOP + middle), style, &label(name));
        svg.text(
            (left + middle, TOP + SIDE + 8.0),
            Text {
                angle: -90.0,
                ..style
            },
            &label(name),
        );
    }
    let key = left + SIDE + 24.0;
    for step in 0..100 {
        svg.rectangle(
            (key, TOP + SIDE * f64::from(step) / 100.0),
            (20.0, SIDE / 100.0 + 0.3),
            &colour(1.0 - f64::from(step) / 99.0),
        );
    }
    for depth in [0.0, 0.2, 0.4, 0.6, 0.8, 1.0] {
        svg.text(
            (key + 28.0, TOP + SIDE * (1.0 - depth)),
            Text::new(14.0, "start"),
            &format!("{:.2}", lowest + depth * (1.0 - lowest)),
        );
    }
    svg.text(
        (key + 84.0, TOP + SIDE / 2.0),
        Text {
            angle: -90.0,
            ..Text::new(16.0, "middle")
        },
        "Jaccard index",
    );
    svg.finish()
}

fn colour(depth: f64) -> String {
    let place = depth.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let below = (place as usize).min(RAMP.len() - 2);
    let [red, green, blue] = [0, 1, 2].map(|channel| {
        (RAMP[below][channel]
            + (RAMP[below + 1][channel] - RAMP[below][channel]) * (place - below as f64))
            as u8
    });
    format!("#{red:02x}{green:02x}{blue:02x}")
}
