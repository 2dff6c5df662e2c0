//! The Jaccard index of all pairs of samples, as a heat map in the order of their tree.

use super::svg::{Svg, Text, label, label_width};
use crate::cli::{counted, grouped};
use crate::stats::{Comparison, Tree};

const TOP: f64 = 70.0;
const TREE_LEFT: f64 = 30.0;
const TREE_WIDTH: f64 = 190.0;
const LEFT: f64 = TREE_LEFT + TREE_WIDTH + 6.0;
/// The map grows between these sides to give each name a line.
const SIDES: (f64, f64) = (560.0, 1100.0);
const LINE: f64 = 11.0;
/// With more samples, a cell is the mean of several neighbours.
const MOST_CELLS: usize = 300;
/// With no more samples, each cell shows its value.
const MOST_NUMBERED: usize = 20;
/// Cells come in this many colours, so that neighbours of one colour can be drawn together.
const SHADES: f64 = 64.0;
/// From light to dark, so that it also reads in grey.
const RAMP: [[f64; 3]; 5] = [
    [255., 255., 217.],
    [161., 218., 180.],
    [65., 182., 196.],
    [34., 94., 168.],
    [8., 29., 88.],
];

/// The square, and the samples along its sides.
struct Map {
    order: Vec<usize>,
    side: f64,
}

pub(in crate::cli) fn heat_map(comparison: &Comparison, tree: &Tree) -> String {
    let names = comparison.names();
    let map = Map {
        order: tree.order(),
        side: (LINE * names.len() as f64).clamp(SIDES.0, SIDES.1),
    };
    let label_step = (LINE / map.row_height()).ceil() as usize;
    let size = (0.85 * map.row_height() * label_step as f64).min(16.0);
    let label_room = 24.0 + label_width(names, size);
    let key_left = LEFT + map.side + label_room;
    let title = format!(
        "Jaccard similarity of {}, by {}-mers",
        counted(names.len(), "sample"),
        comparison.k()
    );
    let mut svg = Svg::new(
        key_left + 110.0,
        TOP + map.side + label_room.max(80.0),
        &title,
    );
    let lowest = map.draw_cells(&mut svg, comparison);
    map.draw_tree(&mut svg, tree);
    for (row, &sample) in map.order.iter().enumerate().step_by(label_step) {
        let name = label(&names[sample]);
        let middle = map.middle(row);
        svg.text(
            (LEFT + map.side + 8.0, TOP + middle),
            Text::new(size, "start"),
            &name,
        );
        let upright = Text {
            angle: -90.0,
            ..Text::new(size, "end")
        };
        svg.text((LEFT + middle, TOP + map.side + 8.0), upright, &name);
    }
    if label_step > 1 {
        let remark = format!("One sample in {} is named", grouped(label_step));
        svg.text(
            (LEFT + map.side, TOP - 12.0),
            Text::new(13.0, "end"),
            &remark,
        );
    }
    draw_key(&mut svg, key_left, lowest);
    svg.finish()
}

impl Map {
    fn row_height(&self) -> f64 {
        self.side / self.order.len().max(1) as f64
    }

    /// How far the middle of a row or column is from the square's edge.
    fn middle(&self, row: usize) -> f64 {
        self.row_height() * (row as f64 + 0.5)
    }

