//! Householder's reduction of a symmetric matrix to three diagonals.
//!
//! With thousands of samples this is the longest step that does not depend on the patterns, so it
//! shares the threads, reports its progress and can be cancelled.

use super::square::{Square, add_multiple, dot};
use crate::error::Result;
use crate::runtime::Runtime;
use crate::runtime::simd::vectorized;
use crate::runtime::timing::Part;

/// A step's rows are summed in so many pieces at most, whatever the number of threads.
const PIECES: usize = 64;
const LEAST_ROWS: usize = 32;
/// Fewer rows than this are not worth another thread.
const SHARED_ROWS: usize = 256;

/// A matrix in another orthonormal basis, whose last vector was chosen.
pub(super) struct Tridiagonal {
    pub(super) diagonal: Vec<f64>,
    /// The square of the entry that comes before the diagonal in each row.
    pub(super) squares_before: Vec<f64>,
}

/// A reflection changes the matrix by -(vw' + wv').
struct Update {
    v: Vec<f64>,
    w: Vec<f64>,
}

impl Update {
    /// Changes a row of the lower triangle.
    #[inline(always)]
    fn apply(&self, row: &mut [f64]) {
        let own_v = self.v[row.len() - 1];
        let own_w = self.w[row.len() - 1];
        for ((entry, v), w) in row.iter_mut().zip(&self.v).zip(&self.w) {
            *entry -= own_v * w + own_w * v;
        }
    }
}

impl Tridiagonal {
    /// The steps of progress that the reduction takes.
    pub(super) fn steps(size: usize) -> u64 {
        (1..=size as u64).map(|rows| rows * rows).sum()
    }

    /// Reduces `matrix` in a basis that ends with the direction of `last`.
    pub(super) fn of(matrix: &Square, last: &[f64], runtime: &Runtime) -> Result<Self> {
        if matrix.size() < SHARED_ROWS {
            return Self::reduce(matrix, last, runtime);
        }
        // A step takes microseconds. Led from within the pool, it finds the other threads awake.
        runtime.install(|| {
            let _part = Part::Alone.enter();
            Self::reduce(matrix, last, runtime)
        })
    }

    fn reduce(matrix: &Square, last: &[f64], runtime: &Runtime) -> Result<Self> {
        let size = matrix.size();
        let mut rows: Vec<Vec<f64>> = (0..size)
            .map(|row| matrix.row(row)[..=row].into())
            .collect();
        let mut reduced = Self {
            diagonal: vec![0.0; size],
            squares_before: vec![0.0; size],
        };
        // Each update waits for the next pass, so that the matrix is read once for each row.
        let mut waiting = Update {
            v: vec![0.0; size],
            w: vec![0.0; size],
        };
        let mut below = last.to_vec();
        for index in (0..size).rev() {
            runtime.checkpoint()?;
            runtime.advance(rows.len().pow(2) as u64);
            let v = reflector(below);
            let mut w = update_and_multiply(&mut rows, &waiting, &v, runtime)?;
            let excess = dot(&v, &w) / 2.0;
            add_multiple(&mut w, -excess, &v);
            waiting = Update { v, w };

            below = rows.pop().unwrap_or_default();
            waiting.apply(&mut below);
            reduced.diagonal[index] = below.pop().unwrap_or_default();
            reduced.squares_before[index] = dot(&below, &below);
        }
        Ok(reduced)
    }
}

/// The v for which I - vv' turns `vector` onto its last axis.
fn reflector(mut vector: Vec<f64>) -> Vec<f64> {
    const NEGLIGIBLE: f64 = 1e-100;
    let length = dot(&vector, &vector).sqrt();
    let mut scale = 0.0;
    if let Some(last) = vector.last_mut().filter(|_| length > NEGLIGIBLE) {
        *last += length.copysign(*last);
        scale = (length * last.abs()).sqrt().recip();
    }
    vector.iter_mut().for_each(|value| *value *= scale);
    vector
}

/// Updates the symmetric matrix with this lower triangle, and gives its product with `vector`.
fn update_and_multiply(
    rows: &mut [Vec<f64>],
    update: &Update,
    vector: &[f64],
    runtime: &Runtime,
) -> Result<Vec<f64>> {
    let multiply = |rows: &mut [Vec<f64>]| {
        let mut product = vec![0.0; rows.last().map_or(0, Vec::len)];
        vectorized(
            #[inline(always)]
            || {
                for row in rows {
                    let index = row.len() - 1;
                    update.apply(row);
                    product[index] += dot(row, vector);
                    add_multiple(&mut product, vector[index], &row[..index]);
                }
            },
        );
        product
    };
    let is_shared = rows.len() >= SHARED_ROWS;
    let pieces = rows.chunks_mut(rows.len().div_ceil(PIECES).max(LEAST_ROWS));
    let parts = if is_shared {
        let _part = Part::Shared.enter();
        runtime.map(pieces, multiply)?
    } else {
        pieces.map(multiply).collect()
    };
    let mut product = vec![0.0; vector.len()];
    for part in parts {
        add_multiple(&mut product, 1.0, &part);
    }
    Ok(product)
}
