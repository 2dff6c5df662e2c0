//! One sample's stored records, and the ways to choose among them.

use std::ops::Range;
use std::sync::Arc;

use super::probe::{Probe, Sieve};
use crate::error::Result;
use crate::files::sorter::{Keyed, Sorted, Sorter};
use crate::format::records::block;
use crate::format::records::index::decode_leaf;
use crate::format::records::manifest::Manifest;
use crate::format::records::page::{Page, Start, decode_piece};
use crate::format::records::parts::{Part, Parts};
use crate::format::records::shelf::{Bookmark, Item, Shelf};
use crate::format::store::{Segment, Store};
use crate::runtime::Runtime;

/// What the process needs besides sorting: code, batches and compressors.
const FIXED_MEMORY: usize = 32 << 20;
/// Each thread has two batches, and buffers for them. Together they get a quarter of memory.
pub(super) const THREAD_MEMORY: usize = 16 << 20;
/// A task is long enough to be worth a thread, and short enough for a small search to share.
const BLOCKS_PER_TASK: usize = 32;
pub(super) const PIECES_PER_TASK: usize = 32;
const PAGES_PER_TASK: usize = 64;

pub(crate) struct Records {
    pub(super) parts: Parts,
    pub(super) manifest: Manifest,
}

/// Some records, in order. Each is under its number, with its packed bases if a block has those.
pub(super) struct Chosen {
    pub(super) reads: Sorted,
    /// Whether every record is wanted, also those that are not listed because no block has them.
    pub(super) is_all: bool,
}

/// One thread's buffers, and what it chose.
#[derive(Default)]
struct Chooser {
    items: Vec<Item>,
    decoder: block::Decoder,
    sifter: Sifter,
    chosen: Keyed,
}

impl Records {
    pub(crate) fn open(
        store: Arc<dyn Store>,
        segments: Vec<Segment>,
        sample: &str,
    ) -> Result<Self> {
        let parts = Parts::new(store, segments, sample);
        let manifest = Manifest::read(&parts)?;
        Ok(Self { parts, manifest })
    }

    pub(super) fn choose_all(&self, runtime: &Runtime) -> Result<Chosen> {
        let mut sorter = sorter(runtime);
        let blocks = 0..self.manifest.blocks.len();
        self.add_reads(blocks, |_| true, |_| true, &mut sorter, runtime)?;
        Ok(Chosen {
            reads: sorter.finish()?,
            is_all: true,
        })
    }

    /// The records that hold a window of `probe`, and by chance a few more.
    pub(super) fn choose_by_probe(&self, probe: &Probe, runtime: &Runtime) -> Result<Chosen> {
        let mut sorter = self.sift_blocks(probe, runtime)?;
        let pieces = &self.manifest.pieces;
        let work = |chooser: &mut Chooser| {
            for piece in &chooser.items {
                let Some(start) = chooser.sifter.sift(self, piece, probe.sieve())? else {
                    continue;
                };
                let Sifter { packed, hits, page } = &chooser.sifter;
                for hits in hits.chunk_by(|&a, &b| page.entry_at(a) == page.entry_at(b)) {
                    if let Some(record) = start.record_of(page.entry_at(hits[0]))
                        && hits.iter().any(|&hit| probe.is_at(packed, hit))
                    {
                        chooser.chosen.push(record, &[]);
                    }
                }
            }
            Ok(())
        };
        let all = 0..pieces.len();
        self.add_chosen(pieces, all, PIECES_PER_TASK, work, &mut sorter, runtime)?;
        some(sorter)
    }

    /// The same among the reads in blocks only.
    pub(super) fn choose_reads_by_probe(&self, probe: &Probe, runtime: &Runtime) -> Result<Chosen> {
        some(self.sift_blocks(probe, runtime)?)
    }

    fn sift_blocks(&self, probe: &Probe, runtime: &Runtime) -> Result<Sorter> {
        let mut sorter = sorter(runtime);
        let blocks = self.blocks_of(probe)?.into_iter();
        let passes = |packed: &[u8]| probe.sieve().hits(packed).next().is_some();
        self.add_reads(blocks, |_| true, passes, &mut sorter, runtime)?;
        Ok(sorter)
    }

