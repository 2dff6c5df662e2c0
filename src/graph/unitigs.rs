//! All unitigs of the graph, a string at a time.
//!
//! One pass marks the sides of k-mers at which unitigs stop. A second walks from each such end,
//! on all threads, and a unitig is given with the earlier of its two. What no walk met is cycles.

use super::bitset::Bitset;
use super::make_canonical;
use super::nodes::{Node, Nodes, Numbered};
use crate::choose::Selection;
use crate::error::Result;
use crate::kmer::superkmer::{each_bit, offsets_between};
use crate::kmer::word::{Word, with_word};
use crate::seqio::Sequences;

struct Walker<'a> {
    nodes: Nodes<'a>,
    /// The rows past which a walk cannot go on their string's strand, and on the other.
    stops: [Bitset; 2],
    visited: Bitset,
    /// The later ends of the unitigs that have been given.
    given: Bitset,
    min_length: usize,
}

impl Selection {
    /// Finds the unitigs of `min_length` bases or more, in an order that depends only on the
    /// k-mers. Batches of them are `render`ed on all threads, and `write`n in order.
    pub(crate) fn unitig_batches<S: Default + Send>(
        &self,
        min_length: usize,
        render: &(impl Fn(&Sequences, &mut S) -> Result<()> + Sync),
        write: &mut (impl FnMut(&Sequences, &mut S) -> Result<()> + Send),
    ) -> Result<()> {
        let (runtime, shards, k) = (
            self.database().runtime(),
            self.table().shard_count(),
            self.table().scheme().k(),
        );
        let walker = with_word!(k, W => Walker::new::<W>(self, min_length))?;
        runtime.stage("walking", Some(shards as u64));
        runtime.in_order(
            0..shards,
            |shard, (unitigs, rendered): &mut (Sequences, S)| {
                unitigs.clear();
                with_word!(k, W => walker.paths::<W>(shard, unitigs))?;
                render(unitigs, rendered)
            },
            |(unitigs, rendered)| write(unitigs, rendered),
        )?;
        let (mut cycles, mut rendered) = (Sequences::default(), S::default());
        let has_cycles = walker.nodes.chosen.words().ne(walker.visited.words());
        for shard in (0..shards).filter(|_| has_cycles) {
            cycles.clear();
            with_word!(k, W => walker.cycles::<W>(shard, &mut cycles))?;
            render(&cycles, &mut rendered)?;
            write(&cycles, &mut rendered)?;
        }
        Ok(())
    }
}

impl<'a> Walker<'a> {
    fn new<W: Word>(selection: &'a Selection, min_length: usize) -> Result<Self> {
        let (nodes, rows) = (Nodes::new::<W>(selection)?, || {
            Bitset::new(selection.table().rows())
        });
        let (stops, k) = ([rows(), rows()], nodes.scheme.k());
        let stop = |node: &Node<W>| stops[usize::from(node.flipped)].insert(node.row(), 1);
        nodes.fold_junctions::<W, ()>(|(), junction| {
            for node in junction.nodes() {
                if !junction.is_simple() {
                    stop(&node.reversed());
                }
                // A palindrome has this one junction, on whichever side its string goes on.
                if k.is_multiple_of(2)
                    && node.kmer(nodes.scheme) == node.reversed().kmer(nodes.scheme)
                {
                    let chosen = node.numbered.offsets_in(&nodes.chosen);
                    let (has_lower, has_higher) = (
                        chosen << 1 >> node.offset & 1 == 1,
                        chosen >> node.offset & 2 != 0,
                    );
                    let outward = if has_lower || has_higher {
                        has_higher
                    } else {
                        nodes.scheme.superkmer(node.kmer(nodes.scheme)).1
                    };
                    stop(&Node {
                        flipped: outward,
                        ..*node
                    });
                    if !junction.is_simple() {
                        stop(&Node {
                            flipped: !outward,
                            ..*node
                        });
                    }
                }
            }
            Ok(())
        })?;
        Ok(Self {
            nodes,
            stops,
            visited: rows(),
            given: rows(),
            min_length,
        })
    }

