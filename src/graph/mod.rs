//! The de Bruijn graph of the chosen k-mers: neighbours, unitigs, components and knots.
//!
//! K-mers that overlap by k - 1 meet at a *junction*. A unitig runs on through each junction that
//! has one k-mer on either side, unless those are one node or a k-mer is its own reverse
//! complement, where a path would turn back on itself.

mod bitset;
mod components;
mod junctions;
mod knots;
mod links;
mod local;
mod neighbors;
mod nodes;
mod offsets;
mod successors;
mod unitigs;

pub(crate) use components::Components;
pub(crate) use links::Links;
pub use local::Unitig;
pub use neighbors::NeighborOptions;
