//! Goes through samples' records, on all threads, for those that share k-mers with queries.

use std::sync::Arc;

use super::chain::Run;
use super::pages::{PageBatch, Walk};
use super::probe::Probe;
use super::queries::{QueryKmers, Runs};
use super::records::{PIECES_PER_TASK, Records, Sifter};
use crate::error::Result;
use crate::format::records::page::{Page, Start};
use crate::format::records::shelf::{Bookmark, Item};
use crate::runtime::Runtime;

/// A record, and what it shares with the queries.
pub(super) struct Sighting {
    /// Its sample's place among those searched.
    pub(super) sample: usize,
    pub(super) records: Arc<Records>,
    pub(super) record: u64,
    /// Its header, unless that is on an earlier page.
    pub(super) name: Option<Vec<u8>>,
    /// Its letters, if they are in a block and so could not be found again.
    pub(super) read: Option<Vec<u8>>,
    pub(super) runs: Vec<Run>,
}

/// What is left of one sample.
struct Source {
    sample: usize,
    records: Arc<Records>,
    reads: Walk,
    next_piece: usize,
    bookmark: Bookmark,
}

/// Some reads or pieces of one sample, and one thread's buffers.
#[derive(Default)]
struct Task {
    source: Option<(usize, Arc<Records>)>,
    reads: PageBatch,
    pieces: Vec<Item>,
    sifter: Sifter,
    runs: Runs,
    sightings: Vec<Sighting>,
}

/// Visits each record of `samples` that has a k-mer of `queries`, once.
pub(super) fn for_each_sighting(
    samples: &[Arc<Records>],
    queries: &QueryKmers,
    runtime: &Runtime,
    visit: &mut (dyn FnMut(Sighting) -> Result<()> + Send),
) -> Result<()> {
    let probe = Probe::new(&queries.text, Probe::span_at(queries.k()))?;
    let mut samples = samples.iter().cloned().enumerate();
    let mut source: Option<Source> = None;
    // A long record's sightings come from one page after another.
    let mut unfinished: Option<Sighting> = None;
    runtime.pipeline(
        |task: &mut Task| loop {
            if let Some(source) = &mut source {
                if source.fill(task)? {
                    return Ok(true);
                }
                runtime.advance(1);
            }
            let Some((sample, records)) = samples.next() else {
                return Ok(false);
            };
            source = Some(Source::new(sample, records, &probe, &runtime.silenced())?);
        },
        |task| task.search(queries, &probe),
        |task| {
            for sighting in task.sightings.drain(..) {
                match &mut unfinished {
                    Some(last)
                        if last.sample == sighting.sample && last.record == sighting.record =>
                    {
                        last.runs.extend(sighting.runs);
                    }
                    _ => unfinished.replace(sighting).map_or(Ok(()), &mut *visit)?,
                }
            }
            Ok(())
        },
    )?;
    unfinished.map_or(Ok(()), visit)
}

impl Source {
    fn new(sample: usize, records: Arc<Records>, probe: &Probe, runtime: &Runtime) -> Result<Self> {
        Ok(Self {
            sample,
            reads: Walk::new(records.choose_reads_by_probe(probe, runtime)?),
            records,
            next_piece: 0,
            bookmark: Bookmark::default(),
        })
    }

    fn fill(&mut self, task: &mut Task) -> Result<bool> {
        task.source = Some((self.sample, Arc::clone(&self.records)));
        task.pieces.clear();
        if self
            .reads
            .fill(&self.records, usize::MAX, &mut task.reads)?
        {
            return Ok(true);
        }
        let Records { parts, manifest } = &*self.records;
        for index in (self.next_piece..manifest.pieces.len()).take(PIECES_PER_TASK) {
            task.pieces
                .push(self.bookmark.get(&manifest.pieces, index, parts)?);
        }
        self.next_piece += task.pieces.len();
        Ok(!task.pieces.is_empty())
    }
}

impl Task {
    fn search(&mut self, queries: &QueryKmers, probe: &Probe) -> Result<()> {
        let Some((sample, records)) = self.source.take() else {
            return Ok(());
        };
        let mut note = |page: &Page, start: Start, entry: usize, runs: Vec<Run>| {
            if let Some(record) = start.record_of(entry).filter(|_| !runs.is_empty()) {
                self.sightings.push(Sighting {
                    sample,
                    records: Arc::clone(&records),
                    record,
                    name: (entry > 0).then(|| page.name(entry).to_vec()),
                    read: page.is_clumped().then(|| page.letters(entry).to_vec()),
                    runs,
                });
            }
        };
        self.reads
            .for_each_entry(&records, false, |page, start, entry| {
                let letters = page.letters(entry);
                queries.find(letters, 0..letters.len(), 0, &mut self.runs);
                note(page, start, entry, self.runs.take());
                Ok(())
            })?;
        for piece in &self.pieces {
            let Some(start) = self.sifter.sift(&records, piece, probe.sieve())? else {
                continue;
            };
            let Sifter { packed, hits, page } = &mut self.sifter;
            records.parts.well_formed(page.fill_from_piece(packed))?;
            let stride = probe.sieve().stride();
            for entry in 0..page.entry_count() {
                find_near_hits(queries, page, entry, hits, stride, &mut self.runs);
                note(page, start, entry, self.runs.take());
            }
        }
        Ok(())
    }
}

/// Adds to `runs` an entry's windows that start at one of a sieve's `hits`, or under a `stride` before.
fn find_near_hits(
    queries: &QueryKmers,
    page: &Page,
    entry: usize,
    hits: &[usize],
    stride: usize,
    runs: &mut Runs,
) {
    let range = page.letter_range(entry);
    let place = |position| hits.partition_point(|&hit| hit < position);
    let hits = &hits[place(range.start)..place(range.end)];
    // A window that lies wholly in the lead was on the page before.
    let first = range
        .start
        .max((page.lead() + 1).saturating_sub(queries.k()));
    for adjacent in hits.chunk_by(|a, b| b - a == stride) {
        let start = (adjacent[0] + 1).saturating_sub(stride).max(first);
        let end = adjacent[adjacent.len() - 1] + 1;
        let starts = start - range.start..end - range.start;
        queries.find(page.letters(entry), starts, page.offset(entry), runs);
    }
}
