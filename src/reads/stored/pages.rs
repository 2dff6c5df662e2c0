//! Goes through the pages that chosen records lie on, and puts their text together again.

use std::ops::Range;

use super::records::{Chosen, Records, THREAD_MEMORY};
use crate::error::Result;
use crate::files::sorter::Keyed;
use crate::format::records::manifest::StoredFile;
use crate::format::records::page::{MOST_RECORDS, Page, Start};
use crate::format::records::shelf::{Bookmark, Item};
use crate::runtime::Runtime;

/// A batch ends with the page that brings it this much text, as far as that can be told.
const TEXT_PER_BATCH: usize = 1 << 19;
/// What a page that is not clumped may come to.
const TEXT_PER_PIECE: usize = 1 << 18;
/// So many pages are read in under a millisecond, which lets threads share a small search.
const PAGES_PER_BATCH: usize = 48;

/// A place among the pages of a sample.
pub(super) struct Walk {
    chosen: Chosen,
    bookmark: Bookmark,
    next_page: usize,
    /// The last record that was taken, whose rest may be on the next page.
    last_record: Option<u64>,
}

/// One page, and which of its batch's chosen records begin on it.
struct Visit {
    number: usize,
    item: Item,
    /// Whether it starts within a chosen record.
    continues: bool,
    chosen: Range<usize>,
}

/// Some pages, to be read on any thread.
#[derive(Default)]
pub(super) struct PageBatch {
    visits: Vec<Visit>,
    chosen: Keyed,
    is_all: bool,
    page: Page,
    text: Vec<u8>,
}

impl Walk {
    pub(super) fn new(chosen: Chosen) -> Self {
        Self {
            chosen,
            bookmark: Bookmark::default(),
            next_page: 0,
            last_record: None,
        }
    }

    /// Passes over the files before `file`.
    pub(super) fn skip_to(mut self, file: &StoredFile) -> Result<Self> {
        let reads = &mut self.chosen.reads;
        while reads
            .peek()
            .is_some_and(|(record, _)| record < file.records.start)
        {
            reads.advance()?;
        }
        self.next_page = file.pages.start;
        Ok(self)
    }

    /// Has `take` take the text of the chosen records of the next `file`, a batch at a time.
    pub(super) fn write(
        &mut self,
        records: &Records,
        file: &StoredFile,
        with_gaps: bool,
        runtime: &Runtime,
        take: &mut (dyn FnMut(&mut Vec<u8>) -> Result<()> + Send),
    ) -> Result<()> {
        runtime.with_room_per_thread(THREAD_MEMORY).pipeline(
            |batch: &mut PageBatch| self.fill(records, file.pages.end, batch),
            |batch| batch.write(records, with_gaps),
            |batch| {
                runtime.advance(batch.visits.len() as u64);
                take(&mut batch.text)
            },
        )
    }

    /// Refills `batch` from the pages before `end`; false if none is left.
    pub(super) fn fill(
        &mut self,
        records: &Records,
        end: usize,
        batch: &mut PageBatch,
    ) -> Result<bool> {
        batch.visits.clear();
        batch.chosen.clear();
        batch.is_all = self.chosen.is_all;
        let mut text = 0;
        while text < TEXT_PER_BATCH
            && batch.visits.len() < PAGES_PER_BATCH
            && let Some(number) = self.next_wanted(records)?.filter(|&number| number < end)
        {
            let visit = self.visit(records, number, &mut batch.chosen)?;
            let bases = visit.chosen.clone().map(|index| batch.chosen.get(index).1);
            text += match bases.map(<[u8]>::len).sum() {
                0 => TEXT_PER_PIECE,
                // A byte is four letters, and as many scores.
                bytes => 8 * bytes,
            };
            batch.visits.push(visit);
        }
        Ok(!batch.visits.is_empty())
    }

