//! Tables of k-mers and counts: kmtricks, KMC, Jellyfish, kmersGWAS, and our own.

use std::borrow::Cow;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use serde::de::{MapAccess, Visitor};

use super::column::{Alphabet, SequenceTable, without_number};
use super::text::{Line, Lines, Separator, column_key, parse_count};
use crate::error::{Error, Remedy, Result, excerpt};
use crate::files::Input;
use crate::kmer::word::Word;
use crate::kmer::{Model, alphabet};
use crate::runtime::Runtime;
use crate::seqio::is_sequence_file;
use crate::seqio::reader::BATCH_BYTES;
use crate::seqio::{Batch, Reader, Sequences};

enum Source {
    Table(SequenceTable),
    Json(Lines),
    /// Jellyfish's default dump: a count as the header of each k-mer.
    Fasta(Box<Reader>),
}

/// How rows are read, which the first one decides.
#[derive(Default)]
struct Shape {
    name: String,
    k: Option<usize>,
    names: Vec<String>,
    /// `None` if the rows are JSON.
    separator: Option<Separator>,
    /// Of each column that the header names; any further ones hold counts.
    roles: Vec<Role>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Kmer,
    Count,
    /// The rows' numbers or names.
    Label,
    Remark,
}

impl Role {
    /// Of a column other than the k-mers', by its name and its first cell.
    fn of(name: &str, first_cell: &str, is_before_kmers: bool) -> Self {
        const LABELS: [&str; 8] = ["id", "index", "row", "number", "no", "rank", "rs", "chr"];
        let is_words = first_cell.contains(char::is_alphabetic)
            && !first_cell.contains(char::is_numeric)
            && first_cell.parse::<f64>().is_err()
            && !matches!(&*column_key(first_cell), "na" | "null" | "none");
        let key = column_key(name);
        if is_before_kmers && (key.is_empty() || LABELS.contains(&&*key)) {
            Self::Label
        } else if is_words {
            Self::Remark
        } else {
            Self::Count
        }
    }
}

pub(crate) struct Matrix {
    source: Source,
    shape: Arc<Shape>,
    /// The rows that were read to find the shape.
    first: Option<CountRows>,
}

/// Rows as they were read; any thread can parse them.
#[derive(Default)]
pub(crate) struct CountRows {
    shape: Arc<Shape>,
    lines: Vec<Line>,
    filled: usize,
    records: Batch,
}

impl Matrix {
    pub(crate) fn open(path: &Path, runtime: &Runtime) -> Result<Self> {
        let mut input = Input::open(path, runtime)?;
        let mut shape = Shape {
            name: input.name().into(),
            names: vec!["1".into()],
            ..Shape::default()
        };
        let source = if input.peek(64)?.trim_ascii_start().starts_with(b"{") {
            Source::Json(Lines::of(input))
        } else if is_sequence_file(&mut input)? {
            Source::Fasta(Reader::new(input, runtime)?.into())
        } else {
            Source::Table(SequenceTable::new(Lines::of(input), Alphabet::Nucleotides)?)
        };
        let mut matrix = Self {
            source,
            shape: Arc::default(),
            first: None,
        };
        let mut first = CountRows::default();
        matrix.read(&mut first)?;
        match (&matrix.source, first.lines[..first.filled].first()) {
            (Source::Table(table), row) => shape.take_from_table(table, row, runtime)?,
            (_, Some(row)) => {
                let (kmer, counts) = shape.json(row)?;
                shape.k = Some(kmer.len());
                shape.names = counts.into_iter().map(|(name, _)| name).collect();
            }
            _ if first.records.len() > 0 => {
                let mut sequences = Sequences::default();
                sequences.load_reads(&first.records)?;
                shape.k = Some(sequences.get(0).len());
            }
            _ => {}
        }
        shape
            .k
            .map(Model::new)
            .transpose()
            .map_err(|error| Error::data(error.within(&shape.name)))?;
        matrix.shape = Arc::new(shape);
        matrix.first = Some(first);
        Ok(matrix)
    }

    pub(crate) fn name(&self) -> &str {
        &self.shape.name
    }

    /// `None` if there are no rows.
    pub(crate) fn k(&self) -> Option<usize> {
        self.shape.k
    }

