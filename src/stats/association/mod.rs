//! Association studies: which k-mers go with a trait.
//!
//! K-mers that the same samples have share a *pattern*, and each pattern is tested once. `run` has
//! the steps in order.

mod census;
mod cohort;
mod doubts;
mod effect;
mod findings;
mod fisher;
mod inverse;
mod likeness;
mod manhattan;
mod mixed;
mod options;
mod pairs;
mod patterns;
mod placing;
mod probability;
mod regression;
mod rows;
mod run;
mod sets;
mod square;
mod terms;
mod tester;
#[cfg(test)]
mod tests;
mod tridiagonal;

pub use findings::Association;
pub use manhattan::{Contig, Manhattan};
pub use options::{AssociationModel, Study};
