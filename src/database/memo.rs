//! Remembers the runs that reads have hit, since reads cover each place of a genome many times.
//!
//! A table is packed, so a lookup reads half a dozen cache lines. Here a key has one line, of four
//! runs, and a run has the number of its *class*: the chosen columns' counts, which all its k-mers
//! share. Threads share the memo without a lock, as nothing in it changes once it is written.
//! It only ever spares lookups, so what it holds changes no answer.

use std::hash::BuildHasher;
use std::hint::select_unpredictable;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::Columns;
use super::probe::Hit;
use super::tally::QueryCounts;
use crate::error::Result;
use crate::format::shard::Run;
use crate::format::table::Table;
use crate::kmer::scheme::{KEY_BITS, Scheme};
use crate::kmer::split::Placed;
use crate::kmer::superkmer::{Offsets, SuperKmer};
use crate::kmer::word::{NARROW_K, Word};
use crate::runtime::simd::{prefetch, vectorized};
use crate::runtime::{Runtime, SharedWords};

/// Four runs, each a head and its string's flanks.
type Line = [AtomicU64; 8];

/// In 32 MiB, there is room for the runs of about ten million k-mers.
const MOST_LINES: usize = 1 << 19;
/// Fewer bases are looked up in less time than its pages take to clear.
const LEAST_BASES: u64 = 1 << 22;
/// It is not judged before so many super-k-mers have been asked about.
const TRIAL: u64 = 1 << 17;

/// So many lines are prefetched at once, two such bursts ahead. Their misses then overlap with each
/// other, and with the work on earlier ones.
const BURST: usize = 8;

const CLASSES: usize = 1 << 14;
/// The class of k-mers that the table lacks.
const ABSENT: u32 = CLASSES as u32;
/// The numbers that a class may take, from that of its hash on.
const CLASS_TRIES: usize = 8;
/// A run of more columns has so many rows that its lookup hardly counts.
const MOST_MEMBERS: usize = 64;

/// The fields of a run's head, which is zero while its place is free.
///
/// ```text
/// claimed (1 bit)   written (1)   key (30)   sole (1)   class (14)   the offsets that it lacks (17)
/// ```
mod head {
    pub(super) const CLAIMED: u64 = 1 << 63;
    pub(super) const OFFSETS: u64 = (1 << CLASS_SHIFT) - 1;
    pub(super) const TAG: u64 = u64::MAX << 32;
    /// The run is all that the table has of its key.
    pub(super) const SOLE: u64 = 1 << 31;
    const WRITTEN: u64 = 1 << 62;
    const CLASS_SHIFT: u32 = 17;

    /// What the heads of a key's runs start with.
    #[inline(always)]
    pub(super) fn tag(key: u32) -> u64 {
        WRITTEN | u64::from(key) << 32
    }

    pub(super) fn with_class(head: u64, class: usize) -> u64 {
        head | (class as u64) << CLASS_SHIFT
    }

    #[inline(always)]
    pub(super) fn class(head: u64) -> u32 {
        (head & !SOLE) as u32 >> CLASS_SHIFT
    }
}

/// Decides whether remembering pays, for one job's table and columns.
pub(crate) struct Memo {
    scheme: Scheme,
    lines: usize,
    bases: AtomicU64,
    asked: AtomicU64,
    answered: AtomicU64,
    runs: OnceLock<Option<Runs>>,
}

impl Memo {
    /// `None` if the k-mers are too long for a run to fit in two words.
    pub(crate) fn new(table: &Table, runtime: &Runtime) -> Option<Self> {
        let fitting = runtime.memory() / 4 / size_of::<Line>();
        (table.scheme().k() <= NARROW_K).then(|| Self {
            scheme: table.scheme(),
            lines: (table.rows() / 8).clamp(1, fitting.clamp(1, MOST_LINES) as u64) as usize,
            bases: AtomicU64::new(0),
            asked: AtomicU64::new(0),
            answered: AtomicU64::new(0),
            runs: OnceLock::new(),
        })
    }

    /// The runs, if they are worth asking about the next so many `bases`.
    pub(super) fn runs_for(&self, bases: usize) -> Option<&Runs> {
        let is_large = self.bases.fetch_add(bases as u64, Relaxed) >= LEAST_BASES;
        if !is_large || !self.pays() {
            return None;
        }
        self.runs
            .get_or_init(|| Runs::new(self.scheme, self.lines))
            .as_ref()
    }

