//! How often each pattern was hit, and the patterns in that order.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashMap;
use rayon::prelude::*;

use super::matcher::{Matcher, PatternKey};
use crate::error::Result;
use crate::kmer::hash::folded_multiply;
use crate::runtime::simd::prefetch;
use crate::runtime::{Runtime, lock};

/// So many maps that threads seldom want the same.
const MAPS: usize = 256;

/// How often each pattern was hit. All threads add to it at once.
pub(super) enum PatternHits {
    Listed(Vec<AtomicU64>),
    Kmers(Vec<Mutex<HashMap<PatternKey, u64>>>),
}

/// A pattern and its hits. The order of these is that of the most hits first, and then of the keys.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ranked {
    complement_of_hits: u64,
    key: [u64; 2],
}

impl Ranked {
    fn new(key: PatternKey, hits: u64) -> Self {
        Self {
            complement_of_hits: !hits,
            key: [(key >> 64) as u64, key as u64],
        }
    }

    pub(super) fn key(self) -> PatternKey {
        PatternKey::from(self.key[0]) << 64 | PatternKey::from(self.key[1])
    }

    pub(super) fn hits(self) -> u64 {
        !self.complement_of_hits
    }
}

fn map_of(key: PatternKey) -> usize {
    folded_multiply(key as u64, 0xA076_1D64_78BD_642F) as usize % MAPS
}

impl PatternHits {
    pub(super) fn new(matcher: &Matcher) -> Self {
        if matcher.is_listed() {
            Self::Listed((0..matcher.pattern_count()).map(|_| 0.into()).collect())
        } else {
            Self::Kmers((0..MAPS).map(|_| Mutex::default()).collect())
        }
    }

    /// Counts a hit for each of `keys`, which may be left in another order.
    pub(super) fn add(&self, keys: &mut [PatternKey]) {
        match self {
            Self::Listed(hits) => {
                for keys in keys.chunks(128) {
                    let numbers = keys.iter().map(|&key| key as u32 as usize);
                    numbers.clone().for_each(|number| prefetch(hits, number));
                    for number in numbers {
                        hits[number].fetch_add(1, Relaxed);
                    }
                }
            }
            Self::Kmers(maps) => {
                keys.sort_unstable_by_key(|&key| map_of(key));
                for keys in keys.chunk_by(|&a, &b| map_of(a) == map_of(b)) {
                    let mut hits = lock(&maps[map_of(keys[0])]);
                    for &key in keys {
                        *hits.entry(key).or_default() += 1;
                    }
                }
            }
        }
    }

    pub(super) fn get(&self, key: PatternKey) -> u64 {
        match self {
            Self::Listed(hits) => hits[key as u32 as usize].load(Relaxed),
            Self::Kmers(maps) => lock(&maps[map_of(key)]).get(&key).copied().unwrap_or(0),
        }
    }

    /// Adds the hits of the same matcher in other files.
    pub(super) fn absorb(&self, other: &Self) {
        match (self, other) {
            (Self::Kmers(all_sums), Self::Kmers(all_hits)) => {
                for (sums, hits) in all_sums.iter().zip(all_hits) {
                    let mut sums = lock(sums);
                    for (&key, hits) in lock(hits).iter() {
                        *sums.entry(key).or_default() += hits;
                    }
                }
            }
            (Self::Listed(sums), _) => {
                for (key, sum) in (0..).zip(sums) {
                    sum.fetch_add(other.get(key), Relaxed);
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
    ) -> Result<Vec<Ranked>> {
        let mut rows = Vec::new();
        match self {
            Self::Kmers(maps) if !all => {
                for hits in maps {
                    rows.extend(
                        lock(hits)
                            .iter()
                            .map(|(&key, &hits)| Ranked::new(key, hits)),
                    );
                }
            }
            _ => matcher.for_each_pattern(|key| {
                let hits = self.get(key);
                if all || hits > 0 {
                    rows.push(Ranked::new(with_head(key, matcher), hits));
                }
                Ok(())
            })?,
        }
        runtime.install(|| {
            rows.par_sort_unstable();
            Ok(())
        })?;
        if !matcher.has_ordered_keys() {
            let head = |row: &Ranked| (row.hits(), row.key() >> 32);
            for alike in rows.chunk_by_mut(|a, b| head(a) == head(b)) {
                alike.sort_unstable_by_key(|row| matcher.spelling(row.key()));
            }
        }
        Ok(rows)
    }
}

/// The key of a pattern that is text, with its first bytes above its number. Sorting then seldom
/// has to fetch the rest.
fn with_head(key: PatternKey, matcher: &Matcher) -> PatternKey {
    if matcher.has_ordered_keys() {
        return key;
    }
    let mut head = [0; 16];
    for (head, &letter) in head[..12].iter_mut().zip(matcher.spelling(key).iter()) {
        *head = letter;
    }
    PatternKey::from_be_bytes(head) | key
}
