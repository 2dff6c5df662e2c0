//! Where reads go, whole or cut, and how many did.

use std::ops::Range;

use crate::error::Result;
use crate::files::Output;
use crate::runtime::Runtime;
use crate::seqio::{
    Format, FragmentReader, Fragments, Pairing, Read, Record, RecordWriter, Sequences,
};

/// How many reads and bases came in and went out.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Flow {
    pub(crate) reads: u64,
    pub(crate) bases: u64,
    pub(crate) reads_written: u64,
    pub(crate) bases_written: u64,
    pub(crate) reads_trimmed: u64,
    /// Reads that were kept but have no mate, whether or not there was a file for them.
    pub(crate) orphans: u64,
}

/// The outputs for first mates and single reads, for second mates, and for orphans.
pub(crate) struct ReadSink {
    writers: [Option<RecordWriter>; 3],
    pub(crate) flow: Flow,
}

/// A batch on its way to a [`ReadSink`]. Any thread can fill it.
#[derive(Default)]
pub(crate) struct Parcel {
    pub(crate) fragments: Fragments,
    pub(crate) sequences: Sequences,
    pub(crate) kept: Kept,
}

#[derive(Default)]
pub(crate) struct Kept {
    /// Those of the sink's outputs.
    formats: [Option<Format>; 3],
    texts: [Vec<u8>; 3],
    flow: Flow,
    read: Read,
}

/// What the outputs of a sink take.
struct Routes([Option<Route>; 3]);
type Route = Box<dyn Fn(Format) -> Format + Sync>;

impl ReadSink {
    pub(crate) fn new(mut writers: Vec<RecordWriter>, orphans: Option<RecordWriter>) -> Self {
        let second = (writers.len() > 1).then(|| writers.remove(1));
        Self {
            writers: [writers.pop(), second, orphans],
            flow: Flow::default(),
        }
    }

    pub(crate) fn into_outputs(self) -> impl Iterator<Item = Output> {
        self.writers
            .into_iter()
            .flatten()
            .map(RecordWriter::into_output)
    }

    fn routes(&self) -> Routes {
        Routes(self.writers.each_ref().map(|writer| {
            writer
                .as_ref()
                .map(|writer| Box::new(writer.formats()) as _)
        }))
    }

    pub(super) fn write(
        &mut self,
        Parcel {
            fragments, kept, ..
        }: &Parcel,
    ) -> Result<()> {
        for (side, (writer, text)) in self.writers.iter_mut().zip(&kept.texts).enumerate() {
            if let Some(writer) = writer {
                writer.check_mate(fragments.origin(0), fragments.origin(1))?;
                writer.write(fragments.origin(side), text)?;
            }
        }
        let Flow {
            reads,
            bases,
            reads_written,
            bases_written,
            reads_trimmed,
            orphans,
        } = kept.flow;
        self.flow.reads += reads;
        self.flow.bases += bases;
        self.flow.reads_written += reads_written;
        self.flow.bases_written += bases_written;
        self.flow.reads_trimmed += reads_trimmed;
        self.flow.orphans += orphans;
        Ok(())
    }

    /// Passes every batch through `sift` on any thread, and then through `settle` in order.
    pub(crate) fn run<S: Default + Send>(
        &mut self,
        reader: FragmentReader,
        runtime: &Runtime,
        sift: impl Fn(&mut Parcel, &mut S) -> Result<()> + Sync,
        mut settle: impl FnMut(&mut Parcel, &mut S) -> Result<()> + Send,
    ) -> Result<()> {
        let routes = self.routes();
        let mut reader = reader.into_reads();
        runtime.pipeline(
            |(parcel, _): &mut (Parcel, S)| reader.read(&mut parcel.fragments),
            |(parcel, state)| parcel.open(&routes).and_then(|()| sift(parcel, state)),
            |(parcel, state)| settle(parcel, state).and_then(|()| self.write(parcel)),
        )
    }
}

impl Parcel {
    fn open(&mut self, routes: &Routes) -> Result<()> {
        self.fragments.check_mates()?;
        self.sequences.load(self.fragments.records(), |_| true)?;
        self.kept.formats = routes.0.each_ref().map(|route| {
            route
                .as_ref()
                .map(|route| route(self.fragments.origin(0).format))
        });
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
    pub(crate) fn keep_each(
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

pub(crate) const ORPHANS: usize = 2;
/// A length that keeps a read as it is.
pub(crate) const WHOLE: Option<usize> = Some(usize::MAX);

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
    pub(crate) fn keep(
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
    pub(crate) fn keep_marked(&mut self, record: Record, bases: usize, ending: &[u8], side: usize) {
        if let Some((output, format)) = self.route(side, bases) {
            record.to_read(format, &mut self.read);
            self.read.header.extend_from_slice(ending);
            self.read.write(usize::MAX, &mut self.texts[output]);
        }
    }
}
