//! Deals out batches of the input, each marked with its sample.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::PathBuf;

use super::bins::Bins;
use super::inputs::{Kind, Plan};
use super::roster::{Roster, source_file};
use crate::error::{Error, Result};
use crate::kmer::scheme::Scheme;
use crate::kmer::split::Splitter;
use crate::kmer::word::Word;
use crate::runtime::Runtime;
use crate::seqio::kff::{KffReader, is_kff};
use crate::seqio::matrix::{CountRows, Matrix};
use crate::seqio::{Batch, Format, Input, Reader, Record, Sequences};

/// What a decompressor may take: xz at its strongest needs 65 MiB.
const MEMORY_PER_FILE: usize = 128 << 20;
const MOST_OPEN_FILES: usize = 16;

enum Content {
    Reads(Box<Reader>),
    Kmers(Box<KffReader>),
}

struct OpenFile {
    content: Content,
    /// Its samples, and which of their files it is.
    samples: Range<usize>,
    position: usize,
    path: PathBuf,
}

pub(super) struct Feed<'a> {
    pub(super) roster: Roster,
    scheme: Scheme,
    /// Each file's sample and path.
    waiting: VecDeque<(usize, PathBuf)>,
    /// Several files are read in turns, so that each one's decompressor has work.
    open: VecDeque<OpenFile>,
    most_open: usize,
    matrix: Option<Box<Matrix>>,
    per_record: bool,
    abundances: bool,
    /// How many samples have had a file opened.
    begun: usize,
    runtime: &'a Runtime,
}

/// A batch, and one thread's buffers for it.
#[derive(Default)]
pub(super) struct Portion {
    batch: Batch,
    rows: CountRows,
    /// K-mers with their counts, if it is of a KFF file.
    kmers: Vec<(u128, u64)>,
    holds_counts: bool,
    /// The sample of the first record or column.
    sample: usize,
    per_record: bool,
    abundances: bool,
    sequences: Sequences,
    splitter: Box<Splitter>,
    /// Records or rows that gave no k-mer a count, for want of an abundance or of bases.
    pub(super) unusable: u64,
}

impl<'a> Feed<'a> {
    pub(super) fn new(
        plan: Plan,
        mut roster: Roster,
        scheme: Scheme,
        runtime: &'a Runtime,
    ) -> Result<Self> {
        let (mut waiting, mut matrix) = (VecDeque::new(), None);
        let per_record = matches!(plan.kind, Kind::PerRecord);
        if let Kind::Matrix(table) = plan.kind {
            for name in table.names() {
                let sample = roster
                    .enrol(name, None)
                    .map_err(|error| error.within(table.name()))?;
                roster.samples[sample]
                    .files
                    .extend(plan.samples[0].files.iter().map(|path| source_file(path)));
            }
            matrix = Some(table);
        } else {
            for files in plan.samples {
                let sample = if per_record {
                    0
                } else {
                    roster.enrol(&files.name, files.min_count)?
                };
                waiting.extend(files.files.into_iter().map(|path| (sample, path)));
            }
        }
        let most_open = if per_record {
            1
        } else {
            runtime
                .threads()
                .min(runtime.memory() / MEMORY_PER_FILE)
                .clamp(1, MOST_OPEN_FILES)
        };
        let begun = if matrix.is_some() {
            roster.samples.len()
        } else {
            0
        };
        Ok(Self {
            roster,
            scheme,
            waiting,
            open: VecDeque::new(),
            most_open,
            matrix,
            per_record,
            abundances: plan.abundances,
            begun,
            runtime,
        })
    }

    pub(super) fn begun(&self) -> usize {
        self.begun
    }

    pub(super) fn has_ended(&self) -> bool {
        self.waiting.is_empty() && self.open.is_empty()
    }

    /// Refills `portion`. False at the end, or without `may_begin_sample` when the samples
    /// already begun have ended.
    pub(super) fn fill(&mut self, portion: &mut Portion, may_begin_sample: bool) -> Result<bool> {
        (portion.per_record, portion.abundances, portion.holds_counts) =
            (self.per_record, self.abundances, self.matrix.is_some());
        if let Some(matrix) = &mut self.matrix {
            return matrix.read(&mut portion.rows);
        }
        loop {
            while self.open.len() < self.most_open
                && let Some((sample, path)) = self
                    .waiting
                    .pop_front_if(|(sample, _)| may_begin_sample || *sample < self.begun)
            {
                self.open_file(sample, path)?;
            }
            let Some(mut file) = self.open.pop_front() else {
                return Ok(false);
            };
            portion.kmers.clear();
            let (has_more, checksum) = match &mut file.content {
                Content::Reads(reader) => (reader.read(&mut portion.batch)?, reader.checksum()),
                Content::Kmers(reader) => (reader.read(self.scheme.k(), &mut portion.kmers)?, None),
            };
            if has_more {
                portion.sample = if self.per_record {
                    self.enrol_records(&portion.batch, &mut file)?
                } else {
                    file.samples.start
                };
                self.open.push_back(file);
                return Ok(true);
            }
            let is_shared = file.samples.len() > 1;
            for sample in &mut self.roster.samples[file.samples] {
                let source = &mut sample.files[file.position];
                (source.checksum, source.is_shared) = (checksum, is_shared);
            }
        }
    }

