//! Keeps one allele of each gene: drops the rows whose k-mers better rows of their sample explain.

use std::cmp::Ordering;
use std::ops::Range;

use foldhash::HashMap;

use crate::database::Abundance;
use crate::database::places::{Places, Segment};
use crate::error::Result;
use crate::kmer::superkmer::{Offsets, each_bit};
use crate::runtime::Runtime;
use crate::tabular::TableWriter;

/// Some k-mers, as the offsets that each string has of them.
type Kmers = HashMap<u64, Offsets>;

/// A row that has passed the filters.
struct Candidate {
    column: usize,
    kmers: u64,
    found: u64,
    /// Where its row lies in the text.
    row: Range<usize>,
    /// Where its query's segments begin, and where its bits for those lie.
    first_segment: usize,
    bits: Range<usize>,
}

impl Candidate {
    /// The higher fraction comes first, and then the more k-mers found.
    fn precedence(&self, other: &Self) -> Ordering {
        let scaled = |a: &Self, b: &Self| u128::from(a.found) * u128::from(b.kmers.max(1));
        let by_fraction = scaled(other, self).cmp(&scaled(self, other));
        by_fraction.then(other.found.cmp(&self.found))
    }
}

/// The candidates of some consecutive queries. A query's segments are kept once for all samples,
/// and each candidate has a bit for each, so that a row costs about a hundred bytes.
#[derive(Default)]
pub(super) struct Candidates {
    rows: Vec<Candidate>,
    segments: Vec<Segment>,
    bits: Vec<u64>,
    /// Where the segments of the query at hand begin, once it has a candidate.
    query_segments: Option<usize>,
}

impl Candidates {
    /// Adds the `row` of the query at hand for one column.
    pub(super) fn add(
        &mut self,
        column: usize,
        abundance: Abundance,
        row: Range<usize>,
        places: &Places,
    ) {
        let first_segment = match self.query_segments {
            Some(first) => first,
            None => self.add_segments(places.segments()),
        };
        let start = self.bits.len();
        self.bits
            .resize(start + places.segments().len().div_ceil(64), 0);
        for &segment in places.held_by(column) {
            self.bits[start + segment / 64] |= 1 << (segment % 64);
        }
        self.rows.push(Candidate {
            column,
            kmers: abundance.kmers(),
            found: abundance.found(),
            row,
            first_segment,
            bits: start..self.bits.len(),
        });
    }

    /// A k-mer that the query repeats is kept only the first time, so that it counts once.
    fn add_segments(&mut self, segments: &[Segment]) -> usize {
        let first = self.segments.len();
        let mut seen = Kmers::with_capacity_and_hasher(segments.len(), Default::default());
        for &Segment { string, offsets } in segments {
            let earlier = seen.entry(string).or_default();
            self.segments.push(Segment {
                string,
                offsets: offsets & !*earlier,
            });
            *earlier |= offsets;
        }
        self.query_segments = Some(first);
        first
    }

    pub(super) fn end_query(&mut self) {
        self.query_segments = None;
    }

    fn segments_of(&self, candidate: &Candidate) -> impl Iterator<Item = Segment> {
        let segments = &self.segments[candidate.first_segment..];
        let words = self.bits[candidate.bits.clone()].iter().enumerate();
        words.flat_map(move |(word, &bits)| {
            each_bit(bits).map(move |bit| segments[64 * word + bit as usize])
        })
    }
}

/// All candidates, with the text of their rows, until the last query has been seen.
#[derive(Default)]
pub(super) struct Contest {
    batches: Vec<(Candidates, Vec<u8>)>,
}

/// A candidate's batch, and its place in that. These sort as the rows were given.
type Index = (usize, usize);

impl Contest {
    pub(super) fn enter(&mut self, candidates: Candidates, text: &[u8]) {
        if !candidates.rows.is_empty() {
            self.batches.push((candidates, text.to_vec()));
        }
    }

    /// Writes the rows that remain, in the order in which they came.
    pub(super) fn write_best(
        &self,
        width: usize,
        runtime: &Runtime,
        table: &mut TableWriter,
    ) -> Result<()> {
        let mut by_column = vec![Vec::new(); width];
        for (batch, (candidates, _)) in self.batches.iter().enumerate() {
            for (row, candidate) in candidates.rows.iter().enumerate() {
                by_column[candidate.column].push((batch, row));
            }
        }
        let mut best = Vec::new();
        runtime.stage("choosing", Some(width as u64));
        runtime.in_order(
            by_column.into_iter(),
            |entrants, kept: &mut Vec<Index>| {
                *kept = self.best_of(entrants);
                Ok(())
            },
            |kept| {
                best.append(kept);
                Ok(())
            },
        )?;
        best.sort_unstable();
        for (batch, row) in best {
            let (candidates, text) = &self.batches[batch];
            table.write(&text[candidates.rows[row].row.clone()])?;
        }
        Ok(())
    }

    /// Those of one sample's candidates that are not mostly made of better ones' k-mers.
    fn best_of(&self, mut entrants: Vec<Index>) -> Vec<Index> {
        let candidate = |(batch, row): Index| &self.batches[batch].0.rows[row];
        // The sort is stable, so the earlier query wins a tie.
        entrants.sort_by(|&a, &b| candidate(a).precedence(candidate(b)));
        let mut taken = Kmers::default();
        entrants.retain(|&index| {
            let segments = || self.batches[index.0].0.segments_of(candidate(index));
            let mut distinct = 0;
            let mut explained = 0;
            for Segment { string, offsets } in segments() {
                let earlier = taken.get(&string).copied().unwrap_or(0);
                distinct += u64::from(offsets.count_ones());
                explained += u64::from((offsets & earlier).count_ones());
            }
            if 2 * explained > distinct {
                return false;
            }
            for Segment { string, offsets } in segments() {
                *taken.entry(string).or_default() |= offsets;
            }
            true
        });
        entrants
    }
}
