//! Lists of samples: a CSV or TSV sheet, a kmtricks list, or one path on each line.

mod files;
mod header;
mod traits;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::header::TITLE_ROWS;
use super::text::{Line, Lines, Separator, check_cells, is_missing, parse_count};
use super::traits::Traits;
use crate::error::{Error, Remedy, Result};
use crate::runtime::Runtime;
use crate::seqio::folders::{is_named_as_sequences, is_of_sequences};
use crate::seqio::naming::{Joining, SampleFiles, name_samples};
use files::{Finder, is_no_file, no_such_file};
use header::Header;

/// The samples that the list at `path` names, and their traits. `joining` applies to a list of bare paths, and
/// `file_columns`, if there are any, to a sheet with a header.
pub(crate) fn read(
    path: &Path,
    joining: Joining,
    file_columns: &[String],
    runtime: &Runtime,
) -> Result<(Vec<SampleFiles>, Traits)> {
    let mut lines = Lines::open(path, &runtime.silenced())?;
    let mut rows = lines.rows()?;
    let list = List {
        name: lines.name(),
        finder: Finder::beside(path),
        runtime,
    };
    let header = Header::find(&rows, &list.finder);
    rows.drain(..header.as_ref().map_or(0, |header| header.row + 1));
    rows.retain(|row| !row.is_comment());
    if rows.is_empty() {
        return Err(Error::data("lists no samples").within(list.name));
    }
    if let Some(header) = header {
        check_cells(rows.len(), header.names.len()).map_err(|error| error.within(list.name))?;
        let columns = if file_columns.is_empty() {
            header.file_columns(list.name, &rows, &list.finder, runtime)?
        } else {
            let named = header.columns_named(file_columns);
            named.map_err(|error| error.within(list.name))?
        };
        let samples = list.add_up(&rows, |row| list.sheet_row(row, &header, &columns))?;
        let traits = traits::read(list.name, &rows, &header, &columns, &samples, runtime);
        return Ok((samples, traits));
    }
    let samples = if !file_columns.is_empty() {
        Err(
            Error::data("has no header with a 'sample' column, so its columns have no names")
                .within(list.name),
        )
    } else if let Some((first, separator)) = list.find_named_rows(&rows) {
        list.add_up(&rows[first..], |row| list.named_row(row, separator))
    } else if rows[0].text.contains(':') && list.finder.path(bare_path(&rows[0])).is_none() {
        list.add_up(&rows, |row| list.kmtricks_row(row))
    } else {
        let mut paths = Vec::new();
        for row in &rows {
            paths.extend(list.path_row(row).map_err(|error| list.at(row, error))?);
        }
        name_samples(&paths, joining, runtime)
    };
    Ok((samples?, Traits::default()))
}

/// The files of the list at `path`, one on each line.
pub(crate) fn paths(mut lines: Lines, path: &Path) -> Result<Vec<PathBuf>> {
    let finder = Finder::beside(path);
    let mut paths = Vec::new();
    for row in lines.rows()?.iter().filter(|row| !row.is_comment()) {
        let cell = bare_path(row);
        let missing = || lines.error(row.number, no_such_file(cell));
        paths.push(finder.path(cell).ok_or_else(missing)?);
    }
    if paths.is_empty() {
        return Err(Error::data("lists no files").within(lines.name()));
    }
    Ok(paths)
}

fn unquoted(text: &str) -> &str {
    let text = text.trim();
    text.strip_prefix('"')
        .and_then(|text| text.strip_suffix('"'))
        .unwrap_or(text)
}

/// The row as one path, without the empty cells that a spreadsheet adds.
fn bare_path(row: &Line) -> &str {
    unquoted(row.text.trim().trim_end_matches([',', ';']))
}

/// kmtricks writes 0 for "as the others".
fn min_count(text: &str) -> Result<Option<u64>> {
    let count = parse_count(text.trim()).map_err(Error::data)?;
    Ok((count > 0).then_some(count))
}

struct List<'a> {
    name: &'a str,
    finder: Finder<'a>,
    runtime: &'a Runtime,
}

