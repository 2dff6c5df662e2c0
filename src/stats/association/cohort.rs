//! The samples that a study tests, with their outcomes and covariates.

use std::collections::BTreeSet;

use super::options::{AssociationModel, Outcome, Study};
use super::terms::{Residual, Terms, reordered};
use crate::database::Columns;
use crate::error::{Error, Remedy, Result, excerpt};
use crate::format::Contents;
use crate::runtime::Runtime;
use crate::tabular::traits::Trait;

/// Their basis takes samples × terms² steps.
const MOST_TERMS: usize = 1000;

pub(super) struct Cohort {
    /// In an order that does not depend on how they were named, so that no result does.
    pub(super) samples: Columns,
    pub(super) outcomes: Vec<f64>,
    pub(super) terms: Terms,
    /// What the terms leave of the outcomes.
    pub(super) y: Residual,
}

impl Cohort {
    /// Those of the `chosen` samples that have an outcome and every covariate.
    pub(super) fn of(
        study: &Study,
        chosen: &Columns,
        contents: &Contents,
        runtime: &Runtime,
    ) -> Result<Self> {
        let mut chosen = chosen.samples().to_vec();
        chosen.sort_unstable();
        let mut known = match &study.outcome {
            Outcome::Trait(name) => {
                values(contents.traits()?.get(name)?, &chosen, contents, runtime)?
            }
            Outcome::Status { cases, controls } => statuses(cases, controls, &chosen, contents)?,
        };
        let covariates = study
            .covariates
            .iter()
            .map(|name| contents.traits()?.get(name));
        let covariates: Vec<&Trait> = covariates.collect::<Result<_>>()?;
        for covariate in &covariates {
            let before = known.len();
            known.retain(|&(sample, _)| covariate.value(sample).is_some());
            check_coverage(covariate, known.len(), before, runtime)?;
        }
        let (samples, outcomes): (Vec<u32>, Vec<f64>) = known.into_iter().unzip();
        check_variation(&study.outcome, &outcomes)?;
        let terms = terms(&covariates, &samples, runtime)?;
        let fewest = terms.basis().len() + 2;
        if study.model != AssociationModel::Fisher && samples.len() < fewest {
            return Err(Error::data(format_args!(
                "only {} samples can be tested, and the model needs {fewest}",
                samples.len()
            )));
        }
        let y = terms.residual(&outcomes).ok_or_else(|| {
            let explained = match &study.outcome {
                Outcome::Trait(name) => format!("the trait '{name}'"),
                Outcome::Status { .. } => "who is a case".into(),
            };
            Error::data(format_args!(
                "the covariates ({}) explain {explained} wholly, which leaves nothing to test",
                study.covariates.join(", ")
            ))
        })?;
        Ok(Self {
            samples: Columns::of(samples, contents.names().len()),
            outcomes,
            terms,
            y,
        })
    }

    /// Puts the samples in this `order` of their columns.
    pub(super) fn reorder(&mut self, order: &[usize], contents: &Contents) {
        let samples = reordered(self.samples.samples(), order);
        self.samples = Columns::of(samples, contents.names().len());
        self.outcomes = reordered(&self.outcomes, order);
        self.y.direction = reordered(&self.y.direction, order);
        self.terms.reorder(order);
    }
}

/// Each of the `chosen` samples that has a value, with it.
fn values(
    tested: &Trait,
    chosen: &[u32],
    contents: &Contents,
    runtime: &Runtime,
) -> Result<Vec<(u32, f64)>> {
    tested
        .check_numeric(contents.names(), "a regression")
        .map_err(|error| error.with_remedy(Remedy::CasesAndControls))?;
    let with_value = |&sample: &u32| Some((sample, tested.number(sample)?));
    let known: Vec<(u32, f64)> = chosen.iter().filter_map(with_value).collect();
    check_coverage(tested, known.len(), chosen.len(), runtime)?;
    Ok(known)
}

