//! Generalised least squares for one pattern after another.
//!
//! Let P be the inverse of the errors' covariance, with the terms projected out. A pattern x has
//! the effect x'Py / x'Px on the trait y, and explains (x'Py)² / x'Px of the sum of squares y'Py.

use super::effect::Effect;
use super::patterns::Pattern;
use super::probability::ln_student;
use super::square::{Square, dot};
use super::terms::{Residual, Terms};

/// The terms explain a pattern wholly if they leave less than this share of its sum of squares.
const NOTHING_LEFT: f64 = 1e-10;
/// Below this share of the trait's sum of squares, subtraction loses too many digits.
const CLOSE_FIT: f64 = 1e-5;
/// A fit is taken to leave at least this share, below which there are only rounding errors.
const EXACT_FIT: f64 = 1e-18;

pub(super) struct Regression {
    terms: Terms,
    y: Residual,
    /// P; none for independent errors, where it only projects.
    precision: Option<Square>,
    /// For each sample, its entry of Py and then that of each covariate in the terms' basis.
    loadings: Vec<f64>,
    /// y'Py.
    total: f64,
}

impl Regression {
    pub(super) fn new(terms: Terms, y: Residual, precision: Option<Square>) -> Self {
        let samples = 0..y.direction.len();
        let weighted: Vec<f64> = match &precision {
            Some(matrix) => {
                let rows = samples.clone().map(|sample| matrix.row(sample));
                rows.map(|row| dot(row, &y.direction)).collect()
            }
            None => y.direction.clone(),
        };
        let columns = || std::iter::once(&weighted).chain(&terms.basis()[1..]);
        let loadings = samples.flat_map(|sample| columns().map(move |column| column[sample]));
        Self {
            loadings: loadings.collect(),
            total: dot(&weighted, &y.direction),
            terms,
            y,
            precision,
        }
    }

    pub(super) fn precision(&self) -> Option<&Square> {
        self.precision.as_ref()
    }

    fn samples(&self) -> usize {
        self.y.direction.len()
    }

    fn freedom(&self) -> f64 {
        (self.samples() - self.terms.basis().len() - 1) as f64
    }

    /// The least p that a pattern can have: that of an exact fit.
    pub(super) fn least_ln_p(&self) -> f64 {
        ln_student(EXACT_FIT, self.freedom())
    }

    /// The effect of being marked by `pattern`, unless the terms explain that wholly.
    /// `form` is its x'Px, where there is a [`Self::precision`].
    pub(super) fn test(&self, pattern: Pattern, form: Option<f64>) -> Option<Effect> {
        let (marked, sums) = self.sum_loadings(pattern);
        let x_x = f64::from(marked);
        let left = x_x - x_x * x_x / self.samples() as f64 - dot(&sums[1..], &sums[1..]);
        let x_p_x = form.unwrap_or(left);
        if left <= NOTHING_LEFT * x_x || x_p_x <= 0.0 {
            return None;
        }
        let beta = sums[0] / x_p_x;
        let mut unexplained = 1.0 - beta * sums[0] / self.total;
        if unexplained < CLOSE_FIT {
            unexplained = (self.sum_of_squares(pattern, beta) / self.total).max(EXACT_FIT);
        }
        let variance = unexplained * self.total / self.freedom();
        Some(Effect {
            present: marked,
            beta: beta * self.y.length,
            se: (variance / x_p_x).sqrt() * self.y.length,
            ln_p: ln_student(unexplained, self.freedom()),
        })
    }

    /// How many samples are marked, and the sums of their loadings.
    fn sum_loadings(&self, pattern: Pattern) -> (u32, Vec<f64>) {
        let width = self.terms.basis().len();
        let mut marked = 0;
        let mut weighted = 0.0;
        let mut sums = vec![0.0; width];
        pattern.for_each_marked(|sample| {
            let loadings = &self.loadings[sample * width..][..width];
            marked += 1;
            weighted += loadings[0];
            for (sum, loading) in sums[1..].iter_mut().zip(&loadings[1..]) {
                *sum += loading;
            }
        });
        sums[0] = weighted;
        (marked, sums)
    }

    /// The residual sum of squares, from the residuals themselves.
    fn sum_of_squares(&self, pattern: Pattern, beta: f64) -> f64 {
        let mut errors = self.y.direction.clone();
        pattern.for_each_marked(|sample| errors[sample] -= beta);
        self.terms.remove_from(&mut errors);
        match &self.precision {
            Some(matrix) => matrix.quadratic_form(&errors),
            None => dot(&errors, &errors),
        }
    }
}
