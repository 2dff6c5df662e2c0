//! The bytes of a database, as `docs/format.md` describes them.

pub(crate) mod catalog;
mod contents;
pub(crate) mod countgraph;
pub(crate) mod directory;
mod sample;
pub(crate) mod shard;
pub(crate) mod store;
pub(crate) mod table;

pub(crate) use contents::{About, Contents, Group, LONGEST_NAME, MOST_SAMPLES, Slice, check_name};
pub use sample::Sample;
pub(crate) use sample::SourceFile;
