//! Saves a database's contents to a store, and finds them there again.
//!
//! Format 2 only adds fields to format 1, so one reader serves both, and every segment of the one
//! is a segment of the other.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::contents::{Contents, Group, Set, Slice};
use super::countgraph::{CountgraphEntry, StoredCountgraph};
use super::details::PackedDetails;
use super::json::{IMPOSSIBLY_MANY, pack, unpack};
use super::store::{Appender, Segment, Store, StoreFile, StoreWriter};
use super::table::{Table, TableEntry};
use crate::error::{AtPath, Error, Result};
use crate::files::Staged;
use crate::kmer::Model;
use crate::runtime::Runtime;

/// A field that this program does not know would be lost at the next change, so it is refused.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Catalog {
    k: usize,
    samples: Vec<String>,
    groups: Vec<Group>,
    table: TableEntry,
    sets: BTreeMap<String, SetEntry>,
    countgraphs: BTreeMap<String, CountgraphEntry>,
    slice: Option<Slice>,
    details: Segment,
    #[serde(default)]
    record_bytes: u64,
}

impl Catalog {
    fn is_possible(&self) -> bool {
        let mut members = self.groups.iter().flat_map(|group| &group.samples);
        members.all(|&sample| (sample as usize) < self.samples.len())
            && self.table.is_possible()
            && self.countgraphs.values().all(CountgraphEntry::is_possible)
            && self.record_bytes < IMPOSSIBLY_MANY
    }
}

#[derive(Serialize, Deserialize)]
struct SetEntry {
    #[serde(flatten)]
    table: TableEntry,
    #[serde(default)]
    from: String,
}

/// Writes all of `contents` to a new file.
pub(crate) fn save(contents: &Contents, file: &Staged, runtime: &Runtime) -> Result<()> {
    let mut writer = StoreWriter::create(file.file()?, file.path())?;
    let catalog = write_segments(contents, &mut writer, runtime)?;
    writer.finish(&catalog)
}

/// Adds to `file`, whose newest version is `base`, whatever of `contents` that lacks. The change
/// is made only if `last_check` passes just before.
pub(crate) fn append(
    contents: &Contents,
    base: &Arc<StoreFile>,
    file: &File,
    last_check: &dyn Fn() -> Result<()>,
    runtime: &Runtime,
) -> Result<()> {
    let path = Path::new(base.name());
    let mut appender = Appender::open(base, Arc::new(file.try_clone().at(path)?), path)?;
    let catalog = write_segments(contents, appender.writer(), runtime)?;
    appender.commit(&catalog, last_check)
}

/// Writes the segments that `writer` does not hold yet, and gives the packed catalog of all.
fn write_segments(
    contents: &Contents,
    writer: &mut StoreWriter,
    runtime: &Runtime,
) -> Result<Vec<u8>> {
    let held_details = contents
        .packed_details
        .as_ref()
        .filter(|packed| writer.holds(&*packed.store));
    let new_tables = contents
        .tables()
        .filter(|table| !writer.holds(table.store()));
    let mut steps: usize = new_tables.map(Table::shard_count).sum();
    if held_details.is_none() {
        let new_records = contents
            .details()?
            .records()
            .filter(|records| !writer.holds(&**records.store()));
        steps += new_records
            .map(|records| records.segment_count())
            .sum::<usize>();
    }
    runtime.stage("writing", Some(steps as u64));
    let table = contents.table.save(writer, runtime)?;
    let mut sets = BTreeMap::new();
    for (name, set) in &contents.sets {
        let entry = SetEntry {
            table: set.table.save(writer, runtime)?,
            from: set.origin.clone(),
        };
        sets.insert(name.clone(), entry);
    }
    let mut countgraphs = BTreeMap::new();
    for (name, graph) in &contents.countgraphs {
        countgraphs.insert(name.clone(), graph.save(writer, runtime)?);
    }
    let (details, record_bytes) = match held_details {
        Some(packed) => (packed.segment, packed.record_bytes),
        None => {
            let details = contents.details()?;
            (details.save(writer, runtime)?, details.record_bytes())
        }
    };
    pack(&Catalog {
        k: contents.model.k(),
        samples: contents.names.clone(),
        groups: contents.groups.clone(),
        table,
        sets,
        countgraphs,
        slice: contents.slice,
        details,
        record_bytes,
    })
}

pub(crate) fn load(bytes: &[u8], store: Arc<dyn Store>) -> Result<Contents> {
    let malformed = || Error::damaged(store.name(), "its catalog is malformed");
    let catalog = unpack(bytes)
        .filter(Catalog::is_possible)
        .ok_or_else(malformed)?;
    let model = Model::new(catalog.k).map_err(|_| malformed())?;
    let open = |entry: &TableEntry, samples: usize, label| {
        Table::open(
            entry,
            model.scheme(),
            samples as u32,
            label,
            Arc::clone(&store),
        )
        .map(Arc::new)
    };
    let table = open(&catalog.table, catalog.samples.len(), "the k-mers".into())?;
    let mut sets = BTreeMap::new();
    for (name, entry) in catalog.sets {
        let table = open(&entry.table, 1, format!("the set '{name}'"))?;
        sets.insert(
            name,
            Set {
                table,
                origin: entry.from,
            },
        );
    }
    let mut countgraphs = BTreeMap::new();
    for (name, entry) in catalog.countgraphs {
        countgraphs.insert(
            name,
            Arc::new(StoredCountgraph::open(entry, Arc::clone(&store))),
        );
    }
    Ok(Contents {
        model,
        table,
        sets,
        countgraphs,
        names: catalog.samples,
        slice: catalog.slice,
        groups: catalog.groups,
        details: OnceLock::new(),
        packed_details: Some(PackedDetails {
            store,
            segment: catalog.details,
            record_bytes: catalog.record_bytes,
        }),
    })
}
