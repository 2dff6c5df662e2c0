//! A file for each command: its flags, and the few calls that join the library to the output.

pub(super) mod change;
pub(super) mod compare;
pub(super) mod count;
pub(super) mod countgraph;
pub(super) mod estimate;
pub(super) mod export;
pub(super) mod extract;
pub(super) mod group;
pub(super) mod knots;
pub(super) mod merge;
pub(super) mod normalize;
pub(super) mod partition;
pub(super) mod reads;
pub(super) mod trim;
pub(super) mod verify;

pub(super) mod histo;
pub(super) mod index;
pub(super) mod info;
pub(super) mod lookup;
pub(super) mod matrix;
pub(super) mod neighbors;
pub(super) mod samples;
pub(super) mod scan;
mod searching;
pub(super) mod select;
pub(super) mod set;
mod sketching;
pub(super) mod tag;
pub(super) mod unitig;
