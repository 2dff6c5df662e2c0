//! Finds patterns in reads: `extract`, `tag` and `scan`.

mod extract;
mod hashed;
mod literal;
mod matcher;
mod names;
mod pass;
mod patterns;
mod sources;
mod summary;
mod tag;
#[cfg(test)]
mod tests;

pub use extract::Extractor;
pub use matcher::{Hit, Matcher};
pub(crate) use names::ReadNames;
pub(crate) use pass::{HitLog, Pass};
pub use patterns::{PatternOptions, Strands};
pub(crate) use sources::{SourceSearch, samples_to_search};
pub use summary::Summary;
pub(crate) use tag::{Tagger, Values};
