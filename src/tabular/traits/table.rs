//! Reads traits from a table with a row for each sample.

use std::borrow::Cow;
use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::{Trait, TraitValue, Traits};
use crate::error::{Error, Remedy, Result, excerpt};
use crate::runtime::Runtime;
use crate::tabular::header::OPENING_ROWS;
use crate::tabular::text::{Line, Lines, Separator, check_cells, column_key, find_column};

type Samples<'a> = HashMap<&'a str, u32>;

/// Which columns of a table of traits are read.
#[derive(Debug, Clone, Default)]
pub struct TraitColumns {
    id: Option<String>,
    traits: Vec<String>,
}

impl TraitColumns {
    /// The samples are under `sample` or `IID`, or else in the first column, and every other
    /// column is a trait.
    pub fn all() -> Self {
        Self::default()
    }

    /// The samples are under this name.
    #[must_use]
    pub fn id(mut self, name: impl Into<String>) -> Self {
        self.id = Some(name.into());
        self
    }

    /// Only these columns are traits.
    #[must_use]
    pub fn only(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.traits.extend(names.into_iter().map(Into::into));
        self
    }

    fn id_among(&self, names: &[String]) -> Option<usize> {
        let named = |name: &str| find_column(names, name).ok();
        match &self.id {
            Some(name) => named(name),
            None => named("sample").or_else(|| named("IID")),
        }
    }
}

/// The traits that the table at `path` gives to the samples of these `names`.
pub(crate) fn read_table(
    path: &Path,
    columns: &TraitColumns,
    names: &[String],
    runtime: &Runtime,
) -> Result<Traits> {
    let mut lines = Lines::open(path, &runtime.silenced())?;
    let rows = lines.rows()?;
    let file = lines.name();
    let samples: Samples = names.iter().map(String::as_str).zip(0..).collect();
    let header = Header::find(&rows, columns, &samples).map_err(|error| error.within(file))?;
    let chosen = header
        .trait_columns(columns)
        .map_err(|error| error.within(file))?;
    check_cells(names.len(), chosen.len()).map_err(|error| error.within(file))?;
    let mut traits: Vec<Trait> = chosen
        .iter()
        .map(|&column| Trait::new(&header.names[column]))
        .collect();
    let is_plink = header.is_plink();
    let mut has_match = false;
    let mut has_unnamed = false;
    let mut unknown = Vec::new();
    for row in &rows[header.row + 1..] {
        let cells: Vec<Cow<str>> = header.separator.cells(&row.text).collect();
        let cell = |column: usize| cells.get(column).map_or("", AsRef::as_ref);
        let name = cell(header.id);
        let Some(&sample) = samples.get(name) else {
            if !row.is_comment() {
                unknown.push(excerpt(name.as_bytes()));
            }
            continue;
        };
        header
            .check_width(&cells)
            .map_err(|cause| lines.error(row.number, cause))?;
        has_match = true;
        has_unnamed |= header.has_unnamed_value(&cells);
        for (known, &column) in traits.iter_mut().zip(&chosen) {
            let Some(value) = TraitValue::of_cell(cell(column), header.separator) else {
                continue;
            };
            if is_plink && value.number() == Some(-9.0) {
                continue;
            }
            if let Err(earlier) = known.give(sample, &value) {
                let cause = format_args!(
                    "{name} has '{}' for {}, but an earlier row gives it '{}'",
                    excerpt(value.text().as_bytes()),
                    header.names[column],
                    excerpt(earlier.text().as_bytes())
                );
                return Err(lines.error(row.number, cause));
            }
        }
    }
    if !has_match {
        return Err(no_match(&unknown, names).within(file));
    }
    if let Some(first) = unknown.first() {
        runtime.warn(format_args!(
            "{file}: no sample of the database is named in {} of the rows, such as that of '{first}'",
            unknown.len()
        ));
    }
    if has_unnamed && columns.traits.is_empty() {
        runtime.warn(format_args!("{file}: a column without a name is left out"));
    }
    Ok(traits.into_iter().collect())
}

fn no_match(unknown: &[String], names: &[String]) -> Error {
    match unknown.first().zip(names.first()) {
        Some((theirs, ours)) => Error::data(format_args!(
            "no row names a sample: the table has '{theirs}', and the database '{ours}'"
        ))
        .with_remedy(Remedy::IdColumn),
        None => Error::data("has a header, but no rows"),
    }
}

struct Header {
    /// Its index among the rows.
    row: usize,
    separator: Separator,
    names: Vec<String>,
    /// The column of the samples.
    id: usize,
}

