//! Statistics of k-mers: lookups of sequences, spectra, comparisons of samples, and association.

mod alleles;
mod association;
mod compare;
mod lookup;
mod minimum_sums;
mod spectrum;
mod tree;

pub use association::{Association, AssociationModel, Contig, Manhattan, Study};
pub use compare::{Comparison, Likeness, Measure};
pub use lookup::LookupOptions;
pub use spectrum::Spectrum;
pub use tree::Tree;
