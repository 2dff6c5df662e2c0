//! Builds and changes databases: split reads into bins, count each bin, merge into shards.
//!
//! Everything is ordered by content, so threads and memory never change a byte of the result.

mod bins;
mod bucket;
mod counter;
mod counts;
mod distinct;
mod feed;
mod glue;
mod index;
mod inputs;
pub(crate) mod merge;
mod roster;
mod set;

pub use index::Indexer;
pub use inputs::Inputs;
pub(crate) use set::{set_of_kmers, set_of_queries};
