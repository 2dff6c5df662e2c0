//! One shard: the k-mers of a range of minimizer keys, who has them, and how often.
//!
//! K-mers that share a minimizer form a *bucket*, and are glued into *strings*. A k-mer's place
//! in the strings is its *row*. A *run* is the consecutive rows of a string that have one set of
//! samples. `docs/format.md` gives the bytes.

pub(super) mod bits;
mod counts;
mod find;
mod layout;
mod mphf;
mod overflow;
mod palette;
mod reader;
mod tally;
mod writer;

pub(crate) use counts::Column;
pub(crate) use layout::Sizes;
pub(crate) use mphf::Spots;
pub(crate) use reader::{Cursor, Run, Shard, ShardString};
pub(crate) use tally::Tally;
pub(crate) use writer::{Encoded, SampleCounts, ShardWriter};
