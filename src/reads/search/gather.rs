//! Gathers patterns from what was typed and from a file: as words while they are all bases and of
//! one length, and otherwise as text.

use super::hash_search::SHORTEST;
use super::kmer_table::KmerTable;
use super::packed_text::PackedText;
use super::patterns::{
    IUPAC_CODE, NO_NUCLEOTIDE, PatternList, PatternOptions, check_count, classes_in,
};
use crate::error::{Error, Remedy, Result, excerpt};
use crate::kmer::alphabet::{as_dna, is_base, is_iupac, looks_like_nucleotides};
use crate::kmer::word::{NARROW_K, Word};
use crate::runtime::Runtime;
use crate::runtime::simd::vectorized;
use crate::seqio::letters::count_bytes;
use crate::seqio::{Batch, Sequences};
use crate::tabular::QueryReader;

const FEW_PIECES: usize = 1 << 16;
/// A batch of short patterns, with what is made of it, takes about this much.
const THREAD_MEMORY: usize = 16 << 20;

/// Patterns in the order given, perhaps with repeats.
pub(super) enum Patterns {
    Words { k: u32, kmers: Vec<u64> },
    Text(PatternList),
}

pub(super) struct Gatherer<'a> {
    patterns: Patterns,
    options: PatternOptions,
    /// How many patterns were left when repeats were last removed.
    distinct: usize,
    runtime: &'a Runtime,
}

#[derive(Default)]
struct Slot {
    batch: Batch,
    sequences: Sequences,
    packed: PackedText,
    /// The length of the patterns, if they are all in `words`.
    k: Option<u32>,
    words: Vec<u64>,
}

/// Whether a word spells this letter as it is.
#[inline(always)]
fn is_plain(letter: u8) -> bool {
    (letter == b'A') | (letter == b'C') | (letter == b'G') | (letter == b'T')
}

/// The `length`, if patterns of it can be words.
fn as_word_length(length: usize) -> Option<u32> {
    (SHORTEST..=NARROW_K as usize)
        .contains(&length)
        .then_some(length as u32)
}

impl Slot {
    fn load(&mut self, options: PatternOptions) -> Result<()> {
        self.batch.fetch();
        self.sequences.load_reads(&self.batch)?;
        if let Some(k) = options.k {
            self.sequences.check_lengths(&self.batch, k)?;
        }
        if !options.case_sensitive {
            self.sequences.make_uppercase();
        }
        self.k = if options.k.is_none() {
            self.pack()
        } else {
            None
        };
        Ok(())
    }

    fn pack(&mut self) -> Option<u32> {
        let sequences = &self.sequences;
        let length = sequences.bases().checked_div(sequences.len())?;
        let k = as_word_length(length)?;
        let starts = (0..sequences.len()).map(|index| index * (length + 1));
        let are_even = (0..)
            .zip(starts.clone())
            .all(|(index, start)| sequences.end(index) == start + length);
        if !are_even || count_bytes(sequences.text(), is_plain) < sequences.bases() {
            return None;
        }
        vectorized(
            #[inline(always)]
            || self.packed.load(sequences.text()),
        );
        self.words.clear();
        self.words
            .extend(starts.map(|start| self.packed.kmer(start, k)));
        Some(k)
    }
}

impl<'a> Gatherer<'a> {
    pub(super) fn new(options: PatternOptions, runtime: &'a Runtime) -> Self {
        Self {
            patterns: Patterns::Text(PatternList::new(options)),
            options,
            distinct: 0,
            runtime,
        }
    }

    pub(super) fn read(&mut self, queries: QueryReader) -> Result<()> {
        let options = self.options;
        if options.k == Some(0) {
            return Err(Error::usage(
                "patterns cannot be cut into k-mers of no bases",
            ));
        }
        let mut queries = queries.sharing();
        let mut codes = UnreadCodes::default();
        self.runtime.with_room_per_thread(THREAD_MEMORY).pipeline(
            |slot: &mut Slot| queries.read(&mut slot.batch),
            |slot| slot.load(options),
            |slot| {
                if let Some(kmers) = slot.k.and_then(|k| self.words_of(k)) {
                    kmers.extend_from_slice(&slot.words);
                    return check_count(kmers.len());
                }
                (0..slot.sequences.len()).try_for_each(|index| {
                    codes.note(slot.sequences.get(index), options);
                    self.add(slot.sequences.get(index))
                })
            },
        )?;
        codes.warn(options, self.runtime);
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        match &self.patterns {
            Patterns::Words { kmers, .. } => kmers.len(),
            Patterns::Text(list) => list.len(),
        }
    }

    pub(super) fn into_patterns(self) -> Patterns {
        self.patterns
    }

    /// The patterns so far, if they are words of this `length` or there are none.
    fn words_of(&mut self, length: u32) -> Option<&mut Vec<u64>> {
        if self.len() == 0 {
            self.patterns = Patterns::Words {
                k: length,
                kmers: Vec::new(),
            };
        }
        match &mut self.patterns {
            Patterns::Words { k, kmers } if *k == length => Some(kmers),
            _ => None,
        }
    }

