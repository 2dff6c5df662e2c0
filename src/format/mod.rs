//! The bytes of a database, as `docs/format.md` describes them.

pub(crate) mod catalog;
mod contents;
pub(crate) mod countgraph;
mod details;
pub(crate) mod directory;
mod json;
pub(crate) mod records;
mod sample;
mod sample_records;
pub(crate) mod shard;
pub(crate) mod store;
pub(crate) mod table;
mod usage;

pub(crate) use contents::{Contents, Group, LONGEST_NAME, MOST_SAMPLES, Set, Slice, check_name};
pub(crate) use details::About;
pub use sample::Sample;
pub(crate) use sample::SourceFile;
pub(crate) use sample_records::{Keeps, SampleRecords};
