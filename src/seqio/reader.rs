//! Reads any sequence file in batches of bounded size.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::batch::{Batch, count_lines};
use super::claim::Place;
use super::cuts::{Cut, Cutter};
use super::dealer::{Cuts, Round};
use super::long::LongRecord;
use super::origin::{Format, Origin};
use super::span::{LARGEST_RECORD, TOO_LARGE};
use super::{bam, cram, fastx, sam, sniff};
use crate::error::{Error, Result};
use crate::files::Input;
use crate::files::stream::{Stream, explain, invalid};
use crate::runtime::Runtime;

/// A batch and what is made of it fit a core's second-level cache.
pub(crate) const BATCH_BYTES: usize = 1 << 18;

pub(crate) struct Reader {
    input: Input,
    origin: Arc<Origin>,
    /// Bytes read but not yet part of a batch.
    carry: Vec<u8>,
    ended: bool,
    lines: u64,
    records: u64,
    batch_bytes: usize,
    overlap: Option<usize>,
    long: Option<LongRecord>,
    /// Of FASTA and FASTQ: set at the end of BGZF data that has no end marker.
    lacks_end_marker: Option<Arc<AtomicBool>>,
    /// Whether the last bytes read ended a line.
    is_at_line_start: bool,
    /// If the file is being shared, and the claims that are out.
    cutter: Option<Cutter>,
    round: Option<Round>,
    runtime: Runtime,
}

impl Reader {
    pub(crate) fn open(path: &Path, runtime: &Runtime) -> Result<Self> {
        Self::new(Input::open(path, runtime)?, runtime)
    }

    /// Reads text that is not compressed.
    pub(crate) fn of_stream(
        name: String,
        stream: impl io::Read + Send + 'static,
        runtime: &Runtime,
    ) -> Result<Self> {
        Self::new(Input::new(name, Box::new(stream)), runtime)
    }

    pub(crate) fn new(mut input: Input, runtime: &Runtime) -> Result<Self> {
        if cram::is_cram(input.peek(8)?) {
            let name = input.name().to_owned();
            input = input.wrapped(|stream| cram::as_bam(stream, &name, open_reference, runtime))?;
        }
        let (format, skipped_lines) = sniff::skip_to_records(&mut input)?;
        // Many programs write reads in BGZF without the marker; none writes alignments so.
        let lacks_end_marker = match format {
            Format::Fasta | Format::Fastq => input.take_end_marker(),
            _ => None,
        };
        let mut origin = Origin {
            name: input.name().into(),
            format,
            ..Origin::default()
        };
        let carry = read_header(&mut input, &mut origin)
            .map_err(|error| Error::io(&origin.name, &error))?;
        let lines = skipped_lines + count_lines(&origin.header);
        Ok(Self {
            carry,
            lines,
            lacks_end_marker,
            ..Self::at_start(input, origin, runtime)
        })
    }

    /// Reads text that is nothing but FASTA or FASTQ records, as `format` says.
    pub(crate) fn of_records(
        name: String,
        format: Format,
        text: Stream,
        runtime: &Runtime,
    ) -> Self {
        let origin = Origin {
            name: name.clone(),
            format,
            ..Origin::default()
        };
        Self::at_start(Input::new(name, text), origin, runtime)
    }

    fn at_start(input: Input, origin: Origin, runtime: &Runtime) -> Self {
        Self {
            input,
            origin: Arc::new(origin),
            carry: Vec::new(),
            ended: false,
            lines: 0,
            records: 0,
            batch_bytes: BATCH_BYTES,
            overlap: None,
            long: None,
            lacks_end_marker: None,
            is_at_line_start: true,
            cutter: None,
            round: None,
            runtime: runtime.clone(),
        }
    }

    /// Gives a FASTA or FASTQ record that is larger than a batch in pieces, each of which
    /// repeats the last `overlap` bases of the one before.
    #[must_use]
    pub(crate) fn cutting(self, overlap: usize) -> Self {
        Self {
            overlap: Some(overlap),
            ..self
        }
    }

    #[must_use]
    pub(crate) fn with_batch_bytes(self, batch_bytes: usize) -> Self {
        Self {
            batch_bytes: batch_bytes.clamp(64, BATCH_BYTES),
            ..self
        }
    }

    /// Leaves the reading of a plain FASTA or FASTQ file to the threads that take its batches.
    /// Each must call [`Batch::fetch`] before it asks for another. It follows [`Self::cutting`].
    #[must_use]
    pub(crate) fn sharing(self, cuts: Cuts) -> Self {
        let format = self.origin.format;
        let overlap = self.overlap.filter(|_| cuts == Cuts::Anywhere);
        let file = self.input.plain_file().filter(|_| !format.is_alignment());
        Self {
            cutter: file.and_then(|file| Cutter::new(file, format, overlap)),
            ..self
        }
    }

    /// Says, before any record is read, whether other inputs go into the same output.
    #[must_use]
    pub(super) fn joined(mut self, is_joined: bool) -> Self {
        if let Some(origin) = Arc::get_mut(&mut self.origin) {
            origin.is_joined = is_joined;
        }
        self
    }

