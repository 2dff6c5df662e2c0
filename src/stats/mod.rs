//! Statistics of k-mers: lookups of sequences, spectra, and comparisons of samples.

mod compare;
mod lookup;
mod minimum_sums;
mod spectrum;

pub use compare::{Comparison, Likeness};
pub use lookup::LookupOptions;
pub use spectrum::Spectrum;
