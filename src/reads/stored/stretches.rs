//! Reads the name of one record that is not clumped, and stretches of its letters.

use std::ops::Range;

use super::records::Records;
use crate::error::Result;
use crate::format::records::page::{Page, Start};
use crate::format::records::shelf::Bookmark;

pub(super) struct Stretches<'a> {
    records: &'a Records,
    record: u64,
    /// Once they are found: the pages that the record lies on, and its entry on the first.
    pages: Range<usize>,
    entry: usize,
    bookmark: Bookmark,
    page: Page,
    /// The number of that page, if its letters are filled in.
    filled: Option<usize>,
}

impl<'a> Stretches<'a> {
    pub(super) fn new(records: &'a Records, record: u64) -> Self {
        Self {
            records,
            record,
            pages: 0..0,
            entry: 0,
            bookmark: Bookmark::default(),
            page: Page::default(),
            filled: None,
        }
    }

    fn find_pages(&mut self) -> Result<()> {
        let Records { parts, manifest } = self.records;
        let mut last_up_to = |start: Start| {
            parts.well_formed(self.bookmark.last_up_to(&manifest.pages, start.0, parts)?)
        };
        let (first, item) = last_up_to(Start::before(self.record))?;
        let (last, _) = last_up_to(Start::within(self.record))?;
        self.pages = first..last + 1;
        self.entry = Start(item.key).entry_of(self.record);
        Ok(())
    }

    /// The record's header.
    pub(super) fn name(&mut self) -> Result<Vec<u8>> {
        self.find_pages()?;
        let entry = self.read_page(self.pages.start)?;
        Ok(self.page.name(entry).to_vec())
    }

    /// The letters at `wanted`, or as many as the record has there.
    pub(super) fn letters(&mut self, wanted: Range<u64>) -> Result<Vec<u8>> {
        self.find_pages()?;
        let mut letters = Vec::new();
        for number in self.page_with(wanted.start)?..self.pages.end {
            let position = wanted.start + letters.len() as u64;
            if position >= wanted.end {
                break;
            }
            let entry = self.fill_page(number)?;
            let all = self.page.letters(entry);
            if number > self.pages.start && all.is_empty() {
                break;
            }
            let skipped = position.checked_sub(self.page.offset(entry));
            let skipped = self.records.parts.well_formed(skipped)?;
            let rest = all.get(skipped as usize..).unwrap_or_default();
            letters.extend(rest.iter().take((wanted.end - position) as usize));
        }
        Ok(letters)
    }

    /// A page that has the letter at `position`, if any has.
    fn page_with(&mut self, position: u64) -> Result<usize> {
        if let Some(number) = self.filled {
            let entry = self.entry_on(number);
            let start = self.page.offset(entry);
            if (start..start + self.page.letters(entry).len() as u64).contains(&position) {
                return Ok(number);
            }
        }
        let mut pages = self.pages.clone();
        while pages.len() > 1 {
            let middle = pages.start.midpoint(pages.end);
            let entry = self.read_page(middle)?;
            // A page of qualities alone has no letters, and comes after all that have some.
            if self.page.offset(entry) <= position && !self.page.letters(entry).is_empty() {
                pages.start = middle;
            } else {
                pages.end = middle;
            }
        }
        Ok(pages.start)
    }

    fn entry_on(&self, page: usize) -> usize {
        if page == self.pages.start {
            self.entry
        } else {
            0
        }
    }

    /// Reads a page without its letters, and gives the record's entry on it.
    fn read_page(&mut self, number: usize) -> Result<usize> {
        let Records { parts, manifest } = self.records;
        self.filled = None;
        let item = self.bookmark.get(&manifest.pages, number, parts)?;
        self.records.read_page(&item.part, &mut self.page)?;
        let entry = self.entry_on(number);
        parts.well_formed((entry < self.page.entry_count()).then_some(entry))
    }

    fn fill_page(&mut self, number: usize) -> Result<usize> {
        if self.filled != Some(number) {
            self.read_page(number)?;
            self.records.fill_from_piece(number, &mut self.page)?;
            self.filled = Some(number);
        }
        Ok(self.entry_on(number))
    }
}
