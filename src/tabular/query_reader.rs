//! Reads sequences to ask about, from memory and from a file of any kind, as batches.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::column::{Alphabet, SequenceTable};
use super::text::{Line, Lines};
use crate::error::Result;
use crate::files::Input;
use crate::runtime::{Runtime, prefer_huge_pages};
use crate::seqio::batch::{Batch, Pending, Piece, count_lines};
use crate::seqio::origin::{Format, Origin};
use crate::seqio::reader::{BATCH_BYTES, Reader};
use crate::seqio::span::Span;
use crate::seqio::{Cuts, Record, is_sequence_file};

enum File {
    Sequences(Box<Reader>),
    Table {
        table: Box<SequenceTable>,
        origin: Arc<Origin>,
        row: Line,
        lines: u64,
    },
}

/// Queries that are held in memory, each with a name or all without.
#[derive(Debug, Clone, Default)]
pub(super) struct Held {
    text: Vec<u8>,
    /// Where each query's sequence ends in `text`, and where the name that follows it does.
    ends: Vec<(usize, usize)>,
    has_names: bool,
}

impl Held {
    pub(super) fn push(&mut self, sequence: &[u8], name: Option<&str>) {
        let room = self.text.capacity() + self.ends.capacity();
        self.text.extend_from_slice(sequence.trim_ascii());
        let sequence_end = self.text.len();
        if let Some(name) = name {
            self.has_names = true;
            self.text.extend_from_slice(name.as_bytes());
        }
        self.ends.push((sequence_end, self.text.len()));
        if self.text.capacity() + self.ends.capacity() > room {
            prefer_huge_pages(&mut self.text);
            prefer_huge_pages(&mut self.ends);
        }
    }

    /// The sequences that have no name.
    pub(super) fn bare_sequences(&self) -> impl Iterator<Item = &[u8]> {
        let count = if self.has_names { 0 } else { self.ends.len() };
        (0..count).map(|index| self.get(index).0)
    }

    /// A query's sequence and name.
    fn get(&self, index: usize) -> (&[u8], &[u8]) {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before].1);
        let (sequence_end, name_end) = self.ends[index];
        self.text[start..name_end].split_at(sequence_end - start)
    }
}

/// What a query is called in results: the first word of its header, or all of a name that was
/// given in memory.
#[inline]
pub(crate) fn query_name(record: Record<'_>) -> &[u8] {
    if record.format() == Format::Fasta && record.origin().name.is_empty() {
        record.header()
    } else {
        record.id()
    }
}

pub(crate) struct QueryReader {
    held: Arc<Held>,
    /// How many of `held` have been given.
    held_given: usize,
    file: Option<File>,
    batch_bytes: usize,
    overlap: Option<usize>,
    names_every_piece: bool,
    is_sharing: bool,
    /// The bases of its record that the last batch held, if that was a piece.
    piece_bases: Range<usize>,
    /// A batch of text that is too long, and the record and base up to which it has been given.
    long: Option<(Batch, usize, usize)>,
}

impl QueryReader {
    /// The `typed` sequences, then those of the file.
    pub(crate) fn open(
        typed: &[impl AsRef<[u8]>],
        file: Option<&Path>,
        alphabet: Alphabet,
        runtime: &Runtime,
    ) -> Result<Self> {
        let file = file.map(|path| Input::open(path, runtime)).transpose()?;
        Self::new(typed, file, alphabet, runtime)
    }

    pub(crate) fn new(
        typed: &[impl AsRef<[u8]>],
        file: Option<Input>,
        alphabet: Alphabet,
        runtime: &Runtime,
    ) -> Result<Self> {
        let mut held = Held::default();
        for sequence in typed {
            held.push(sequence.as_ref(), None);
        }
        Self::of(Arc::new(held), file, alphabet, runtime)
    }

