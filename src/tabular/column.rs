//! Finds the column of sequences in a list or table, past any title and header.

use std::borrow::Cow;
use std::collections::VecDeque;

use super::header::{Candidate, OPENING_ROWS};
use super::text::{Line, Lines, Separator};
use crate::error::{Error, Result, excerpt};
use crate::kmer::alphabet::looks_like_nucleotides;

/// Names that mark the column, best first.
const NAMES: [&[&str]; 3] = [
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
    &["variant", "unitig", "unitigsequence"],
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
        let mut opening = Vec::new();
        let mut row = Line::default();
        let mut size = 0;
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
            return Err(lines.error(opening[0].number, format_args!("this is text without sequences: it has no column of nucleotides and none named 'kmer', and starts '{start}'")));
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

    /// Appends the next row's sequence, and gives its line; `row` is a buffer.
    #[inline]
    pub(super) fn read_sequence(
        &mut self,
        row: &mut Line,
        text: &mut Vec<u8>,
    ) -> Result<Option<u64>> {
        if self.column == 0
            && self.opening.is_empty()
            && let Some(line) = self.lines.read_letters(text)
        {
            return Ok(Some(line));
        }
        if !self.read(row)? {
            return Ok(None);
        }
        self.append_sequence(row, text).map(|()| Some(row.number))
    }

    /// Appends up to `most` bytes of the lines that follow `line`, if those at hand are all bare
    /// sequences, and gives how many.
    pub(super) fn read_bare_lines(&mut self, line: u64, most: usize, text: &mut Vec<u8>) -> u64 {
        if self.column > 0 || !self.opening.is_empty() {
            return 0;
        }
        self.lines.read_lines_of_letters(line, most, text)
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
    if rows.is_empty() {
        return Some((0, Separator::Blank, 0));
    }
    let (first, separator, column) = find_named_column(rows, alphabet).or_else(|| {
        let (model, separator, column) = guess_column(rows, alphabet)?;
        let model: Vec<_> = separator.cells(&model.text).collect();
        let nucleotides = rows
            .iter()
            .filter(|row| holds_nucleotides(&cell(row, separator, column)))
            .count();
        let may_be_protein = alphabet == Alphabet::Any && 2 * nucleotides < rows.len();
        let first = rows.iter().position(|row| {
            is_data(
                &separator.cells(&row.text).collect::<Vec<_>>(),
                &model,
                column,
                may_be_protein,
            )
        });
        Some((first.unwrap_or(0), separator, column))
    })?;
    // Several bare words are no title and header, but peptides, even if one is `PEPTIDE`.
    let are_patterns = alphabet == Alphabet::Any
        && first > 1
        && rows[..first].iter().all(|row| is_word(row.text.trim()))
        && !holds_nucleotides(&cell(&rows[first.min(rows.len() - 1)], separator, column));
    Some((if are_patterns { 0 } else { first }, separator, column))
}

fn cell(row: &Line, separator: Separator, column: usize) -> Cow<'_, str> {
    separator.cells(&row.text).nth(column).unwrap_or_default()
}

fn is_word(cell: &str) -> bool {
    !cell.is_empty()
        && without_number(cell)
            .bytes()
            .all(|byte| byte.is_ascii_alphabetic() || byte == b'*')
}

fn holds_nucleotides(cell: &str) -> bool {
    !cell.contains(' ') && looks_like_nucleotides(without_number(cell).as_bytes())
}

/// A title may mention k-mers too, so the header is the last such row above sequences.
fn find_named_column(rows: &[Line], alphabet: Alphabet) -> Option<(usize, Separator, usize)> {
    NAMES.iter().find_map(|names| {
        Candidate::among(rows).rev().find_map(|candidate| {
            let Candidate {
                index, separator, ..
            } = candidate;
            let column = candidate.first_column(names)?;
            let cells = |rows| <[Line]>::iter(rows).map(|row| cell(row, separator, column));
            let is_sequence = |cell: Cow<str>| {
                holds_nucleotides(&cell) || (alphabet == Alphabet::Any && is_word(&cell))
            };
            let is_header = rows.len() == 1 || cells(&rows[index + 1..]).any(is_sequence);
            let follows_data =
                cells(&rows[..index]).any(|cell| cell.len() > 4 && holds_nucleotides(&cell));
            (is_header && !follows_data).then_some((index + 1, separator, column))
        })
    })
}

