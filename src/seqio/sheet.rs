//! Lists of samples: a CSV or TSV sheet, a kmtricks list, or one path on each line.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::naming::{SampleFiles, name_samples};
use super::text::{Line, Lines, Separator, column_key};
use crate::error::{Error, Result, excerpt};
use crate::runtime::{Runtime, folder_of};

/// The rows among which a sheet's header is looked for.
const OPENING_ROWS: usize = 40;

/// The samples that the list at `path` names. `paired` applies to a list of bare paths.
pub(crate) fn read(path: &Path, paired: bool, runtime: &Runtime) -> Result<Vec<SampleFiles>> {
    let mut lines = Lines::open(path, &runtime.silenced())?;
    let mut rows = lines.rows()?;
    let header = rows
        .iter()
        .take(OPENING_ROWS)
        .enumerate()
        .find_map(|(index, row)| Some((index, Header::of(row)?)));
    rows.drain(..header.as_ref().map_or(0, |(index, _)| index + 1));
    rows.retain(|row| !row.is_comment());
    let list = List {
        lines,
        folder: folder_of(path),
    };
    let is_kmtricks =
        |row: &Line| row.text.contains(':') && list.find(row, unquoted(&row.text)).is_err();
    let samples = match header {
        Some((_, header)) => list.add_up(&rows, |row| list.sheet_row(row, &header))?,
        None if rows.first().is_some_and(is_kmtricks) => {
            list.add_up(&rows, |row| list.kmtricks_row(row))?
        }
        None => name_samples(
            &rows
                .iter()
                .map(|row| list.path_row(row))
                .collect::<Result<Vec<_>>>()?,
            paired,
        )?,
    };
    if samples.is_empty() {
        return Err(Error::data(format_args!(
            "{}: lists no samples",
            list.lines.name()
        )));
    }
    Ok(samples)
}

/// The files of the list at `path`, one on each line.
pub(crate) fn paths(mut lines: Lines, path: &Path) -> Result<Vec<PathBuf>> {
    let (rows, list) = (
        lines.rows()?,
        List {
            lines,
            folder: folder_of(path),
        },
    );
    let paths = rows
        .iter()
        .filter(|row| !row.is_comment())
        .map(|row| list.path_row(row))
        .collect::<Result<Vec<_>>>()?;
    if paths.is_empty() {
        Err(Error::data(format_args!(
            "{}: lists no files",
            list.lines.name()
        )))
    } else {
        Ok(paths)
    }
}

struct Header {
    separator: Separator,
    width: usize,
    sample: usize,
    files: Vec<usize>,
    group: Option<usize>,
    min_count: Option<usize>,
}

impl Header {
    fn of(row: &Line) -> Option<Self> {
        Separator::ALL.into_iter().find_map(|separator| {
            let keys: Vec<String> = separator
                .cells(&row.text)
                .map(|name| column_key(&name))
                .collect();
            let named = |names: &[&str]| {
                names
                    .iter()
                    .find_map(|name| keys.iter().position(|key| key == name))
            };
            let files: Vec<usize> = (0..keys.len())
                .filter(|&column| is_file_column(&keys[column]))
                .collect();
            let sample = named(&["sample", "sampleid", "samplename", "name", "id"])?;
            // A title such as "Sample file list, March" is no header.
            let is_sentence = separator == Separator::Blank
                && keys.len() > files.len() + 1 + usize::from(named(&["group"]).is_some());
            let (group, min_count) = (named(&["group"]), named(&["mincount"]));
            (!files.is_empty() && !is_sentence).then_some(Self {
                separator,
                width: keys.len(),
                sample,
                files,
                group,
                min_count,
            })
        })
    }
}

fn is_file_column(key: &str) -> bool {
    let bare = key.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_numbered = bare.len() < key.len();
    matches!(
        bare,
        "file"
            | "files"
            | "filename"
            | "path"
            | "fastq"
            | "fastqr"
            | "fq"
            | "fasta"
            | "bam"
            | "cram"
            | "sam"
    ) || (is_numbered && matches!(bare, "r" | "read" | "reads"))
}

fn unquoted(text: &str) -> &str {
    let text = text.trim();
    text.strip_prefix('"')
        .and_then(|text| text.strip_suffix('"'))
        .unwrap_or(text)
}

struct List<'a> {
    lines: Lines,
    folder: &'a Path,
}

