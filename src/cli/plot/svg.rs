//! The few SVG elements that the plots are made of.

use std::fmt::{Arguments, Write};

use crate::tabular::without_controls;

const LONGEST_LABEL: usize = 32;

pub(super) struct Svg(String);

#[derive(Clone, Copy)]
pub(super) struct Text {
    pub(super) size: f64,
    /// `start`, `middle` or `end`.
    pub(super) anchor: &'static str,
    pub(super) angle: f64,
    pub(super) colour: &'static str,
}

impl Text {
    pub(super) const fn new(size: f64, anchor: &'static str) -> Self {
        Self {
            size,
            anchor,
            angle: 0.0,
            colour: "#222",
        }
    }
}

impl Svg {
    pub(super) fn new(width: f64, height: f64, title: &str) -> Self {
        let mut svg = Self(String::new());
        let size = format_args!(
            r#"width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}""#
        );
        svg.element(format_args!(r#"<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="Helvetica, Arial, sans-serif">"#));
        svg.element(format_args!("<title>{}</title>", escaped(title)));
        svg.rectangle((0.0, 0.0), (width, height), "#fff");
        svg.text((width / 2.0, 30.0), Text::new(22.0, "middle"), title);
        svg
    }

    fn element(&mut self, element: Arguments) {
        writeln!(self.0, "{element}").ok();
    }

    pub(super) fn rectangle(
        &mut self,
        (x, y): (f64, f64),
        (width, height): (f64, f64),
        colour: &str,
    ) {
        self.element(format_args!(r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" fill="{colour}" shape-rendering="crispEdges"/>"#));
    }

    pub(super) fn dot(&mut self, (x, y): (f64, f64), colour: &str) {
        self.element(format_args!(
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{colour}"/>"#
        ));
    }

    pub(super) fn line(
        &mut self,
        points: impl IntoIterator<Item = (f64, f64)>,
        colour: &str,
        width: f64,
    ) {
        let points: Vec<String> = points
            .into_iter()
            .map(|(x, y)| format!("{x:.1},{y:.1}"))
            .collect();
        let points = points.join(" ");
        self.element(format_args!(r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-linejoin="round"/>"#));
    }

    pub(super) fn dashed_line(&mut self, [(x1, y1), (x2, y2)]: [(f64, f64); 2], colour: &str) {
        let ends = format_args!(r#"x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}""#);
        self.element(format_args!(
            r#"<line {ends} stroke="{colour}" stroke-width="1.5" stroke-dasharray="7 5"/>"#
        ));
    }

    /// Strokes with round ends, along a `path` whose numbers count steps of `unit`.
    pub(super) fn strokes(&mut self, path: &str, unit: f64, colour: &str, width: f64) {
        let width = width / unit;
        let style = format_args!(
            r#"fill="none" stroke="{colour}" stroke-width="{width:.2}" stroke-linecap="round""#
        );
        self.element(format_args!(
            r#"<path transform="scale({unit})" {style} d="{path}"/>"#
        ));
    }

    /// Text whose middle lies at the height of the point.
    pub(super) fn text(
        &mut self,
        (x, y): (f64, f64),
        Text {
            size,
            anchor,
            angle,
            colour,
        }: Text,
        text: &str,
    ) {
        let place = format!("translate({x:.1} {y:.1}) rotate({angle})");
        let drop = 0.35 * size;
        let style = format_args!(r#"font-size="{size:.1}" text-anchor="{anchor}" fill="{colour}""#);
        self.element(format_args!(
            r#"<text transform="{place}" y="{drop:.1}" {style}>{}</text>"#,
            escaped(text)
        ));
    }

    pub(super) fn finish(self) -> String {
        self.0 + "</svg>\n"
    }
}

fn escaped(text: &str) -> String {
    without_controls(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}")
}

/// A name that is short enough for a label.
pub(super) fn label(name: &str) -> String {
    console::truncate_str(&without_controls(name), LONGEST_LABEL, "…").into()
}

/// About how wide the widest label is.
pub(super) fn label_width(names: &[String], size: f64) -> f64 {
    0.64 * size
        * names
            .iter()
            .map(|name| console::measure_text_width(&label(name)))
            .max()
            .unwrap_or(0) as f64
}
