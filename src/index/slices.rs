//! Joins the slices of a merge, each of which has one range of the keys.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::database::Database;
use crate::error::{Error, Remedy, Result};
use crate::format::shard::Sizes;
use crate::format::store::Scratch;
use crate::format::table::Table;
use crate::format::{Contents, Slice};
use crate::kmer::scheme::KEY_END;
use crate::runtime::Runtime;

/// The keys of slice `part`, counted from 1, of so many equal `parts`.
pub(super) fn keys_of(part: u32, parts: u32) -> Range<u32> {
    let end_of = |part: u32| (u64::from(KEY_END) * u64::from(part) / u64::from(parts)) as u32;
    end_of(part - 1)..end_of(part)
}

/// The contents of all slices of one merge, ready to be saved as `output`. Their shards are
/// copied, and not decoded.
pub(super) fn join(inputs: &[PathBuf], output: &Path, runtime: &Runtime) -> Result<Contents> {
    let scratch = Scratch::create(runtime)?;
    let mut entries = Vec::new();
    let mut sizes = Sizes::default();
    let mut joined = None;
    runtime.stage("joining", Some(inputs.len() as u64));
    for (path, expected) in in_order(inputs)? {
        let mut slice = Database::open_any(path)?.contents().clone();
        if slice.slice != Some(expected) {
            return Err(changed_meanwhile(path));
        }
        entries.extend(
            slice
                .table
                .copy_shards(|bytes| scratch.append(bytes), &runtime.silenced())?,
        );
        sizes += slice.table.sizes();
        match &mut joined {
            Some(joined) => add_totals(joined, &slice)?,
            None => {
                slice.move_paths(path, output)?;
                joined = Some(slice);
            }
        }
        runtime.advance(1);
    }
    let mut joined = joined.ok_or_else(|| Error::usage("there are no slices to join"))?;
    let samples = joined.names().len() as u32;
    let table = Table::new(
        joined.model.scheme(),
        samples,
        Arc::new(scratch),
        entries,
        sizes,
    )?;
    joined.table = Arc::new(table);
    joined.slice = None;
    Ok(joined)
}

fn add_totals(joined: &mut Contents, slice: &Contents) -> Result<()> {
    let in_slice = &slice.details()?.samples;
    joined.edit_details(|details| {
        for (sample, more) in details.samples.iter_mut().zip(in_slice) {
            sample.distinct += more.distinct;
            sample.total += more.total;
        }
    })
}

pub(super) fn changed_meanwhile(input: &Path) -> Error {
    Error::data(format_args!(
        "{}: was changed during the merge; run it again",
        input.display()
    ))
}

/// Checks that `inputs` are all the slices of one merge, each once.
fn in_order(inputs: &[PathBuf]) -> Result<Vec<(&PathBuf, Slice)>> {
    let mut by_part = BTreeMap::new();
    let mut first = None;
    for path in inputs {
        let refuse = |cause: String| Error::data(format_args!("{}: {cause}", path.display()));
        let slice = Database::open_any(path)?.contents().slice.ok_or_else(|| {
            refuse("is a whole database, not a slice".into()).with_remedy(Remedy::MergeWhole)
        })?;
        let &mut (first_path, first_slice) = first.get_or_insert((path, slice));
        if slice.parts != first_slice.parts || slice.fingerprint != first_slice.fingerprint {
            return Err(refuse(format!(
                "is a slice of another merge than {}; make all slices from the same databases, unchanged",
                first_path.display()
            )));
        } else if let Some((other, _)) = by_part.insert(slice.part, (path, slice)) {
            return Err(refuse(format!(
                "is slice {}/{}, and so is {}",
                slice.part,
                slice.parts,
                other.display()
            )));
        }
    }
    let parts = first.map_or(0, |(_, slice)| slice.parts);
    match (1..=parts).find(|part| !by_part.contains_key(part)) {
        Some(part) => Err(Error::data(format_args!("slice {part}/{parts} is missing"))
            .with_remedy(Remedy::MakeSlice(part, parts))),
        None => Ok(by_part.into_values().collect()),
    }
}
