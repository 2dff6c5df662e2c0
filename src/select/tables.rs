//! Named groups of samples and named sets of k-mers.

use std::sync::Arc;

use super::Selection;
use crate::database::Columns;
use crate::database::scan::Scan;
use crate::error::{Error, Remedy, Result};
use crate::files::Output;
use crate::format::table::Table;
use crate::format::{Contents, Group, check_name};
use crate::index::merge::{Merged, Source, TableMerge};
use crate::sketch::{Shape, oxli};

impl Selection {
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

impl Contents {
    /// Checks that a set may take this name, before the work of making it.
    pub(crate) fn check_set_name(&self, name: &str) -> Result<()> {
        check_name("set", name)?;
        if self.sets.contains_key(name) {
            return Err(
                Error::data(format_args!("there is already a set named '{name}'"))
                    .with_remedy(Remedy::DropSet),
            );
        }
        Ok(())
    }

    pub(crate) fn export_stop_tags(&self, name: &str, output: &mut Output) -> Result<()> {
        Shape::check_k(self.model.k())?;
        let set = self.set(name)?;
        let mut hashes = Vec::new();
        for shard in 0..set.shard_count() {
            hashes.extend(Scan::whole(set).hashes_and_totals(shard)?.0);
        }
        oxli::write_stop_tags(hashes, set.scheme().k(), output)
    }

    pub(crate) fn drop_set(&mut self, name: &str) -> Result<()> {
        self.set(name)?;
        self.sets.remove(name);
        Ok(())
    }

    /// A group of the samples that `members` name, under a name that is free.
    pub(crate) fn new_group(&self, name: &str, members: &[String]) -> Result<Group> {
        check_name("group", name)?;
        if self.group(name).is_some() {
            return Err(
                Error::data(format_args!("there is already a group named '{name}'"))
                    .with_remedy(Remedy::DropGroup),
            );
        } else if self.names().iter().any(|sample| sample == name) {
            return Err(Error::data(format_args!(
                "'{name}' is a sample; give the group another name"
            )));
        }
        Ok(Group {
            name: name.into(),
            samples: Columns::named(self, members)?.samples().to_vec(),
        })
    }

    pub(crate) fn drop_group(&mut self, name: &str) -> Result<()> {
        let index = self.groups.iter().position(|group| group.name == name);
        self.groups.remove(index.ok_or_else(|| {
            Error::unknown(
                "group",
                name,
                self.groups.iter().map(|group| group.name.as_str()),
            )
        })?);
        Ok(())
    }
}