    fn next_wanted(&mut self, records: &Records) -> Result<Option<usize>> {
        let Records { parts, manifest } = records;
        if self.next_page < manifest.pages.len() {
            let next = self.bookmark.get(&manifest.pages, self.next_page, parts)?;
            if self.chosen.is_all || self.continues(&next) {
                return Ok(Some(self.next_page));
            }
        }
        let Some((record, _)) = self.chosen.reads.peek() else {
            return Ok(None);
        };
        let start = Start::before(record).0;
        let found = self.bookmark.last_up_to(&manifest.pages, start, parts)?;
        let number = found.map(|(number, _)| number);
        parts
            .well_formed(number.filter(|&number| number >= self.next_page))
            .map(Some)
    }

    fn continues(&self, page: &Item) -> bool {
        self.last_record.map(Start::within) == Some(Start(page.key))
    }

    /// Moves past a page, and moves the chosen records that begin on it to `chosen`.
    fn visit(&mut self, records: &Records, number: usize, chosen: &mut Keyed) -> Result<Visit> {
        let Records { parts, manifest } = records;
        let item = self.bookmark.get(&manifest.pages, number, parts)?;
        self.next_page = number + 1;
        let end = if self.next_page < manifest.pages.len() {
            let next = self.bookmark.get(&manifest.pages, self.next_page, parts)?;
            Start(next.key).next_record()
        } else {
            u64::MAX
        };
        let continues = self.continues(&item);
        let first = chosen.len();
        while let Some((record, packed)) = self.chosen.reads.peek()
            && record < end
        {
            // A long record is chosen once for each piece with a hit.
            if self.last_record.replace(record) != Some(record) {
                parts.require(chosen.len() - first < MOST_RECORDS)?;
                chosen.push(record, packed);
            }
            self.chosen.reads.advance()?;
        }
        Ok(Visit {
            number,
            item,
            continues,
            chosen: first..chosen.len(),
        })
    }
}

impl PageBatch {
    /// Makes the text that of the chosen records, with or without what lies between them.
    fn write(&mut self, records: &Records, with_gaps: bool) -> Result<()> {
        let mut text = std::mem::take(&mut self.text);
        text.clear();
        self.for_each_entry(records, true, |page, _, entry| {
            records
                .parts
                .well_formed(page.write(entry, with_gaps, &mut text))
        })?;
        self.text = text;
        Ok(())
    }

    /// Visits each chosen entry of each page, whose letters are filled in, and its scores if asked.
    pub(super) fn for_each_entry(
        &mut self,
        records: &Records,
        with_scores: bool,
        mut visit_entry: impl FnMut(&Page, Start, usize) -> Result<()>,
    ) -> Result<()> {
        let page = &mut self.page;
        let parts = &records.parts;
        for visit in &self.visits {
            let start = Start(visit.item.key);
            let bytes = records.read_page(&visit.item.part, page)?;
            let reads = visit.chosen.clone().map(|index| {
                let (record, packed) = self.chosen.get(index);
                (start.entry_of(record), packed)
            });
            let entries = 1..page.entry_count();
            let are_on_page = reads.clone().all(|(entry, _)| entries.contains(&entry));
            let lacks_reads = self.is_all && page.is_clumped() && reads.len() < entries.len();
            parts.require(are_on_page && !lacks_reads)?;

            if page.is_clumped() {
                parts.well_formed(page.fill_from_reads(reads.clone()))?;
            } else {
                records.fill_from_piece(visit.number, page)?;
            }
            if with_scores {
                parts.well_formed(page.fill_scores(&bytes))?;
            }
            if self.is_all {
                (0..entries.end).try_for_each(|entry| visit_entry(page, start, entry))?;
            } else {
                let rest = visit.continues.then_some(0).into_iter();
                rest.chain(reads.map(|(entry, _)| entry))
                    .try_for_each(|entry| visit_entry(page, start, entry))?;
            }
        }
        Ok(())
    }
}
