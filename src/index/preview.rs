//! Shows which samples some inputs would make, without counting them.

use std::path::PathBuf;

use super::indexer::Indexer;
use super::inputs::Inputs;
use super::roster::AUTOMATIC;
use crate::error::Result;
use crate::seqio::naming::SampleFiles;

/// A sample as [`Indexer::build`] would count it.
#[derive(Debug, Clone)]
pub struct PlannedSample(SampleFiles);

impl PlannedSample {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The files that it is made of.
    pub fn files(&self) -> &[PathBuf] {
        &self.0.files
    }

    /// The groups that it joins.
    pub fn groups(&self) -> &[String] {
        &self.0.groups
    }

    /// How often a k-mer must occur in it to be kept; `None` if its spectrum will decide.
    pub fn min_count(&self) -> Option<u64> {
        self.0.min_count.filter(|&count| count != AUTOMATIC)
    }
}

impl Indexer {
    /// The samples that `inputs` name. Their files are checked, but not read.
    pub fn preview(&self, inputs: &Inputs) -> Result<Vec<PlannedSample>> {
        Ok(self
            .samples_of(inputs)?
            .into_iter()
            .map(PlannedSample)
            .collect())
    }
}
