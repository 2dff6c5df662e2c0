//! A study's p-values: against those that chance would give, and along a reference.

use std::collections::BTreeSet;
use std::f64::consts::LN_10;
use std::fmt::Write;
use std::ops::Range;

use super::svg::{Svg, Text, label, label_width};
use crate::cli::counted;
use crate::stats::{Association, Contig, Manhattan};

const INK: &str = "#222";
const BLUE: &str = "#0072B2";
/// Colour-blind readers can tell it from the blue, and so can a printer without colour.
const ORANGE: &str = "#E69F00";
const RED: &str = "#C0392B";
const LEFT: f64 = 84.0;
const TOP: f64 = 64.0;
const HEIGHT: f64 = 400.0;
const QQ_WIDTH: f64 = 400.0;
const MANHATTAN_WIDTH: f64 = 880.0;
const MARGIN: f64 = 30.0;
const TICK_SIZE: f64 = 15.0;
const LABEL_SIZE: f64 = 17.0;
const DOT: f64 = 4.5;
/// Dots closer than this are drawn as one, which keeps the file small.
const GRID: f64 = 1.5;

/// A QQ plot, and before it any Manhattan plot. `subject` is the trait, or the cases and the controls.
pub(in crate::cli) fn association(study: &Association, subject: &[String]) -> String {
    let score = |ln_p: f32| -f64::from(ln_p) / LN_10;
    let threshold = -study.threshold().log10();
    let best = study.ln_ps().first().map_or(0.0, |&ln_p| score(ln_p));
    let top = 1.05 * best.max(threshold);
    let wide = Frame {
        left: LEFT,
        width: MANHATTAN_WIDTH,
        right_end: study.manhattan().map_or(0, |manhattan| manhattan.bases()) as f64,
        top,
    };
    let names = study
        .manhattan()
        .map(|manhattan| Names::place(&wide, manhattan));
    let patterns = study.ln_ps().len() as f64;
    let expected = |rank: usize| (patterns / (rank as f64 + 0.5)).log10();
    let square = Frame {
        left: LEFT
            + names
                .as_ref()
                .map_or(0.0, |_| MANHATTAN_WIDTH + LEFT + MARGIN),
        width: QQ_WIDTH,
        right_end: 1.05 * expected(0).max(1.0),
        top,
    };
    let depth = names.as_ref().map_or(0.0, Names::depth);
    let subject: Vec<String> = subject.iter().map(|name| label(name)).collect();
    let title = format!("{}, n = {}", subject.join(" vs "), study.samples());
    let mut svg = Svg::new(
        square.left + QQ_WIDTH + MARGIN,
        TOP + HEIGHT + depth + 72.0,
        &title,
    );

    if let Some((manhattan, names)) = study.manhattan().zip(names) {
        for (wanted, colour) in [(false, BLUE), (true, ORANGE)] {
            let points = manhattan
                .points()
                .filter(|&(_, _, is_alternate)| is_alternate == wanted);
            wide.dots(
                &mut svg,
                points.map(|(position, score, _)| (position, score)),
                colour,
            );
        }
        wide.axes(&mut svg, "−log₁₀ p", threshold);
        draw_reference(&mut svg, &wide, manhattan, &names);
    }

    let chance = square.right_end.min(top);
    svg.line(
        [square.at(0.0, 0.0), square.at(chance, chance)],
        "#999",
        1.0,
    );
    let ranked = study.ln_ps().iter().enumerate();
    square.dots(
        &mut svg,
        ranked.map(|(rank, &ln_p)| (expected(rank), score(ln_p))),
        BLUE,
    );
    square.axes(&mut svg, "Observed −log₁₀ p", threshold);
    for tick in ticks(square.right_end, round_step(square.right_end / 8.0)) {
        square.x_tick(&mut svg, tick, &short(tick));
    }
    let x_label = format!(
        "Expected −log₁₀ p of {}",
        counted(study.ln_ps().len(), "pattern")
    );
    square.x_label(&mut svg, 0.0, &x_label);
    let mut notes = vec![(format!("threshold {:.2e}", study.threshold()), RED)];
    notes.extend(
        study
            .lambda()
            .map(|lambda| (format!("λ = {lambda:.2}"), INK)),
    );
    for (line, (note, colour)) in notes.into_iter().enumerate() {
        // Above the threshold if there is room, and otherwise below it.
        let line_height = square.at(0.0, threshold).1;
        let first = if line_height > TOP + 50.0 {
            TOP
        } else {
            line_height + 6.0
        };
        let place = (square.left + 12.0, first + 12.0 + 20.0 * line as f64);
        svg.text(
            place,
            Text {
                colour,
                ..Text::new(TICK_SIZE, "start")
            },
            &note,
        );
    }
    svg.finish()
}

