//! One interface for finding patterns, wherever they came from.

use std::borrow::Cow;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::gather::{Gatherer, Patterns};
use super::hit::Hit;
use super::kmer_table::KmerTable;
use super::listed::Listed;
use super::packed::{self, Packed};
use super::patterns::{PatternList, PatternOptions, Strands};
use crate::database::probe::probe;
use crate::database::scan::Scan;
use crate::error::{Error, Result};
use crate::format::table::Table;
use crate::kmer::Strand;
use crate::kmer::split::Splitter;
use crate::kmer::superkmer::each_bit;
use crate::kmer::word::{Word, with_word};
use crate::runtime::Runtime;
use crate::runtime::simd::prefetch;
use crate::select::Selection;
use crate::seqio::Sequences;
use crate::tabular::QueryReader;
use crate::tabular::column::Alphabet;

/// Up to this many k-mers of a database are copied into a list, which is faster to search. More
/// are looked up where they lie, at a tenth of the memory.
const MOST_LISTED: u64 = 200_000;

/// Tells patterns apart: a canonical k-mer of a dictionary, or else a number in the low 32 bits.
/// A packed pattern's word lies above its number.
pub(crate) type PatternKey = u128;

enum Kind {
    Listed(Box<Listed>),
    Packed(Box<Packed>),
    Dictionary(Arc<Table>),
}

/// Finds patterns of any length and alphabet, or the k-mers of a database.
///
/// ```
/// use kmerlite::kmer::Strand;
/// use kmerlite::{Matcher, PatternOptions};
///
/// let (matcher, read) = (Matcher::new(&["GATTACA", "CCCG"], PatternOptions::new())?, "AATGTAATCAA");
/// let hit = matcher.find(read)?[0];
/// assert_eq!((hit.range(), hit.strand()), (2..9, Strand::Reverse));
/// assert_eq!(matcher.pattern(&hit, read), b"GATTACA");
/// # Ok::<(), kmerlite::Error>(())
/// ```
pub struct Matcher {
    kind: Kind,
    options: PatternOptions,
    lengths: (usize, usize),
}

impl fmt::Debug for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matcher")
            .field("patterns", &self.pattern_count())
            .finish_non_exhaustive()
    }
}

/// One thread's buffers, and the hits that it last found.
#[derive(Default)]
pub(crate) struct Found {
    folded: Vec<u8>,
    packed: packed::Buffers,
    splitter: Option<Box<Splitter>>,
    /// In order, with positions in the sequences' text.
    pub(super) hits: Vec<Hit>,
}

impl Matcher {
    /// Matches these patterns.
    pub fn new(patterns: &[impl AsRef<[u8]>], options: PatternOptions) -> Result<Self> {
        Self::read(patterns, None, options, &Runtime::new())
    }

    /// Matches the patterns of a sequence file, a list or a table.
    pub fn from_file(
        path: impl AsRef<Path>,
        options: PatternOptions,
        runtime: &Runtime,
    ) -> Result<Self> {
        Self::read(&[""; 0], Some(path.as_ref()), options, runtime)
    }

    pub(crate) fn read(
        typed: &[impl AsRef<[u8]>],
        file: Option<&Path>,
        options: PatternOptions,
        runtime: &Runtime,
    ) -> Result<Self> {
        let mut gatherer = Gatherer::new(options, runtime);
        gatherer.read(QueryReader::open(typed, file, Alphabet::Any, runtime)?)?;
        if gatherer.len() == 0 {
            return Err(Error::data(
                file.map_or("no pattern was given".into(), |file| {
                    format!("{}: holds no patterns", file.display())
                }),
            ));
        }
        Self::of(gatherer.into_patterns(), options, runtime)
    }

    /// Matches the chosen k-mers, each as a pattern in its canonical spelling.
    pub fn from_selection(selection: &Selection, options: PatternOptions) -> Result<Self> {
        Self::from_selection_listing(selection, options, MOST_LISTED)
    }

