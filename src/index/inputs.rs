//! What to count, and how it is divided into samples.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::files::{Input, is_stdin, total_size};
use crate::runtime::Runtime;
use crate::seqio::folders::{is_folder, open_folders, warn_of_repeats};
use crate::seqio::kff::{KffReader, is_kff};
use crate::seqio::naming::{Joining, SampleFiles, name_samples};
use crate::tabular::matrix::Matrix;
use crate::tabular::sheet;
use crate::tabular::traits::Traits;

/// Files to count, and how they make samples. Samples keep the order given.
///
/// A file may be FASTA, FASTQ, SAM, BAM, CRAM or KFF, in any common compression; `-` is standard input.
/// A folder stands for the sequence files in it.
#[derive(Debug, Clone)]
pub struct Inputs {
    paths: Vec<PathBuf>,
    division: Division,
    paired: bool,
    join_lanes: bool,
    file_columns: Vec<String>,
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
            join_lanes: false,
            file_columns: Vec::new(),
            abundances: false,
        }
    }

    /// A sample for each file or folder, named after it without folder and extensions.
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

    /// The samples, groups and traits of a CSV or TSV sheet, a kmtricks list, or a list of paths.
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

    /// Pairs files as [`Self::paired`] does, and also joins Illumina's lanes: `A_S1_L001` and
    /// `A_S1_L002` are the sample `A_S1`.
    #[must_use]
    pub fn join_lanes(self, join_lanes: bool) -> Self {
        Self { join_lanes, ..self }
    }

    /// Reads the files in these columns of a sheet, and no others.
    #[must_use]
    pub fn file_columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            file_columns: names.into_iter().map(Into::into).collect(),
            ..self
        }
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
        let takes_folders = !matches!(self.division, Division::Sheet | Division::Matrix);
        total_size(
            self.paths
                .iter()
                .filter(|path| !takes_folders || !is_folder(path)),
        )?;
        let joining = match (self.join_lanes, self.paired) {
            (true, _) => Joining::MatesAndLanes,
            (false, true) => Joining::Mates,
            (false, false) => Joining::None,
        };
        let named = |name: &str| {
            vec![SampleFiles {
                name: name.into(),
                files: self.paths.clone(),
                ..SampleFiles::default()
            }]
        };
        let mut traits = Traits::default();
        let mut samples = match &self.division {
            Division::PerFile => name_samples(&self.paths, joining, runtime)?,
            Division::Named(name) => named(name),
            Division::PerRecord | Division::Matrix => named(""),
            Division::Sheet => {
                let samples;
                (samples, traits) =
                    sheet::read(&self.paths[0], joining, &self.file_columns, runtime)?;
                samples
            }
        };
        for sample in &mut samples {
            sample.files = open_folders(&sample.files, runtime)?;
        }
        if let (Division::PerFile, [folder], [sample]) =
            (&self.division, &self.paths[..], &samples[..])
            && sample.files.len() > 2
        {
            runtime.note(format_args!(
                "hint: the {} files in {} are one sample; name them all to make a sample of each",
                sample.files.len(),
                folder.display()
            ));
        }
        let files = || samples.iter().flat_map(|sample| &sample.files);
        let bytes = total_size(files())?;
        warn_of_repeats(files(), runtime);
        runtime.stage("reading", bytes);
        let kind = match self.division {
            Division::PerRecord => Kind::PerRecord,
            Division::Matrix => Kind::Matrix(Box::new(Matrix::open(&self.paths[0], runtime)?)),
            _ => Kind::Named,
        };
        Ok(Plan {
            samples,
            traits,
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
    pub(super) traits: Traits,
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
