//! A database's countgraphs: naming them, judging how full they are, and writing one out.

use std::path::Path;
use std::sync::Arc;

use super::Database;
use crate::error::{Error, Remedy, Result};
use crate::files::Output;
use crate::format::countgraph::StoredCountgraph;
use crate::format::{Contents, check_name};
use crate::runtime::Runtime;

/// Above this false-positive rate, counts are too often too high to be trusted.
const TOO_FULL: f64 = 0.1;

/// Gives a false-positive rate, as a warning if it is too high.
pub(crate) fn report_fullness(what: &str, rate: f64, runtime: &Runtime) {
    if rate > TOO_FULL {
        runtime.warn_with_remedy(
            format_args!("{what} is too full to trust, with a false-positive rate of {rate:.4}"),
            Remedy::LargerCountgraph,
        );
    } else {
        runtime.note(format_args!(
            "{what} has a false-positive rate of {rate:.4}"
        ));
    }
}

impl StoredCountgraph {
    /// Warns if it is too full.
    pub(crate) fn check_fullness(&self, name: &str, runtime: &Runtime) {
        if self.false_positive_rate() > TOO_FULL {
            report_fullness(
                &format!("the countgraph '{name}'"),
                self.false_positive_rate(),
                runtime,
            );
        }
    }
}

impl Contents {
    /// Checks that a countgraph may take this name, before the work of making it.
    pub(crate) fn check_countgraph_name(&self, name: &str) -> Result<()> {
        check_name("countgraph", name)?;
        if self.countgraphs.contains_key(name) {
            return Err(
                Error::data(format_args!("there is already a countgraph named '{name}'"))
                    .with_remedy(Remedy::DropCountgraph),
            );
        }
        Ok(())
    }

    pub(crate) fn add_countgraph(
        &mut self,
        name: &str,
        graph: Arc<StoredCountgraph>,
    ) -> Result<()> {
        self.check_countgraph_name(name)?;
        self.countgraphs.insert(name.into(), graph);
        Ok(())
    }

    pub(crate) fn drop_countgraph(&mut self, name: &str) -> Result<()> {
        self.countgraph(name)?;
        self.countgraphs.remove(name);
        Ok(())
    }

    /// Leaves out the countgraph that covers the samples, with a warning that gives the `reason`.
    pub(crate) fn drop_countgraph_of_samples(&mut self, reason: &str, runtime: &Runtime) {
        let dropped = self
            .countgraphs
            .extract_if(.., |_, graph| graph.is_of_samples());
        for (name, _) in dropped {
            runtime.warn(format_args!(
                "the countgraph '{name}' is left out, since {reason}"
            ));
        }
    }
}

impl Database {
    /// The names of its countgraphs.
    pub fn countgraph_names(&self) -> impl Iterator<Item = &str> {
        self.contents().countgraphs.keys().map(String::as_str)
    }

    /// Writes a countgraph as the OXLI file that khmer would; gzipped if `path` ends in `.gz`.
    pub fn export_countgraph(&self, name: &str, path: impl AsRef<Path>) -> Result<()> {
        self.export_countgraph_to(name, self.output(path.as_ref())?)
    }

    pub(crate) fn export_countgraph_to(&self, name: &str, mut output: Output) -> Result<()> {
        self.contents().countgraph(name)?.export(&mut output)?;
        output.finish()
    }
}
