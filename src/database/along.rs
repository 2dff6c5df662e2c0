//! Gathers the counts along each sequence of a batch.
//!
//! Work that repeats is done once. Short reads repeat each other, which a [`Memo`] notices. A long
//! sequence repeats itself in a satellite, where lookups are also slowest.

use foldhash::HashMap;

use super::Columns;
use super::memo::{Memo, Recalled, Runs};
use super::probe::{Hit, Prober, TOGETHER, with_hits};
use super::tally::QueryCounts;
use crate::error::Result;
use crate::format::table::Table;
use crate::kmer::split::{Placed, Splitter};
use crate::kmer::superkmer::SuperKmer;
use crate::kmer::word::Word;
use crate::runtime::simd::vectorized;
use crate::seqio::Sequences;

/// A sequence of more bases has enough super-k-mers to be looked up by itself.
pub(super) const LONG: usize = 1 << 13;
/// In a repeat, the strings of a table are short, so that a super-k-mer lies in more than this many.
const USUAL_HITS: usize = 3;
/// The distinct super-k-mers that may wait to be looked up.
const MOST_DISTINCT: usize = 1 << 14;

pub(super) struct Job<'a> {
    pub(super) table: &'a Table,
    pub(super) columns: &'a Columns,
    pub(super) sequences: &'a Sequences,
    pub(super) splitter: &'a mut Splitter,
    pub(super) counts: &'a mut QueryCounts,
    /// Takes the index of each sequence, and the counts met along it.
    pub(super) visit: &'a mut dyn FnMut(usize, &mut QueryCounts),
}

/// How far a batch has come.
#[derive(Default)]
struct Progress {
    /// The sequence whose counts are being gathered.
    sequence: usize,
    recalled: Vec<Recalled>,
    /// How many of those belong to earlier sequences.
    passed: usize,
}

