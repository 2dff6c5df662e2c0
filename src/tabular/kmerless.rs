//! Notices the queries that hold no k-mer at all, since "not found" would mislead about them.

use super::query_reader::query_name;
use crate::error::excerpt;
use crate::kmer::alphabet::is_base;
use crate::runtime::Runtime;
use crate::seqio::letters::{Letters, count_bytes};
use crate::seqio::{Batch, Sequences};

/// What is known of one query, or of the pieces of it that have been seen.
#[derive(Default)]
struct Query {
    id: String,
    has_kmer: bool,
    other_letters: Letters,
}

/// The queries without a k-mer, of one batch or of all so far.
#[derive(Default)]
pub(crate) struct KmerlessQueries {
    count: u64,
    first: Option<Query>,
    other_letters: Letters,
    /// A query that comes in pieces, and whether they have ended.
    long: Option<(Query, bool)>,
}

impl KmerlessQueries {
    /// Those of one batch. Any thread can look for them.
    pub(crate) fn of(batch: &Batch, sequences: &Sequences, k: usize) -> Self {
        let has_only_bases =
            count_bytes(sequences.text(), |byte| !is_base(byte)) == sequences.len();
        let has_kmer = |sequence: &[u8]| {
            let mut runs = sequence.split(|&letter| !is_base(letter));
            sequence.len() >= k && (has_only_bases || runs.any(|bases| bases.len() >= k))
        };
        let mut found = Self::default();
        for index in 0..batch.len() {
            let sequence = sequences.get(index);
            let has_kmer = has_kmer(sequence);
            let query = || Query {
                id: excerpt(query_name(batch.record(index))),
                has_kmer,
                other_letters: if has_only_bases {
                    Letters::default()
                } else {
                    Letters::among(sequence, |letter| !is_base(letter))
                },
            };
            if batch.piece().is_part() {
                found.long = Some((query(), !batch.piece().continues));
            } else if !has_kmer && batch.record(index).is_primary() {
                found.note(query());
            }
        }
        found
    }

    fn note(&mut self, query: Query) {
        self.count += 1;
        self.other_letters.add(query.other_letters);
        self.first.get_or_insert(query);
    }

    /// Takes in those of the next batch.
    pub(crate) fn add(&mut self, next: Self) {
        self.count += next.count;
        self.other_letters.add(next.other_letters);
        self.first = self.first.take().or(next.first);
        let Some((mut query, has_ended)) = next.long else {
            return;
        };
        if let Some((earlier, _)) = self.long.take() {
            query.has_kmer |= earlier.has_kmer;
            query.other_letters.add(earlier.other_letters);
        }
        if !has_ended {
            self.long = Some((query, false));
        } else if !query.has_kmer {
            self.note(query);
        }
    }

    pub(crate) fn warn(&self, k: usize, runtime: &Runtime) {
        let Some(Query { id, .. }) = &self.first else {
            return;
        };
        let queries = match self.count - 1 {
            0 => format!("the query '{id}' holds"),
            more => format!("the query '{id}' and {more} more hold"),
        };
        let cause = match self.other_letters {
            Letters { count: 0, .. } => String::new(),
            letters => format!(", and other letters break them: {letters}"),
        };
        runtime.warn(format_args!(
            "{queries} no k-mer, so nothing can be found; that takes {k} of A, C, G and T in a row{cause}"
        ));
    }
}