/// A panel whose axes run from 0 to `right_end` and to `top`.
struct Frame {
    left: f64,
    width: f64,
    right_end: f64,
    top: f64,
}

impl Frame {
    fn x(&self, value: f64) -> f64 {
        self.left + self.width * value / self.right_end
    }

    fn at(&self, x: f64, y: f64) -> (f64, f64) {
        (self.x(x), TOP + HEIGHT * (1.0 - y / self.top))
    }

    fn axes(&self, svg: &mut Svg, y_label: &str, threshold: f64) {
        let across = |y: f64| [self.at(0.0, y), self.at(self.right_end, y)];
        svg.dashed_line(across(threshold), RED);
        let [origin, end] = across(0.0);
        svg.line([self.at(0.0, self.top), origin, end], INK, 1.0);
        for tick in ticks(self.top, round_step(self.top / 7.0)) {
            let (x, y) = self.at(0.0, tick);
            svg.line([(x - 6.0, y), (x, y)], INK, 1.0);
            svg.text((x - 10.0, y), Text::new(TICK_SIZE, "end"), &short(tick));
        }
        let upright = Text {
            angle: -90.0,
            ..Text::new(LABEL_SIZE, "middle")
        };
        svg.text((self.left - 60.0, TOP + HEIGHT / 2.0), upright, y_label);
    }

    fn x_tick(&self, svg: &mut Svg, value: f64, text: &str) {
        let (x, y) = self.at(value, 0.0);
        svg.line([(x, y), (x, y + 6.0)], INK, 1.0);
        svg.text((x, y + 19.0), Text::new(TICK_SIZE, "middle"), text);
    }

    fn x_label(&self, svg: &mut Svg, depth: f64, text: &str) {
        let place = (self.left + self.width / 2.0, TOP + HEIGHT + depth + 50.0);
        svg.text(place, Text::new(LABEL_SIZE, "middle"), text);
    }

    /// Draws dots on a grid, and those that touch one above the other as one stroke.
    fn dots(&self, svg: &mut Svg, points: impl Iterator<Item = (f64, f64)>, colour: &str) {
        let mut cells = BTreeSet::new();
        for (x, y) in points.map(|(x, y)| self.at(x, y)) {
            cells.insert(((x / GRID).round() as i32, (y / GRID).round() as i32));
        }
        let cells: Vec<(i32, i32)> = cells.into_iter().collect();
        let mut path = String::new();
        for stroke in cells.chunk_by(|above, below| above.0 == below.0 && below.1 - above.1 <= 2) {
            let (x, y) = stroke[0];
            // Not every viewer draws a stroke of no length.
            match stroke[stroke.len() - 1].1 - y {
                0 => write!(path, "M{x} {y}v.1").ok(),
                length => write!(path, "M{x} {y}v{length}").ok(),
            };
        }
        svg.strokes(&path, GRID, colour, DOT);
    }
}

/// The least of 1, 2 or 5 times a power of ten that reaches `least`.
fn round_step(least: f64) -> f64 {
    let power = 10_f64.powf(least.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power);
    steps.find(|&step| step >= least).unwrap_or(10.0 * power)
}