    pub(super) fn from_selection_listing(
        selection: &Selection,
        options: PatternOptions,
        most_listed: u64,
    ) -> Result<Self> {
        let k = selection.database().k();
        if let Some(other) = options.k.filter(|&other| other != k) {
            return Err(Error::usage(format_args!(
                "k is {other}, but the database's k-mers have {k} bases; only listed patterns can be cut"
            )));
        }
        let table = if selection.filter().is_some() {
            selection.to_set()?
        } else {
            Arc::clone(&selection.database().contents().table)
        };
        if table.rows() == 0 {
            selection
                .database()
                .runtime()
                .warn("no k-mer is chosen, so nothing can match");
        }
        let is_small = table.rows() <= most_listed;
        let dictionary = Self {
            kind: Kind::Dictionary(table),
            options,
            lengths: (k, k),
        };
        if !is_small {
            return Ok(dictionary);
        }
        let (options, runtime) = (options.cut_into(k), selection.database().runtime());
        let mut gatherer = Gatherer::new(options, runtime);
        dictionary.for_each_pattern(|key| gatherer.insert(&dictionary.spelling(key)))?;
        Ok(Self {
            lengths: (k, k),
            ..Self::of(gatherer.into_patterns(), options, runtime)?
        })
    }

    fn of(patterns: Patterns, options: PatternOptions, runtime: &Runtime) -> Result<Self> {
        let (k, kmers) = match patterns {
            Patterns::Words { k, kmers } => (k, kmers),
            Patterns::Text(list) => return Self::listed(list),
        };
        let packed = Packed::new(KmerTable::new(kmers, k, runtime)?, options, runtime)?;
        Ok(Self {
            kind: Kind::Packed(Box::new(packed)),
            options,
            lengths: (k as usize, k as usize),
        })
    }

    fn listed(list: PatternList) -> Result<Self> {
        let lengths = || (0..list.len() as u32).map(|pattern| list.pattern(pattern).len());
        let lengths = (lengths().min().unwrap_or(1), lengths().max().unwrap_or(1));
        Ok(Self {
            options: list.options,
            lengths,
            kind: Kind::Listed(Box::new(Listed::new(list)?)),
        })
    }

    /// The same patterns under the same keys, with their IUPAC codes as letters. `None` if they are so already.
    pub(super) fn without_iupac(&self) -> Result<Option<Self>> {
        if !self.options.iupac || !matches!(self.kind, Kind::Listed(_)) {
            return Ok(None);
        }
        let mut list = PatternList::new(self.options.iupac(false));
        self.for_each_pattern(|key| list.insert(&self.spelling(key)))?;
        Self::listed(list).map(Some)
    }

    /// How many distinct patterns there are.
    pub fn pattern_count(&self) -> u64 {
        match &self.kind {
            Kind::Listed(listed) => listed.list.len() as u64,
            Kind::Packed(packed) => packed.table.kmers.len() as u64,
            Kind::Dictionary(table) => table.rows(),
        }
    }

    /// The hits in `sequence`, by position. They may overlap.
    pub fn find(&self, sequence: impl AsRef<[u8]>) -> Result<Vec<Hit>> {
        let mut found = Found::default();
        self.search(&Sequences::of(sequence.as_ref()), true, &mut found)?;
        Ok(found.hits)
    }

    /// The pattern of a hit that [`Self::find`] gave for `sequence`: as it was given, and in upper
    /// case unless case counts.
    ///
    /// # Panics
    ///
    /// It may, if the hit is of another matcher or sequence.
    pub fn pattern(&self, hit: &Hit, sequence: impl AsRef<[u8]>) -> Vec<u8> {
        self.spelling(self.key(hit, sequence.as_ref())).into_owned()
    }

    pub(crate) fn algorithm(&self) -> String {
        match &self.kind {
            Kind::Listed(listed) => listed.algorithm(),
            Kind::Packed(packed) => packed.name().into(),
            Kind::Dictionary(_) => "dictionary lookup".into(),
        }
    }

    pub(crate) fn options(&self) -> PatternOptions {
        self.options
    }

    pub(crate) fn is_listed(&self) -> bool {
        !matches!(self.kind, Kind::Dictionary(_))
    }

    /// Whether the order of keys is that of their spellings.
    pub(super) fn has_ordered_keys(&self) -> bool {
        !matches!(self.kind, Kind::Listed(_))
    }

    /// Whether the patterns are k-mers of longer sequences.
    pub(super) fn is_of_kmers(&self) -> bool {
        self.options.k.is_some() || !self.is_listed()
    }

    /// The lengths of the shortest and the longest pattern.
    pub(crate) fn lengths(&self) -> (usize, usize) {
        self.lengths
    }

