//! Numbers the k-mers of a table, so that a few bits a row can describe the graph.

use super::bitset::Bitset;
use crate::error::Result;
use crate::format::table::{Place, Table};
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, SuperKmer};
use crate::kmer::word::Word;
use crate::runtime::simd::prefetch;
use crate::select::Selection;

/// A string, with the row of its first k-mer in the whole table.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Numbered<W> {
    pub(super) string: SuperKmer<W>,
    pub(super) first_row: u64,
}

impl<W: Word> Numbered<W> {
    #[inline(always)]
    pub(super) fn row(&self, offset: u32) -> u64 {
        self.first_row + u64::from(offset - self.string.first)
    }

    /// Its offsets whose rows are in `rows`.
    #[inline(always)]
    pub(super) fn offsets_in(&self, rows: &Bitset) -> Offsets {
        rows.bits(self.first_row) << self.string.first & self.string.offsets()
    }

    #[inline(always)]
    pub(super) fn insert(&self, offsets: Offsets, rows: &Bitset) {
        rows.insert(self.first_row, offsets >> self.string.first);
    }
}

/// A k-mer of the graph, on one strand.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Node<W> {
    pub(super) numbered: Numbered<W>,
    pub(super) offset: u32,
    /// Whether that is the other strand than its string's, so that it leads to lower offsets.
    pub(super) flipped: bool,
}

impl<W: Word> Node<W> {
    #[inline(always)]
    pub(super) fn row(&self) -> u64 {
        self.numbered.row(self.offset)
    }

    #[inline(always)]
    pub(super) fn kmer(&self, scheme: Scheme) -> W {
        let kmer = self.numbered.string.kmer(self.offset, scheme);
        if self.flipped {
            kmer.reverse_complement(scheme.k())
        } else {
            kmer
        }
    }

    #[inline(always)]
    pub(super) fn reversed(self) -> Self {
        Self {
            flipped: !self.flipped,
            ..self
        }
    }
}

pub(super) struct Nodes<'a> {
    pub(super) selection: &'a Selection,
    pub(super) table: &'a Table,
    pub(super) scheme: Scheme,
    /// The first row of each shard, and within it of the bucket in each slot.
    shards: Vec<(u64, Vec<u32>)>,
    pub(super) chosen: Bitset,
}

impl<'a> Nodes<'a> {
    pub(super) fn new<W: Word>(selection: &'a Selection) -> Result<Self> {
        let table = selection.table();
        let runtime = selection.database().runtime();
        let mut rows = 0;
        let chosen = Bitset::new(table.rows());
        let mut shards = Vec::new();
        let starts = (0..table.shard_count()).map(|index| {
            rows += u64::from(table.rows_in(index));
            (index, rows - u64::from(table.rows_in(index)))
        });
        runtime.stage("choosing", Some(table.shard_count() as u64));
        runtime.in_order(
            starts,
            |(index, start), numbered: &mut (u64, Vec<u32>)| {
                let shard = table.shard(index)?;
                let offsets = selection
                    .filter()
                    .map(|filter| filter.chosen(shard, 0..u32::MAX))
                    .transpose()?;
                let mut buckets = vec![0; shard.bucket_count()];
                let mut opens_bucket = true;
                for (index, entry) in shard.strings_in::<W>(0..u32::MAX).enumerate() {
                    if std::mem::replace(&mut opens_bucket, !entry.has_more)
                        && let Some(slot) = shard.slot(entry.string.key)
                    {
                        buckets[slot] = entry.row;
                    }
                    let string = Numbered {
                        string: entry.string,
                        first_row: start + u64::from(entry.row),
                    };
                    string.insert(
                        offsets
                            .as_ref()
                            .map_or(entry.string.offsets(), |offsets| offsets[index]),
                        &chosen,
                    );
                }
                *numbered = (start, buckets);
                Ok(())
            },
            |numbered| {
                shards.push(std::mem::take(numbered));
                Ok(())
            },
        )?;
        Ok(Self {
            selection,
            table,
            scheme: table.scheme(),
            shards,
            chosen,
        })
    }

    /// A shard's strings, in key order.
    pub(super) fn strings<W: Word>(
        &self,
        shard: usize,
    ) -> Result<impl Iterator<Item = Numbered<W>>> {
        let start = self.shards[shard].0;
        let strings = self.table.shard(shard)?.strings_in::<W>(0..u32::MAX);
        Ok(strings.map(move |entry| Numbered {
            string: entry.string,
            first_row: start + u64::from(entry.row),
        }))
    }

    /// Asks for what [`Self::node`] reads to be brought into the cache.
    #[inline(always)]
    pub(super) fn prefetch<W>(&self, place: &Place<W>) {
        prefetch(&self.shards[place.shard.index].1, place.slot);
    }

    /// The node that a lookup of one k-mer found, chosen or not.
    #[inline(always)]
    pub(super) fn node<W: Word>(
        &self,
        place: Place<W>,
        (query, flipped): (SuperKmer<W>, bool),
    ) -> Node<W> {
        let (start, buckets) = &self.shards[place.shard.index];
        let numbered = Numbered {
            string: place.stored.string,
            first_row: start + u64::from(buckets[place.slot] + place.stored.row),
        };
        Node {
            numbered,
            offset: query.first,
            flipped,
        }
    }

    /// The node that `kmer` spells, if it is chosen.
    pub(super) fn find<W: Word>(&self, kmer: W) -> Result<Option<Node<W>>> {
        let query = self.scheme.superkmer(kmer);
        let mut node = None;
        self.table
            .find(&query.0, |place, _| node = Some(self.node(place, query)))?;
        Ok(node.filter(|node| self.chosen.contains(node.row())))
    }
}
