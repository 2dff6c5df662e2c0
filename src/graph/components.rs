//! The connected components of the graph.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::bitset::Bitset;
use super::nodes::Nodes;
use super::offsets::run_starts;
use crate::error::Result;
use crate::kmer::word::{Roller, Word, with_word};
use crate::select::Selection;

/// A union-find over the runs of chosen k-mers in strings, which are connected already.
pub(crate) struct Components<'a> {
    nodes: Nodes<'a>,
    /// The first row of each run, and how many lie before each 64 rows.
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
        selection.database().runtime().silenced().fold(
            nodes.table.shard_count(),
            || (),
            |(), shard| {
                for numbered in nodes.strings::<W>(shard)? {
                    let chosen = numbered.offsets_in(&nodes.chosen);
                    numbered.insert(run_starts(chosen), &starts);
                }
                Ok(())
            },
        )?;
        let mut runs = 0;
        let mut before = Vec::new();
        for word in starts.words() {
            before.push(runs);
            runs += u64::from(word.count_ones());
        }
        let components = Self {
            nodes,
            starts,
            before,
            parents: (0..runs).map(AtomicU64::new).collect(),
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
        let mut run = self.before[(row / 64) as usize] + self.starts.count_in_word_to(row) - 1;
        loop {
            let parent = self.parents[run as usize].load(Relaxed);
            let grandparent = self.parents[parent as usize].load(Relaxed);
            if parent == grandparent {
                return parent;
            }
            // Parents only ever fall, so halving the path is safe beside other threads.
            self.parents[run as usize].fetch_min(grandparent, Relaxed);
            run = grandparent;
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
        with_word!(self.nodes.scheme.k(), W => self.of_as::<W>(sequence))
    }

    fn of_as<W: Word>(&self, sequence: &[u8]) -> Result<Option<u64>> {
        for (kmer, _) in Roller::<W>::new(sequence, self.nodes.scheme.k()).flatten() {
            if let Some(node) = self.nodes.find(kmer)? {
                return Ok(Some(self.root(node.row())));
            }
        }
        Ok(None)
    }
}
