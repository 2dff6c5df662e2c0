//! Handles reads by their k-mers: trimming, normalising, partitioning and estimating.

mod estimate;
mod grouping;
mod normalize;
mod partition;
mod spool;
mod trim;
mod trim_rule;

pub use estimate::write_estimates;
pub use grouping::Grouping;
pub use normalize::Normalizer;
pub use partition::{Partitioner, Partitions};
pub use trim::Trimmer;
