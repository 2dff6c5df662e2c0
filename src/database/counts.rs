//! The counts of queries' windows, as a table or as one array.

use std::fmt;

use super::Database;
use super::count_source::CountSource;
use super::lookup::LookupBuffers;
use crate::error::Result;
use crate::runtime::Runtime;
use crate::seqio::{Batch, Sequences};
use crate::tabular::{Column, KmerlessQueries, Queries, TableWriter};

/// The counts and text of a batch should stay near this size.
pub(crate) const BATCH_OUTPUT: usize = 16 << 20;

/// What queries are looked up in: some samples' counts, or a countgraph's.
///
/// ```
/// use kmerlite::{Database, Queries};
///
/// let database = Database::open("sample-db/cohort.kmdb")?;
/// let counts = database.counts(["R1", "S1"])?;
/// let cells = counts.windows(&Queries::file("sample-db/resA.fa"))?;
/// assert!(cells.chunks(2).all(|row| row[0] > 0 && row[1] == 0));
/// # Ok::<(), kmerlite::Error>(())
/// ```
pub struct Counts<'a> {
    source: CountSource<'a>,
    runtime: &'a Runtime,
}

impl fmt::Debug for Counts<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Counts")
            .field("names", &self.names())
            .finish_non_exhaustive()
    }
}

impl Database {
    /// The counts of these samples, groups or globs, in this order; of all if none is named.
    pub fn counts(
        &self,
        samples: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Counts<'_>> {
        let samples: Vec<String> = samples.into_iter().map(Into::into).collect();
        Counts::new(self, &samples, None)
    }

    /// The approximate counts of a countgraph, as one column.
    pub fn countgraph_counts<'a>(&'a self, name: &'a str) -> Result<Counts<'a>> {
        Counts::new(self, &[], Some(name))
    }
}

/// One batch of queries on its way through the threads.
#[derive(Default)]
struct Slot {
    batch: Batch,
    kmerless: KmerlessQueries,
    buffers: LookupBuffers,
    windows: Windows,
}

#[derive(Default)]
struct Windows {
    sequences: Sequences,
    /// A row for each window.
    counts: Vec<u64>,
    text: Vec<u8>,
}

impl<'a> Counts<'a> {
    pub(crate) fn new(
        database: &'a Database,
        samples: &[String],
        countgraph: Option<&'a str>,
    ) -> Result<Self> {
        Ok(Self {
            source: CountSource::new(database, samples, countgraph)?,
            runtime: database.runtime(),
        })
    }

    /// The length of the k-mers. A countgraph's may differ from the database's.
    pub fn k(&self) -> usize {
        self.source.k()
    }

    /// The names of the columns.
    pub fn names(&self) -> &[&'a str] {
        self.source.names()
    }

    /// The counts of every window of every query, row after row, with a cell for each of
    /// [`Self::names`]. A query of n bases has n - k + 1 rows; a window that holds a letter other
    /// than ACGT has zeros, and a query shorter than k is an error.
    pub fn windows(&self, queries: &Queries) -> Result<Vec<u64>> {
        let mut cells = Vec::new();
        self.for_each_batch(queries, &|_| {}, &mut |windows| {
            cells.extend_from_slice(&windows.counts);
            Ok(())
        })?;
        Ok(cells)
    }

    /// Writes the rows of [`Self::windows`], each after its `kmer`.
    pub fn write_windows(&self, queries: &Queries, table: &mut TableWriter) -> Result<()> {
        let k = self.k();
        let width = self.names().len();
        let samples = self.names().iter().copied().map(Column::integer);
        let layout = table.begin([Column::text("kmer")].into_iter().chain(samples))?;
        let render = |Windows {
                          sequences,
                          counts,
                          text,
                      }: &mut Windows| {
            text.clear();
            let windows = (0..sequences.len()).flat_map(|index| sequences.get(index).windows(k));
            for (window, counts) in windows.zip(counts.chunks_exact(width)) {
                layout.row(text).text(window).counts(counts).end();
            }
        };
        self.for_each_batch(queries, &render, &mut |windows| table.write(&windows.text))
    }

    pub(crate) fn source(&self) -> &CountSource<'a> {
        &self.source
    }

    pub(crate) fn runtime(&self) -> &Runtime {
        self.runtime
    }

    /// Batches are counted and `render`ed on all threads, and `take`n in order.
    fn for_each_batch(
        &self,
        queries: &Queries,
        render: &(dyn Fn(&mut Windows) + Sync),
        take: &mut (dyn FnMut(&Windows) -> Result<()> + Send),
    ) -> Result<()> {
        let k = self.k();
        let row_bytes = k + 10 * self.names().len();
        let mut reader = queries
            .open(k, self.runtime)?
            .cutting(k - 1, BATCH_OUTPUT / row_bytes);
        let mut all_kmerless = KmerlessQueries::default();
        self.runtime.pipeline(
            |slot: &mut Slot| reader.read(&mut slot.batch),
            |Slot {
                 batch,
                 kmerless,
                 buffers,
                 windows,
             }| {
                let sequences = &mut windows.sequences;
                sequences.load_reads(batch)?;
                sequences.check_lengths(batch, k)?;
                *kmerless = KmerlessQueries::of(batch, sequences, k);
                sequences.make_uppercase();
                self.source
                    .count_windows(buffers, sequences, &mut windows.counts)?;
                render(windows);
                Ok(())
            },
            |slot| {
                all_kmerless.add(std::mem::take(&mut slot.kmerless));
                take(&slot.windows)
            },
        )?;
        all_kmerless.warn(k, self.runtime);
        Ok(())
    }
}
