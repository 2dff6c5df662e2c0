//! Stores one sample's records: pages as its files are read, then blocks, then their index.

use std::io::Read;
use std::ops::Range;

use super::anchor::Anchorer;
use super::clump::Clumper;
use super::scanner::Scanner;
use crate::error::{Error, Result};
use crate::files::sorter::{Keyed, Sorted, Sorter};
use crate::format::records::block::{LONGEST_READ, MOST_READS};
use crate::format::records::index::{LONGEST_SPAN, POSTINGS_PER_LEAF, Postings, encode_leaf};
use crate::format::records::manifest::{Manifest, StoredFile};
use crate::format::records::page::{Draft, Start};
use crate::format::records::parts::PartWriter;
use crate::format::records::shelf::{Shelf, ShelfWriter};
use crate::format::store::{Scratch, Segment};
use crate::runtime::Runtime;

/// What the process needs besides sorting: code, batches and decompressors.
const FIXED_MEMORY: usize = 24 << 20;
/// Each thread has two batches, and buffers for them. Together they get a quarter of memory.
const THREAD_MEMORY: usize = 16 << 20;
const TEXT_PER_BATCH: usize = 1 << 18;
const BLOCKS_PER_BATCH: usize = 16;
/// A page with fewer records is the end of a small file, or of an assembly, and is not clumped.
const FEWEST_CLUMPED: usize = 32;
/// A longer FASTA record is taken for a contig. It overlaps no other, so an index of it would
/// be as large as its bases.
const LONGEST_FASTA_READ: usize = 320;

pub(crate) struct SampleWriter<'a> {
    parts: PartWriter<'a>,
    files: Vec<StoredFile>,
    pages: ShelfWriter,
    pieces: ShelfWriter,
    /// The reads of clumped pages, by anchor.
    reads: Sorter,
    read_count: u64,
    read_bases: u64,
    span: usize,
    runtime: Runtime,
}

#[derive(Default)]
struct PageInWork {
    draft: Draft,
    start: Start,
    is_clumped: bool,
    bytes: Vec<u8>,
    piece: Vec<u8>,
}

#[derive(Default)]
struct PageBatch {
    /// The first `length` are in use; the others keep their buffers.
    pages: Vec<PageInWork>,
    length: usize,
    anchorer: Anchorer,
    reads: Keyed,
}

#[derive(Default)]
struct BlockBatch {
    first_block: u64,
    reads: Keyed,
    /// Which of the reads each block has.
    ranges: Vec<Range<usize>>,
    clumper: Clumper,
    /// Under their numbers.
    blocks: Keyed,
    /// A slot above a block's number, with no string.
    postings: Keyed,
}

impl<'a> SampleWriter<'a> {
    /// The steps of progress: a record is read, and its bases are stored.
    pub(super) const STEPS_PER_RECORD: u64 = 2;

    pub(crate) fn new(k: usize, scratch: &'a Scratch, runtime: &Runtime) -> Self {
        Self {
            parts: PartWriter::new(scratch),
            files: Vec::new(),
            pages: ShelfWriter::default(),
            pieces: ShelfWriter::default(),
            reads: Sorter::new(sorting_room(runtime) / 2, runtime),
            read_count: 0,
            read_bases: 0,
            span: k.min(LONGEST_SPAN),
            runtime: runtime.with_room_per_thread(THREAD_MEMORY),
        }
    }

    pub(crate) fn files(&self) -> &[StoredFile] {
        &self.files
    }

    /// Adds the text of `scanner` as `file`, whose counts it fills in. A message calls it `name`.
    pub(crate) fn add_file(
        &mut self,
        mut file: StoredFile,
        name: &str,
        scanner: &mut Scanner<impl Read + Send>,
    ) -> Result<()> {
        let first_record = self.files.last().map_or(0, |file| file.records.end);
        let first_page = self.pages.len();
        file.records = first_record..first_record;
        self.runtime.clone().pipeline(
            |batch: &mut PageBatch| {
                batch
                    .fill(scanner, &mut file)
                    .map_err(|error| Error::io(name, &error))
            },
            |batch| {
                batch.encode();
                Ok(())
            },
            |batch| self.append_pages(batch),
        )?;
        file.pages = first_page..self.pages.len();
        file.is_fastq = scanner.gives_fastq();
        self.files.push(file);
        Ok(())
    }

    fn append_pages(&mut self, batch: &PageBatch) -> Result<()> {
        for page in &batch.pages[..batch.length] {
            let number = self.pages.len() as u64;
            self.pages
                .push(page.start.0, &page.bytes, &mut self.parts)?;
            let records = page.draft.record_count() as u64;
            if page.is_clumped {
                self.runtime.advance(records);
                self.read_bases += page.draft.letter_count() as u64;
            } else {
                self.runtime.advance(Self::STEPS_PER_RECORD * records);
                self.pieces.push(number, &page.piece, &mut self.parts)?;
            }
        }
        self.read_count += batch.reads.len() as u64;
        self.reads.extend(&batch.reads)
    }

    /// Writes the blocks and the index, and gives all the sample's segments.
    pub(crate) fn finish(mut self) -> Result<Vec<Segment>> {
        let parts = &mut self.parts;
        let mut manifest = Manifest {
            files: self.files,
            span: self.span,
            postings: Postings::for_bases(self.read_bases),
            pages: self.pages.finish(parts)?,
            pieces: self.pieces.finish(parts)?,
            ..Manifest::default()
        };
        if self.read_count > 0 {
            let postings = write_blocks(self.reads.finish()?, &mut manifest, parts, &self.runtime)?;
            manifest.leaves = write_index(postings, manifest.postings, parts, &self.runtime)?;
        }
        self.parts.finish(&manifest.encode())
    }
}