    /// Gives the index at which the colours start.
    fn draw_cells(&self, svg: &mut Svg, comparison: &Comparison) -> f64 {
        let per_cell = self.order.len().div_ceil(MOST_CELLS).max(1);
        let groups: Vec<&[usize]> = self.order.chunks(per_cell).collect();
        let row_of = |down: &&[usize]| -> Vec<f64> {
            groups
                .iter()
                .map(|across| mean_jaccard(comparison, down, across))
                .collect()
        };
        let rows: Vec<Vec<f64>> = groups.iter().map(row_of).collect();
        // Close relatives would all get one colour on a scale from 0.
        let lowest = (rows.iter().flatten().copied().fold(0.95, f64::min) * 20.0).floor() / 20.0;
        let depth = |value: f64| (SHADES * (value - lowest) / (1.0 - lowest)).round() / SHADES;
        let edge = |cell: usize| self.row_height() * (cell * per_cell).min(self.order.len()) as f64;
        for (row, values) in rows.iter().enumerate() {
            let mut column = 0;
            for alike in values.chunk_by(|&a, &b| depth(a) == depth(b)) {
                // A little overlap hides the seams.
                let width = edge(column + alike.len()) - edge(column) + 0.3;
                let height = edge(row + 1) - edge(row) + 0.3;
                svg.rectangle(
                    (LEFT + edge(column), TOP + edge(row)),
                    (width, height),
                    &colour(depth(alike[0])),
                );
                column += alike.len();
            }
            if rows.len() > MOST_NUMBERED {
                continue;
            }
            for (column, &value) in values.iter().enumerate() {
                let style = Text {
                    colour: if depth(value) > 0.6 { "#fff" } else { "#222" },
                    ..Text::new((self.row_height() / 2.8).min(17.0), "middle")
                };
                svg.text(
                    (LEFT + self.middle(column), TOP + self.middle(row)),
                    style,
                    &format!("{value:.2}"),
                );
            }
        }
        lowest
    }

    fn draw_tree(&self, svg: &mut Svg, tree: &Tree) {
        let Some((_, at_root)) = tree.joins().last() else {
            return;
        };
        let leaves = TREE_LEFT + TREE_WIDTH;
        let mut places = vec![(0.0, 0.0); self.order.len()];
        for (row, &sample) in self.order.iter().enumerate() {
            places[sample] = (leaves, TOP + self.middle(row));
        }
        let stroke = (self.row_height() / 3.0).clamp(0.5, 1.5);
        for (children, distance) in tree.joins() {
            let x = leaves - TREE_WIDTH * distance / at_root.max(f64::MIN_POSITIVE);
            let [upper, lower] = children.map(|node| places[node]);
            svg.line([upper, (x, upper.1), (x, lower.1), lower], "#222", stroke);
            places.push((x, upper.1.midpoint(lower.1)));
        }
        let y = TOP + self.side + 10.0;
        svg.line(
            [
                (TREE_LEFT, y + 5.0),
                (TREE_LEFT, y),
                (leaves, y),
                (leaves, y + 5.0),
            ],
            "#222",
            1.0,
        );
        let decimals = (1.0 - at_root.log10().floor()).clamp(1.0, 9.0) as usize;
        let longest = if at_root > 0.0 {
            format!("{at_root:.decimals$}")
        } else {
            "0".into()
        };
        svg.text((TREE_LEFT, y + 17.0), Text::new(13.0, "start"), &longest);
        svg.text((leaves, y + 17.0), Text::new(13.0, "end"), "0");
        svg.text(
            (TREE_LEFT + TREE_WIDTH / 2.0, y + 40.0),
            Text::new(15.0, "middle"),
            "Mash distance",
        );
    }
}

fn mean_jaccard(comparison: &Comparison, down: &[usize], across: &[usize]) -> f64 {
    let mut sum = 0.0;
    for &a in down {
        for &b in across {
            sum += comparison.between(a, b).jaccard();
        }
    }
    sum / (down.len() * across.len()) as f64
}

fn draw_key(svg: &mut Svg, left: f64, lowest: f64) {
    let height = SIDES.0;
    for step in 0..100 {
        let y = TOP + height * f64::from(step) / 100.0;
        svg.rectangle(
            (left, y),
            (20.0, height / 100.0 + 0.3),
            &colour(1.0 - f64::from(step) / 99.0),
        );
    }
    for depth in [0.0, 0.2, 0.4, 0.6, 0.8, 1.0] {
        let value = format!("{:.2}", lowest + depth * (1.0 - lowest));
        svg.text(
            (left + 28.0, TOP + height * (1.0 - depth)),
            Text::new(14.0, "start"),
            &value,
        );
    }
    let upright = Text {
        angle: -90.0,
        ..Text::new(16.0, "middle")
    };
    svg.text((left + 84.0, TOP + height / 2.0), upright, "Jaccard index");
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
