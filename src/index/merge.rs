//! The one step behind `index`, `add`, `remove`, `merge`, `export` and sets: tables and counted
//! bins go in, bucket by bucket in key order, and a table comes out.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::bins::{BIN_SHIFT, Bins};
use super::bucket::Bucket;
use super::distinct::{Distinct, Entry};
use crate::database::scan::Scan;
use crate::error::Result;
use crate::format::directory::ShardEntry;
use crate::format::shard::{Column, Cursor, Run, ShardString, ShardWriter, Sizes, Tally};
use crate::format::store::{Access, Scratch};
use crate::format::table::{LoadedShard, Table};
use crate::kmer::scheme::{KEY_END, Scheme};
use crate::kmer::superkmer::Offsets;
use crate::kmer::word::{Word, with_word};
use crate::runtime::simd::vectorized;
use crate::runtime::{Runtime, lock};

/// The least memory that a thread of a build should have.
pub(super) const THREAD_MEMORY: usize = 24 << 20;
const MOST_TASKS: u64 = 256;

/// Where one sample of a source goes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Target {
    pub(crate) sample: u32,
    /// Lower counts are dropped.
    pub(crate) min_count: u64,
}

/// A table to merge.
pub(crate) struct Source<'a> {
    pub(crate) scan: Scan<'a>,
    /// For each of its samples; `None` leaves it out.
    pub(crate) targets: Vec<Option<Target>>,
}

impl<'a> Source<'a> {
    /// All counts of `scan`, each of its samples going to the next of `samples`.
    pub(crate) fn new(scan: Scan<'a>, samples: impl IntoIterator<Item = Option<u32>>) -> Self {
        let targets = samples.into_iter().take(scan.table.sample_count());
        Self {
            scan,
            targets: targets
                .map(|sample| {
                    sample.map(|sample| Target {
                        sample,
                        min_count: 1,
                    })
                })
                .collect(),
        }
    }

    /// All of `table`, its samples numbered from `first`.
    pub(crate) fn whole(table: &'a Table, first: u32) -> Self {
        Self::new(Scan::whole(table), (first..).map(Some))
    }
}

/// Super-k-mers that are still to be counted.
pub(super) struct Uncounted<'a, W> {
    pub(super) bins: &'a [Bins<W>],
    /// For each sample of the result.
    pub(super) min_counts: &'a [u64],
    /// Records number their samples from this one of the result's.
    pub(super) first_sample: u32,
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
        with_word!(self.scheme.k(), W => self.run_with(&Uncounted::<W> { bins: &[], min_counts: &[], first_sample: 0 }, work, runtime))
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
                    .unwrap_or_else(|| Distinct::new(runtime.memory() / 4 / runtime.threads()));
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
            written: Written {
                tallies: vec![Tally::default(); merge.samples],
                ..Written::default()
            },
            scratch,
            runtime,
        })
    }

    fn run(mut self, uncounted: &Uncounted<W>, distinct: &mut Distinct<W>) -> Result<Written> {
        if !uncounted.bins.is_empty() {
            for bin in self.keys.start >> BIN_SHIFT..self.keys.end >> BIN_SHIFT {
                self.runtime.checkpoint()?;
                distinct.for_each_round(uncounted.bins, bin as usize, |entries| {
                    self.merge(bin << BIN_SHIFT, entries, uncounted, false)
                })?;
            }
        }
        self.merge(0, &mut [], uncounted, true)?;
        if !self.writer.is_empty() {
            self.end_shard()?;
        }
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
                            (entry.label.low_key(), entry.label.sample())
                                == (first.low_key(), first.sample())
                        };
                        let length = entries.iter().take_while(is_same).count();
                        let sample = uncounted.first_sample + first.sample();
                        let of_sample;
                        (of_sample, entries) = std::mem::take(&mut entries).split_at_mut(length);
                        self.bucket.count(
                            key,
                            sample,
                            of_sample,
                            uncounted.min_counts[sample as usize],
                        );
                    }
                    self.bucket
                        .flush(&mut self.writer, &mut self.written.tallies, self.as_set)?;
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
            .push(ShardEntry::write(&shard, self.scratch)?);
        Ok(())
    }
}

/// Walks a source's strings, holding one shard at a time.
struct SourceReader<'a, W> {
    source: &'a Source<'a>,
    shards: Range<usize>,
    shard: Option<LoadedShard>,
    cursor: Cursor,
    chosen: std::vec::IntoIter<Offsets>,
    /// The next string and its chosen offsets; its key, or `KEY_END` if there is none.
    stored: ShardString<W>,
    offsets: Offsets,
    key: u32,
}

impl<'a, W: Word> SourceReader<'a, W> {
    fn new(source: &'a Source<'a>, keys: &Range<u32>) -> Result<Self> {
        let table = source.scan.table;
        let end = keys
            .end
            .checked_sub(1)
            .and_then(|last| table.shard_of(last))
            .map_or(0, |last| last + 1);
        let mut reader = Self {
            source,
            shards: table.shard_of(keys.start).unwrap_or(0)..end,
            shard: None,
            cursor: Cursor::default(),
            chosen: Vec::new().into_iter(),
            stored: ShardString::default(),
            offsets: 0,
            key: 0,
        };
        reader.advance()?;
        while reader.key < keys.start {
            reader.advance()?;
        }
        Ok(reader)
    }

    #[inline(always)]
    fn advance(&mut self) -> Result<()> {
        loop {
            if let Some(shard) = &self.shard
                && let Some(stored) = shard.next::<W>(&mut self.cursor)
            {
                self.stored = stored;
                self.key = stored.string.key;
                self.offsets = self.chosen.next().unwrap_or(stored.string.offsets());
                if self.offsets != 0 {
                    return Ok(());
                }
            } else if !self.next_shard()? {
                self.key = KEY_END;
                return Ok(());
            }
        }
    }

    #[inline(never)]
    fn next_shard(&mut self) -> Result<bool> {
        let Some(index) = self.shards.next() else {
            return Ok(false);
        };
        let shard = self.source.scan.table.load(index, Access::Copied)?;
        if let Some(filter) = self.source.scan.filter {
            self.chosen = filter.chosen(&shard, 0..u32::MAX)?.into_iter();
        }
        self.shard = Some(shard);
        self.cursor = Cursor::default();
        Ok(true)
    }

    /// Moves the next string into `bucket`.
    #[inline(always)]
    fn add_string(&mut self, bucket: &mut Bucket<W>, as_set: bool) -> Result<()> {
        let (Some(shard), stored) = (&self.shard, &self.stored) else {
            return self.advance();
        };
        if as_set {
            bucket.note_column(
                0,
                Run {
                    set: 0,
                    first: stored.string.first,
                    last: stored.string.last,
                },
                Column::ONES,
                1,
            );
        } else {
            shard.for_each_column(
                shard.counts_for(stored)?,
                stored,
                self.offsets,
                #[inline(always)]
                |run, sample, column| {
                    if let Some(Some(target)) = self.source.targets.get(sample as usize) {
                        bucket.note_column(target.sample, run, column, target.min_count);
                    }
                },
            );
        }
        bucket.add_string(&stored.string, self.offsets);
        self.advance()
    }
}
