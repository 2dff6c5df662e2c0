//! A sheet's other columns, as its samples' traits.

use foldhash::{HashMap, HashSet};

use super::header::Header;
use crate::runtime::Runtime;
use crate::seqio::naming::SampleFiles;
use crate::tabular::text::Line;
use crate::tabular::traits::{Trait, TraitValue, Traits};

/// The traits of `samples`, which are those of the sheet's `rows`. No column stops the counting:
/// a sample's rows may well differ in their lane or run.
pub(super) fn read(
    sheet: &str,
    rows: &[Line],
    header: &Header,
    file_columns: &[usize],
    samples: &[SampleFiles],
    runtime: &Runtime,
) -> Traits {
    let numbers: HashMap<&str, u32> = samples
        .iter()
        .map(|sample| sample.name.as_str())
        .zip(0..)
        .collect();
    let rows: Vec<Vec<_>> = rows
        .iter()
        .map(|row| header.separator.cells(&row.text).collect())
        .collect();
    let mut taken = HashSet::default();
    let mut traits = Vec::new();
    for column in header
        .other_columns()
        .filter(|column| !file_columns.contains(column))
    {
        let name = &header.names[column];
        let mut values = rows.iter().filter_map(|cells| {
            let value = TraitValue::of_cell(cells.get(column)?, header.separator)?;
            Some((*numbers.get(&**cells.get(header.sample)?)?, value))
        });
        if name.is_empty() || !taken.insert(name) {
            // The first column may go unnamed: pandas and R put their rows' numbers there.
            if column > 0 && values.next().is_some() {
                runtime.warn(format_args!(
                    "{sheet}: column {} has no name of its own, and is not kept as a trait",
                    column + 1
                ));
            }
            continue;
        }
        let mut new = Trait::new(name);
        let mut disagreeing = None;
        for (sample, value) in values {
            if new.give(sample, &value).is_err() {
                disagreeing.get_or_insert(&samples[sample as usize].name);
            }
        }
        if let Some(sample) = disagreeing {
            runtime.warn(format_args!(
                "{sheet}: the rows of one sample, such as '{sample}', differ in '{name}'; the trait has the first value"
            ));
        }
        traits.push(new);
    }
    traits.into_iter().collect()
}
