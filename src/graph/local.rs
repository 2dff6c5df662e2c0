//! Walks outward from single k-mers, touching only the shards on the way.

use std::collections::VecDeque;

use foldhash::HashSet;

use super::unitigs::{Unitigs, Wanted};
use crate::database::lookup::{LookupBuffers, QueryCounts};
use crate::error::{Error, ErrorKind, Result};
use crate::kmer::unitig::{self, make_canonical};
use crate::kmer::word::{Roller, Word, with_word};
use crate::kmer::{Bases, Direction, Kmer};
use crate::runtime::simd::vectorized;
use crate::select::Selection;
use crate::seqio::Sequences;

/// A maximal path without branches, in its canonical spelling.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Unitig {
    sequence: String,
    total: u128,
}

impl Unitig {
    /// Its bases.
    pub fn sequence(&self) -> &str {
        &self.sequence
    }

    /// The sum of its k-mers' counts in the chosen samples.
    pub fn total(&self) -> u128 {
        self.total
    }

    fn each_of(unitigs: &Unitigs) -> impl Iterator<Item = Self> {
        let totals = unitigs.totals.iter().enumerate();
        totals.map(|(index, &total)| Self {
            sequence: String::from_utf8_lossy(unitigs.sequences.get(index)).into(),
            total,
        })
    }
}

impl Selection {
    /// Whether `kmer`, on either strand, is chosen.
    pub fn contains(&self, kmer: Kmer) -> Result<bool> {
        self.database().check_length(kmer)?;
        with_word!(self.table().scheme().k(), W => self.has(kmer.word::<W>()))
    }

    /// How often `kmer` or its reverse complement occurs in each chosen sample, if it is chosen.
    pub fn count(&self, kmer: Kmer) -> Result<Option<Vec<u64>>> {
        if !self.contains(kmer)? {
            return Ok(None);
        }
        let mut counts = vec![0; self.columns().len()];
        let note = |sample, count| {
            if let Some(column) = self.columns().column_of(sample) {
                counts[column] = count;
            }
        };
        with_word!(self.table().scheme().k(), W => self.table().for_each_count(kmer.word::<W>(), note))?;
        Ok(Some(counts))
    }

    /// The chosen k-mers next to `kmer`, on its strand and in alphabetical order.
    pub fn neighbors(&self, kmer: Kmer, direction: Direction) -> Result<Vec<Kmer>> {
        let present = |neighbor| {
            self.contains(neighbor)
                .map(|is_present| is_present.then_some(neighbor))
                .transpose()
        };
        kmer.neighbors(direction, Bases::ALL)
            .filter_map(present)
            .collect()
    }

    /// The unitig that holds `kmer`, if that is chosen. The time it takes depends on the unitig's
    /// length, and not on the database's size.
    ///
    /// ```
    /// use kmerlite::{Choice, Database};
    ///
    /// let database = Database::open("sample-db/cohort.kmdb")?;
    /// let graph = database.select(&Choice::all().matching("present(sensitive) == 0"))?;
    /// let kmer = graph.rows().next().expect("the resistant isolates have k-mers of their own")?.kmer();
    /// let unitig = graph.unitig(kmer)?.expect("the k-mer is chosen");
    /// assert!(database.model().collect_canonical(unitig.sequence().as_bytes()).contains(&kmer));
    /// # Ok::<(), kmerlite::Error>(())
    /// ```
    pub fn unitig(&self, kmer: Kmer) -> Result<Option<Unitig>> {
        self.database().check_length(kmer)?;
        let found = self.with_totals(self.unitigs_around(&[kmer], 0, 0)?)?;
        Ok(Unitig::each_of(&found).next())
    }

    /// Calls `visit` with every unitig of the graph, in an order that depends only on the k-mers,
    /// until it fails.
    pub fn for_each_unitig<E: From<Error> + Send>(
        &self,
        mut visit: impl FnMut(Unitig) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let wanted = Wanted {
            min_length: 0,
            totals: true,
        };
        let describe = |found: &Unitigs, unitigs: &mut Vec<Unitig>| {
            unitigs.extend(Unitig::each_of(found));
            Ok(())
        };
        let mut failure = None;
        let outcome = self.unitig_batches(wanted, &describe, &mut |unitigs| {
            unitigs.drain(..).try_for_each(&mut visit).map_err(|error| {
                failure = Some(error);
                Error::new(ErrorKind::Interrupted, "the visitor failed")
            })
        });
        match failure {
            Some(error) => Err(error),
            None => Ok(outcome.map(drop)?),
        }
    }