impl Header {
    fn find(rows: &[Line], columns: &TraitColumns, samples: &Samples) -> Result<Self> {
        let opening = &rows[..rows.len().min(OPENING_ROWS)];
        let separator = commonest_separator(opening);
        let cells: Vec<Vec<String>> = opening.iter().map(|row| cells_of(row, separator)).collect();
        // A sample may be called `sample` or `1`, so that one such cell does not make a header data.
        let is_data = |cells: &Vec<String>| samples.contains_key(cells[0].as_str());
        let first_data = cells
            .iter()
            .skip(1)
            .position(is_data)
            .map_or(cells.len(), |row| row + 1);
        if let Some(header) = Self::with_named_id(opening, first_data, columns) {
            return Ok(header);
        }
        let width = cells[first_data..].iter().map(Vec::len).max();
        // A title fills fewer cells than the header below it.
        let filled = |row: usize| cells[row].iter().rposition(|cell| !cell.is_empty());
        let row = (0..first_data)
            .filter(|&row| !opening[row].is_comment() || Some(cells[row].len()) == width)
            .rev()
            .max_by_key(|&row| filled(row))
            .filter(|&row| !is_data(&cells[row]))
            .ok_or_else(|| Error::data("has no header, which would name the traits"))?;
        let mut names = cells[row].clone();
        if let Some(name) = &columns.id {
            find_column(&names, name)?;
        }
        // R leaves out the cell above its rows' names.
        let is_one_wider = |cells: &Vec<String>| cells.len() == names.len() + 1;
        let below = &cells[row + 1..];
        if below.iter().all(is_one_wider) && opening[row].text.starts_with('"') {
            names.insert(0, String::new());
        }
        Ok(Self {
            row,
            separator,
            names,
            id: 0,
        })
    }

    /// The first row before `end` that names the column of samples.
    fn with_named_id(rows: &[Line], end: usize, columns: &TraitColumns) -> Option<Self> {
        let read = |row: usize, separator: Separator| {
            let names = cells_of(&rows[row], separator);
            let widths = || {
                rows[row + 1..]
                    .iter()
                    .map(|row| separator.cells(&row.text).count())
            };
            // A title such as "Sample data, March" is no header.
            let is_title = match separator {
                Separator::Blank => {
                    Separator::of(&rows[row].text) != separator
                        || commonest_separator(&rows[row..]) != separator
                }
                Separator::Byte(_) => widths().next().is_some() && widths().all(|width| width == 1),
            };
            let filled = names.iter().filter(|name| !name.is_empty()).count();
            let id = columns
                .id_among(&names)
                .filter(|_| filled > 1 && !is_title)?;
            Some(Self {
                row,
                separator,
                names,
                id,
            })
        };
        (0..end).find_map(|row| {
            Separator::ALL
                .into_iter()
                .find_map(|separator| read(row, separator))
        })
    }

    fn is_plink(&self) -> bool {
        self.names.iter().any(|name| column_key(name) == "iid")
    }

    fn trait_columns(&self, columns: &TraitColumns) -> Result<Vec<usize>> {
        let is_plink = self.is_plink();
        let is_trait = |&column: &usize| {
            let name = &self.names[column];
            let is_plink_id = is_plink && matches!(&*column_key(name), "fid" | "iid");
            column != self.id && !name.is_empty() && !is_plink_id
        };
        let mut chosen: Vec<usize> = match &columns.traits[..] {
            [] => (0..self.names.len()).filter(is_trait).collect(),
            names => names
                .iter()
                .map(|name| find_column(&self.names, name))
                .collect::<Result<_>>()?,
        };
        let mut seen = HashSet::default();
        chosen.retain(|&column| seen.insert(column));
        let mut seen = HashSet::default();
        for name in self.names.iter().filter(|&name| !seen.insert(name)) {
            if chosen.iter().any(|&column| self.names[column] == *name) {
                return Err(Error::data(format_args!("two columns are named '{name}'")));
            }
        }
        if chosen.is_empty() {
            return Err(Error::data("has no column beside that of the samples"));
        }
        Ok(chosen)
    }

    fn check_width(&self, cells: &[Cow<str>]) -> Result<(), String> {
        let width = self.names.len();
        let is_long = cells.iter().skip(width).any(|cell| !cell.is_empty());
        // Between spaces, an empty cell would shift those after it.
        let is_short = self.separator == Separator::Blank && cells.len() < width;
        let remedy = match (is_long, is_short) {
            (true, _) => "quote a cell that holds the separator",
            (_, true) => "write NA for a missing value",
            _ => return Ok(()),
        };
        Err(format!(
            "the row has {} cells, but the header has {width}; {remedy}",
            cells.len()
        ))
    }

    /// The first column may go unnamed: pandas and R put their rows' numbers there.
    fn has_unnamed_value(&self, cells: &[Cow<str>]) -> bool {
        let mut named = self.names.iter().zip(cells).skip(1);
        named.any(|(name, cell)| name.is_empty() && !cell.is_empty())
    }
}

fn cells_of(row: &Line, separator: Separator) -> Vec<String> {
    separator.cells(&row.text).map(Into::into).collect()
}

/// The separator that parts the most rows; spaces if none parts half of them.
fn commonest_separator(rows: &[Line]) -> Separator {
    let rows = || rows.iter().filter(|row| !row.is_comment());
    let parted = |separator: Separator| {
        rows()
            .filter(|row| separator.cells(&row.text).nth(1).is_some())
            .count()
    };
    let bytes = Separator::ALL
        .into_iter()
        .filter(|&separator| separator != Separator::Blank);
    let commonest = bytes.rev().max_by_key(|&separator| parted(separator));
    commonest
        .filter(|&separator| 2 * parted(separator) >= rows().count())
        .unwrap_or(Separator::Blank)
}
