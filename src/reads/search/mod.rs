//! Finds patterns in reads.
//!
//! A `matcher` finds `hit`s of the `patterns` that were `gather`ed: as `packed` words, or with the
//! algorithms of `listed`. A `pass` takes it over reads, in the `room` that there is, for the jobs
//! in `extract`, `sources`, `tag` and `scan`.

mod degenerate;
mod extract;
mod finish;
mod gather;
mod hash_search;
mod hit;
mod holders;
mod kmer_table;
mod listed;
mod literal;
mod matcher;
mod name_list;
mod names;
mod narrowing;
mod packed;
mod packed_filter;
mod packed_text;
mod parts;
mod pass;
mod pattern_hits;
mod patterns;
mod room;
mod scan;
mod source_paths;
mod sources;
mod summary;
mod tag;
#[cfg(test)]
mod tests;
mod values;

pub use extract::Extractor;
pub use hit::Hit;
pub use matcher::Matcher;
pub use pass::Search;
pub use patterns::{PatternOptions, Strands};
pub use scan::Scanner;
pub use sources::{SourceFiles, Sources};
pub use summary::Summary;
pub use tag::Tagger;
#[cfg(feature = "cli")]
pub(crate) use tag::tag_name;