fn ticks(end: f64, step: f64) -> impl Iterator<Item = f64> {
    (0..=(end / step) as u32).map(move |tick| f64::from(tick) * step)
}

/// A tick's number, without the errors of floating point.
fn short(value: f64) -> String {
    ((value * 1e6).round() / 1e6).to_string()
}

/// The records that there is room to name, the longest first.
struct Names<'a> {
    contigs: Vec<&'a Contig>,
    is_upright: bool,
}

impl<'a> Names<'a> {
    fn place(frame: &Frame, manhattan: &'a Manhattan) -> Self {
        let fitting = |room: &dyn Fn(&Contig) -> f64| {
            let mut taken: Vec<Range<f64>> = Vec::new();
            let mut contigs = Vec::new();
            for contig in manhattan.contigs() {
                let centre = frame.x(middle(contig));
                let span = centre - room(contig) / 2.0..centre + room(contig) / 2.0;
                if taken
                    .iter()
                    .all(|other| other.end <= span.start || span.end <= other.start)
                {
                    taken.push(span);
                    contigs.push(contig);
                }
            }
            contigs
        };
        let level =
            fitting(&|contig| label_width(&[contig.name().into()], TICK_SIZE) + TICK_SIZE / 2.0);
        let upright = fitting(&|_| 1.5 * TICK_SIZE);
        let is_upright = upright.len() > level.len();
        Self {
            contigs: if is_upright { upright } else { level },
            is_upright,
        }
    }

    /// The height that they take below the axis.
    fn depth(&self) -> f64 {
        let names: Vec<String> = self
            .contigs
            .iter()
            .map(|contig| contig.name().into())
            .collect();
        let upright = if self.is_upright {
            0.85 * label_width(&names, TICK_SIZE)
        } else {
            0.0
        };
        upright + 28.0
    }
}

fn middle(contig: &Contig) -> f64 {
    (contig.span().start + contig.span().end) as f64 / 2.0
}

/// Under the axis: positions within each record that has room, its extent and its name.
fn draw_reference(svg: &mut Svg, frame: &Frame, manhattan: &Manhattan, names: &Names) {
    let step = round_step((frame.right_end / 14.0).max(1.0));
    let (unit, unit_name) = match step {
        1e5.. => (1e6, "Mb"),
        1e2.. => (1e3, "kb"),
        _ => (1.0, "bases"),
    };
    let mut has_ticks = false;
    let y = TOP + HEIGHT + 34.0;
    for contig in &names.contigs {
        let start = contig.span().start as f64;
        let length = contig.span().end as f64 - start;
        // The next record's 0 needs room.
        let spare = if contig.span().end < manhattan.bases() {
            step / 2.0
        } else {
            0.0
        };
        if length - spare >= step {
            has_ticks = true;
            for tick in ticks(length - spare, step) {
                frame.x_tick(svg, start + tick, &short(tick / unit));
            }
        }
        let gap = (frame.width * length / frame.right_end / 4.0).min(1.5);
        svg.line(
            [
                (frame.x(start) + gap, y),
                (frame.x(start + length) - gap, y),
            ],
            "#888",
            3.0,
        );
        let style = match names.is_upright {
            true => Text {
                angle: -90.0,
                ..Text::new(TICK_SIZE, "end")
            },
            false => Text::new(TICK_SIZE, "middle"),
        };
        let drop = if names.is_upright { 8.0 } else { 15.0 };
        svg.text(
            (frame.x(middle(contig)), y + drop),
            style,
            &label(contig.name()),
        );
    }
    let x_label = match (has_ticks, manhattan.records()) {
        (true, 1) => format!("Position ({unit_name})"),
        (true, _) => format!("Position in each record ({unit_name})"),
        (false, records) => format!(
            "{} of {} in all",
            counted(records, "record"),
            counted(manhattan.bases(), "base")
        ),
    };
    frame.x_label(svg, names.depth(), &x_label);
}
