//! Takes FASTA or FASTQ text apart into pages, without losing a byte.
//!
//! Counting has read the text before and refused what is malformed, so nothing is an error here.

use std::io::{self, Read};
use std::ops::Range;

use crate::format::records::layout::Kind;
use crate::format::records::page::{Draft, Lead, MOST_RECORDS};
use crate::seqio::fastx::{is_comment, skip_blank};

/// A line is taken this many bytes at a time, unless it is a header.
const FRAGMENT: usize = 1 << 16;
/// Past the reader's limit for a header, and so never met in a file that it took.
const LONGEST_HEADER: usize = 17 << 20;
/// A page ends with the record that brings it this many scores. To fetch one read is to
/// decompress them all.
const ENOUGH_SCORES: usize = 12_000;
/// But long reads are not left a few to a page, each page with its overhead.
const ENOUGH_RECORDS: usize = 32;
/// A page ends before a record once it has this much text, and within one at twice that.
const ENOUGH_TEXT: usize = 1 << 17;

/// What the next bytes are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Between,
    /// The rest of a line between records, such as a comment.
    Remark,
    Sequence,
    /// The rest of a comment within a FASTA record.
    Comment,
    /// The rest of a FASTQ record's `+` line.
    Plus,
    Quality,
}

pub(crate) struct Scanner<R> {
    lines: Lines<R>,
    keeps_qualities: bool,
    /// Whether the text ends at each record, until [`Self::resume`].
    is_per_record: bool,
    has_record: bool,
    is_fastq: bool,
    state: State,
    is_line_start: bool,
    lead: Lead,
    /// How much longer the record's sequence lines are than its quality lines so far.
    missing_scores: i64,
    /// Blanks that end a fragment, and that count towards a line's length only if more follows.
    pending_blanks: usize,
}

impl<R: Read> Scanner<R> {
    pub(crate) fn new(text: R, is_fastq: bool, keeps_qualities: bool, is_per_record: bool) -> Self {
        Self {
            lines: Lines {
                text,
                buffer: Vec::new(),
                unread: 0..0,
                has_ended: false,
            },
            keeps_qualities,
            is_per_record,
            has_record: false,
            is_fastq,
            state: State::Between,
            is_line_start: true,
            lead: Lead::default(),
            missing_scores: 0,
            pending_blanks: 0,
        }
    }

    pub(super) fn reads_fastq(&self) -> bool {
        self.is_fastq
    }

    /// Whether the pages make FASTQ.
    pub(super) fn gives_fastq(&self) -> bool {
        self.reads_fastq() && self.keeps_qualities
    }

    /// Whether the next page starts within a record.
    pub(super) fn is_within_record(&self) -> bool {
        !matches!(self.state, State::Between | State::Remark)
    }

    /// Goes on to the next record, where each is a text of its own.
    pub(super) fn resume(&mut self) {
        self.has_record = false;
    }

    /// Makes `draft` the next page; false at the end of the text.
    pub(super) fn fill(&mut self, draft: &mut Draft) -> io::Result<bool> {
        draft.restart(std::mem::take(&mut self.lead));
        loop {
            let line = self.lines.peek(FRAGMENT)?;
            if line.is_empty() {
                self.state = State::Between;
                break;
            }
            if self.ends_fasta_record(line.clone()) {
                self.state = State::Between;
            }
            if draft.text_length() >= 2 * ENOUGH_TEXT {
                if matches!(self.state, State::Sequence | State::Comment) {
                    self.lead = draft.next_lead();
                }
                break;
            }
            if !self.is_header(line.start) {
                self.take_line(line, draft);
            } else if is_full(draft) || (self.is_per_record && self.has_record) {
                break;
            } else {
                self.take_header(line, draft)?;
            }
        }
        draft.close();
        Ok(draft.text_length() > 0)
    }

    #[inline]
    fn ends_fasta_record(&self, line: Range<usize>) -> bool {
        let line = &self.lines.buffer[line];
        !self.is_fastq
            && self.state == State::Sequence
            && self.is_line_start
            && line.get(skip_blank(line, 0)) == Some(&b'>')
    }

    #[inline]
    fn is_header(&self, at: usize) -> bool {
        let mark = if self.is_fastq { b'@' } else { b'>' };
        self.state == State::Between && self.lines.buffer[at] == mark
    }

    fn take_header(&mut self, mut line: Range<usize>, draft: &mut Draft) -> io::Result<()> {
        if line.len() == FRAGMENT {
            line = self.lines.peek(LONGEST_HEADER)?;
        }
        self.lines.unread.start = line.end;
        let line = &self.lines.buffer[line];
        let (header, line_end) = split_at_trailing_blanks(line);
        if self.drops_qualities() {
            draft.begin_record(b'>', &header[1..]);
            draft.push(Kind::Text, b"\n");
        } else {
            draft.begin_record(header[0], &header[1..]);
            draft.push(Kind::Text, line_end);
        }
        self.has_record = true;
        self.state = State::Sequence;
        self.is_line_start = true;
        self.missing_scores = 0;
        self.pending_blanks = 0;
        Ok(())
    }

