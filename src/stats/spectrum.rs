//! Histograms of the chosen k-mers: by their count, and by how many samples share them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::database::Database;
use crate::database::histogram::Histogram;
use crate::database::scan::Scan;
use crate::error::Result;
use crate::format::table::LoadedShard;
use crate::index::count_files;
use crate::kmer::scheme::Scheme;
use crate::kmer::word::with_word;
use crate::select::Selection;
use crate::seqio::folders::warn_of_repeats;
use crate::sketch::KmerCells;
use crate::tabular::{Column, TableWriter};

const COUNT: &str = "count";

/// A histogram of k-mers: how many have each value, in each of some columns.
///
/// ```
/// use kmerlite::{Choice, Database};
///
/// let database = Database::open("sample-db/cohort.kmdb")?;
/// let sharing = database.select(&Choice::all())?.sharing()?;
/// assert_eq!(sharing.rows().map(|(_, kmers)| kmers[0]).sum::<u64>(), database.kmer_count());
/// # Ok::<(), kmerlite::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Spectrum {
    k: usize,
    value_name: &'static str,
    names: Vec<String>,
    rows: BTreeMap<u64, Vec<u64>>,
}

impl Spectrum {
    pub(crate) fn new<'a>(
        k: usize,
        value_name: &'static str,
        names: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self {
            k,
            value_name,
            names: names.into_iter().map(String::from).collect(),
            rows: BTreeMap::new(),
        }
    }

    pub(crate) fn add(&mut self, value: u64, column: usize, kmers: u64) {
        if kmers > 0 {
            let zeros = || vec![0; self.names.len()];
            self.rows.entry(value).or_insert_with(zeros)[column] += kmers;
        }
    }

    /// The length of the k-mers.
    pub fn k(&self) -> usize {
        self.k
    }

    /// What the values are: `count`, or `samples`.
    pub fn value_name(&self) -> &str {
        self.value_name
    }

    /// The names of the columns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Each value that occurs, ascending, and how many k-mers have it in each column.
    pub fn rows(
        &self,
    ) -> impl DoubleEndedIterator<Item = (u64, &[u64])> + ExactSizeIterator + Clone {
        self.rows.iter().map(|(&value, kmers)| (value, &kmers[..]))
    }

    /// The count that parts a column's errors from its genome, if its reads are deep enough for one.
    pub fn valley(&self, column: usize) -> Option<u64> {
        self.histogram(column).valley()
    }

    /// The counts at which a column peaks past its errors, the highest peak first.
    pub fn peaks(&self, column: usize) -> Vec<u64> {
        self.histogram(column).peaks()
    }

    /// It is empty unless the values are counts, and there is such a column.
    fn histogram(&self, column: usize) -> Histogram {
        let rows = self.rows().filter(|_| self.value_name == COUNT);
        rows.filter_map(|(count, kmers)| Some((count, *kmers.get(column)?)))
            .collect()
    }

    /// All columns added up, as one.
    #[must_use]
    pub fn summed(&self) -> Self {
        let mut sums = Self::new(self.k, self.value_name, ["all samples"]);
        for (value, kmers) in self.rows() {
            sums.add(value, 0, kmers.iter().sum());
        }
        sums
    }

    /// Writes [`Self::rows`] as a table.
    pub fn write_rows(&self, table: &mut TableWriter) -> Result<()> {
        let columns = self.names.iter().map(Column::integer);
        table.begin(
            [Column::integer(self.value_name)]
                .into_iter()
                .chain(columns),
        )?;
        for (value, kmers) in self.rows() {
            table.row(|row| row.count(value).counts(kmers))?;
        }
        Ok(())
    }
}

impl Database {
    /// How many of the distinct k-mers of `files` have each count in a countgraph, which cannot
    /// list its own.
    pub fn countgraph_spectrum(&self, name: &str, files: &[impl AsRef<Path>]) -> Result<Spectrum> {
        let files: Vec<PathBuf> = files.iter().map(|path| path.as_ref().into()).collect();
        spectrum_in_countgraph(self, name, &files)
    }
}

fn spectrum_in_countgraph(database: &Database, name: &str, files: &[PathBuf]) -> Result<Spectrum> {
    let runtime = database.runtime();
    let graph = database.contents().countgraph(name)?;
    graph.check_fullness(name, runtime);
    warn_of_repeats(files, runtime);
    let table = count_files(files, Scheme::new(graph.shape().k), runtime)?;
    let mut spectrum = Spectrum::new(graph.shape().k as usize, COUNT, [name]);
    runtime.stage("looking up", Some(table.shard_count() as u64));
    runtime.in_order(
        0..table.shard_count(),
        |shard, (cells, counts): &mut (KmerCells, Vec<u64>)| {
            let (hashes, _) = Scan::whole(&table).hashes_and_totals(shard)?;
            cells.load_hashes(&hashes, graph.shape());
            graph.count(cells, counts)?;
            counts.sort_unstable();
            Ok(())
        },
        |(_, counts)| {
            for same in counts.chunk_by(|a, b| a == b) {
                spectrum.add(same[0], 0, same.len() as u64);
            }
            Ok(())
        },
    )?;
    Ok(spectrum)
}

impl Selection {
    /// How many k-mers have each positive count, in each chosen sample.
    pub fn spectrum(&self) -> Result<Spectrum> {
        let database = self.database();
        let histograms = self.scan().histograms(self.columns(), database.runtime())?;
        let mut spectrum = Spectrum::new(database.k(), COUNT, self.sample_names());
        for (column, histogram) in histograms.iter().enumerate() {
            for (count, kmers) in histogram.counts_from(1) {
                spectrum.add(count, column, kmers);
            }
        }
        Ok(spectrum)
    }

    /// How many k-mers each number of the chosen samples share, in one column.
    pub fn sharing(&self) -> Result<Spectrum> {
        let start = || vec![0; self.columns().len() + 1];
        let all = self.fold("counting", start, |kmers_by_samples, shard| {
            self.for_each_set(shard, &self.rows_by_set(shard)?, |columns, kmers| {
                kmers_by_samples[columns.len()] += kmers
            });
            Ok(())
        })?;
        let mut spectrum = Spectrum::new(self.database().k(), "samples", ["kmers"]);
        for kmers_by_samples in all {
            for (samples, kmers) in (0..).zip(kmers_by_samples).skip(1) {
                spectrum.add(samples, 0, kmers);
            }
        }
        Ok(spectrum)
    }

    /// How many chosen k-mers each of a shard's sets of samples has.
    pub(crate) fn rows_by_set(&self, shard: &LoadedShard) -> Result<Vec<u64>> {
        let mut rows = vec![0; shard.set_count()];
        let whole = Scan::shard(shard.index);
        with_word!(self.table().scheme().k(), W => {
            self.scan().for_each_string::<W>(shard, &whole, |entry, offsets| {
                shard.add_rows_by_set(entry, offsets, &mut rows);
                Ok(())
            })
        })?;
        Ok(rows)
    }

    /// Calls `visit` with the columns of each set that has `rows`, and their number.
    pub(crate) fn for_each_set(
        &self,
        shard: &LoadedShard,
        rows: &[u64],
        mut visit: impl FnMut(&[u32], u64),
    ) {
        let mut columns = Vec::new();
        for (set, &rows) in (0..).zip(rows).filter(|&(_, &rows)| rows > 0) {
            columns.clear();
            shard.for_each_sample(set, |sample| {
                columns.extend(self.columns().column_of(sample).map(|column| column as u32))
            });
            visit(&columns, rows);
        }
    }
}