    /// Keeps a checksum of the records, to tell later whether a file has changed.
    #[must_use]
    pub(crate) fn checksummed(mut self) -> Self {
        self.input.start_checksum(&self.carry);
        self
    }

    /// It is whole once the input has ended.
    pub(crate) fn checksum(&self) -> Option<u32> {
        self.input.checksum()
    }

    pub(crate) fn origin(&self) -> &Origin {
        &self.origin
    }

    /// Refills `batch`; false at the end of the input.
    pub(crate) fn read(&mut self, batch: &mut Batch) -> Result<bool> {
        let bytes = self.batch_bytes;
        let end = self
            .open_round()
            .and_then(|(round, cutter)| round.next_end(cutter, bytes));
        match end {
            Some(end) => Ok(self.claim(end, batch)),
            None => self.read_records(batch, 1, usize::MAX),
        }
    }

    /// Makes `batches` claims on the same reads in this file and in that of their `mates`, if it can.
    pub(super) fn claim_with(&mut self, mates: &mut Self, batches: &mut [Batch; 2]) -> bool {
        let bytes = self.batch_bytes;
        let (Some((round, cutter)), Some((mate_round, mate_cutter))) =
            (self.open_round(), mates.open_round())
        else {
            return false;
        };
        let Some(end) = round.next_end(cutter, bytes) else {
            return false;
        };
        let share = round.share_until(cutter, &end);
        let Some(mate_end) = mate_round.end_of_mates(mate_cutter, (&end, share), 8 * bytes) else {
            return false;
        };
        self.claim(end, &mut batches[0]) & mates.claim(mate_end, &mut batches[1])
    }

    /// The round that the next claim would be of, if there may be one.
    fn open_round(&mut self) -> Option<(&Round, &mut Cutter)> {
        let is_free = self.long.is_none() && !self.ended;
        let cutter = self.cutter.as_mut().filter(|_| is_free)?;
        if self.round.is_none() {
            let place = Place {
                lines: self.lines,
                records: self.records,
            };
            self.round = Some(Round::new(self.input.position()?, self.carry.len(), place));
        }
        let round = self.round.as_ref().filter(|round| !round.has_failed())?;
        Some((round, cutter))
    }

    fn claim(&mut self, end: Cut, batch: &mut Batch) -> bool {
        let (Some(round), Some(cutter)) = (&mut self.round, &self.cutter) else {
            return false;
        };
        let claim = round.claim(cutter, end, self.input.checksum().is_some(), &self.runtime);
        batch.restart_as(&self.origin, claim);
        true
    }

    /// Waits for the claims that are out, and moves past those that count.
    fn close_round(&mut self) -> Result<()> {
        let Some(round) = self.round.take() else {
            return Ok(());
        };
        let total = round.close();
        if round.has_failed() {
            self.cutter = None;
        }
        let Some(end) = total.end else {
            return Ok(());
        };
        (self.lines, self.records) = (total.place.lines, total.place.records);
        self.carry.clear();
        self.long = end.repeated().map(LongRecord::resumed);
        let moved = self.input.move_to(end.offset, &total.checksum);
        moved.map_err(|error| self.io_error(0, &error))
    }

    /// Refills `batch` with `least` to `most` records; with fewer only at the end.
    pub(super) fn read_records(
        &mut self,
        batch: &mut Batch,
        least: usize,
        most: usize,
    ) -> Result<bool> {
        self.close_round()?;
        batch.restart(&self.origin, self.lines, self.records);
        if self.long.is_some() {
            return self.read_piece(batch);
        }
        batch.data.append(&mut self.carry);
        let mut at = 0;
        let mut length = self.batch_bytes;
        // The leading bytes whose lines are known without counting, and those lines.
        let mut counted = (0, 0);
        loop {
            if !self.ended {
                self.ended = self
                    .input
                    .fill(&mut batch.data, length)
                    .map_err(|error| self.io_error(batch.len(), &error))?;
                self.check_end(batch.data.last().copied())?;
            }
            if at == 0 {
                at = batch.parse_plain(most);
                counted = (at, 4 * batch.len() as u64);
            }
            at = batch
                .parse(at, most, self.ended)
                .map_err(|fault| batch.error(fault.at, batch.len(), fault.cause))?;
            if batch.len() >= least || self.ended {
                break;
            } else if batch.len() == 0 && at > 0 {
                self.lines += count_lines(batch.data.drain(..std::mem::take(&mut at)).as_slice());
                batch.lines_before = self.lines;
            } else if batch.len() == 0 && self.begin_long_record(batch)? {
                return self.read_piece(batch);
            } else if batch.data.len() - at > LARGEST_RECORD {
                return Err(batch.error(at, batch.len(), TOO_LARGE));
            } else {
                let more = (batch.data.len() - at).max(self.batch_bytes / 8);
                length = (batch.data.len() + more).min(at + LARGEST_RECORD + 1);
            }
        }
        self.carry.extend_from_slice(&batch.data[at..]);
        batch.data.truncate(at);
        self.records += batch.len() as u64;
        if self.origin.format != Format::Bam {
            self.lines += counted.1 + count_lines(&batch.data[counted.0..]);
        }
        Ok(batch.len() > 0)
    }