    pub(super) fn of(
        held: Arc<Held>,
        file: Option<Input>,
        alphabet: Alphabet,
        runtime: &Runtime,
    ) -> Result<Self> {
        let open = |mut input: Input| {
            if is_sequence_file(&mut input)? {
                return Ok(File::Sequences(Reader::new(input, runtime)?.into()));
            }
            let table = Box::new(SequenceTable::new(Lines::of(input), alphabet)?);
            let origin = Arc::new(Origin {
                name: table.name().into(),
                format: Format::Text,
                ..Origin::default()
            });
            Ok(File::Table {
                table,
                origin,
                row: Line::default(),
                lines: 0,
            })
        };
        Ok(Self {
            held,
            held_given: 0,
            file: file.map(open).transpose()?,
            batch_bytes: BATCH_BYTES,
            overlap: None,
            names_every_piece: false,
            is_sharing: false,
            piece_bases: 0..0,
            long: None,
        })
    }

    /// Cuts long records as [`Reader::cutting`] does, in batches of about `batch_bytes`.
    #[must_use]
    pub(crate) fn cutting(self, overlap: usize, batch_bytes: usize) -> Self {
        Self {
            batch_bytes: batch_bytes.clamp(64, BATCH_BYTES),
            overlap: Some(overlap),
            ..self.with_reader(|reader| reader.cutting(overlap).with_batch_bytes(batch_bytes))
        }
    }

    /// Leaves what it can to [`Batch::fetch`], as [`Reader::sharing`] does.
    #[must_use]
    pub(crate) fn sharing(self) -> Self {
        Self {
            is_sharing: true,
            ..self.with_reader(|reader| reader.sharing(Cuts::BetweenRecords))
        }
    }

    fn with_reader(self, change: impl FnOnce(Reader) -> Reader) -> Self {
        let file = self.file.map(|file| match file {
            File::Sequences(reader) => File::Sequences(Box::new(change(*reader))),
            table => table,
        });
        Self { file, ..self }
    }

    /// Whether each piece of a long line has its name, and not only the last.
    #[must_use]
    pub(crate) fn naming_every_piece(self, names_every_piece: bool) -> Self {
        Self {
            names_every_piece,
            ..self
        }
    }

    /// Refills `batch`; false at the end. Typed sequences come in a batch without a name.
    pub(crate) fn read(&mut self, batch: &mut Batch) -> Result<bool> {
        let has_more = self.read_cut(batch)?;
        let piece = batch.piece();
        self.piece_bases = if has_more && piece.is_part() {
            let start = if piece.is_continued {
                self.piece_bases.end - piece.overlap
            } else {
                0
            };
            start..start + batch.spans[0].sequence.len()
        } else {
            0..0
        };
        Ok(has_more)
    }

    /// Where in its record the last batch began; 0 unless it was a later piece.
    pub(crate) fn first_position(&self) -> usize {
        self.piece_bases.start
    }

    fn read_cut(&mut self, batch: &mut Batch) -> Result<bool> {
        if self.long.is_none() {
            let has_more = self.read_whole(batch)?;
            let is_long = |span: &Span| span.sequence.len() > 2 * self.batch_bytes;
            // A file of sequences is cut by its own reader.
            let is_uncut = batch.origin.format == Format::Text || batch.origin.name.is_empty();
            let wants_cutting = has_more && self.overlap.is_some() && is_uncut;
            if !(wants_cutting && batch.spans.iter().any(is_long)) {
                return Ok(has_more);
            }
            remove_spaces(batch);
            self.long = Some((std::mem::take(batch), 0, 0));
        }
        self.read_piece(batch);
        Ok(true)
    }

