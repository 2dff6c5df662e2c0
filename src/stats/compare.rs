//! How alike each two samples are, from one pass.

use crate::database::scan::Scan;
use crate::error::{Error, Remedy, Result};
use crate::format::shard::Column;
use crate::format::table::LoadedShard;
use crate::kmer::superkmer::each_bit;
use crate::kmer::word::{Word, with_word};
use crate::select::Selection;

/// For each two columns, the sum over k-mers of the smaller of their two values.
///
/// Related samples mostly have one value, `base`. The smaller of two values is then `base`, less
/// both deficits, plus the smaller deficit or excess if they stray the same way. So only those
/// that stray are paired up, and a k-mer in nearly all samples costs as little as a rare one.
struct MinimumSums {
    columns: usize,
    bases: u128,
    deficits: Vec<u128>,
    /// The lower triangle with its diagonal, row by row.
    pairs: Vec<u128>,
    /// Buffers: a dense row of values, and the columns above and below the base.
    values: Vec<u64>,
    strays: [Vec<(u32, u64)>; 2],
}

impl MinimumSums {
    fn new(columns: usize) -> Self {
        Self {
            columns,
            bases: 0,
            deficits: vec![0; columns],
            pairs: vec![0; triangle(columns)],
            values: vec![0; columns],
            strays: Default::default(),
        }
    }

    /// Adds `times` k-mers with these positive values, and zero in the other columns.
    #[inline(always)]
    fn add(&mut self, values: &[(u32, u64)], times: u64) {
        let [above, below] = &mut self.strays;
        above.clear();
        below.clear();
        match majority(values, self.columns) {
            None => above.extend_from_slice(values),
            Some(base) => {
                self.bases += u128::from(base) * u128::from(times);
                values
                    .iter()
                    .for_each(|&(column, value)| self.values[column as usize] = value);
                for (column, value) in (0..).zip(&mut self.values) {
                    match std::mem::take(value) {
                        value if value > base => above.push((column, value - base)),
                        value if value < base => below.push((column, base - value)),
                        _ => {}
                    }
                }
                below.iter().for_each(|&(column, deficit)| {
                    self.deficits[column as usize] += u128::from(deficit) * u128::from(times)
                });
            }
        }
        for strays in [above, below] {
            if !strays.is_sorted() {
                strays.sort_unstable();
            }
            for (index, &(column, value)) in strays.iter().enumerate() {
                let row = &mut self.pairs[triangle(column as usize)..];
                for &(other, other_value) in &strays[..=index] {
                    row[other as usize] += u128::from(value.min(other_value)) * u128::from(times);
                }
            }
        }
    }

    fn absorb(&mut self, other: &Self) {
        self.bases += other.bases;
        self.deficits
            .iter_mut()
            .zip(&other.deficits)
            .chain(self.pairs.iter_mut().zip(&other.pairs))
            .for_each(|(sum, more)| *sum += more);
    }

    /// For a column with itself, the sum of its values.
    fn get(&self, a: usize, b: usize) -> u128 {
        self.bases + self.pairs[triangle(a.max(b)) + a.min(b)] - self.deficits[a] - self.deficits[b]
    }
}

#[inline(always)]
fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

/// The value that most of the `columns` have, by Boyer and Moore's vote.
#[inline(always)]
fn majority(values: &[(u32, u64)], columns: usize) -> Option<u64> {
    if 2 * values.len() <= columns {
        return None;
    }
    let vote = |(leader, lead): (u64, usize), &(_, value): &(u32, u64)| match lead {
        0 => (value, 1),
        _ if value == leader => (leader, lead + 1),
        _ => (leader, lead - 1),
    };
    let (leader, _) = values.iter().fold((0, 0), vote);
    (2 * values.iter().filter(|&&(_, value)| value == leader).count() > columns).then_some(leader)
}

/// The likeness of all pairs of samples.
pub(crate) struct Comparison {
    k: usize,
    presence: MinimumSums,
    /// Of each count less one, which in genomes is nearly always zero.
    excess: MinimumSums,
}

/// The likeness of two samples. Each share is a numerator and a denominator.
pub(crate) struct Likeness {
    pub(crate) shared: u64,
    pub(crate) jaccard: (u128, u128),
    /// The share of each one's k-mers that the other has.
    pub(crate) containment: [(u128, u128); 2],
    pub(crate) bray_curtis: (u128, u128),
    pub(crate) mash: f64,
}

impl Comparison {
    pub(crate) fn between(&self, a: usize, b: usize) -> Likeness {
        let [shared, of_a, of_b] = [(a, b), (a, a), (b, b)].map(|(a, b)| self.presence.get(a, b));
        let totals = of_a + of_b + self.excess.get(a, a) + self.excess.get(b, b);
        let dice = 2.0 * shared as f64 / (of_a + of_b) as f64;
        Likeness {
            shared: shared as u64,
            jaccard: (shared, of_a + of_b - shared),
            containment: [(shared, of_a), (shared, of_b)],
            bray_curtis: (totals - 2 * (shared + self.excess.get(a, b)), totals),
            // Mash's 2j / (1 + j) is Dice's coefficient, and its distance is 1 when nothing is shared.
            mash: if shared == 0 {
                1.0
            } else {
                (dice.ln() / self.k as f64).abs().min(1.0)
            },
        }
    }
}

impl Selection {
    pub(crate) fn compare(&self) -> Result<Comparison> {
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
        let start = || Comparison {
            k,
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
        Ok(sums)
    }

    fn compare_shard<W: Word>(&self, shard: &LoadedShard, sums: &mut Comparison) -> Result<()> {
        let mut rows = vec![0; shard.set_count()];
        let mut values = Vec::new();
        let mut repeated: Vec<(crate::format::shard::Run, u32, Column)> = Vec::new();
        self.scan().for_each_string::<W>(
            shard,
            &Scan::shard(shard.index),
            #[inline(always)]
            |stored, offsets| {
                shard.add_rows_by_set(stored, offsets, &mut rows);
                if !stored.has_counts {
                    return Ok(());
                }
                repeated.clear();
                shard.for_each_column(shard.counts()?, stored, offsets, |run, sample, counts| {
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
                        (1 << run.first, offsets.count_ones().into())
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
