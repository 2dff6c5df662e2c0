//! Approximate counting in fixed memory: countgraphs, khmer's OXLI files, and HyperLogLog.

mod countgraph;
mod hyperloglog;
mod options;
pub(crate) mod oxli;
mod shape;

pub use countgraph::Countgraph;
pub(crate) use countgraph::{BigCounts, KmerCells};
pub(crate) use hyperloglog::HyperLogLog;
pub use options::CountgraphOptions;
pub(crate) use shape::{Cell, Shape, Sizing, hash_of};
