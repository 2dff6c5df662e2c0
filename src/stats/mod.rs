//! Statistics of chosen k-mers: spectra and comparisons.

mod compare;
mod spectrum;

pub(crate) use compare::Comparison;
pub(crate) use spectrum::Spectrum;
