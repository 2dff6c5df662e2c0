//! A batch of reads, and what a job keeps of it for each output.

use std::ops::Range;

use super::flow::Flow;
use crate::error::Result;
use crate::seqio::{Format, Fragments, Pairing, Read, Record, Sequences};

/// A batch on its way to the outputs. Any thread can fill it.
#[derive(Default)]
pub(super) struct ReadBatch {
    pub(super) fragments: Fragments,
    pub(super) sequences: Sequences,
    pub(super) kept: Kept,
}

/// The text for each output: first mates and single reads, second mates, and orphans.
#[derive(Default)]
pub(super) struct Kept {
    /// `None` where there is no such output.
    formats: [Option<Format>; 3],
    pub(super) texts: [Vec<u8>; 3],
    pub(super) flow: Flow,
    read: Read,
}

impl ReadBatch {
    /// Readies fragments that have just been read, for outputs of these `formats`.
    pub(super) fn load(&mut self, formats: [Option<Format>; 3]) -> Result<()> {
        self.fragments.check_mates()?;
        self.sequences.load(self.fragments.records(), |_| true)?;
        self.kept.formats = formats;
        self.kept.texts.iter_mut().for_each(Vec::clear);
        self.kept.flow = Flow {
            reads: self.sequences.len() as u64,
            bases: self.sequences.bases() as u64,
            ..Flow::default()
        };
        Ok(())
    }

    /// Calls `decide` with each fragment's records, and keeps the first bases of each as it says.
    /// Of reads that were given as pairs, one whose mate is dropped is an orphan.
    pub(super) fn keep_each(
        &mut self,
        mut decide: impl FnMut(&Fragments, &Sequences, Range<usize>) -> Result<[Option<usize>; 2]>,
    ) -> Result<()> {
        let is_paired = matches!(
            self.fragments.pairing(),
            Pairing::Interleaved | Pairing::TwoFiles
        );
        for records in self.fragments.ranges() {
            let lengths = decide(&self.fragments, &self.sequences, records.clone())?;
            let is_orphan = is_paired && lengths.contains(&None);
            for (side, (index, length)) in records.zip(lengths).enumerate() {
                if let Some(length) = length {
                    self.kept.keep(
                        self.fragments.record(index),
                        self.sequences.range(index).len(),
                        length,
                        if is_orphan { ORPHANS } else { side },
                    )?;
                }
            }
        }
        Ok(())
    }
}

/// The output after those for mates 1 and 2.
pub(super) const ORPHANS: usize = 2;
/// A length that keeps a read as it is.
pub(super) const WHOLE: Option<usize> = Some(usize::MAX);

impl Kept {
    /// The text and format of the output for a side, counting a read of `bases` as written to it.
    fn route(&mut self, side: usize, bases: usize) -> Option<(usize, Format)> {
        self.flow.orphans += u64::from(side == ORPHANS);
        let output = if side == 1 && self.formats[1].is_none() {
            0
        } else {
            side
        };
        let format = self.formats[output]?;
        self.flow.reads_written += 1;
        self.flow.bases_written += bases as u64;
        Some((output, format))
    }

    /// Keeps the first `length` of a record's `bases`.
    pub(super) fn keep(
        &mut self,
        record: Record,
        bases: usize,
        length: usize,
        side: usize,
    ) -> Result<()> {
        let Some((output, format)) = self.route(side, bases.min(length)) else {
            return Ok(());
        };
        if length >= bases {
            return record.write(format, &mut self.texts[output]);
        }
        self.flow.reads_trimmed += 1;
        record.to_read(format, &mut self.read);
        self.read.write(length, &mut self.texts[output]);
        Ok(())
    }

    /// Keeps a record with `ending` added to its header.
    pub(super) fn keep_marked(&mut self, record: Record, bases: usize, ending: &[u8], side: usize) {
        if let Some((output, format)) = self.route(side, bases) {
            record.to_read(format, &mut self.read);
            self.read.header.extend_from_slice(ending);
            self.read.write(usize::MAX, &mut self.texts[output]);
        }
    }
}
