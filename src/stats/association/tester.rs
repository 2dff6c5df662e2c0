//! A model, ready to test patterns.

use super::effect::Effect;
use super::fisher::Fisher;
use super::pairs;
use super::patterns::Patterns;
use super::regression::Regression;
use crate::error::Result;
use crate::runtime::Runtime;
use crate::runtime::simd::vectorized;

/// The patterns in one task for a thread.
const TASK: usize = 1024;

pub(super) enum Tester {
    Regression(Regression),
    Fisher(Fisher),
}

impl Tester {
    /// Calls `visit`, in order, with the index and effect of each pattern that has one.
    pub(super) fn test(
        &self,
        patterns: &Patterns,
        runtime: &Runtime,
        mut visit: impl FnMut(usize, Effect) + Send,
    ) -> Result<()> {
        let forms = self.quadratic_forms(patterns, runtime)?;
        let test = |index: usize| {
            let pattern = patterns.get(index);
            let effect = match self {
                Self::Regression(model) => model.test(pattern, forms.get(index).copied())?,
                Self::Fisher(model) => model.test(pattern),
            };
            Some(match pattern.is_inverted {
                true => (index, effect.inverted(patterns.samples())),
                false => (index, effect),
            })
        };
        runtime.stage("testing", Some(patterns.len().div_ceil(TASK) as u64));
        runtime.in_order(
            patterns.blocks(TASK),
            |task, effects: &mut Vec<_>| {
                vectorized(|| effects.extend(task.filter_map(test)));
                Ok(())
            },
            |effects| {
                effects
                    .drain(..)
                    .for_each(|(index, effect)| visit(index, effect));
                Ok(())
            },
        )
    }

    /// x'Px of each pattern, if the model has a P.
    fn quadratic_forms(&self, patterns: &Patterns, runtime: &Runtime) -> Result<Vec<f64>> {
        if let Self::Regression(model) = self
            && let Some(precision) = model.precision()
        {
            runtime.stage("weighing patterns", Some(pairs::steps(patterns)));
            return pairs::quadratic_forms(patterns, precision, runtime);
        }
        Ok(Vec::new())
    }
}
