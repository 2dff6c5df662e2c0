//! Bytes to batches of records and back: compression, sequence formats, the text files that
//! people type, and output that appears whole or not at all.

mod bam;
mod batch;
mod bgzf;
pub(crate) mod column;
mod cram;
mod fastx;
mod input;
mod long;
pub(crate) mod matrix;
pub(crate) mod naming;
mod output;
mod queries;
mod reader;
mod sam;
pub(crate) mod sheet;
mod staged;
pub(crate) mod text;

pub(crate) use batch::{Batch, Format, Origin, Record, Sequences};
pub(crate) use input::{Input, is_stdin, total_size};
pub(crate) use output::{Output, format_extension};
pub(crate) use queries::Queries;
pub(crate) use reader::Reader;
pub(crate) use staged::{Staged, identity, refuse_overwriting, remove_unfinished};
