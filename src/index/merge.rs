//! The one step behind `index`, `add`, `remove`, `merge`, `export` and sets: tables and counted
//! bins go in, bucket by bucket in key order, and a table comes out.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::bins::{BIN_SHIFT, Bins};
use super::bucket::Bucket;
use super::compacted::Compacted;
use super::distinct::{Distinct, Entry};
pub(crate) use super::source::Source;
use super::source::SourceReader;
use crate::error::Result;
use crate::format::directory::ShardEntry;
use crate::format::shard::{ShardWriter, Sizes, Tally};
use crate::format::store::Scratch;
use crate::format::table::Table;
use crate::kmer::scheme::{KEY_END, Scheme};
use crate::kmer::word::{Word, with_word};
use crate::runtime::simd::vectorized;
use crate::runtime::{Runtime, lock};

/// The least memory that a thread of a build should have.
pub(super) const THREAD_MEMORY: usize = 24 << 20;
const MOST_TASKS: u64 = 256;

/// Super-k-mers that are still to be counted.
pub(super) struct Uncounted<'a, W> {
    pub(super) bins: &'a [Bins<W>],
    /// For each sample of the result.
    pub(super) min_counts: &'a [u64],
    /// Records number their samples from this one of the result's.
    pub(super) first_sample: u32,
    /// Whether the bins hold genomes, whose every k-mer is kept.
    pub(super) are_genomes: bool,
    /// More genomes, which are numbered likewise.
    pub(super) compacted: Option<&'a Compacted<W>>,
}

impl<'a, W> Uncounted<'a, W> {
    pub(super) fn new(bins: &'a [Bins<W>], min_counts: &'a [u64]) -> Self {
        Self {
            bins,
            min_counts,
            first_sample: 0,
            are_genomes: false,
            compacted: None,
        }
    }
}

/// A new table, and what each of its samples has.
pub(crate) struct Merged {
    pub(crate) table: Arc<Table>,
    pub(crate) tallies: Vec<Tally>,
}

pub(crate) struct TableMerge<'a> {
    pub(crate) scheme: Scheme,
    pub(crate) samples: usize,
    pub(crate) sources: Vec<Source<'a>>,
    /// Makes one sample with every k-mer at a count of 1.
    pub(crate) as_set: bool,
    pub(crate) keys: Range<u32>,
}

#[derive(Default)]
struct Written {
    entries: Vec<ShardEntry>,
    sizes: Sizes,
    tallies: Vec<Tally>,
}

impl<'a> TableMerge<'a> {
    pub(crate) fn new(scheme: Scheme, samples: usize, sources: Vec<Source<'a>>) -> Self {
        Self {
            scheme,
            samples,
            sources,
            as_set: false,
            keys: 0..KEY_END,
        }
    }

    pub(crate) fn run(&self, runtime: &Runtime) -> Result<Merged> {
        // A row of a table is about as much work as four k-mers of reads.
        let work = self
            .sources
            .iter()
            .map(|source| 4 * source.scan.table.rows())
            .sum();
        with_word!(self.scheme.k(), W => self.run_with(&Uncounted::<W>::new(&[], &[]), work, runtime))
    }

    /// `work` decides how the keys are shared out, and so where shards end. It must not depend
    /// on threads or memory.
    pub(super) fn run_with<W: Word>(
        &self,
        uncounted: &Uncounted<W>,
        work: u64,
        runtime: &Runtime,
    ) -> Result<Merged> {
        let runtime = &runtime.with_room_per_thread(THREAD_MEMORY);
        let tasks = ((work >> 21) * self.keys.len() as u64 / u64::from(KEY_END))
            .next_power_of_two()
            .min(MOST_TASKS);
        let key_at = |task: u64| self.keys.start + (self.keys.len() as u64 * task / tasks) as u32;
        let scratch = Arc::new(Scratch::create(runtime)?);
        let mut all = Written {
            tallies: vec![Tally::default(); self.samples],
            ..Written::default()
        };
        runtime.stage(
            if uncounted.bins.is_empty() {
                "merging"
            } else {
                "counting"
            },
            Some(tasks),
        );
        // Each thread's table serves task after task, so its memory is touched only once.
        let idle = Mutex::new(Vec::new());
        runtime.in_order(
            0..tasks,
            |task, written: &mut Written| {
                let mut distinct = lock(&idle)
                    .pop()
                    .unwrap_or_else(|| Distinct::new(uncounted.are_genomes, runtime));
                *written = Task::new(self, key_at(task)..key_at(task + 1), &scratch, runtime)?
                    .run(uncounted, &mut distinct)?;
                lock(&idle).push(distinct);
                Ok(())
            },
            |written| {
                all.entries.append(&mut written.entries);
                all.sizes += written.sizes;
                all.tallies
                    .iter_mut()
                    .zip(&written.tallies)
                    .for_each(|(all, tally)| *all += *tally);
                Ok(())
            },
        )?;
        let table = Table::new(
            self.scheme,
            self.samples as u32,
            scratch,
            all.entries,
            all.sizes,
        )?;
        Ok(Merged {
            table: Arc::new(table),
            tallies: all.tallies,
        })
    }
}

