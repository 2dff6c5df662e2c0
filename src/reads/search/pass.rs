//! One pass over reads: parsing, matching and encoding overlap, and results come in order.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::hit::Hit;
use super::matcher::{Found, Matcher, PatternKey};
use super::pattern_hits::PatternHits;
use super::room::{Loan, Room};
use super::summary::Summary;
use crate::error::Result;
use crate::reads::report::Report;
use crate::runtime::Runtime;
use crate::seqio::{FragmentReader, Fragments, Sequences};
use crate::tabular::{Column, Layout, TableWriter};

/// One search of reads for a matcher's patterns. Its records, its table of hits and its report
/// appear together, when all are whole.
///
/// ```
/// use kmerlite::reads::{ReadWriter, Reads, Report, Search};
/// use kmerlite::table::TableWriter;
/// use kmerlite::{Extractor, Matcher, PatternOptions, Runtime};
///
/// let runtime = Runtime::new();
/// let folder = tempfile::tempdir()?;
/// let matcher = Matcher::new(&["GATTACA"], PatternOptions::new())?;
/// let reads = Reads::paired("sample-db/reads/R1_1.fq.gz", "sample-db/reads/R1_2.fq.gz");
/// let pairs = ReadWriter::create(folder.path().join("pairs.fq"), None, &runtime)?;
/// let summary = Search::new(&matcher, &runtime)
///     .with_hits(TableWriter::create(folder.path().join("hits.tsv"), &runtime)?)?
///     .with_report(Report::create(folder.path().join("report.json"), &runtime)?)
///     .extract(&Extractor::new(), &reads, pairs)?;
/// assert!(summary.written() > summary.matched());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Search<'a> {
    pub(super) matcher: &'a Matcher,
    pub(super) runtime: Runtime,
    pub(super) hits: Option<(TableWriter<'a>, Arc<Layout>)>,
    pub(super) report: Option<Report>,
    pub(super) pattern_hits: Option<Arc<PatternHits>>,
    /// Each file's name and summary, so far.
    pub(super) files: Vec<(String, Summary)>,
}

impl fmt::Debug for Search<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search")
            .field("matcher", self.matcher)
            .finish_non_exhaustive()
    }
}

/// A batch and its hits.
#[derive(Default)]
pub(super) struct Searched {
    pub(super) fragments: Fragments,
    pub(super) sequences: Sequences,
    found: Found,
    /// Where each record's hits end.
    ends: Vec<usize>,
}

impl Searched {
    /// A record's hits, with positions in the sequences' text.
    #[inline]
    pub(super) fn hits(&self, record: usize) -> &[Hit] {
        &self.found.hits[self.hit_range(record)]
    }

    #[inline]
    fn hit_range(&self, record: usize) -> Range<usize> {
        record.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[record]
    }

    fn search(&mut self, matcher: &Matcher, all: bool) -> Result<()> {
        self.fragments.fetch();
        self.fragments.check_mates()?;
        self.sequences.load(self.fragments.records(), |_| true)?;
        matcher.search(&self.sequences, all, &mut self.found)?;
        // A hit within a piece's overlap was found in the piece before.
        let overlap = self.fragments.batch().piece().overlap;
        if overlap > 0 {
            self.found.hits.retain(|hit| hit.range().end > overlap);
        }
        let hits = &self.found.hits;
        let mut end = 0;
        self.ends.clear();
        self.ends.extend((0..self.sequences.len()).map(|record| {
            end += hits[end..]
                .iter()
                .take_while(|hit| hit.position < self.sequences.end(record))
                .count();
            end
        }));
        Ok(())
    }
}

/// What a job makes of a batch.
#[derive(Default)]
pub(super) struct Kept {
    /// The records kept, as numbers and as text for each output.
    pub(super) records: Vec<usize>,
    pub(super) texts: [Vec<u8>; 2],
}

#[derive(Default)]
struct Slot {
    searched: Searched,
    kept: Kept,
    keys: Vec<PatternKey>,
    hit_rows: Vec<u8>,
    /// For mate 1's file and mate 2's.
    summaries: [Summary; 2],
    loan: Option<Loan>,
}

impl<'a> Search<'a> {
    /// A search with no table of hits and no report.
    pub fn new(matcher: &'a Matcher, runtime: &Runtime) -> Self {
        Self {
            matcher,
            // Any copies of pipes end with the search.
            runtime: runtime.child(),
            hits: None,
            report: None,
            pattern_hits: None,
            files: Vec::new(),
        }
    }

    /// Also writes and finishes a table of all hits: `file`, `record`, `pattern`, `position` and `strand`.
    pub fn with_hits(mut self, mut table: TableWriter<'a>) -> Result<Self> {
        let layout = table.begin([
            Column::text("file"),
            Column::text("record"),
            Column::text("pattern"),
            Column::integer("position"),
            Column::text("strand"),
        ])?;
        self.hits = Some((table, layout));
        Ok(self)
    }

