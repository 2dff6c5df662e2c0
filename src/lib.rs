//! SQLite for k-mers: index reads or genomes once into one file, then ask it things.

mod abundance;
mod build;
mod choose;
mod cli;
mod database;
mod error;
mod export;
mod graph;
pub mod kmer;
mod number;
mod program;
mod runtime;
mod search;
mod seqio;
mod shard;
mod shell;
mod sketch;
mod store;
#[cfg(test)]
mod testing;

pub use build::{Indexer, Inputs};
pub use choose::{Choice, Quota, Row, Rows, Selection};
pub use database::{Abundance, Database, Sample};
pub use error::{Error, ErrorKind, Result};
pub use graph::Unitig;
#[doc(hidden)]
pub use program::run_program;
pub use runtime::{Observer, Runtime};
pub use search::{Extractor, Hit, Matcher, PatternOptions, Strands, Summary};
