//! Products and inverses of large matrices, in pieces that share the threads and can be cancelled.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};

use super::square::Square;
use crate::error::{Error, Result};
use crate::runtime::Runtime;

/// A product is worked out in about so many pieces, whatever the number of threads.
const PIECES: usize = 32;
/// Smaller pieces would spend their time packing the other factor, and larger ones leave the cache.
const LEAST_ROWS: usize = 32;
const MOST_ROWS: usize = 192;

/// Runs `work` on each piece of the rows of `matrix`, with the index of its first.
fn for_each_piece(
    mut matrix: ArrayViewMut2<f64>,
    runtime: &Runtime,
    work: impl Fn(usize, ArrayViewMut2<f64>) + Sync,
) -> Result<()> {
    let rows = (matrix.nrows() / PIECES).next_multiple_of(8);
    let rows = rows.clamp(LEAST_ROWS, MOST_ROWS);
    if matrix.nrows() <= 3 * LEAST_ROWS {
        work(0, matrix);
    } else {
        let pieces = matrix.axis_chunks_iter_mut(Axis(0), rows).enumerate();
        runtime.map(pieces, |(index, piece)| {
            runtime.checkpoint().map(|()| work(index * rows, piece))
        })?;
    }
    runtime.checkpoint()
}

/// Takes `a` × `b` from `matrix`.
pub(super) fn subtract_product(
    matrix: ArrayViewMut2<f64>,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
    runtime: &Runtime,
) -> Result<()> {
    for_each_piece(matrix, runtime, |first, mut piece| {
        let rows = a.slice(s![first..first + piece.nrows(), ..]);
        general_mat_mul(-1.0, &rows, &b, 1.0, &mut piece);
    })
}

pub(super) fn product(
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
    runtime: &Runtime,
) -> Result<Array2<f64>> {
    let mut negative = Array2::zeros((a.nrows(), b.ncols()));
    subtract_product(negative.view_mut(), a, b, runtime)?;
    Ok(-negative)
}

/// The inverse of a positive definite matrix. Each row is two steps of progress.
pub(super) fn inverse(mut matrix: Square, runtime: &Runtime) -> Result<Square> {
    invert_factor(matrix.view_mut(), runtime)?;
    let factor = matrix.view();
    let mut inverse = Square::zeros(matrix.size());
    for_each_piece(inverse.view_mut(), runtime, |first, mut piece| {
        // Only the lower triangle is needed, and the factor has zeros above its diagonal.
        let end = first + piece.nrows();
        let left = factor.slice(s![first.., first..end]);
        let right = factor.slice(s![first.., ..end]);
        general_mat_mul(
            1.0,
            &left.t(),
            &right,
            0.0,
            &mut piece.slice_mut(s![.., ..end]),
        );
        runtime.advance(piece.nrows() as u64);
    })?;
    inverse.mirror();
    Ok(inverse)
}

/// Replaces LL' by the inverse of the lower triangular L, one half after the other.
fn invert_factor(mut matrix: ArrayViewMut2<f64>, runtime: &Runtime) -> Result<()> {
    if matrix.nrows() == 1 {
        runtime.advance(1);
        let entry = &mut matrix[(0, 0)];
        *entry = entry.sqrt().recip();
        return if entry.is_finite() {
            Ok(())
        } else {
            Err(Error::data("the kinship is no covariance matrix"))
        };
    }
    let half = matrix.nrows() / 2;
    let (top, bottom) = matrix.split_at(Axis(0), half);
    let (mut first, mut above) = top.split_at(Axis(1), half);
    let (mut below, mut second) = bottom.split_at(Axis(1), half);
    above.fill(0.0);
    invert_factor(first.view_mut(), runtime)?;
    let factor = product(below.view(), first.t(), runtime)?;
    subtract_product(second.view_mut(), factor.view(), factor.t(), runtime)?;
    invert_factor(second.view_mut(), runtime)?;
    let scaled = product(factor.view(), first.view(), runtime)?;
    below.fill(0.0);
    subtract_product(below, second.view(), scaled.view(), runtime)
}
