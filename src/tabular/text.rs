//! Lines and fields of text as people and spreadsheets save it.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use crate::error::{Error, Result, excerpt};
use crate::files::{BYTE_ORDER_MARK, Input};
use crate::number::Number;
use crate::runtime::Runtime;
use crate::seqio::batch::count_lines;
use crate::seqio::letters::count_bytes;

/// Room for a row of a million counts, or a bacterial genome on one line.
const LONGEST_LINE: u64 = 32 << 20;
/// The most text in a file that is held whole: a sheet of a million samples.
const LARGEST_TEXT: usize = 256 << 20;
/// As many cells as that text can fill. Short rows leave cells out, which take memory all the same.
const MOST_CELLS: usize = LARGEST_TEXT / 2;

/// A line without its end, in UTF-8.
#[derive(Debug, Clone, Default)]
pub(crate) struct Line {
    /// From 1.
    pub(crate) number: u64,
    pub(crate) text: String,
}

impl Line {
    /// Whether it is blank, a spreadsheet's row of empty cells, or the rule under our header.
    pub(crate) fn is_empty(&self) -> bool {
        self.text
            .chars()
            .all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '"' | '─' | '\u{1A}'))
    }

    pub(crate) fn is_comment(&self) -> bool {
        let start = self.text.trim_start().trim_start_matches('"');
        // A spreadsheet's missing value may stand in the first column.
        start.starts_with('#') && !start.starts_with("#N/A")
    }
}

pub(crate) struct Lines<R = BufReader<Input>> {
    name: String,
    reader: R,
    number: u64,
}

impl Lines {
    pub(crate) fn open(path: &Path, runtime: &Runtime) -> Result<Self> {
        Input::open(path, runtime).map(Self::of)
    }

    pub(crate) fn of(input: Input) -> Self {
        Self::new(
            input.name().into(),
            BufReader::with_capacity(1 << 16, input),
        )
    }

    /// If the next line is at hand and only letters, appends it to `text` and gives its number.
    /// Long lists are such lines, which need none of the care of [`Self::read_row`].
    #[inline]
    pub(super) fn read_letters(&mut self, text: &mut Vec<u8>) -> Option<u64> {
        let buffer = self.reader.buffer();
        let line = &buffer[..memchr::memchr(b'\n', buffer).filter(|&length| length > 0)?];
        if !line
            .iter()
            .fold(true, |all, byte| all & byte.is_ascii_alphabetic())
        {
            return None;
        }
        text.extend_from_slice(line);
        self.reader.consume(line.len() + 1);
        self.number += 1;
        Some(self.number)
    }

    /// Likewise appends all whole lines among the next `most` bytes at hand, with their ends, and
    /// gives how many. It takes none if any is otherwise, or if the last line read was not `after`.
    pub(super) fn read_lines_of_letters(
        &mut self,
        after: u64,
        most: usize,
        text: &mut Vec<u8>,
    ) -> u64 {
        let buffer = self.reader.buffer();
        let buffer = &buffer[..most.min(buffer.len())];
        let lines = &buffer[..memchr::memrchr(b'\n', buffer).map_or(0, |end| end + 1)];
        let count = count_lines(lines);
        if self.number != after
            || count_bytes(lines, |byte| !byte.is_ascii_alphabetic()) as u64 != count
            || lines.starts_with(b"\n")
            || memchr::memmem::find(lines, b"\n\n").is_some()
        {
            return 0;
        }
        text.extend_from_slice(lines);
        self.reader.consume(lines.len());
        self.number += count;
        count
    }
}

