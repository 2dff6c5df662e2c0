//! SQLite for k-mers: index reads or genomes once into one file, then ask it things.
//!
//! | To | Start at |
//! |---|---|
//! | Build a database, or add samples | [`Indexer`], [`Inputs`] |
//! | Count k-mers and look up sequences | [`Database`], [`Counts`], [`Queries`] |
//! | Choose k-mers; list, compare or walk them | [`Choice`], [`Selection`] |
//! | Keep sets and groups; rename or remove samples | [`Editor`] |
//! | Merge or export | [`DatabaseMerger`], [`Exporter`] |
//! | Find patterns in reads | [`Matcher`], [`Extractor`] |
//! | Locate genes in stored records, or restore them | [`LocateOptions`], [`Database::restore`] |
//! | Tag, scan, trim or normalise reads | [`reads`] |
//! | Take a job's table as text, Parquet or typed rows | [`table`] |
//! | Encode, roll and iterate k-mers | [`kmer`] |
//! | Set threads and memory, watch progress, cancel | [`Runtime`] |
//!
//! # A tour
//!
//! Six isolates, of which three are resistant: index them, find the k-mers that tell the groups
//! apart, see what those spell, and fetch their reads.
//!
//! ```
//! use kmerlite::{Choice, Extractor, Indexer, Inputs, Matcher, PatternOptions};
//!
//! // Build. The sheet names the samples, their files and their groups.
//! let folder = tempfile::tempdir()?;
//! let database = Indexer::new()
//!     .min_count(3)
//!     .build(&Inputs::sheet("sample-db/samples.csv"), folder.path().join("lab.kmdb"))?;
//! assert_eq!(database.sample_names(), ["R1", "R2", "R3", "S1", "S2", "S3"]);
//!
//! // Choose.
//! let contrast = Choice::all().matching("present(resistant) == 100% and present(sensitive) == 0");
//! let markers = database.select(&contrast)?;
//! assert_eq!(markers.kmer_count()?, 2430);
//! let row = markers.rows().next().expect("there are markers")?;
//! assert_eq!(database.count(row.kmer())?, row.counts());
//!
//! // Walk: they spell one element.
//! let element = markers.unitig(row.kmer())?.expect("the k-mer is chosen");
//! assert_eq!(element.sequence().len(), 2460);
//!
//! // Query: who carries it?
//! let shares: Vec<f64> = database.lookup(element.sequence())?.iter().map(|found| found.fraction()).collect();
//! assert_eq!(shares, [1.0, 1.0, 1.0, 0.0, 0.0, 0.0]);
//!
//! // Extract.
//! let matcher = Matcher::from_selection(&markers, PatternOptions::new())?;
//! let reads = "sample-db/reads/R1_1.fq.gz";
//! let summary = Extractor::new().run(&matcher, reads, folder.path().join("element.fq.gz"))?;
//! assert!(summary.written() > 300);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # What to expect
//!
//! - An open database is mapped into memory, and costs only the parts that queries touch. Each part
//!   is checked before it is used, so damage gives an [`Error`] and never a wrong answer.
//! - Replace a database that is in use by renaming, never by copying over it.
//! - The library prints nothing; hints and warnings go to the runtime's [`Observer`].
//! - redb panics on some corrupt bytes. The library catches that, and so needs the default
//!   `panic = "unwind"`; see [`silence_caught_panics`].
//! - The default feature `cli` adds the program. Without it there is no clap, prompt or signal handler.

#[cfg(feature = "cli")]
mod cli;
mod database;
mod error;
mod export;
mod files;
mod format;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;
mod graph;
mod index;
pub mod kmer;
mod number;
pub mod reads;
mod runtime;
mod select;
mod seqio;
mod sketch;
mod stats;
mod tabular;
#[cfg(test)]
mod testing;

#[cfg(feature = "cli")]
pub use cli::plot::check_svg_path;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::program::run_program;
#[cfg(feature = "cli")]
pub use cli::{embed::run_table_command, program::run_command_line};
pub use database::{Abundance, Counts, Database, Editor, KmerSet, SideFile};
pub use error::{Error, ErrorKind, Remedy, Result};
pub use export::{
    ExportFormat, Exporter, MatrixMetric, MatrixOptions, MatrixValue, UnitigFormat, UnitigOptions,
    UnitigSummary,
};
pub use format::Sample;
pub use graph::{NeighborOptions, Unitig};
pub use index::{CountgraphSaver, DatabaseMerger, Indexer, Inputs, PlannedSample};
pub use number::Fraction;
pub use reads::search::{Extractor, Hit, Matcher, PatternOptions, Strands, Summary};
pub use reads::stored::{LocateOptions, LocusFormat};
pub use runtime::{Observer, Runtime, silence_caught_panics};
pub use select::{Choice, Listing, Quota, Row, Rows, Selection};
pub use sketch::{Countgraph, CountgraphOptions};
pub use stats::{
    Association, AssociationModel, Comparison, Contig, Likeness, LookupOptions, Manhattan, Measure,
    Spectrum, Study, Tree,
};
pub use tabular::Queries;
pub use tabular::traits::TraitColumns;

/// The tables that jobs give, and where they can go: TSV, CSV, JSON, Parquet, or batches of typed rows.
pub mod table {
    pub use crate::tabular::{
        Column, ColumnKind, RowBatch, TableFormat, TableWriter, Texts, Values,
    };
}
