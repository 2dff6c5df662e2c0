//! Digital normalisation: keeps a read only while its k-mers are still rare.

use std::ops::Range;

use crate::error::{Error, Remedy, Result};
use crate::reads::batch::{ReadBatch, WHOLE};
use crate::reads::input::Reads;
use crate::reads::writer::ReadWriter;
use crate::runtime::Runtime;
use crate::sketch::{Countgraph, KmerCells};

/// Drops reads that only add depth: digital normalisation.
#[derive(Debug, Clone)]
pub struct Normalizer {
    cutoff: u64,
}

impl Default for Normalizer {
    fn default() -> Self {
        Self { cutoff: 20 }
    }
}

impl Normalizer {
    /// Normalises to a depth of 20.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps a read, with its mate, while its median count is under this.
    #[must_use]
    pub fn cutoff(self, cutoff: u64) -> Self {
        Self { cutoff }
    }

    /// Writes the reads that are kept, and counts them in `graph`.
    pub fn normalize(
        &self,
        graph: &mut Countgraph,
        reads: &Reads,
        writer: &mut ReadWriter,
        runtime: &Runtime,
    ) -> Result<()> {
        check_reachable(graph, self.cutoff, "the cutoff", Remedy::LowerCutoff)?;
        writer.check(reads)?;
        reads.prepare_one_pass(runtime)?;
        let shape = graph.shape.clone();
        let mut counts = Vec::new();
        writer.run(
            reads.reader(runtime),
            runtime,
            |batch, cells: &mut KmerCells| {
                cells.load(&batch.sequences, &shape);
                Ok(())
            },
            |batch, cells| self.keep_rare(graph, batch, cells, &mut counts),
        )
    }

    fn keep_rare(
        &self,
        graph: &mut Countgraph,
        batch: &mut ReadBatch,
        cells: &KmerCells,
        counts: &mut Vec<u64>,
    ) -> Result<()> {
        // A fragment mostly fares as the one before, which says how many cells are worth fetching.
        let mut was_kept = true;
        batch.keep_each(|_, _, records| {
            for record in records.clone() {
                graph.prefetch(cells, cells.leading_kmers(record + records.len(), was_kept));
            }
            let is_kept = records
                .clone()
                .any(|record| is_rare(graph, cells, cells.kmers(record), self.cutoff, counts));
            if is_kept {
                for record in records {
                    let kmers = cells.kmers(record);
                    if !was_kept {
                        graph.prefetch(cells, cells.leading_kmers(record, false).end..kmers.end);
                    }
                    graph.insert(cells, kmers);
                }
            }
            was_kept = is_kept;
            Ok([WHOLE.filter(|_| is_kept); 2])
        })
    }
}

/// Refuses a count that the graph's cells cannot hold, and so would never be seen.
pub(super) fn check_reachable(
    graph: &Countgraph,
    count: u64,
    what: &str,
    remedy: Remedy,
) -> Result<()> {
    let most = if graph.shape.has_big_counts {
        u16::MAX
    } else {
        graph.shape.cell.most().into()
    };
    if count > most.into() {
        return Err(Error::usage(format_args!(
            "{what} is {count}, but this countgraph counts only to {most}"
        ))
        .with_remedy(remedy));
    }
    Ok(())
}

/// Whether there are k-mers, and their median count is under `coverage`.
pub(super) fn is_rare(
    graph: &Countgraph,
    kmer_cells: &KmerCells,
    kmers: Range<usize>,
    coverage: u64,
    counts: &mut Vec<u64>,
) -> bool {
    // It is if most are. A little over half of them nearly always settles that.
    let most = kmers.len() / 2 + 1;
    let mut rare = 0;
    let mut next = kmers.start;
    while rare < most && rare + (kmers.end - next) >= most {
        let end = if next == kmers.start {
            kmers.end.min(next + most)
        } else {
            kmers.end
        };
        if next > kmers.start {
            graph.prefetch(kmer_cells, next..end);
        }
        graph.count(kmer_cells, next..end, counts);
        rare += counts.iter().filter(|&&count| count < coverage).count();
        next = end;
    }
    rare >= most
}

impl crate::database::Database {
    /// A copy in memory of one of its countgraphs, for a job to count on in.
    pub fn copy_countgraph(&self, name: &str) -> Result<Countgraph> {
        self.contents().countgraph(name)?.unpack()
    }
}