/// The merge of one range of keys.
struct Task<'a, W> {
    keys: Range<u32>,
    as_set: bool,
    readers: Vec<SourceReader<'a, W>>,
    bucket: Bucket<W>,
    writer: ShardWriter<W>,
    written: Written,
    scratch: &'a Scratch,
    runtime: &'a Runtime,
}

impl<'a, W: Word> Task<'a, W> {
    fn new(
        merge: &'a TableMerge,
        keys: Range<u32>,
        scratch: &'a Scratch,
        runtime: &'a Runtime,
    ) -> Result<Self> {
        Ok(Self {
            readers: merge
                .sources
                .iter()
                .map(|source| SourceReader::new(source, &keys))
                .collect::<Result<_>>()?,
            keys,
            as_set: merge.as_set,
            bucket: Bucket::new(merge.scheme, merge.samples),
            writer: ShardWriter::new(merge.scheme, merge.samples as u32),
            written: Written::default(),
            scratch,
            runtime,
        })
    }

    fn run(mut self, uncounted: &Uncounted<W>, distinct: &mut Distinct<W>) -> Result<Written> {
        if !uncounted.bins.is_empty() {
            for bin in self.keys.start >> BIN_SHIFT..self.keys.end >> BIN_SHIFT {
                self.runtime.checkpoint()?;
                let earlier = match uncounted.compacted {
                    Some(compacted) => compacted.entries_of(bin as usize)?,
                    None => Vec::new(),
                };
                distinct.for_each_round(uncounted.bins, bin as usize, earlier, |entries| {
                    self.merge(bin << BIN_SHIFT, entries, uncounted, false)
                })?;
            }
        }
        self.merge(0, &mut [], uncounted, true)?;
        if !self.writer.is_empty() {
            self.end_shard()?;
        }
        self.written.tallies = self.writer.into_tallies();
        Ok(self.written)
    }

    /// Writes every bucket up to the last of `entries`, or with `to_end` all that are left.
    fn merge(
        &mut self,
        high_key: u32,
        mut entries: &mut [Entry<W::Flanks>],
        uncounted: &Uncounted<W>,
        to_end: bool,
    ) -> Result<()> {
        vectorized(
            #[inline(always)]
            || {
                while to_end || !entries.is_empty() {
                    let counted_key = entries
                        .first()
                        .map_or(KEY_END, |entry| high_key | entry.label.low_key());
                    let key = self
                        .readers
                        .iter()
                        .fold(counted_key, |key, reader| key.min(reader.key));
                    if key >= self.keys.end {
                        break;
                    }
                    for reader in &mut self.readers {
                        while reader.key == key {
                            reader.add_string(&mut self.bucket, self.as_set)?;
                        }
                    }
                    while let Some(first) = entries
                        .first()
                        .map(|entry| entry.label)
                        .filter(|label| high_key | label.low_key() == key)
                    {
                        let is_same = |entry: &&Entry<_>| {
                            (entry.label.low_key(), entry.label.owner())
                                == (first.low_key(), first.owner())
                        };
                        let length = entries.iter().take_while(is_same).count();
                        let sample = uncounted.first_sample + first.sample();
                        let of_sample;
                        (of_sample, entries) = std::mem::take(&mut entries).split_at_mut(length);
                        if first.is_shared() {
                            self.bucket.count_shared(key, sample, of_sample);
                        } else {
                            let min_count = uncounted.min_counts[sample as usize];
                            self.bucket.count(key, sample, of_sample, min_count);
                        }
                    }
                    self.bucket.flush(&mut self.writer, self.as_set)?;
                    if self.writer.is_full() {
                        self.end_shard()?;
                    }
                }
                Ok(())
            },
        )
    }

    #[inline(never)]
    fn end_shard(&mut self) -> Result<()> {
        self.runtime.checkpoint()?;
        let shard = vectorized(
            #[inline(always)]
            || self.writer.finish(),
        )?;
        self.written.sizes += shard.sizes;
        self.written
            .entries
            .push(ShardEntry::write(&shard, |bytes| {
                self.scratch.append(bytes)
            })?);
        Ok(())
    }
}
