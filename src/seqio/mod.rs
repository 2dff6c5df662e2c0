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
pub(crate) mod folders;
mod fragments;
mod gzip;
mod input;
pub(crate) mod kff;
mod kmerless;
pub(crate) mod letters;
mod long;
pub(crate) mod mates;
pub(crate) mod matrix;
pub(crate) mod naming;
mod output;
mod queries;
mod reader;
mod sam;
pub(crate) mod sheet;
mod sniff;
mod staged;
pub(crate) mod text;
mod writer;

pub(crate) use batch::{Batch, Format, Record, Sequences};
pub(crate) use digits::{write_integer, write_ratio};
pub(crate) use encode::{Read, Tag};
pub(crate) use fragments::{FragmentReader, Fragments, Pairing};
pub(crate) use input::{Input, is_stdin, open_stream, total_size};
pub(crate) use kmerless::KmerlessQueries;
pub(crate) use output::{Output, format_extension};
pub(crate) use queries::Queries;
pub(crate) use reader::Reader;
pub(crate) use sniff::is_sequence_file;
pub(crate) use staged::{
    Staged, identity, refuse_overwriting, refuse_writing_twice, remove_unfinished,
};
pub(crate) use writer::RecordWriter;
