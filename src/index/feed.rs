//! Deals out batches of the input, each marked with its sample.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::PathBuf;

use super::input_batch::InputBatch;
use super::inputs::{Kind, Plan};
use super::roster::{Roster, source_file};
use crate::error::Result;
use crate::files::{Input, files_to_inflate};
use crate::kmer::scheme::Scheme;
use crate::runtime::Runtime;
use crate::seqio::kff::{KffReader, is_kff};
use crate::seqio::{Batch, Cuts, Reader};
use crate::tabular::matrix::Matrix;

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

impl<'a> Feed<'a> {
    pub(super) fn new(
        plan: Plan,
        mut roster: Roster,
        scheme: Scheme,
        runtime: &'a Runtime,
    ) -> Result<Self> {
        let mut waiting = VecDeque::new();
        let mut matrix = None;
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
            files_to_inflate(runtime)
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

    /// Refills `input`. False at the end, or without `may_begin_sample` when the samples
    /// already begun have ended.
    pub(super) fn fill(&mut self, input: &mut InputBatch, may_begin_sample: bool) -> Result<bool> {
        input.per_record = self.per_record;
        input.abundances = self.abundances;
        input.holds_counts = self.matrix.is_some();
        if let Some(matrix) = &mut self.matrix {
            return matrix.read(&mut input.rows);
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
            input.kmers.clear();
            let (has_more, checksum) = match &mut file.content {
                Content::Reads(reader) => (reader.read(&mut input.batch)?, reader.checksum()),
                Content::Kmers(reader) => (reader.read(self.scheme.k(), &mut input.kmers)?, None),
            };
            if has_more {
                input.sample = if self.per_record {
                    self.enrol_records(&input.batch, &mut file)?
                } else {
                    file.samples.start
                };
                self.open.push_back(file);
                return Ok(true);
            }
            let is_shared = file.samples.len() > 1;
            for sample in &mut self.roster.samples[file.samples] {
                let source = &mut sample.files[file.position];
                source.checksum = checksum;
                source.is_shared = is_shared;
            }
        }
    }

    fn open_file(&mut self, sample: usize, path: PathBuf) -> Result<()> {
        let mut input = Input::open(&path, self.runtime)?;
        let content = if !self.per_record && is_kff(&mut input)? {
            Content::Kmers(Box::new(KffReader::new(input)?))
        } else {
            let reader = Reader::new(input, self.runtime)?
                .cutting(self.scheme.k() as usize - 1)
                .checksummed();
            // Samples are made of records as they are read, and an abundance needs its header.
            Content::Reads(Box::new(match (self.per_record, self.abundances) {
                (true, _) => reader,
                (false, true) => reader.sharing(Cuts::BetweenRecords),
                (false, false) => reader.sharing(Cuts::Anywhere),
            }))
        };
        let mut samples = self.begun..self.begun;
        let mut position = 0;
        if !self.per_record {
            let files = &mut self.roster.samples[sample].files;
            samples = sample..sample + 1;
            position = files.len();
            self.begun = sample + 1;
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
        self.begun = self.roster.samples.len();
        file.samples.end = self.begun;
        Ok(self.begun - batch.len())
    }
}
