//! Saves a database's contents to a store, and finds them there again.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::contents::{Contents, Group, Slice};
use super::countgraph::{CountgraphEntry, StoredCountgraph};
use super::json::{pack, unpack};
use super::store::{Segment, Store, StoreWriter};
use super::table::{Table, TableEntry};
use crate::error::{Error, Result};
use crate::files::Staged;
use crate::kmer::Model;
use crate::runtime::Runtime;

#[derive(Serialize, Deserialize)]
struct Catalog {
    k: usize,
    samples: Vec<String>,
    groups: Vec<Group>,
    table: TableEntry,
    sets: BTreeMap<String, TableEntry>,
    countgraphs: BTreeMap<String, CountgraphEntry>,
    slice: Option<Slice>,
    details: Segment,
}

pub(crate) fn save(contents: &Contents, file: &Staged, runtime: &Runtime) -> Result<()> {
    let mut writer = StoreWriter::create(file.file()?, file.path())?;
    let shards = contents.table.shard_count()
        + contents
            .sets
            .values()
            .map(|set| set.shard_count())
            .sum::<usize>();
    runtime.stage("writing", Some(shards as u64));
    let table = contents.table.save(&mut writer, runtime)?;
    let sets = contents
        .sets
        .iter()
        .map(|(name, set)| Ok((name.clone(), set.save(&mut writer, runtime)?)))
        .collect::<Result<_>>()?;
    let countgraphs = contents
        .countgraphs
        .iter()
        .map(|(name, graph)| Ok((name.clone(), graph.save(&mut writer, runtime)?)))
        .collect::<Result<_>>()?;
    let mut details = contents.details()?.clone();
    details.about.version = env!("CARGO_PKG_VERSION").into();
    let details = writer.append(&pack(&details)?)?;
    let catalog = Catalog {
        k: contents.model.k(),
        samples: contents.names.clone(),
        groups: contents.groups.clone(),
        table,
        sets,
        countgraphs,
        slice: contents.slice,
        details,
    };
    writer.finish(&pack(&catalog)?)
}

pub(crate) fn load(bytes: &[u8], store: Arc<dyn Store>) -> Result<Contents> {
    let is_consistent = |catalog: &Catalog| {
        let mut members = catalog.groups.iter().flat_map(|group| &group.samples);
        members.all(|&sample| (sample as usize) < catalog.samples.len())
    };
    let catalog = unpack(bytes)
        .filter(is_consistent)
        .ok_or_else(|| Error::damaged(store.name(), "its catalog is malformed"))?;
    let model = Model::new(catalog.k)?;
    let open = |entry, samples: usize, label| {
        Table::open(
            entry,
            model.scheme(),
            samples as u32,
            label,
            Arc::clone(&store),
        )
        .map(Arc::new)
    };
    let sets = catalog
        .sets
        .iter()
        .map(|(name, entry)| Ok((name.clone(), open(entry, 1, format!("the set '{name}'"))?)));
    Ok(Contents {
        model,
        table: open(&catalog.table, catalog.samples.len(), "the k-mers".into())?,
        sets: sets.collect::<Result<_>>()?,
        countgraphs: catalog
            .countgraphs
            .into_iter()
            .map(|(name, entry)| {
                (
                    name,
                    Arc::new(StoredCountgraph::open(entry, Arc::clone(&store))),
                )
            })
            .collect(),
        names: catalog.samples,
        slice: catalog.slice,
        groups: catalog.groups,
        details: OnceLock::new(),
        packed_details: Some((store, catalog.details)),
    })
}
