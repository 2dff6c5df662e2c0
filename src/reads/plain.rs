//! Plain handling of reads, which needs no k-mers.

use std::collections::BinaryHeap;
use std::path::Path;
use std::sync::Arc;

use twox_hash::XxHash3_64;

use super::writer::{ORPHANS, Parcel, ReadSink, WHOLE};
use crate::error::Result;
use crate::runtime::Runtime;
use crate::seqio::{Batch, FragmentReader, Fragments, Reader, RecordWriter, Sequences};

fn each_batch(
    reader: FragmentReader,
    sink: &mut ReadSink,
    runtime: &Runtime,
    sift: impl Fn(&mut Parcel) -> Result<()> + Sync,
) -> Result<()> {
    sink.run(
        reader,
        runtime,
        |parcel, (): &mut ()| sift(parcel),
        |_, ()| Ok(()),
    )
}

/// Keeps the reads whose sequence `is_kept`.
pub(crate) fn filter(
    reader: FragmentReader,
    is_kept: impl Fn(&[u8]) -> bool + Sync,
    sink: &mut ReadSink,
    runtime: &Runtime,
) -> Result<()> {
    each_batch(reader, sink, runtime, |parcel| {
        parcel.keep_each(|_, sequences, records| {
            Ok([records.start, records.end - 1]
                .map(|record| WHOLE.filter(|_| is_kept(sequences.get(record)))))
        })
    })
}

/// Writes pairs, and sends single reads to the orphans. With `marks`, a mate whose header does
/// not say which it is gets `/1` or `/2`.
pub(crate) fn pairs(
    reader: FragmentReader,
    marks: bool,
    sink: &mut ReadSink,
    runtime: &Runtime,
) -> Result<()> {
    each_batch(
        reader,
        sink,
        runtime,
        |Parcel {
             fragments,
             sequences,
             kept,
         }| {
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
                        None if marks => {
                            kept.keep_marked(record, bases, [b"/1", b"/2"][side], side)
                        }
                        _ => kept.keep(record, bases, bases, side)?,
                    }
                }
            }
            Ok(())
        },
    )
}

/// Writes `wanted` fragments in input order, each choice as likely as any other, and gives how
/// many there were. Every fragment draws a lot from its number, and the lowest lots win.
pub(crate) fn sample(
    reader: FragmentReader,
    wanted: u64,
    seed: u64,
    writers: &mut [RecordWriter],
    runtime: &Runtime,
) -> Result<u64> {
    let mut reader = reader.into_reads();
    let mut fragments = Fragments::default();
    let mut seen = 0_u64;
    let mut drawn = BinaryHeap::<(u64, u64, usize, [Vec<u8>; 2])>::new();
    let mut origins = Vec::new();
    let mut sequences = Sequences::default();
    while reader.read(&mut fragments)? {
        runtime.checkpoint()?;
        fragments.check_mates()?;
        // Loading them checks their letters.
        sequences.load(fragments.records(), |_| true)?;
        if origins
            .last()
            .is_none_or(|[first, _]: &[_; 2]| !Arc::ptr_eq(first, fragments.origin(0)))
        {
            origins.push([0, 1].map(|side| Arc::clone(fragments.origin(side))));
        }
        for records in fragments.ranges() {
            let lot = XxHash3_64::oneshot_with_seed(seed, &u128::from(seen).to_le_bytes());
            seen += 1;
            if drawn.len() as u64 == wanted && drawn.peek().is_none_or(|highest| highest.0 <= lot) {
                continue;
            }
            let mut texts = [Vec::new(), Vec::new()];
            for (side, record) in records.map(|index| fragments.record(index)).enumerate() {
                record.write(
                    writers[side % writers.len()].formats()(record.format()),
                    &mut texts[side],
                )?;
            }
            drawn.push((lot, seen, origins.len() - 1, texts));
            if drawn.len() as u64 > wanted {
                drawn.pop();
            }
        }
    }
    let mut drawn = drawn.into_vec();
    drawn.sort_unstable_by_key(|&(_, number, ..)| number);
    for (_, _, origin, texts) in drawn {
        (0..2).try_for_each(|side| {
            writers[side % writers.len()].write(&origins[origin][side], &texts[side])
        })?;
    }
    Ok(seen)
}

/// How many reads a file has, and how long they are.
#[derive(Default)]
pub(crate) struct Lengths {
    pub(crate) reads: u64,
    pub(crate) bases: u64,
    pub(crate) shortest: u64,
    pub(crate) longest: u64,
}

pub(crate) fn lengths(path: &Path, runtime: &Runtime) -> Result<Lengths> {
    let mut reader = Reader::open(path, runtime)?.cutting(0);
    let mut lengths = Lengths::default();
    let mut length = 0;
    runtime.pipeline(
        |(batch, _): &mut (Batch, Sequences)| reader.read(batch),
        |(batch, sequences)| sequences.load_reads(batch),
        |(batch, sequences)| {
            for index in (0..batch.len()).filter(|&index| batch.record(index).is_primary()) {
                length += sequences.range(index).len() as u64;
                if !batch.piece().continues {
                    let length = std::mem::take(&mut length);
                    let shortest = if lengths.reads == 0 {
                        length
                    } else {
                        lengths.shortest.min(length)
                    };
                    lengths = Lengths {
                        reads: lengths.reads + 1,
                        bases: lengths.bases + length,
                        shortest,
                        longest: lengths.longest.max(length),
                    };
                }
            }
            Ok(())
        },
    )?;
    Ok(lengths)
}
