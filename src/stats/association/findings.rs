//! What a study has found.

use std::fmt;

use super::effect::Finding;
use super::manhattan::Manhattan;
use super::options::Study;
use super::probability::inflation;
use super::sets::SetReader;
use crate::error::Result;
use crate::runtime::Runtime;
use crate::select::Selection;

/// The chance of any false hit that the threshold allows.
const LEVEL: f64 = 0.05;
/// Fisher's p can be the very number that was asked for, but for this much in its logarithm.
const ROUNDING: f64 = 1e-12;

/// The result of a [`Study`]. [`Self::write_rows`] lists the k-mers that it keeps.
pub struct Association {
    pub(super) selection: Selection,
    pub(super) sets: SetReader,
    pub(super) has_kmer_rows: bool,
    /// Those that may still be wanted; in the end those that have rows, by p.
    pub(super) findings: Vec<Finding>,
    pub(super) manhattan: Option<Manhattan>,
    /// Of every pattern that has one; in the end ascending.
    ln_ps: Vec<f32>,
    subject: String,
    kmers: u64,
    patterns: u64,
    h2: Option<f64>,
    max_p: Option<f64>,
    /// What a finding may have to be kept, by the patterns counted so far.
    highest_ln_p: f64,
    /// A Manhattan plot needs every finding.
    keeps_all: bool,
}

impl fmt::Debug for Association {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Association")
            .field("samples", &self.samples())
            .field("patterns", &self.patterns)
            .finish_non_exhaustive()
    }
}

impl Association {
    /// How many samples were tested.
    pub fn samples(&self) -> usize {
        self.sets.samples()
    }

    /// How many k-mers were tested.
    pub fn kmers(&self) -> u64 {
        self.kmers
    }

    /// How many distinct patterns of presence those have.
    pub fn patterns(&self) -> u64 {
        self.patterns
    }

    /// 0.05 divided by the number of patterns.
    pub fn threshold(&self) -> f64 {
        LEVEL / self.patterns.max(1) as f64
    }

    /// The share of the trait's variance that the kinship explains: 0 in the linear model, and
    /// none in Fisher's test.
    pub fn h2(&self) -> Option<f64> {
        self.h2
    }

    /// Genomic inflation over the patterns, which is about 1 where p-values are as chance makes
    /// them. None if no pattern has a p-value.
    pub fn lambda(&self) -> Option<f64> {
        inflation(&self.ln_ps)
    }

    /// How many k-mers the rows hold.
    pub fn kept_kmers(&self) -> u64 {
        self.findings.iter().map(|finding| finding.kmers).sum()
    }

    /// The natural logarithm of each pattern's p-value, ascending.
    pub fn ln_ps(&self) -> &[f32] {
        &self.ln_ps
    }

    /// The tested k-mers along the study's reference, if it has one.
    pub fn manhattan(&self) -> Option<&Manhattan> {
        self.manhattan.as_ref()
    }

    pub(super) fn new(
        selection: Selection,
        sets: SetReader,
        study: &Study,
        h2: Option<f64>,
    ) -> Self {
        Self {
            selection,
            sets,
            has_kmer_rows: study.has_kmer_rows,
            findings: Vec::new(),
            manhattan: None,
            ln_ps: Vec::new(),
            subject: study.outcome.to_string(),
            kmers: 0,
            patterns: 0,
            h2,
            max_p: study.max_p,
            highest_ln_p: 0.0,
            keeps_all: study.reference.is_some(),
        }
    }

    /// What the rows' k-mers are, in words.
    pub(super) fn description(&self) -> String {
        let highest = self.max_p.unwrap_or(self.threshold());
        format!("associated with {} at p <= {highest:.2e}", self.subject)
    }

    /// Counts patterns that have so many tested `kmers` each.
    pub(super) fn count_tested(&mut self, kmers: &[u64]) {
        self.patterns += kmers.len() as u64;
        self.kmers += kmers.iter().sum::<u64>();
        self.ln_ps.reserve_exact(kmers.len());
        self.highest_ln_p = self.max_p.unwrap_or(self.threshold()).ln() + ROUNDING;
    }

    /// The threshold only falls as patterns are counted, so what misses it now is never wanted.
    pub(super) fn add(&mut self, finding: Finding) {
        self.ln_ps.push(finding.effect.ln_p as f32);
        if self.keeps_all || finding.effect.ln_p <= self.highest_ln_p {
            self.findings.push(finding);
        }
    }

    pub(super) fn sort(&mut self, runtime: &Runtime) -> Result<()> {
        runtime.sort_by(&mut self.ln_ps, f32::total_cmp)?;
        runtime.sort_by(&mut self.findings, |a, b| {
            let by_p = a.effect.ln_p.total_cmp(&b.effect.ln_p);
            by_p.then(a.key.cmp(&b.key))
        })
    }

    pub(super) fn drop_unwanted(&mut self) {
        let highest = self.highest_ln_p;
        self.findings
            .retain(|finding| finding.effect.ln_p <= highest);
        self.findings.shrink_to_fit();
    }
}
