//! Sums the smaller of each two columns' values, without visiting every pair.

/// For each two columns, the sum over k-mers of the smaller of their two values.
///
/// Related samples mostly have one value, `base`. The smaller of two values is then `base`, less
/// both deficits, plus the smaller deficit or excess if they stray the same way. So only those
/// that stray are paired up, and a k-mer in nearly all samples costs as little as a rare one.
pub(super) struct MinimumSums {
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
    pub(super) fn new(columns: usize) -> Self {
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
    pub(super) fn add(&mut self, values: &[(u32, u64)], times: u64) {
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

    pub(super) fn absorb(&mut self, other: &Self) {
        self.bases += other.bases;
        self.deficits
            .iter_mut()
            .zip(&other.deficits)
            .chain(self.pairs.iter_mut().zip(&other.pairs))
            .for_each(|(sum, more)| *sum += more);
    }

    /// For a column with itself, the sum of its values.
    pub(super) fn get(&self, a: usize, b: usize) -> u128 {
        self.bases + self.pairs[triangle(a.max(b)) + a.min(b)] - self.deficits[a] - self.deficits[b]
    }
}

#[inline(always)]
pub(super) fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

/// The value that most of the `columns` have, by Boyer and Moore's vote.
#[inline(always)]
fn majority(values: &[(u32, u64)], columns: usize) -> Option<u64> {
    if 2 * values.len() <= columns {
        return None;
    }
    let mut leader = 0;
    let mut lead = 0_usize;
    for &(_, value) in values {
        if lead == 0 {
            leader = value;
        }
        lead = if value == leader { lead + 1 } else { lead - 1 };
    }
    (2 * values.iter().filter(|&&(_, value)| value == leader).count() > columns).then_some(leader)
}
