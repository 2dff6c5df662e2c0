//! What a database says of itself and of its samples, beyond their names.

use serde::{Deserialize, Serialize};

use super::json::unpack;
use super::sample::Sample;
use super::store::{Access, Segment, Store};
use crate::error::{Error, Result};

/// What tells a colleague what a file is.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct About {
    pub(crate) creator: String,
    /// The version of kmerlite that wrote the file.
    pub(crate) version: String,
    pub(crate) description: String,
    /// The `-a` that added samples get by default.
    pub(crate) min_count: u64,
}

/// What queries do not need, and so is unpacked only when asked for.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Details {
    pub(crate) about: About,
    pub(crate) samples: Vec<Sample>,
}

impl Details {
    /// Reads the details of the samples that have these `names`.
    pub(super) fn load(store: &dyn Store, segment: &Segment, names: &[String]) -> Result<Self> {
        const WHAT: &str = "the description of its samples";
        let bytes = store.read(segment, Access::Copied, &WHAT)?;
        let mut details = unpack::<Self>(&bytes)
            .filter(|details| details.samples.len() == names.len())
            .ok_or_else(|| Error::damaged(store.name(), format_args!("{WHAT} is malformed")))?;
        for (sample, name) in details.samples.iter_mut().zip(names) {
            sample.name.clone_from(name);
        }
        Ok(details)
    }
}
