//! Stores the records of samples that have been counted, in a second pass over their files.
//!
//! The `scanner` takes text apart into pages. Short reads are sorted by their `anchor`, and
//! `clump` makes blocks of them. The `writer` runs those steps for one sample, and `keeper` for all.

mod anchor;
mod clump;
mod keeper;
mod scanner;
mod writer;

pub(super) use keeper::Keeper;
#[cfg(any(fuzzing, test))]
pub(crate) use {scanner::Scanner, writer::SampleWriter};
