//! SQLite for k-mers: index reads or genomes once into one file, then ask it things.
//!
//! | To | Start at |
//! |---|---|
//! | Build a database, or add samples | [`Indexer`], [`Inputs`] |
//! | Count k-mers and look up sequences | [`Database`] |
//! | Choose k-mers, list them, walk their graph | [`Choice`], [`Selection`] |
//! | Find patterns in reads | [`Matcher`], [`Extractor`] |
//! | Encode, roll and iterate k-mers | [`kmer`] |
//! | Set threads and memory, watch progress, cancel | [`Runtime`] |
//!
//! ```
//! use kmerlite::{Choice, Database};
//!
//! let database = Database::open("sample-db/cohort.kmdb")?;
//! let markers = database.select(&Choice::all().matching("present(resistant) == 3 and present() == 3"))?;
//! for row in markers.rows().take(5) {
//!     let row = row?;
//!     assert_eq!(database.count(row.kmer())?, row.counts());
//!     assert_eq!(row.counts()[3..], [0, 0, 0]);
//! }
//! # Ok::<(), kmerlite::Error>(())
//! ```
//!
//! An open database is mapped into memory, and costs only the parts that queries touch. The
//! library prints nothing; hints and warnings go to the runtime's [`Observer`].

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
