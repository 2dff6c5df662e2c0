//! P-values as their natural logarithms, which no association is strong enough to make vanish.

use statrs::function::beta::{beta_reg, ln_beta};
use statrs::function::erf::erfc_inv;

/// Below this, an `f64` starts to lose digits.
const TINY: f64 = 1e-280;

/// The two-sided p of Student's t, for a term that leaves this share of the residual sum of
/// squares `unexplained`. That share is `freedom` / (`freedom` + t²).
pub(super) fn ln_student(unexplained: f64, freedom: f64) -> f64 {
    let x = unexplained.clamp(f64::MIN_POSITIVE, 1.0);
    let a = freedom / 2.0;
    let p = beta_reg(a, 0.5, x);
    if p > TINY {
        return p.min(1.0).ln();
    }
    // The incomplete beta function, as a power of x times a hypergeometric series.
    let mut series = 1.0;
    let mut term = 1.0;
    let mut next = a;
    while term > series * f64::EPSILON {
        term *= x * (next + 0.5) / (next + 1.0);
        series += term;
        next += 1.0;
    }
    a * x.ln() + 0.5 * (-x).ln_1p() - a.ln() - ln_beta(a, 0.5) + series.ln()
}

/// Genomic inflation: the median χ² of these sorted p-values, over that expected by chance.
pub(super) fn inflation(ln_ps: &[f32]) -> Option<f64> {
    let chi_squared = |p: f64| 2.0 * erfc_inv(p.max(f64::MIN_POSITIVE)).powi(2);
    let at = |index: usize| chi_squared(f64::from(ln_ps[index]).exp());
    let last = ln_ps.len().checked_sub(1)?;
    Some(at(last / 2).midpoint(at(last.div_ceil(2))) / chi_squared(0.5))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn student_matches_its_closed_forms() {
        for t in [0.0, 0.01, 1.0, 7.0, 1e5, 1e150_f64] {
            let with_one = (2.0 / std::f64::consts::PI * t.recip().atan()).ln();
            let root = (2.0 + t * t).sqrt();
            let with_two = (2.0 / (root * (root + t))).ln();
            for (freedom, expected) in [(1.0, with_one), (2.0, with_two)] {
                let found = ln_student(freedom / (freedom + t * t), freedom);
                assert!((found - expected).abs() < 1e-9, "t = {t}: {found}");
            }
        }
    }

    /// The expected values are mpmath's, at 50 digits.
    #[test]
    fn student_is_right_far_below_the_smallest_float() {
        for (unexplained, freedom, expected) in [
            (0.9, 609.0, -34.3773204987),
            (1e-13, 78.0, -1169.81799295),
            (0.125, 609.0, -636.555528413),
            (0.115, 609.0, -661.950889103),
            (0.5, 4998.0, -1736.31266846),
            (0.98, 100000.0, -1014.16210035),
            (0.9999, 100000.0, -6.45985682748),
        ] {
            let found = ln_student(unexplained, freedom);
            assert!((found / expected - 1.0).abs() < 1e-8, "{found}");
        }
    }

    #[test]
    fn uniform_p_values_are_not_inflated() {
        let uniform: Vec<f32> = (1..1000).map(|i| (i as f32 / 1000.0).ln()).collect();
        assert!((inflation(&uniform).unwrap() - 1.0).abs() < 1e-5);
        // χ² is 3.841459 at 0.05, and 0.454936 at a half.
        assert!((inflation(&[0.05_f32.ln()]).unwrap() - 8.44395).abs() < 1e-4);
        assert_eq!(inflation(&[]), None);
    }
}