    /// The records whose header `is_wanted`.
    pub(super) fn choose_by_name(
        &self,
        is_wanted: &(dyn Fn(&[u8]) -> bool + Sync),
        runtime: &Runtime,
    ) -> Result<Chosen> {
        let work = |chooser: &mut Chooser| {
            let page = &mut chooser.sifter.page;
            for item in &chooser.items {
                self.read_page(&item.part, page)?;
                let first = Start(item.key).next_record();
                for (record, entry) in (first..).zip(1..page.entry_count()) {
                    if is_wanted(page.name(entry)) {
                        chooser.chosen.push(record, &[page.is_clumped().into()]);
                    }
                }
            }
            Ok(())
        };
        let pages = &self.manifest.pages;
        let mut in_blocks = foldhash::HashSet::default();
        let mut in_pieces = Keyed::default();
        let drain = &mut |chosen: &Keyed| {
            for (record, is_clumped) in (0..chosen.len()).map(|index| chosen.get(index)) {
                if is_clumped == [1] {
                    in_blocks.insert(record);
                } else {
                    in_pieces.push(record, &[]);
                }
            }
            Ok(())
        };
        self.choose(
            pages,
            &mut (0..pages.len()),
            PAGES_PER_TASK,
            &work,
            drain,
            runtime,
        )?;

        let mut sorter = sorter(runtime);
        sorter.extend(&in_pieces)?;
        if !in_blocks.is_empty() {
            let blocks = 0..self.manifest.blocks.len();
            let is_named = |record| in_blocks.contains(&record);
            self.add_reads(blocks, is_named, |_| true, &mut sorter, runtime)?;
        }
        some(sorter)
    }

    /// The numbers of the blocks that may hold a window of `probe`, in order.
    pub(super) fn blocks_of(&self, probe: &Probe) -> Result<Vec<usize>> {
        let Manifest {
            postings, leaves, ..
        } = &self.manifest;
        self.parts.require(probe.span() == self.manifest.span)?;
        let mut blocks = foldhash::HashSet::default();
        let mut bookmark = Bookmark::default();
        let mut leaf = Vec::new();
        let mut decoded = None;
        for &key in probe.keys().iter().take_while(|_| leaves.len() > 0) {
            let wanted = postings.range(postings.slot(key));
            let first = bookmark.last_up_to(leaves, wanted.start, &self.parts)?;
            for index in first.map_or(0, |(index, _)| index)..leaves.len() {
                let item = bookmark.get(leaves, index, &self.parts)?;
                if item.key >= wanted.end {
                    break;
                }
                if decoded.replace(index) != Some(index) {
                    let bytes = self.parts.read(&item.part)?;
                    self.parts
                        .well_formed(decode_leaf(item.key, &bytes, &mut leaf))?;
                }
                let found = within(&leaf, &wanted).iter();
                blocks.extend(found.map(|posting| (posting - wanted.start) as usize));
            }
        }
        let mut blocks = Vec::from_iter(blocks);
        blocks.sort_unstable();
        Ok(blocks)
    }

    /// Adds to `sorter` the reads of some `blocks` whose numbers and packed bases pass.
    fn add_reads(
        &self,
        blocks: impl Iterator<Item = usize> + Send,
        number_passes: impl Fn(u64) -> bool + Sync,
        bases_pass: impl Fn(&[u8]) -> bool + Sync,
        sorter: &mut Sorter,
        runtime: &Runtime,
    ) -> Result<()> {
        let work = |chooser: &mut Chooser| {
            for block in &chooser.items {
                let bytes = self.parts.read(&block.part)?;
                let keep = |record, packed: &[u8]| {
                    if bases_pass(packed) {
                        chooser.chosen.push(record, packed);
                    }
                };
                self.parts.well_formed(chooser.decoder.for_each_read(
                    &bytes,
                    &number_passes,
                    keep,
                ))?;
            }
            Ok(())
        };
        let shelf = &self.manifest.blocks;
        self.add_chosen(shelf, blocks, BLOCKS_PER_TASK, work, sorter, runtime)
    }

