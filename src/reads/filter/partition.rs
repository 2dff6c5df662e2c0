//! Numbers reads by the component of the graph that they lie in.

use foldhash::HashMap;

use super::grouping::Grouping;
use super::spool::Spool;
use crate::error::Result;
use crate::graph::Components;
use crate::reads::batch::ReadBatch;
use crate::reads::input::Reads;
use crate::reads::writer::ReadWriter;
use crate::select::Selection;

/// Adds a tab and a partition's number to each read's header.
///
/// A read goes with its first k-mer that is in the graph. Partitions are numbered from 1 as they
/// are first met; 0 takes the reads that have no such k-mer.
#[derive(Debug, Clone, Default)]
pub struct Partitioner {
    grouping: Option<Grouping>,
}

/// How many reads each partition got.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Partitions {
    /// By number, from 0.
    sizes: Vec<u64>,
}

impl Partitions {
    /// The reads of partitions 1, 2 and so on.
    pub fn sizes(&self) -> &[u64] {
        &self.sizes[1..]
    }

    /// The reads that have no k-mer in the graph.
    pub fn unassigned(&self) -> u64 {
        self.sizes[0]
    }
}

impl Partitioner {
    /// Only numbers the reads.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also sorts the partitions into files.
    #[must_use]
    pub fn grouping(self, grouping: Grouping) -> Self {
        Self {
            grouping: Some(grouping),
        }
    }

    /// Partitions `reads`, each standing alone, by the graph of the chosen k-mers.
    pub fn partition(
        &self,
        graph: &Selection,
        reads: &Reads,
        writer: &mut ReadWriter,
    ) -> Result<Partitions> {
        let runtime = graph.database().runtime();
        let reads = reads.unpaired();
        writer.check(&reads)?;
        let mut spool = None;
        if let Some(grouping) = &self.grouping {
            grouping.check_folder()?;
            spool = Some(Spool::new(runtime)?);
        }
        let components = Components::new(graph)?;
        reads.prepare_one_pass(runtime)?;
        let find_components = |batch: &mut ReadBatch, found: &mut Vec<Option<u64>>| {
            found.clear();
            for read in 0..batch.sequences.len() {
                found.push(components.of(batch.sequences.get(read))?);
            }
            Ok(())
        };
        let mut numbers = HashMap::default();
        let mut sizes = vec![0];
        writer.run(
            reads.reader(runtime),
            runtime,
            find_components,
            |batch, found| {
                for (index, record) in batch.fragments.records().enumerate() {
                    let number = match found[index] {
                        Some(component) => *numbers.entry(component).or_insert(sizes.len()),
                        None => 0,
                    };
                    if number == sizes.len() {
                        sizes.push(0);
                    }
                    sizes[number] += 1;
                    let ending = format!("\t{number}");
                    let bases = batch.sequences.range(index).len();
                    batch.kept.keep_marked(record, bases, ending.as_bytes(), 0);
                    if let Some(spool) = &mut spool {
                        spool.push(record, ending.as_bytes())?;
                    }
                }
                Ok(())
            },
        )?;
        if let Some((grouping, spool)) = self.grouping.as_ref().zip(spool) {
            runtime.stage("grouping", None);
            grouping.write(spool, &sizes, reads.paths(), runtime)?;
        }
        Ok(Partitions { sizes })
    }
}