/// A row that is surely data, which the last is, with its separator and column.
fn guess_column(rows: &[Line], alphabet: Alphabet) -> Option<(&Line, Separator, usize)> {
    // Alleles and initials are nucleotides too, so longer sequences go first.
    let tests: [&dyn Fn(&str) -> bool; 4] = [
        &|cell| cell.len() > 3 && holds_nucleotides(cell),
        &|cell| alphabet == Alphabet::Any && cell.len() > 3 && is_word(cell) && is_capitals(cell),
        &holds_nucleotides,
        &|cell| alphabet == Alphabet::Any && is_word(cell),
    ];
    let mut last_first = rows.iter().rev().filter(|row| !is_prose(row));
    let found = last_first.clone().find_map(|row| {
        let separator = Separator::of(&row.text);
        tests.iter().find_map(|test| {
            Some((
                row,
                separator,
                separator.cells(&row.text).position(|cell| test(&cell))?,
            ))
        })
    });
    found.or_else(|| {
        let row = last_first.next().filter(|_| alphabet == Alphabet::Any)?;
        let separator = Separator::of(&row.text);
        is_odd_pattern(&cell(row, separator, 0)).then_some((row, separator, 0))
    })
}

/// Whether a row is a sentence, whose "a" and "cat" are no nucleotides.
fn is_prose(row: &Line) -> bool {
    const LONGEST_LOOKALIKE: usize = 7;
    let words: Vec<&str> = row.text.split_whitespace().collect();
    let is_plain = |word: &str| !is_capitals(word) && !holds_nucleotides(word);
    let is_sequence = |word: &str| {
        (word.len() > LONGEST_LOOKALIKE && holds_nucleotides(word))
            || (word.len() > 3 && is_word(word) && is_capitals(word))
    };
    let mut cells = row
        .text
        .split(|c: char| c.is_whitespace() || ",;\"".contains(c));
    words.len() > 2
        && !row.text.contains('\t')
        && 2 * words.iter().filter(|word| is_plain(word)).count() > words.len()
        && !cells.any(is_sequence)
}

/// Whether a cell could be a pattern with gaps or in colour space, and not a path or a number.
fn is_odd_pattern(cell: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-.*=".contains(&byte);
    cell.bytes().all(is_allowed) && cell.bytes().any(|byte| byte.is_ascii_alphabetic())
}

fn is_capitals(cell: &str) -> bool {
    !cell.bytes().any(|byte| byte.is_ascii_lowercase())
}

/// Whether a row is data like `model`, and not a title or a header. In doubt it is data: a header
/// taken for a sequence shows, and a sequence taken for a header does not.
fn is_data(cells: &[Cow<str>], model: &[Cow<str>], column: usize, may_be_protein: bool) -> bool {
    let Some((cell, like)) = cells.get(column).zip(model.get(column)) else {
        return false;
    };
    if holds_nucleotides(cell) && (cell.len() > 4 || (cell.len() == like.len() && cells.len() == 1))
    {
        return true;
    }
    let is_number = |cell: &str| cell.replace(',', ".").parse::<f64>().is_ok();
    let names_numbers = cells
        .iter()
        .zip(model)
        .any(|(cell, like)| is_number(like) && is_word(cell) && cell != "NA");
    let is_alike =
        cells.len() == model.len() && !names_numbers && (is_capitals(cell) || !is_capitals(like));
    let is_odd_sequence =
        is_word(cell) && is_capitals(cell) && (cells.len() == 1 || cell.len() == like.len());
    is_alike
        && (holds_nucleotides(cell)
            || is_odd_sequence
            || may_be_protein
            || !holds_nucleotides(like))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_pattern_is_taken_for_a_header() {
        for (text, first, column) in [
            ("MKVL\t1\nHELLO\t2\nGAGA\t3", 0, 0),
            ("MKVL,1\nHELLO,2\nAAG,3\nIVPEP,4", 0, 0),
            ("mkvl\npeptidek\naag", 0, 0),
            ("MKVL\nACGT\nACGTT", 0, 0),
            ("acg\nTTT", 0, 0),
            ("MKVLAAGIV\nMKWWAAGIV\nPEPTIDE\nMKTAYIAKQR", 0, 0),
            ("mkvl\nmkww\nhelp\nMKTAY", 0, 0),
            ("epitope\tcharge\tchain\nMKVL\t2\tA\nHELLO\t2\tC", 1, 0),
            ("tag\tcount\nACGTT\t1", 1, 0),
            ("name,tag\nx,AAG", 1, 1),
            ("A list of probes\nprobe\nacgtt\nACGTT", 2, 0),
        ] {
            let rows: Vec<Line> = text
                .lines()
                .map(|text| Line {
                    number: 0,
                    text: text.into(),
                })
                .collect();
            assert_eq!(
                find_sequences(&rows, Alphabet::Any).map(|(first, _, column)| (first, column)),
                Some((first, column)),
                "{text}"
            );
        }
    }
}