impl Job<'_> {
    /// Looks up all the sequences as one text, but for what `memo` knows.
    pub(super) fn together<W: Word>(mut self, memo: Option<&Memo>) -> Result<()> {
        let text = self.sequences.text();
        let scheme = self.table.scheme();
        let runs = memo.and_then(|memo| memo.runs_for(text.len()));
        let mut prober = Prober::new(self.table);
        let mut progress = Progress::default();
        let mut block: Vec<Placed<W>> = Vec::new();
        let mut hits = Vec::new();
        let mut start = 0;
        let mut asked = 0;
        let mut missed = 0;
        self.counts.reset(self.columns.len());
        loop {
            block.clear();
            let mut known = 0;
            while known < TOGETHER
                && self
                    .splitter
                    .split_block(text, &mut start, scheme, &mut block)
            {
                asked += block.len() - known;
                if let Some(runs) = runs {
                    runs.recall(&mut block, known, &mut progress.recalled);
                }
                known = block.len();
            }
            if block.is_empty() {
                break;
            }
            missed += block.len();
            prober.find_hits(&block, &mut hits)?;
            vectorized(
                #[inline(always)]
                || self.add_block(&block, &hits, runs, &mut progress),
            )?;
        }
        self.finish_before(usize::MAX, runs, &mut progress);
        if let Some(memo) = memo.filter(|_| runs.is_some()) {
            memo.note(asked, asked - missed);
        }
        Ok(())
    }

    #[inline(always)]
    fn add_block<W: Word>(
        &mut self,
        block: &[Placed<W>],
        hits: &[Hit<W>],
        runs: Option<&Runs>,
        progress: &mut Progress,
    ) -> Result<()> {
        for (query, own) in with_hits(block, hits) {
            if self.sequences.end(progress.sequence) < query.start {
                self.finish_before(query.start, runs, progress);
            }
            let mut found = 0;
            for hit in own {
                self.counts.add_hit(hit, 1, self.columns)?;
                found |= hit.offsets;
            }
            let kmers_before = self.counts.kmers();
            if let Some(places) = self.counts.places.as_mut().filter(|_| found != 0) {
                places.add_hits(own, kmers_before, self.columns);
            }
            // One with an error is rarely met again.
            if let Some(runs) = runs.filter(|_| found == query.superkmer.offsets()) {
                runs.remember(own, self.columns)?;
            }
            self.counts.add_kmers(query.superkmer.len().into());
        }
        Ok(())
    }

    /// Passes on the sequences that end before `position`.
    #[inline(never)]
    fn finish_before(&mut self, position: usize, runs: Option<&Runs>, progress: &mut Progress) {
        while progress.sequence < self.sequences.len()
            && self.sequences.end(progress.sequence) < position
        {
            if let Some(runs) = runs {
                let end = self.sequences.end(progress.sequence);
                let rest = &progress.recalled[progress.passed..];
                progress.passed += runs.add_before(end, rest, self.counts);
            }
            self.counts.locate(self.sequences, progress.sequence);
            (self.visit)(progress.sequence, self.counts);
            self.counts.reset(self.columns.len());
            progress.sequence += 1;
        }
    }

    /// Looks up each sequence by itself. From a repeat on, it looks up each distinct super-k-mer once.
    pub(super) fn one_by_one<W: Word>(mut self) -> Result<()> {
        let scheme = self.table.scheme();
        let mut prober = Prober::new(self.table);
        let mut block: Vec<Placed<W>> = Vec::new();
        let mut hits = Vec::new();
        let mut distinct = HashMap::default();
        for index in 0..self.sequences.len() {
            let text = self.sequences.get(index);
            let mut start = 0;
            let mut is_repeat = false;
            self.counts.reset(self.columns.len());
            while self
                .splitter
                .split_block(text, &mut start, scheme, &mut block)
            {
                if is_repeat {
                    for query in &block {
                        *distinct.entry(query.superkmer).or_default() += 1;
                    }
                } else {
                    prober.find_hits(&block, &mut hits)?;
                    self.add_times(&block, &hits, &mut std::iter::repeat(1))?;
                    is_repeat = hits.len() > USUAL_HITS * block.len();
                }
                block.clear();
                if distinct.len() >= MOST_DISTINCT {
                    self.add_distinct(&mut prober, &mut distinct)?;
                    is_repeat = false;
                }
            }
            self.add_distinct(&mut prober, &mut distinct)?;
            (self.visit)(index, self.counts);
        }
        Ok(())
    }

    /// Looks up and takes away the super-k-mers that were met so many times.
    fn add_distinct<W: Word>(
        &mut self,
        prober: &mut Prober,
        distinct: &mut HashMap<SuperKmer<W>, u64>,
    ) -> Result<()> {
        let mut queries: Vec<_> = distinct.drain().collect();
        // Those of one key share a bucket, and many k-mers.
        queries.sort_unstable_by_key(|(superkmer, _)| superkmer.key);
        let mut block = Vec::new();
        let mut hits = Vec::new();
        for queries in queries.chunks(TOGETHER / USUAL_HITS) {
            block.clear();
            block.extend((0..).zip(queries).map(|(start, &(superkmer, _))| Placed {
                superkmer,
                start,
                flipped: false,
            }));
            prober.find_hits(&block, &mut hits)?;
            self.add_times(&block, &hits, &mut queries.iter().map(|&(_, times)| times))?;
        }
        Ok(())
    }

    /// Adds the hits of each super-k-mer of a block, as many `times` as it was met.
    #[inline(never)]
    fn add_times<W: Word>(
        &mut self,
        block: &[Placed<W>],
        hits: &[Hit<W>],
        times: &mut dyn Iterator<Item = u64>,
    ) -> Result<()> {
        vectorized(
            #[inline(always)]
            || {
                for ((query, own), times) in with_hits(block, hits).zip(times) {
                    for hit in own {
                        self.counts.add_hit(hit, times, self.columns)?;
                    }
                    self.counts
                        .add_kmers(times * u64::from(query.superkmer.len()));
                }
                Ok(())
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use fastrand::Rng;

    use super::*;
    use crate::database::lookup::LookupBuffers;
    use crate::testing::{Counts, awkward_genome, count, dna, fasta, kmers, mutated, reads};
    use crate::{Database, Indexer, Inputs, Runtime};

    /// A sequence's k-mers, and how many a column has, their total count and their median.
    type Row = (u64, u64, u128, u64);

    fn index(samples: &[Vec<String>], k: usize) -> Database {
        let folder = tempfile::tempdir().unwrap();
        let write = |(index, sequences): (usize, &Vec<String>)| {
            let path = folder.path().join(format!("s{index}.fa"));
            std::fs::write(&path, fasta(sequences)).unwrap();
            path
        };
        let inputs = Inputs::files(samples.iter().enumerate().map(write));
        let path = folder.path().join("x.kmdb");
        Indexer::new().k(k).build(&inputs, path).unwrap()
    }

    fn naive(counts: &Counts, k: usize, chosen: &[u32], queries: &[String]) -> Vec<Row> {
        let mut rows = Vec::new();
        for query in queries {
            let of_kmers: Vec<_> = kmers(query, k).map(|kmer| counts.get(&kmer)).collect();
            for &sample in chosen {
                let of = |row: &Option<&Vec<u64>>| row.map_or(0, |row| row[sample as usize]);
                let mut met: Vec<u64> = of_kmers.iter().map(of).collect();
                met.sort_unstable();
                rows.push((
                    met.len() as u64,
                    met.iter().filter(|&&count| count > 0).count() as u64,
                    met.iter().sum::<u64>().into(),
                    met.get(met.len() / 2).copied().unwrap_or(0),
                ));
            }
        }
        rows
    }

    fn look_up(
        buffers: &mut LookupBuffers,
        table: &Table,
        chosen: &[u32],
        queries: &[String],
    ) -> Vec<Row> {
        let columns = Columns::of(chosen.iter().copied(), table.sample_count());
        let mut sequences = Sequences::default();
        for query in queries {
            sequences.push(query.as_bytes());
        }
        let mut rows = Vec::new();
        let visit = |_, counts: &mut QueryCounts| {
            counts.for_each(true, |_, met| {
                rows.push((met.kmers(), met.found(), met.total(), met.median()));
            });
        };
        buffers
            .counts_along(table, &columns, &sequences, visit)
            .unwrap();
        rows
    }

    #[test]
    fn a_memo_of_any_size_changes_no_answer() {
        for (k, memory) in [(31, 1 << 20), (31, 1 << 12), (22, 1 << 20), (9, 1 << 20)] {
            let rng = &mut Rng::with_seed(k as u64);
            let genome = awkward_genome(3000, rng);
            let mut samples: Vec<_> = (0..4).map(|_| vec![mutated(&genome, 0.004, rng)]).collect();
            samples[1].push(genome[..1000].into());
            let database = index(&samples, k);
            let table = database.table();
            let memo = Arc::new(Memo::new(table, &Runtime::new().starved(memory)).unwrap());
            assert!(memo.runs_for(1 << 30).is_none());
            let mut buffers = LookupBuffers::default();
            buffers.share(&memo);
            let counts = count(&samples, k, 1);
            let chosen = [3, 1, 0];
            for _ in 0..3 {
                let mut queries = reads(&genome, 100, rng);
                queries.insert(50, String::new());
                let expected = naive(&counts, k, &chosen, &queries);
                assert_eq!(look_up(&mut buffers, table, &chosen, &queries), expected);
            }
            let mut block: Vec<Placed<u64>> = Vec::new();
            let mut recalled = Vec::new();
            Box::<Splitter>::default().split_block(
                genome.as_bytes(),
                &mut 0,
                table.scheme(),
                &mut block,
            );
            memo.runs_for(0)
                .unwrap()
                .recall(&mut block, 0, &mut recalled);
            assert!(!recalled.is_empty(), "k = {k}");
        }
    }

    #[test]
    fn a_satellite_counts_each_copy() {
        for k in [31, 45] {
            let rng = &mut Rng::with_seed(k as u64);
            let copies = dna(40, rng).repeat(500);
            let samples = [0.03, 0.01].map(|rate| vec![mutated(&copies, rate, rng)]);
            let database = index(&samples, k);
            let queries = [
                samples[0][0].clone(),
                dna(50, rng),
                mutated(&copies, 0.02, rng),
            ];
            let buffers = &mut LookupBuffers::default();
            let expected = naive(&count(&samples, k, 1), k, &[0, 1], &queries);
            assert_eq!(
                look_up(buffers, database.table(), &[0, 1], &queries),
                expected
            );
        }
    }
}
