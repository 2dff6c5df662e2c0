//! The counts of queries' windows, as a table or as one array.

use std::fmt;

use super::Database;
use super::count_source::CountSource;
use super::lookup::{LookupBuffers, windows_of};
use crate::error::{Error, Result};
use crate::runtime::simd::vectorized;
use crate::runtime::{Runtime, prefer_huge_pages};
use crate::seqio::letters::count_bytes;
use crate::seqio::{Batch, Sequences};
use crate::tabular::{
    Column, KmerlessQueries, Layout, Queries, QueryReader, TableWriter, query_name,
};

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
    /// Where in its record the batch begins, if it is a piece of one.
    first_position: usize,
    sequences: Sequences,
    kmerless: KmerlessQueries,
    buffers: LookupBuffers,
    /// A row for each window.
    counts: Vec<u64>,
    text: Vec<u8>,
}

impl Slot {
    /// Takes the sequences out of its batch, and tells how many windows they have.
    fn load(&mut self, k: usize) -> Result<usize> {
        self.sequences.load_reads(&self.batch)?;
        self.sequences.check_lengths(&self.batch, k)?;
        Ok(windows_of(&self.sequences, k))
    }

    /// Whether its rows would be too large to hold, as each repeats its query's name.
    fn has_long_names(&self, k: usize) -> bool {
        let mut bytes = 0;
        for (index, record) in self.batch.records().enumerate() {
            bytes += query_name(record).len() * self.sequences.get(index).windows(k).len();
        }
        bytes > BATCH_OUTPUT
    }

    /// Adds its rows to `text`.
    fn render_windows(&mut self, layout: &Layout, (k, width): (usize, usize)) {
        let sequences = &self.sequences;
        let others = count_bytes(sequences.text(), |byte| !byte.is_ascii_alphabetic());
        let are_letters = others == sequences.len();
        let mut rows = self.counts.chunks_exact(width);
        vectorized(
            #[inline(always)]
            || {
                for index in 0..sequences.len() {
                    for (window, counts) in sequences.get(index).windows(k).zip(&mut rows) {
                        let mut row = layout.row(&mut self.text);
                        if are_letters {
                            row.plain(|text| text.extend_from_slice(window));
                        } else {
                            row.text(window);
                        }
                        row.counts(counts).end();
                    }
                }
            },
        );
    }

    /// Adds its rows with their positions to `text`, and calls `after_row` with that.
    fn render_positions(
        &mut self,
        layout: &Layout,
        (k, width): (usize, usize),
        after_row: &mut dyn FnMut(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let mut rows = self.counts.chunks_exact(width);
        for (index, record) in self.batch.records().enumerate() {
            let name = query_name(record);
            let windows = self.sequences.get(index).windows(k).zip(&mut rows);
            for (position, (window, counts)) in (self.first_position..).zip(windows) {
                let mut row = layout.row(&mut self.text);
                row.text(name)
                    .count(position)
                    .text(window)
                    .counts(counts)
                    .end();
                after_row(&mut self.text)?;
            }
        }
        Ok(())
    }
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
        self.for_each_batch(self.open(queries)?, &|_| Ok(()), &mut |slot| {
            let room = cells.capacity();
            cells.try_reserve(slot.counts.len()).map_err(|_| {
                Error::data("the counts do not fit in memory; take them as a table")
            })?;
            if cells.capacity() > room {
                prefer_huge_pages(&mut cells);
            }
            cells.extend_from_slice(&slot.counts);
            Ok(())
        })?;
        Ok(cells)
    }

    /// Puts the counts of [`Self::windows`] at the start of `cells`, and tells how many they are.
    /// It is an error if they do not fit.
    pub fn fill_windows(&self, queries: &Queries, mut cells: &mut [u64]) -> Result<usize> {
        let k = self.k();
        let room = cells.len();
        let mut reader = self.open(queries)?;
        let mut all_kmerless = KmerlessQueries::default();
        // A batch gets its part of the cells as it is read, so that any thread can fill that.
        self.runtime.pipeline(
            |(slot, part): &mut (Slot, &mut [u64])| {
                if !reader.read(&mut slot.batch)? {
                    return Ok(false);
                }
                *part = cells
                    .split_off_mut(..slot.load(k)? * self.names().len())
                    .ok_or_else(|| {
                        Error::usage("there must be a cell for each window and column")
                    })?;
                Ok(true)
            },
            |(slot, part)| {
                part.fill(0);
                slot.kmerless = KmerlessQueries::of(&slot.batch, &slot.sequences, k);
                self.source
                    .count_windows(&mut slot.buffers, &slot.sequences, part)
            },
            |(slot, _)| {
                all_kmerless.add(std::mem::take(&mut slot.kmerless));
                Ok(())
            },
        )?;
        all_kmerless.warn(k, self.runtime);
        Ok(room - cells.len())
    }

