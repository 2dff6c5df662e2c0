//! Finds the records of a batch: of one that a reader is filling, or of one that is a claim.

use std::os::unix::fs::FileExt;

use super::batch::{Batch, Pending, Piece, count_lines};
use super::claim::{Claim, Place, Tally};
use super::cuts::CutKind;
use super::letters::count_bytes;
use super::origin::Format;
use super::span::{Fault, Parsed, Span};
use super::{bam, fastx, sam};

impl Batch {
    /// Finds the leading FASTQ records of four plain lines, up to `most`, and gives where they end.
    pub(super) fn parse_plain(&mut self, most: usize) -> usize {
        if self.origin.format != Format::Fastq {
            return 0;
        }
        let end = fastx::plain_fastq(&self.data, most, &mut self.spans);
        self.plain = self.len();
        end
    }

    /// Finds whole records from `at` until there are `most`, and gives where they end.
    pub(super) fn parse(&mut self, at: usize, most: usize, ended: bool) -> Result<usize, Fault> {
        match self.origin.format {
            Format::Fastq => self.each(at, most, true, |data, at| fastx::fastq(data, at, ended)),
            Format::Sam => self.each(at, most, true, |data, at| sam::record(data, at, ended)),
            Format::Bam => self.each(at, most, false, |data, at| bam::record(data, at, ended)),
            Format::Fasta | Format::Text => {
                self.each(at, most, true, |data, at| fastx::fasta(data, at, ended))
            }
        }
    }

    #[inline(always)]
    fn each(
        &mut self,
        mut at: usize,
        most: usize,
        is_text: bool,
        record: impl Fn(&[u8], usize) -> Parsed,
    ) -> Result<usize, Fault> {
        while self.len() < most {
            if is_text {
                at = fastx::skip_blank(&self.data, at);
            }
            if at == self.data.len() {
                break;
            }
            let Some(span) = record(&self.data, at)? else {
                break;
            };
            at = span.whole.end;
            self.spans.push(span);
        }
        Ok(at)
    }

    /// Does what a reader that is sharing has left to the thread that takes this batch, which may
    /// then be empty. Later batches wait for this, so it comes before any other work.
    pub(crate) fn fetch(&mut self) {
        match self.pending.take() {
            Some(Pending::Claim(mut claim)) => {
                let tally = self.read_claim(&claim);
                claim.ticket.enter(tally);
                self.follow(claim.ticket.verdict());
            }
            Some(Pending::Lines(start)) => self.parse_lines(start),
            None => {}
        }
    }

    /// Likewise for two batches of mates, which count only together.
    pub(super) fn fetch_with(&mut self, mates: &mut Self) {
        let (Some(Pending::Claim(mut first)), Some(Pending::Claim(mut second))) =
            (self.pending.take(), mates.pending.take())
        else {
            return;
        };
        let tallies = self.read_claim(&first).zip(mates.read_claim(&second));
        let tallies = tallies.filter(|_| self.len() == mates.len()).unzip();
        first.ticket.enter(tallies.0);
        second.ticket.enter(tallies.1);
        self.follow(first.ticket.verdict());
        mates.follow(second.ticket.verdict());
    }

    fn follow(&mut self, start: Option<Place>) {
        match start {
            Some(start) => (self.lines_before, self.records_before) = (start.lines, start.records),
            None => self.restart(&self.origin.clone(), 0, 0),
        }
    }

    /// `None` if anything is amiss.
    fn read_claim(&mut self, claim: &Claim) -> Option<Tally> {
        let repeated = claim.start.repeated().unwrap_or_default();
        let length = (claim.end.offset - claim.start.offset) as usize;
        self.data.resize(repeated.len() + length, 0);
        let (head, bytes) = self.data.split_at_mut(repeated.len());
        head.copy_from_slice(repeated);
        claim.file.read_exact_at(bytes, claim.start.offset).ok()?;
        let mut checksum = crc32fast::Hasher::new();
        if let Some(covered) = claim.checksummed {
            checksum.update(&bytes[covered..]);
        }
        self.piece = Piece {
            is_continued: claim.start.repeated().is_some(),
            continues: claim.end.repeated().is_some(),
            overlap: repeated.len(),
        };
        let plain_end = self.parse_plain(usize::MAX);
        let mut at = plain_end;
        if self.piece.is_continued {
            let rest = fastx::fasta_sequence(&self.data, 0, 0..0, 0, true).ok()??;
            at = rest.whole.end;
            self.spans.push(rest);
        }
        self.parse(at, usize::MAX, true).ok()?;
        self.is_cut_well(&claim.end.kind).then(|| Tally {
            place: Place {
                lines: 4 * self.plain as u64 + count_lines(&self.data[plain_end..]),
                records: (self.len() as u64).saturating_sub(self.piece.continues.into()),
            },
            checksum,
            end: Some(claim.end.clone()),
        })
    }

    fn is_cut_well(&self, end: &CutKind) -> bool {
        // A piece has no line of its own by which to report these.
        let is_binary =
            |byte: u8| (byte < b' ') & (byte != b'\n') & (byte != b'\r') & (byte != b'\t');
        if self.piece.is_part() && count_bytes(&self.data, is_binary) > 0 {
            return false;
        }
        let CutKind::Sequence { bytes, .. } = end else {
            return self.data.ends_with(b"\n");
        };
        // The repeated bases may have been the end of a long header or comment.
        let before = &self.data[..self.data.len().saturating_sub(*bytes)];
        let line = memchr::memrchr(b'\n', before).map_or(0, |end| end + 1);
        self.data.get(line).is_some_and(u8::is_ascii_alphabetic)
    }

    /// Makes each line from `start` a record that is its own name.
    fn parse_lines(&mut self, mut start: usize) {
        let first = start;
        for end in memchr::memchr_iter(b'\n', &self.data[first..]) {
            self.spans.push(Span::of_line(start..first + end));
            start = first + end + 1;
        }
    }
}