    /// Reads of a genome that fits meet earlier ones more and more often, from the very start. The
    /// share that must have been answered rises with that, up to a quarter.
    fn pays(&self) -> bool {
        const FULL: u64 = 4 * MOST_LINES as u64;
        let asked = self.asked.load(Relaxed);
        let least_share = asked.min(FULL) as f64 / FULL as f64 / 4.0;
        asked < TRIAL || self.answered.load(Relaxed) as f64 >= least_share * asked as f64
    }

    /// Notes how many super-k-mers the runs were asked about, and how many they answered.
    pub(super) fn note(&self, asked: usize, answered: usize) {
        self.answered.fetch_add(answered as u64, Relaxed);
        self.asked.fetch_add(asked as u64, Relaxed);
    }
}

/// Some k-mers of the super-k-mer at `start`, which have one class.
#[derive(Debug, Clone, Copy)]
pub(super) struct Recalled {
    start: usize,
    class: u32,
    kmers: u32,
}

/// A column, and its count.
type Member = (u32, u32);

pub(super) struct Runs {
    scheme: Scheme,
    words: SharedWords,
    classes: Vec<OnceLock<Box<[Member]>>>,
}

impl Runs {
    fn new(scheme: Scheme, lines: usize) -> Option<Self> {
        Some(Self {
            scheme,
            words: SharedWords::zeroed(lines * size_of::<Line>()).ok()?,
            classes: vec![OnceLock::new(); CLASSES],
        })
    }

    #[inline(always)]
    fn lines(&self) -> &[Line] {
        self.words.as_chunks().0
    }

    /// Takes those of `queries`, from `first` on, whose counts are all known here, and adds them to `recalled`.
    #[inline(never)]
    pub(super) fn recall<W: Word>(
        &self,
        queries: &mut Vec<Placed<W>>,
        first: usize,
        recalled: &mut Vec<Recalled>,
    ) {
        if W::BITS > u64::BITS {
            return;
        }
        vectorized(
            #[inline(always)]
            || {
                let lines = self.lines();
                let new = &mut queries[first..];
                let mut missed = 0;
                let mut fetched = 0;
                for index in 0..new.len() {
                    if index % BURST == 0 {
                        let ahead = new.len().min(index + 3 * BURST);
                        for query in &new[fetched..ahead] {
                            prefetch(lines, line_of(query.superkmer.key, lines));
                        }
                        fetched = ahead;
                    }
                    let query = &new[index];
                    let line = &lines[line_of(query.superkmer.key, lines)];
                    let whole = self.head_of_whole(line, &query.superkmer);
                    if whole != 0 {
                        recalled.push(Recalled {
                            start: query.start,
                            class: head::class(whole),
                            kmers: query.superkmer.len(),
                        });
                    } else if !self.recall_in_parts(line, query, recalled) {
                        new[missed] = new[index];
                        missed += 1;
                    }
                }
                queries.truncate(first + missed);
            },
        );
    }

    /// The head of a run that has all the k-mers of `query`, or zero. It takes no branch.
    #[inline(always)]
    fn head_of_whole<W: Word>(&self, line: &Line, query: &SuperKmer<W>) -> u64 {
        let tag = head::tag(query.key);
        let of_head = head::TAG | query.offsets();
        let flanks = flanks_of(query);
        let ones = |bases: u32| u64::MAX.prefix(bases);
        let [of_flanks] =
            u64::pack_flanks(ones(self.scheme.flank() - query.first), ones(query.last));
        let mut whole = 0;
        for [head, stored] in line.as_chunks().0 {
            let head = head.load(Acquire);
            let differences = (head ^ tag) & of_head | (stored.load(Relaxed) ^ flanks) & of_flanks;
            whole = select_unpredictable(differences == 0, head, whole);
        }
        whole
    }

    /// Adds the k-mers of `query` to `recalled` if the line's runs tell of them all.
    #[inline(always)]
    fn recall_in_parts<W: Word>(
        &self,
        line: &Line,
        query: &Placed<W>,
        recalled: &mut Vec<Recalled>,
    ) -> bool {
        let SuperKmer {
            key,
            left,
            right,
            first,
            last,
        } = query.superkmer;
        let narrow = SuperKmer {
            key,
            left: left.low_u64(),
            right: right.low_u64(),
            first,
            last,
        };
        let before = recalled.len();
        let mut missing = narrow.offsets();
        let mut is_whole_bucket = false;
        for [head, stored] in line.as_chunks().0 {
            let head = head.load(Acquire);
            if head & head::TAG != head::tag(key) {
                continue;
            }
            is_whole_bucket |= head & head::SOLE != 0;
            let (left, right) = u64::unpack_flanks([stored.load(Relaxed)]);
            let alike = narrow.shared_with(
                &SuperKmer {
                    left,
                    right,
                    ..narrow
                },
                self.scheme,
            );
            // Two threads may each have written the same run.
            let shared: Offsets = alike & !head & missing;
            if shared != 0 {
                missing &= !shared;
                recalled.push(Recalled {
                    start: query.start,
                    class: head::class(head),
                    kmers: shared.count_ones(),
                });
            }
        }
        if missing != 0 && !is_whole_bucket {
            recalled.truncate(before);
            return false;
        }
        if missing != 0 {
            recalled.push(Recalled {
                start: query.start,
                class: ABSENT,
                kmers: missing.count_ones(),
            });
        }
        true
    }

