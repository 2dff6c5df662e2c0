//! Finds the junctions that strings alone do not explain, without visiting the others.
//!
//! Within a string, a junction has one k-mer on each side. Any third k-mer there either ends a
//! run of chosen k-mers, or passes through too. Then the junction holds both strings'
//! minimizers: one and the same, which puts them in one bucket, or two of equal rank.

use super::nodes::{Node, Nodes, Numbered};
use super::offsets::{run_ends, run_starts};
use super::successors::Successors;
use crate::error::Result;
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, each_bit, only};
use crate::kmer::word::Word;

/// The k-mers around k - 1 bases, each on the strand that leads away from them.
pub(super) struct Junction<'a, W> {
    /// At a dead end, only the k-mer that it was found from.
    pub(super) near: &'a [Node<W>],
    pub(super) far: &'a [Node<W>],
}

impl<W: Word> Junction<'_, W> {
    pub(super) fn nodes(&self) -> impl Iterator<Item = &Node<W>> {
        self.near.iter().chain(self.far)
    }
}

impl Nodes<'_> {
    /// Calls `visit` with each such junction, and gives each thread's state. Some come more than
    /// once, and then may lack all but one k-mer on either side.
    pub(super) fn fold_junctions<W: Word, S: Default + Send>(
        &self,
        visit: impl Fn(&mut S, &Junction<W>) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let runtime = self.selection.database().runtime();
        let shards = self.table.shard_count();
        runtime.stage("linking", Some(shards as u64));
        runtime.fold(shards, S::default, |state, shard| {
            let ends = self.doubtful_nodes::<W>(shard)?;
            let mut ahead = Successors::new(self);
            let mut behind = Successors::new(self);
            for ends in ends.chunks(1 << 8) {
                ahead.find(ends)?;
                let turned = |index: usize| {
                    let far = ahead.get(index);
                    far.first()
                        .filter(|_| !self.is_seen_from(far))
                        .map(|next| next.reversed())
                };
                behind.find(&(0..ends.len()).filter_map(turned).collect::<Vec<_>>())?;
                let mut looked_back = 0;
                for (index, end) in ends.iter().enumerate() {
                    let near = match turned(index) {
                        Some(_) => {
                            looked_back += 1;
                            behind.get(looked_back - 1)
                        }
                        None => &[end.reversed()],
                    };
                    visit(
                        state,
                        &Junction {
                            near,
                            far: ahead.get(index),
                        },
                    )?;
                }
            }
            Ok(())
        })
    }

    /// The nodes of a shard that lead to such junctions.
    fn doubtful_nodes<W: Word>(&self, shard: usize) -> Result<Vec<Node<W>>> {
        let strings: Vec<Numbered<W>> = self.strings(shard)?.collect();
        let mut overlaps = Vec::new();
        let mut crossed = Vec::new();
        let mut nodes = Vec::new();
        for bucket in strings.chunk_by(|a, b| a.string.key == b.string.key) {
            find_crossings(bucket, self.scheme, &mut overlaps, &mut crossed);
            for (&numbered, &crossed) in bucket.iter().zip(&crossed) {
                let chosen = numbered.offsets_in(&self.chosen);
                let doubtful = if run_ends(chosen) != chosen && has_tie(&numbered, self.scheme) {
                    chosen
                } else {
                    crossed
                };
                for (ends, flipped) in [
                    (run_ends(chosen) | (chosen & doubtful), false),
                    (run_starts(chosen), true),
                ] {
                    nodes.extend(each_bit(ends).map(|offset| Node {
                        numbered,
                        offset,
                        flipped,
                    }));
                }
            }
        }
        Ok(nodes)
    }

    /// Whether `far` is one node whose string ends here, so that any fork is found from it. At an
    /// even k it may be a palindrome, whose sides cannot be told apart.
    fn is_seen_from<W: Word>(&self, far: &[Node<W>]) -> bool {
        let [node] = far else { return false };
        let string = &node.numbered.string;
        !self.scheme.k().is_multiple_of(2)
            && node.offset
                == if node.flipped {
                    string.last
                } else {
                    string.first
                }
    }
}

/// Whether another m-mer of the string ranks as low as its minimizer.
fn has_tie<W: Word>(numbered: &Numbered<W>, scheme: Scheme) -> bool {
    let string = &numbered.string;
    let lowest = crate::kmer::scheme::rank(crate::kmer::scheme::mmer_of(string.key));
    let ties = |offset| {
        scheme
            .ranks(string.kmer(offset, scheme))
            .filter(|&rank| rank == lowest)
            .count()
    };
    ties(string.first) > 1 || ties(string.last) > 1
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
            let ((offset, ..), index) = same[0];
            crossed[index] |= only(offset);
        }
    }
}
