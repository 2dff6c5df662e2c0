//! Writes chosen k-mers for other tools: as records, unitigs, a matrix, or in their own formats.

mod exporter;
mod fasta;
mod kff;
mod matrix;
mod plink;
mod unitig_writer;
mod unitigs;

pub use exporter::{ExportFormat, Exporter};
pub use matrix::{MatrixMetric, MatrixOptions, MatrixValue};
pub use unitig_writer::{UnitigFormat, UnitigSummary};
pub use unitigs::UnitigOptions;