/// Each of the `chosen` samples that is a case or a control, with 1 or 0.
fn statuses(
    cases: &[String],
    controls: &[String],
    chosen: &[u32],
    contents: &Contents,
) -> Result<Vec<(u32, f64)>> {
    let cases = Columns::named(contents, cases)?;
    let controls = Columns::named(contents, controls)?;
    let is_case = |sample: u32| cases.column_of(sample).is_some();
    let is_control = |sample: u32| controls.column_of(sample).is_some();
    let mut both = chosen
        .iter()
        .filter(|&&sample| is_case(sample) && is_control(sample));
    if let Some(&first) = both.next() {
        let others = match both.count() {
            0 => String::new(),
            more => format!(", like {more} more"),
        };
        return Err(Error::usage(format_args!(
            "the cases and the controls overlap: '{}' is among both{others}",
            contents.names()[first as usize]
        )));
    }
    let named = chosen
        .iter()
        .filter(|&&sample| is_case(sample) || is_control(sample));
    Ok(named
        .map(|&sample| (sample, is_case(sample).into()))
        .collect())
}

/// A value for few of the samples more often means a table that did not match than a plan.
fn check_coverage(
    tested: &Trait,
    with_value: usize,
    samples: usize,
    runtime: &Runtime,
) -> Result<()> {
    let message = format!(
        "the trait '{}' is mostly missing: {with_value} of the {samples} samples have a value",
        tested.name
    );
    if 4 * with_value < samples {
        return Err(Error::data(message).with_remedy(Remedy::ChooseSamples));
    } else if 2 * with_value < samples {
        runtime.warn(format_args!("{message}, and only those are tested"));
    }
    Ok(())
}

fn check_variation(outcome: &Outcome, outcomes: &[f64]) -> Result<()> {
    let first = outcomes.first().copied().unwrap_or_default();
    if outcomes.iter().any(|&other| other != first) {
        return Ok(());
    }
    let samples = outcomes.len();
    Err(Error::data(match outcome {
        Outcome::Trait(name) => format!(
            "the trait '{name}' is constant: it is {first} in every sample that can be tested ({samples})"
        ),
        Outcome::Status { .. } if first == 0.0 => {
            format!("there is no case among the samples that can be tested ({samples})")
        }
        Outcome::Status { .. } => {
            format!("there is no control among the samples that can be tested ({samples})")
        }
    }))
}

fn terms(covariates: &[&Trait], samples: &[u32], runtime: &Runtime) -> Result<Terms> {
    let mut terms = Terms::intercept(samples.len());
    for covariate in covariates {
        let before = terms.basis().len();
        if covariate.is_numeric() {
            let numbers = samples
                .iter()
                .filter_map(|&sample| covariate.number(sample));
            terms.add(&numbers.collect::<Vec<_>>());
        } else {
            add_indicators(&mut terms, covariate, samples, runtime)?;
        }
        if terms.basis().len() == before {
            runtime.warn(format_args!(
                "the covariate '{}' is left out, since it is constant or follows from those before it",
                covariate.name
            ));
        }
    }
    Ok(terms)
}

fn add_indicators(
    terms: &mut Terms,
    covariate: &Trait,
    samples: &[u32],
    runtime: &Runtime,
) -> Result<()> {
    let texts = samples
        .iter()
        .filter_map(|&sample| Some(covariate.value(sample)?.text()));
    let levels: BTreeSet<&str> = texts.clone().collect();
    let is_too_many =
        levels.len() + 1 >= samples.len() || terms.basis().len() + levels.len() > MOST_TERMS + 1;
    if levels.len() > 2 && is_too_many {
        return Err(Error::data(format_args!(
            "the covariate '{}' is text with {} values among {} samples; each value is a term, and there must be fewer terms than samples and at most {MOST_TERMS}",
            covariate.name,
            levels.len(),
            samples.len()
        )));
    }
    let numbers = samples
        .iter()
        .filter_map(|&sample| covariate.number(sample));
    if let Some((_, text)) = covariate.first_text()
        && 2 * numbers.count() > samples.len()
    {
        runtime.warn(format_args!(
            "the covariate '{}' is text, because of '{}', so each of its {} values is a category",
            covariate.name,
            excerpt(text.text().as_bytes()),
            levels.len()
        ));
    }
    for level in levels.into_iter().skip(1) {
        runtime.checkpoint()?;
        let indicator: Vec<f64> = texts.clone().map(|text| f64::from(text == level)).collect();
        terms.add(&indicator);
    }
    Ok(())
}
