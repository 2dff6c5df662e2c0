//! The counts that queries are measured against.

use super::lookup::{Profile, Profiler};
use super::{Columns, Database};
use crate::error::{Error, Result};
use crate::runtime::Runtime;
use crate::seqio::{Batch, Queries, Record, Sequences};

/// A batch's rows should stay near this size even if every sample gets one for every read.
const BATCH_OUTPUT: usize = 16 << 20;

/// Columns of counts.
pub(crate) enum Measure<'a> {
    Exact(&'a Database, Columns),
}

#[derive(Default)]
struct Slot {
    batch: Batch,
    sequences: Sequences,
    profiler: Profiler,
    /// The profile of a piece of a long record.
    piece: Profile,
    text: Vec<u8>,
}

impl<'a> Measure<'a> {
    /// The counts of the samples that `lists` name.
    pub(crate) fn exact(database: &'a Database, lists: &[String]) -> Result<Self> {
        if database.sample_names().is_empty() {
            return Err(Error::data(format_args!(
                "{}: has no samples",
                database.path().display()
            )));
        }
        Ok(Self::Exact(
            database,
            Columns::named(database.contents(), lists)?,
        ))
    }

    pub(crate) fn k(&self) -> usize {
        match self {
            Self::Exact(database, _) => database.k(),
        }
    }

    pub(crate) fn names(&self) -> Vec<&str> {
        match self {
            Self::Exact(database, columns) => columns.names(database.contents()).collect(),
        }
    }

    /// Makes `counts` a row for each window of each sequence, with a cell for each column.
    pub(crate) fn count_windows(
        &self,
        profiler: &mut Profiler,
        sequences: &Sequences,
        counts: &mut Vec<u64>,
    ) -> Result<()> {
        match self {
            Self::Exact(database, columns) => profiler.count_windows(
                database.table(),
                sequences,
                (columns.len(), |sample| columns.column_of(sample)),
                counts,
            ),
        }
    }

    fn profile(
        &self,
        profiler: &mut Profiler,
        sequences: &Sequences,
        visit: impl FnMut(usize, &mut Profile),
    ) -> Result<()> {
        match self {
            Self::Exact(database, columns) => {
                profiler.profile(database.table(), columns, sequences, visit)
            }
        }
    }

    /// Profiles every query. Profiles are `render`ed on all threads, and the text is `write`n in
    /// order. The pieces of a long record are profiled in parallel too, and then put together.
    pub(crate) fn profile_all(
        &self,
        queries: Queries,
        runtime: &Runtime,
        render: impl Fn(Record, &mut Profile, &mut Vec<u8>) + Sync,
        mut write: impl FnMut(&[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        let width = self.names().len();
        let (mut queries, mut whole) = (
            queries.cutting(self.k() - 1, (BATCH_OUTPUT / width).max(1 << 12)),
            Profile::default(),
        );
        runtime.pipeline(
            |slot: &mut Slot| queries.read(&mut slot.batch),
            |Slot {
                 batch,
                 sequences,
                 profiler,
                 piece,
                 text,
             }| {
                sequences.load_reads(batch)?;
                text.clear();
                piece.reset(width);
                self.profile(profiler, sequences, |index, profile| {
                    match batch.record(index) {
                        _ if batch.piece().is_part() => piece.absorb(profile),
                        record if record.is_primary() => render(record, profile, text),
                        _ => {}
                    }
                })
            },
            |Slot {
                 batch, piece, text, ..
             }| {
                whole.absorb(piece);
                if batch.piece().is_part() && !batch.piece().continues {
                    render(batch.record(0), &mut whole, text);
                    whole.reset(width);
                }
                write(text)
            },
        )
    }
}
