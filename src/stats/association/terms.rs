//! The terms that every regression has: the intercept and the covariates.

use ndarray::Array2;

use super::square::{add_multiple, dot};

/// A vector is explained wholly if less than this share of its spread is left.
const NOTHING_LEFT: f64 = 1e-10;

/// An orthonormal basis of the terms, with the intercept first.
#[derive(Debug, Clone)]
pub(super) struct Terms {
    basis: Vec<Vec<f64>>,
}

/// What the terms leave of a vector.
#[derive(Debug, Clone)]
pub(super) struct Residual {
    /// Of length 1.
    pub(super) direction: Vec<f64>,
    pub(super) length: f64,
}

impl Terms {
    pub(super) fn intercept(samples: usize) -> Self {
        Self {
            basis: vec![vec![(samples as f64).sqrt().recip(); samples]],
        }
    }

    pub(super) fn basis(&self) -> &[Vec<f64>] {
        &self.basis
    }

    /// The basis, with a row for each sample.
    pub(super) fn to_matrix(&self) -> Array2<f64> {
        let shape = (self.basis[0].len(), self.basis.len());
        Array2::from_shape_fn(shape, |(sample, term)| self.basis[term][sample])
    }

    /// Adds a covariate, and tells whether it holds anything that the terms so far do not.
    pub(super) fn add(&mut self, covariate: &[f64]) -> bool {
        let residual = self.residual(covariate);
        let is_new = residual.is_some();
        self.basis
            .extend(residual.map(|residual| residual.direction));
        is_new
    }

    pub(super) fn reorder(&mut self, order: &[usize]) {
        for term in &mut self.basis {
            *term = reordered(term, order);
        }
    }

    /// Takes from `vector` what the terms explain.
    pub(super) fn remove_from(&self, vector: &mut [f64]) {
        for term in &self.basis {
            add_multiple(vector, -dot(term, vector), term);
        }
    }

    /// What is left of `values`, unless the terms explain them wholly.
    pub(super) fn residual(&self, values: &[f64]) -> Option<Residual> {
        // Shifted and scaled, neither dates nor nanograms lose digits or overflow when squared.
        let shifted = values.iter().map(|value| value / 2.0 - values[0] / 2.0);
        let unit = shifted.clone().map(f64::abs).fold(0.0, f64::max);
        if unit == 0.0 {
            return None;
        }
        let mut direction: Vec<f64> = shifted.map(|value| value / unit).collect();
        let before = dot(&direction, &direction).sqrt();
        // The second time removes the rounding errors of the first.
        self.remove_from(&mut direction);
        self.remove_from(&mut direction);
        let after = dot(&direction, &direction).sqrt();
        direction.iter_mut().for_each(|value| *value /= after);
        (after > NOTHING_LEFT * before).then_some(Residual {
            direction,
            length: 2.0 * unit * after,
        })
    }
}

/// The `values` at these indices.
pub(super) fn reordered<T: Copy>(values: &[T], order: &[usize]) -> Vec<T> {
    order.iter().map(|&index| values[index]).collect()
}
