//! Takes samples out of a database.

use super::merge::{Source, TableMerge};
use crate::database::scan::Scan;
use crate::database::{Columns, Editor};
use crate::error::{Error, Result};
use crate::format::Contents;
use crate::runtime::Runtime;

impl Editor {
    /// Removes some samples, named as such or by globs or groups, and the k-mers that only they had.
    /// The commit then writes the file anew, so that no trace of their records stays in it.
    pub fn remove_samples(&mut self, names: &[impl AsRef<str>]) -> Result<()> {
        if names.is_empty() {
            return Err(Error::usage("no sample is chosen"));
        }
        self.apply(|database, contents| {
            let removed = Columns::named(database.contents(), names)?;
            remove(contents, &removed, database.runtime())
        })?;
        self.vacuum();
        Ok(())
    }
}

pub(crate) fn remove(contents: &mut Contents, removed: &Columns, runtime: &Runtime) -> Result<()> {
    let all = contents.names().len();
    let kept = (0..all as u32).filter(|&sample| removed.column_of(sample).is_none());
    let kept = Columns::of(kept, all);
    if kept.len() == 0 {
        return Err(Error::data(
            "that would remove every sample; delete the file instead",
        ));
    }
    let new_numbers = (0..).map(|sample| kept.column_of(sample).map(|column| column as u32));
    let source = Source::new(Scan::whole(&contents.table), new_numbers);
    let merged = TableMerge::new(contents.table.scheme(), kept.len(), vec![source]).run(runtime)?;
    *contents = contents.with_samples(&kept, merged.table, &merged.tallies)?;
    contents.drop_countgraph_of_samples("counts cannot be taken out of it", runtime);
    Ok(())
}
