//! Guesses which row of a typed table is its header, what parts its cells, and which column is which.
//!
//! Every reader looks for a row that names a column it knows. What else makes that row a header,
//! such as sequences below it, is the reader's to judge.

use std::borrow::Cow;

use super::text::{Line, Separator, column_key};

/// The rows among which a header is looked for.
pub(crate) const OPENING_ROWS: usize = 40;
/// How many rows may be titles where nothing but their place shows it.
pub(crate) const TITLE_ROWS: usize = 5;

/// A row that may be the header, and a separator to read it by.
#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    /// Its place among the rows.
    pub(crate) index: usize,
    pub(crate) separator: Separator,
    text: &'a str,
}

impl<'a> Candidate<'a> {
    /// Read by its likeliest separator.
    pub(crate) fn new(index: usize, row: &'a Line) -> Self {
        Self {
            index,
            separator: Separator::of(&row.text),
            text: &row.text,
        }
    }

    /// The opening rows, each read by its likeliest separator.
    pub(crate) fn among(rows: &'a [Line]) -> impl DoubleEndedIterator<Item = Self> {
        let opening = rows.iter().take(OPENING_ROWS).enumerate();
        opening.map(|(index, row)| Self::new(index, row))
    }

    /// The same row read by each separator, the most trusted first.
    pub(crate) fn by_each_separator(self) -> [Self; 4] {
        Separator::ALL.map(|separator| Self { separator, ..self })
    }

    pub(crate) fn names(self) -> impl Iterator<Item = Cow<'a, str>> {
        self.separator.cells(self.text)
    }

    /// The leftmost column whose [`column_key`] is any of `keys`.
    pub(crate) fn first_column(self, keys: &[&str]) -> Option<usize> {
        self.names()
            .position(|name| keys.contains(&column_key(&name).as_str()))
    }

    /// The column with the best of `keys`, which are listed best first.
    pub(crate) fn best_column(self, keys: &[&str]) -> Option<usize> {
        let ranked = self.names().enumerate().filter_map(|(column, name)| {
            let key = column_key(&name);
            let rank = keys.iter().position(|&wanted| wanted == key)?;
            Some((rank, column))
        });
        ranked.min().map(|(_, column)| column)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_is_found_by_its_place_or_by_its_rank() {
        let rows = ["March, second run", "ID;Sample name;sample_name"].map(|text| Line {
            number: 0,
            text: text.into(),
        });
        let keys = ["samplename", "id"];
        let header = Candidate::among(&rows)
            .find(|row| row.first_column(&keys).is_some())
            .unwrap();
        assert_eq!((header.index, header.separator), (1, Separator::Byte(b';')));
        assert_eq!(header.first_column(&keys), Some(0));
        assert_eq!(header.best_column(&keys), Some(1));
    }
}
