//! Which samples carry each query, and how deeply.

use std::ops::Range;
use std::sync::Arc;

use super::alleles::{Candidates, Contest};
use crate::database::counts::BATCH_OUTPUT;
use crate::database::lookup::{LookupBuffers, QueryCounts};
use crate::database::places::{Coverage, Places};
use crate::database::{Abundance, Counts};
use crate::error::Result;
use crate::number::Fraction;
use crate::seqio::{Batch, Record, Sequences};
use crate::tabular::{Column, KmerlessQueries, Layout, Queries, TableWriter, query_name};

/// A root is rounded, and must not miss a limit that it meets exactly.
const ROOT_ERROR: f64 = 1e-15;

/// Where the parts of a row begin.
const SAMPLE_COLUMN: usize = 1;
const ABUNDANCE_COLUMN: usize = 2;
const MATCH_COLUMN: usize = 7;

/// Which rows and columns [`Counts::write_lookup`] gives.
///
/// ```
/// use kmerlite::table::TableWriter;
/// use kmerlite::{Database, LookupOptions, Queries};
///
/// let genes = LookupOptions::new()
///     .best(true)
///     .min_identity("90%".parse::<kmerlite::Fraction>()?)
///     .min_coverage("80%".parse::<kmerlite::Fraction>()?);
/// let mut carriers = 0;
/// let mut table = TableWriter::to_batches(|rows| {
///     carriers += rows.len();
///     Ok(())
/// });
/// let database = Database::open("sample-db/cohort.kmdb")?;
/// database.counts(["*"])?.write_lookup(&Queries::file("sample-db/resA.fa"), &genes, &mut table)?;
/// table.finish()?;
/// assert_eq!(carriers, 3);
/// # Ok::<(), kmerlite::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct LookupOptions {
    min_fraction: Option<Fraction>,
    min_coverage: Option<Fraction>,
    min_identity: Option<Fraction>,
    all: bool,
    coverage: bool,
    best: bool,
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

    /// Adds `start`, `end`, `coverage` and `identity`. Found windows are joined into stretches
    /// across gaps of up to 200 bases; `coverage` is the share of the query's bases in those, and
    /// `identity` the k-th root of the share of their k-mers that were found.
    #[must_use]
    pub fn coverage(mut self, coverage: bool) -> Self {
        self.coverage = coverage;
        self
    }

    /// Only rows of at least this coverage. It implies [`Self::coverage`].
    #[must_use]
    pub fn min_coverage(mut self, least: impl Into<Option<Fraction>>) -> Self {
        self.min_coverage = least.into();
        self
    }

    /// Only rows of at least this identity. It implies [`Self::coverage`].
    #[must_use]
    pub fn min_identity(mut self, least: impl Into<Option<Fraction>>) -> Self {
        self.min_identity = least.into();
        self
    }

    /// One allele for each gene. A sample's rows are taken by `fraction`, `found` and order, and
    /// one is dropped if over half of its distinct found k-mers lie in those already taken. The
    /// rows that pass the other filters are held in memory until the last query.
    #[must_use]
    pub fn best(mut self, best: bool) -> Self {
        self.best = best;
        self
    }

    fn shows_coverage(&self) -> bool {
        self.coverage || self.min_coverage.is_some() || self.min_identity.is_some()
    }

    fn columns(&self) -> Vec<Column> {
        let mut columns = vec![
            Column::text("query"),
            Column::text("sample"),
            Column::integer("kmers"),
            Column::integer("found"),
            Column::real("fraction"),
            Column::real("mean"),
            Column::integer("median"),
        ];
        if self.shows_coverage() {
            columns.extend(["start", "end"].map(Column::integer));
            columns.extend(["coverage", "identity"].map(Column::real));
        }
        columns
    }
}

/// Makes the rows of queries, on any thread.
struct Renderer<'a> {
    options: &'a LookupOptions,
    layout: &'a Layout,
    /// The cell of each column's name.
    samples: Vec<Vec<u8>>,
    k: usize,
}

/// The rows of one batch.
#[derive(Default)]
struct Rendered {
    text: Vec<u8>,
    candidates: Candidates,
    recent: RecentCells,
}

/// The cells of abundances that were written lately. Reads of one length have few distinct ones.
#[derive(Default)]
struct RecentCells(Vec<(Abundance, Vec<u8>)>);

impl RecentCells {
    const PLACES: usize = 256;

    #[inline]
    fn of(&mut self, abundance: Abundance, layout: &Layout) -> &[u8] {
        let kmers = abundance.kmers();
        let found = abundance.found();
        let place = (3 * kmers + 2 * found).wrapping_sub(abundance.total() as u64);
        self.0.resize_with(Self::PLACES, Default::default);
        let (held, cells) = &mut self.0[place as usize % Self::PLACES];
        if *held != abundance || cells.is_empty() {
            *held = abundance;
            cells.clear();
            let mut row = layout.row_from(ABUNDANCE_COLUMN, cells);
            row.count(kmers).count(found).ratio(found, kmers);
            row.ratio(abundance.total(), kmers)
                .count(abundance.median());
        }
        cells
    }
}

/// The cells that [`LookupOptions::coverage`] adds.
struct Match {
    coverage: Coverage,
    length: u64,
    identity: f64,
}

