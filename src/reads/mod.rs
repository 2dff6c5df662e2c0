//! Jobs on reads: finding them by pattern, filtering them by abundance, and plain handling.
//!
//! A job takes [`Reads`], and gives records to a [`ReadWriter`] or rows to a
//! [`TableWriter`](crate::table::TableWriter).
//!
//! | To | Use |
//! |---|---|
//! | Extract or tag the records that hold patterns, with a table of hits and a report | [`Search`] |
//! | Search the records that a database keeps | [`Reads::stored`] |
//! | Count patterns in files | [`Scanner`] |
//! | Cut reads at errors, drop those that only add depth, or sort them by component | [`Trimmer`], [`Normalizer`], [`Partitioner`] |
//! | Filter, interleave, split or sample them | [`ReadFilter`], [`keep_pairs`], [`sample`] |
//! | Count reads and bases, or estimate distinct k-mers | [`write_stats`], [`write_estimates`] |
//!
//! ```
//! use kmerlite::reads::{ReadWriter, Reads, Trimmer};
//! use kmerlite::{Database, Runtime};
//!
//! let database = Database::open("sample-db/cohort.kmdb")?;
//! let reads = Reads::single(["sample-db/reads/R1_1.fq.gz"]);
//! let folder = tempfile::tempdir()?;
//! let mut writer = ReadWriter::create(folder.path().join("R1.fq.gz"), None, &Runtime::new())?;
//! Trimmer::new().samples(["R1"]).trim(&database, &reads, &mut writer)?;
//! let flow = writer.finish()?;
//! assert!(flow.reads_trimmed() > 0 && flow.bases_written() < flow.bases());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
pub(crate) mod filter;
mod flow;
mod input;
mod naming;
mod plain;
mod report;
pub(crate) mod search;
pub(crate) mod stored;
mod writer;

pub use filter::{Grouping, Normalizer, Partitioner, Partitions, Trimmer, write_estimates};
pub use flow::Flow;
pub use input::Reads;
pub use plain::{ReadFilter, keep_pairs, sample, write_stats};
pub use report::Report;
pub use search::{Scanner, Search, SourceFiles, Sources, Tagger};
pub use writer::{ReadWriter, RecordFormat};
