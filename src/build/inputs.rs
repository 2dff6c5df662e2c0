//! What to count, and how it is divided into samples.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::runtime::Runtime;
use crate::seqio::kff::{KffReader, is_kff};
use crate::seqio::matrix::Matrix;
use crate::seqio::naming::{SampleFiles, name_samples, stems_with_both_mates};
use crate::seqio::{Input, is_stdin, sheet, total_size};

/// Files to count, and how they make samples. Samples keep the order given.
///
/// A file may be FASTA, FASTQ, SAM, BAM, CRAM or KFF, in any common compression; `-` is standard input.
#[derive(Debug, Clone)]
pub struct Inputs {
    paths: Vec<PathBuf>,
    division: Division,
    paired: bool,
    abundances: bool,
}

#[derive(Debug, Clone)]
enum Division {
    PerFile,
    Named(String),
    PerRecord,
    Sheet,
    Matrix,
}

impl Inputs {
    fn new(paths: impl IntoIterator<Item = impl Into<PathBuf>>, division: Division) -> Self {
        Self {
            paths: paths.into_iter().map(Into::into).collect(),
            division,
            paired: false,
            abundances: false,
        }
    }

    /// A sample for each file, named after it without folder and extensions.
    pub fn files(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self::new(paths, Division::PerFile)
    }

    /// One sample of all the files.
    pub fn sample(
        name: impl Into<String>,
        paths: impl IntoIterator<Item = impl Into<PathBuf>>,
    ) -> Self {
        Self::new(paths, Division::Named(name.into()))
    }

    /// A sample for each record, named by its id.
    pub fn per_record(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self::new(paths, Division::PerRecord)
    }

    /// The samples and groups of a CSV or TSV sheet, a kmtricks list, or a list of paths.
    pub fn sheet(path: impl Into<PathBuf>) -> Self {
        Self::new([path], Division::Sheet)
    }

    /// The samples of a text table of k-mers and counts.
    pub fn matrix(path: impl Into<PathBuf>) -> Self {
        Self::new([path], Division::Matrix)
    }

    /// Makes one sample of files whose names differ only in a mate suffix, such as `_R1` and `_R2`.
    #[must_use]
    pub fn paired(self, paired: bool) -> Self {
        Self { paired, ..self }
    }

    /// Takes the records as unitigs whose headers give their k-mers' count, in `ka:f:` or `km:f:`,
    /// as Logan's and BCALM's do.
    #[must_use]
    pub fn header_counts(self, abundances: bool) -> Self {
        Self { abundances, ..self }
    }

    /// Names the samples, and checks that every file can be read.
    pub(super) fn plan(&self, runtime: &Runtime) -> Result<Plan> {
        if self.paths.is_empty() {
            return Err(Error::usage("there are no files to count"));
        }
        total_size(&self.paths)?;
        let named = |name: &str| {
            vec![SampleFiles {
                name: name.into(),
                files: self.paths.clone(),
                ..SampleFiles::default()
            }]
        };
        let samples = match &self.division {
            Division::PerFile => name_samples(&self.paths, self.paired)?,
            Division::Named(name) => named(name),
            Division::PerRecord | Division::Matrix => named(""),
            Division::Sheet => sheet::read(&self.paths[0], self.paired, runtime)?,
        };
        let bytes = total_size(samples.iter().flat_map(|sample| &sample.files))?;
        let names: Vec<String> = samples
            .iter()
            .filter(|sample| sample.files.len() == 1)
            .map(|sample| sample.name.clone())
            .collect();
        if let Some(stem) = stems_with_both_mates(&names).first() {
            runtime.note(format_args!("hint: two files of '{stem}' look like mates, but are two samples; --paired makes them one"));
        }
        runtime.stage("reading", bytes);
        let kind = match self.division {
            Division::PerRecord => Kind::PerRecord,
            Division::Matrix => Kind::Matrix(Box::new(Matrix::open(&self.paths[0], runtime)?)),
            _ => Kind::Named,
        };
        Ok(Plan {
            samples,
            kind,
            abundances: self.abundances,
            list: matches!(self.division, Division::Sheet).then(|| self.paths[0].clone()),
        })
    }
}

/// Inputs that are ready to be read.
pub(super) struct Plan {
    /// Unless they are [`Kind::Named`], one without a name that has all the files.
    pub(super) samples: Vec<SampleFiles>,
    pub(super) kind: Kind,
    pub(super) abundances: bool,
    list: Option<PathBuf>,
}

pub(super) enum Kind {
    Named,
    PerRecord,
    Matrix(Box<Matrix>),
}

impl Plan {
    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.samples
            .iter()
            .flat_map(|sample| &sample.files)
            .chain(&self.list)
            .map(PathBuf::as_path)
    }

    /// The k that the input itself has, if it holds k-mers and not reads.
    pub(super) fn k(&self) -> Option<usize> {
        match &self.kind {
            Kind::Matrix(matrix) => matrix.k(),
            Kind::PerRecord => None,
            // A file that fails here fails again when it is read, and is reported then.
            Kind::Named => {
                let path = self
                    .paths()
                    .next()
                    .filter(|path| path.is_file() && !is_stdin(path))?;
                let mut input = Input::open(path, &Runtime::new().with_threads(1)).ok()?;
                is_kff(&mut input)
                    .ok()?
                    .then(|| KffReader::new(input).ok()?.k())?
            }
        }
    }
}