impl List<'_> {
    fn at(&self, row: &Line, error: Error) -> Error {
        error.within(format_args!("{}: line {}", self.name, row.number))
    }

    fn files<'c>(&self, cells: impl Iterator<Item = &'c str>) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for cell in cells.filter(|cell| !is_no_file(cell)) {
            files.extend(self.finder.paths(cell, self.runtime)?);
        }
        Ok(files)
    }

    fn path_row(&self, row: &Line) -> Result<Vec<PathBuf>> {
        let cell = bare_path(row);
        if let Some(path) = self.finder.path(cell) {
            return Ok(vec![path]);
        }
        match Separator::of(cell) {
            _ if cell.starts_with(['>', '@']) => {
                Err(Error::data("this is a sequence file, not a list of them")
                    .with_remedy(Remedy::NotAsSheet))
            }
            Separator::Byte(_) => Err(Error::data(
                "a sheet needs a header with a 'sample' column and a 'file' or 'fastq_1' column, \
                 or a name and then files on each line",
            )),
            Separator::Blank => self.finder.paths(cell, self.runtime),
        }
    }

    /// If the rows are a name and then files, the first of them and their separator.
    fn find_named_rows(&self, rows: &[Line]) -> Option<(usize, Separator)> {
        for (index, row) in rows.iter().take(TITLE_ROWS).enumerate() {
            if self.finder.path(bare_path(row)).is_some() {
                return None;
            }
            let separator = Separator::of(&row.text);
            let cells = self.name_first(row, separator);
            // Only tabs are sure to part cells: a path may hold spaces, and kmtricks uses semicolons.
            let is_named_row = cells.get(1).is_some_and(|cell| match separator {
                Separator::Byte(b'\t') => {
                    !cells[0].ends_with(':') && self.finder.names_sequences(cell)
                }
                _ => !cells[0].contains(':') && self.finder.paths(cell, &Runtime::new()).is_ok(),
            });
            if is_named_row {
                return Some((index, separator));
            }
            let is_alone =
                separator == Separator::Blank || cells[1..].iter().all(|cell| cell.is_empty());
            let names_file = cells
                .iter()
                .any(|cell| cell.contains('/') || is_named_as_sequences(Path::new(&**cell)));
            if !is_alone || names_file {
                return None;
            }
        }
        None
    }

    /// The cells of a row without a header. A list may have the file first, and then the name.
    fn name_first<'r>(&self, row: &'r Line, separator: Separator) -> Vec<Cow<'r, str>> {
        let mut cells: Vec<Cow<str>> = separator.cells(&row.text).collect();
        if let [file, name] = &cells[..]
            && separator == Separator::Byte(b'\t')
            && self
                .finder
                .path(file)
                .is_some_and(|path| is_of_sequences(&path))
            && self.is_word(name)
        {
            cells.swap(0, 1);
        }
        cells
    }

    /// Whether a cell is text that cannot be meant as a path, not even as a mistyped one.
    fn is_word(&self, cell: &str) -> bool {
        !is_no_file(cell) && !cell.contains(['/', '.', '*']) && self.finder.path(cell).is_none()
    }

    /// `name`, tab, `file`, and any more files.
    fn named_row(&self, row: &Line, separator: Separator) -> Result<SampleFiles> {
        let mut cells = self.name_first(row, separator);
        while cells.len() > 2 && cells.pop_if(|cell| self.is_word(cell)).is_some() {
            self.runtime.warn(format_args!(
                "{}: column {} has text that names no file, and is left out; a header would say what it is",
                self.name,
                cells.len() + 1
            ));
        }
        let name = &cells[0];
        let files = self.files(cells[1..].iter().map(AsRef::as_ref))?;
        let as_file = self.finder.path(name).filter(|path| !files.contains(path));
        if as_file.is_some_and(|path| is_of_sequences(&path)) {
            return Err(Error::data(format_args!(
                "'{name}' is a sequence file, but stands in the place of the sample's name"
            )));
        }
        Ok(SampleFiles {
            name: name.to_string(),
            files,
            ..SampleFiles::default()
        })
    }

    /// `name : file ; file ! count`
    fn kmtricks_row(&self, row: &Line) -> Result<SampleFiles> {
        let (name, files) = row
            .text
            .split_once(':')
            .ok_or_else(|| Error::data("expected 'name : file ; file'"))?;
        let is_count = |text: &str| !text.contains(['.', '/']) || min_count(text).is_ok();
        let (files, min_count) = match files.rsplit_once('!') {
            Some((files, count)) if is_count(count) => (files, min_count(count)?),
            _ => (files, None),
        };
        Ok(SampleFiles {
            name: unquoted(name).into(),
            files: self.files(files.split(';').map(unquoted))?,
            min_count,
            groups: Vec::new(),
        })
    }

    fn sheet_row(
        &self,
        row: &Line,
        header: &Header,
        file_columns: &[usize],
    ) -> Result<SampleFiles> {
        let cells: Vec<Cow<str>> = header.separator.cells(&row.text).collect();
        let width = header.names.len();
        if cells.iter().skip(width).any(|cell| !cell.is_empty()) {
            return Err(Error::data(format_args!(
                "the row has {} cells, but the header has {width}; quote a cell that holds the separator",
                cells.len()
            )));
        }
        let cell = |column: usize| cells.get(column).map_or("", AsRef::as_ref);
        let count = header.min_count.map(cell).filter(|cell| !is_no_file(cell));
        let count = count.map(|cell| header.separator.with_decimal_point(cell));
        let group = header.group.map(cell).filter(|cell| !is_missing(cell));
        Ok(SampleFiles {
            name: cell(header.sample).into(),
            files: self.files(file_columns.iter().map(|&column| cell(column)))?,
            min_count: count.map_or(Ok(None), |count| min_count(&count))?,
            groups: group.into_iter().map(String::from).collect(),
        })
    }

    /// Joins the rows of each sample.
    fn add_up(
        &self,
        rows: &[Line],
        parse: impl Fn(&Line) -> Result<SampleFiles>,
    ) -> Result<Vec<SampleFiles>> {
        let mut samples: Vec<SampleFiles> = Vec::new();
        let mut index_of = HashMap::default();
        for row in rows {
            let more = parse(row).map_err(|error| self.at(row, error))?;
            let refuse = |cause: &str| Err(self.at(row, Error::data(cause)));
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
            let min_counts = sample.min_count.zip(more.min_count);
            if min_counts.is_some_and(|(old, new)| old != new) {
                return refuse("an earlier row gives this sample another least count");
            }
            sample.min_count = sample.min_count.or(more.min_count);
            sample.files.extend(more.files);
            for group in more.groups {
                if !sample.groups.contains(&group) {
                    sample.groups.push(group);
                }
            }
        }
        Ok(samples)
    }
}
