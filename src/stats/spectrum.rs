//! Histograms of the chosen k-mers: by their count, and by how many samples share them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use crate::database::Database;
use crate::database::scan::Scan;
use crate::error::Result;
use crate::format::table::LoadedShard;
use crate::index::count_files;
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::each_bit;
use crate::kmer::word::{Word, with_word};
use crate::select::Selection;
use crate::seqio::folders::warn_of_repeats;
use crate::sketch::KmerCells;
use crate::tabular::{Column, TableWriter};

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
    let mut spectrum = Spectrum::new(graph.shape().k as usize, "count", [name]);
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

/// Low counts are nearly all there is, and get an array.
struct Tallies {
    low: Vec<u64>,
    lows: u64,
    high: HashMap<(u64, usize), u64>,
}

impl Tallies {
    fn new(columns: usize) -> Self {
        let lows = ((1 << 20) / columns.max(1)).clamp(4, 1024);
        Self {
            low: vec![0; lows * columns],
            lows: lows as u64,
            high: HashMap::default(),
        }
    }

    #[inline(always)]
    fn add(&mut self, column: usize, count: u64, kmers: u64) {
        if count < self.lows {
            self.low[column * self.lows as usize + count as usize] += kmers;
        } else {
            *self.high.entry((count, column)).or_default() += kmers;
        }
    }
}

impl Selection {
    /// How many k-mers have each positive count, in each chosen sample.
    pub fn spectrum(&self) -> Result<Spectrum> {
        let k = self.database().k();
        let of_threads = self.fold(
            "counting",
            || Tallies::new(self.columns().len()),
            |tallies, shard| with_word!(k as u32, W => self.tally::<W>(shard, tallies)),
        )?;
        let mut spectrum = Spectrum::new(k, "count", self.sample_names());
        for Tallies { low, lows, high } in of_threads {
            for (column, by_count) in low.chunks(lows as usize).enumerate() {
                for (count, &kmers) in (0..).zip(by_count) {
                    spectrum.add(count, column, kmers);
                }
            }
            for ((count, column), kmers) in high {
                spectrum.add(count, column, kmers);
            }
        }
        Ok(spectrum)
    }

    fn tally<W: Word>(&self, shard: &LoadedShard, tallies: &mut Tallies) -> Result<()> {
        let mut ones = vec![0; shard.set_count()];
        self.scan().for_each_string::<W>(
            shard,
            &Scan::shard(shard.index),
            #[inline(always)]
            |entry, offsets| {
                if !entry.has_counts {
                    shard.add_rows_by_set(entry, offsets, &mut ones);
                    return Ok(());
                }
                shard.for_each_column(shard.counts()?, entry, offsets, |run, sample, counts| {
                    if let Some(column) = self.columns().column_of(sample) {
                        each_bit(offsets & run.offsets()).for_each(|offset| {
                            tallies.add(column, counts.get(offset - run.first), 1)
                        });
                    }
                });
                Ok(())
            },
        )?;
        self.for_each_set(shard, &ones, |columns, kmers| {
            columns
                .iter()
                .for_each(|&column| tallies.add(column as usize, 1, kmers))
        });
        Ok(())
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
