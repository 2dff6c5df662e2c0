//! Chooses and orders samples by name, group, trait or glob.

use foldhash::HashMap;
use wildmatch::WildMatch;

use super::trait_test;
use crate::error::{Error, Remedy, Result};
use crate::format::Contents;

const UNCHOSEN: u32 = u32::MAX;

/// Some samples, each once, in the order asked for.
#[derive(Debug, Clone)]
pub(crate) struct Columns {
    samples: Vec<u32>,
    column_of: Vec<u32>,
}

impl Columns {
    pub(crate) fn all(samples: usize) -> Self {
        Self::of(0..samples as u32, samples)
    }

    pub(crate) fn of(chosen: impl IntoIterator<Item = u32>, samples: usize) -> Self {
        let mut columns = Self {
            samples: Vec::new(),
            column_of: vec![UNCHOSEN; samples],
        };
        for sample in chosen {
            if columns.column_of[sample as usize] == UNCHOSEN {
                columns.column_of[sample as usize] = columns.samples.len() as u32;
                columns.samples.push(sample);
            }
        }
        columns
    }

    /// The samples that comma-separated `lists` name; all if there are none.
    pub(crate) fn named(contents: &Contents, lists: &[impl AsRef<str>]) -> Result<Self> {
        if lists.is_empty() {
            return Ok(Self::all(contents.names().len()));
        }
        let names = Names::new(contents);
        let mut chosen = Vec::new();
        for list in lists.iter().map(AsRef::as_ref) {
            match names.resolve(list) {
                // A name may itself hold a comma.
                Err(_) if list.contains(',') => {
                    for name in list.split(',').filter(|name| !name.is_empty()) {
                        chosen.extend(
                            names
                                .resolve(name)
                                .or_else(|_| names.resolve(name.trim()))?,
                        );
                    }
                }
                samples => chosen.extend(samples?),
            }
        }
        if chosen.is_empty() {
            return Err(Error::usage("no sample is chosen"));
        }
        Ok(Self::of(chosen, contents.names().len()))
    }

    pub(crate) fn len(&self) -> usize {
        self.samples.len()
    }

    pub(crate) fn has_all(&self) -> bool {
        self.samples.len() == self.column_of.len()
    }

    pub(crate) fn samples(&self) -> &[u32] {
        &self.samples
    }

    #[inline(always)]
    pub(crate) fn column_of(&self, sample: u32) -> Option<usize> {
        self.column_of
            .get(sample as usize)
            .filter(|&&column| column != UNCHOSEN)
            .map(|&column| column as usize)
    }

    pub(crate) fn names<'a>(
        &'a self,
        contents: &'a Contents,
    ) -> impl Iterator<Item = &'a str> + Clone {
        self.samples
            .iter()
            .map(|&sample| contents.names()[sample as usize].as_str())
    }
}

/// Finds samples by name.
pub(crate) struct Names<'a> {
    contents: &'a Contents,
    samples: HashMap<&'a str, u32>,
}

impl<'a> Names<'a> {
    pub(crate) fn new(contents: &'a Contents) -> Self {
        Self {
            contents,
            samples: contents
                .names()
                .iter()
                .map(String::as_str)
                .zip(0..)
                .collect(),
        }
    }

    pub(crate) fn has_sample(&self, name: &str) -> bool {
        self.samples.contains_key(name)
    }

    pub(crate) fn sample(&self, name: &str) -> Result<u32> {
        let unknown = || {
            Error::unknown(
                "sample",
                name,
                self.contents.names().iter().map(String::as_str),
            )
        };
        self.samples.get(name).copied().ok_or_else(unknown)
    }

    /// The sample of this name, else the group, else the samples that pass it as a test of a trait
    /// or that match it as a glob.
    pub(crate) fn resolve(&self, name: &str) -> Result<Vec<u32>> {
        if let Some(&sample) = self.samples.get(name) {
            return Ok(vec![sample]);
        } else if let Some(group) = self.contents.group(name) {
            return Ok(group.samples.clone());
        }
        match trait_test::passing(name, self.contents) {
            Ok(Some(samples)) => Ok(samples),
            Ok(None) => self
                .matching(name)
                .map_err(|error| trait_test::unknown_trait(name, self.contents).unwrap_or(error)),
            // Samples' names may hold a trait's name and a relation too.
            Err(error) => self.matching(name).map_err(|_| error),
        }
    }

    /// The samples that match `name` as a glob.
    fn matching(&self, name: &str) -> Result<Vec<u32>> {
        let names = self.contents.names().iter().map(String::as_str);
        if std::path::Path::new(name).is_file() {
            return Err(Error::usage(format_args!(
                "no sample or group is named '{name}', which is a file; put a glob of samples in quotes"
            )));
        } else if !name.contains(['*', '?']) {
            let groups = self.contents.groups.iter().map(|group| group.name.as_str());
            return Err(Error::unknown("sample or group", name, groups.chain(names)));
        }
        let glob = WildMatch::new(name);
        let matching: Vec<u32> = names
            .zip(0..)
            .filter(|(name, _)| glob.matches(name))
            .map(|(_, sample)| sample)
            .collect();
        if matching.is_empty() {
            return Err(Error::usage(format_args!("no sample matches '{name}'"))
                .with_remedy(Remedy::ListSamples));
        }
        Ok(matching)
    }
}