    /// Calls `visit` with the counts along each of `sequences`, in the chosen samples.
    pub(crate) fn counts_along(
        &self,
        buffers: &mut LookupBuffers,
        sequences: &Sequences,
        visit: impl FnMut(usize, &mut QueryCounts),
    ) -> Result<()> {
        buffers.counts_along(self.table(), self.columns(), sequences, visit)
    }

    #[inline(always)]
    fn has<W: Word>(&self, kmer: W) -> Result<bool> {
        let query = self.table().scheme().superkmer(kmer).0;
        let mut found = None;
        self.table().find(&query, |place, _| found = Some(place))?;
        found.map_or(Ok(false), |place| {
            Ok(self.chosen_of(place.shard, &place.stored, query.offsets())? != 0)
        })
    }

    /// The unitigs that hold `kmers`, then those within `radius` links of them, each once.
    pub(crate) fn unitigs_around(
        &self,
        kmers: &[Kmer],
        radius: u64,
        min_length: usize,
    ) -> Result<Sequences> {
        with_word!(self.table().scheme().k(), W => self.unitigs_around_as::<W>(kmers, radius, min_length))
    }

    fn unitigs_around_as<W: Word>(
        &self,
        kmers: &[Kmer],
        radius: u64,
        min_length: usize,
    ) -> Result<Sequences> {
        let k = self.table().scheme().k();
        let mut unitigs = Sequences::default();
        let mut covered = HashSet::default();
        let mut waiting: VecDeque<(W, u64)> = kmers.iter().map(|kmer| (kmer.word(), 0)).collect();
        while let Some((kmer, links)) = waiting.pop_front() {
            if covered.contains(&kmer.canonical(k)) || !self.has(kmer)? {
                continue;
            }
            let sequence = self.unitig_of(kmer, kmers.len() == 1 && links == 0)?;
            let strands: Vec<(W, W)> = Roller::new(&sequence, k).flatten().collect();
            if links < radius {
                let ends = [strands[0].1, strands[strands.len() - 1].0];
                waiting.extend(
                    ends.into_iter()
                        .flat_map(|end| (0..4).map(move |base| (end.roll(base, k), links + 1))),
                );
            }
            if !waiting.is_empty() {
                covered.extend(
                    strands
                        .into_iter()
                        .map(|(forward, reverse)| forward.min(reverse)),
                );
            }
            if sequence.len() >= min_length {
                unitigs.push(&sequence);
            }
        }
        Ok(unitigs)
    }

    fn unitig_of<W: Word>(&self, kmer: W, is_alone: bool) -> Result<Vec<u8>> {
        let k = self.table().scheme().k();
        let mut sequence = Vec::new();
        let mut before = Vec::new();
        let reverse = kmer.reverse_complement(k);
        kmer.spell(k, &mut sequence);
        let mut backward = || {
            if reverse == kmer {
                Ok(false)
            } else {
                self.extend(reverse, &mut before)
            }
        };
        // Checking each shard on the way takes most of the time, and two threads can share that.
        let runtime = self.database().runtime();
        let (is_cycle, _) = if is_alone && runtime.threads() > 1 {
            runtime.side_by_side(|| self.extend(kmer, &mut sequence), backward)?
        } else {
            (self.extend(kmer, &mut sequence)?, backward()?)
        };
        if !is_cycle {
            sequence.splice(..0, crate::kmer::alphabet::reverse_complement(&before));
        }
        make_canonical(&mut sequence, is_cycle, k);
        Ok(sequence)
    }

    fn extend<W: Word>(&self, start: W, sequence: &mut Vec<u8>) -> Result<bool> {
        let k = self.table().scheme().k();
        unitig::extend(start, k, |kmer| self.only_successor(kmer), sequence)
    }

    fn only_successor<W: Word>(&self, kmer: W) -> Result<Option<W>> {
        self.database().runtime().checkpoint()?;
        vectorized(
            #[inline(always)]
            || {
                let mut found = None;
                for base in 0..4 {
                    let next = kmer.roll(base, self.table().scheme().k());
                    if self.has(next)? && found.replace(next).is_some() {
                        return Ok(None);
                    }
                }
                Ok(found)
            },
        )
    }
}
