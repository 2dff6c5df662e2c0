//! Traits: named values for each sample.

mod table;
mod value;

use std::fmt::Display;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

pub use table::TraitColumns;
pub(crate) use table::read_table;
pub(crate) use value::{TraitValue, parse_number};

use crate::error::{Error, Result, excerpt};

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Trait {
    pub(crate) name: String,
    /// By sample. Those past its end have none.
    values: Vec<Option<TraitValue>>,
}

impl Trait {
    pub(crate) fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            values: Vec::new(),
        }
    }

    pub(crate) fn value(&self, sample: u32) -> Option<&TraitValue> {
        self.values.get(sample as usize)?.as_ref()
    }

    /// Each sample that has a value, with it.
    pub(crate) fn values(&self) -> impl Iterator<Item = (u32, &TraitValue)> {
        (0..)
            .zip(&self.values)
            .filter_map(|(sample, value)| Some((sample, value.as_ref()?)))
    }

    pub(crate) fn number(&self, sample: u32) -> Option<f64> {
        self.value(sample)?.number()
    }

    /// The first sample whose value is no number, with it.
    pub(crate) fn first_text(&self) -> Option<(u32, &TraitValue)> {
        self.values().find(|(_, value)| value.number().is_none())
    }

    pub(crate) fn is_numeric(&self) -> bool {
        self.first_text().is_none()
    }

    /// Fails unless it is numeric, naming the sample that makes it text and what `needs` numbers.
    pub(crate) fn check_numeric(&self, samples: &[String], needs: impl Display) -> Result<()> {
        self.first_text().map_or(Ok(()), |(sample, value)| {
            Err(Error::usage(format_args!(
                "{needs} needs numbers, but the trait '{}' is text: {} has '{}'",
                self.name,
                samples[sample as usize],
                excerpt(value.text().as_bytes())
            )))
        })
    }

    /// How many values differ, as numbers if all are that.
    pub(crate) fn distinct_values(&self) -> usize {
        let values = self.values().map(|(_, value)| value);
        if self.is_numeric() {
            let numbers = values.filter_map(TraitValue::number);
            numbers.map(f64::to_bits).collect::<HashSet<_>>().len()
        } else {
            values.map(TraitValue::text).collect::<HashSet<_>>().len()
        }
    }

    /// Gives a sample a value, unless it has one. If that one disagrees, it is the error.
    pub(crate) fn give(&mut self, sample: u32, value: &TraitValue) -> Result<(), &TraitValue> {
        let sample = sample as usize;
        if self.values.len() <= sample {
            self.values.resize(sample + 1, None);
        }
        let kept = self.values[sample].get_or_insert_with(|| value.clone());
        if kept.agrees_with(value) {
            Ok(())
        } else {
            Err(kept)
        }
    }
}

/// In the order in which they came.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Traits(Vec<Trait>);

impl Traits {
    pub(crate) fn iter(&self) -> std::slice::Iter<'_, Trait> {
        self.0.iter()
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.iter().map(|known| known.name.as_str())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether every value belongs to one of so many samples.
    pub(crate) fn fit(&self, samples: usize) -> bool {
        self.iter().all(|known| known.values.len() <= samples)
    }

    pub(crate) fn get(&self, name: &str) -> Result<&Trait> {
        let found = self.iter().find(|known| known.name == name);
        found.ok_or_else(|| Error::unknown("trait", name, self.names()))
    }

    /// The trait of this name, which is made if need be.
    fn entry(&mut self, name: &str) -> &mut Trait {
        let index = self.names().position(|known| known == name);
        let index = index.unwrap_or_else(|| {
            self.0.push(Trait::new(name));
            self.0.len() - 1
        });
        &mut self.0[index]
    }

    /// Adds traits, each in the place of any of its name.
    pub(crate) fn replace(&mut self, traits: Self) {
        for new in traits.0 {
            self.entry(&new.name).values = new.values;
        }
    }

    pub(crate) fn remove(&mut self, name: &str) {
        self.0.retain(|known| known.name != name);
    }

    /// Takes the values of `other`, for those of its samples to which `here` gives a number.
    /// A value that is here already stays. For each trait where one disagrees, gives its name and
    /// such a sample.
    pub(crate) fn absorb(
        &mut self,
        other: &Self,
        here: impl Fn(u32) -> Option<u32>,
    ) -> Vec<(String, u32)> {
        let mut disagreements = Vec::new();
        for theirs in other.iter() {
            let ours = self.entry(&theirs.name);
            let mut first = None;
            for (sample, value) in theirs.values() {
                if let Some(sample) = here(sample)
                    && ours.give(sample, value).is_err()
                {
                    first.get_or_insert(sample);
                }
            }
            disagreements.extend(first.map(|sample| (theirs.name.clone(), sample)));
        }
        disagreements
    }

    /// The same traits for other samples, where `here` gives each old one's number.
    pub(crate) fn renumbered(&self, here: impl Fn(u32) -> Option<u32>) -> Self {
        let mut traits = Self::default();
        traits.absorb(self, here);
        traits
    }
}

impl FromIterator<Trait> for Traits {
    fn from_iter<I: IntoIterator<Item = Trait>>(traits: I) -> Self {
        Self(traits.into_iter().collect())
    }
}
