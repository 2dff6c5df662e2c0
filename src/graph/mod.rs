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

use crate::kmer::alphabet::reverse_complement;
use crate::kmer::word::Roller;

/// Turns a unitig to its canonical spelling. A cycle first starts at its smallest k-mer.
fn make_canonical(sequence: &mut Vec<u8>, is_cycle: bool, k: u32) {
    if is_cycle {
        let kmers = sequence.len() + 1 - k as usize;
        let length = sequence.len();
        let windows = Roller::<u128>::new(sequence, k).flatten().enumerate();
        let smallest = windows
            .map(|(at, (forward, reverse))| (forward.min(reverse), reverse < forward, at))
            .min();
        let (_, is_reverse, at) = smallest.unwrap_or_default();
        let (strand, start) = if is_reverse {
            (reverse_complement(sequence).collect(), kmers - 1 - at)
        } else {
            (std::mem::take(sequence), at)
        };
        *sequence = strand[..kmers]
            .iter()
            .cycle()
            .skip(start)
            .take(length)
            .copied()
            .collect();
    }
    if reverse_complement(sequence).lt(sequence.iter().copied()) {
        sequence.reverse();
        sequence
            .iter_mut()
            .for_each(|letter| *letter = crate::kmer::alphabet::complement(*letter));
    }
}
