//! How often each pattern was hit, and the patterns in that order.

use foldhash::HashMap;
use rayon::prelude::*;

use super::matcher::{Matcher, PatternKey};
use crate::error::Result;
use crate::runtime::Runtime;
use crate::runtime::simd::prefetch;

/// How often each pattern was hit.
#[derive(Clone)]
pub(super) enum PatternHits {
    Listed(Vec<u64>),
    Kmers(HashMap<PatternKey, u64>),
}

impl PatternHits {
    pub(super) fn new(matcher: &Matcher) -> Self {
        if matcher.is_listed() {
            Self::Listed(vec![0; matcher.pattern_count() as usize])
        } else {
            Self::Kmers(HashMap::default())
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
            Self::Kmers(hits) => keys
                .iter()
                .for_each(|&key| *hits.entry(key).or_default() += 1),
        }
    }

    pub(super) fn get(&self, key: PatternKey) -> u64 {
        match self {
            Self::Listed(hits) => hits[key as usize],
            Self::Kmers(hits) => hits.get(&key).copied().unwrap_or(0),
        }
    }

    /// Adds the hits of the same matcher in other files.
    pub(super) fn absorb(&mut self, other: &Self) {
        match (self, other) {
            (Self::Kmers(sums), Self::Kmers(hits)) => {
                for (&key, hits) in hits {
                    *sums.entry(key).or_default() += hits;
                }
            }
            (Self::Listed(sums), _) => {
                for (key, sum) in (0..).zip(sums) {
                    *sum += other.get(key);
                }
            }
            (Self::Kmers(_), Self::Listed(_)) => {}
        }
    }

    /// The patterns that were hit, or `all`: the most hits first, and then alphabetically.
    pub(super) fn ranked(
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
        // A row is the complement of the hits, so that the most come first; the head; and the key.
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
            Self::Kmers(hits) if !all => {
                hits.iter().map(|(&key, &hits)| (!hits, key, key)).collect()
            }
            Self::Kmers(hits) => {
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
