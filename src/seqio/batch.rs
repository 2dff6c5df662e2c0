//! A batch of records as they were read, and their sequences as one text.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use super::bam;
use super::claim::Claim;
use super::letters::{are_qualities, count_bytes, forbidden_in_fastq, is_fastq_base};
use super::origin::{Format, Origin};
use super::span::Span;
use crate::error::{Error, Result, excerpt};
use crate::runtime::simd::vectorized;

/// How a batch that holds one piece of a long record joins its neighbours.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Piece {
    /// The first record began in the batch before.
    pub(crate) is_continued: bool,
    /// The last record goes on in the next batch.
    pub(crate) continues: bool,
    /// The leading bases that repeat the end of the piece before.
    pub(crate) overlap: usize,
}

impl Piece {
    /// Whether the batch holds part of a record, and not whole ones.
    pub(crate) fn is_part(self) -> bool {
        self.is_continued || self.continues
    }
}

/// What is left for [`Batch::fetch`] to do.
#[derive(Debug)]
pub(crate) enum Pending {
    Claim(Claim),
    /// The data from here on is lines of letters, which have no spans yet.
    Lines(usize),
}

#[derive(Debug, Default)]
pub(crate) struct Batch {
    pub(crate) origin: Arc<Origin>,
    pub(crate) data: Vec<u8>,
    pub(crate) spans: Vec<Span>,
    pub(crate) piece: Piece,
    /// The lines and records of the input before this batch.
    pub(crate) lines_before: u64,
    pub(super) records_before: u64,
    /// How many of the first records are FASTQ of four lines, with sound bases and qualities.
    pub(super) plain: usize,
    pub(crate) pending: Option<Pending>,
}

impl Batch {
    pub(crate) fn restart(&mut self, origin: &Arc<Origin>, lines_before: u64, records_before: u64) {
        self.origin = Arc::clone(origin);
        self.data.clear();
        self.spans.clear();
        self.piece = Piece::default();
        self.lines_before = lines_before;
        self.records_before = records_before;
        self.plain = 0;
        self.pending = None;
    }

    /// Makes it stand for `claim`. The old bytes stay to be overwritten, which spares zeroing them.
    pub(super) fn restart_as(&mut self, origin: &Arc<Origin>, claim: Claim) {
        let data = std::mem::take(&mut self.data);
        self.restart(origin, 0, 0);
        self.data = data;
        self.pending = Some(Pending::Claim(claim));
    }

    pub(crate) fn len(&self) -> usize {
        self.spans.len()
    }

    pub(crate) fn piece(&self) -> Piece {
        self.piece
    }

    #[inline]
    pub(crate) fn record(&self, index: usize) -> Record<'_> {
        Record {
            batch: self,
            span: &self.spans[index],
            index,
        }
    }

    pub(crate) fn records(&self) -> impl Iterator<Item = Record<'_>> + Clone {
        (0..self.len()).map(|index| self.record(index))
    }

    /// An error about the byte at `at`, which lies in the batch's `record`.
    pub(super) fn error(&self, at: usize, record: usize, cause: impl Display) -> Error {
        match self.origin.format {
            _ if self.origin.name.is_empty() => Error::data(cause),
            Format::Bam => Error::data(format_args!(
                "{}: record {}: {cause}",
                self.origin.name,
                self.records_before + record as u64 + 1
            )),
            _ => Error::at_line(
                &self.origin.name,
                self.lines_before + count_lines(&self.data[..at]) + 1,
                cause,
            ),
        }
    }
}

pub(crate) fn count_lines(data: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', data).count() as u64
}

/// A header's first word.
#[inline]
pub(crate) fn id_of(header: &[u8]) -> &[u8] {
    let header = header.trim_ascii_start();
    &header[..memchr::memchr2(b' ', b'\t', header).unwrap_or(header.len())]
}

#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    batch: &'a Batch,
    span: &'a Span,
    index: usize,
}

impl<'a> Record<'a> {
    #[inline]
    fn part(&self, range: &Range<usize>) -> &'a [u8] {
        &self.batch.data[range.clone()]
    }

    pub(crate) fn format(&self) -> Format {
        self.batch.origin.format
    }

    pub(crate) fn origin(&self) -> &'a Origin {
        &self.batch.origin
    }

    /// All its bytes, as they were read.
    #[inline]
    pub(super) fn whole(&self) -> &'a [u8] {
        self.part(&self.span.whole)
    }

    /// An alignment's bytes up to its tags, and from there.
    #[inline]
    pub(super) fn split_at_tags(&self) -> (&'a [u8], &'a [u8]) {
        self.whole()
            .split_at(self.span.quality.end - self.span.whole.start)
    }

    /// As stored: with any line ends, or in BAM as numbers.
    pub(super) fn quality(&self) -> &'a [u8] {
        self.part(&self.span.quality)
    }

    pub(super) fn flags(&self) -> u16 {
        self.span.flags
    }

    /// The header line without its mark, or an alignment's name.
    #[inline]
    pub(crate) fn header(&self) -> &'a [u8] {
        self.part(&self.span.header)
    }

    /// The header's first word.
    #[inline]
    pub(crate) fn id(&self) -> &'a [u8] {
        id_of(self.header())
    }

    /// False for a secondary or supplementary alignment, which repeats a read.
    #[inline]
    pub(crate) fn is_primary(&self) -> bool {
        self.span.flags & 0x900 == 0
    }

    pub(crate) fn error(&self, cause: impl Display) -> Error {
        self.batch.error(self.span.whole.start, self.index, cause)
    }

    /// Refuses a base or a quality that FASTQ does not allow, at its line.
    fn check_fastq_letters(&self) -> Result<()> {
        if self.format() != Format::Fastq {
            return Ok(());
        }
        self.check_part("base", &self.span.sequence, is_fastq_base)?;
        self.check_part("quality", &self.span.quality, |score| {
            score.is_ascii_graphic()
        })
    }

    fn check_part(
        &self,
        name: &str,
        part: &Range<usize>,
        is_allowed: fn(u8) -> bool,
    ) -> Result<()> {
        let mut start = part.start;
        for line in self.part(part).split_inclusive(|&byte| byte == b'\n') {
            if let Some(&odd) = line
                .trim_ascii_end()
                .iter()
                .find(|&&byte| !is_allowed(byte))
            {
                return Err(self
                    .batch
                    .error(start, self.index, forbidden_in_fastq(name, odd)));
            }
            start += line.len();
        }
        Ok(())
    }

    /// Appends the sequence's letters; in rare cases also spaces, which [`Sequences`] removes.
    #[inline]
    pub(super) fn append_sequence(&self, text: &mut Vec<u8>) {
        let sequence = self.part(&self.span.sequence);
        if self.format() == Format::Bam {
            bam::unpack_bases(sequence, self.span.quality.len(), text);
        } else if self.span.is_wrapped {
            super::fastx::unwrap_lines(sequence, text);
        } else {
            text.extend_from_slice(sequence);
        }
    }
}

