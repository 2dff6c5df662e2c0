//! Finds patterns in reads: `extract`, `tag` and `scan`.

mod degenerate;
mod extract;
mod hash_search;
mod listed;
mod literal;
mod matcher;
mod name_list;
mod names;
mod pass;
mod patterns;
mod sources;
mod summary;
mod tag;
#[cfg(test)]
mod tests;
mod values;

pub use extract::Extractor;
pub use matcher::{Hit, Matcher};
pub(crate) use name_list::NameList;
pub(crate) use pass::{HitLog, Pass};
pub use patterns::{PatternOptions, Strands};
pub(crate) use sources::{SourceSearch, samples_to_search};
pub use summary::Summary;
pub(crate) use tag::Tagger;
pub(crate) use values::Values;