    fn open_file(&mut self, sample: usize, path: PathBuf) -> Result<()> {
        let mut input = Input::open(&path, self.runtime)?;
        let content = if !self.per_record && is_kff(&mut input)? {
            Content::Kmers(Box::new(KffReader::new(input)?))
        } else {
            Content::Reads(Box::new(
                Reader::new(input, self.runtime)?
                    .cutting(self.scheme.k() as usize - 1)
                    .checksummed(),
            ))
        };
        let (mut samples, mut position) = (self.begun..self.begun, 0);
        if !self.per_record {
            let files = &mut self.roster.samples[sample].files;
            (samples, position, self.begun) = (sample..sample + 1, files.len(), sample + 1);
            files.push(source_file(&path));
        }
        self.open.push_back(OpenFile {
            content,
            samples,
            position,
            path,
        });
        Ok(())
    }

    /// Makes a sample of each record, and gives the first one's.
    fn enrol_records(&mut self, batch: &Batch, file: &mut OpenFile) -> Result<usize> {
        if !batch.piece().is_continued {
            let source = source_file(&file.path);
            for record in batch.records() {
                let sample = self
                    .roster
                    .enrol(&String::from_utf8_lossy(record.id()), None)
                    .map_err(|error| record.error(error))?;
                self.roster.samples[sample].files.push(source.clone());
            }
        }
        (file.samples.end, self.begun) = (self.roster.samples.len(), self.roster.samples.len());
        Ok(self.begun - batch.len())
    }
}

/// How much was read for one sample.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Volume {
    pub(super) reads: u64,
    pub(super) bases: u64,
    /// Whether the records can only be reads, and not an assembly.
    pub(super) has_qualities: bool,
}

impl Portion {
    /// Cuts it into super-k-mers, for bins that number samples from `first_sample`.
    pub(super) fn split<W: Word>(
        &mut self,
        scheme: Scheme,
        first_sample: usize,
        bins: &mut Bins<W>,
    ) -> Result<()> {
        let sample = (self.sample.max(first_sample) - first_sample) as u32;
        if self.holds_counts {
            self.unusable = self.rows.for_each(|kmer: W, counts| {
                let (superkmer, _) = scheme.superkmer(kmer);
                (sample..)
                    .zip(counts)
                    .try_for_each(|(sample, &count)| bins.push(&superkmer, sample, count))
            })?;
            return Ok(());
        }
        self.unusable = 0;
        if !self.kmers.is_empty() {
            return self.kmers.iter().try_for_each(|&(kmer, count)| {
                bins.push(&scheme.superkmer(W::from_u128(kmer)).0, sample, count)
            });
        }
        self.sequences.load_reads(&self.batch)?;
        if !self.abundances && (!self.per_record || self.batch.len() == 1) {
            return self.splitter.split(self.sequences.text(), scheme, |found| {
                bins.push_all(found, sample)
            });
        }
        let weights: Vec<Option<u64>> = self
            .batch
            .records()
            .map(|record| {
                if self.abundances {
                    abundance(&record)
                } else {
                    Ok(Some(1))
                }
            })
            .collect::<Result<_>>()?;
        self.unusable = weights
            .iter()
            .skip(self.batch.piece().is_continued.into())
            .filter(|weight| weight.is_none())
            .count() as u64;
        let mut record = 0;
        self.splitter.split(self.sequences.text(), scheme, |found| {
            found.iter().try_for_each(|placed| {
                while self.sequences.end(record) < placed.start {
                    record += 1;
                }
                bins.push(
                    &placed.superkmer,
                    sample + if self.per_record { record as u32 } else { 0 },
                    weights[record].unwrap_or(0),
                )
            })
        })
    }

    /// Adds what it holds to each sample's volume.
    pub(super) fn measure(&self, volumes: &mut Vec<Volume>) {
        if self.holds_counts || !self.kmers.is_empty() {
            return;
        }
        let piece = self.batch.piece();
        volumes.resize(
            volumes
                .len()
                .max(self.sample + if self.per_record { self.batch.len() } else { 1 }),
            Volume::default(),
        );
        for (index, record) in self.batch.records().enumerate() {
            let volume = &mut volumes[self.sample + if self.per_record { index } else { 0 }];
            volume.reads += u64::from(record.is_primary() && !piece.is_continued);
            volume.bases += (self.sequences.range(index).len() - piece.overlap) as u64;
            volume.has_qualities = record.format() != Format::Fasta;
        }
    }
}

/// A unitig's `ka:f:` or `km:f:`, rounded to the nearest count.
fn abundance(record: &Record) -> Result<Option<u64>> {
    let mut words = record.header().split(u8::is_ascii_whitespace);
    let Some(text) = words.find_map(|word| {
        word.strip_prefix(b"ka:f:")
            .or_else(|| word.strip_prefix(b"km:f:"))
    }) else {
        return Ok(None);
    };
    let value = std::str::from_utf8(text)
        .ok()
        .and_then(|text| text.parse::<f64>().ok());
    match value.filter(|value| (0.0..u64::MAX as f64).contains(value)) {
        Some(value) => Ok(Some(value.round() as u64)),
        None => Err(record.error(Error::data(format_args!(
            "'{}' is not an abundance",
            crate::error::excerpt(text)
        )))),
    }
}
