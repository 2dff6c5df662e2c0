//! Pictures: bars for a terminal, and SVG for a slide.

mod association;
mod axes;
mod bars;
mod heat_map;
mod spectrum;
mod svg;

use std::path::{Path, PathBuf};

pub(super) use association::association;
pub(super) use bars::write_bars;
pub(super) use heat_map::heat_map;
pub(super) use spectrum::{sharing, spectrum};

use super::context::Context;
use crate::files::{Output, format_extension};

/// The file of a `--plot`, if one is wanted. It is opened early, so that a bad path costs no work.
pub(super) struct PlotFile(Option<Output>);

impl PlotFile {
    pub(super) fn create(path: Option<&Path>, context: &mut Context) -> crate::Result<Self> {
        let output = path.map(|path| context.output(Some(path)));
        output.transpose().map(Self)
    }

    pub(super) fn draw(self, svg: impl FnOnce() -> String) -> crate::Result<()> {
        let Some(mut output) = self.0 else {
            return Ok(());
        };
        output.write(svg().as_bytes())?;
        output.finish()
    }
}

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
