//! Streams a FASTA or FASTQ record that is larger than a batch, as overlapping pieces.

use super::batch::{Batch, Piece, binary_data};
use super::fastx::{self, CUT_SHORT, FASTQ_IN_FASTA, MISSING_PLUS, STRAY_MARK};
use super::letters::{are_qualities, forbidden_in_fastq, is_fastq_base};
use super::origin::Format;
use super::span::{Fault, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Sequence,
    /// A FASTA comment, which is passed over.
    Comment,
    /// A FASTQ's `+` line, likewise.
    Plus,
    Quality,
    Ended,
}

pub(super) struct LongRecord {
    format: Format,
    header: Vec<u8>,
    /// The end of the last piece.
    tail: Vec<u8>,
    has_begun: bool,
    part: Part,
    at_line_start: bool,
    bases: u64,
    scores: u64,
}

impl LongRecord {
    pub(super) fn new(format: Format, header: &[u8]) -> Self {
        Self {
            format,
            header: header.to_vec(),
            tail: Vec::new(),
            has_begun: false,
            part: Part::Sequence,
            at_line_start: true,
            bases: 0,
            scores: 0,
        }
    }

    /// The rest of a FASTA record, from within a line, after these `bases`.
    pub(super) fn resumed(bases: &[u8]) -> Self {
        Self {
            tail: bases.to_vec(),
            has_begun: true,
            at_line_start: false,
            ..Self::new(Format::Fasta, &[])
        }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.part == Part::Ended
    }

    /// Makes `batch` the next piece from `input`, and gives how much of that it used.
    pub(super) fn piece(
        &mut self,
        input: &[u8],
        ended: bool,
        overlap: usize,
        batch: &mut Batch,
    ) -> Result<usize, Fault> {
        let data = &mut batch.data;
        data.extend_from_slice(&self.header);
        data.extend_from_slice(&self.tail);
        let mut at = 0;
        // A few bytes are left for the next round, so that a line's start is always seen whole.
        while !self.has_ended()
            && input.len() - at
                > if ended {
                    0
                } else {
                    crate::files::BYTE_ORDER_MARK.len()
                }
        {
            at += self
                .take_line(&input[at..], data)
                .map_err(|cause| Fault::new(at, cause))?;
        }
        if ended && !self.has_ended() {
            let lacks_scores = self.part == Part::Sequence || self.scores < self.bases;
            if self.format == Format::Fastq && lacks_scores {
                return Err(Fault::new(at, CUT_SHORT));
            }
            self.part = Part::Ended;
        }
        let sequence = self.header.len()..data.len();
        batch.piece = Piece {
            is_continued: self.has_begun,
            continues: !self.has_ended(),
            overlap: self.tail.len(),
        };
        self.has_begun = true;
        self.tail = data[sequence.start.max(sequence.end.saturating_sub(overlap))..].to_vec();
        batch.spans.push(Span {
            header: 0..sequence.start,
            sequence,
            ..Span::default()
        });
        Ok(at)
    }

    /// Takes a line, or as much of one as there is, and gives its length.
    fn take_line(&mut self, input: &[u8], sequence: &mut Vec<u8>) -> Result<usize, String> {
        let line = &input[..memchr::memchr(b'\n', input).map_or(input.len(), |end| end + 1)];
        if self.at_line_start && self.part == Part::Sequence {
            match (self.format, line.get(fastx::skip_blank(line, 0))) {
                (Format::Fasta, Some(b'>')) => {
                    self.part = Part::Ended;
                    return Ok(0);
                }
                (Format::Fasta, _) if fastx::is_comment(line) => self.part = Part::Comment,
                (Format::Fastq, Some(b'+')) => self.part = Part::Plus,
                (Format::Fastq, Some(b'@')) => return Err(MISSING_PLUS.into()),
                _ => {}
            }
        }
        // An empty read's empty line of qualities may be left out.
        let is_complete = self.part == Part::Quality && self.bases == 0;
        if is_complete && !line.trim_ascii_end().is_empty() {
            self.part = Part::Ended;
            return Ok(0);
        }
        self.at_line_start = line.ends_with(b"\n");
        match self.part {
            Part::Sequence => self.take_bases(line.trim_ascii_end(), sequence)?,
            Part::Comment if self.at_line_start => self.part = Part::Sequence,
            Part::Plus if self.at_line_start => self.part = Part::Quality,
            Part::Quality => {
                let scores = line.trim_ascii_end();
                if !are_qualities([scores].into_iter()) {
                    let odd = scores.iter().find(|score| !score.is_ascii_graphic());
                    return Err(forbidden_in_fastq("quality", odd.copied().unwrap_or(0)));
                }
                self.scores += scores.len() as u64;
                if self.scores > self.bases {
                    return Err(fastx::unequal_lengths(self.bases));
                } else if self.scores == self.bases && self.at_line_start {
                    self.part = Part::Ended;
                }
            }
            _ => {}
        }
        Ok(line.len())
    }

    fn take_bases(&mut self, letters: &[u8], sequence: &mut Vec<u8>) -> Result<(), String> {
        let start = sequence.len();
        // No early exit, so that the test vectorises.
        let are_letters = letters
            .iter()
            .fold(true, |all, byte| all & byte.is_ascii_alphabetic());
        if are_letters {
            sequence.extend_from_slice(letters);
        } else if self.format == Format::Fastq
            && let Some(&odd) = letters.iter().find(|&&byte| !is_fastq_base(byte))
        {
            return Err(forbidden_in_fastq("base", odd));
        } else if letters.contains(&b'@') {
            return Err(FASTQ_IN_FASTA.into());
        } else if letters.contains(&b'>') {
            return Err(STRAY_MARK.into());
        } else {
            sequence.extend(letters.iter().filter(|byte| !byte.is_ascii_whitespace()));
            if let Some(&byte) = sequence[start..].iter().find(|&&byte| byte < b' ') {
                return Err(binary_data(byte));
            }
        }
        self.bases += (sequence.len() - start) as u64;
        Ok(())
    }
}