    /// Adds a sequence, or its k-mers.
    fn add(&mut self, sequence: &[u8]) -> Result<()> {
        let iupac = self.options.iupac;
        let is_coded = || iupac && classes_in(sequence) & NO_NUCLEOTIDE == 0;
        match self.options.k {
            _ if sequence.is_empty() => Ok(()),
            None => self.insert(sequence),
            Some(k) if looks_like_nucleotides(sequence) || is_coded() => {
                let sequence: Vec<u8> = sequence.iter().map(|&letter| as_dna(letter)).collect();
                sequence
                    .split(|&letter| !(is_base(letter) || (iupac && is_iupac(letter))))
                    .try_for_each(|run| self.add_pieces(run, k))
            }
            Some(k) => self.add_pieces(sequence, k),
        }
    }

    fn add_pieces(&mut self, run: &[u8], length: usize) -> Result<()> {
        let is_plain = run.len() >= length && run.iter().all(|&letter| is_plain(letter));
        let k = as_word_length(length).filter(|_| is_plain);
        let mut packed = PackedText::default();
        if k.is_some() {
            packed.load(run);
        }
        for (at, piece) in run.windows(length).enumerate() {
            // The k-mers of reads repeat many times over, so repeats go before they pile up.
            if self.len() >= (4 * self.distinct).max(FEW_PIECES) {
                self.remove_repeats()?;
            }
            self.push(piece, k.map(|k| packed.kmer(at, k)))?;
        }
        Ok(())
    }

    fn remove_repeats(&mut self) -> Result<()> {
        match &mut self.patterns {
            Patterns::Words { k, kmers } => {
                *kmers = KmerTable::new(std::mem::take(kmers), *k, self.runtime)?
                    .kmers
                    .to_vec();
            }
            Patterns::Text(list) => list.remove_repeats()?,
        }
        self.distinct = self.len();
        Ok(())
    }

    pub(super) fn insert(&mut self, pattern: &[u8]) -> Result<()> {
        let is_word = matches!(self.patterns, Patterns::Words { .. }) || self.len() == 0;
        let is_word = is_word
            && as_word_length(pattern.len()).is_some()
            && pattern.iter().all(|&letter| is_plain(letter));
        self.push(pattern, is_word.then(|| u64::parse(pattern)).flatten())
    }

    /// Adds a pattern, as its `word` if it has one and all before are such words.
    fn push(&mut self, pattern: &[u8], word: Option<u64>) -> Result<()> {
        if let Some(word) = word
            && let Some(kmers) = self.words_of(pattern.len() as u32)
        {
            kmers.push(word);
            return check_count(kmers.len());
        }
        let (k, kmers) = match &mut self.patterns {
            Patterns::Text(list) => return list.insert(pattern),
            Patterns::Words { k, kmers } => (*k, kmers),
        };
        let mut list = PatternList::new(self.options);
        let mut letters = Vec::new();
        for kmer in kmers {
            letters.clear();
            kmer.spell(k, &mut letters);
            list.insert(&letters)?;
        }
        list.insert(pattern)?;
        self.patterns = Patterns::Text(list);
        Ok(())
    }
}

/// Patterns with IUPAC codes, when those were not asked to stand for bases.
#[derive(Default)]
struct UnreadCodes {
    first: Option<String>,
    patterns: u64,
    /// Those that are mostly bases; a peptide may happen to be spelled with IUPAC's letters.
    nucleotides: u64,
    proteins: u64,
}

impl UnreadCodes {
    fn note(&mut self, sequence: &[u8], options: PatternOptions) {
        let classes = classes_in(sequence);
        if classes & NO_NUCLEOTIDE != 0 {
            self.proteins += 1;
            return;
        } else if classes & IUPAC_CODE == 0 || options.iupac {
            return;
        }
        // A scaffold or a read that is cut into k-mers may well have an N here and there.
        let has_only_gaps = |k: usize| {
            let mut runs = sequence.split(|letter| letter.eq_ignore_ascii_case(&b'N'));
            runs.clone().all(|run| classes_in(run) & IUPAC_CODE == 0)
                && runs.any(|run| run.len() >= k)
        };
        if !options.k.is_some_and(has_only_gaps) {
            self.first.get_or_insert_with(|| excerpt(sequence));
            self.patterns += 1;
            self.nucleotides += u64::from(looks_like_nucleotides(sequence));
        }
    }

    fn warn(&self, options: PatternOptions, runtime: &Runtime) {
        let Some(first) = self
            .first
            .as_ref()
            .filter(|_| self.nucleotides >= self.proteins)
        else {
            return;
        };
        let which = match self.patterns {
            1 => format!("the pattern {first} has"),
            many => format!("{many} patterns, such as {first}, have"),
        };
        let effect = match options.k {
            Some(_) => "which are part of no k-mer",
            None => "which are matched as letters",
        };
        runtime.warn_with_remedy(format_args!("{which} IUPAC codes, {effect}"), Remedy::Iupac);
    }
}
