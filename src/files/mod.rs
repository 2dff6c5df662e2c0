//! Bytes in and out: compression, text encodings, and output that appears whole or not at all.

mod bgzf;
mod gzip;
pub(crate) mod input;
pub(crate) mod output;
mod staged;

pub(crate) use input::{Input, is_stdin, open_stream, total_size};
pub(crate) use output::{Output, format_extension};
pub(crate) use staged::{
    Staged, identity, refuse_overwriting, refuse_writing_twice, remove_unfinished,
};
