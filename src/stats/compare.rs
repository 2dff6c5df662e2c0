//! How alike each two samples are, from one pass.

use std::fmt;

use super::minimum_sums::{MinimumSums, triangle};
use super::tree::Tree;
use crate::database::scan::Scan;
use crate::error::{Error, Remedy, Result};
use crate::format::shard::{self, Run};
use crate::format::table::LoadedShard;
use crate::kmer::superkmer::{each_bit, only};
use crate::kmer::word::{Word, with_word};
use crate::runtime::Runtime;
use crate::select::Selection;
use crate::tabular::{Column, ColumnKind, RowWriter, TableWriter};

/// What a pass over the k-mers adds up.
struct Sums {
    presence: MinimumSums,
    /// Of each count less one, which in genomes is nearly always zero.
    excess: MinimumSums,
}

/// The likeness of all pairs of samples.
///
/// ```
/// use kmerlite::{Choice, Database};
///
/// let database = Database::open("sample-db/cohort.kmdb")?;
/// let comparison = database.select(&Choice::all().samples(["R1", "S1"]))?.compare()?;
/// assert_eq!(comparison.between(0, 0).jaccard(), 1.0);
/// assert!(comparison.between(0, 1).a_in_b() < comparison.between(0, 1).b_in_a());
/// # Ok::<(), kmerlite::Error>(())
/// ```
pub struct Comparison {
    k: usize,
    names: Vec<String>,
    sums: Sums,
    runtime: Runtime,
}

impl fmt::Debug for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Comparison")
            .field("names", &self.names)
            .finish_non_exhaustive()
    }
}

/// A numerator and a denominator.
type Share = (u128, u128);

/// The likeness of two samples, a and b. A share of nothing is 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Likeness {
    shared: u64,
    jaccard: Share,
    a_in_b: Share,
    b_in_a: Share,
    bray_curtis: Share,
    mash: f64,
}

/// One of the values of a [`Likeness`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// [`Likeness::shared`].
    Shared,
    /// [`Likeness::jaccard`].
    Jaccard,
    /// [`Likeness::a_in_b`].
    AInB,
    /// [`Likeness::b_in_a`].
    BInA,
    /// [`Likeness::bray_curtis`].
    BrayCurtis,
    /// [`Likeness::mash`].
    Mash,
}

impl Measure {
    const ALL: [Self; 6] = [
        Self::Shared,
        Self::Jaccard,
        Self::AInB,
        Self::BInA,
        Self::BrayCurtis,
        Self::Mash,
    ];

    /// The name of its column, from which it also parses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Shared => "shared",
            Self::Jaccard => "jaccard",
            Self::AInB => "a_in_b",
            Self::BInA => "b_in_a",
            Self::BrayCurtis => "bray_curtis",
            Self::Mash => "mash",
        }
    }

    fn column(self, name: &str) -> Column {
        let kind = if self == Self::Shared {
            ColumnKind::Integer
        } else {
            ColumnKind::Real
        };
        Column::new(name, kind)
    }

    #[inline(always)]
    fn write_cell(self, pair: &Likeness, row: &mut RowWriter) {
        match self {
            Self::Shared => row.count(pair.shared),
            Self::Jaccard => row.ratio(pair.jaccard.0, pair.jaccard.1),
            Self::AInB => row.ratio(pair.a_in_b.0, pair.a_in_b.1),
            Self::BInA => row.ratio(pair.b_in_a.0, pair.b_in_a.1),
            Self::BrayCurtis => row.ratio(pair.bray_curtis.0, pair.bray_curtis.1),
            Self::Mash => row.real(pair.mash, 6),
        };
    }
}

impl std::str::FromStr for Measure {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.to_ascii_lowercase().replace('-', "_");
        let found = Self::ALL.into_iter().find(|measure| measure.name() == name);
        found.ok_or_else(|| Error::unknown("measure", text, Self::ALL.map(Self::name)))
    }
}

fn quotient((part, whole): Share) -> f64 {
    part as f64 / whole.max(1) as f64
}

impl Likeness {
    /// How many k-mers both have.
    pub fn shared(&self) -> u64 {
        self.shared
    }

    /// The share of the k-mers of either that both have.
    pub fn jaccard(&self) -> f64 {
        quotient(self.jaccard)
    }

    /// The share of a's k-mers that b has.
    pub fn a_in_b(&self) -> f64 {
        quotient(self.a_in_b)
    }

    /// The share of b's k-mers that a has.
    pub fn b_in_a(&self) -> f64 {
        quotient(self.b_in_a)
    }

    /// The Bray-Curtis distance of their counts.
    pub fn bray_curtis(&self) -> f64 {
        quotient(self.bray_curtis)
    }

    /// The Mash distance, which estimates the share of bases that differ.
    pub fn mash(&self) -> f64 {
        self.mash
    }
}

impl Comparison {
    /// The length of the k-mers.
    pub fn k(&self) -> usize {
        self.k
    }

    /// The samples' names.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The likeness of the samples at two places of [`Self::names`].
    ///
    /// # Panics
    ///
    /// If there is no such place.
    pub fn between(&self, a: usize, b: usize) -> Likeness {
        let Sums { presence, excess } = &self.sums;
        let shared = presence.get(a, b);
        let of_a = presence.get(a, a);
        let of_b = presence.get(b, b);
        let totals = of_a + of_b + excess.get(a, a) + excess.get(b, b);
        // Mash's 2j / (1 + j) is Dice's coefficient, and its distance is 1 when nothing is shared.
        let dice = 2.0 * shared as f64 / (of_a + of_b) as f64;
        let mash = if a == b {
            0.0
        } else if shared == 0 {
            1.0
        } else {
            (dice.ln() / self.k as f64).abs().min(1.0)
        };
        Likeness {
            shared: shared as u64,
            jaccard: (shared, of_a + of_b - shared),
            a_in_b: (shared, of_a),
            b_in_a: (shared, of_b),
            bray_curtis: (totals - 2 * (shared + excess.get(a, b)), totals),
            mash,
        }
    }

