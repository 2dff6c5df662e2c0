//! What an association study asks.

use std::fmt;
use std::path::PathBuf;

use crate::error::{Error, Remedy, Result};
use crate::number::Fraction;

/// How a k-mer's presence is tested.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum AssociationModel {
    /// A linear mixed model, which allows for the samples' relatedness (EMMAX).
    #[default]
    Mixed,
    /// Least squares, with no correction for relatedness.
    Linear,
    /// Fisher's exact test of cases against controls, without covariates.
    Fisher,
}

#[derive(Debug, Clone)]
pub(super) enum Outcome {
    Trait(String),
    Status {
        cases: Vec<String>,
        controls: Vec<String>,
    },
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Trait(name) => f.write_str(name),
            Self::Status { cases, controls } => {
                write!(f, "{} vs {}", cases.join(","), controls.join(","))
            }
        }
    }
}

/// What to test k-mers against, and how. [`Selection::associate`](crate::Selection::associate) runs it.
#[derive(Debug, Clone)]
pub struct Study {
    pub(super) outcome: Outcome,
    pub(super) model: AssociationModel,
    pub(super) covariates: Vec<String>,
    pub(super) kinship: Option<PathBuf>,
    pub(super) maf: Fraction,
    pub(super) max_p: Option<f64>,
    pub(super) has_kmer_rows: bool,
    pub(super) reference: Option<PathBuf>,
}

fn strings(names: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    names.into_iter().map(Into::into).collect()
}

impl Study {
    /// A study of a numeric trait.
    pub fn of_trait(name: impl Into<String>) -> Self {
        Self::of(Outcome::Trait(name.into()))
    }

    /// A study of cases (1) against controls (0): samples, groups, globs or tests of a trait.
    pub fn of_cases(
        cases: impl IntoIterator<Item = impl Into<String>>,
        controls: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self::of(Outcome::Status {
            cases: strings(cases),
            controls: strings(controls),
        })
    }

    fn of(outcome: Outcome) -> Self {
        Self {
            outcome,
            model: AssociationModel::default(),
            covariates: Vec::new(),
            kinship: None,
            maf: Fraction::percent(1),
            max_p: None,
            has_kmer_rows: false,
            reference: None,
        }
    }

    /// Uses this model; by default the mixed one.
    #[must_use]
    pub fn model(self, model: AssociationModel) -> Self {
        Self { model, ..self }
    }

    /// Adjusts for these traits. One of text is an indicator for each of its values but one.
    #[must_use]
    pub fn covariates(mut self, traits: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.covariates.extend(strings(traits));
        self
    }

    /// Takes the kinship from a square table with the samples' names along both sides. By default
    /// it counts the k-mers that two samples share.
    #[must_use]
    pub fn kinship(mut self, table: impl Into<PathBuf>) -> Self {
        self.kinship = Some(table.into());
        self
    }

    /// Tests a k-mer only if this share of the samples have it, and as many lack it; by default 0.01.
    #[must_use]
    pub fn maf(self, maf: Fraction) -> Self {
        Self { maf, ..self }
    }

    /// Keeps the rows up to this p-value; by default up to the threshold.
    #[must_use]
    pub fn max_p(mut self, p: f64) -> Self {
        self.max_p = Some(p);
        self
    }

    /// Gives a row for each k-mer, and not for each unitig of one pattern's k-mers.
    #[must_use]
    pub fn kmers(self, has_kmer_rows: bool) -> Self {
        Self {
            has_kmer_rows,
            ..self
        }
    }

    /// Also places the tested k-mers along the records of this file, for a
    /// [`Manhattan`](crate::Manhattan) plot.
    #[must_use]
    pub fn along(mut self, reference: impl Into<PathBuf>) -> Self {
        self.reference = Some(reference.into());
        self
    }

    pub(super) fn check(&self) -> Result<()> {
        if !self.maf.is_reached_by(1, 2) {
            return Err(Error::usage(format_args!(
                "the maf is {}, but must be from 0 to 0.5: that share of the samples must have a k-mer, and as many lack it",
                self.maf.to_f64()
            )));
        } else if self.max_p.is_some_and(|p| !(p > 0.0 && p <= 1.0)) {
            return Err(Error::usage(
                "the highest p-value must be above 0, and at most 1",
            ));
        }
        match (&self.outcome, self.model) {
            (Outcome::Status { cases, controls }, _) if cases.is_empty() || controls.is_empty() => {
                Err(Error::usage("both cases and controls must be named"))
            }
            (Outcome::Trait(_), AssociationModel::Fisher) => {
                Err(Error::usage("Fisher's test takes no numeric trait")
                    .with_remedy(Remedy::CasesAndControls))
            }
            (_, AssociationModel::Fisher) if !self.covariates.is_empty() => {
                Err(Error::usage("Fisher's test takes no covariates")
                    .with_remedy(Remedy::MixedModel))
            }
            _ => Ok(()),
        }
    }
}
