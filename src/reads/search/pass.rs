//! One pass over reads: parsing, matching and encoding overlap, and results come in order.

use std::ops::Range;

use super::matcher::{Found, Hit, Matcher, PatternKey};
use super::summary::{PatternHits, Summary};
use crate::error::Result;
use crate::kmer::Strand;
use crate::runtime::Runtime;
use crate::seqio::{FragmentReader, Fragments, Record, Sequences};

/// Takes every hit: `render` gets its record, pattern, position and strand on any thread, and
/// `write` gets the text in order.
pub(crate) struct HitLog<'a> {
    #[expect(
        clippy::type_complexity,
        reason = "a name would only hide the arguments"
    )]
    pub(crate) render: Box<dyn Fn(&Record, &[u8], usize, Strand, &mut Vec<u8>) + Sync + 'a>,
    #[expect(clippy::type_complexity, reason = "likewise")]
    pub(crate) write: Box<dyn FnMut(&[u8]) -> Result<()> + Send + 'a>,
}

/// A matcher, and what it has seen so far.
pub(crate) struct Pass<'a> {
    pub(super) matcher: &'a Matcher,
    pub(super) runtime: &'a Runtime,
    pub(crate) log: Option<HitLog<'a>>,
    pub(crate) pattern_hits: Option<PatternHits>,
    /// Each file's name and summary.
    pub(crate) files: Vec<(String, Summary)>,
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

/// What a command makes of a batch.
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
    log: Vec<u8>,
    /// For mate 1's file and mate 2's.
    summaries: [Summary; 2],
}

impl<'a> Pass<'a> {
    pub(crate) fn new(matcher: &'a Matcher, runtime: &'a Runtime) -> Self {
        Self {
            matcher,
            runtime,
            log: None,
            pattern_hits: None,
            files: Vec::new(),
        }
    }

    /// Also counts each pattern's hits.
    pub(crate) fn count_patterns(&mut self) {
        self.pattern_hits = Some(PatternHits::new(self.matcher));
    }

    pub(crate) fn total(&self) -> Summary {
        let mut total = Summary::default();
        self.files
            .iter()
            .for_each(|(_, summary)| total.add(summary));
        total
    }

    /// Only counts each pattern's hits in `reader`'s files.
    pub(crate) fn scan(
        matcher: &Matcher,
        reader: FragmentReader,
        runtime: &Runtime,
    ) -> Result<PatternHits> {
        let mut pass = Pass::new(matcher, runtime);
        let overlap = matcher.lengths().1 - 1;
        pass.count_patterns();
        pass.run(
            &mut reader.with(move |reader| reader.cutting(overlap)),
            true,
            |_, _| Ok(()),
            |_, _| Ok(()),
        )?;
        Ok(pass
            .pattern_hits
            .unwrap_or_else(|| PatternHits::new(matcher)))
    }

    /// Searches `reader`'s files, for `all` hits if `keep` or a log needs them.
    pub(super) fn run(
        &mut self,
        reader: &mut FragmentReader,
        all: bool,
        keep: impl Fn(&Searched, &mut Kept) -> Result<()> + Sync,
        mut write: impl FnMut(&Searched, &Kept) -> Result<()> + Send,
    ) -> Result<()> {
        let Self {
            matcher,
            runtime,
            log,
            pattern_hits,
            files,
        } = self;
        let (render, mut write_log) = log
            .as_mut()
            .map(|log| (&log.render, &mut log.write))
            .unzip();
        let first_file = files.len();
        let needs_keys = render.is_some() || pattern_hits.is_some();
        files.extend(
            reader
                .paths()
                .iter()
                .map(|path| (path.display().to_string(), Summary::default())),
        );
        runtime.pipeline(
            |slot: &mut Slot| reader.read(&mut slot.searched.fragments),
            |slot| {
                let Slot {
                    searched,
                    kept,
                    keys,
                    log,
                    ..
                } = slot;
                searched.search(matcher, all || needs_keys)?;
                kept.records.clear();
                kept.texts.iter_mut().for_each(Vec::clear);
                keep(searched, kept)?;
                keys.clear();
                log.clear();
                if needs_keys {
                    keys.extend(
                        searched
                            .found
                            .hits
                            .iter()
                            .map(|hit| matcher.key(hit, searched.sequences.text())),
                    );
                }
                if let Some(render) = render {
                    for (index, record) in searched.fragments.records().enumerate() {
                        let start = searched.sequences.range(index).start;
                        for (hit, &key) in searched
                            .hits(index)
                            .iter()
                            .zip(&keys[searched.hit_range(index)])
                        {
                            render(
                                &record,
                                &matcher.spelling(key),
                                hit.position - start,
                                hit.strand,
                                log,
                            );
                        }
                    }
                }
                slot.summarise();
                Ok(())
            },
            |slot| {
                for (side, summary) in slot.summaries.iter().enumerate() {
                    files[first_file + slot.searched.fragments.file_of(side)]
                        .1
                        .add(summary);
                }
                pattern_hits
                    .iter_mut()
                    .for_each(|hits| hits.add(&slot.keys));
                write_log
                    .iter_mut()
                    .try_for_each(|write| write(&slot.log))?;
                write(&slot.searched, &slot.kept)
            },
        )
    }
}

impl Slot {
    fn summarise(&mut self) {
        self.summaries = Default::default();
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
        self.kept
            .records
            .iter()
            .for_each(|record| self.summaries[record % 2].written += 1);
    }
}
