//! All unitigs of the graph, a string at a time.
//!
//! One pass marks the sides of k-mers at which unitigs stop. A second walks from each such end,
//! on all threads, and a unitig is given with the earlier of its two. What no walk met is cycles.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::bitset::Bitset;
use super::nodes::{Node, Nodes};
use super::offsets::{nearest_above, nearest_below, run_ends, run_starts};
use super::successors::Successors;
use crate::error::Result;
use crate::kmer::superkmer::{each_bit, has_offset, offsets_between};
use crate::kmer::unitig::make_canonical;
use crate::kmer::word::{Word, with_word};
use crate::select::Selection;
use crate::seqio::Sequences;

struct Walker<'a> {
    nodes: Nodes<'a>,
    /// The rows past which a walk cannot go on their string's strand, and on the other.
    stops: [Bitset; 2],
    visited: Bitset,
    /// The later ends of the unitigs that have been given.
    given: Bitset,
    min_length: usize,
    /// How many unitigs were shorter than that.
    too_short: AtomicU64,
}

/// A path being spelled.
struct Walk<W> {
    start: Node<W>,
    end: Node<W>,
    sequence: Vec<u8>,
}

impl Selection {
    /// Finds the unitigs of `min_length` bases or more, in an order that depends only on the
    /// k-mers. Batches of them are `render`ed on all threads, and `write`n in order. Gives how
    /// many were too short.
    pub(crate) fn unitig_batches<S: Default + Send>(
        &self,
        min_length: usize,
        render: &(impl Fn(&Sequences, &mut S) -> Result<()> + Sync),
        write: &mut (impl FnMut(&Sequences, &mut S) -> Result<()> + Send),
    ) -> Result<u64> {
        let runtime = self.database().runtime();
        let shards = self.table().shard_count();
        let k = self.table().scheme().k();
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
        let mut cycles = Sequences::default();
        let mut rendered = S::default();
        let has_cycles = walker.nodes.chosen.words().ne(walker.visited.words());
        for shard in (0..shards).filter(|_| has_cycles) {
            cycles.clear();
            with_word!(k, W => walker.cycles::<W>(shard, &mut cycles))?;
            render(&cycles, &mut rendered)?;
            write(&cycles, &mut rendered)?;
        }
        Ok(walker.too_short.into_inner())
    }
}

impl<'a> Walker<'a> {
    fn new<W: Word>(selection: &'a Selection, min_length: usize) -> Result<Self> {
        let nodes = Nodes::new::<W>(selection)?;
        let rows = || Bitset::new(selection.table().rows());
        let stops = [rows(), rows()];
        let k = nodes.scheme.k();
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
                    let has_lower = !has_offset(run_starts(chosen), node.offset);
                    let has_higher = !has_offset(run_ends(chosen), node.offset);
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
            too_short: AtomicU64::new(0),
        })
    }

    /// The unitigs whose earlier end is in `shard`.
    fn paths<W: Word>(&self, shard: usize, unitigs: &mut Sequences) -> Result<()> {
        let mut starts = Vec::new();
        for numbered in self.nodes.strings::<W>(shard)? {
            let [forward_stops, backward_stops] = self
                .stops
                .each_ref()
                .map(|stops| numbered.offsets_in(stops));
            let ends = (forward_stops | backward_stops) & !numbered.offsets_in(&self.given);
            starts.extend(each_bit(ends).map(|offset| Node {
                numbered,
                offset,
                flipped: !has_offset(backward_stops, offset),
            }));
        }
        for mut walk in self.walk(&starts)? {
            if walk.start.row() <= walk.end.row() {
                self.given.insert(walk.end.row(), 1);
                self.give(&mut walk.sequence, false, unitigs);
            }
        }
        Ok(())
    }

    fn cycles<W: Word>(&self, shard: usize, unitigs: &mut Sequences) -> Result<()> {
        for numbered in self.nodes.strings::<W>(shard)? {
            while let Some(offset) = each_bit(
                numbered.offsets_in(&self.nodes.chosen) & !numbered.offsets_in(&self.visited),
            )
            .next()
            {
                for mut walk in self.walk(&[Node {
                    numbered,
                    offset,
                    flipped: false,
                }])? {
                    self.give(&mut walk.sequence, true, unitigs);
                }
            }
        }
        Ok(())
    }

    fn give(&self, sequence: &mut Vec<u8>, is_cycle: bool, unitigs: &mut Sequences) {
        if sequence.len() >= self.min_length {
            make_canonical(sequence, is_cycle, self.nodes.scheme.k());
            unitigs.push(sequence);
        } else {
            self.too_short.fetch_add(1, Relaxed);
        }
    }

    /// Spells the path from each start to a stop or back to that start. The walks go side by side,
    /// so that none waits alone for memory.
    fn walk<W: Word>(&self, starts: &[Node<W>]) -> Result<Vec<Walk<W>>> {
        let scheme = self.nodes.scheme;
        let mut next = Successors::new(&self.nodes);
        let begin = |&start: &Node<W>| {
            let mut sequence = Vec::with_capacity(128);
            start.kmer(scheme).spell(scheme.k(), &mut sequence);
            Walk {
                start,
                end: start,
                sequence,
            }
        };
        let mut walks: Vec<Walk<W>> = starts.iter().map(begin).collect();
        let mut going: Vec<usize> = (0..walks.len()).collect();
        let mut ends = Vec::new();
        while !going.is_empty() {
            going.retain(|&index| self.cross_string(&mut walks[index]));
            ends.clear();
            ends.extend(going.iter().map(|&index| walks[index].end));
            next.find(&ends)?;
            let mut following = (0..).map(|index| next.get(index).first());
            going.retain(|&index| {
                let walk = &mut walks[index];
                let node = following
                    .next()
                    .flatten()
                    .filter(|node| node.row() != walk.start.row());
                if let Some(&node) = node {
                    walk.end = node;
                    node.kmer(scheme).spell(1, &mut walk.sequence);
                    for rows in [
                        &self.nodes.chosen,
                        &self.stops[usize::from(node.flipped)],
                        &self.visited,
                    ] {
                        rows.prefetch(node.row());
                    }
                }
                node.is_some()
            });
        }
        Ok(walks)
    }

    /// Goes on to the end of the string or to a stop, and tells whether the path leads further.
    fn cross_string<W: Word>(
        &self,
        Walk {
            end: node,
            sequence,
            ..
        }: &mut Walk<W>,
    ) -> bool {
        let last = self.last_in_string(node);
        let string = node.numbered.string;
        node.numbered.insert(
            offsets_between(node.offset.min(last), node.offset.max(last)),
            &self.visited,
        );
        let (flank, passed) = if node.flipped {
            (string.left, self.nodes.scheme.flank() - node.offset)
        } else {
            (string.right, node.offset)
        };
        let steps = node.offset.abs_diff(last);
        (flank << (2 * passed)).lower(steps).spell(steps, sequence);
        node.offset = last;
        !self.stops[usize::from(node.flipped)].contains(node.row())
    }

    /// The offset to which `node`'s string goes on without a stop.
    fn last_in_string<W: Word>(&self, node: &Node<W>) -> u32 {
        let chosen = node.numbered.offsets_in(&self.nodes.chosen);
        let stops = node
            .numbered
            .offsets_in(&self.stops[usize::from(node.flipped)]);
        if node.flipped {
            nearest_below(stops | run_starts(chosen), node.offset)
        } else {
            nearest_above(stops | run_ends(chosen), node.offset)
        }
    }
}
