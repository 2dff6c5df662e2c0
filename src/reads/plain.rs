//! Plain handling of reads, which needs no k-mers.

use std::collections::BinaryHeap;
use std::path::Path;
use std::sync::Arc;

use twox_hash::XxHash3_64;

use super::batch::{ORPHANS, ReadBatch, WHOLE};
use super::input::Reads;
use super::writer::ReadWriter;
use crate::error::Result;
use crate::runtime::Runtime;
use crate::seqio::{Batch, Fragments, Reader, Sequences};
use crate::tabular::{Column, TableWriter};

/// Keeps reads by their length and letters. With no condition, it only converts them.
#[derive(Debug, Clone, Default)]
pub struct ReadFilter {
    min_length: u64,
    drops_n: bool,
}

impl ReadFilter {
    /// Keeps every read.
    pub fn new() -> Self {
        Self::default()
    }

    /// Requires this many bases.
    #[must_use]
    pub fn min_length(self, min_length: u64) -> Self {
        Self { min_length, ..self }
    }

    /// Whether reads with an N are left out.
    #[must_use]
    pub fn drop_n(self, drops_n: bool) -> Self {
        Self { drops_n, ..self }
    }

    /// Writes the reads that pass.
    pub fn filter(&self, reads: &Reads, writer: &mut ReadWriter, runtime: &Runtime) -> Result<()> {
        writer.check(reads)?;
        reads.prepare_one_pass(runtime)?;
        let keep = |batch: &mut ReadBatch, (): &mut ()| {
            batch.keep_each(|_, sequences, records| {
                let mates = [records.start, records.end - 1];
                Ok(mates.map(|record| WHOLE.filter(|_| self.keeps(sequences.get(record)))))
            })
        };
        writer.run(reads.reader(runtime), runtime, keep, |_, ()| Ok(()))
    }

    #[inline]
    fn keeps(&self, read: &[u8]) -> bool {
        read.len() as u64 >= self.min_length
            && !(self.drops_n && memchr::memchr2(b'N', b'n', read).is_some())
    }
}

/// Writes pairs, to one file or two, and sends single reads to the orphans. With `adds_marks`, a
/// mate whose header does not say which it is gets `/1` or `/2`.
pub fn keep_pairs(
    reads: &Reads,
    adds_marks: bool,
    writer: &mut ReadWriter,
    runtime: &Runtime,
) -> Result<()> {
    writer.refuse_replacing(reads.paths())?;
    reads.prepare_one_pass(runtime)?;
    let keep = |batch: &mut ReadBatch, (): &mut ()| keep_pairs_of(batch, adds_marks);
    writer.run(reads.reader(runtime), runtime, keep, |_, ()| Ok(()))?;
    if writer.flow.reads > 0 && writer.flow.orphans == writer.flow.reads {
        runtime.warn("no two neighbouring reads are named as mates 1 and 2");
    }
    Ok(())
}

fn keep_pairs_of(batch: &mut ReadBatch, adds_marks: bool) -> Result<()> {
    let ReadBatch {
        fragments,
        sequences,
        kept,
    } = batch;
    for records in fragments.ranges() {
        for (side, index) in records.clone().enumerate() {
            let record = fragments.record(index);
            let bases = sequences.range(index).len();
            match record.mate_mark() {
                _ if records.len() == 1 => kept.keep(record, bases, bases, ORPHANS)?,
                Some((mate, _)) if usize::from(mate) != side + 1 => {
                    return Err(record.error(format_args!(
                        "this is mate {mate}, but it stands in the place of mate {}",
                        side + 1
                    )));
                }
                None if adds_marks => kept.keep_marked(record, bases, [b"/1", b"/2"][side], side),
                _ => kept.keep(record, bases, bases, side)?,
            }
        }
    }
    Ok(())
}

/// A fragment that is in the sample so far. They compare by their lots.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Drawn {
    lot: u64,
    number: u64,
    /// Which of the inputs it is from.
    origin: usize,
    texts: [Vec<u8>; 2],
}

