//! One way to look up sequences, in samples or in a countgraph.

use super::lookup::{LookupBuffers, QueryCounts};
use super::memo::Memo;
use super::{Columns, Database};
use crate::error::{Error, Remedy, Result};
use crate::format::countgraph::StoredCountgraph;
use crate::format::table::Table;
use crate::kmer::word::Roller;
use crate::runtime::Runtime;
use crate::seqio::Sequences;

/// Columns of counts, with their names.
pub(crate) enum CountSource<'a> {
    Exact(&'a Table, Columns, Vec<&'a str>),
    Approximate(&'a StoredCountgraph, &'a str),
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

    /// What threads can share as they look up many reads, if anything.
    pub(crate) fn memo(&self, runtime: &Runtime) -> Option<Memo> {
        match self {
            Self::Exact(table, ..) => Memo::new(table, runtime),
            Self::Approximate(..) => None,
        }
    }

    /// Fills `counts`, which are zeros: a row for each window of each sequence, with a cell for each column.
    pub(super) fn count_windows(
        &self,
        buffers: &mut LookupBuffers,
        sequences: &Sequences,
        counts: &mut [u64],
    ) -> Result<()> {
        match self {
            Self::Exact(table, columns, _) => buffers.add_windows(
                table,
                sequences,
                (columns.len(), |sample| columns.column_of(sample)),
                counts,
            ),
            Self::Approximate(..) => {
                let mut totals = Vec::new();
                self.total_windows(buffers, sequences, &mut totals)?;
                counts.copy_from_slice(&totals);
                Ok(())
            }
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

    /// Calls `visit` with the index of each sequence, and the counts met along it.
    pub(crate) fn counts_along(
        &self,
        buffers: &mut LookupBuffers,
        sequences: &Sequences,
        visit: impl FnMut(usize, &mut QueryCounts),
    ) -> Result<()> {
        match self {
            Self::Exact(table, columns, _) => {
                buffers.counts_along(table, columns, sequences, visit)
            }
            Self::Approximate(graph, _) => buffers.estimates_along(graph, sequences, visit),
        }
    }
}
