//! What the fuzzer of `fuzz/` calls: a *target* for each reader, and the *seeds* that it starts from.
//!
//! A target may refuse its input. It must not panic, hang, or take memory without bound. Some also
//! compare two ways to one answer, and panic if those differ.

pub(crate) mod bench;
mod catalog;
mod counted;
mod records;
pub(crate) mod sections;
mod sequences;
mod shard;
mod typed;

use crate::error::Result;
use crate::seqio::cram;
pub(crate) use bench::Bench;

pub(crate) type Seeds = Result<Vec<Vec<u8>>>;

pub(crate) struct Target {
    pub(crate) name: &'static str,
    pub(crate) run: fn(&Bench, &[u8]) -> Result<()>,
    /// Inputs that it accepts.
    pub(crate) seeds: fn(&Bench) -> Seeds,
}

const TARGETS: &[Target] = &[
    sequences::FASTX,
    sequences::SAM,
    sequences::BAM,
    sequences::CRAM,
    cram::fuzzing::CODECS,
    counted::KFF,
    counted::OXLI,
    counted::MATRIX,
    typed::SHEET,
    typed::LISTS,
    typed::TRAITS,
    typed::EXPRESSION,
    #[cfg(feature = "cli")]
    crate::cli::shell::fuzzing::SHELL,
    records::ROUND_TRIP,
    records::RECORDS,
    shard::SHARD,
    catalog::CATALOG,
];

/// One target, ready to run.
pub struct Fuzzer {
    target: &'static Target,
    bench: Bench,
}

impl Fuzzer {
    /// The names of all targets.
    pub fn names() -> impl Iterator<Item = &'static str> {
        TARGETS.iter().map(|target| target.name)
    }

    /// The target of this name.
    pub fn new(name: &str) -> Result<Self> {
        let target = TARGETS.iter().find(|target| target.name == name);
        Ok(Self {
            target: target.ok_or_else(|| crate::Error::unknown("target", name, Self::names()))?,
            bench: Bench::new()?,
        })
    }

    /// Inputs to start from.
    pub fn seeds(&self) -> Result<Vec<Vec<u8>>> {
        (self.target.seeds)(&self.bench)
    }

    /// Gives `input` to the target.
    pub fn run(&self, input: &[u8]) -> Result<()> {
        (self.target.run)(&self.bench, input)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn every_target_accepts_its_seeds() {
        for name in Fuzzer::names() {
            let fuzzer = Fuzzer::new(name).unwrap();
            let seeds = fuzzer.seeds().unwrap();
            assert!(!seeds.is_empty(), "{name}");
            for (number, seed) in seeds.iter().enumerate() {
                if let Err(error) = fuzzer.run(seed) {
                    panic!("seed {number} of {name}: {error}");
                }
            }
        }
    }

    /// Each once made its target panic, hang, or run out of memory.
    #[test]
    fn no_find_does_harm() {
        for folder in fs::read_dir(bench::test_data("finds")).unwrap() {
            let folder = folder.unwrap();
            let fuzzer = Fuzzer::new(folder.file_name().to_str().unwrap()).unwrap();
            for find in fs::read_dir(folder.path()).unwrap() {
                let path = find.unwrap().path();
                let outcome = fuzzer.run(&fs::read(&path).unwrap());
                let is_refused = path.extension().is_some_and(|end| end == "refused");
                assert_eq!(outcome.is_err(), is_refused, "{path:?}: {outcome:?}");
            }
        }
    }
}