/// The sequences of a batch in one text, each followed by a line end. Vector code runs over the
/// whole of it, which short reads could not give it one at a time.
#[derive(Debug, Default)]
pub(crate) struct Sequences {
    text: Vec<u8>,
    /// Where each sequence's line end is.
    ends: Vec<usize>,
}

impl Sequences {
    /// One sequence.
    pub(crate) fn of(sequence: &[u8]) -> Self {
        Self {
            text: [sequence, b"\n"].concat(),
            ends: vec![sequence.len()],
        }
    }

    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
    }

    pub(crate) fn push(&mut self, sequence: &[u8]) {
        self.text.extend_from_slice(sequence);
        self.ends.push(self.text.len());
        self.text.push(b'\n');
    }

    /// Takes each read once: a secondary or supplementary alignment is left empty.
    pub(crate) fn load_reads(&mut self, batch: &Batch) -> Result<()> {
        self.load(batch.records(), |record| record.is_primary())
    }

    /// Takes the sequences of `records`; one that is not wanted is left empty.
    pub(crate) fn load<'a>(
        &mut self,
        records: impl Iterator<Item = Record<'a>> + Clone,
        is_wanted: impl Fn(&Record) -> bool,
    ) -> Result<()> {
        self.clear();
        let mut are_plain = true;
        for record in records.clone() {
            are_plain &= record.index < record.batch.plain;
            if is_wanted(&record) {
                record.append_sequence(&mut self.text);
            }
            self.ends.push(self.text.len());
            self.text.push(b'\n');
        }
        if are_plain {
            return Ok(());
        }
        // Two quick passes over the whole batch spare nearly all records a closer look.
        let has_odd_bases =
            count_bytes(&self.text, |byte| !byte.is_ascii_alphabetic()) > self.ends.len();
        let fastq = records
            .clone()
            .filter(|record| record.format() == Format::Fastq);
        let qualities = fastq.clone().map(|record| record.quality());
        if has_odd_bases || !are_qualities(qualities) {
            fastq
                .clone()
                .try_for_each(|record| record.check_fastq_letters())?;
        }
        if has_odd_bases && count_bytes(&self.text, |byte| byte <= b' ') > self.ends.len() {
            self.remove_spaces(records)?;
        }
        Ok(())
    }

    /// Refuses a record that is too short to hold a k-mer.
    pub(crate) fn check_lengths(&self, batch: &Batch, k: usize) -> Result<()> {
        let is_cut = batch.piece.is_part();
        let is_short = |&index: &usize| {
            !is_cut && self.range(index).len() < k && batch.record(index).is_primary()
        };
        let Some(index) = (0..self.len()).find(is_short) else {
            return Ok(());
        };
        let record = batch.record(index);
        let length = self.range(index).len();
        Err(record.error(format_args!(
            "the query '{}' has {length} bases, but k is {k}",
            excerpt(record.id())
        )))
    }

    #[cold]
    fn remove_spaces<'a>(&mut self, records: impl Iterator<Item = Record<'a>>) -> Result<()> {
        let mut clean = Self::default();
        for (index, record) in records.enumerate() {
            let letters = self
                .get(index)
                .iter()
                .filter(|byte| !byte.is_ascii_whitespace());
            if let Some(&byte) = letters.clone().find(|&&byte| byte < b' ') {
                return Err(record.error(binary_data(byte)));
            }
            clean.text.extend(letters);
            clean.ends.push(clean.text.len());
            clean.text.push(b'\n');
        }
        *self = clean;
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn text(&self) -> &[u8] {
        &self.text
    }

    pub(crate) fn make_uppercase(&mut self) {
        vectorized(
            #[inline(always)]
            || self.text.make_ascii_uppercase(),
        );
    }

    pub(crate) fn bases(&self) -> usize {
        self.text.len() - self.ends.len()
    }

    /// Where a sequence ends in the text.
    #[inline(always)]
    pub(crate) fn end(&self, index: usize) -> usize {
        self.ends[index]
    }

    /// Where a sequence lies in the text.
    #[inline]
    pub(crate) fn range(&self, index: usize) -> Range<usize> {
        index
            .checked_sub(1)
            .map_or(0, |before| self.ends[before] + 1)..self.ends[index]
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        &self.text[self.range(index)]
    }
}

pub(super) fn binary_data(byte: u8) -> String {
    format!("the sequence holds binary data (byte {byte:#04x}); the file is corrupt")
}