    /// Finds `all` hits, or else at least one in each sequence that has any.
    pub(super) fn search(&self, sequences: &Sequences, all: bool, found: &mut Found) -> Result<()> {
        let Found {
            folded,
            packed: buffers,
            splitter,
            hits,
        } = found;
        hits.clear();
        match &self.kind {
            Kind::Listed(listed) => listed.search(sequences.text(), all, folded, hits),
            Kind::Packed(packed) => packed.search(sequences.text(), all, buffers, hits),
            Kind::Dictionary(table) => {
                with_word!(table.scheme().k(), W => self.look_up::<W>(table, sequences.text(), splitter.get_or_insert_default(), all, hits))?
            }
        }
        // They come in a few runs, which a stable sort merges.
        hits.sort_by_key(|hit| (hit.position, hit.length, hit.strand, hit.pattern));
        Ok(())
    }

    fn look_up<W: Word>(
        &self,
        table: &Table,
        text: &[u8],
        splitter: &mut Splitter,
        all: bool,
        hits: &mut Vec<Hit>,
    ) -> Result<()> {
        let scheme = table.scheme();
        let k = table.scheme().k();
        probe::<W>(table, splitter, text, |_, found| {
            for found in found {
                let start = hits.len();
                for offset in each_bit(found.offsets) {
                    let position = found.query.position(offset);
                    let kmer = found.query.superkmer.kmer(offset, scheme);
                    let is_reverse = if found.query.flipped {
                        kmer < kmer.reverse_complement(k)
                    } else {
                        kmer.reverse_complement(k) < kmer
                    };
                    let is_other_case = self.options.case_sensitive
                        && text[position..][..k as usize]
                            .iter()
                            .any(u8::is_ascii_lowercase);
                    if !is_other_case && (!is_reverse || self.options.strands == Strands::Both) {
                        hits.push(Hit {
                            position,
                            length: k,
                            strand: Strand::reversed_if(is_reverse),
                            pattern: 0,
                        });
                        if !all {
                            break;
                        }
                    }
                }
                if found.query.flipped {
                    hits[start..].reverse();
                }
            }
            Ok(())
        })
    }

    /// The pattern of a hit in `text`.
    #[inline]
    pub(super) fn key(&self, hit: &Hit, text: &[u8]) -> PatternKey {
        match &self.kind {
            Kind::Listed(_) => hit.pattern.into(),
            Kind::Packed(packed) => packed_key(packed, hit.pattern),
            Kind::Dictionary(_) => u128::parse(&text[hit.range()])
                .unwrap_or(0)
                .canonical(hit.length),
        }
    }

    /// Asks for a pattern's spelling to be brought into the cache.
    #[inline]
    pub(crate) fn prefetch(&self, key: PatternKey) {
        if let Kind::Listed(listed) = &self.kind {
            let pattern = listed.list.pattern(key as u32);
            prefetch(pattern, 0);
            prefetch(pattern, pattern.len() - 1);
        }
    }

    /// A pattern as it was given, in upper case unless case counts.
    #[inline]
    pub(crate) fn spelling(&self, key: PatternKey) -> Cow<'_, [u8]> {
        if let Kind::Listed(listed) = &self.kind {
            return listed.list.pattern(key as u32).into();
        }
        let mut letters = Vec::new();
        self.spell(key, &mut letters);
        letters.into()
    }

    /// Appends that.
    #[inline]
    pub(super) fn spell(&self, key: PatternKey, letters: &mut Vec<u8>) {
        match &self.kind {
            Kind::Listed(listed) => letters.extend_from_slice(listed.list.pattern(key as u32)),
            Kind::Packed(packed) => ((key >> 32) as u64).spell(packed.table.k(), letters),
            Kind::Dictionary(table) => key.spell(table.scheme().k(), letters),
        }
    }

    pub(super) fn for_each_pattern(
        &self,
        mut visit: impl FnMut(PatternKey) -> Result<()>,
    ) -> Result<()> {
        let mut numbers = 0..self.pattern_count() as u32;
        let table = match &self.kind {
            Kind::Listed(_) => return numbers.try_for_each(|number| visit(number.into())),
            Kind::Packed(packed) => {
                return numbers.try_for_each(|number| visit(packed_key(packed, number)));
            }
            Kind::Dictionary(table) => table,
        };
        let scan = Scan::whole(table);
        let scheme = table.scheme();
        scan.row_ranges(usize::MAX).try_for_each(|row_range| {
            with_word!(scheme.k(), W => scan.for_each_string::<W>(&scan.load(&row_range)?, &row_range, |shard_string, offsets| {
                each_bit(offsets).try_for_each(|offset| visit(shard_string.string.kmer(offset, scheme).canonical(scheme.k()).to_u128()))
            }))
        })
    }
}

#[inline]
fn packed_key(packed: &Packed, number: u32) -> PatternKey {
    PatternKey::from(packed.table.kmers[number as usize]) << 32 | PatternKey::from(number)
}