impl<R: BufRead> Lines<R> {
    pub(crate) fn new(name: String, reader: R) -> Self {
        Self {
            name,
            reader,
            number: 0,
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn error(&self, line: u64, cause: impl Display) -> Error {
        Error::at_line(&self.name, line, cause)
    }

    /// Refills `line`; false at the end. A line that is not UTF-8 is taken as Windows-1252.
    pub(crate) fn read(&mut self, line: &mut Line) -> Result<bool> {
        let mut bytes = std::mem::take(&mut line.text).into_bytes();
        bytes.clear();
        let length = self
            .reader
            .by_ref()
            .take(LONGEST_LINE + 1)
            .read_until(b'\n', &mut bytes);
        let length = length.map_err(|error| {
            Error::io(
                format_args!("{}: line {}", self.name, self.number + 1),
                &error,
            )
        })?;
        self.number += 1;
        if bytes.contains(&0) || bytes.starts_with(b"PK\x03\x04") {
            return Err(self.error(self.number, "this is not text; save a spreadsheet as CSV"));
        } else if length as u64 > LONGEST_LINE {
            return Err(self.error(self.number, "the line is longer than the limit of 32 MiB"));
        }
        while bytes.pop_if(|last| matches!(last, b'\n' | b'\r')).is_some() {}
        if bytes.starts_with(BYTE_ORDER_MARK) {
            bytes.drain(..BYTE_ORDER_MARK.len());
        }
        *line = Line {
            number: self.number,
            text: String::from_utf8(bytes).unwrap_or_else(|error| decode(error.as_bytes()).into()),
        };
        Ok(length > 0)
    }

    /// The next row of a table that is not empty. A quoted cell may run over several lines.
    pub(crate) fn read_row(&mut self, row: &mut Line) -> Result<bool> {
        while self.read(row)? {
            let mut more = Line::default();
            let mut is_open =
                row.text.contains('"') && !row.is_comment() && has_open_quote(&row.text, false);
            while is_open {
                if row.text.len() > 1 << 16 || !self.read(&mut more)? {
                    return Err(self.error(row.number, "a quote is never closed"));
                }
                row.text.extend(["\n", &more.text]);
                is_open = has_open_quote(&more.text, true);
            }
            if !row.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// All rows that are not empty.
    pub(crate) fn rows(&mut self) -> Result<Vec<Line>> {
        let mut rows = Vec::new();
        let mut row = Line::default();
        let mut size = 0;
        while self.read_row(&mut row)? {
            size += row.text.len() + size_of::<Line>();
            if size > LARGEST_TEXT {
                return Err(self.error(row.number, "the text is larger than the limit of 256 MiB"));
            }
            rows.push(row.clone());
        }
        Ok(rows)
    }
}

/// Refuses a table of so many `rows` and `columns`, if it is too large to be held whole.
pub(super) fn check_cells(rows: usize, columns: usize) -> Result<()> {
    if rows.saturating_mul(columns) > MOST_CELLS {
        return Err(Error::data(format_args!(
            "{rows} rows of {columns} columns are more cells than the limit of 2^27"
        )));
    }
    Ok(())
}

/// Text that is not UTF-8 is taken as Windows-1252.
#[inline]
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => {
            encoding_rs::WINDOWS_1252
                .decode_without_bom_handling(bytes)
                .0
        }
    }
}

/// Whether a quote that starts a cell is open after `line`, given whether one `was_open` before.
/// One within a cell, as in `5" disc`, is text.
fn has_open_quote(line: &str, was_open: bool) -> bool {
    let mut is_open = was_open;
    let mut before = b',';
    for byte in line.bytes() {
        if byte == b'"' && (is_open || matches!(before, b',' | b';' | b'\t' | b'"')) {
            is_open = !is_open;
        }
        before = byte;
    }
    is_open
}

/// What parts the cells of a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Separator {
    Byte(u8),
    /// Any stretch of spaces and tabs.
    Blank,
}

impl Separator {
    /// In order of trust: a row with semicolons may have decimal commas, and any may have spaces.
    pub(crate) const ALL: [Self; 4] = [
        Self::Byte(b'\t'),
        Self::Byte(b';'),
        Self::Byte(b','),
        Self::Blank,
    ];

    /// The first separator that parts `row` outside quotes.
    pub(crate) fn of(row: &str) -> Self {
        Self::ALL
            .into_iter()
            .find(|separator| separator.cells(row).nth(1).is_some())
            .unwrap_or(Self::Blank)
    }

    /// The cells of `row`, trimmed and unquoted.
    #[inline]
    pub(crate) fn cells(self, row: &str) -> Cells<'_> {
        Cells {
            separator: self,
            rest: Some(if self == Self::Blank { row.trim() } else { row }),
        }
    }

