//! The connected components of the graph.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::bitset::Bitset;
use super::nodes::Nodes;
use crate::error::Result;
use crate::kmer::word::{Roller, Word, with_word};
use crate::select::Selection;

/// A union-find over the stretches of chosen k-mers in strings, which are connected already.
pub(crate) struct Components<'a> {
    nodes: Nodes<'a>,
    /// The first row of each stretch, and how many lie before each 64 rows.
    starts: Bitset,
    before: Vec<u64>,
    parents: Vec<AtomicU64>,
}

impl<'a> Components<'a> {
    pub(crate) fn new(selection: &'a Selection) -> Result<Self> {
        with_word!(selection.table().scheme().k(), W => Self::new_as::<W>(selection))
    }

    fn new_as<W: Word>(selection: &'a Selection) -> Result<Self> {
        let nodes = Nodes::new::<W>(selection)?;
        let starts = Bitset::new(selection.table().rows());
        let mut row_ranges = 0;
        selection.database().runtime().silenced().fold(
            nodes.table.shard_count(),
            || (),
            |(), shard| {
                for numbered in nodes.strings::<W>(shard)? {
                    let chosen = numbered.offsets_in(&nodes.chosen);
                    numbered.insert(chosen & !(chosen << 1), &starts);
                }
                Ok(())
            },
        )?;
        let before = starts
            .words()
            .map(|word| u64::from(word.count_ones()))
            .map(|count| {
                row_ranges += count;
                row_ranges - count
            });
        let before = before.collect();
        let components = Self {
            nodes,
            starts,
            before,
            parents: (0..row_ranges).map(AtomicU64::new).collect(),
        };
        components.nodes.fold_junctions::<W, ()>(|(), junction| {
            junction
                .nodes()
                .for_each(|node| components.unite(junction.near[0].row(), node.row()));
            Ok(())
        })?;
        Ok(components)
    }

    fn root(&self, row: u64) -> u64 {
        let mut row_range = self.before[(row / 64) as usize]
            + u64::from((self.starts.bits(row / 64 * 64) << (63 - row % 64)).count_ones())
            - 1;
        loop {
            let parent = self.parents[row_range as usize].load(Relaxed);
            let grandparent = self.parents[parent as usize].load(Relaxed);
            if parent == grandparent {
                return parent;
            }
            // Parents only ever fall, so halving the path is safe beside other threads.
            self.parents[row_range as usize].fetch_min(grandparent, Relaxed);
            row_range = grandparent;
        }
    }

    fn unite(&self, row: u64, other: u64) {
        loop {
            let a = self.root(row);
            let b = self.root(other);
            if a == b
                || self.parents[a.max(b) as usize]
                    .compare_exchange(a.max(b), a.min(b), Relaxed, Relaxed)
                    .is_ok()
            {
                return;
            }
        }
    }

    /// What tells apart the component of the first k-mer of `sequence` that is in the graph.
    pub(crate) fn of(&self, sequence: &[u8]) -> Result<Option<u64>> {
        let k = self.nodes.scheme.k();
        with_word!(k, W => {
            let mut nodes = Roller::<W>::new(sequence, k).flatten().filter_map(|(kmer, _)| self.nodes.find(kmer).transpose());
            nodes.next().map(|node| Ok(self.root(node?.row()))).transpose()
        })
    }
}
