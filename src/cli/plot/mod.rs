//! Pictures: bars for a terminal, and SVG for a slide.

mod heat_map;
mod spectrum;
mod svg;

use std::path::PathBuf;

pub(super) use heat_map::heat_map;
pub(super) use spectrum::{sharing, spectrum};

use crate::choose::Spectrum;
use crate::seqio::format_extension;

const BAR_WIDTH: u128 = 24;

pub(super) fn svg_path(text: &str) -> Result<PathBuf, String> {
    let is_other_picture = matches!(
        format_extension(text.as_ref()).as_str(),
        "png" | "pdf" | "jpg" | "jpeg"
    );
    if is_other_picture {
        Err("plots are SVG; end the name in .svg".into())
    } else {
        Ok(text.into())
    }
}

/// A bar for each row's sum. A first row of errors that dwarfs the others is cut off with an arrow.
pub(super) fn bars(spectrum: &Spectrum) -> impl Iterator<Item = String> {
    let sums = spectrum
        .values()
        .map(|kmers| kmers.iter().map(|&kmers| u128::from(kmers)).sum::<u128>());
    let (first, others) = (
        sums.clone().next().unwrap_or(0),
        sums.clone().skip(1).max().unwrap_or(0),
    );
    let full = if first > 4 * others && spectrum.len() > 10 {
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
