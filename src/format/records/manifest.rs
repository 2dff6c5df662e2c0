//! What a sample's records are of, and where all their parts lie.

use std::ops::Range;

use super::coding::{Cursor, put_number, put_size, put_string};
use super::index::{LONGEST_SPAN, Postings};
use super::page::{MOST_LETTERS, MOST_RECORDS};
use super::parts::Parts;
use super::shelf::Shelf;
use crate::error::Result;
use crate::files::Spelling;
use crate::kmer::scheme::KEY_BITS;

/// One of a sample's files.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct StoredFile {
    /// As it was given. Nothing may take it for a safe place to write.
    pub(crate) path: Vec<u8>,
    pub(crate) is_fastq: bool,
    /// Whether it held alignments, of which these are the reads.
    pub(crate) was_aligned: bool,
    pub(crate) spelling: Spelling,
    /// Records and pages are numbered through all the sample's files.
    pub(crate) records: Range<u64>,
    pub(crate) pages: Range<usize>,
    pub(crate) letters: u64,
}

impl StoredFile {
    fn encode(&self, out: &mut Vec<u8>) {
        put_string(out, &self.path);
        let flags = [
            self.is_fastq,
            self.was_aligned,
            self.spelling.has_byte_order_mark,
            self.spelling.ends_lines_with_returns,
            self.spelling.is_utf16,
            self.spelling.is_big_endian,
        ];
        out.extend(flags.map(u8::from));
        put_number(out, self.records.end - self.records.start);
        put_size(out, self.pages.len());
        put_number(out, self.letters);
    }

    fn decode(cursor: &mut Cursor, before: Option<&Self>) -> Option<Self> {
        let record = before.map_or(0, |file| file.records.end);
        let page = before.map_or(0, |file| file.pages.end);
        let file = Self {
            path: cursor.string()?.to_vec(),
            is_fastq: cursor.flag()?,
            was_aligned: cursor.flag()?,
            spelling: Spelling {
                has_byte_order_mark: cursor.flag()?,
                ends_lines_with_returns: cursor.flag()?,
                is_utf16: cursor.flag()?,
                is_big_endian: cursor.flag()?,
            },
            records: record..record.checked_add(cursor.number()?)?,
            pages: page..page.checked_add(cursor.size(usize::MAX)?)?,
            letters: cursor.number()?,
        };
        let room = |per_page: usize| file.pages.len().saturating_mul(per_page) as u64;
        let fits =
            file.records.end - record <= room(MOST_RECORDS) && file.letters <= room(MOST_LETTERS);
        fits.then_some(file)
    }
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Manifest {
    pub(crate) files: Vec<StoredFile>,
    /// The length of the windows whose minimizers are in the index.
    pub(crate) span: usize,
    pub(crate) postings: Postings,
    /// Under their starts.
    pub(crate) pages: Shelf,
    /// Under the numbers of their pages.
    pub(crate) pieces: Shelf,
    /// Under their numbers.
    pub(crate) blocks: Shelf,
    /// Under their first postings.
    pub(crate) leaves: Shelf,
}

impl Manifest {
    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put_size(&mut out, self.files.len());
        self.files.iter().for_each(|file| file.encode(&mut out));
        put_size(&mut out, self.span);
        put_number(&mut out, self.postings.slot_bits.into());
        for shelf in [&self.pages, &self.pieces, &self.blocks, &self.leaves] {
            shelf.encode(&mut out);
        }
        out
    }

    pub(crate) fn read(parts: &Parts) -> Result<Self> {
        parts.well_formed(Self::decode(&parts.read_manifest()?))
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let cursor = &mut Cursor(bytes);
        let mut files = Vec::new();
        for _ in 0..cursor.number()? {
            files.push(StoredFile::decode(cursor, files.last())?);
        }
        let span = cursor.size(LONGEST_SPAN)?;
        let slot_bits = cursor.size(KEY_BITS as usize)? as u32;
        let pages = Shelf::decode(cursor)?;
        let pieces = Shelf::decode(cursor)?;
        let blocks = Shelf::decode(cursor)?;
        let leaves = Shelf::decode(cursor)?;
        let postings = Postings {
            slot_bits,
            blocks: u32::try_from(blocks.len()).ok()?.into(),
        };
        let has_all_pages = files.last().map_or(0, |file| file.pages.end) == pages.len();
        (span > 0 && has_all_pages && cursor.is_empty()).then_some(Self {
            files,
            span,
            postings,
            pages,
            pieces,
            blocks,
            leaves,
        })
    }
}
