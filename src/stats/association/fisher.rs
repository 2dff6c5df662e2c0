//! Fisher's exact test of cases against controls.

use statrs::function::factorial::ln_factorial;

use super::effect::Effect;
use super::patterns::Pattern;

/// Tables whose probabilities differ by less than this share are equally likely, as in R.
const TIE: f64 = 1e-7;
/// A table that is less likely than the one seen by this power of e adds nothing to their sum.
const NEGLIGIBLE: f64 = -50.0;

pub(super) struct Fisher {
    is_case: Vec<bool>,
    cases: usize,
    ln_factorials: Vec<f64>,
}

impl Fisher {
    pub(super) fn new(is_case: Vec<bool>) -> Self {
        Self {
            cases: is_case.iter().filter(|&&is_case| is_case).count(),
            ln_factorials: (0..=is_case.len() as u64).map(ln_factorial).collect(),
            is_case,
        }
    }

    /// The effect of being marked by `pattern`.
    pub(super) fn test(&self, pattern: Pattern) -> Effect {
        let mut marked = 0;
        let mut marked_cases = 0;
        pattern.for_each_marked(|sample| {
            marked += 1;
            marked_cases += usize::from(self.is_case[sample]);
        });
        let cells = self.cells(marked, marked_cases);
        let [a, b, c, d] = cells.map(|cell| cell as f64 + 0.5);
        Effect {
            present: marked as u32,
            beta: (a * d / (b * c)).ln(),
            se: (a.recip() + b.recip() + c.recip() + d.recip()).sqrt(),
            ln_p: self.ln_p(marked, marked_cases),
        }
    }

    /// The cases marked and not, then the controls marked and not.
    fn cells(&self, marked: usize, marked_cases: usize) -> [usize; 4] {
        let marked_controls = marked - marked_cases;
        [
            marked_cases,
            self.cases - marked_cases,
            marked_controls,
            self.controls() - marked_controls,
        ]
    }

    fn controls(&self) -> usize {
        self.is_case.len() - self.cases
    }

    /// The chance of a table with these margins that is no likelier than the one seen.
    fn ln_p(&self, marked: usize, marked_cases: usize) -> f64 {
        let ln_product = |four: [usize; 4]| four.map(|n| self.ln_factorials[n]).iter().sum::<f64>();
        let seen = ln_product(self.cells(marked, marked_cases));
        let mut times_seen = 0.0;
        let mut is_likeliest = true;
        for cases in marked.saturating_sub(self.controls())..=marked.min(self.cases) {
            let ln_ratio = seen - ln_product(self.cells(marked, cases));
            if ln_ratio > TIE {
                is_likeliest = false;
            } else if ln_ratio > NEGLIGIBLE {
                times_seen += ln_ratio.exp();
            }
        }
        if is_likeliest {
            return 0.0;
        }
        let samples = self.is_case.len();
        let margins = ln_product([self.cases, self.controls(), marked, samples - marked]);
        (margins - self.ln_factorials[samples] - seen + times_seen.ln()).min(0.0)
    }
}