    /// Writes the rows of [`Self::windows`], each after its `kmer`.
    pub fn write_windows(&self, queries: &Queries, table: &mut TableWriter) -> Result<()> {
        let k = self.k();
        let width = self.names().len();
        let samples = self.names().iter().copied().map(Column::integer);
        let layout = table.begin([Column::text("kmer")].into_iter().chain(samples))?;
        let render = |slot: &mut Slot| {
            slot.render_windows(&layout, (k, width));
            Ok(())
        };
        self.for_each_batch(self.open(queries)?, &render, &mut |slot| {
            table.write(&slot.text)
        })
    }

    /// Like [`Self::write_windows`], with each window's `query` and its `position` from 0 in front.
    pub fn write_positions(&self, queries: &Queries, table: &mut TableWriter) -> Result<()> {
        let shape = (self.k(), self.names().len());
        let leading = [
            Column::text("query"),
            Column::integer("position"),
            Column::text("kmer"),
        ];
        let samples = self.names().iter().copied().map(Column::integer);
        let layout = table.begin(leading.into_iter().chain(samples))?;
        let render = |slot: &mut Slot| {
            if slot.has_long_names(self.k()) {
                return Ok(());
            }
            slot.render_positions(&layout, shape, &mut |_| Ok(()))
        };
        let mut write = |slot: &mut Slot| {
            if slot.has_long_names(self.k()) {
                slot.render_positions(&layout, shape, &mut |text| {
                    self.runtime.checkpoint()?;
                    table.write(text)?;
                    text.clear();
                    Ok(())
                })?;
            }
            table.write(&slot.text)
        };
        self.for_each_batch(
            self.open(queries)?.naming_every_piece(true),
            &render,
            &mut write,
        )
    }

    pub(crate) fn source(&self) -> &CountSource<'a> {
        &self.source
    }

    pub(crate) fn runtime(&self) -> &Runtime {
        self.runtime
    }

    fn open(&self, queries: &Queries) -> Result<QueryReader> {
        let k = self.k();
        let row_bytes = k + 10 * self.names().len();
        Ok(queries
            .open(k, self.runtime)?
            .cutting(k - 1, BATCH_OUTPUT / row_bytes))
    }

    /// Batches are counted and `render`ed on all threads, and `take`n in order.
    fn for_each_batch(
        &self,
        reader: QueryReader,
        render: &(dyn Fn(&mut Slot) -> Result<()> + Sync),
        take: &mut (dyn FnMut(&mut Slot) -> Result<()> + Send),
    ) -> Result<()> {
        let k = self.k();
        let mut reader = reader.sharing();
        let mut all_kmerless = KmerlessQueries::default();
        self.runtime.pipeline(
            |slot: &mut Slot| {
                let has_more = reader.read(&mut slot.batch)?;
                slot.first_position = reader.first_position();
                Ok(has_more)
            },
            |slot| {
                slot.batch.fetch();
                let windows = slot.load(k)?;
                slot.counts.clear();
                slot.counts.resize(windows * self.names().len(), 0);
                let sequences = &mut slot.sequences;
                slot.kmerless = KmerlessQueries::of(&slot.batch, sequences, k);
                sequences.make_uppercase();
                self.source
                    .count_windows(&mut slot.buffers, sequences, &mut slot.counts)?;
                slot.text.clear();
                render(slot)
            },
            |slot| {
                all_kmerless.add(std::mem::take(&mut slot.kmerless));
                take(slot)
            },
        )?;
        all_kmerless.warn(k, self.runtime);
        Ok(())
    }
}