    /// A number's cell with a point for its comma, which spreadsheets write beside semicolons.
    pub(crate) fn with_decimal_point(self, cell: &str) -> Cow<'_, str> {
        if self != Self::Byte(b';') || !cell.contains(',') {
            return cell.into();
        }
        let with_point = cell.replacen(',', ".", 1);
        match with_point.parse::<f64>() {
            Ok(_) => with_point.into(),
            Err(_) => cell.into(),
        }
    }

    #[inline]
    fn find(self, text: &str) -> Option<usize> {
        match self {
            Self::Byte(separator) => text.bytes().position(|byte| byte == separator),
            Self::Blank => text.bytes().position(|byte| matches!(byte, b' ' | b'\t')),
        }
    }
}

pub(crate) struct Cells<'a> {
    separator: Separator,
    rest: Option<&'a str>,
}

impl<'a> Iterator for Cells<'a> {
    type Item = Cow<'a, str>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let rest = self.rest?;
        let rest = if self.separator == Separator::Blank {
            rest.trim_start()
        } else {
            rest.trim_start_matches(' ')
        };
        let quoted = rest
            .strip_prefix('"')
            .and_then(closing_quote)
            .map_or(0, |close| close + 2);
        let end = self.separator.find(&rest[quoted..]).map(|end| quoted + end);
        self.rest = end.map(|end| &rest[end + 1..]);
        let cell = rest[..end.unwrap_or(rest.len())]
            .trim_matches(|c: char| c.is_whitespace() || c == '\u{200B}');
        Some(if quoted > 0 && quoted == cell.len() {
            cell[1..quoted - 1].trim().replace("\"\"", "\"").into()
        } else {
            cell.into()
        })
    }
}

/// The position of the first quote that is not doubled.
fn closing_quote(text: &str) -> Option<usize> {
    let mut at = 0;
    loop {
        at += text[at..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        at += 2;
    }
}

/// A column's name without case, spaces or punctuation: `K-mer` and `#kmer` are both `kmer`.
pub(crate) fn column_key(name: &str) -> String {
    name.chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

/// The column of exactly this name, or else of one that differs only in case and punctuation.
pub(crate) fn find_column(header: &[String], name: &str) -> Result<usize> {
    let key = column_key(name);
    let exact = header.iter().position(|cell| cell == name);
    exact
        .or_else(|| header.iter().position(|cell| column_key(cell) == key))
        .ok_or_else(|| Error::unknown("column", name, header.iter().map(String::as_str)))
}

/// Whether a cell is what R, pandas and spreadsheets write for no value.
pub(super) fn is_missing(cell: &str) -> bool {
    matches!(cell, "" | "NA" | "N/A" | "#N/A" | "NaN")
}

/// A whole number as programs write it: `2`, `2.0` or `2E+00`.
#[inline]
pub(crate) fn parse_count(cell: &str) -> Result<u64, String> {
    // In "1.000", the point may group thousands.
    let is_ambiguous = || {
        cell.rsplit_once('.')
            .is_some_and(|(_, decimals)| decimals == "000")
    };
    let count = cell
        .parse()
        .ok()
        .or_else(|| Number::parse(cell).filter(|_| !is_ambiguous())?.as_count());
    count.ok_or_else(|| {
        format!(
            "'{}' is not a count; write a whole number up to 2^64 - 1, without separators",
            excerpt(cell.as_bytes())
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_unquoted_and_trimmed() {
        let cells = |row| Separator::of(row).cells(row).collect::<Vec<_>>();
        assert_eq!(
            cells(r#"a, "b:""c"", d" ,,5" disc"#),
            ["a", r#"b:"c", d"#, "", "5\" disc"]
        );
        assert_eq!(cells("1;0,5;\u{A0}x"), ["1", "0,5", "x"]);
        assert_eq!(cells("  ACGT   7 "), ["ACGT", "7"]);
        assert_eq!(cells("a b\t\tc"), ["a b", "", "c"]);
    }
}