    /// Adds those of `recalled` that start before `end` to `counts`, and tells how many they are.
    #[inline(always)]
    pub(super) fn add_before(
        &self,
        end: usize,
        recalled: &[Recalled],
        counts: &mut QueryCounts,
    ) -> usize {
        let mut taken = 0;
        while let Some(&Recalled { class, .. }) =
            recalled.get(taken).filter(|next| next.start < end)
        {
            let mut kmers = 0;
            while let Some(next) = recalled
                .get(taken)
                .filter(|next| next.start < end && next.class == class)
            {
                kmers += u64::from(next.kmers);
                taken += 1;
            }
            let members = self.classes.get(class as usize).and_then(OnceLock::get);
            for &(column, count) in members.map_or(&[][..], |members| members) {
                counts.add(column as usize, count.into(), kmers);
            }
            counts.add_kmers(kmers);
        }
        taken
    }

    /// Keeps the runs of one super-k-mer's hits, as far as there is room.
    #[inline(never)]
    pub(super) fn remember<W: Word>(&self, hits: &[Hit<W>], columns: &Columns) -> Result<()> {
        for hit in hits {
            for run in hit.shard.runs(&hit.stored) {
                if run.offsets() & hit.offsets != 0 && !self.remember_run(hit, run, columns)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Tells whether the run is here afterwards.
    fn remember_run<W: Word>(&self, hit: &Hit<W>, run: Run, columns: &Columns) -> Result<bool> {
        let string = &hit.stored.string;
        let classless = head::tag(string.key) | !run.offsets() & head::OFFSETS;
        let is_sole = hit.stored.row == 0 && !hit.stored.has_more && run.len() == string.len();
        let sole = if is_sole { head::SOLE } else { 0 };
        let flanks = flanks_of(string);
        let lines = self.lines();
        for [head, stored] in lines[line_of(string.key, lines)].as_chunks().0 {
            let held = head.load(Acquire);
            if held & (head::TAG | head::OFFSETS) == classless && stored.load(Relaxed) == flanks {
                return Ok(true);
            } else if held != 0 {
                continue;
            }
            let Some(class) = self.class_of(hit, run, columns)? else {
                break;
            };
            if head
                .compare_exchange(0, head::CLAIMED, Relaxed, Relaxed)
                .is_ok()
            {
                stored.store(flanks, Relaxed);
                head.store(head::with_class(classless | sole, class), Release);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The number of a run's class; `None` if its counts vary, or there is no room for them.
    fn class_of<W: Word>(
        &self,
        hit: &Hit<W>,
        run: Run,
        columns: &Columns,
    ) -> Result<Option<usize>> {
        let mut members = [(0, 0); MOST_MEMBERS];
        let mut length = 0;
        let mut fits = true;
        let counts = hit.shard.counts_for(&hit.stored)?;
        hit.shard
            .for_each_column(counts, &hit.stored, run.offsets(), |_, sample, counts| {
                let Some(column) = columns.column_of(sample) else {
                    return;
                };
                let count = counts
                    .constant()
                    .and_then(|count| u32::try_from(count).ok());
                match members.get_mut(length).zip(count) {
                    Some((member, count)) => *member = (column as u32, count),
                    None => fits = false,
                }
                length += 1;
            });
        if !fits {
            return Ok(None);
        }
        let members = &members[..length];
        let home = foldhash::fast::FixedState::default().hash_one(members) as usize % CLASSES;
        let mut numbers = (home..home + CLASS_TRIES).map(|number| number % CLASSES);
        Ok(numbers
            .find(|&number| **self.classes[number].get_or_init(|| members.into()) == *members))
    }
}

#[inline(always)]
fn line_of(key: u32, lines: &[Line]) -> usize {
    ((u64::from(key) * lines.len() as u64) >> KEY_BITS) as usize
}

/// Both flanks in one word, for a narrow k.
#[inline(always)]
fn flanks_of<W: Word>(superkmer: &SuperKmer<W>) -> u64 {
    u64::pack_flanks(superkmer.left.low_u64(), superkmer.right.low_u64())[0]
}
