//! The counts that queries are measured against.

use super::lookup::{LookupBuffers, QueryCounts};
use super::{Columns, Database};
use crate::error::{Error, Remedy, Result};
use crate::format::countgraph::StoredCountgraph;
use crate::format::table::Table;
use crate::kmer::word::Roller;
use crate::runtime::Runtime;
use crate::seqio::{Batch, Record, Sequences};
use crate::tabular::{KmerlessQueries, QueryReader};

/// A batch's rows should stay near this size even if every sample gets one for every read.
const BATCH_OUTPUT: usize = 16 << 20;

/// Columns of counts, with their names.
pub(crate) enum CountSource<'a> {
    Exact(&'a Table, Columns, Vec<&'a str>),
    Approximate(&'a StoredCountgraph, &'a str),
}

#[derive(Default)]
struct Slot {
    batch: Batch,
    sequences: Sequences,
    buffers: LookupBuffers,
    /// The profile of a piece of a long record.
    piece: QueryCounts,
    text: Vec<u8>,
    kmerless: KmerlessQueries,
}

impl<'a> CountSource<'a> {
    /// The counts of the samples that `lists` name, or those of a countgraph.
    pub(crate) fn new(
        database: &'a Database,
        lists: &[String],
        countgraph: Option<&'a str>,
    ) -> Result<Self> {
        if let Some(name) = countgraph {
            if !lists.is_empty() {
                return Err(Error::usage("a countgraph has no samples to choose")
                    .with_remedy(Remedy::AllSamples));
            }
            let graph = database.contents().countgraph(name)?;
            graph.check_fullness(name, database.runtime());
            return Ok(Self::Approximate(graph, name));
        } else if database.sample_names().is_empty() {
            return Err(Error::data(format_args!(
                "{}: has no samples",
                database.path().display()
            ))
            .with_remedy(Remedy::UseCountgraph));
        }
        let columns = Columns::named(database.contents(), lists)?;
        let names = columns
            .samples()
            .iter()
            .map(|&sample| database.sample_names()[sample as usize].as_str())
            .collect();
        Ok(Self::Exact(database.table(), columns, names))
    }

    pub(crate) fn of_table(table: &'a Table) -> Self {
        Self::Exact(
            table,
            Columns::all(table.sample_count()),
            vec![""; table.sample_count()],
        )
    }

    pub(crate) fn k(&self) -> usize {
        match self {
            Self::Exact(table, ..) => table.scheme().k() as usize,
            Self::Approximate(graph, _) => graph.shape().k as usize,
        }
    }

    pub(crate) fn names(&self) -> &[&'a str] {
        match self {
            Self::Exact(.., names) => names,
            Self::Approximate(_, name) => std::slice::from_ref(name),
        }
    }

    /// Makes `counts` a row for each window of each sequence, with a cell for each column.
    pub(crate) fn count_windows(
        &self,
        buffers: &mut LookupBuffers,
        sequences: &Sequences,
        counts: &mut Vec<u64>,
    ) -> Result<()> {
        match self {
            Self::Exact(table, columns, _) => buffers.count_windows(
                table,
                sequences,
                (columns.len(), |sample| columns.column_of(sample)),
                counts,
            ),
            Self::Approximate(..) => self.total_windows(buffers, sequences, counts),
        }
    }

    /// Makes `counts` each window's sum over the columns.
    pub(crate) fn total_windows(
        &self,
        buffers: &mut LookupBuffers,
        sequences: &Sequences,
        counts: &mut Vec<u64>,
    ) -> Result<()> {
        match self {
            Self::Exact(table, columns, _) => buffers.count_windows(
                table,
                sequences,
                (1, |sample| columns.column_of(sample).map(|_| 0)),
                counts,
            ),
            Self::Approximate(graph, _) => {
                let mut of_kmers = buffers.estimate(graph, sequences)?.iter();
                let windows = (0..sequences.len())
                    .flat_map(|index| Roller::<u64>::new(sequences.get(index), graph.shape().k));
                counts.clear();
                counts.extend(
                    windows.map(|kmer| kmer.and_then(|_| of_kmers.next().copied()).unwrap_or(0)),
                );
                Ok(())
            }
        }
    }

    fn profile(
        &self,
        buffers: &mut LookupBuffers,
        sequences: &Sequences,
        visit: impl FnMut(usize, &mut QueryCounts),
    ) -> Result<()> {
        match self {
            Self::Exact(table, columns, _) => buffers.profile(table, columns, sequences, visit),
            Self::Approximate(graph, _) => buffers.profile_estimates(graph, sequences, visit),
        }
    }

    /// Profiles every query. Profiles are `render`ed on all threads, and the text is `write`n in
    /// order. The pieces of a long record are profiled in parallel too, and then put together.
    pub(crate) fn profile_all(
        &self,
        queries: QueryReader,
        runtime: &Runtime,
        render: impl Fn(Record, &mut QueryCounts, &mut Vec<u8>) + Sync,
        mut write: impl FnMut(&[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        let width = self.names().len();
        let mut queries = queries.cutting(self.k() - 1, (BATCH_OUTPUT / width).max(1 << 12));
        let mut whole = QueryCounts::default();
        let mut all_kmerless = KmerlessQueries::default();
        runtime.pipeline(
            |slot: &mut Slot| queries.read(&mut slot.batch),
            |Slot {
                 batch,
                 sequences,
                 buffers,
                 piece,
                 text,
                 kmerless,
             }| {
                sequences.load_reads(batch)?;
                *kmerless = KmerlessQueries::of(batch, sequences, self.k());
                text.clear();
                piece.reset(width);
                self.profile(buffers, sequences, |index, profile| {
                    match batch.record(index) {
                        _ if batch.piece().is_part() => piece.absorb(profile),
                        record if record.is_primary() => render(record, profile, text),
                        _ => {}
                    }
                })
            },
            |Slot {
                 batch,
                 piece,
                 text,
                 kmerless,
                 ..
             }| {
                all_kmerless.add(std::mem::take(kmerless));
                whole.absorb(piece);
                if batch.piece().is_part() && !batch.piece().continues {
                    render(batch.record(0), &mut whole, text);
                    whole.reset(width);
                }
                write(text)
            },
        )?;
        all_kmerless.warn(self.k(), runtime);
        Ok(())
    }
}
