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
use crate::error::Error;
use crate::files::{Output, format_extension};
use crate::stats::{Association, Comparison, Tree};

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

/// Refuses a name that promises a picture of another format.
pub fn check_svg_path(path: &Path) -> crate::Result<()> {
    match format_extension(path).as_str() {
        "png" | "pdf" | "jpg" | "jpeg" => Err(Error::usage("plots are SVG; end the name in .svg")),
        _ => Ok(()),
    }
}

pub(super) fn svg_path(text: &str) -> crate::Result<PathBuf> {
    check_svg_path(text.as_ref()).map(|()| text.into())
}

impl Comparison {
    /// The Jaccard indices as a heat map, beside the samples' `tree`.
    pub fn to_svg(&self, tree: &Tree) -> String {
        heat_map(self, tree)
    }
}

impl Association {
    /// A QQ plot, with a Manhattan plot if the study has a reference. Its `subject` is the name of
    /// the trait, or those of the cases and the controls.
    pub fn to_svg(&self, subject: &[String]) -> String {
        association(self, subject)
    }
}
