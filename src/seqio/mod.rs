//! Bytes to batches of records and back: compression, sequence formats, the text files that
//! people type, and output that appears whole or not at all.

mod alignment;
mod bam;
pub(crate) mod batch;
mod convert;
mod cram;
mod encode;
pub(crate) mod fastx;
pub(crate) mod folders;
mod fragments;
pub(crate) mod kff;
pub(crate) mod letters;
mod long;
pub(crate) mod mates;
pub(crate) mod naming;
pub(crate) mod reader;
mod sam;
mod sniff;
mod writer;

pub(crate) use batch::{Batch, Format, Record, Sequences};
pub(crate) use encode::{Read, Tag};
pub(crate) use fragments::{FragmentReader, Fragments, Pairing};
pub(crate) use reader::Reader;
pub(crate) use sniff::is_sequence_file;
pub(crate) use writer::RecordWriter;