    /// The samples' names.
    pub(crate) fn names(&self) -> &[String] {
        &self.shape.names
    }

    /// Refills `rows`; false at the end.
    pub(crate) fn read(&mut self, rows: &mut CountRows) -> Result<bool> {
        if let Some(first) = self.first.take() {
            *rows = CountRows {
                shape: Arc::clone(&self.shape),
                ..first
            };
            return Ok(true);
        }
        rows.shape = Arc::clone(&self.shape);
        rows.filled = 0;
        let mut bytes = 0;
        while bytes < BATCH_BYTES {
            if rows.filled == rows.lines.len() {
                rows.lines.push(Line::default());
            }
            let line = &mut rows.lines[rows.filled];
            let has_row = match &mut self.source {
                Source::Table(table) => table.read(line)?,
                Source::Json(lines) => lines.read(line)?,
                Source::Fasta(reader) => return reader.read(&mut rows.records),
            };
            if !has_row {
                break;
            }
            bytes += line.text.len() + 1;
            rows.filled += usize::from(!line.is_empty());
        }
        Ok(bytes > 0)
    }
}

impl Shape {
    fn error(&self, row: &Line, cause: impl fmt::Display) -> Error {
        Error::at_line(&self.name, row.number, cause)
    }

    fn take_from_table(
        &mut self,
        table: &SequenceTable,
        row: Option<&Line>,
        runtime: &Runtime,
    ) -> Result<()> {
        let (separator, column) = table.layout();
        let cells = |row: &Line| {
            let mut cells: Vec<String> = separator.cells(&row.text).map(Into::into).collect();
            while cells.pop_if(|cell| cell.is_empty()).is_some() {}
            cells
        };
        let mut header = table.header().map(cells).unwrap_or_default();
        let first = row.map(cells).unwrap_or_default();
        self.separator = Some(separator);
        self.k = first.get(column).map(|kmer| without_number(kmer).len());
        let width = if row.is_some() {
            first.len()
        } else {
            header.len()
        };
        let names_kmers = header
            .get(column)
            .is_some_and(|name| column_key(name).starts_with("kmer"));
        if header.len() == width || (names_kmers && header.len() > column + 1) {
            self.take_from_header(&header, &first, column, runtime);
        } else if header.len() + 1 == width && header.len() > 1 {
            // R leaves out the name of the first column. A row of any other width is a title.
            header.insert(0, String::new());
            self.take_from_header(&header, &first, column, runtime);
        } else {
            self.roles = vec![Role::Label; column];
            self.roles.push(Role::Kmer);
            self.names = (1..width.saturating_sub(column))
                .map(|number| number.to_string())
                .collect();
        }
        if self.names.is_empty() {
            return Err(self
                .error(
                    &row.or(table.header()).cloned().unwrap_or_default(),
                    "the row has a k-mer but no counts",
                )
                .with_remedy(Remedy::AddAsSet));
        }
        Ok(())
    }

    fn take_from_header(
        &mut self,
        header: &[String],
        first: &[String],
        kmers: usize,
        runtime: &Runtime,
    ) {
        self.names.clear();
        for (column, name) in header.iter().enumerate() {
            let first_cell = first.get(column).map_or("", String::as_str);
            let role = if column == kmers {
                Role::Kmer
            } else {
                Role::of(name, first_cell, column < kmers)
            };
            let remark = match role {
                Role::Count if column < kmers => {
                    "stands before the k-mers, but is taken as a sample"
                }
                Role::Label | Role::Remark if !name.is_empty() => {
                    "holds no counts, and is left out"
                }
                _ => "",
            };
            if !remark.is_empty() {
                let name = excerpt(name.as_bytes());
                runtime.warn(format_args!("{}: the column '{name}' {remark}", self.name));
            }
            if role == Role::Count {
                self.names.push(without_formula_guard(name).into());
            }
            self.roles.push(role);
        }
    }

    fn json(&self, row: &Line) -> Result<(String, Vec<(String, u64)>)> {
        let parsed = serde::Deserializer::deserialize_map(
            &mut serde_json::Deserializer::from_str(&row.text),
            JsonRow,
        );
        parsed.map_err(|_| {
            self.error(
                row,
                "expected an object with \"kmer\" and then a count for each sample",
            )
        })
    }