    /// Writes a row for each pair: `a`, `b`, and the fields of their [`Likeness`].
    pub fn write_pairs(&self, table: &mut TableWriter) -> Result<()> {
        let names = &self.names;
        let measures = Measure::ALL.map(|measure| measure.column(measure.name()));
        let layout = table.begin(["a", "b"].map(Column::text).into_iter().chain(measures))?;
        self.write_each_sample(table, &|a, text| {
            for b in a + 1..names.len() {
                let pair = self.between(a, b);
                let mut row = layout.row(text);
                row.text(&names[a]).text(&names[b]);
                for measure in Measure::ALL {
                    measure.write_cell(&pair, &mut row);
                }
                row.end();
            }
        })
    }

    /// Writes one measure as a square: a row for each `sample` as a, and a column for each as b.
    pub fn write_square(&self, measure: Measure, table: &mut TableWriter) -> Result<()> {
        let names = &self.names;
        let samples = names.iter().map(|name| measure.column(name));
        let layout = table.begin([Column::text("sample")].into_iter().chain(samples))?;
        self.write_each_sample(table, &|a, text| {
            let mut row = layout.row(text);
            row.text(&names[a]);
            for b in 0..names.len() {
                measure.write_cell(&self.between(a, b), &mut row);
            }
            row.end();
        })
    }

    /// Clusters the samples by their Mash distances.
    pub fn tree(&self) -> Result<Tree> {
        Tree::cluster(&self.names, &|a, b| self.between(a, b).mash, &self.runtime)
    }

    fn write_each_sample(
        &self,
        table: &mut TableWriter,
        render: &(dyn Fn(usize, &mut Vec<u8>) + Sync),
    ) -> Result<()> {
        self.runtime.stage("writing", Some(self.names.len() as u64));
        self.runtime.in_order(
            0..self.names.len(),
            |sample, text: &mut Vec<u8>| {
                text.clear();
                render(sample, text);
                Ok(())
            },
            |text| table.write(text),
        )
    }
}

impl Selection {
    /// Compares each two chosen samples, by the chosen k-mers.
    pub fn compare(&self) -> Result<Comparison> {
        let columns = self.columns().len();
        let k = self.database().k();
        let runtime = self.database().runtime();
        let bytes = 2 * size_of::<u128>() * triangle(columns);
        if bytes > runtime.memory() {
            let gibibytes = bytes.div_ceil(1 << 30);
            return Err(Error::usage(format_args!(
                "comparing {columns} samples needs more memory"
            ))
            .with_remedy(Remedy::Memory(gibibytes as u64)));
        }
        let start = || Sums {
            presence: MinimumSums::new(columns),
            excess: MinimumSums::new(columns),
        };
        let selection = self.with_runtime(runtime.with_room_per_thread(bytes.max(1)));
        let mut all = selection.fold(
            "comparing",
            start,
            |sums, shard| with_word!(k as u32, W => self.compare_shard::<W>(shard, sums)),
        )?;
        let mut sums = all.pop().unwrap_or_else(start);
        for other in all {
            sums.presence.absorb(&other.presence);
            sums.excess.absorb(&other.excess);
        }
        Ok(Comparison {
            k,
            names: self.sample_names().map(String::from).collect(),
            sums,
            runtime: runtime.clone(),
        })
    }

    fn compare_shard<W: Word>(&self, shard: &LoadedShard, sums: &mut Sums) -> Result<()> {
        let mut rows = vec![0; shard.set_count()];
        let mut values = Vec::new();
        let mut repeated: Vec<(Run, u32, shard::Column)> = Vec::new();
        self.scan().for_each_string::<W>(
            shard,
            &Scan::shard(shard.index),
            #[inline(always)]
            |entry, offsets| {
                shard.add_rows_by_set(entry, offsets, &mut rows);
                if !entry.has_counts {
                    return Ok(());
                }
                repeated.clear();
                shard.for_each_column(shard.counts()?, entry, offsets, |run, sample, counts| {
                    let column = self
                        .columns()
                        .column_of(sample)
                        .filter(|_| counts.constant() != Some(1));
                    repeated.extend(column.map(|column| (run, column as u32, counts)));
                });
                for columns in repeated.chunk_by(|a, b| a.0.first == b.0.first) {
                    let run = columns[0].0;
                    let is_constant = columns
                        .iter()
                        .all(|(_, _, counts)| counts.constant().is_some());
                    let offsets = offsets & run.offsets();
                    let (offsets, times) = if is_constant {
                        (only(run.first), offsets.count_ones().into())
                    } else {
                        (offsets, 1)
                    };
                    for offset in each_bit(offsets) {
                        values.clear();
                        values.extend(
                            columns
                                .iter()
                                .map(|&(_, column, counts)| {
                                    (column, counts.get(offset - run.first) - 1)
                                })
                                .filter(|&(_, excess)| excess > 0),
                        );
                        sums.excess.add(&values, times);
                    }
                }
                Ok(())
            },
        )?;
        self.for_each_set(shard, &rows, |columns, kmers| {
            values.clear();
            values.extend(columns.iter().map(|&column| (column, 1)));
            sums.presence.add(&values, kmers);
        });
        Ok(())
    }
}
