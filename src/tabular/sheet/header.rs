//! Finds a sheet's header, and what each of its columns holds.

use std::path::Path;

use super::files::{Finder, is_no_file};
use crate::error::{Error, Remedy, Result};
use crate::runtime::Runtime;
use crate::seqio::folders::is_named_as_sequences;
use crate::tabular::header::Candidate;
use crate::tabular::text::{Line, Separator, column_key, find_column};

/// How many of a column's cells are looked for on disk, to see whether it holds files.
const TRIED_CELLS: usize = 40;
/// What the column of samples is called, best first.
const SAMPLE_KEYS: [&str; 11] = [
    "sample",
    "sampleid",
    "samplename",
    "name",
    "id",
    "isolate",
    "isolateid",
    "strain",
    "alias",
    "runaccession",
    "run",
];

pub(super) struct Header {
    /// Its index among the rows.
    pub(super) row: usize,
    pub(super) separator: Separator,
    pub(super) names: Vec<String>,
    pub(super) sample: usize,
    pub(super) group: Option<usize>,
    pub(super) min_count: Option<usize>,
}

impl Header {
    /// The first row that names samples and files. If none does, the last that names samples
    /// and is not itself a sample's.
    pub(super) fn find(rows: &[Line], finder: &Finder) -> Option<Self> {
        let candidates = || {
            Candidate::among(rows)
                .flat_map(Candidate::by_each_separator)
                .filter_map(Self::read)
        };
        let is_data = |header: &Self| header.names.iter().any(|cell| finder.names_sequences(cell));
        let with_files = candidates().find(Self::names_files);
        with_files.or_else(|| {
            candidates()
                .filter(|header| header.separator != Separator::Blank && header.names.len() > 1)
                .rfind(|header| !is_data(header))
        })
    }

    fn read(candidate: Candidate) -> Option<Self> {
        Some(Self {
            row: candidate.index,
            separator: candidate.separator,
            sample: candidate.best_column(&SAMPLE_KEYS)?,
            group: candidate.first_column(&["group"]),
            min_count: candidate.first_column(&["mincount"]),
            names: candidate.names().map(Into::into).collect(),
        })
    }

    /// The columns that are neither the sample's name, its group nor its least count.
    pub(super) fn other_columns(&self) -> impl Iterator<Item = usize> {
        let taken = [Some(self.sample), self.group, self.min_count];
        (0..self.names.len()).filter(move |&column| !taken.contains(&Some(column)))
    }

    fn names_files(&self) -> bool {
        let is_files = |column: usize| is_surely_files(&self.names[column]);
        // A title such as "Sample file list, March" is no header.
        let is_sentence = self.separator == Separator::Blank && !self.other_columns().all(is_files);
        self.other_columns().any(is_files) && !is_sentence
    }

    /// The columns with these `names`.
    pub(super) fn columns_named(&self, names: &[String]) -> Result<Vec<usize>> {
        let find = |name: &String| find_column(&self.names, name);
        names.iter().map(find).collect()
    }

    /// The columns of files that belong to the samples. One that may not, such as `reference`,
    /// is left out with a warning.
    pub(super) fn file_columns(
        &self,
        sheet: &str,
        rows: &[Line],
        finder: &Finder,
        runtime: &Runtime,
    ) -> Result<Vec<usize>> {
        let name = |column: usize| self.names[column].as_str();
        let (mut read, doubtful): (Vec<usize>, Vec<usize>) = self
            .other_columns()
            .filter(|&column| {
                is_surely_files(name(column)) || self.holds_files(column, rows, finder)
            })
            .partition(|&column| is_surely_files(name(column)) || may_be_reads(name(column)));
        if read.is_empty() && doubtful.len() <= 2 {
            read = doubtful;
        } else if !doubtful.is_empty() {
            let names: Vec<String> = doubtful
                .iter()
                .map(|&column| format!("'{}'", name(column)))
                .collect();
            runtime.warn_with_remedy(
                format_args!(
                    "{sheet}: the sequence files under {} are not read",
                    names.join(", ")
                ),
                Remedy::FileColumns,
            );
        }
        if read.is_empty() {
            return Err(Error::data(format_args!(
                "{sheet}: no column is known to hold the samples' files"
            ))
            .with_remedy(Remedy::FileColumns));
        }
        self.put_mates_in_order(&mut read);
        Ok(read)
    }

    fn holds_files(&self, column: usize, rows: &[Line], finder: &Finder) -> bool {
        let cells = rows
            .iter()
            .filter_map(|row| self.separator.cells(&row.text).nth(column))
            .filter(|cell| !is_no_file(cell));
        cells.enumerate().any(|(index, cell)| {
            is_named_as_sequences(Path::new(&*cell))
                || (index < TRIED_CELLS && finder.names_sequences(&cell))
        })
    }

    /// Puts `fastq_1` before `fastq_2`, wherever the sheet has them.
    fn put_mates_in_order(&self, columns: &mut [usize]) {
        let keys: Vec<String> = self.names.iter().map(|name| column_key(name)).collect();
        columns.sort_by_cached_key(|&column| {
            let key = &keys[column];
            let first_alike = keys
                .iter()
                .position(|other| unnumbered(other) == unnumbered(key));
            (first_alike, key.len(), key.clone())
        });
    }
}

fn unnumbered(key: &str) -> &str {
    key.trim_end_matches(|c: char| c.is_ascii_digit())
}

/// Whether a column of this name holds files, whatever its cells look like.
fn is_surely_files(name: &str) -> bool {
    const KEYS: [&str; 11] = [
        "file", "files", "filename", "path", "fastq", "fastqr", "fq", "fasta", "bam", "cram", "sam",
    ];
    let key = column_key(name);
    let bare = unnumbered(&key);
    let is_numbered = bare.len() < key.len();
    KEYS.contains(&bare) || (is_numbered && matches!(bare, "r" | "read" | "reads"))
}

/// Whether files under this name are the sample's own, as in nf-core's and Bactopia's sheets.
fn may_be_reads(name: &str) -> bool {
    const KEYS: [&str; 26] = [
        "reads",
        "shortreads",
        "longreads",
        "longfastq",
        "shortfastq",
        "forward",
        "reverse",
        "forwardreads",
        "reversereads",
        "fwd",
        "rev",
        "left",
        "right",
        "mate",
        "single",
        "unpaired",
        "se",
        "ont",
        "nanopore",
        "pacbio",
        "hifi",
        "extra",
        "assembly",
        "contigs",
        "fastqdir",
        "folder",
    ];
    KEYS.contains(&unnumbered(&column_key(name)))
}