/// Writes `wanted` reads or pairs in input order, each choice as likely as any other, and gives
/// how many there were. The same `seed` gives the same sample.
pub fn sample(
    reads: &Reads,
    wanted: u64,
    seed: u64,
    writer: &mut ReadWriter,
    runtime: &Runtime,
) -> Result<u64> {
    writer.check(reads)?;
    reads.prepare_one_pass(runtime)?;
    let writers = &mut writer.sides;
    let wanted = if writers.is_empty() { 0 } else { wanted };
    let mut reader = reads.reader(runtime).into_reads();
    let mut fragments = Fragments::default();
    let mut seen = 0_u64;
    let mut drawn = BinaryHeap::<Drawn>::new();
    let mut origins = Vec::<[_; 2]>::new();
    let mut sequences = Sequences::default();
    while reader.read(&mut fragments)? {
        runtime.checkpoint()?;
        fragments.check_mates()?;
        // Loading them checks their letters.
        sequences.load(fragments.records(), |_| true)?;
        if origins
            .last()
            .is_none_or(|[first, _]| !Arc::ptr_eq(first, fragments.origin(0)))
        {
            origins.push([0, 1].map(|side| Arc::clone(fragments.origin(side))));
        }
        for records in fragments.ranges() {
            // Every fragment draws a lot from its number, and the lowest lots win.
            let lot = XxHash3_64::oneshot_with_seed(seed, &u128::from(seen).to_le_bytes());
            seen += 1;
            if drawn.len() as u64 == wanted && drawn.peek().is_none_or(|highest| highest.lot <= lot)
            {
                continue;
            }
            let mut texts = [Vec::new(), Vec::new()];
            for (side, record) in records.map(|index| fragments.record(index)).enumerate() {
                let format = writers[side % writers.len()].formats()(record.format());
                record.write(format, &mut texts[side])?;
            }
            drawn.push(Drawn {
                lot,
                number: seen,
                origin: origins.len() - 1,
                texts,
            });
            if drawn.len() as u64 > wanted {
                drawn.pop();
            }
        }
    }
    let mut drawn = drawn.into_vec();
    drawn.sort_unstable_by_key(|fragment| fragment.number);
    for fragment in drawn {
        for (side, text) in fragment.texts.iter().enumerate() {
            let output = side % writers.len();
            writers[output].write(&origins[fragment.origin][side], text)?;
        }
    }
    Ok(seen)
}

/// Writes a row for each file: `file`, `reads`, `bases`, and the `mean`, `shortest` and `longest` length.
pub fn write_stats(reads: &Reads, table: &mut TableWriter, runtime: &Runtime) -> Result<()> {
    reads.prepare_one_pass(runtime)?;
    table.begin([
        Column::text("file"),
        Column::integer("reads"),
        Column::integer("bases"),
        Column::real("mean"),
        Column::integer("shortest"),
        Column::integer("longest"),
    ])?;
    for (path, name) in reads.paths().iter().zip(reads.names()) {
        let lengths = Lengths::of(path, runtime)?;
        table.row(|row| {
            row.text(name)
                .counts(&[lengths.reads, lengths.bases])
                .ratio(lengths.bases, lengths.reads)
                .counts(&[lengths.shortest, lengths.longest])
        })?;
    }
    Ok(())
}

/// How many reads a file has, and how long they are.
#[derive(Default)]
struct Lengths {
    reads: u64,
    bases: u64,
    shortest: u64,
    longest: u64,
}

impl Lengths {
    fn of(path: &Path, runtime: &Runtime) -> Result<Self> {
        let mut reader = Reader::open(path, runtime)?.cutting(0);
        let mut lengths = Self::default();
        // A long record comes in several batches.
        let mut length = 0;
        runtime.pipeline(
            |(batch, _): &mut (Batch, Sequences)| reader.read(batch),
            |(batch, sequences)| sequences.load_reads(batch),
            |(batch, sequences)| {
                for index in (0..batch.len()).filter(|&index| batch.record(index).is_primary()) {
                    length += sequences.range(index).len() as u64;
                    if !batch.piece().continues {
                        lengths.add(std::mem::take(&mut length));
                    }
                }
                Ok(())
            },
        )?;
        Ok(lengths)
    }

    fn add(&mut self, length: u64) {
        if self.reads == 0 || length < self.shortest {
            self.shortest = length;
        }
        self.longest = self.longest.max(length);
        self.reads += 1;
        self.bases += length;
    }
}
