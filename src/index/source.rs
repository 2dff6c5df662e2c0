//! A table as one of the inputs of a merge.

use std::ops::Range;

use super::bucket::Bucket;
use crate::database::scan::Scan;
use crate::error::Result;
use crate::format::shard::{Column, Cursor, Held, Run, ShardString};
use crate::format::store::Access;
use crate::format::table::{LoadedShard, Table};
use crate::kmer::scheme::KEY_END;
use crate::kmer::superkmer::Offsets;
use crate::kmer::word::Word;

/// Fewer samples are moved sooner one by one than in blocks.
const FEWEST_IN_BLOCKS: usize = 12;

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

    /// Where its first sample goes, if they are many and all follow that one with all their counts.
    fn first_in_blocks(&self) -> Option<u32> {
        let first = self.targets.first().copied()??.sample;
        let follows = |(target, sample): (&Option<Target>, u32)| {
            target.is_some_and(|target| target.sample == sample && target.min_count <= 1)
        };
        let are_all = self.targets.len() == self.scan.table.sample_count();
        let are_many = self.targets.len() >= FEWEST_IN_BLOCKS;
        (are_all && are_many && self.targets.iter().zip(first..).all(follows)).then_some(first)
    }
}

/// Each table's samples, after those of the one before.
pub(super) fn side_by_side<'a>(tables: impl Iterator<Item = &'a Table>) -> Vec<Source<'a>> {
    let mut next = 0;
    tables
        .map(|table| {
            let first = next;
            next += table.sample_count() as u32;
            Source::whole(table, first)
        })
        .collect()
}

/// Walks a source's strings, holding one shard at a time.
pub(super) struct SourceReader<'a, W> {
    source: &'a Source<'a>,
    first_in_blocks: Option<u32>,
    shards: Range<usize>,
    shard: Option<LoadedShard>,
    cursor: Cursor,
    chosen: std::vec::IntoIter<Offsets>,
    /// The next string and its chosen offsets; its key, or `KEY_END` if there is none.
    stored: ShardString<W>,
    offsets: Offsets,
    pub(super) key: u32,
}

impl<'a, W: Word> SourceReader<'a, W> {
    pub(super) fn new(source: &'a Source<'a>, keys: &Range<u32>) -> Result<Self> {
        let table = source.scan.table;
        let end = keys
            .end
            .checked_sub(1)
            .and_then(|last| table.shard_of(last))
            .map_or(0, |last| last + 1);
        let mut reader = Self {
            source,
            first_in_blocks: source.first_in_blocks(),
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
                if !(self.key..KEY_END).contains(&stored.string.key) {
                    return Err(shard.malformed());
                }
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
    pub(super) fn add_string(&mut self, bucket: &mut Bucket<W>, as_set: bool) -> Result<()> {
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
        } else if let Some(base) = self.first_in_blocks {
            shard.for_each_holder(
                shard.counts_for(stored)?,
                stored,
                #[inline(always)]
                |run, held| match held {
                    Held::Once { first, bits } => bucket.note_ones(base + first, bits, run),
                    Held::Counted { sample, column } => {
                        bucket.note_column(base + sample, run, column, 1);
                    }
                },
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
