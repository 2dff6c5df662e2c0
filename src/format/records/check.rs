//! Decodes all of a sample's records, and checks that their parts fit together.

use std::ops::Range;

use twox_hash::XxHash3_64;

use super::block;
use super::index::{LONGEST_SPAN, decode_leaf};
use super::manifest::Manifest;
use super::packing::packed_length;
use super::page::{Page, Start, decode_piece};
use super::parts::Parts;
use super::shelf::{Bookmark, ITEMS_PER_SHEET, Item, Shelf};
use crate::error::Result;
use crate::runtime::Runtime;

/// Fails unless `parts` are `count` records, as they are stored at `k`.
pub(crate) fn check(parts: &Parts, k: usize, count: u64, runtime: &Runtime) -> Result<()> {
    let manifest = &Manifest::read(parts)?;
    let records = manifest.files.last().map_or(0, |file| file.records.end);
    parts.require(manifest.span == k.min(LONGEST_SPAN) && records == count)?;
    let checker = Checker {
        parts,
        manifest,
        records,
        runtime: runtime.silenced(),
    };
    checker.check_files()?;
    let pages = checker.sum_over(&manifest.pages, Checker::check_pages)?;
    let blocks = checker.sum_over(&manifest.blocks, Checker::check_blocks)?;
    checker.sum_over(&manifest.leaves, Checker::check_leaves)?;
    let letters: u64 = manifest.files.iter().map(|file| file.letters).sum();
    parts.require(
        pages.reads == blocks.reads
            && pages.letters == letters
            && pages.pieces == manifest.pieces.len(),
    )
}

/// What some pages or blocks hold.
#[derive(Default)]
struct Sums {
    /// A hash of the numbers and lengths of the reads in blocks, in any order.
    reads: u64,
    letters: u64,
    pieces: usize,
}

impl Sums {
    fn add_read(&mut self, record: u64, packed_length: usize) {
        let hash = XxHash3_64::oneshot_with_seed(record, &packed_length.to_le_bytes());
        self.reads = self.reads.wrapping_add(hash);
    }

    fn plus(self, other: Self) -> Self {
        Self {
            reads: self.reads.wrapping_add(other.reads),
            letters: self.letters + other.letters,
            pieces: self.pieces + other.pieces,
        }
    }
}

struct Checker<'a> {
    parts: &'a Parts,
    manifest: &'a Manifest,
    records: u64,
    runtime: Runtime,
}

