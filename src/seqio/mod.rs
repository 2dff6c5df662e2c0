//! Sequence files to batches of records, and back.
//!
//! - In: `sniff` tells the format; `fastx`, `sam`, `bam` and `cram` find each record's `span`; and
//!   `reader` fills a `batch` from one `origin`. `long` streams huge records, `fragments` pairs
//!   `mates`, `letters` checks them, and `kff` reads counted k-mers.
//! - Out: `writer`, through `encode`, `convert` and `alignment`.
//! - `folders` and `naming` make samples of files.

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
pub(crate) mod origin;
pub(crate) mod reader;
mod sam;
mod sniff;
pub(crate) mod span;
mod writer;

pub(crate) use batch::{Batch, Record, Sequences};
pub(crate) use encode::{Read, Tag};
pub(crate) use fragments::{FragmentReader, Fragments, Opener, Pairing};
pub(crate) use origin::Format;
pub(crate) use reader::Reader;
pub(crate) use sniff::is_sequence_file;
pub(crate) use writer::RecordWriter;
