//! Handles reads by their k-mers' abundance, and plainly: trimming, normalising, partitioning,
//! estimating, pairing and sampling.

mod estimate;
pub(crate) mod normalize;
pub(crate) mod partition;
mod spool;
mod trim;

pub(crate) use estimate::{estimate_kmers, spectrum_in_countgraph};
pub(crate) use normalize::normalize;
pub(crate) use partition::{Grouping, partition};
pub(crate) use super::writer::{Flow, ReadSink};
pub(crate) use trim::Trimmer;
