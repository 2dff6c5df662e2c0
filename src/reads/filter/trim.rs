//! Cuts reads before their first rare k-mer, which is most likely an error.

use super::normalize::{check_reachable, is_rare};
use super::spool::Spool;
use super::trim_rule::TrimRule;
use crate::database::Database;
use crate::database::count_source::CountSource;
use crate::database::lookup::LookupBuffers;
use crate::error::{Error, Remedy, Result};
use crate::format::table::Table;
use crate::index::{DEFAULT_K, count_files};
use crate::kmer::Model;
use crate::reads::batch::ReadBatch;
use crate::reads::input::Reads;
use crate::reads::writer::ReadWriter;
use crate::runtime::Runtime;
use crate::seqio::{FragmentReader, Pairing};
use crate::sketch::{Countgraph, KmerCells};

const DEFAULT_CUTOFF: u64 = 2;

/// Cuts reads before their first rare k-mer, which is most likely an error.
#[derive(Debug, Clone)]
pub struct Trimmer {
    k: Option<usize>,
    cutoff: Option<u64>,
    coverage: u64,
    is_variable: bool,
    samples: Vec<String>,
    countgraph: Option<String>,
    stop: Option<String>,
}

impl Default for Trimmer {
    fn default() -> Self {
        Self {
            k: None,
            cutoff: None,
            coverage: 20,
            is_variable: false,
            samples: Vec::new(),
            countgraph: None,
            stop: None,
        }
    }
}

impl Trimmer {
    /// Cuts at a k-mer that occurs less than twice.
    pub fn new() -> Self {
        Self::default()
    }

    /// The k of the reads' own counts, by default 31. Any other counts must have it too.
    #[must_use]
    pub fn k(self, k: usize) -> Self {
        Self { k: Some(k), ..self }
    }

    /// A k-mer is rare if its count is under this.
    #[must_use]
    pub fn cutoff(self, cutoff: u64) -> Self {
        Self {
            cutoff: Some(cutoff),
            ..self
        }
    }

    /// The median count at which a read is deep enough to trim, by default 20.
    #[must_use]
    pub fn coverage(self, coverage: u64) -> Self {
        Self { coverage, ..self }
    }

    /// Whether reads that are not so deep stay as they are, as suits a metagenome.
    #[must_use]
    pub fn variable_coverage(self, is_variable: bool) -> Self {
        Self {
            is_variable,
            ..self
        }
    }

    /// Sums the database's counts over only these samples: names, globs or groups.
    #[must_use]
    pub fn samples(self, samples: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            samples: samples.into_iter().map(Into::into).collect(),
            ..self
        }
    }

    /// Takes the counts of this countgraph of the database.
    #[must_use]
    pub fn countgraph(self, name: impl Into<String>) -> Self {
        Self {
            countgraph: Some(name.into()),
            ..self
        }
    }

    /// Cuts at the k-mers of this set of the database. Counts then matter only if a cutoff, a
    /// countgraph or variable coverage is asked for.
    #[must_use]
    pub fn stop(self, set: impl Into<String>) -> Self {
        Self {
            stop: Some(set.into()),
            ..self
        }
    }

    /// Trims by a database's counts.
    pub fn trim(&self, database: &Database, reads: &Reads, writer: &mut ReadWriter) -> Result<()> {
        writer.check(reads)?;
        let stop = match &self.stop {
            Some(name) => Some(&**database.contents().set(name)?),
            None => None,
        };
        let uses_counts = stop.is_none()
            || self.cutoff.is_some()
            || self.is_variable
            || self.countgraph.is_some();
        let counts = if uses_counts {
            Some(CountSource::new(
                database,
                &self.samples,
                self.countgraph.as_deref(),
            )?)
        } else {
            None
        };
        let rule = self.rule(counts.as_ref().map_or(database.k(), CountSource::k))?;
        if stop.is_some() {
            check_k(rule.k, database.k())?;
        }
        reads.prepare_one_pass(database.runtime())?;
        trim_by(
            &rule,
            counts.as_ref(),
            stop,
            reads,
            writer,
            database.runtime(),
        )
    }

    /// Counts the reads exactly, and then trims by those counts.
    pub fn trim_by_own_counts(
        &self,
        reads: &Reads,
        writer: &mut ReadWriter,
        runtime: &Runtime,
    ) -> Result<()> {
        self.refuse_database_options()?;
        writer.check(reads)?;
        let model = Model::new(self.k.unwrap_or(DEFAULT_K))?;
        let runtime = &runtime.child();
        let bytes = reads.prepare_two_passes(runtime)?;
        let table = count_files(reads.paths(), model.scheme(), runtime)?;
        runtime.stage("trimming", Some(bytes));
        let counts = CountSource::of_table(&table);
        trim_by(
            &self.rule(model.k())?,
            Some(&counts),
            None,
            reads,
            writer,
            runtime,
        )
    }

    /// Counts in `graph` while it trims. A fragment that is deep already is trimmed at once; the
    /// others are counted, set aside, and trimmed at the end.
    pub fn trim_streaming(
        &self,
        graph: &mut Countgraph,
        reads: &Reads,
        writer: &mut ReadWriter,
        runtime: &Runtime,
    ) -> Result<()> {
        self.refuse_database_options()?;
        writer.check(reads)?;
        let rule = self.rule(graph.shape.k as usize)?;
        check_reachable(graph, rule.cutoff, "the cutoff", Remedy::LowerCutoff)?;
        check_reachable(graph, rule.coverage, "the coverage", Remedy::LowerCoverage)?;
        reads.prepare_one_pass(runtime)?;
        let mut spool = Spool::new(runtime)?;
        stream(
            &rule,
            graph,
            reads.reader(runtime),
            Some(&mut spool),
            writer,
            runtime,
        )?;
        let first_pass = writer.flow;
        runtime.stage("trimming", None);
        let pairing = if reads.are_paired() {
            Pairing::Interleaved
        } else {
            Pairing::Single
        };
        stream(
            &rule,
            graph,
            spool.reader(pairing, runtime)?,
            None,
            writer,
            runtime,
        )?;
        // What was set aside came in only once.
        writer.flow.reads = first_pass.reads;
        writer.flow.bases = first_pass.bases;
        Ok(())
    }

    fn refuse_database_options(&self) -> Result<()> {
        if self.stop.is_some() || self.countgraph.is_some() || !self.samples.is_empty() {
            return Err(Error::usage(
                "samples, a set and a stored countgraph are for trimming by a database",
            ));
        }
        Ok(())
    }

    /// The rule for counts of `k`-mers.
    fn rule(&self, k: usize) -> Result<TrimRule> {
        check_k(k, self.k.unwrap_or(k))?;
        Ok(TrimRule {
            k,
            cutoff: self.cutoff.unwrap_or(DEFAULT_CUTOFF),
            coverage: self.coverage,
            is_variable: self.is_variable,
        })
    }
}