fn sorting_room(runtime: &Runtime) -> usize {
    let memory = runtime.memory();
    memory.saturating_sub(FIXED_MEMORY.max(memory / 4))
}

impl PageBatch {
    fn fill(
        &mut self,
        scanner: &mut Scanner<impl Read>,
        file: &mut StoredFile,
    ) -> std::io::Result<bool> {
        self.length = 0;
        let mut text = 0;
        while text < TEXT_PER_BATCH {
            if self.length == self.pages.len() {
                self.pages.push(PageInWork::default());
            }
            let page = &mut self.pages[self.length];
            let is_continued = scanner.is_within_record();
            page.start = if is_continued {
                Start::within(file.records.end - 1)
            } else {
                Start::before(file.records.end)
            };
            if !scanner.fill(&mut page.draft)? {
                break;
            }
            let longest = if scanner.reads_fastq() {
                LONGEST_READ
            } else {
                LONGEST_FASTA_READ
            };
            let has_whole_records = !is_continued && !scanner.is_within_record();
            page.is_clumped = has_whole_records && are_short_reads(&page.draft, longest);
            file.records.end += page.draft.record_count() as u64;
            file.letters += page.draft.letter_count() as u64;
            text += page.draft.text_length();
            self.length += 1;
        }
        Ok(self.length > 0)
    }

    fn encode(&mut self) {
        self.reads.clear();
        for page in &mut self.pages[..self.length] {
            let draft = &page.draft;
            page.bytes.clear();
            page.piece.clear();
            draft.encode(page.is_clumped, &mut page.bytes);
            if page.is_clumped {
                let first = page.start.next_record();
                self.anchorer
                    .add(draft.letters(), draft.sequences(), first, &mut self.reads);
            } else {
                draft.encode_piece(&mut page.piece);
            }
        }
    }
}

fn are_short_reads(draft: &Draft, longest: usize) -> bool {
    draft.record_count() >= FEWEST_CLUMPED && draft.sequences().all(|read| read.len() <= longest)
}

/// Puts the blocks of `reads` in `manifest`, and gives their postings.
fn write_blocks(
    mut reads: Sorted,
    manifest: &mut Manifest,
    parts: &mut PartWriter,
    runtime: &Runtime,
) -> Result<Sorted> {
    let mut blocks = ShelfWriter::default();
    let mut postings = Sorter::new(sorting_room(runtime) / 4, runtime);
    let mut next_block = 0;
    runtime.pipeline(
        |batch: &mut BlockBatch| {
            batch.first_block = next_block;
            batch.fill(&mut reads)?;
            next_block += batch.ranges.len() as u64;
            Ok(!batch.ranges.is_empty())
        },
        |batch| batch.encode(manifest),
        |batch| {
            for index in 0..batch.blocks.len() {
                let (number, bytes) = batch.blocks.get(index);
                blocks.push(number, bytes, parts)?;
            }
            runtime.advance(batch.reads.len() as u64);
            postings.extend(&batch.postings)
        },
    )?;
    drop(reads);
    if u32::try_from(next_block).is_err() {
        return Err(Error::data(
            "a sample has more reads than the limit of 500 billion",
        ));
    }
    manifest.postings.blocks = next_block;
    manifest.blocks = blocks.finish(parts)?;
    postings.finish()
}

impl BlockBatch {
    /// Takes the reads of some blocks. One that is half full ends where the anchor changes.
    fn fill(&mut self, reads: &mut Sorted) -> Result<()> {
        self.reads.clear();
        self.ranges.clear();
        while self.ranges.len() < BLOCKS_PER_BATCH && reads.peek().is_some() {
            let start = self.reads.len();
            let mut last_key = None;
            while let Some((key, read)) = reads.peek() {
                let count = self.reads.len() - start;
                if count == MOST_READS || (count >= MOST_READS / 2 && last_key != Some(key)) {
                    break;
                }
                last_key = Some(key);
                self.reads.push(key, read);
                reads.advance()?;
            }
            self.ranges.push(start..self.reads.len());
        }
        Ok(())
    }

    fn encode(&mut self, manifest: &Manifest) -> Result<()> {
        self.blocks.clear();
        self.postings.clear();
        let mut bytes = Vec::new();
        let mut slots = Vec::new();
        for (number, range) in (self.first_block..).zip(&self.ranges) {
            bytes.clear();
            slots.clear();
            let note = |key| slots.push(manifest.postings.slot(key));
            self.clumper
                .encode(&self.reads, range.clone(), manifest.span, &mut bytes, note)?;
            self.blocks.push(number, &bytes);
            slots.sort_unstable();
            slots.dedup();
            for slot in &slots {
                self.postings.push(slot << 32 | number, &[]);
            }
        }
        Ok(())
    }
}

fn write_index(
    mut sorted: Sorted,
    postings: Postings,
    parts: &mut PartWriter,
    runtime: &Runtime,
) -> Result<Shelf> {
    let mut leaves = ShelfWriter::default();
    let mut leaf = Vec::new();
    let mut bytes = Vec::new();
    while let Some((key, _)) = sorted.peek() {
        leaf.push(postings.range(key >> 32).start + u64::from(key as u32));
        sorted.advance()?;
        if leaf.len() == POSTINGS_PER_LEAF || sorted.peek().is_none() {
            runtime.checkpoint()?;
            encode_leaf(&leaf, &mut bytes);
            leaves.push(leaf[0], &bytes, parts)?;
            leaf.clear();
            bytes.clear();
        }
    }
    leaves.finish(parts)
}
