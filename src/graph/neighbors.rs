//! The table of the k-mers next to some others.

use crate::error::Result;
use crate::kmer::{Bases, Direction};
use crate::select::Selection;
use crate::tabular::{Column, Queries, TableWriter};

/// Which rows [`Selection::write_neighbors`] gives.
#[derive(Debug, Clone)]
pub struct NeighborOptions {
    direction: Option<Direction>,
    bases: Bases,
    all: bool,
}

impl Default for NeighborOptions {
    fn default() -> Self {
        Self {
            direction: None,
            bases: Bases::ALL,
            all: false,
        }
    }
}

impl NeighborOptions {
    /// The chosen k-mers on both sides.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only those on one side.
    #[must_use]
    pub fn direction(mut self, direction: impl Into<Option<Direction>>) -> Self {
        self.direction = direction.into();
        self
    }

    /// Only those that add one of these bases.
    #[must_use]
    pub fn bases(self, bases: Bases) -> Self {
        Self { bases, ..self }
    }

    /// Also those that are not chosen, with zeros.
    #[must_use]
    pub fn all(self, all: bool) -> Self {
        Self { all, ..self }
    }
}

impl Selection {
    /// Writes the neighbours of each k-mer of `queries`: `kmer`, `direction`, `neighbor`, and its
    /// count in each sample.
    pub fn write_neighbors(
        &self,
        queries: &Queries,
        options: &NeighborOptions,
        table: &mut TableWriter,
    ) -> Result<()> {
        let database = self.database();
        let k = database.k();
        let leading = ["kmer", "direction", "neighbor"].map(Column::text);
        table.begin(
            leading
                .into_iter()
                .chain(self.sample_names().map(Column::integer)),
        )?;
        let zeros = options.all.then(|| vec![0; self.columns().len()]);
        queries.for_each_kmer(database.model(), database.runtime(), |kmer| {
            for (direction, name) in [(Direction::In, "in"), (Direction::Out, "out")] {
                if options.direction.is_some_and(|wanted| wanted != direction) {
                    continue;
                }
                for neighbor in kmer.neighbors(direction, options.bases) {
                    let counts = self.count(neighbor)?;
                    let Some(counts) = counts.as_ref().or(zeros.as_ref()) else {
                        continue;
                    };
                    table.row(|row| {
                        row.kmer(kmer.bits(), k).text(name);
                        row.kmer(neighbor.bits(), k).counts(counts)
                    })?;
                }
            }
            Ok(())
        })
    }
}
