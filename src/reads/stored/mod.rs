//! The records that a database keeps: restoring them, searching them, and locating genes in them.
//!
//! - `records` opens a sample's, and chooses among them: all, by name, or by a `probe`.
//! - `pages` puts the chosen ones together again, for `restore` and for the `text` that a search reads.
//! - `locate` takes the `sightings` of its `queries`, joins them in `chain`, and reads `stretches`.

mod chain;
mod locate;
mod pages;
mod probe;
mod queries;
mod records;
mod restore;
mod samples;
mod sightings;
mod stretches;
#[cfg(test)]
mod tests;
mod text;

pub use locate::{LocateOptions, LocusFormat};
pub(super) use probe::Probe;
pub(super) use samples::StoredSample;
pub(super) use text::{StoredText, Wanted};
