//! Tables: those that people type, and the typed rows that jobs give.

pub(crate) mod column;
pub(crate) mod header;
mod kmerless;
mod layout;
pub(crate) mod matrix;
mod parquet;
mod queries;
mod query_reader;
pub(crate) mod sheet;
pub(crate) mod square;
pub(crate) mod text;
pub(crate) mod traits;
mod typed;
mod writer;

pub(crate) use kmerless::KmerlessQueries;
pub(crate) use layout::without_controls;
pub(crate) use layout::{Encoding, Layout, RowWriter};
pub use queries::Queries;
pub(crate) use query_reader::{QueryReader, query_name};
pub use typed::{Column, ColumnKind, RowBatch, Texts, Values};
#[cfg(feature = "cli")]
pub(crate) use writer::Arranger;
pub use writer::{TableFormat, TableWriter};
