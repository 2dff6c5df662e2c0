//! The de Bruijn graph of the chosen k-mers: neighbours, unitigs, components and knots.
//!
//! K-mers that overlap by k - 1 meet at a *junction*. A unitig runs on through each junction that
//! has one k-mer on either side, unless those are one node or a k-mer is its own reverse
//! complement, where a path would turn back on itself.
//!
//! - `local` and `neighbors` look up single k-mers.
//! - `components` and `knots` look up many `nodes` at once, through `junctions` and `successors`.
//! - All `unitigs` take no lookups. The `survey` sends the ends of `stretches` to their `homes`,
//!   `joining` has them meet there (`meetings`) and notes the outcome in `chains`, and `walks`
//!   follow those.

mod bitset;
mod chains;
mod components;
mod homes;
mod joining;
mod junctions;
mod knots;
mod links;
mod local;
mod meetings;
mod neighbors;
mod nodes;
mod offsets;
mod stretches;
mod successors;
mod survey;
#[cfg(test)]
mod tests;
mod totals;
mod unitigs;
mod walks;

pub(crate) use components::Components;
pub(crate) use links::Links;
pub use local::Unitig;
pub use neighbors::NeighborOptions;
pub(crate) use unitigs::{Unitigs, Wanted};
