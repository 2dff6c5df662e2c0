//! A table's columns, and its rows as values: typed, unrounded and a column at a time.

use foldhash::HashSet;

/// What the cells of a column are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnKind {
    /// Text in UTF-8.
    Text,
    /// Whole numbers from 0 to 2^64 - 1.
    Integer,
    /// Floating-point numbers.
    Real,
}

/// A column of a table.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column {
    name: String,
    kind: ColumnKind,
    may_be_missing: bool,
}

impl Column {
    pub(crate) fn new(name: impl Into<String>, kind: ColumnKind) -> Self {
        Self {
            name: name.into(),
            kind,
            may_be_missing: false,
        }
    }

    pub(crate) fn text(name: impl Into<String>) -> Self {
        Self::new(name, ColumnKind::Text)
    }

    pub(crate) fn integer(name: impl Into<String>) -> Self {
        Self::new(name, ColumnKind::Integer)
    }

    pub(crate) fn real(name: impl Into<String>) -> Self {
        Self::new(name, ColumnKind::Real)
    }

    #[must_use]
    pub(crate) fn optional(self) -> Self {
        Self {
            may_be_missing: true,
            ..self
        }
    }

    /// Its name. A sample may be named like another column, so two may have the same.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What its cells are.
    pub fn kind(&self) -> ColumnKind {
        self.kind
    }

    /// Whether a row may have no value in it.
    pub fn may_be_missing(&self) -> bool {
        self.may_be_missing
    }
}

/// The columns' names, with `_` after any that an earlier one has. A sample may be named like
/// another column, which JSON and Parquet cannot hold.
pub(super) fn distinct_names(columns: &[Column]) -> impl Iterator<Item = String> {
    let mut taken = HashSet::default();
    columns.iter().map(move |column| {
        let mut name = column.name().to_owned();
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        name
    })
}

/// The cells of one column of a [`RowBatch`]. A missing one is empty, 0 or NaN.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// Cells of text.
    Text(Texts),
    /// Whole numbers.
    Integer(Vec<u64>),
    /// Floating-point numbers.
    Real(Vec<f64>),
}

/// Cells of text, one after another.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Texts {
    joined: String,
    ends: Vec<usize>,
}

impl Texts {
    /// The cells, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ends.len()).map(|row| {
            let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
            &self.joined[start..self.ends[row]]
        })
    }

    /// All the cells without anything between them, and where each ends.
    pub fn into_parts(self) -> (String, Vec<usize>) {
        (self.joined, self.ends)
    }

    fn push(&mut self, cell: &str) {
        self.joined.push_str(cell);
        self.ends.push(self.joined.len());
    }
}

/// Consecutive rows of a table.
#[derive(Debug, Clone, PartialEq)]
pub struct RowBatch {
    columns: std::sync::Arc<[Column]>,
    values: Vec<Values>,
    /// For each column, the rows that have no value.
    missing: Vec<Vec<usize>>,
    rows: usize,
}

/// How a cell waits for its batch: this mark, and then eight bytes of a number, or four of a
/// text's length and the text. Any thread can write that, as it would write TSV.
pub(super) mod mark {
    pub(crate) const TEXT: u8 = 0;
    pub(crate) const INTEGER: u8 = 1;
    pub(crate) const REAL: u8 = 2;
    pub(crate) const MISSING: u8 = 3;
    /// A sum of counts may pass 64 bits.
    pub(crate) const TOO_LARGE: u8 = 4;
}

impl RowBatch {
    pub(super) fn new(columns: std::sync::Arc<[Column]>) -> Self {
        let empty = |column: &Column| match column.kind {
            ColumnKind::Text => Values::Text(Texts::default()),
            ColumnKind::Integer => Values::Integer(Vec::new()),
            ColumnKind::Real => Values::Real(Vec::new()),
        };
        Self {
            values: columns.iter().map(empty).collect(),
            missing: vec![Vec::new(); columns.len()],
            columns,
            rows: 0,
        }
    }

    /// The table's columns.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The columns' names as Parquet and JSON have them: one that repeats another gains underscores.
    pub fn distinct_names(&self) -> Vec<String> {
        distinct_names(&self.columns).collect()
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows
    }

    /// Whether it has no rows, as the only batch of an empty table has not.
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// The cells of each column.
    pub fn values(&self) -> &[Values] {
        &self.values
    }

    /// The cells of each column, without a copy.
    pub fn into_values(self) -> Vec<Values> {
        self.values
    }

    /// The rows that have no value in a column, in order.
    pub fn missing_rows(&self, column: usize) -> &[usize] {
        self.missing.get(column).map_or(&[], Vec::as_slice)
    }

    /// Leaves an empty batch of the same columns.
    pub(super) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.columns.clone()))
    }

    /// Adds the row that `cells` starts with, and moves past it. `None` if a cell does not fit
    /// its column.
    #[inline]
    pub(super) fn push_row(&mut self, cells: &mut &[u8]) -> Option<()> {
        for (values, missing) in self.values.iter_mut().zip(&mut self.missing) {
            match (values, *cells.split_off_first()?) {
                (Values::Integer(integers), mark::INTEGER) => {
                    integers.push(u64::from_le_bytes(take(cells)?));
                }
                (Values::Real(reals), mark::REAL) => reals.push(f64::from_le_bytes(take(cells)?)),
                (Values::Text(texts), mark::TEXT) => {
                    let length = u32::from_le_bytes(take(cells)?) as usize;
                    texts.push(&super::text::decode(cells.split_off(..length)?));
                }
                // A table of keys and values has numbers among its text.
                (Values::Text(texts), mark::INTEGER) => {
                    texts.push(&u64::from_le_bytes(take(cells)?).to_string());
                }
                (Values::Text(texts), mark::REAL) => {
                    texts.push(&f64::from_le_bytes(take(cells)?).to_string());
                }
                (values, mark::MISSING) => {
                    missing.push(self.rows);
                    match values {
                        Values::Text(texts) => texts.push(""),
                        Values::Integer(integers) => integers.push(0),
                        Values::Real(reals) => reals.push(f64::NAN),
                    }
                }
                _ => return None,
            }
        }
        self.rows += 1;
        Some(())
    }
}

#[inline(always)]
fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}
