//! Steps from many nodes at once.

use super::nodes::{Node, Nodes};
use crate::database::probe::Prober;
use crate::error::Result;
use crate::format::table::Place;
use crate::kmer::superkmer::SuperKmer;
use crate::kmer::word::Word;
use crate::runtime::simd::vectorized;

/// K-mers whose successors are looked up together.
const TOGETHER: usize = 48;

/// The nodes that follow each of many k-mers. Found together, their cache misses overlap.
pub(super) struct Successors<'a, W> {
    nodes: &'a Nodes<'a>,
    prober: Prober<'a>,
    queries: Vec<(SuperKmer<W>, bool)>,
    places: Vec<(usize, Place<'a, W>)>,
    found: Vec<Node<W>>,
    /// Where each k-mer's successors start, and the last one's end.
    starts: Vec<usize>,
}

impl<'a, W: Word> Successors<'a, W> {
    pub(super) fn new(nodes: &'a Nodes<'a>) -> Self {
        Self {
            nodes,
            prober: Prober::new(nodes.table),
            queries: Vec::new(),
            places: Vec::new(),
            found: Vec::new(),
            starts: Vec::new(),
        }
    }

    /// The successors of the node at `index` of those last given, in alphabetical order.
    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> &[Node<W>] {
        &self.found[self.starts[index]..self.starts[index + 1]]
    }

    pub(super) fn find(&mut self, from: &[Node<W>]) -> Result<()> {
        self.found.clear();
        self.starts.clear();
        self.nodes.selection.database().runtime().checkpoint()?;
        for from in from.chunks(TOGETHER) {
            vectorized(
                #[inline(always)]
                || self.find_some(from),
            )?;
        }
        self.starts.push(self.found.len());
        Ok(())
    }

    #[inline(always)]
    fn find_some(&mut self, from: &[Node<W>]) -> Result<()> {
        let nodes = self.nodes;
        let scheme = self.nodes.scheme;
        let first = self.starts.len();
        self.queries.clear();
        for node in from {
            let kmer = node.kmer(scheme);
            for base in 0..4 {
                self.queries
                    .push(scheme.superkmer(kmer.roll(base, scheme.k())));
            }
        }
        self.places.clear();
        self.prober.find_all(
            &self.queries,
            |(query, _)| query,
            #[inline(always)]
            |query, place, _| {
                nodes.prefetch(&place);
                self.places.push((query, place));
            },
        )?;
        let is_all_chosen = nodes.selection.filter().is_none();
        for &(query, place) in &self.places {
            let node = nodes.node(place, self.queries[query]);
            self.starts.resize(first + query / 4 + 1, self.found.len());
            if is_all_chosen || nodes.chosen.contains(node.row()) {
                self.found.push(node);
            }
        }
        self.starts.resize(first + from.len(), self.found.len());
        Ok(())
    }
}