    /// Also reports the settings, each file's figures and each pattern's hits.
    #[must_use]
    pub fn with_report(mut self, report: Report) -> Self {
        self.report = Some(report);
        self.pattern_hits = Some(PatternHits::new(self.matcher).into());
        self
    }

    pub(super) fn total(&self) -> Summary {
        let mut total = Summary::default();
        for (_, summary) in &self.files {
            total.add(summary);
        }
        total
    }

    /// Notes what a second pass by name wrote of the last files.
    pub(super) fn note_written(&mut self, written: &[u64]) {
        let first = self.files.len() - written.len();
        for ((_, summary), &written) in self.files[first..].iter_mut().zip(written) {
            summary.written = written;
        }
    }

    /// Searches `reader`'s files, for `all` hits if `keep`, the table or the report needs them.
    pub(super) fn run(
        &mut self,
        reader: &mut FragmentReader,
        all: bool,
        keep: impl Fn(&Searched, &mut Kept) -> Result<()> + Sync,
        mut write: impl FnMut(&Searched, &Kept) -> Result<()> + Send,
    ) -> Result<()> {
        let matcher = self.matcher;
        let layout = self.hits.as_ref().map(|(_, layout)| Arc::clone(layout));
        let needs_keys = layout.is_some() || self.pattern_hits.is_some();
        let first_file = self.files.len();
        for path in reader.paths() {
            self.files
                .push((path.display().to_string(), Summary::default()));
        }
        let pattern_hits = self.pattern_hits.as_deref();
        let room = Room::new(all || needs_keys, layout.is_some(), &self.runtime);
        reader.limit_batches(room.batch_bytes);
        room.runtime.pipeline(
            |slot: &mut Slot| {
                room.wait();
                let has_more = reader.read(&mut slot.searched.fragments)?;
                slot.loan = has_more.then(|| room.lend(slot.searched.fragments.bytes()));
                Ok(has_more)
            },
            |slot| {
                slot.clear();
                slot.searched.search(matcher, all || needs_keys)?;
                keep(&slot.searched, &mut slot.kept)?;
                if needs_keys {
                    slot.find_keys(matcher);
                }
                if let Some(layout) = &layout {
                    slot.list_hits(matcher, layout);
                }
                if let Some(pattern_hits) = pattern_hits {
                    pattern_hits.add(&mut slot.keys);
                }
                slot.summarise();
                Ok(())
            },
            |slot| {
                for (side, summary) in slot.summaries.iter().enumerate() {
                    let file = first_file + slot.searched.fragments.file_of(side);
                    self.files[file].1.add(summary);
                }
                if let Some((table, _)) = &mut self.hits {
                    table.write(&slot.hit_rows)?;
                }
                write(&slot.searched, &slot.kept)?;
                if let Some(loan) = slot.loan.take() {
                    if loan.is_large() {
                        *slot = Slot::default();
                    }
                    loan.repay();
                }
                Ok(())
            },
        )?;
        // Stored records that were sure to have no hit count as searched.
        for (file, (_, summary)) in self.files[first_file..].iter_mut().enumerate() {
            if let Some((records, bases)) = reader.size_of(file) {
                summary.records = records;
                summary.bases = bases;
            }
        }
        Ok(())
    }
}

impl Slot {
    fn clear(&mut self) {
        self.kept.records.clear();
        self.kept.texts.iter_mut().for_each(Vec::clear);
        self.keys.clear();
        self.hit_rows.clear();
        self.summaries = Default::default();
    }

    fn find_keys(&mut self, matcher: &Matcher) {
        let text = self.searched.sequences.text();
        let hits = &self.searched.found.hits;
        self.keys
            .extend(hits.iter().map(|hit| matcher.key(hit, text)));
    }

    fn list_hits(&mut self, matcher: &Matcher, layout: &Layout) {
        let searched = &self.searched;
        let mut letters = Vec::new();
        for (index, record) in searched.fragments.records().enumerate() {
            let start = searched.sequences.range(index).start;
            let keys = &self.keys[searched.hit_range(index)];
            for (hit, &key) in searched.hits(index).iter().zip(keys) {
                letters.clear();
                matcher.spell(key, &mut letters);
                layout
                    .row(&mut self.hit_rows)
                    .text(&record.origin().name)
                    .text(record.id())
                    .text(&letters)
                    .count(hit.position - start)
                    .text([hit.strand.sign() as u8])
                    .end();
            }
        }
    }

    fn summarise(&mut self) {
        for record in 0..self.searched.sequences.len() {
            let hits = self.searched.hit_range(record).len() as u64;
            let bases = self.searched.sequences.range(record).len() as u64;
            self.summaries[record % 2].add(&Summary {
                records: 1,
                bases,
                matched: (hits > 0).into(),
                hits,
                written: 0,
            });
        }
        for record in &self.kept.records {
            self.summaries[record % 2].written += 1;
        }
    }
}
