//! One shard: the k-mers of a range of minimizer keys, who has them, and how often.
//!
//! K-mers that share a minimizer form a *bucket*, and are glued into *strings*. A k-mer's place
//! in the strings is its *row*. A *run* is the consecutive rows of a string that have one set of
//! samples. `docs/format.md` gives the bytes.

pub(super) mod bits;
mod columns;
mod counts;
mod counts_writer;
mod find;
mod holders;
mod layout;
mod members;
mod mphf;
mod order;
mod overflow;
mod palette;
mod palette_writer;
mod reader;
mod tally;
mod writer;

pub(crate) use columns::Held;
pub(crate) use counts::Column;
pub(crate) use holders::{BlockRow, Holders, SampleCounts};
pub(crate) use layout::Sizes;
pub(crate) use members::Members;
pub(crate) use mphf::Spots;
pub(crate) use reader::{Cursor, Run, Shard, ShardString};
pub(crate) use tally::Tally;
pub(crate) use writer::{Encoded, ShardWriter};
