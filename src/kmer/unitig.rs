//! The rules of a unitig, for any set of k-mers: where it ends, and how it is spelled.

use std::convert::Infallible;

use foldhash::HashMap;

use super::alphabet::{complement, reverse_complement};
use super::word::{Roller, Word};

/// Appends the bases that follow `start` without a branch, and tells whether they led back to it.
#[inline]
pub(crate) fn extend<W: Word, E>(
    start: W,
    k: u32,
    only_successor: impl Fn(W) -> Result<Option<W>, E>,
    sequence: &mut Vec<u8>,
) -> Result<bool, E> {
    let mut kmer = start;
    while let Some(next) = only_successor(kmer)? {
        let reverse = next.reverse_complement(k);
        if next == kmer || reverse == kmer || only_successor(reverse)?.is_none() {
            break;
        } else if next == start {
            return Ok(true);
        }
        next.spell(1, sequence);
        if next == reverse {
            break;
        }
        kmer = next;
    }
    Ok(false)
}

/// The unitigs of the graph whose nodes are these canonical k-mers.
pub(crate) fn unitigs_of_list(kmers: &[u128], k: u32) -> Vec<Vec<u8>> {
    let index_of: HashMap<u128, usize> = kmers.iter().copied().zip(0..).collect();
    let only_successor = |kmer: u128| {
        let successors = (0..4).map(|base| kmer.roll(base, k));
        let mut nodes = successors.filter(|next| index_of.contains_key(&next.canonical(k)));
        Ok::<_, Infallible>(nodes.next().filter(|_| nodes.next().is_none()))
    };
    let mut is_covered = vec![false; kmers.len()];
    let mut unitigs = Vec::new();
    for (index, &kmer) in kmers.iter().enumerate() {
        if is_covered[index] {
            continue;
        }
        let mut sequence = Vec::new();
        kmer.spell(k, &mut sequence);
        let Ok(is_cycle) = extend(kmer, k, only_successor, &mut sequence);
        let reverse = kmer.reverse_complement(k);
        if !is_cycle && reverse != kmer {
            let mut before = Vec::new();
            let Ok(_) = extend(reverse, k, only_successor, &mut before);
            sequence.splice(..0, reverse_complement(&before));
        }
        for (forward, reverse) in Roller::<u128>::new(&sequence, k).flatten() {
            is_covered[index_of[&forward.min(reverse)]] = true;
        }
        make_canonical(&mut sequence, is_cycle, k);
        unitigs.push(sequence);
    }
    unitigs
}

/// Turns a unitig to its canonical spelling. A cycle first starts at its smallest k-mer.
pub(crate) fn make_canonical(sequence: &mut Vec<u8>, is_cycle: bool, k: u32) {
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
            .for_each(|letter| *letter = complement(*letter));
    }
}