    /// Takes back the last record of the batch just read, so that the next starts with it.
    pub(super) fn unread_last(&mut self, batch: &mut Batch) {
        let Some(last) = batch.spans.pop() else {
            return;
        };
        let bytes = batch.data.split_off(last.whole.start);
        self.records -= 1;
        self.lines = self.lines.saturating_sub(count_lines(&bytes));
        self.carry.splice(..0, bytes);
    }

    /// A reader of the FASTQ reads that these alignments were made from.
    pub(super) fn into_fastq(self, runtime: &Runtime) -> Result<Self> {
        let name = self.origin.name.clone();
        Self::new(Input::new(name, self.into_fastq_text()), runtime)
    }

    /// The text of those reads.
    pub(crate) fn into_fastq_text(self) -> Stream {
        Box::new(AsFastq {
            reader: self,
            batch: Batch::default(),
            text: io::Cursor::default(),
        })
    }

    /// Switches to pieces, if they are wanted and the header at the batch's start is whole.
    fn begin_long_record(&mut self, batch: &mut Batch) -> Result<bool> {
        if self.overlap.is_none() || self.origin.format.is_alignment() {
            return Ok(false);
        }
        let Some((header, next)) = fastx::line(&batch.data, 0, false) else {
            return Ok(false);
        };
        self.long = Some(LongRecord::new(
            self.origin.format,
            &batch.data[1..header.end],
        ));
        self.carry.extend_from_slice(&batch.data[next..]);
        self.lines += 1;
        batch.data.clear();
        Ok(true)
    }

    fn read_piece(&mut self, batch: &mut Batch) -> Result<bool> {
        let overlap = self.overlap.unwrap_or(0);
        if !self.ended {
            let filled = self
                .input
                .fill(&mut self.carry, self.batch_bytes.max(4 * overlap));
            self.ended = filled.map_err(|error| self.io_error(0, &error))?;
            self.check_end(self.carry.last().copied())?;
        }
        let Some(long) = &mut self.long else {
            return Ok(false);
        };
        let used = long
            .piece(&self.carry, self.ended, overlap, batch)
            .map_err(|fault| {
                Error::at_line(
                    &self.origin.name,
                    self.lines + count_lines(&self.carry[..fault.at]) + 1,
                    fault.cause,
                )
            })?;
        self.lines += count_lines(self.carry.drain(..used).as_slice());
        if long.has_ended() {
            self.long = None;
            self.records += 1;
        }
        Ok(true)
    }

    /// Judges BGZF data that ends without its marker, by the last byte read.
    fn check_end(&mut self, last_byte: Option<u8>) -> Result<()> {
        if let Some(last_byte) = last_byte {
            self.is_at_line_start = last_byte == b'\n';
        }
        let is_set = |flag: &Arc<AtomicBool>| flag.load(Ordering::Relaxed);
        if !self.ended || !self.lacks_end_marker.as_ref().is_some_and(is_set) {
            return Ok(());
        }
        // The parser sees a FASTQ record that is cut, but a FASTA record may have any length.
        if self.origin.format == Format::Fasta && !self.is_at_line_start {
            let cut_short = explain(io::ErrorKind::UnexpectedEof.into(), "BGZF");
            return Err(self.io_error(0, &cut_short));
        }
        self.runtime.warn(format_args!(
            "{}: has no BGZF end marker, so it may be cut short; compare it with the original",
            self.origin.name
        ));
        Ok(())
    }

    fn io_error(&self, more_records: usize, error: &io::Error) -> Error {
        match self.records + more_records as u64 {
            0 => Error::io(&self.origin.name, error),
            records => Error::io(
                format_args!("{}: after record {records}", self.origin.name),
                error,
            ),
        }
    }
}

/// The reads of an alignment file, as FASTQ text.
struct AsFastq {
    reader: Reader,
    batch: Batch,
    text: io::Cursor<Vec<u8>>,
}

impl io::Read for AsFastq {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.text.position() == self.text.get_ref().len() as u64
            && self.reader.read(&mut self.batch).map_err(invalid)?
        {
            let mut text = Vec::new();
            self.batch
                .records()
                .try_for_each(|record| record.write(Format::Fastq, &mut text))
                .map_err(invalid)?;
            self.text = io::Cursor::new(text);
        }
        self.text.read(buffer)
    }
}

/// The genome that a CRAM was written against.
fn open_reference(path: &Path, runtime: &Runtime) -> Result<cram::ReadBatch> {
    let mut reader = Reader::open(path, runtime)?;
    Ok(Box::new(move |batch| reader.read(batch)))
}

/// Reads the header of alignments, and gives any bytes read too far.
fn read_header(input: &mut Input, origin: &mut Origin) -> io::Result<Vec<u8>> {
    let mut carry = Vec::new();
    match origin.format {
        Format::Bam => bam::read_header(input, origin).map_err(|error| explain(error, "BAM"))?,
        Format::Sam => {
            (origin.header, carry) = sam::read_header(input)?;
            origin.references = sam::references(&origin.header);
        }
        _ => {}
    }
    Ok(carry)
}
