//! Reads: finding them by pattern, filtering them by abundance, and plain handling.

pub(crate) mod filter;
pub(crate) mod plain;
pub(crate) mod search;
pub(crate) mod report;
pub(crate) mod writer;
