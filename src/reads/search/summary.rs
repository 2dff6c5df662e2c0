//! What a search saw.

use foldhash::HashMap;
use rayon::prelude::*;

use super::matcher::{Matcher, PatternKey};
use crate::error::Result;
use crate::runtime::Runtime;
use crate::runtime::simd::prefetch;

/// What a search saw, in one file or in all.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Summary {
    pub(super) records: u64,
    pub(super) bases: u64,
    pub(super) matched: u64,
    pub(super) hits: u64,
    pub(super) written: u64,
}

impl Summary {
    /// How many records were searched.
    pub fn records(&self) -> u64 {
        self.records
    }

    /// How many letters they had.
    pub fn bases(&self) -> u64 {
        self.bases
    }

    /// How many of them had a hit.
    pub fn matched(&self) -> u64 {
        self.matched
    }

    /// How many were written.
    pub fn written(&self) -> u64 {
        self.written
    }

    /// Right only if all hits were looked for.
    pub(crate) fn hits(&self) -> u64 {
        self.hits
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.records += other.records;
        self.bases += other.bases;
        self.matched += other.matched;
        self.hits += other.hits;
        self.written += other.written;
    }
}

/// How often each pattern was hit.
#[derive(Clone)]
pub(crate) enum PatternHits {
    Listed(Vec<u64>),
    ShardString(HashMap<PatternKey, u64>),
}

impl PatternHits {
    pub(super) fn new(matcher: &Matcher) -> Self {
        if matcher.is_listed() {
            Self::Listed(vec![0; matcher.pattern_count() as usize])
        } else {
            Self::ShardString(HashMap::default())
        }
    }

    pub(super) fn add(&mut self, keys: &[PatternKey]) {
        match self {
            Self::Listed(hits) => {
                for keys in keys.chunks(128) {
                    keys.iter().for_each(|&key| prefetch(hits, key as usize));
                    keys.iter().for_each(|&key| hits[key as usize] += 1);
                }
            }
            Self::ShardString(hits) => keys
                .iter()
                .for_each(|&key| *hits.entry(key).or_default() += 1),
        }
    }

    pub(crate) fn get(&self, key: PatternKey) -> u64 {
        match self {
            Self::Listed(hits) => hits[key as usize],
            Self::ShardString(hits) => hits.get(&key).copied().unwrap_or(0),
        }
    }

    /// The sum with the hits of the same matcher in other files.
    #[must_use]
    pub(crate) fn plus(mut self, other: &Self) -> Self {
        match (&mut self, other) {
            (Self::ShardString(sums), Self::ShardString(hits)) => hits
                .iter()
                .for_each(|(&key, hits)| *sums.entry(key).or_default() += hits),
            (Self::Listed(sums), _) => (0..)
                .zip(sums)
                .for_each(|(key, sum)| *sum += other.get(key)),
            (Self::ShardString(_), Self::Listed(_)) => {}
        }
        self
    }

    /// The patterns that were hit, or `all`: the most hits first, and then alphabetically.
    pub(crate) fn ranked(
        &self,
        matcher: &Matcher,
        all: bool,
        runtime: &Runtime,
    ) -> Result<Vec<(PatternKey, u64)>> {
        // With a pattern's first bytes at hand, sorting seldom has to fetch the rest.
        let head = |key| {
            let spelling = matcher.spelling(key);
            let mut head = [0; 16];
            if let Some(&first) = spelling.first_chunk() {
                return u128::from_be_bytes(first);
            }
            head.iter_mut()
                .zip(spelling.iter())
                .for_each(|(head, &letter)| *head = letter);
            u128::from_be_bytes(head)
        };
        let mut rows: Vec<(u64, u128, PatternKey)> = match self {
            Self::Listed(hits) => {
                let kept = hits
                    .par_iter()
                    .enumerate()
                    .filter(|&(_, &hits)| all || hits > 0);
                runtime.install(|| {
                    Ok(kept
                        .map(|(key, &hits)| (!hits, head(key as PatternKey), key as PatternKey))
                        .collect())
                })?
            }
            Self::ShardString(hits) if !all => {
                hits.iter().map(|(&key, &hits)| (!hits, key, key)).collect()
            }
            Self::ShardString(hits) => {
                let mut rows = Vec::new();
                matcher.for_each_pattern(|key| {
                    rows.push((!hits.get(&key).copied().unwrap_or(0), key, key));
                    Ok(())
                })?;
                rows
            }
        };
        runtime.install(|| {
            rows.par_sort_unstable_by(|a, b| {
                (a.0, a.1)
                    .cmp(&(b.0, b.1))
                    .then_with(|| matcher.spelling(a.2).cmp(&matcher.spelling(b.2)))
            });
            Ok(())
        })?;
        Ok(rows
            .into_iter()
            .map(|(hits, _, key)| (key, !hits))
            .collect())
    }
}
