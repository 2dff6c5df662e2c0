//! Statistics of k-mers: lookups of sequences, spectra, comparisons of samples, and association.

mod association;
mod compare;
mod lookup;
mod minimum_sums;
mod spectrum;

pub use association::{Association, AssociationModel, Contig, Manhattan, Study};
pub use compare::{Comparison, Likeness};
pub use lookup::LookupOptions;
pub use spectrum::Spectrum;