impl Renderer<'_> {
    fn places(&self) -> Places {
        Places::new(self.k, self.options.best)
    }

    fn needs_places(&self) -> bool {
        self.options.best || self.options.shows_coverage()
    }

    #[inline]
    fn render(&self, record: Record, counts: &mut QueryCounts, rendered: &mut Rendered) {
        let options = self.options;
        let kmers = counts.kmers();
        let mut query_cell: Option<Range<usize>> = None;
        counts.for_each_column(options.all, |counts, column| {
            // The cheap tests come first: most samples that share a k-mer with a gene fail them.
            if let Some(least) = options.min_fraction
                && !least.is_reached_by(counts.found(column), kmers)
            {
                return;
            }
            let mut matched = None;
            if let Some(places) = counts.places().filter(|_| options.shows_coverage()) {
                matched = self.match_if_enough(places, column, counts.found(column));
                if matched.is_none() {
                    return;
                }
            }
            let abundance = counts.abundance(column);
            let text = &mut rendered.text;
            let start = text.len();
            if let Some(cell) = query_cell.clone() {
                text.extend_from_within(cell);
            } else {
                self.layout.row(text).text(query_name(record));
                query_cell = Some(start..text.len());
            }
            text.extend_from_slice(&self.samples[column]);
            text.extend_from_slice(rendered.recent.of(abundance, self.layout));
            let mut row = self.layout.row_from(MATCH_COLUMN, text);
            if let Some(Match {
                coverage,
                length,
                identity,
            }) = matched
            {
                row.count(coverage.start).count(coverage.end);
                row.ratio(coverage.bases, length).real(identity, 4);
            }
            row.end();
            if let Some(places) = counts.places().filter(|_| options.best) {
                let row = start..rendered.text.len();
                rendered.candidates.add(column, abundance, row, places);
            }
        });
        rendered.candidates.end_query();
    }

    fn match_if_enough(&self, places: &Places, column: usize, found: u64) -> Option<Match> {
        let coverage = places.coverage(column);
        let length = places.length();
        if let Some(least) = self.options.min_coverage
            && !least.is_reached_by(coverage.bases, length)
        {
            return None;
        }
        // If each base agrees with chance p, a k-mer is found with chance p^k.
        let identity = (found as f64 / coverage.kmers.max(1) as f64).powf(1.0 / self.k as f64);
        let least = self.options.min_identity.map_or(0.0, Fraction::to_f64);
        (identity + ROOT_ERROR >= least).then_some(Match {
            coverage,
            length,
            identity,
        })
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
    rendered: Rendered,
    kmerless: KmerlessQueries,
}

impl Counts<'_> {
    /// Writes `query`, `sample` and the fields of an [`Abundance`]: `kmers`,
    /// `found`, `fraction`, `mean` and `median`.
    pub fn write_lookup(
        &self,
        queries: &Queries,
        options: &LookupOptions,
        table: &mut TableWriter,
    ) -> Result<()> {
        let layout = table.begin(options.columns())?;
        let cell_of_sample = |name| {
            let mut cell = Vec::new();
            layout.row_from(SAMPLE_COLUMN, &mut cell).text(name);
            cell
        };
        let renderer = Renderer {
            options,
            layout: &layout,
            samples: self.names().iter().map(cell_of_sample).collect(),
            k: self.k(),
        };
        if !options.best {
            return self.render_all(queries, &renderer, &mut |rows| table.write(&rows.text));
        }
        let mut contest = Contest::default();
        self.render_all(queries, &renderer, &mut |rows| {
            contest.enter(std::mem::take(&mut rows.candidates), &rows.text);
            Ok(())
        })?;
        contest.write_best(self.names().len(), self.runtime(), table)
    }

    /// Queries are looked up and rendered on all threads, and their rows `take`n in order. The
    /// pieces of a long record are looked up in parallel too, and then put together.
    fn render_all(
        &self,
        queries: &Queries,
        renderer: &Renderer,
        take: &mut (dyn FnMut(&mut Rendered) -> Result<()> + Send),
    ) -> Result<()> {
        let k = self.k();
        let width = self.names().len();
        // Every sample may get a row for every read.
        let batch_bytes = (BATCH_OUTPUT / width).max(1 << 12);
        let mut reader = queries
            .open(k, self.runtime())?
            .cutting(k - 1, batch_bytes)
            .sharing();
        let mut whole = QueryCounts::default();
        if renderer.needs_places() {
            whole.record_places(|| renderer.places());
        }
        whole.reset(width);
        let memo = self.source().memo(self.runtime()).map(Arc::new);
        let mut all_kmerless = KmerlessQueries::default();
        self.runtime().pipeline(
            |slot: &mut Slot| reader.read(&mut slot.batch),
            |slot| {
                if let Some(memo) = &memo {
                    slot.buffers.share(memo);
                }
                self.render_batch(renderer, slot)
            },
            |slot| {
                all_kmerless.add(std::mem::take(&mut slot.kmerless));
                let piece = slot.batch.piece();
                if piece.is_part() {
                    whole.absorb(&slot.piece, piece.overlap);
                }
                if piece.is_part() && !piece.continues {
                    renderer.render(slot.batch.record(0), &mut whole, &mut slot.rendered);
                    whole.reset(width);
                }
                take(&mut slot.rendered)
            },
        )?;
        all_kmerless.warn(k, self.runtime());
        Ok(())
    }

    fn render_batch(&self, renderer: &Renderer, slot: &mut Slot) -> Result<()> {
        slot.batch.fetch();
        let batch = &slot.batch;
        slot.sequences.load_reads(batch)?;
        slot.kmerless = KmerlessQueries::of(batch, &slot.sequences, self.k());
        slot.rendered.text.clear();
        if renderer.needs_places() {
            slot.buffers.record_places(|| renderer.places());
            slot.piece.record_places(|| renderer.places());
        }
        slot.piece.reset(self.names().len());
        self.source()
            .counts_along(&mut slot.buffers, &slot.sequences, |index, counts| {
                let record = batch.record(index);
                if batch.piece().is_part() {
                    counts.compact();
                    slot.piece.absorb(counts, 0);
                } else if record.is_primary() {
                    renderer.render(record, counts, &mut slot.rendered);
                }
            })
    }
}
