//! Reads as fragments: single reads, and pairs that must stay together.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::Reader;
use super::batch::{Batch, Record};
use super::dealer::Cuts;
use super::folders::warn_of_repeats;
use super::mates::{are_marked_mates, can_be_mates};
use super::origin::Origin;
use super::reader::BATCH_BYTES;
use crate::error::{Error, Result, excerpt};
use crate::runtime::Runtime;

/// How records make fragments.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Pairing {
    #[default]
    Single,
    /// Every two records are mates.
    Interleaved,
    /// Neighbours whose names mark them as mates 1 and 2 are; the rest are single.
    Mixed,
    /// The mates lie in two files, in one order.
    TwoFiles,
}

/// A batch of whole fragments.
#[derive(Debug, Default)]
pub(crate) struct Fragments {
    batches: [Batch; 2],
    pairing: Pairing,
    /// Which file the first batch is of.
    file: usize,
}

impl Fragments {
    /// See [`Batch::fetch`].
    pub(crate) fn fetch(&mut self) {
        let [batch, mates] = &mut self.batches;
        match self.pairing {
            Pairing::TwoFiles => batch.fetch_with(mates),
            _ => batch.fetch(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.batches[0].len() * self.sides()
    }

    /// The bytes that the larger of its batches holds.
    pub(crate) fn bytes(&self) -> usize {
        self.batches[0].data.len().max(self.batches[1].data.len())
    }

    #[inline]
    fn sides(&self) -> usize {
        if self.pairing == Pairing::TwoFiles {
            2
        } else {
            1
        }
    }

    /// Records in order, each mate 2 after its mate 1.
    #[inline]
    pub(crate) fn record(&self, index: usize) -> Record<'_> {
        if self.pairing == Pairing::TwoFiles {
            self.batches[index % 2].record(index / 2)
        } else {
            self.batches[0].record(index)
        }
    }

    pub(crate) fn records(&self) -> impl Iterator<Item = Record<'_>> + Clone {
        (0..self.len()).map(|index| self.record(index))
    }

    /// The number of the file that a record is of.
    #[inline]
    pub(crate) fn file_of(&self, index: usize) -> usize {
        self.file + index % self.sides()
    }

    pub(crate) fn pairing(&self) -> Pairing {
        self.pairing
    }

    pub(crate) fn batch(&self) -> &Batch {
        &self.batches[0]
    }

    /// The input that mate 1 or mate 2 is of.
    pub(crate) fn origin(&self, side: usize) -> &Arc<Origin> {
        &self.batches[side % self.sides()].origin
    }

    /// The records of each fragment.
    #[inline]
    pub(crate) fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        let mut start = 0;
        std::iter::from_fn(move || {
            let is_pair = match self.pairing {
                Pairing::Single => false,
                Pairing::Mixed => {
                    start + 1 < self.len()
                        && are_marked_mates(&self.record(start), &self.record(start + 1))
                }
                Pairing::Interleaved | Pairing::TwoFiles => true,
            };
            let range = start..start + 1 + usize::from(is_pair);
            start = range.end;
            (range.end <= self.len()).then_some(range)
        })
    }

    /// Refuses mates whose ids differ by more than their marks.
    pub(crate) fn check_mates(&self) -> Result<()> {
        if matches!(self.pairing, Pairing::Interleaved | Pairing::TwoFiles) {
            for [first, second] in self
                .ranges()
                .map(|pair| [pair.start, pair.start + 1].map(|index| self.record(index)))
            {
                if !can_be_mates(&first, &second) {
                    let id = excerpt(second.id());
                    let other = excerpt(first.id());
                    return Err(second.error(format_args!(
                        "the mates are out of step: '{id}' does not pair with '{other}' of {}; ids must be equal but for /1 and /2, or the SRA's .1 and .2 after the spot",
                        first.origin().name
                    )));
                }
            }
        }
        Ok(())
    }
}

/// Files that are not on a disk, and whose readers may leave out records that nobody wants.
pub(crate) trait Opener: Sync {
    fn open(&self, file: usize, runtime: &Runtime) -> Result<Reader>;

    /// The records and the letters of a whole file.
    fn size(&self, file: usize) -> (u64, u64);
}

/// Reads files one after another, or two side by side. Each gives a batch, even if it is empty.
pub(crate) struct FragmentReader<'a> {
    paths: &'a [PathBuf],
    opener: Option<&'a dyn Opener>,
    pairing: Pairing,
    open: Vec<Reader>,
    opened: usize,
    prepare: Box<dyn Fn(Reader) -> Reader + Send + 'a>,
    as_reads: bool,
    cuts: Option<Cuts>,
    batch_bytes: usize,
    checksums: Vec<Option<u32>>,
    runtime: &'a Runtime,
}

impl<'a> FragmentReader<'a> {
    pub(crate) fn new(paths: &'a [PathBuf], pairing: Pairing, runtime: &'a Runtime) -> Self {
        if paths.len() > 1 {
            warn_of_repeats(paths, runtime);
        }
        Self {
            paths,
            opener: None,
            pairing,
            open: Vec::new(),
            opened: 0,
            prepare: Box::new(|reader| reader),
            as_reads: false,
            cuts: None,
            batch_bytes: BATCH_BYTES,
            checksums: Vec::new(),
            runtime,
        }
    }