fn check_k(of_counts: usize, other: usize) -> Result<()> {
    if of_counts != other {
        return Err(Error::usage(format_args!(
            "the counts are of {of_counts}-mers, which does not go with k = {other}"
        )));
    }
    Ok(())
}

#[derive(Default)]
struct Buffers {
    lookup: LookupBuffers,
    /// For each window of the batch, or empty if they are not used.
    counts: Vec<u64>,
    stops: Vec<u64>,
}

/// Trims by counts that are already known, by a set, or by both.
fn trim_by(
    rule: &TrimRule,
    source: Option<&CountSource>,
    stop: Option<&Table>,
    reads: &Reads,
    writer: &mut ReadWriter,
    runtime: &Runtime,
) -> Result<()> {
    let trim_batch = |batch: &mut ReadBatch, buffers: &mut Buffers| {
        let Buffers {
            lookup,
            counts,
            stops,
        } = buffers;
        if let Some(source) = source {
            source.total_windows(lookup, &batch.sequences, counts)?;
        }
        if let Some(set) = stop {
            lookup.count_windows(set, &batch.sequences, (1, |_| Some(0)), stops)?;
        }
        let mut start = 0;
        batch.keep_each(|_, sequences, records| {
            let mut lengths = [None; 2];
            for (length, record) in lengths.iter_mut().zip(records) {
                let read = sequences.get(record);
                let windows = start..start + rule.windows(read);
                start = windows.end;
                let counts = counts.get(windows.clone()).unwrap_or_default();
                let stops = stops.get(windows).unwrap_or_default();
                let is_deep = !rule.is_variable || rule.is_deep(read, counts);
                *length = rule.length(read, counts, stops, is_deep);
            }
            Ok(lengths)
        })
    };
    writer.run(reads.reader(runtime), runtime, trim_batch, |_, _| Ok(()))
}

/// One pass of streaming. With a `spool`, fragments that are not deep are counted and go there.
fn stream(
    rule: &TrimRule,
    graph: &mut Countgraph,
    reader: FragmentReader,
    mut spool: Option<&mut Spool>,
    writer: &mut ReadWriter,
    runtime: &Runtime,
) -> Result<()> {
    let shape = graph.shape.clone();
    let find_cells = |batch: &mut ReadBatch, cells: &mut KmerCells| {
        cells.load(&batch.sequences, &shape);
        Ok(())
    };
    let mut counts = Vec::new();
    writer.run(reader, runtime, find_cells, |batch, cells| {
        batch.keep_each(|fragments, sequences, records| {
            for record in records.clone() {
                graph.prefetch(cells, cells.leading_kmers(record + records.len(), true));
            }
            let mut are_deep = [true; 2];
            for (is_deep, record) in are_deep.iter_mut().zip(records.clone()) {
                *is_deep = !is_rare(
                    graph,
                    cells,
                    cells.kmers(record),
                    rule.coverage,
                    &mut counts,
                );
            }
            let mut lengths = [None; 2];
            for (side, record) in records.enumerate() {
                match &mut spool {
                    Some(spool) if are_deep.contains(&false) => {
                        graph.insert(cells, cells.kmers(record));
                        spool.push(fragments.record(record), b"")?;
                    }
                    _ => {
                        graph.count(cells, cells.kmers(record), &mut counts);
                        lengths[side] =
                            rule.length(sequences.get(record), &counts, &[], are_deep[side]);
                    }
                }
            }
            Ok(lengths)
        })
    })
}
