//! Bytes to batches of records and back: compression, sequence formats, the text files that
//! people type, and output that appears whole or not at all.

mod alignment;
mod bam;
mod batch;
mod bgzf;
pub(crate) mod column;
mod convert;
mod cram;
mod digits;
mod encode;
mod fastx;
mod fragments;
mod input;
pub(crate) mod kff;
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
mod writer;

pub(crate) use batch::{Batch, Format, Record, Sequences};
pub(crate) use digits::{write_integer, write_ratio};
pub(crate) use encode::{Read, Tag};
pub(crate) use fragments::{FragmentReader, Fragments, Pairing, without_mate_mark};
pub(crate) use input::{Input, is_stdin, open_stream, total_size};
pub(crate) use output::{Output, format_extension};
pub(crate) use queries::Queries;
pub(crate) use reader::{Reader, is_sequence_file};
pub(crate) use staged::{
    Staged, identity, refuse_overwriting, refuse_writing_twice, remove_unfinished,
};
pub(crate) use writer::RecordWriter;
