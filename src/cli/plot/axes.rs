//! The frame of a histogram: counts along, and k-mers upward.

use super::svg::{Svg, Text};
use crate::cli::grouped;

pub(super) const TOP: f64 = 90.0;
pub(super) const HEIGHT: f64 = 400.0;
/// The room for an axis' numbers and name.
pub(super) const MARGIN: f64 = 90.0;

/// The upward axis.
#[derive(Clone, Copy)]
pub(super) enum Scale {
    /// From 0 to this many k-mers.
    Linear(f64),
    /// From just under 1 to this power of ten.
    Logarithmic(u32),
}

impl Scale {
    pub(super) fn logarithmic(most_kmers: u64) -> Self {
        Self::Logarithmic((most_kmers.max(2) - 1).ilog10() + 1)
    }

    fn ticks(self) -> Vec<f64> {
        match self {
            Self::Linear(top) => ticks(top as u64, 6).map(|tick| tick as f64).collect(),
            Self::Logarithmic(decades) => (0..=decades)
                .map(|decade| 10_f64.powi(decade as i32))
                .collect(),
        }
    }
}

pub(super) struct Axes {
    pub(super) left: f64,
    pub(super) width: f64,
    /// The highest value along, which starts at 0.
    pub(super) last: u64,
    pub(super) scale: Scale,
}

impl Axes {
    pub(super) fn x(&self, value: f64) -> f64 {
        self.left + self.width * value / (self.last as f64 + 1.0)
    }

    /// It lies above [`TOP`] for more k-mers than the scale has.
    pub(super) fn y(&self, kmers: f64) -> f64 {
        let below_top = match self.scale {
            Scale::Linear(top) => 1.0 - kmers / top,
            Scale::Logarithmic(decades) => {
                (f64::from(decades) - kmers.log10()) / (f64::from(decades) + 0.2)
            }
        };
        TOP + HEIGHT * below_top.min(1.0)
    }

    pub(super) fn draw(&self, svg: &mut Svg, x_label: &str) {
        let right = self.left + self.width;
        let bottom = TOP + HEIGHT;
        for kmers in self.scale.ticks() {
            let y = self.y(kmers);
            svg.line([(self.left, y), (right, y)], "#e4e4e4", 1.0);
            svg.text(
                (self.left - 10.0, y),
                Text::new(15.0, "end"),
                &abbreviated(kmers),
            );
        }
        let most_ticks = if self.last < 1000 { 8 } else { 4 };
        for value in ticks(self.last, most_ticks).skip(1) {
            let x = self.x(value as f64);
            let name = if value < 1_000_000 {
                grouped(value).to_string()
            } else {
                abbreviated(value as f64)
            };
            svg.line([(x, bottom), (x, bottom + 6.0)], "#222", 1.0);
            svg.text((x, bottom + 20.0), Text::new(15.0, "middle"), &name);
        }
        svg.line(
            [(self.left, TOP), (self.left, bottom), (right, bottom)],
            "#222",
            1.0,
        );
        let style = Text::new(17.0, "middle");
        svg.text(
            (self.left + self.width / 2.0, bottom + 50.0),
            style,
            x_label,
        );
        let y_label = match self.scale {
            Scale::Linear(_) => "Distinct k-mers (linear)",
            Scale::Logarithmic(_) => "Distinct k-mers (log scale)",
        };
        svg.text(
            (self.left - 66.0, TOP + HEIGHT / 2.0),
            Text {
                angle: -90.0,
                ..style
            },
            y_label,
        );
    }
}

/// Round numbers from 0 up to `last`, in at most `most` steps.
fn ticks(last: u64, most: u64) -> impl Iterator<Item = u64> {
    let mut steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
    let step = steps.find(|step| last / step <= most).unwrap_or(u64::MAX);
    (0..=last / step).map(move |tick| tick * step)
}

/// `2500000` as `2.5M`.
fn abbreviated(number: f64) -> String {
    let thousands = (number as u64).max(1).ilog10() / 3;
    let unit = ["", "k", "M", "G", "T", "P", "E"][thousands as usize];
    format!("{}{unit}", number / 1000_f64.powi(thousands as i32))
}
