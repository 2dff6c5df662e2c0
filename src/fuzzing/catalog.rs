//! A target for all that leads to shards and records: the catalog, the details and the directories.

use std::sync::Arc;

use serde_json::Value;

use super::bench::{K, after_check, discard, genome};
use super::counted::count_in;
use super::{Bench, Seeds, Target, sections};
use crate::error::{Error, Result};
use crate::format::catalog;
use crate::format::store::unchecked::{Copying, Unchecked};
use crate::format::store::{Access, Store, StoreFile};
use crate::runtime::lock;
use crate::{Choice, CountgraphOptions, Database, Listing};

pub(super) const CATALOG: Target = Target {
    name: "catalog",
    run: use_database,
    seeds,
};

const JOBS: u8 = 4;

fn packed(json: &[u8]) -> Result<Vec<u8>> {
    zstd::bulk::compress(json, 1).map_err(Error::data)
}

fn unpacked(bytes: &[u8]) -> Result<Vec<u8>> {
    zstd::decode_all(bytes).map_err(Error::data)
}

/// The input is a job, the JSON of the catalog and of the details, and the stream.
fn use_database(bench: &Bench, input: &[u8]) -> Result<()> {
    let [&[job], catalog, details, stream] = sections::first(input) else {
        return Err(Error::data("the input has no job"));
    };
    let mut store = Unchecked {
        stream: stream.into(),
    };
    let mut catalog: serde_json::Map<_, _> =
        serde_json::from_slice(catalog).map_err(Error::data)?;
    let details = serde_json::json!(store.append(&packed(details)?)?);
    catalog.insert("details".into(), details);
    let catalog = packed(Value::Object(catalog).to_string().as_bytes())?;
    let contents = catalog::load(&catalog, Arc::new(store))?;
    let database = bench.database().showing(contents);
    after_check(database.verify_contents(), || {
        run_job(&database, job % JOBS)
    })
}

fn run_job(database: &Database, job: u8) -> Result<()> {
    let all: &[&str] = &[];
    match job {
        0 => {
            discard(|table| database.write_info(table))?;
            discard(|table| database.write_samples(all, table))?;
            discard(|table| database.write_sets(table))?;
            discard(|table| database.write_groups(table))?;
            discard(|table| database.write_countgraphs(table))?;
            discard(|table| database.write_traits(table))?;
            discard(|table| database.write_sample_traits(all, table))
        }
        1 => {
            let choice = Choice::all().matching("in(deep) or present(cases, 'mic>1') > 1");
            let selection = database.select(&choice)?;
            discard(|table| selection.write_rows(Listing::new(), table))
        }
        2 => database.lookup(&genome()[..60]).map(drop),
        _ => count_in(database.contents().countgraph("graph")?),
    }
}

fn seeds(bench: &Bench) -> Seeds {
    let mut editor = bench.database().edit()?;
    let graph = CountgraphOptions::new().tables(2).cells(20).create(K)?;
    editor.add_countgraph("graph", &graph)?;
    editor.vacuum();
    let database = editor.commit()?;

    let (file, packed_catalog) = StoreFile::open(database.path())?;
    let copying = Arc::new(Copying {
        file,
        stream: Default::default(),
    });
    let contents = catalog::load(&packed_catalog, copying.clone())?;
    database.showing(contents).verify_contents()?;
    let catalog = unpacked(&packed_catalog)?;
    let entries: Value = serde_json::from_slice(&catalog).map_err(Error::data)?;
    let details = serde_json::from_value(entries["details"].clone()).map_err(Error::data)?;
    let details = unpacked(&copying.read(&details, Access::Copied, &"the details")?)?;
    let stream = lock(&copying.stream);
    let seed = |job| sections::joined(&[&[job][..], &catalog, &details, &stream]);
    Ok((0..JOBS).map(seed).collect())
}
