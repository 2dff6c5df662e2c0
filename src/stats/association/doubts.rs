//! Warns where a study's p-values cannot be trusted.

use super::cohort::Cohort;
use super::findings::Association;
use super::mixed::HIGHEST_H2;
use super::options::AssociationModel;
use super::tester::Tester;
use crate::error::Remedy;
use crate::runtime::Runtime;

/// With fewer samples, a regression is only as right as its assumption of normal errors.
const FEW_SAMPLES: usize = 20;
/// The inflation that a sound study may have.
const HARMLESS_LAMBDA: f64 = 1.2;
/// Three standard errors of lambda, times the root of the number of patterns.
const LAMBDA_NOISE: f64 = 7.0;

pub(super) fn warn(
    association: &Association,
    model: AssociationModel,
    cohort: &Cohort,
    tester: &Tester,
    runtime: &Runtime,
) {
    let Some(lambda) = association.lambda() else {
        runtime.warn(match association.patterns() {
            0 => "no k-mer is tested: none of those chosen is both present and absent in enough samples",
            _ => "no k-mer has a p-value: the covariates explain every pattern wholly",
        });
        return;
    };
    if lambda > HARMLESS_LAMBDA + LAMBDA_NOISE / (association.ln_ps().len() as f64).sqrt() {
        let message = format!("lambda is {lambda:.2}, so p-values are too small throughout");
        match model {
            AssociationModel::Mixed => runtime.warn(format_args!(
                "{message}; the trait may follow a batch or a lineage that should be a covariate"
            )),
            _ => runtime.warn_with_remedy(
                format_args!("{message}, as when samples are related"),
                Remedy::MixedModel,
            ),
        }
    }
    let Tester::Regression(regression) = tester else {
        return;
    };
    let samples = association.samples();
    if samples < FEW_SAMPLES {
        runtime.warn(format_args!(
            "with only {samples} samples, a regression's p-values are rough"
        ));
    }
    if association.h2() == Some(HIGHEST_H2) {
        runtime.warn(
            "h2 is at its limit of 1: kinship alone explains the trait, so p-values hang on the few differences between close relatives",
        );
    }
    let best = association.findings.first();
    if best.is_some_and(|best| best.effect.ln_p <= regression.least_ln_p()) {
        runtime.warn("some k-mers explain the trait exactly, so their se and p say only that");
    }
    let fewest = fewest_for_normal_mean(&cohort.y.direction);
    let ln_threshold = association.threshold().ln();
    let rare_hits: u64 = association
        .findings
        .iter()
        .take_while(|finding| finding.effect.ln_p <= ln_threshold)
        .filter(|finding| {
            let present = finding.effect.present as usize;
            present.min(samples - present) < fewest
        })
        .map(|finding| finding.kmers)
        .sum();
    if rare_hits > 0 {
        runtime.warn_with_remedy(
            format_args!(
                "the trait is lopsided or has outliers, so p is too small for the {rare_hits} k-mers past the threshold that fewer than {fewest} samples have or lack"
            ),
            Remedy::HigherMaf,
        );
    }
}

/// About how many of these residuals, of length 1, must be averaged before their skewness and
/// their excess kurtosis fall under 1. For rare cases, it is the number that holds one by chance.
fn fewest_for_normal_mean(residuals: &[f64]) -> usize {
    let samples = residuals.len() as f64;
    let moment = |power| {
        let standard = residuals.iter().map(|residual| residual * samples.sqrt());
        standard.map(|value| value.powi(power)).sum::<f64>() / samples
    };
    moment(3).powi(2).max(moment(4) - 3.0).ceil() as usize
}