impl List<'_> {
    /// Tries a path from the working directory, then from the list's folder.
    fn find(&self, row: &Line, file: &str) -> Result<PathBuf> {
        let at_home = file
            .strip_prefix("~/")
            .and_then(|file| Some(std::env::home_dir()?.join(file)));
        let found = [Some(file.into()), Some(self.folder.join(file)), at_home]
            .into_iter()
            .flatten()
            .find(|path| path.exists());
        let shown = excerpt(file.as_bytes());
        found.ok_or_else(|| {
            self.lines.error(
                row.number,
                format_args!("there is no file '{shown}', here or beside the list"),
            )
        })
    }

    fn path_row(&self, row: &Line) -> Result<PathBuf> {
        let cell = unquoted(row.text.trim().trim_end_matches([',', ';']));
        self.find(row, cell).map_err(|error| match Separator::of(cell) {
            _ if cell.starts_with(['>', '@']) => self.lines.error(row.number, "this is a sequence file, not a list of them; give it without --fof"),
            Separator::Byte(_) => self.lines.error(row.number, "a sheet needs a header with a 'sample' column and a 'file' or 'fastq_1' column"),
            Separator::Blank => error,
        })
    }

    /// `name : file ; file ! count`
    fn kmtricks_row(&self, row: &Line) -> Result<SampleFiles> {
        let (name, files) = row.text.split_once(':').ok_or_else(|| {
            self.lines
                .error(row.number, "expected 'name : file ; file'")
        })?;
        let (files, min_count) = match files.rsplit_once('!') {
            Some((files, count)) if !count.contains(['.', '/']) => {
                (files, self.min_count(row, count)?)
            }
            _ => (files, None),
        };
        let files = files
            .split(';')
            .map(unquoted)
            .filter(|file| !file.is_empty())
            .map(|file| self.find(row, file));
        Ok(SampleFiles {
            name: unquoted(name).into(),
            files: files.collect::<Result<_>>()?,
            min_count,
            groups: Vec::new(),
        })
    }

    fn sheet_row(&self, row: &Line, header: &Header) -> Result<SampleFiles> {
        let cells: Vec<_> = header.separator.cells(&row.text).collect();
        if cells.iter().skip(header.width).any(|cell| !cell.is_empty()) {
            let cause = format_args!(
                "the row has {} cells, but the header has {}; quote a cell that holds the separator",
                cells.len(),
                header.width
            );
            return Err(self.lines.error(row.number, cause));
        }
        let cell = |column: usize| {
            cells
                .get(column)
                .map(AsRef::as_ref)
                .filter(|cell| !cell.is_empty())
        };
        // R and spreadsheets write these for an empty cell.
        let given = |column: usize| {
            cell(column).filter(|cell| !matches!(*cell, "NA" | "N/A" | "#N/A" | "-"))
        };
        let files = header
            .files
            .iter()
            .filter_map(|&column| given(column))
            .map(|file| self.find(row, file));
        Ok(SampleFiles {
            name: cell(header.sample).unwrap_or_default().into(),
            files: files.collect::<Result<_>>()?,
            min_count: header
                .min_count
                .and_then(given)
                .map_or(Ok(None), |count| self.min_count(row, count))?,
            groups: header
                .group
                .and_then(cell)
                .map(String::from)
                .into_iter()
                .collect(),
        })
    }

    /// kmtricks writes 0 for "as the others".
    fn min_count(&self, row: &Line, text: &str) -> Result<Option<u64>> {
        let count = text
            .trim()
            .parse::<u64>()
            .map(|count| Some(count).filter(|&count| count > 0));
        count.map_err(|_| {
            self.lines.error(
                row.number,
                format_args!("'{}' is not a count", excerpt(text.trim().as_bytes())),
            )
        })
    }

    /// Joins the rows of each sample.
    fn add_up(
        &self,
        rows: &[Line],
        parse: impl Fn(&Line) -> Result<SampleFiles>,
    ) -> Result<Vec<SampleFiles>> {
        let (mut samples, mut index_of) = (Vec::<SampleFiles>::new(), HashMap::default());
        for row in rows {
            let more = parse(row)?;
            let refuse = |cause: &str| Err(self.lines.error(row.number, cause));
            if more.name.is_empty() {
                return refuse("the row names no sample");
            } else if more.files.is_empty() {
                return refuse("the row names no file");
            }
            let index = *index_of.entry(more.name.clone()).or_insert(samples.len());
            let Some(sample) = samples.get_mut(index) else {
                samples.push(more);
                continue;
            };
            if sample
                .min_count
                .zip(more.min_count)
                .is_some_and(|(old, new)| old != new)
            {
                return refuse("an earlier row gives this sample another least count");
            }
            sample.min_count = sample.min_count.or(more.min_count);
            sample.files.extend(more.files);
            let groups: Vec<String> = more
                .groups
                .into_iter()
                .filter(|group| !sample.groups.contains(group))
                .collect();
            sample.groups.extend(groups);
        }
        Ok(samples)
    }
}
