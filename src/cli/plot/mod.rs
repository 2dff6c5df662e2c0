//! Pictures: bars for a terminal, and SVG for a slide.

mod bars;
mod heat_map;
mod spectrum;
mod svg;

use std::path::PathBuf;

pub(super) use bars::{bars, ranges};
pub(super) use heat_map::heat_map;
pub(super) use spectrum::{sharing, spectrum};

use crate::files::format_extension;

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