    /// The unitigs whose earlier end is in `shard`.
    fn paths<W: Word>(&self, shard: usize, unitigs: &mut Sequences) -> Result<()> {
        let mut sequence = Vec::new();
        for numbered in self.nodes.strings::<W>(shard)? {
            let [forward_stops, backward_stops] = self
                .stops
                .each_ref()
                .map(|stops| numbered.offsets_in(stops));
            for offset in each_bit(forward_stops | backward_stops) {
                let start = Node {
                    numbered,
                    offset,
                    flipped: backward_stops >> offset & 1 == 0,
                };
                if self.given.contains(start.row()) {
                    continue;
                }
                let end = self.walk(start, &mut sequence)?;
                if start.row() <= end.row() {
                    self.given.insert(end.row(), 1);
                    self.give(&mut sequence, false, unitigs);
                }
            }
        }
        Ok(())
    }

    fn cycles<W: Word>(&self, shard: usize, unitigs: &mut Sequences) -> Result<()> {
        let mut sequence = Vec::new();
        for numbered in self.nodes.strings::<W>(shard)? {
            while let Some(offset) = each_bit(
                numbered.offsets_in(&self.nodes.chosen) & !numbered.offsets_in(&self.visited),
            )
            .next()
            {
                self.walk(
                    Node {
                        numbered,
                        offset,
                        flipped: false,
                    },
                    &mut sequence,
                )?;
                self.give(&mut sequence, true, unitigs);
            }
        }
        Ok(())
    }

    fn give(&self, sequence: &mut Vec<u8>, is_cycle: bool, unitigs: &mut Sequences) {
        if sequence.len() >= self.min_length {
            make_canonical(sequence, is_cycle, self.nodes.scheme.k());
            unitigs.push(sequence);
        }
    }

    /// Spells the path from `start` to a stop or back to `start`, and gives its last node.
    fn walk<W: Word>(&self, start: Node<W>, sequence: &mut Vec<u8>) -> Result<Node<W>> {
        let (scheme, mut node, mut next) = (self.nodes.scheme, start, Vec::new());
        sequence.clear();
        start.kmer(scheme).spell(scheme.k(), sequence);
        loop {
            let last = self.last_in_string(&node);
            let Numbered { string, .. } = node.numbered;
            node.numbered.insert(
                offsets_between(node.offset.min(last), node.offset.max(last)),
                &self.visited,
            );
            let (flank, passed) = if node.flipped {
                (string.left, scheme.flank() - node.offset)
            } else {
                (string.right, node.offset)
            };
            let steps = node.offset.abs_diff(last);
            (flank << (2 * passed)).lower(steps).spell(steps, sequence);
            node.offset = last;
            next.clear();
            if !self.stops[usize::from(node.flipped)].contains(node.row()) {
                self.nodes.selection.database().runtime().checkpoint()?;
                self.nodes.successors(node.kmer(scheme), 1, &mut next)?;
            }
            match next.first() {
                Some(&following) if following.row() != start.row() => node = following,
                _ => return Ok(node),
            }
            node.kmer(scheme).spell(1, sequence);
        }
    }

    /// The offset to which `node`'s string goes on without a stop.
    fn last_in_string<W: Word>(&self, node: &Node<W>) -> u32 {
        let (chosen, stops) = (
            node.numbered.offsets_in(&self.nodes.chosen),
            node.numbered
                .offsets_in(&self.stops[usize::from(node.flipped)]),
        );
        if node.flipped {
            ((stops | !(chosen << 1)) & offsets_between(0, node.offset)).ilog2()
        } else {
            node.offset + ((stops | !(chosen >> 1)) >> node.offset).trailing_zeros()
        }
    }
}
