//! A *shelf*: parts in a row, each under a key that is no less than the one before.
//!
//! Its list is cut into sheets, which are parts too, so a lookup reads little however long it is.

use super::coding::{Cursor, put_number, put_size};
use super::parts::{Part, PartWriter, Parts};
use crate::error::Result;

pub(super) const ITEMS_PER_SHEET: usize = 64;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Item {
    pub(crate) key: u64,
    pub(crate) part: Part,
}

fn encode_items(items: &[Item], out: &mut Vec<u8>) {
    let mut key = 0;
    let mut end = 0;
    for item in items {
        put_number(out, item.key - key);
        put_number(out, item.part.offset - end);
        put_number(out, item.part.length.into());
        out.extend(item.part.checksum.to_le_bytes());
        key = item.key;
        end = item.part.offset + u64::from(item.part.length);
    }
}

fn decode_items(cursor: &mut Cursor, count: usize, items: &mut Vec<Item>) -> Option<()> {
    let mut key = 0_u64;
    let mut end = 0_u64;
    items.clear();
    for _ in 0..count {
        key = key.checked_add(cursor.number()?)?;
        let part = Part {
            offset: end.checked_add(cursor.number()?)?,
            length: u32::try_from(cursor.number()?).ok()?,
            checksum: u64::from_le_bytes(cursor.take(8)?.try_into().ok()?),
        };
        end = part.offset.checked_add(part.length.into())?;
        items.push(Item { key, part });
    }
    Some(())
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Shelf {
    length: usize,
    /// Each under its first key.
    sheets: Vec<Item>,
}

impl Shelf {
    pub(crate) fn len(&self) -> usize {
        self.length
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        put_size(out, self.length);
        encode_items(&self.sheets, out);
    }

    pub(super) fn decode(cursor: &mut Cursor) -> Option<Self> {
        let length = cursor.size(usize::MAX)?;
        let mut sheets = Vec::new();
        decode_items(cursor, length.div_ceil(ITEMS_PER_SHEET), &mut sheets)?;
        Some(Self { length, sheets })
    }
}

#[derive(Debug, Default)]
pub(crate) struct ShelfWriter {
    shelf: Shelf,
    sheet: Vec<Item>,
}

impl ShelfWriter {
    pub(crate) fn len(&self) -> usize {
        self.shelf.length
    }

    pub(crate) fn push(&mut self, key: u64, bytes: &[u8], parts: &mut PartWriter) -> Result<()> {
        let part = parts.append(bytes)?;
        self.sheet.push(Item { key, part });
        self.shelf.length += 1;
        if self.sheet.len() == ITEMS_PER_SHEET {
            self.end_sheet(parts)?;
        }
        Ok(())
    }

    fn end_sheet(&mut self, parts: &mut PartWriter) -> Result<()> {
        if let Some(&Item { key, .. }) = self.sheet.first() {
            let mut bytes = Vec::new();
            encode_items(&self.sheet, &mut bytes);
            let part = parts.append(&bytes)?;
            self.shelf.sheets.push(Item { key, part });
            self.sheet.clear();
        }
        Ok(())
    }

    pub(crate) fn finish(mut self, parts: &mut PartWriter) -> Result<Shelf> {
        self.end_sheet(parts)?;
        Ok(self.shelf)
    }
}

/// The sheet of one shelf that was last read. Readers move forward, so one is enough.
#[derive(Debug, Default)]
pub(crate) struct Bookmark {
    sheet: Option<usize>,
    items: Vec<Item>,
}

impl Bookmark {
    pub(crate) fn get(&mut self, shelf: &Shelf, index: usize, parts: &Parts) -> Result<Item> {
        parts.require(index < shelf.length)?;
        let items = self.turn_to(shelf, index / ITEMS_PER_SHEET, parts)?;
        Ok(items[index % ITEMS_PER_SHEET])
    }

    /// The last item whose key is no more than `key`, and its index.
    pub(crate) fn last_up_to(
        &mut self,
        shelf: &Shelf,
        key: u64,
        parts: &Parts,
    ) -> Result<Option<(usize, Item)>> {
        let last = |items: &[Item]| items.partition_point(|item| item.key <= key).checked_sub(1);
        let Some(sheet) = last(&shelf.sheets) else {
            return Ok(None);
        };
        let items = self.turn_to(shelf, sheet, parts)?;
        let index = parts.well_formed(last(items))?;
        Ok(Some((sheet * ITEMS_PER_SHEET + index, items[index])))
    }

    /// The item under `key`, which the shelf must have.
    pub(crate) fn under(&mut self, shelf: &Shelf, key: u64, parts: &Parts) -> Result<Item> {
        let found = self.last_up_to(shelf, key, parts)?.map(|(_, item)| item);
        parts.well_formed(found.filter(|item| item.key == key))
    }

    fn turn_to(&mut self, shelf: &Shelf, sheet: usize, parts: &Parts) -> Result<&[Item]> {
        if self.sheet != Some(sheet) {
            self.sheet = None;
            let bytes = parts.read(&shelf.sheets[sheet].part)?;
            let count = ITEMS_PER_SHEET.min(shelf.length - sheet * ITEMS_PER_SHEET);
            parts.well_formed(decode_items(&mut Cursor(&bytes), count, &mut self.items))?;
            parts.require(self.items[0].key == shelf.sheets[sheet].key)?;
            self.sheet = Some(sheet);
        }
        Ok(&self.items)
    }
}
