//! Tells stored records which of them can have a hit, so that the others are never read.

use super::matcher::Matcher;
use crate::error::Result;
use crate::kmer::alphabet::is_base;
use crate::reads::input::Reads;
use crate::reads::stored::{Probe, StoredText, Wanted};

/// A probe of more patterns takes longer to make than it saves.
const MOST_PATTERNS: u64 = 1 << 18;
/// Shorter windows are in nearly every block by chance.
const SHORTEST_SPAN: usize = 11;

impl Matcher {
    /// The same `reads`, less any stored records that are sure to have no hit.
    pub(super) fn narrow(&self, reads: &Reads) -> Result<Reads> {
        let probe = match reads.as_stored().and_then(StoredText::span) {
            Some(span) if span >= SHORTEST_SPAN && self.pattern_count() <= MOST_PATTERNS => {
                self.probe(span)?
            }
            _ => None,
        };
        Ok(match probe {
            Some(probe) => reads.narrowed(|| Wanted::Holding(probe)),
            None => reads.clone(),
        })
    }

    /// One window of `span` bases from each pattern, if each has one. A hit holds them all.
    fn probe(&self, span: usize) -> Result<Option<Probe>> {
        let mut windows = Vec::new();
        let mut has_all = true;
        self.for_each_pattern(|key| {
            let pattern = self.spelling(key);
            let stretches = pattern.split(|&letter| !is_base(letter));
            match stretches.max_by_key(|bases| bases.len()) {
                // The middle is less often an adapter or a tail of one base than the ends are.
                Some(bases) if bases.len() >= span => {
                    windows.extend_from_slice(&bases[(bases.len() - span) / 2..][..span]);
                    windows.push(b'\n');
                }
                _ => has_all = false,
            }
            Ok(())
        })?;
        has_all.then(|| Probe::new(&windows, span)).transpose()
    }
}
