//! Sequences to ask about, from the command line and from a file of any kind, as batches.

use std::path::Path;
use std::sync::Arc;

use super::column::{Alphabet, SequenceTable};
use super::text::{Line, Lines};
use crate::error::Result;
use crate::files::Input;
use crate::runtime::Runtime;
use crate::seqio::batch::{Batch, Piece, count_lines};
use crate::seqio::is_sequence_file;
use crate::seqio::origin::{Format, Origin};
use crate::seqio::reader::{BATCH_BYTES, Reader};
use crate::seqio::span::Span;

enum File {
    Sequences(Reader),
    Table {
        table: SequenceTable,
        origin: Arc<Origin>,
        row: Line,
        lines: u64,
    },
}

pub(crate) struct QueryReader {
    typed: std::vec::IntoIter<Vec<u8>>,
    file: Option<File>,
    batch_bytes: usize,
    overlap: Option<usize>,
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
        Self::new(
            typed,
            file.map(|path| Input::open(path, runtime)).transpose()?,
            alphabet,
            runtime,
        )
    }

    pub(crate) fn new(
        typed: &[impl AsRef<[u8]>],
        file: Option<Input>,
        alphabet: Alphabet,
        runtime: &Runtime,
    ) -> Result<Self> {
        let open = |mut input: Input| {
            if is_sequence_file(&mut input)? {
                return Reader::new(input, runtime).map(File::Sequences);
            }
            let table = SequenceTable::new(Lines::of(input), alphabet)?;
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
        let typed: Vec<Vec<u8>> = typed
            .iter()
            .map(|sequence| sequence.as_ref().trim_ascii().to_vec())
            .collect();
        Ok(Self {
            typed: typed.into_iter(),
            file: file.map(open).transpose()?,
            batch_bytes: BATCH_BYTES,
            overlap: None,
            long: None,
        })
    }

    /// Cuts long records as [`Reader::cutting`] does, in batches of about `batch_bytes`.
    #[must_use]
    pub(crate) fn cutting(self, overlap: usize, batch_bytes: usize) -> Self {
        let file = self.file.map(|file| match file {
            File::Sequences(reader) => {
                File::Sequences(reader.cutting(overlap).with_batch_bytes(batch_bytes))
            }
            table => table,
        });
        Self {
            file,
            batch_bytes: batch_bytes.clamp(64, BATCH_BYTES),
            overlap: Some(overlap),
            ..self
        }
    }

    /// Refills `batch`; false at the end. Typed sequences come in a batch without a name.
    pub(crate) fn read(&mut self, batch: &mut Batch) -> Result<bool> {
        if self.long.is_none() {
            let has_more = self.read_whole(batch)?;
            let is_long = |span: &Span| span.sequence.len() > 2 * self.batch_bytes;
            if !(has_more
                && self.overlap.is_some()
                && batch.origin.format == Format::Text
                && batch.spans.iter().any(is_long))
            {
                return Ok(has_more);
            }
            self.long = Some((std::mem::take(batch), 0, 0));
        }
        self.read_piece(batch);
        Ok(true)
    }

    /// Gives the next piece of the long batch. Only a record's last piece has its name, which is
    /// as long as the record.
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
        if !batch.piece.continues {
            batch.spans[0].header = batch.data.len()..batch.data.len() + sequence.len();
            batch.data.extend_from_slice(sequence);
        }
        let next = if batch.piece.continues {
            (record, end)
        } else {
            (record + 1, 0)
        };
        self.long = (next.0 < long.len()).then_some((long, next.0, next.1));
    }

    fn read_whole(&mut self, batch: &mut Batch) -> Result<bool> {
        if self.typed.len() > 0 {
            batch.restart(
                &Arc::new(Origin {
                    format: Format::Text,
                    ..Origin::default()
                }),
                0,
                0,
            );
            for sequence in self.typed.by_ref() {
                let start = batch.data.len();
                batch.data.extend(sequence);
                end_line(batch, start);
            }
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
    batch.spans.push(Span {
        whole: start..batch.data.len(),
        header: text.clone(),
        sequence: text,
        ..Span::default()
    });
}
