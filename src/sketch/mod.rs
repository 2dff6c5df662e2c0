//! Approximate counting in fixed memory: countgraphs, khmer's OXLI files, and HyperLogLog.

mod countgraph;
mod hyperloglog;
pub(crate) mod oxli;
mod shape;

pub(crate) use countgraph::{BigCounts, Countgraph, KmerCells};
pub(crate) use hyperloglog::HyperLogLog;
pub(crate) use shape::{Cell, Shape, Sizing, hash_of};
