//! The k-mers of the queries of `locate`, and the runs of them in a sequence.

use std::ops::Range;

use foldhash::HashMap;

use super::chain::Run;
use crate::error::Result;
use crate::kmer::Strand;
use crate::kmer::word::Roller;
use crate::runtime::Runtime;
use crate::seqio::{Batch, Sequences};
use crate::tabular::{KmerlessQueries, Queries, query_name};

pub(super) struct Query {
    pub(super) name: Vec<u8>,
    /// How many of its windows are k-mers.
    pub(super) kmers: u64,
    windows: u64,
}

/// A window of a query.
struct Place {
    query: usize,
    position: u64,
    /// Whether the query has the k-mer's canonical spelling.
    is_canonical: bool,
    /// The place of the same k-mer before this one.
    earlier: Option<usize>,
}

pub(super) struct QueryKmers {
    k: usize,
    pub(super) queries: Vec<Query>,
    /// Their sequences, one on a line.
    pub(super) text: Vec<u8>,
    places: Vec<Place>,
    /// The last place of each canonical k-mer.
    last_places: HashMap<u128, usize>,
}

/// The runs in one sequence.
#[derive(Default)]
pub(super) struct Runs {
    runs: Vec<Run>,
    /// The last run on each diagonal of each query.
    latest: HashMap<(usize, (Strand, u64)), usize>,
}

impl QueryKmers {
    pub(super) fn new(k: usize) -> Self {
        Self {
            k,
            queries: Vec::new(),
            text: Vec::new(),
            places: Vec::new(),
            last_places: HashMap::default(),
        }
    }

    pub(super) fn read(queries: &Queries, k: usize, runtime: &Runtime) -> Result<Self> {
        let mut read = Self::new(k);
        let mut reader = queries.open(k, runtime)?;
        let mut batch = Batch::default();
        let mut sequences = Sequences::default();
        let mut kmerless = KmerlessQueries::default();
        while reader.read(&mut batch)? {
            runtime.checkpoint()?;
            sequences.load_reads(&batch)?;
            kmerless.add(KmerlessQueries::of(&batch, &sequences, k));
            for (index, record) in batch.records().enumerate() {
                read.add(query_name(record), sequences.get(index));
            }
        }
        kmerless.warn(k, runtime);
        Ok(read)
    }

    pub(super) fn k(&self) -> usize {
        self.k
    }

    pub(super) fn add(&mut self, name: &[u8], sequence: &[u8]) {
        let places_before = self.places.len();
        for (position, window) in (0..).zip(Roller::<u128>::new(sequence, self.k as u32)) {
            if let Some((forward, reverse)) = window {
                let earlier = self
                    .last_places
                    .insert(forward.min(reverse), self.places.len());
                self.places.push(Place {
                    query: self.queries.len(),
                    position,
                    is_canonical: forward <= reverse,
                    earlier,
                });
            }
        }
        self.queries.push(Query {
            name: name.to_vec(),
            kmers: (self.places.len() - places_before) as u64,
            windows: (sequence.len() + 1).saturating_sub(self.k) as u64,
        });
        self.text.extend_from_slice(sequence);
        self.text.push(b'\n');
    }

    /// Adds to `runs` the windows of `letters` that have these `starts`, which are later than
    /// any added before. The letters lie at `offset` of their record.
    pub(super) fn find(&self, letters: &[u8], starts: Range<usize>, offset: u64, runs: &mut Runs) {
        let end = letters.len().min(starts.end + self.k - 1);
        let text = letters.get(starts.start..end).unwrap_or_default();
        let first = offset + starts.start as u64;
        for (start, window) in (first..).zip(Roller::<u128>::new(text, self.k as u32)) {
            let Some((forward, reverse)) = window else {
                continue;
            };
            let mut next = self.last_places.get(&forward.min(reverse)).copied();
            while let Some(place) = next.map(|index| &self.places[index]) {
                let is_forward = place.is_canonical == (forward <= reverse);
                let run = |strand, query_start| Run {
                    query: place.query,
                    strand,
                    start,
                    query_start,
                    windows: 1,
                };
                if is_forward {
                    runs.add(run(Strand::Forward, place.position));
                }
                if !is_forward || forward == reverse {
                    let from_end = self.queries[place.query].windows - 1 - place.position;
                    runs.add(run(Strand::Reverse, from_end));
                }
                next = place.earlier;
            }
        }
    }
}

impl Runs {
    fn add(&mut self, window: Run) {
        let diagonal = (window.query, window.diagonal());
        let latest = self.latest.entry(diagonal).or_insert(usize::MAX);
        match self.runs.get_mut(*latest) {
            Some(run) if run.end() == window.start => run.windows += 1,
            _ => {
                *latest = self.runs.len();
                self.runs.push(window);
            }
        }
    }

    pub(super) fn take(&mut self) -> Vec<Run> {
        self.latest.clear();
        std::mem::take(&mut self.runs)
    }
}
