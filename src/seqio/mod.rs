//! Sequence files to batches of records, and back.
//!
//! - In: `sniff` tells the format; `fastx`, `sam`, `bam` and `cram` find each record's `span`; and
//!   `reader` fills a `batch` from one `origin`. `long` streams huge records, `fragments` pairs
//!   `mates`, `letters` checks them, and `kff` reads counted k-mers.
//! - In, on all threads: `dealer` hands out a plain file between `cuts`, each stretch a `claim` that
//!   its thread reads and `parse`s.
//! - Out: `writer`, through `encode`, `convert` and `alignment`.
//! - `folders` and `naming` make samples of files.

mod alignment;
mod bam;
pub(crate) mod batch;
mod claim;
mod convert;
pub(crate) mod cram;
mod cuts;
mod dealer;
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
mod parse;
pub(crate) mod reader;
mod sam;
mod sniff;
pub(crate) mod span;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use batch::{Batch, Record, Sequences};
pub(crate) use dealer::Cuts;
pub(crate) use encode::{Read, Tag};
pub(crate) use fragments::{FragmentReader, Fragments, Opener, Pairing};
pub(crate) use origin::Format;
pub(crate) use reader::Reader;
pub(crate) use sniff::is_sequence_file;
pub(crate) use writer::RecordWriter;
