//! Finds the junctions that strings alone do not explain, without visiting the others.
//!
//! Within a string, a junction has one k-mer on each side. Any third k-mer there either ends a
//! stretch of chosen k-mers, or passes through too. Then the junction holds both strings'
//! minimizers: one and the same, which puts them in one bucket, or two of equal rank.

use super::nodes::{Node, Nodes, Numbered};
use crate::error::Result;
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, each_bit};
use crate::kmer::word::Word;

/// The k-mers around k - 1 bases, each on the strand that leads away from them.
#[derive(Default)]
pub(super) struct Junction<W> {
    /// At a dead end, only the k-mer that it was found from.
    pub(super) near: Vec<Node<W>>,
    pub(super) far: Vec<Node<W>>,
}

impl<W: Word> Junction<W> {
    pub(super) fn nodes(&self) -> impl Iterator<Item = &Node<W>> {
        self.near.iter().chain(&self.far)
    }

    /// Whether a unitig runs on through it.
    pub(super) fn is_simple(&self) -> bool {
        matches!((&self.near[..], &self.far[..]), ([near], [far]) if near.row() != far.row())
    }
}

impl Nodes<'_> {
    /// Calls `visit` with each such junction, some more than once, and gives each thread's state.
    pub(super) fn fold_junctions<W: Word, S: Default + Send>(
        &self,
        visit: impl Fn(&mut S, &Junction<W>) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let (runtime, shards) = (
            self.selection.database().runtime(),
            self.table.shard_count(),
        );
        runtime.stage("linking", Some(shards as u64));
        runtime.fold(shards, S::default, |state, shard| {
            let (strings, mut junction): (Vec<Numbered<W>>, _) =
                (self.strings(shard)?.collect(), Junction::default());
            let (mut overlaps, mut crossed) = (Vec::new(), Vec::new());
            for bucket in strings.chunk_by(|a, b| a.string.key == b.string.key) {
                find_crossings(bucket, self.scheme, &mut overlaps, &mut crossed);
                for (numbered, &crossed) in bucket.iter().zip(&crossed) {
                    let chosen = numbered.offsets_in(&self.chosen);
                    let doubtful = if chosen & chosen >> 1 != 0 && has_tie(numbered, self.scheme) {
                        chosen
                    } else {
                        crossed
                    };
                    for (ends, flipped) in [
                        (chosen & (!(chosen >> 1) | doubtful), false),
                        (chosen & !(chosen << 1), true),
                    ] {
                        for offset in each_bit(ends) {
                            self.examine(
                                Node {
                                    numbered: *numbered,
                                    offset,
                                    flipped,
                                },
                                &mut junction,
                            )?;
                            visit(state, &junction)?;
                        }
                    }
                }
            }
            Ok(())
        })
    }

    /// Makes `junction` the one that `node` leads to.
    fn examine<W: Word>(&self, node: Node<W>, junction: &mut Junction<W>) -> Result<()> {
        junction.near.clear();
        junction.far.clear();
        self.successors(node.kmer(self.scheme), 4, &mut junction.far)?;
        match junction.far.first() {
            Some(next) => {
                self.successors(next.reversed().kmer(self.scheme), 4, &mut junction.near)?
            }
            None => junction.near.push(node.reversed()),
        }
        Ok(())
    }
}

/// Whether another m-mer of the string ranks as low as its minimizer.
fn has_tie<W: Word>(numbered: &Numbered<W>, scheme: Scheme) -> bool {
    let string = &numbered.string;
    let lowest = crate::kmer::scheme::rank(crate::kmer::scheme::mmer_of(string.key));
    [string.first, string.last].iter().any(|&offset| {
        scheme
            .ranks(string.kmer(offset, scheme))
            .filter(|&rank| rank == lowest)
            .count()
            > 1
    })
}

/// Makes `crossed` the offsets of each string after which another of the bucket crosses it.
fn find_crossings<W: Word>(
    bucket: &[Numbered<W>],
    scheme: Scheme,
    overlaps: &mut Vec<((u32, W, W), usize)>,
    crossed: &mut Vec<Offsets>,
) {
    crossed.clear();
    crossed.resize(bucket.len(), 0);
    if bucket.len() > 1 {
        overlaps.clear();
        for (index, Numbered { string, .. }) in bucket.iter().enumerate() {
            let overlap = |offset| {
                (
                    offset,
                    string.left.prefix(scheme.flank() - offset - 1),
                    string.right.prefix(offset),
                )
            };
            overlaps.extend((string.first..string.last).map(|offset| (overlap(offset), index)));
        }
        overlaps.sort_unstable();
        for same in overlaps
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|same| same.len() > 1)
        {
            crossed[same[0].1] |= 1 << same[0].0.0;
        }
    }
}
