//! The samples' traits: taking them in, and listing them.

use std::path::Path;

use super::columns::Columns;
use super::{Database, Editor};
use crate::error::Result;
use crate::tabular::traits::{TraitColumns, read_table};
use crate::tabular::{Column, TableWriter};

impl Editor {
    /// Takes traits from a table with a row for each sample, in place of any of their names.
    /// Gives those names.
    pub fn import_traits(
        &mut self,
        table: impl AsRef<Path>,
        columns: &TraitColumns,
    ) -> Result<Vec<String>> {
        self.import_traits_from(table.as_ref(), columns)
    }

    fn import_traits_from(&mut self, table: &Path, columns: &TraitColumns) -> Result<Vec<String>> {
        self.apply(|database, contents| {
            let traits = read_table(table, columns, contents.names(), database.runtime())?;
            let names = traits.names().map(String::from).collect();
            contents.edit_details(|details| details.traits.replace(traits))?;
            Ok(names)
        })
    }

    /// Removes a trait.
    pub fn drop_trait(&mut self, name: &str) -> Result<()> {
        self.apply(|_, contents| {
            contents.traits()?.get(name)?;
            contents.edit_details(|details| details.traits.remove(name))
        })
    }
}

impl Database {
    /// The names of its samples' traits.
    pub fn trait_names(&self) -> Result<impl Iterator<Item = &str>> {
        Ok(self.contents().traits()?.names())
    }

    /// A row for each trait: its `type`, the `samples` that have a value, and its distinct `values`.
    pub fn write_traits(&self, table: &mut TableWriter) -> Result<()> {
        table.begin([
            Column::text("trait"),
            Column::text("type"),
            Column::integer("samples"),
            Column::integer("values"),
        ])?;
        for known in self.contents().traits()?.iter() {
            table.row(|row| {
                row.text(&known.name)
                    .text(if known.is_numeric() { "number" } else { "text" })
                    .count(known.values().count())
                    .count(known.distinct_values())
            })?;
        }
        Ok(())
    }

    /// A row for each of the `chosen` samples, or for every sample if there are none, with its
    /// value of each trait as that was typed.
    pub fn write_sample_traits(
        &self,
        chosen: &[impl AsRef<str>],
        table: &mut TableWriter,
    ) -> Result<()> {
        self.write_traits_of(&Columns::named(self.contents(), chosen)?, table)
    }

    fn write_traits_of(&self, columns: &Columns, table: &mut TableWriter) -> Result<()> {
        let traits = self.contents().traits()?;
        let of_traits = traits.names().map(|name| Column::text(name).optional());
        table.begin([Column::text("sample")].into_iter().chain(of_traits))?;
        for &sample in columns.samples() {
            table.row(|row| {
                row.text(&self.sample_names()[sample as usize]);
                for known in traits.iter() {
                    match known.value(sample) {
                        // A spreadsheet takes -1.5 for a number, so it needs no guard against formulas.
                        Some(value) if value.text().parse::<f64>().is_ok_and(f64::is_finite) => {
                            row.plain(|text| text.extend_from_slice(value.text().as_bytes()))
                        }
                        Some(value) => row.text(value.text()),
                        None => row.missing(),
                    };
                }
                row
            })?;
        }
        Ok(())
    }
}
