//! Reads the files of new samples again, and stores their records.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::scanner::Scanner;
use super::writer::SampleWriter;
use crate::error::{Error, Result};
use crate::files::stream::Stream;
use crate::files::{Input, Spelling, copy_pipe, total_size};
use crate::format::records::manifest::StoredFile;
use crate::format::store::{Scratch, Segment};
use crate::format::{Keeps, Sample, SampleRecords};
use crate::index::inputs::{Kind, Plan};
use crate::runtime::Runtime;
use crate::seqio::{Format, Reader};

pub(in crate::index) struct Keeper {
    /// The files of each sample, or if `is_per_record` of all together.
    files: Vec<Vec<PathBuf>>,
    is_per_record: bool,
    k: usize,
    keeps_qualities: bool,
    /// Whether only the files' names are kept, and not the paths as they were given.
    hides_folders: bool,
}

/// A file that is open for its second pass.
struct Source {
    file: StoredFile,
    name: String,
    scanner: Scanner<Stream>,
}

impl Keeper {
    /// Notes the files of `plan`. Pipes are copied, for `runtime` to read twice.
    pub(in crate::index) fn prepare(
        plan: &Plan,
        k: usize,
        keeps: Keeps,
        hides_folders: bool,
        runtime: &Runtime,
    ) -> Result<Self> {
        let files: Vec<Vec<PathBuf>> = match plan.kind {
            Kind::Matrix(_) => Vec::new(),
            _ => Vec::from_iter(plan.samples.iter().map(|sample| sample.files.clone())),
        };
        for path in files.iter().flatten() {
            if total_size([path])?.is_none() {
                copy_pipe(path, runtime)?;
            }
        }
        Ok(Self {
            files,
            is_per_record: matches!(plan.kind, Kind::PerRecord),
            k,
            keeps_qualities: keeps == Keeps::Qualities,
            hides_folders,
        })
    }

    /// Gives the `samples` that were counted from the plan their records, in a temporary file.
    pub(in crate::index) fn store(&self, samples: &mut [Sample], runtime: &Runtime) -> Result<()> {
        let scratch = &Arc::new(Scratch::create(runtime)?);
        let reads = samples.iter().map(|sample| sample.reads).sum::<u64>();
        runtime.stage("storing", Some(SampleWriter::STEPS_PER_RECORD * reads));
        let stored = if self.is_per_record {
            self.store_each_record(samples, scratch, runtime)?
        } else {
            let store = |(number, sample)| self.store_sample(number, sample, scratch, runtime);
            Result::from_iter(samples.iter().enumerate().map(store))?
        };
        let mut files = samples.iter().flat_map(|sample| &sample.files);
        if let Some(file) = files.find(|file| file.checksum.is_none()) {
            runtime.warn(format_args!(
                "{}: holds counts and not reads, so it has no records to keep",
                file.path
            ));
        }
        for (sample, segments) in samples.iter_mut().zip(stored) {
            if !segments.is_empty() {
                let kept =
                    SampleRecords::new(scratch, &segments, sample.reads, self.keeps_qualities)?;
                sample.records.push(kept);
            }
        }
        Ok(())
    }

    /// Gives its segments; none if it was made of counts alone.
    fn store_sample(
        &self,
        number: usize,
        sample: &Sample,
        scratch: &Scratch,
        runtime: &Runtime,
    ) -> Result<Vec<Segment>> {
        let mut writer = SampleWriter::new(self.k, scratch, runtime);
        let paths = self.files.get(number).into_iter().flatten();
        for (path, counted) in paths.zip(&sample.files) {
            if counted.checksum.is_some() {
                let mut source = self.open(path, runtime)?;
                writer.add_file(source.file, &source.name, &mut source.scanner)?;
            }
        }
        if writer.files().is_empty() {
            return Ok(Vec::new());
        }
        finish(writer, sample)
    }

    fn store_each_record(
        &self,
        samples: &[Sample],
        scratch: &Scratch,
        runtime: &Runtime,
    ) -> Result<Vec<Vec<Segment>>> {
        let mut stored = Vec::new();
        for path in self.files.iter().flatten() {
            let mut source = self.open(path, runtime)?;
            while let Some(sample) = samples.get(stored.len()) {
                let mut writer = SampleWriter::new(self.k, scratch, runtime);
                writer.add_file(source.file.clone(), &source.name, &mut source.scanner)?;
                if writer.files()[0].records.is_empty() {
                    break;
                }
                stored.push(finish(writer, sample)?);
                source.scanner.resume();
            }
        }
        match samples.get(stored.len()) {
            Some(sample) => Err(changed(sample)),
            None => Ok(stored),
        }
    }

    fn open(&self, path: &Path, runtime: &Runtime) -> Result<Source> {
        // Counting has given the warnings about the file.
        let quiet = &runtime.silenced();
        let reader = Reader::open(path, quiet)?;
        let name = reader.origin().name.clone();
        let format = reader.origin().format;
        let shown = match path.file_name() {
            Some(name) if self.hides_folders => name,
            _ => path.as_os_str(),
        };
        let mut file = StoredFile {
            path: shown.as_bytes().into(),
            was_aligned: format.is_alignment(),
            ..StoredFile::default()
        };
        let text: Stream = if file.was_aligned {
            reader.into_fastq_text()
        } else {
            drop(reader);
            let mut input = Input::open(path, quiet)?;
            input.take_end_marker();
            let is_kept_whole = format == Format::Fasta || self.keeps_qualities;
            if is_kept_whole && !self.is_per_record {
                file.spelling = exact_spelling(path, &input, runtime)?;
            }
            Box::new(input)
        };
        let is_fastq = format != Format::Fasta;
        let scanner = Scanner::new(text, is_fastq, self.keeps_qualities, self.is_per_record);
        Ok(Source {
            file,
            name,
            scanner,
        })
    }
}

/// How the file is spelled, with a warning if that is not enough to spell it again.
fn exact_spelling(path: &Path, input: &Input, runtime: &Runtime) -> Result<Spelling> {
    if !Input::can_be_respelled(path, input.spelling(), &runtime.silenced())? {
        runtime.warn(format_args!(
            "{}: mixes line ends or has broken UTF-16, so its records are kept, but not its exact bytes",
            input.name()
        ));
    }
    Ok(input.spelling())
}

/// Completes a sample's records, unless they are not those that were counted.
fn finish(writer: SampleWriter, sample: &Sample) -> Result<Vec<Segment>> {
    let files = writer.files();
    let records = files.last().map_or(0, |file| file.records.end);
    let letters = files.iter().map(|file| file.letters).sum::<u64>();
    if records != sample.reads || letters != sample.bases {
        return Err(changed(sample));
    }
    writer.finish()
}

fn changed(sample: &Sample) -> Error {
    let paths: Vec<&str> = sample.files.iter().map(|file| &*file.path).collect();
    Error::data(format_args!(
        "{}: gave the sample '{}' other records when read again; is it still being written?",
        paths.join(", "),
        sample.name
    ))
}
