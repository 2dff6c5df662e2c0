//! Takes samples out of a database, or renames them.

use super::merge::{Source, TableMerge};
use crate::database::scan::Scan;
use crate::database::{Columns, Names};
use crate::error::{Error, Result};
use crate::format::{Contents, check_name};
use crate::runtime::Runtime;

impl Contents {
    /// Removes some samples, and the k-mers that only they had.
    pub(crate) fn remove_samples(&mut self, removed: &Columns, runtime: &Runtime) -> Result<()> {
        let all = self.names().len();
        let kept = Columns::of(
            (0..all as u32).filter(|&sample| removed.column_of(sample).is_none()),
            all,
        );
        if kept.len() == 0 {
            return Err(Error::data(
                "that would remove every sample; delete the file instead",
            ));
        }
        let source = Source::new(
            Scan::whole(&self.table),
            (0..).map(|sample| kept.column_of(sample).map(|column| column as u32)),
        );
        let merged = TableMerge::new(self.table.scheme(), kept.len(), vec![source]).run(runtime)?;
        *self = self.with_samples(&kept, merged.table, &merged.tallies)?;
        self.drop_countgraph_of_samples("counts cannot be taken out of it", runtime);
        Ok(())
    }

    pub(crate) fn rename_sample(&mut self, old: &str, new: &str) -> Result<()> {
        let sample = Names::new(self).sample(old)?;
        check_name("sample", new)?;
        if self.names().iter().any(|name| name == new) || self.group(new).is_some() {
            return Err(Error::data(format_args!(
                "there is already a sample or group named '{new}'"
            )));
        }
        self.edit_details(|details| details.samples[sample as usize].name = new.into())
    }

    pub(super) fn drop_countgraph_of_samples(&mut self, reason: &str, runtime: &Runtime) {
        for (name, _) in self
            .countgraphs
            .extract_if(.., |_, graph| graph.is_of_samples())
        {
            runtime.warn(format_args!(
                "the countgraph '{name}' is left out, since {reason}"
            ));
        }
    }
}
