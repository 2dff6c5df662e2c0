//! A symmetric matrix with a row and a column for each sample.

use ndarray::{ArrayView2, ArrayViewMut2};

/// Its rows lie end to end.
#[derive(Debug, Clone)]
pub(super) struct Square {
    size: usize,
    values: Vec<f64>,
}

impl Square {
    pub(super) fn zeros(size: usize) -> Self {
        Self::of(size, vec![0.0; size * size])
    }

    pub(super) fn of(size: usize, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), size * size);
        Self { size, values }
    }

    #[inline(always)]
    pub(super) fn size(&self) -> usize {
        self.size
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.size..][..self.size]
    }

    pub(super) fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.size..][..self.size]
    }

    pub(super) fn view(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.size, self.size), &self.values).expect("it is square")
    }

    pub(super) fn view_mut(&mut self) -> ArrayViewMut2<'_, f64> {
        ArrayViewMut2::from_shape((self.size, self.size), &mut self.values).expect("it is square")
    }

    /// Copies the lower triangle over the upper.
    pub(super) fn mirror(&mut self) {
        for row in 0..self.size {
            for column in 0..row {
                self.values[column * self.size + row] = self.values[row * self.size + column];
            }
        }
    }

    /// v'Mv.
    pub(super) fn quadratic_form(&self, vector: &[f64]) -> f64 {
        let terms = vector.iter().enumerate();
        terms
            .map(|(row, value)| value * dot(self.row(row), vector))
            .sum()
    }
}

#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Sums that do not wait for one another, in one order on every processor.
    const LANES: usize = 16;
    let mut sums = [0.0; LANES];
    let (whole, rest) = a.as_chunks::<LANES>();
    for (a, b) in whole.iter().zip(b.as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    let rest = rest.iter().zip(&b[LANES * whole.len()..]);
    let sum = if whole.is_empty() {
        0.0
    } else {
        sums.iter().sum()
    };
    rest.fold(sum, |sum, (a, b)| sum + a * b)
}

/// Adds `vector` to `sum`, so many `times`.
#[inline(always)]
pub(super) fn add_multiple(sum: &mut [f64], times: f64, vector: &[f64]) {
    for (sum, value) in sum.iter_mut().zip(vector) {
        *sum += times * value;
    }
}