    /// Gives the next piece of the long batch. By default only a record's last piece has its name, which may
    /// be as long as the record.
    fn read_piece(&mut self, batch: &mut Batch) {
        let Some((long, record, given)) = self.long.take() else {
            return;
        };
        let span = &long.spans[record];
        let overlap = self.overlap.unwrap_or(0).min(given);
        let sequence = &long.data[span.sequence.clone()];
        let end = sequence.len().min(given + self.batch_bytes);
        let lines_before = if given == 0 {
            long.lines_before + count_lines(&long.data[..span.whole.start])
        } else {
            long.lines_before
        };
        batch.restart(&long.origin, lines_before, 0);
        batch.piece = Piece {
            is_continued: given > 0,
            continues: end < sequence.len(),
            overlap,
        };
        batch
            .data
            .extend_from_slice(&sequence[given - overlap..end]);
        end_line(batch, 0);
        if self.names_every_piece || !batch.piece.continues {
            name_last(batch, &long.data[span.header.clone()]);
        }
        let next = if batch.piece.continues {
            (record, end)
        } else {
            (record + 1, 0)
        };
        self.long = (next.0 < long.len()).then_some((long, next.0, next.1));
    }

    fn read_held(&mut self, batch: &mut Batch) {
        let held = &self.held;
        let origin = Origin {
            format: if held.has_names {
                Format::Fasta
            } else {
                Format::Text
            },
            ..Origin::default()
        };
        batch.restart(&Arc::new(origin), 0, 0);
        while self.held_given < held.ends.len() && batch.data.len() < self.batch_bytes {
            let (sequence, name) = held.get(self.held_given);
            self.held_given += 1;
            let start = batch.data.len();
            batch.data.extend_from_slice(sequence);
            end_line(batch, start);
            if held.has_names {
                name_last(batch, name);
            }
        }
    }

    fn read_whole(&mut self, batch: &mut Batch) -> Result<bool> {
        if self.held_given < self.held.ends.len() {
            self.read_held(batch);
            return Ok(true);
        }
        match &mut self.file {
            None => Ok(false),
            Some(File::Sequences(reader)) => reader.read(batch),
            Some(File::Table {
                table,
                origin,
                row,
                lines,
            }) => {
                batch.restart(origin, *lines, 0);
                while batch.data.len() < self.batch_bytes {
                    let mut start = batch.data.len();
                    let Some(line) = table.read_sequence(row, &mut batch.data)? else {
                        break;
                    };
                    // The batch keeps the file's line numbers, for messages.
                    if batch.len() == 0 {
                        batch.lines_before = line - 1;
                    } else if line > *lines + 1 {
                        let skipped = (line - *lines - 1).min(1 << 20) as usize;
                        batch
                            .data
                            .splice(start..start, std::iter::repeat_n(b'\n', skipped));
                        start += skipped;
                    }
                    *lines = line;
                    end_line(batch, start);
                    if self.is_sharing && batch.len() == 1 {
                        let end = batch.data.len();
                        let room = self.batch_bytes.saturating_sub(end);
                        *lines += table.read_bare_lines(line, room, &mut batch.data);
                        if *lines > line {
                            batch.pending = Some(Pending::Lines(end));
                            break;
                        }
                    }
                }
                Ok(batch.len() > 0)
            }
        }
    }
}

/// Makes the bytes from `start` a record that is its own name.
fn end_line(batch: &mut Batch, start: usize) {
    let text = start..batch.data.len();
    batch.data.push(b'\n');
    batch.spans.push(Span::of_line(text));
}

/// Gives the batch's last record a name.
fn name_last(batch: &mut Batch, name: &[u8]) {
    let start = batch.data.len();
    batch.data.extend_from_slice(name);
    if let Some(span) = batch.spans.last_mut() {
        span.header = start..batch.data.len();
    }
}

/// Leaves only letters in each sequence, so that pieces overlap by as many bases as bytes.
fn remove_spaces(batch: &mut Batch) {
    for span in &mut batch.spans {
        let sequence = &batch.data[span.sequence.clone()];
        if sequence.iter().any(u8::is_ascii_whitespace) {
            let mut letters = sequence.to_vec();
            letters.retain(|byte| !byte.is_ascii_whitespace());
            span.sequence = batch.data.len()..batch.data.len() + letters.len();
            batch.data.extend(letters);
        }
    }
}
