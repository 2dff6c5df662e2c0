//! What a database says of itself and of its samples, beyond their names.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::json::{IMPOSSIBLY_MANY, pack, unpack};
use super::sample::Sample;
use super::sample_records::{Keeps, SampleRecords};
use super::store::{Access, Segment, Store, StoreWriter};
use crate::error::{Error, Result};
use crate::runtime::Runtime;
use crate::tabular::traits::Traits;

/// What tells a colleague what a file is.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct About {
    pub(crate) creator: String,
    /// The version of kmerlite that wrote the file.
    pub(crate) version: String,
    pub(crate) description: String,
    /// The `-a` that added samples get by default.
    pub(crate) min_count: u64,
    #[serde(default)]
    pub(crate) keeps: Keeps,
    /// Whether added samples take their least counts from their spectra instead.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) has_automatic_min_count: bool,
}

/// What queries do not need, and so is unpacked only when asked for.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Details {
    pub(crate) about: About,
    pub(crate) samples: Vec<Sample>,
    #[serde(default, skip_serializing_if = "Traits::is_empty")]
    pub(crate) traits: Traits,
}

/// Details that are as some store has them.
#[derive(Clone)]
pub(super) struct PackedDetails {
    pub(super) store: Arc<dyn Store>,
    pub(super) segment: Segment,
    /// Of all the samples' records, which lie in the same store.
    pub(super) record_bytes: u64,
}

impl PackedDetails {
    /// Reads the details of the samples that have these `names`.
    pub(super) fn unpack(&self, names: &[String]) -> Result<Details> {
        const WHAT: &str = "the description of its samples";
        let bytes = self.store.read(&self.segment, Access::Copied, &WHAT)?;
        let mut details = unpack::<Details>(&bytes)
            .filter(|details| details.samples.len() == names.len())
            .filter(|details| details.traits.fit(names.len()) && details.has_possible_numbers())
            .ok_or_else(|| {
                Error::damaged(self.store.name(), format_args!("{WHAT} is malformed"))
            })?;
        for (sample, name) in details.samples.iter_mut().zip(names) {
            sample.name.clone_from(name);
            for records in &mut sample.records {
                records.set_store(Arc::clone(&self.store));
            }
        }
        Ok(details)
    }
}

impl Details {
    fn has_possible_numbers(&self) -> bool {
        let of_samples = self.samples.iter().flat_map(|sample| {
            let total = (sample.total >> u64::BITS) as u64;
            [sample.distinct, total, sample.reads, sample.bases]
        });
        let of_records = self
            .records()
            .flat_map(|records| [records.count(), records.bytes()]);
        of_samples.chain(of_records).fold(0, u64::saturating_add) < IMPOSSIBLY_MANY
    }

    pub(crate) fn records(&self) -> impl Iterator<Item = &SampleRecords> {
        self.samples.iter().flat_map(|sample| &sample.records)
    }

    pub(crate) fn record_bytes(&self) -> u64 {
        self.records().map(SampleRecords::bytes).sum()
    }

    /// Writes the samples' records and then the details, which say where those lie.
    pub(super) fn save(&self, writer: &mut StoreWriter, runtime: &Runtime) -> Result<Segment> {
        let mut saved = self.clone();
        saved.about.version = env!("CARGO_PKG_VERSION").into();
        for sample in &mut saved.samples {
            for records in &mut sample.records {
                records.save(&sample.name, writer, runtime)?;
            }
        }
        writer.append(&pack(&saved)?)
    }
}
