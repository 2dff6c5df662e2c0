//! Copies the chosen k-mers into a table of their own: a set, or a smaller database's.

use std::sync::Arc;

use super::Selection;
use crate::database::KmerSet;
use crate::error::Result;
use crate::format::table::Table;
use crate::index::merge::{Merged, Source, TableMerge};

impl Selection {
    /// The chosen k-mers as a set, which no later change of samples affects.
    pub fn kmer_set(&self) -> Result<KmerSet> {
        Ok(KmerSet::new(self.to_set()?).with_origin(self.description()))
    }

    /// The chosen k-mers as a table of their own, which no change of samples affects.
    pub(crate) fn to_set(&self) -> Result<Arc<Table>> {
        let merge = TableMerge::new(self.table().scheme(), 1, vec![Source::new(self.scan(), [])]);
        Ok(TableMerge {
            as_set: true,
            ..merge
        }
        .run(self.database().runtime())?
        .table)
    }

    /// The chosen k-mers and samples as a table of their own.
    pub(crate) fn to_table(&self) -> Result<Merged> {
        let columns =
            (0..).map(|sample| self.columns().column_of(sample).map(|column| column as u32));
        TableMerge::new(
            self.table().scheme(),
            self.columns().len(),
            vec![Source::new(self.scan(), columns)],
        )
        .run(self.database().runtime())
    }
}