    /// Whether the records are FASTQ that becomes plain FASTA.
    #[inline]
    fn drops_qualities(&self) -> bool {
        self.reads_fastq() && !self.keeps_qualities
    }

    /// Takes a line that is no header, or as much of it as is of one kind.
    #[inline]
    fn take_line(&mut self, range: Range<usize>, draft: &mut Draft) {
        let is_kept = !self.drops_qualities();
        let is_fastq = self.reads_fastq();
        let mut line = &self.lines.buffer[range.clone()];
        match self.state {
            State::Between => match skip_blank(line, 0) {
                0 => self.state = State::Remark,
                blanks => line = &line[..blanks],
            },
            State::Sequence if !self.is_line_start => {}
            State::Sequence if is_fastq && line[0] == b'+' => self.state = State::Plus,
            State::Sequence if !is_fastq && is_comment(line) => self.state = State::Comment,
            _ => {}
        }

        let (content, blanks) = split_at_trailing_blanks(line);
        let ends_line = line.ends_with(b"\n");
        let length = match content.len() {
            0 => 0,
            length => (std::mem::take(&mut self.pending_blanks) + length) as i64,
        };
        self.pending_blanks = if ends_line {
            0
        } else {
            self.pending_blanks + blanks.len()
        };
        match self.state {
            State::Sequence => {
                self.missing_scores += length;
                push_letters(content, is_kept, draft);
                if is_kept {
                    draft.push(Kind::Text, blanks);
                }
            }
            // An empty read's empty line of qualities may be left out.
            State::Quality if self.is_line_start && self.missing_scores == 0 && length > 0 => {
                self.state = State::Between;
                return;
            }
            State::Quality => {
                self.missing_scores -= length;
                if is_kept {
                    draft.push(Kind::Scores, content);
                    draft.push(Kind::Text, blanks);
                }
            }
            State::Plus if !is_kept && self.is_line_start => draft.push(Kind::Text, b"\n"),
            _ if !is_kept => {}
            State::Plus if content.len() > 1 && draft.last_name() == Some(&content[1..]) => {
                draft.push(Kind::Text, &content[..1]);
                draft.push(Kind::Name, &content[1..]);
                draft.push(Kind::Text, blanks);
            }
            State::Plus | State::Comment => draft.push(Kind::Text, line),
            State::Between | State::Remark => draft.push(Kind::Gap, line),
        }

        self.lines.unread.start += line.len();
        self.is_line_start = ends_line;
        self.state = match self.state {
            state if !ends_line => state,
            State::Remark => State::Between,
            State::Comment => State::Sequence,
            State::Plus => State::Quality,
            State::Quality if self.missing_scores <= 0 => State::Between,
            state => state,
        };
    }
}

/// Whether `draft` should take no other record.
#[inline]
fn is_full(draft: &Draft) -> bool {
    draft.record_count() == MOST_RECORDS
        || draft.text_length() >= ENOUGH_TEXT
        || (draft.score_count() >= ENOUGH_SCORES && draft.record_count() >= ENOUGH_RECORDS)
}

#[inline]
fn split_at_trailing_blanks(line: &[u8]) -> (&[u8], &[u8]) {
    line.split_at(line.trim_ascii_end().len())
}

/// Adds a line of a sequence. Blanks within it are no letters.
#[inline]
fn push_letters(line: &[u8], keeps_blanks: bool, draft: &mut Draft) {
    // No early exit, so that the test vectorises.
    if line.iter().fold(u8::MAX, |least, &byte| least.min(byte)) > b' ' {
        return draft.push(Kind::Letters, line);
    }
    for run in line.chunk_by(|a, b| a.is_ascii_whitespace() == b.is_ascii_whitespace()) {
        if !run[0].is_ascii_whitespace() {
            draft.push(Kind::Letters, run);
        } else if keeps_blanks {
            draft.push(Kind::Text, run);
        }
    }
}

struct Lines<R> {
    text: R,
    buffer: Vec<u8>,
    unread: Range<usize>,
    has_ended: bool,
}

impl<R: Read> Lines<R> {
    /// Where in the buffer the next line lies, with its end, or its first `most` bytes.
    #[inline]
    fn peek(&mut self, most: usize) -> io::Result<Range<usize>> {
        loop {
            let Range { start, end } = self.unread;
            let end = end.min(start + most);
            if let Some(length) = memchr::memchr(b'\n', &self.buffer[start..end]) {
                return Ok(start..start + length + 1);
            } else if self.has_ended || end - start == most {
                return Ok(start..end);
            }
            self.read_more()?;
        }
    }

    #[cold]
    fn read_more(&mut self) -> io::Result<()> {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        let wanted = self.unread.end + self.unread.end.max(2 * FRAGMENT);
        self.buffer.resize(wanted.max(self.buffer.len()), 0);
        while self.unread.end < wanted && !self.has_ended {
            match self.text.read(&mut self.buffer[self.unread.end..wanted]) {
                Ok(0) => self.has_ended = true,
                Ok(read) => self.unread.end += read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