impl Checker<'_> {
    /// Runs `check` on each sheet's share of a shelf, on all threads.
    fn sum_over(
        &self,
        shelf: &Shelf,
        check: fn(&Self, Range<usize>, &mut Sums) -> Result<()>,
    ) -> Result<Sums> {
        let sheets = shelf.len().div_ceil(ITEMS_PER_SHEET);
        let sums = self.runtime.fold(sheets, Sums::default, |sums, sheet| {
            let first = sheet * ITEMS_PER_SHEET;
            check(self, first..shelf.len().min(first + ITEMS_PER_SHEET), sums)
        })?;
        Ok(sums.into_iter().fold(Sums::default(), Sums::plus))
    }

    /// Where the page of this `number` starts, or else where the last one ends.
    fn start_of(&self, number: usize, bookmark: &mut Bookmark) -> Result<Start> {
        if number == self.manifest.pages.len() {
            return Ok(Start::before(self.records));
        }
        let item = bookmark.get(&self.manifest.pages, number, self.parts)?;
        Ok(Start(item.key))
    }

    fn check_files(&self) -> Result<()> {
        let bookmark = &mut Bookmark::default();
        for file in &self.manifest.files {
            let start = self.start_of(file.pages.start, bookmark)?;
            self.parts
                .require(start == Start::before(file.records.start))?;
        }
        Ok(())
    }

    fn check_pages(&self, numbers: Range<usize>, sums: &mut Sums) -> Result<()> {
        let parts = self.parts;
        let bookmark = &mut Bookmark::default();
        let page = &mut Page::default();
        let mut position = 0;
        if let Some(before) = numbers.start.checked_sub(1) {
            let item = bookmark.get(&self.manifest.pages, before, parts)?;
            parts.well_formed(page.decode(&parts.read(&item.part)?))?;
            position = last_position(page);
        }
        for number in numbers {
            let item = bookmark.get(&self.manifest.pages, number, parts)?;
            self.read_whole(number, &item, page)?;
            let start = Start(item.key);
            parts.require(fits(
                page,
                start..self.start_of(number + 1, bookmark)?,
                position,
            ))?;
            position = last_position(page);

            let entries = page.entry_count();
            sums.letters += (page.letter_range(entries - 1).end - page.lead()) as u64;
            if page.is_clumped() {
                for (record, entry) in (start.next_record()..).zip(1..entries) {
                    sums.add_read(record, packed_length(page.letter_range(entry).len()));
                }
            } else {
                sums.pieces += 1;
            }
        }
        Ok(())
    }

    /// Makes `page` that of `item`, and goes through all that restoring it would.
    fn read_whole(&self, number: usize, item: &Item, page: &mut Page) -> Result<()> {
        let parts = self.parts;
        let bytes = parts.read(&item.part)?;
        parts.well_formed(page.decode(&bytes))?;
        let mut buffer = Vec::new();
        if page.is_clumped() {
            parts.well_formed(page.fill_from_reads(std::iter::empty()))?;
        } else {
            let piece = Bookmark::default().under(&self.manifest.pieces, number as u64, parts)?;
            parts.well_formed(decode_piece(&parts.read(&piece.part)?, &mut buffer))?;
            parts.well_formed(page.fill_from_piece(&buffer))?;
        }
        parts.well_formed(page.fill_scores(&bytes))?;
        for entry in 0..page.entry_count() {
            buffer.clear();
            parts.well_formed(page.write(entry, true, &mut buffer))?;
        }
        Ok(())
    }

    fn check_blocks(&self, numbers: Range<usize>, sums: &mut Sums) -> Result<()> {
        let mut bookmark = Bookmark::default();
        let mut decoder = block::Decoder::default();
        for number in numbers {
            let item = bookmark.get(&self.manifest.blocks, number, self.parts)?;
            let bytes = self.parts.read(&item.part)?;
            let add = |record, packed: &[u8]| sums.add_read(record, packed.len());
            self.parts
                .well_formed(decoder.for_each_read(&bytes, |_| true, add))?;
        }
        Ok(())
    }

    fn check_leaves(&self, numbers: Range<usize>, _: &mut Sums) -> Result<()> {
        let Manifest {
            leaves, postings, ..
        } = self.manifest;
        let mut bookmark = Bookmark::default();
        let mut leaf = Vec::new();
        for number in numbers {
            let item = bookmark.get(leaves, number, self.parts)?;
            let bytes = self.parts.read(&item.part)?;
            self.parts
                .well_formed(decode_leaf(item.key, &bytes, &mut leaf))?;
            let end = if number + 1 < leaves.len() {
                bookmark.get(leaves, number + 1, self.parts)?.key
            } else {
                postings.blocks << postings.slot_bits
            };
            self.parts.require(leaf.last() < Some(&end))?;
        }
        Ok(())
    }
}

/// Where in its record a page's last entry ends.
fn last_position(page: &Page) -> u64 {
    let last = page.entry_count() - 1;
    page.offset(last) + page.letter_range(last).len() as u64
}

/// Whether `page` is what lies in this `place`, after a page that ended at `position` of a record.
fn fits(page: &Page, place: Range<Start>, position: u64) -> bool {
    let Range { start, end } = place;
    let is_within = |start: Start| start.record_of(0).is_some();
    let records = page.entry_count() as u64 - 1;
    let goes_on = is_within(start) && page.offset(0) + page.lead() as u64 == position;
    start.0 <= end.0
        && start.next_record() + records == end.next_record()
        && (goes_on || page.letter_range(0).is_empty())
        && !(page.is_clumped() && (is_within(start) || is_within(end)))
}
