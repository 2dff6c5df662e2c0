//! Joins the k-mers that a record shares with one query into loci.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use crate::kmer::Strand;

/// How many runs back a chain looks for the one that it goes on from.
const LOOK_BACK: usize = 64;

/// Consecutive windows of a record that are consecutive windows of the query.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Run {
    pub(super) query: usize,
    pub(super) strand: Strand,
    /// The first window's position in the record.
    pub(super) start: u64,
    /// The same window's position in the query, or on the reverse strand in its reverse complement.
    pub(super) query_start: u64,
    pub(super) windows: u64,
}

impl Run {
    pub(super) fn end(&self) -> u64 {
        self.start + self.windows
    }

    pub(super) fn query_end(&self) -> u64 {
        self.query_start + self.windows
    }

    /// Runs that could be one share this.
    pub(super) fn diagonal(&self) -> (Strand, u64) {
        (self.strand, self.start.wrapping_sub(self.query_start))
    }

    /// How many windows of the query it repeats of the run `before`, if it can go on from that.
    /// A few are a duplication within a locus; many are another copy.
    fn overlap_after(&self, before: &Self) -> Option<u64> {
        let overlap = before.query_end().saturating_sub(self.query_start);
        (2 * overlap <= self.windows.min(before.windows)).then_some(overlap)
    }

    fn slice(&self, windows: Range<u64>) -> Self {
        Self {
            start: windows.start,
            query_start: self.query_start + (windows.start - self.start),
            windows: windows.end - windows.start,
            ..*self
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Chain {
    pub(super) strand: Strand,
    /// From the first shared base to the last.
    pub(super) bases: Range<u64>,
    pub(super) found: u64,
}

/// The loci of `runs`, which are of one record and one query.
pub(super) fn chains(runs: &mut [Run], k: u64, max_gap: u64) -> Vec<Chain> {
    let (forward, reverse) = without_overlaps(joined(runs))
        .into_values()
        .partition(|run| run.strand == Strand::Forward);
    let mut chains = Vec::new();
    for mut runs in [forward, reverse] as [Vec<Run>; 2] {
        while !runs.is_empty() {
            take_chains(&mut runs, k, max_gap, &mut chains);
        }
    }
    chains
}

/// Makes one run of those that a page's end has parted.
fn joined(runs: &mut [Run]) -> Vec<Run> {
    runs.sort_unstable_by_key(|run| (run.diagonal(), run.start));
    let mut joined: Vec<Run> = Vec::new();
    for run in runs {
        match joined.last_mut() {
            Some(last) if last.diagonal() == run.diagonal() && last.end() == run.start => {
                last.windows += run.windows;
            }
            _ => joined.push(*run),
        }
    }
    joined
}

/// Gives each window of the record to the longest run that has it, so that a repeat within the
/// query makes no loci of its own. Of runs of one length, that of the fullest diagonal comes first.
/// The runs are under their starts.
fn without_overlaps(mut runs: Vec<Run>) -> BTreeMap<u64, Run> {
    let mut diagonals = HashMap::<_, u64>::default();
    for run in &runs {
        *diagonals.entry(run.diagonal()).or_default() += run.windows;
    }
    runs.sort_by_cached_key(|run| Reverse((run.windows, diagonals[&run.diagonal()])));
    let mut kept = BTreeMap::<u64, Run>::new();
    let mut free = Vec::new();
    for run in runs {
        let before = kept.range(..run.start).next_back();
        let mut start = before.map_or(0, |(_, other)| other.end()).max(run.start);
        for (_, other) in kept.range(run.start..run.end()) {
            free.push(start..other.start);
            start = other.end();
        }
        free.push(start..run.end());
        for windows in free.drain(..).filter(|windows| !windows.is_empty()) {
            kept.insert(windows.start, run.slice(windows));
        }
    }
    kept
}

/// Moves the best chains out of `runs`, which are on one strand and in the record's order.
///
/// A chain scores its windows, less those of the runs that it passes over. Otherwise it would
/// leap from one tandem copy to the next, to take the better part of each.
fn take_chains(runs: &mut Vec<Run>, k: u64, max_gap: u64, chains: &mut Vec<Chain>) {
    let mut scores: Vec<u64> = Vec::new();
    let mut links: Vec<Option<usize>> = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        let mut best = 0;
        let mut link = None;
        let mut passed = 0;
        for before in (0..index).rev().take(LOOK_BACK) {
            let other = &runs[before];
            if run.start.saturating_sub(other.end() - 1 + k) > max_gap {
                break;
            }
            if let Some(overlap) = run.overlap_after(other)
                && scores[before] > best + passed + overlap
            {
                best = scores[before] - passed - overlap;
                link = Some(before);
            }
            passed += other.windows;
        }
        scores.push(best + run.windows);
        links.push(link);
    }

    let mut ends: Vec<usize> = (0..runs.len()).collect();
    ends.sort_by_key(|&index| Reverse(scores[index]));
    let mut is_taken = vec![false; runs.len()];
    // A run whose chain has lost a member to a better one waits for the next round.
    let mut is_settled = is_taken.clone();
    for last in ends {
        let members: Vec<usize> = std::iter::successors(Some(last), |&index| links[index])
            .take_while(|&index| !std::mem::replace(&mut is_settled[index], true))
            .collect();
        let Some(&first) = members.last().filter(|&&first| links[first].is_none()) else {
            continue;
        };
        members.iter().for_each(|&index| is_taken[index] = true);
        let new_windows = |&index: &usize| {
            let overlap = links[index].and_then(|before| runs[index].overlap_after(&runs[before]));
            runs[index].windows - overlap.unwrap_or(0)
        };
        chains.push(Chain {
            strand: runs[last].strand,
            bases: runs[first].start..runs[last].end() - 1 + k,
            found: members.iter().map(new_windows).sum(),
        });
    }
    let mut is_taken = is_taken.into_iter();
    runs.retain(|_| is_taken.next() == Some(false));
}