    /// Sets `counts` to those of a row, and gives its k-mer unless that has other letters.
    fn parse<W: Word>(&self, row: &Line, counts: &mut Vec<u64>) -> Result<Option<W>> {
        counts.clear();
        let kmer = if let Some(separator) = self.separator {
            let mut kmer = Cow::default();
            let roles = self.roles.iter().chain(std::iter::repeat(&Role::Count));
            for (cell, role) in separator.cells(&row.text).zip(roles) {
                let count = || parse_count(&separator.with_decimal_point(&cell));
                match role {
                    Role::Kmer => kmer = cell,
                    Role::Count if !cell.is_empty() || counts.len() < self.names.len() => {
                        counts.push(count().map_err(|cause| self.error(row, cause))?);
                    }
                    Role::Remark if count().is_ok() => {
                        return Err(
                            self.error(row, "a count stands in a column whose first cell is text")
                        );
                    }
                    _ => {}
                }
            }
            kmer
        } else {
            let (kmer, named) = self.json(row)?;
            if !named.iter().map(|(name, _)| name).eq(&self.names) {
                return Err(self.error(row, "the row has other samples than the first"));
            }
            counts.extend(named.iter().map(|&(_, count)| count));
            kmer.into()
        };
        if counts.len() != self.names.len() {
            return Err(self.error(
                row,
                format_args!(
                    "expected {} counts, but the row has {}",
                    self.names.len(),
                    counts.len()
                ),
            ));
        }
        self.kmer(without_number(&kmer).as_bytes())
            .map_err(|cause| self.error(row, cause))
    }

    fn kmer<W: Word>(&self, letters: &[u8]) -> Result<Option<W>, String> {
        let k = self.k.unwrap_or(0);
        if letters.len() != k {
            return Err(format!(
                "'{}' has {} bases, but the first row's k-mer has {k}",
                excerpt(letters),
                letters.len()
            ));
        }
        match W::parse(letters) {
            None if !letters.iter().all(|&letter| alphabet::is_iupac(letter)) => {
                Err(format!("'{}' is not a k-mer", excerpt(letters)))
            }
            kmer => Ok(kmer),
        }
    }
}

/// Our CSV puts an apostrophe before a name that a spreadsheet would run as a formula.
fn without_formula_guard(name: &str) -> &str {
    name.strip_prefix('\'')
        .filter(|name| name.starts_with(['=', '+', '-', '@']))
        .unwrap_or(name)
}

impl CountRows {
    /// The length of its text.
    pub(crate) fn bytes(&self) -> usize {
        self.lines[..self.filled]
            .iter()
            .map(|line| line.text.len())
            .sum()
    }

    /// Calls `visit` with each k-mer and its counts. Gives how many rows had other letters.
    pub(crate) fn for_each<W: Word>(
        &self,
        mut visit: impl FnMut(W, &[u64]) -> Result<()>,
    ) -> Result<u64> {
        let mut counts = Vec::new();
        let mut skipped = 0;
        let mut take = |kmer: Option<W>, counts: &[u64]| {
            skipped += u64::from(kmer.is_none());
            kmer.map_or(Ok(()), |kmer| visit(kmer, counts))
        };
        for row in &self.lines[..self.filled] {
            take(self.shape.parse(row, &mut counts)?, &counts)?;
        }
        let mut sequences = Sequences::default();
        sequences.load_reads(&self.records)?;
        for (index, record) in self.records.records().enumerate() {
            let count = std::str::from_utf8(record.header())
                .ok()
                .and_then(|header| header.parse().ok());
            let count = count.ok_or_else(|| {
                record
                    .error("the header is not a count, as in Jellyfish's dump")
                    .with_remedy(Remedy::NotAsMatrix)
            })?;
            take(
                self.shape
                    .kmer(sequences.get(index))
                    .map_err(|cause| record.error(cause))?,
                &[count],
            )?;
        }
        Ok(skipped)
    }
}

/// Reads an object in the order of its keys.
struct JsonRow;

impl<'de> Visitor<'de> for JsonRow {
    type Value = (String, Vec<(String, u64)>);

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a k-mer and its counts")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let (_, kmer): (String, String) = map
            .next_entry()?
            .ok_or_else(|| serde::de::Error::missing_field("kmer"))?;
        Ok((
            kmer,
            std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>()?,
        ))
    }
}