    /// Reads the files of `opener`, which were once at `paths`.
    pub(crate) fn of_opener(
        opener: &'a dyn Opener,
        paths: &'a [PathBuf],
        runtime: &'a Runtime,
    ) -> Self {
        Self {
            paths,
            opener: Some(opener),
            ..Self::new(&[], Pairing::Single, runtime)
        }
    }

    /// The records and the letters of a file, if those that are read may be fewer.
    pub(crate) fn size_of(&self, file: usize) -> Option<(u64, u64)> {
        Some(self.opener?.size(file))
    }

    /// Reads on from a reader that is open.
    pub(crate) fn of_reader(reader: Reader, pairing: Pairing, runtime: &'a Runtime) -> Self {
        Self {
            open: vec![reader],
            opened: 1,
            ..Self::new(&[], pairing, runtime)
        }
    }

    /// Passes each file's reader through `prepare`.
    #[must_use]
    pub(crate) fn with(self, prepare: impl Fn(Reader) -> Reader + Send + 'a) -> Self {
        Self {
            prepare: Box::new(prepare),
            ..self
        }
    }

    /// See [`Reader::sharing`]. Mates in one file are still read here.
    #[must_use]
    pub(crate) fn sharing(self, cuts: Cuts) -> Self {
        Self {
            cuts: Some(cuts),
            ..self
        }
    }

    /// Gives alignments as the FASTQ reads that they were made from.
    #[must_use]
    pub(crate) fn into_reads(self) -> Self {
        Self {
            as_reads: true,
            ..self
        }
    }

    /// Of the files that are yet to be opened.
    pub(crate) fn limit_batches(&mut self, batch_bytes: usize) {
        self.batch_bytes = batch_bytes;
    }

    pub(crate) fn paths(&self) -> &'a [PathBuf] {
        self.paths
    }

    /// Those of the files that have ended.
    pub(crate) fn checksums(&self) -> &[Option<u32>] {
        &self.checksums
    }

    /// Refills `fragments`; false at the end.
    pub(crate) fn read(&mut self, fragments: &mut Fragments) -> Result<bool> {
        fragments.pairing = self.pairing;
        if !self.open.is_empty() && self.read_open(fragments)? {
            return Ok(true);
        }
        self.checksums
            .extend(self.open.drain(..).map(|reader| reader.checksum()));
        for path in self.paths.iter().skip(self.opened).take(fragments.sides()) {
            let is_joined = self.paths.len() > fragments.sides();
            let reader = match self.opener {
                Some(opener) => opener.open(self.opened, self.runtime)?,
                None => Reader::open(path, self.runtime)?.joined(is_joined),
            };
            let reader = if self.as_reads && reader.origin().format.is_alignment() {
                reader.into_fastq(self.runtime)?
            } else {
                reader
            };
            let reader = (self.prepare)(reader.with_batch_bytes(self.batch_bytes));
            self.open.push(match self.cuts {
                Some(cuts) => reader.sharing(cuts),
                None => reader,
            });
            self.opened += 1;
        }
        if self.open.is_empty() {
            return Ok(false);
        }
        self.read_open(fragments).map(|_| true)
    }

    fn read_open(&mut self, fragments: &mut Fragments) -> Result<bool> {
        fragments.file = self.opened - self.open.len();
        if let [first, second] = &mut self.open[..]
            && first.claim_with(second, &mut fragments.batches)
        {
            return Ok(true);
        }
        let [batch, mates] = &mut fragments.batches;
        if self.pairing == Pairing::Single {
            return self.open[0].read(batch);
        }
        let least = if matches!(self.pairing, Pairing::Interleaved | Pairing::Mixed) {
            3
        } else {
            1
        };
        self.open[0].read_records(batch, least, usize::MAX)?;
        let is_odd = batch.len() % 2 == 1;
        match (self.pairing, &mut self.open[..]) {
            (Pairing::Interleaved, _) if batch.len() == 1 => {
                return Err(batch.record(0).error("the last read has no mate"));
            }
            (Pairing::Interleaved, [reader]) if is_odd => reader.unread_last(batch),
            (Pairing::Mixed, [reader])
                if batch.len() >= least
                    && matches!(batch.record(batch.len() - 1).mate_mark(), Some((1, _))) =>
            {
                reader.unread_last(batch)
            }
            (Pairing::TwoFiles, [_, second]) => {
                second.read_records(mates, batch.len().max(1), batch.len().max(1))?;
                if mates.len() != batch.len() {
                    let (short, long) = if mates.len() < batch.len() {
                        (&mates, &batch)
                    } else {
                        (&batch, &mates)
                    };
                    let reads = short.records_before + short.len() as u64;
                    return Err(Error::data(format_args!(
                        "{}: ends after {reads} reads, but their mates in {} go on",
                        short.origin.name, long.origin.name
                    )));
                }
            }
            _ => {}
        }
        Ok(batch.len() > 0)
    }
}
