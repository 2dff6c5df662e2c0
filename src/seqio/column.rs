//! Finds the column of sequences in a list or table, past any title and header.

use std::collections::VecDeque;

use super::text::{Line, Lines, Separator, column_key};
use crate::error::{Error, Result, excerpt};
use crate::kmer::alphabet::looks_like_nucleotides;

/// The rows among which a title, a header and the first sequence are looked for.
const OPENING_ROWS: usize = 40;
/// Names that mark the column, best first.
const NAMES: [&[&str]; 2] = [
    &["kmer", "kmers"],
    &[
        "sequence",
        "sequences",
        "seq",
        "pattern",
        "patterns",
        "peptide",
        "query",
    ],
];

/// What the sequences may be made of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Alphabet {
    Nucleotides,
    /// Proteins too, so that only its name tells a header from a sequence.
    Any,
}

/// The rows of a table that has a sequence in one column.
pub(crate) struct SequenceTable {
    lines: Lines,
    opening: VecDeque<Line>,
    header: Option<Line>,
    separator: Separator,
    column: usize,
}

impl SequenceTable {
    pub(crate) fn new(mut lines: Lines, alphabet: Alphabet) -> Result<Self> {
        let (mut opening, mut row, mut size) = (Vec::new(), Line::default(), 0);
        while opening.len() < OPENING_ROWS
            && (size < 1 << 20 || opening.len() < 3)
            && lines.read_row(&mut row)?
        {
            // A header may be written as a comment.
            let mut cells = Separator::of(&row.text).cells(&row.text);
            let is_header = opening.is_empty()
                && cells
                    .next()
                    .is_some_and(|name| name.eq_ignore_ascii_case("#kmer"));
            if is_header || !row.is_comment() {
                size += row.text.len();
                opening.push(row.clone());
            }
        }
        let Some((first, separator, column)) = find_sequences(&opening, alphabet) else {
            let start = excerpt(opening[0].text.as_bytes());
            return Err(lines.error(opening[0].number, format_args!("found no column of nucleotides and none named 'kmer'; the text starts '{start}'")));
        };
        let header = first.checked_sub(1).map(|above| opening[above].clone());
        Ok(Self {
            lines,
            opening: opening.split_off(first).into(),
            header,
            separator,
            column,
        })
    }

    pub(crate) fn name(&self) -> &str {
        self.lines.name()
    }

    /// The row above the first sequence, which may also be a title.
    pub(crate) fn header(&self) -> Option<&Line> {
        self.header.as_ref()
    }

    /// The separator, and the column of sequences.
    pub(crate) fn layout(&self) -> (Separator, usize) {
        (self.separator, self.column)
    }

    pub(crate) fn error(&self, row: &Line, cause: impl std::fmt::Display) -> Error {
        self.lines.error(row.number, cause)
    }

    /// Refills `row`; false at the end.
    pub(crate) fn read(&mut self, row: &mut Line) -> Result<bool> {
        if let Some(first) = self.opening.pop_front() {
            *row = first;
            return Ok(true);
        }
        while self.lines.read_row(row)? {
            if !row.is_comment() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Appends the sequence in `row`.
    #[inline]
    pub(crate) fn append_sequence(&self, row: &Line, text: &mut Vec<u8>) -> Result<()> {
        let cell = self
            .separator
            .cells(&row.text)
            .nth(self.column)
            .filter(|cell| !cell.is_empty());
        let cell = cell.ok_or_else(|| {
            self.error(
                row,
                format_args!("column {} holds no sequence", self.column + 1),
            )
        })?;
        text.extend_from_slice(without_number(&cell).as_bytes());
        Ok(())
    }
}

/// kmersGWAS names a k-mer `ACGT…_123`.
#[inline]
pub(crate) fn without_number(cell: &str) -> &str {
    let bare = cell.trim_end_matches(|c: char| c.is_ascii_digit());
    bare.strip_suffix('_')
        .filter(|kmer| bare.len() < cell.len() && looks_like_nucleotides(kmer.as_bytes()))
        .unwrap_or(cell)
}

/// The first row of data, its separator, and the column of sequences.
fn find_sequences(rows: &[Line], alphabet: Alphabet) -> Option<(usize, Separator, usize)> {
    let is_word = |cell: &str| {
        !cell.is_empty()
            && without_number(cell)
                .bytes()
                .all(|byte| byte.is_ascii_alphabetic() || byte == b'*')
    };
    let holds_nucleotides =
        |cell: &str| !cell.contains(' ') && looks_like_nucleotides(without_number(cell).as_bytes());
    let cell = |row: &Line, separator: Separator, column| {
        separator
            .cells(&row.text)
            .nth(column)
            .unwrap_or_default()
            .into_owned()
    };

    // A title may mention k-mers too, so the header is the last such row above sequences.
    let named = NAMES.iter().find_map(|names| {
        rows.iter().enumerate().rev().find_map(|(index, row)| {
            let separator = Separator::of(&row.text);
            let column = separator
                .cells(&row.text)
                .position(|name| names.contains(&column_key(&name).as_str()))?;
            let below = rows
                .get(index + 1)
                .map(|below| cell(below, separator, column));
            let is_header = below.map_or(index == 0, |below| {
                holds_nucleotides(&below) || (alphabet == Alphabet::Any && is_word(&below))
            });
            let follows_data = rows[..index].iter().any(|above| {
                cell(above, separator, column).len() > 3
                    && holds_nucleotides(&cell(above, separator, column))
            });
            (is_header && !follows_data).then_some((index + 1, separator, column))
        })
    });
    if named.is_some() || rows.is_empty() {
        return named.or(Some((0, Separator::Blank, 0)));
    }

    // The last row is the surest to be data. Alleles and initials are nucleotides as well, so a
    // column of longer ones goes first.
    let found = rows.iter().rev().find_map(|row| {
        let separator = Separator::of(&row.text);
        let position = |least| {
            separator
                .cells(&row.text)
                .position(|cell| cell.len() >= least && holds_nucleotides(&cell))
        };
        Some((separator, position(4).or_else(|| position(1))?))
    });
    let (separator, column) = match found {
        None if alphabet == Alphabet::Any => {
            let last = &rows[rows.len() - 1].text;
            let separator = Separator::of(last);
            (
                separator,
                separator
                    .cells(last)
                    .position(|cell| is_word(&cell))
                    .unwrap_or(0),
            )
        }
        _ => found?,
    };
    let is_data = |row: &Line| {
        let cell = cell(row, separator, column);
        let is_sentence = separator == Separator::Blank
            && separator
                .cells(&row.text)
                .filter(|word| is_word(word))
                .count()
                > 2;
        // A query with odd letters must not pass for a title: capitals throughout are data.
        let is_capitals =
            is_word(&cell) && cell.len() > 3 && !cell.bytes().any(|byte| byte.is_ascii_lowercase());
        let is_only_cell = separator.cells(&row.text).nth(1).is_none();
        let is_among_proteins = alphabet == Alphabet::Any
            && is_only_cell
            && (found.is_none()
                || rows
                    .iter()
                    .filter(|row| !holds_nucleotides(row.text.trim()))
                    .count()
                    > 2);
        (holds_nucleotides(&cell) && (cell.len() > 3 || !is_sentence))
            || (is_capitals && is_only_cell)
            || is_among_proteins
            || (found.is_none() && is_capitals)
    };
    Some((
        rows.iter().position(is_data).unwrap_or(0),
        separator,
        column,
    ))
}
