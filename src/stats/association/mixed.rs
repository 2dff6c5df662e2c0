//! The errors' covariance, h²K + (1 - h²)I, with h² fitted by restricted maximum likelihood.
//!
//! The restricted likelihood is that of what the terms leave of the trait. So K is taken with the
//! terms projected out, and with variance 1 along them, which adds nothing whatever h² is.

use ndarray::Array2;

use super::inverse::{inverse, product, subtract_product};
use super::square::Square;
use super::terms::Terms;
use super::tridiagonal::Tridiagonal;
use crate::error::Result;
use crate::runtime::Runtime;

/// At 1, identical samples could not differ in the trait at all.
pub(super) const HIGHEST_H2: f64 = 1.0 - 1e-6;

pub(super) struct Covariance {
    pub(super) h2: f64,
    /// Its inverse, with the terms projected out; none if h² is 0.
    pub(super) precision: Option<Square>,
}

impl Covariance {
    pub(super) const INDEPENDENT: Self = Self {
        h2: 0.0,
        precision: None,
    };
}

/// Scales `kinship` so that its trace is n once it is centred, if that trace is positive.
pub(super) fn scale(kinship: &mut Square) -> bool {
    let samples = kinship.size() as f64;
    let mut matrix = kinship.view_mut();
    let largest = matrix.fold(f64::MIN_POSITIVE, |largest, entry| entry.abs().max(largest));
    matrix /= largest;
    let trace = matrix.diag().sum() - matrix.sum() / samples;
    let is_positive = trace > 1e-11 * samples;
    if is_positive {
        matrix *= samples / trace;
    }
    is_positive
}

/// Fits h² to `y`, which is what the terms leave of the trait.
pub(super) fn fit(
    mut kinship: Square,
    terms: &Terms,
    y: &[f64],
    runtime: &Runtime,
) -> Result<Covariance> {
    let samples = kinship.size();
    let basis = terms.to_matrix();
    runtime.stage("fitting h2", Some(Tridiagonal::steps(samples)));
    project(&mut kinship, &basis, runtime)?;
    let reduced = Tridiagonal::of(&kinship, y, runtime)?;
    let freedom = (samples - basis.ncols()) as f64;
    let deviance = |h2| deviance(&reduced, freedom, h2);
    if deviance(0.99).is_infinite() {
        runtime.warn(
            "the kinship has negative eigenvalues, so h2 is held down and p-values may be wrong",
        );
    }
    let h2 = minimum(deviance);
    if h2 == 0.0 {
        return Ok(Covariance::INDEPENDENT);
    }
    runtime.stage("inverting", Some(2 * samples as u64));
    let mut covariance = kinship.view_mut();
    covariance *= h2;
    covariance.diag_mut().mapv_inplace(|entry| entry + 1.0 - h2);
    let mut precision = inverse(kinship, runtime)?;
    subtract_product(precision.view_mut(), basis.view(), basis.t(), runtime)?;
    Ok(Covariance {
        h2,
        precision: Some(precision),
    })
}

/// Makes K into (I - QQ')K(I - QQ') + QQ', which is K - GQ' - QG' for G = KQ - Q(Q'KQ + I)/2.
fn project(kinship: &mut Square, q: &Array2<f64>, runtime: &Runtime) -> Result<()> {
    let mut g = product(kinship.view(), q.view(), runtime)?;
    let inner = (product(q.t(), g.view(), runtime)? + Array2::<f64>::eye(q.ncols())) / 2.0;
    subtract_product(g.view_mut(), q.view(), inner.view(), runtime)?;
    subtract_product(kinship.view_mut(), g.view(), q.t(), runtime)?;
    subtract_product(kinship.view_mut(), q.view(), g.t(), runtime)
}

/// Minus twice the restricted log likelihood, but for a constant.
///
/// The pivots of the covariance V multiply to its determinant. The trait y is the last vector of
/// the basis, so y'V⁻¹y is one over the last of them.
fn deviance(kinship: &Tridiagonal, freedom: f64, h2: f64) -> f64 {
    let mut ln_determinant = 0.0;
    let mut pivot = 1.0;
    for (diagonal, square) in kinship.diagonal.iter().zip(&kinship.squares_before) {
        pivot = h2 * diagonal + (1.0 - h2) - h2 * h2 * square / pivot;
        if pivot <= 0.0 {
            return f64::INFINITY;
        }
        ln_determinant += f64::ln(pivot);
    }
    ln_determinant - freedom * f64::ln(pivot)
}

/// The h² of least deviance. There may be several valleys, so a grid finds the deepest, and finer
/// grids its floor.
fn minimum(deviance: impl Fn(f64) -> f64) -> f64 {
    const POINTS: i32 = 100;
    /// A gain that is only a rounding error leaves the lower h².
    const LEAST_GAIN: f64 = 1e-9;
    let mut best = 0.0;
    let mut least = deviance(best);
    for step in [1e-2, 1e-4, 1e-6] {
        let centre = best;
        for point in -POINTS..=POINTS {
            let h2 = (centre + step * f64::from(point)).clamp(0.0, HIGHEST_H2);
            let found = deviance(h2);
            if found < least - LEAST_GAIN {
                best = h2;
                least = found;
            }
        }
    }
    best
}
