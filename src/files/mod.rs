//! Bytes in and out: compression, text encodings, and output that appears whole or not at all.
//!
//! - In: `paths` opens what a user names, and `input` makes plain bytes of it, through `codec`
//!   (with `gzip` and `bgzf`), `read_ahead` and `encoding`. `stream` is what those layers share.
//! - Out: `output` takes bytes, through a `compressor`; `staged` publishes a whole file, and `lock`
//!   lets one writer at a time. `header` tells the versions of a database apart.
//! - `pipe` lets a wait for another program be cancelled.
//! - `scratch` holds what does not fit in memory, `piles` deals it out, and `sorter` sorts it.

mod bgzf;
mod codec;
mod compressor;
mod encoding;
mod gzip;
mod header;
mod input;
mod lock;
pub(crate) mod output;
mod paths;
pub(crate) mod piles;
mod pipe;
mod read_ahead;
mod scratch;
pub(crate) mod sorter;
mod staged;
pub(crate) mod stream;

pub(crate) use encoding::{BYTE_ORDER_MARK, Respeller, Spelling};
pub(crate) use header::{Header, header_of};
pub(crate) use input::{Input, Position, files_to_inflate};
pub(crate) use lock::{WriteLock, publish_over_any};
pub(crate) use output::{Output, format_extension};
pub(crate) use paths::{copy_pipe, input_name, is_stdin, total_size};
pub(crate) use scratch::Scratch;
pub(crate) use staged::disk::sync;
#[cfg(feature = "cli")]
pub(crate) use staged::remove_unfinished;
pub(crate) use staged::{
    Staged, check_not_stopped, identity, refuse_overwriting, refuse_writing_twice,
};
