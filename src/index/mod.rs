//! Builds and changes databases: split reads into bins, count each bin, merge into shards.
//!
//! Everything is ordered by content, so threads and memory never change a byte of the result.
//!
//! 1. `feed` reads the `inputs`; each `input_batch` is cut into `record`s, which wait in `bins`.
//! 2. `radix` and `distinct` sort a bin and add up its records (`duplicates` merges some earlier).
//!    When the bins are full, their samples become one of the `batches`, or are `compacted`.
//! 3. `merge` takes each minimizer's `bucket`, from those and from each `source`. That has `lanes`,
//!    `counts` and `presence`, and `glue` makes strings of it.
//! 4. If they are kept, `records` stores the records themselves.

mod batches;
mod bins;
mod bucket;
mod compacted;
mod counter;
mod countgraph;
mod countgraph_saver;
mod counts;
mod database_merger;
mod distinct;
mod duplicates;
mod feed;
mod glue;
mod indexer;
mod input_batch;
mod inputs;
mod kmer_sets;
mod lanes;
pub(crate) mod merge;
mod merge_schedule;
mod presence;
mod preview;
mod radix;
mod record;
#[cfg(test)]
mod record_tests;
pub(crate) mod records;
mod remarks;
pub(crate) mod removal;
mod reopened;
mod roster;
mod slices;
mod source;
#[cfg(test)]
mod tests;
mod union;

pub(crate) use counter::count_files;
pub use countgraph_saver::CountgraphSaver;
pub use database_merger::DatabaseMerger;
pub(crate) use distinct::count_overflow;
pub use indexer::Indexer;
pub(crate) use indexer::{DEFAULT_K, refuse_existing};
pub use inputs::Inputs;
pub(crate) use kmer_sets::set_of_kmers;
pub use preview::PlannedSample;