    fn add_chosen(
        &self,
        shelf: &Shelf,
        mut indexes: impl Iterator<Item = usize> + Send,
        per_task: usize,
        work: impl Fn(&mut Chooser) -> Result<()> + Sync,
        sorter: &mut Sorter,
        runtime: &Runtime,
    ) -> Result<()> {
        let drain = &mut |chosen: &Keyed| sorter.extend(chosen);
        self.choose(shelf, &mut indexes, per_task, &work, drain, runtime)
    }

    /// Has `work` choose from some items of a shelf, on all threads, and `drain` take that in order.
    fn choose(
        &self,
        shelf: &Shelf,
        indexes: &mut (dyn Iterator<Item = usize> + Send),
        per_task: usize,
        work: &(dyn Fn(&mut Chooser) -> Result<()> + Sync),
        drain: &mut (dyn FnMut(&Keyed) -> Result<()> + Send),
        runtime: &Runtime,
    ) -> Result<()> {
        let mut bookmark = Bookmark::default();
        runtime.with_room_per_thread(THREAD_MEMORY).pipeline(
            |chooser: &mut Chooser| {
                chooser.items.clear();
                chooser.chosen.clear();
                for index in (&mut *indexes).take(per_task) {
                    chooser.items.push(bookmark.get(shelf, index, &self.parts)?);
                }
                Ok(!chooser.items.is_empty())
            },
            work,
            |chooser| {
                runtime.advance(chooser.items.len() as u64);
                drain(&chooser.chosen)
            },
        )
    }

    /// Makes `page` the one in `part`, without its letters and scores.
    pub(super) fn read_page(&self, part: &Part, page: &mut Page) -> Result<bytes::Bytes> {
        let bytes = self.parts.read(part)?;
        self.parts.well_formed(page.decode(&bytes))?;
        Ok(bytes)
    }

    pub(super) fn read_piece(&self, part: &Part, packed: &mut Vec<u8>) -> Result<()> {
        self.parts
            .well_formed(decode_piece(&self.parts.read(part)?, packed))
    }

    /// Fills in the letters of `page`, which is not clumped and has this `number`.
    pub(super) fn fill_from_piece(&self, number: usize, page: &mut Page) -> Result<()> {
        let pieces = &self.manifest.pieces;
        let piece = Bookmark::default().under(pieces, number as u64, &self.parts)?;
        let mut packed = Vec::new();
        self.read_piece(&piece.part, &mut packed)?;
        self.parts.well_formed(page.fill_from_piece(&packed))
    }
}

fn sorter(runtime: &Runtime) -> Sorter {
    Sorter::new(runtime.memory().saturating_sub(FIXED_MEMORY) / 2, runtime)
}

fn some(sorter: Sorter) -> Result<Chosen> {
    Ok(Chosen {
        reads: sorter.finish()?,
        is_all: false,
    })
}

fn within<'a>(sorted: &'a [u64], range: &Range<u64>) -> &'a [u64] {
    let place = |bound| sorted.partition_point(|&number| number < bound);
    &sorted[place(range.start)..place(range.end)]
}

/// Passes pieces through a sieve.
#[derive(Default)]
pub(super) struct Sifter {
    pub(super) packed: Vec<u8>,
    /// Where the last piece had a word of the sieve.
    pub(super) hits: Vec<usize>,
    pub(super) page: Page,
}

impl Sifter {
    /// If `piece` has hits, reads its page and gives where that starts.
    pub(super) fn sift(
        &mut self,
        records: &Records,
        piece: &Item,
        sieve: &Sieve,
    ) -> Result<Option<Start>> {
        records.read_piece(&piece.part, &mut self.packed)?;
        self.hits.clear();
        sieve.hits(&self.packed).for_each(|at| self.hits.push(at));
        if self.hits.is_empty() {
            return Ok(None);
        }
        let number = usize::try_from(piece.key).unwrap_or(usize::MAX);
        let item = Bookmark::default().get(&records.manifest.pages, number, &records.parts)?;
        records.read_page(&item.part, &mut self.page)?;
        records.parts.require(!self.page.is_clumped())?;
        Ok(Some(Start(item.key)))
    }
}
