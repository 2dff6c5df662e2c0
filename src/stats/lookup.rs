//! Which samples carry each query, and how deeply.

use crate::database::Counts;
use crate::database::counts::BATCH_OUTPUT;
use crate::database::lookup::{LookupBuffers, QueryCounts};
use crate::error::Result;
use crate::number::Fraction;
use crate::seqio::{Batch, Record, Sequences};
use crate::tabular::{Column, KmerlessQueries, Queries, TableWriter, query_name};

/// Which rows [`Counts::write_lookup`] gives.
#[derive(Debug, Clone, Default)]
pub struct LookupOptions {
    min_fraction: Option<Fraction>,
    all: bool,
}

impl LookupOptions {
    /// A row for each query and each sample that has a k-mer of it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only samples that have at least this share of a query's k-mers.
    #[must_use]
    pub fn min_fraction(mut self, least: impl Into<Option<Fraction>>) -> Self {
        self.min_fraction = least.into();
        self
    }

    /// Also the samples that have none.
    #[must_use]
    pub fn all(mut self, all: bool) -> Self {
        self.all = all;
        self
    }
}

/// One batch of queries on its way through the threads.
#[derive(Default)]
struct Slot {
    batch: Batch,
    sequences: Sequences,
    buffers: LookupBuffers,
    /// The counts along a piece of a long record.
    piece: QueryCounts,
    text: Vec<u8>,
    kmerless: KmerlessQueries,
}

impl Counts<'_> {
    /// Writes `query`, `sample` and the fields of an [`Abundance`](crate::Abundance): `kmers`,
    /// `found`, `fraction`, `mean` and `median`.
    pub fn write_lookup(
        &self,
        queries: &Queries,
        options: &LookupOptions,
        table: &mut TableWriter,
    ) -> Result<()> {
        let names = self.names();
        let layout = table.begin([
            Column::text("query"),
            Column::text("sample"),
            Column::integer("kmers"),
            Column::integer("found"),
            Column::real("fraction"),
            Column::real("mean"),
            Column::integer("median"),
        ])?;
        let render = |record: Record, counts: &mut QueryCounts, text: &mut Vec<u8>| {
            counts.for_each(options.all, |column, abundance| {
                let kmers = abundance.kmers();
                let found = abundance.found();
                if options
                    .min_fraction
                    .is_some_and(|least| !least.is_reached_by(found, kmers))
                {
                    return;
                }
                let mut row = layout.row(text);
                row.text(query_name(record)).text(names[column]);
                row.count(kmers).count(found).ratio(found, kmers);
                row.ratio(abundance.total(), kmers)
                    .count(abundance.median());
                row.end();
            });
        };
        self.for_each_query(queries, render, table)
    }

    /// The counts along each query are `render`ed on all threads, and written in order. The pieces
    /// of a long record are looked up in parallel too, and then put together.
    fn for_each_query(
        &self,
        queries: &Queries,
        render: impl Fn(Record, &mut QueryCounts, &mut Vec<u8>) + Sync,
        table: &mut TableWriter,
    ) -> Result<()> {
        let k = self.k();
        let width = self.names().len();
        // Every sample may get a row for every read.
        let batch_bytes = (BATCH_OUTPUT / width).max(1 << 12);
        let mut reader = queries.open(k, self.runtime())?.cutting(k - 1, batch_bytes);
        let mut whole = QueryCounts::default();
        let mut all_kmerless = KmerlessQueries::default();
        self.runtime().pipeline(
            |slot: &mut Slot| reader.read(&mut slot.batch),
            |slot| {
                let batch = &slot.batch;
                slot.sequences.load_reads(batch)?;
                slot.kmerless = KmerlessQueries::of(batch, &slot.sequences, k);
                slot.text.clear();
                slot.piece.reset(width);
                self.source()
                    .counts_along(&mut slot.buffers, &slot.sequences, |index, counts| {
                        let record = batch.record(index);
                        if batch.piece().is_part() {
                            slot.piece.absorb(counts);
                        } else if record.is_primary() {
                            render(record, counts, &mut slot.text);
                        }
                    })
            },
            |slot| {
                all_kmerless.add(std::mem::take(&mut slot.kmerless));
                whole.absorb(&slot.piece);
                let piece = slot.batch.piece();
                if piece.is_part() && !piece.continues {
                    render(slot.batch.record(0), &mut whole, &mut slot.text);
                    whole.reset(width);
                }
                table.write(&slot.text)
            },
        )?;
        all_kmerless.warn(k, self.runtime());
        Ok(())
    }
}
