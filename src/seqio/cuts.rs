//! Finds where a plain FASTA or FASTQ file may be cut, from a glance at a few of its bytes.
//!
//! A glance can mislead, as a quality line may look like a header. So the batch that ends at a
//! cut proves it, before the next one is used.

use std::borrow::Cow;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use memchr::memchr_iter;

use super::batch::id_of;
use super::fastx;
use super::mates::without_mate_mark;
use super::origin::Format;

/// The bytes of a first glance, which hold the start of a short read.
const GLANCE: usize = 1 << 9;
/// How far from its likely place a mate is sought, at each try.
const MATE_DISTANCES: [u64; 3] = [1 << 9, 1 << 12, 1 << 16];

/// A place in a file at which one batch ends and the next begins.
#[derive(Debug, Clone, Default)]
pub(super) struct Cut {
    pub(super) offset: u64,
    pub(super) kind: CutKind,
}

#[derive(Debug, Clone, Default)]
pub(super) enum CutKind {
    /// Where reading began, or the end of the file.
    #[default]
    Edge,
    /// Before the record with this id, less any mark of a mate.
    Record(Vec<u8>),
    /// Between two letters of a FASTA line. The next batch repeats the `bases` before it, which
    /// take `bytes` with their line ends.
    Sequence { bases: Vec<u8>, bytes: usize },
}

impl Cut {
    fn before(offset: u64, id: Cow<[u8]>) -> Self {
        Self {
            offset,
            kind: CutKind::Record(id.into()),
        }
    }

    /// The bases that the next batch repeats, if the cut is within a record.
    pub(super) fn repeated(&self) -> Option<&[u8]> {
        match &self.kind {
            CutKind::Sequence { bases, .. } => Some(bases),
            _ => None,
        }
    }
}

pub(super) struct Cutter {
    pub(super) file: Arc<File>,
    pub(super) size: u64,
    format: Format,
    /// The bases to repeat after a cut within a record, if those are allowed.
    overlap: Option<usize>,
    /// The bytes of the last glance.
    text: Vec<u8>,
}

impl Cutter {
    pub(super) fn new(file: Arc<File>, format: Format, overlap: Option<usize>) -> Option<Self> {
        Some(Self {
            size: file.metadata().ok()?.len(),
            file,
            format,
            overlap: overlap.filter(|_| format == Format::Fasta),
            text: Vec::new(),
        })
    }

    pub(super) fn end(&self) -> Cut {
        Cut {
            offset: self.size,
            kind: CutKind::Edge,
        }
    }

    /// A cut from `from` on, if there is one within about `reach` bytes.
    pub(super) fn cut_after(&mut self, from: u64, reach: usize) -> Option<Cut> {
        let mut start = from;
        let mut length = GLANCE.min(reach);
        while start < from + reach as u64 {
            if start + length as u64 >= self.size {
                return Some(self.end());
            }
            self.glance(start, length)?;
            let cut = self
                .records()
                .next()
                .map(|(at, id)| Cut::before(start + at, id));
            if let Some(cut) = cut.or_else(|| self.cut_in_sequence(start)) {
                return Some(cut);
            }
            // A header may straddle two glances.
            start += (length - length / 4) as u64;
            length *= 2;
        }
        None
    }

    /// The cut before the record of this `id`, which should lie near `likely`.
    pub(super) fn cut_at_mate(&mut self, id: &[u8], likely: u64) -> Option<Cut> {
        MATE_DISTANCES.into_iter().find_map(|distance| {
            let start = likely.saturating_sub(distance);
            let end = self.size.min(likely + distance + id.len() as u64);
            self.glance(start, end.checked_sub(start)? as usize)?;
            let (at, id) = self.records().find(|(_, own)| **own == *id)?;
            Some(Cut::before(start + at, id))
        })
    }

    /// A failure is left for the reader to meet and report.
    fn glance(&mut self, start: u64, length: usize) -> Option<()> {
        self.text.resize(length, 0);
        self.file.read_exact_at(&mut self.text, start).ok()
    }

    /// The places and ids of what seem to be records in the last glance.
    fn records(&self) -> impl Iterator<Item = (u64, Cow<'_, [u8]>)> {
        let text = &self.text[..];
        let is_fastq = self.format == Format::Fastq;
        let mark = if is_fastq { b'@' } else { b'>' };
        let marks = memchr_iter(mark, text).filter(move |&at| at > 0 && text[at - 1] == b'\n');
        marks.filter_map(move |at| {
            let (header, next) = fastx::line(text, at, false)?;
            // After a quality line that starts with the mark comes a header, and not bases.
            let is_quality = is_fastq && *text.get(next)? == mark;
            let id = id_of(&text[at + 1..header.end]);
            (!is_quality).then(|| (at as u64, without_mate_mark(id)))
        })
    }

    /// A cut near the end of the glance at `start`, if that is all lines of letters.
    fn cut_in_sequence(&self, start: u64) -> Option<Cut> {
        let overlap = self.overlap?;
        let text = &self.text[..];
        let is_plain = |all: bool, &byte: &u8| all & (byte.is_ascii_alphabetic() | (byte == b'\n'));
        if !text.iter().fold(true, is_plain) {
            return None;
        }
        let at = 1 + text.windows(2).rposition(|pair| !pair.contains(&b'\n'))?;
        let mut bases = Vec::with_capacity(overlap);
        let mut first = at;
        while bases.len() < overlap {
            first = first.checked_sub(1)?;
            bases.extend(Some(text[first]).filter(|&byte| byte != b'\n'));
        }
        bases.reverse();
        Some(Cut {
            offset: start + at as u64,
            kind: CutKind::Sequence {
                bases,
                bytes: at - first,
            },
        })
    }
}
