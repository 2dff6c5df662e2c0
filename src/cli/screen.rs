//! Fits output to a terminal: aligned columns, and no more than the screen holds.

use std::io::{self, Write};
use std::sync::Arc;

use console::{Alignment, Term, measure_text_width, pad_str};

use super::progress::Reporter;
use super::{counted, tell};
use crate::error::Result;
use crate::seqio::Output;

/// Widths are taken from this much of a table; later rows stream past.
const MEASURED_ROWS: usize = 1000;
const MEASURED_BYTES: usize = 1 << 20;
const GAP: &str = "  ";
/// Text is shortened no further than this.
const NARROWEST: usize = 16;

/// The rows and columns of the terminal.
pub(super) fn terminal_size() -> (usize, usize) {
    let (rows, columns) = Term::stdout().size();
    (rows.into(), columns.into())
}

/// Standard output, when it is a terminal.
pub(super) struct Terminal {
    reporter: Arc<Reporter>,
    /// At the prompt, the lines still free on the screen.
    lines_left: Option<usize>,
}

impl Terminal {
    pub(super) fn new(reporter: Arc<Reporter>, is_prompt: bool) -> Self {
        Self {
            reporter,
            lines_left: is_prompt.then(|| terminal_size().0.saturating_sub(3).max(20)),
        }
    }
}

impl Write for Terminal {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.reporter.close();
        let mut stdout = io::stdout().lock();
        let Some(left) = &mut self.lines_left else {
            return stdout
                .write_all(text)
                .and(stdout.flush())
                .map(|()| text.len());
        };
        for line in text.split_inclusive(|&byte| byte == b'\n') {
            if *left == 0 {
                tell("… cut to the screen; add `> FILE` or `| less` for the rest");
                return Err(io::ErrorKind::BrokenPipe.into());
            }
            *left -= usize::from(line.ends_with(b"\n"));
            stdout.write_all(line)?;
        }
        stdout.flush().map(|()| text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Column {
    width: usize,
    is_numeric: bool,
    is_shortened: bool,
}

/// Turns tab-separated rows into aligned ones.
pub(super) struct Aligner {
    has_header: bool,
    /// The terminal's width, which the table must fit.
    room: Option<usize>,
    held: Vec<u8>,
    /// Once they are measured.
    columns: Option<Vec<Column>>,
}

impl Aligner {
    pub(super) fn new(has_header: bool, is_terminal: bool) -> Self {
        Self {
            has_header,
            room: is_terminal.then(|| terminal_size().1),
            held: Vec::new(),
            columns: None,
        }
    }

    pub(super) fn write(&mut self, rows: &[u8], output: &mut Output) -> Result<()> {
        self.held.extend_from_slice(rows);
        if self.columns.is_some() || self.held.len() > MEASURED_BYTES {
            self.flush(output)?;
        }
        Ok(())
    }

    pub(super) fn finish(mut self, output: &mut Output) -> Result<()> {
        self.flush(output)
    }

    fn flush(&mut self, output: &mut Output) -> Result<()> {
        let held = std::mem::take(&mut self.held);
        let text = String::from_utf8_lossy(&held);
        let mut lines = text.lines();
        let columns = match &mut self.columns {
            Some(columns) => columns,
            none => {
                let rows: Vec<Vec<&str>> = text
                    .lines()
                    .take(MEASURED_ROWS)
                    .map(|line| line.split('\t').collect())
                    .collect();
                let mut columns = measure(&rows, self.has_header);
                let hidden = self.room.map_or(0, |room| {
                    fit(&mut columns, rows.first().filter(|_| self.has_header), room)
                });
                if hidden > 0 && self.has_header && rows.len() == 2 {
                    return write_sideways(&rows[0], &rows[1], output);
                } else if hidden > 0 {
                    output.write(
                        format!(
                            "… without {}: choose with -S, or see all with --format tsv\n",
                            counted(hidden, "more column")
                        )
                        .as_bytes(),
                    )?;
                }
                if let Some(header) = self.has_header.then(|| lines.next()).flatten() {
                    let rule: Vec<String> = columns
                        .iter()
                        .map(|column| "─".repeat(column.width))
                        .collect();
                    output.write(
                        format!("{}{}\n", aligned(header, &columns), rule.join(GAP)).as_bytes(),
                    )?;
                }
                none.insert(columns)
            }
        };
        lines.try_for_each(|line| output.write(aligned(line, columns).as_bytes()))
    }
}

fn measure(rows: &[Vec<&str>], has_header: bool) -> Vec<Column> {
    let column = |index: usize| {
        let cells = || rows.iter().filter_map(move |row| row.get(index));
        let is_number = |cell: &&str| {
            !cell.is_empty()
                && cell
                    .bytes()
                    .all(|byte| byte.is_ascii_digit() || b".;".contains(&byte))
        };
        let width = cells()
            .map(|cell| measure_text_width(cell))
            .max()
            .unwrap_or(0);
        Column {
            width,
            is_numeric: cells().skip(has_header.into()).all(is_number),
            is_shortened: false,
        }
    };
    (0..rows.first().map_or(0, Vec::len)).map(column).collect()
}

/// Shortens text and then drops columns until the rest fit, and gives how many were dropped.
fn fit(columns: &mut Vec<Column>, header: Option<&Vec<&str>>, room: usize) -> usize {
    let excess = |columns: &[Column]| {
        columns
            .iter()
            .map(|column| column.width + GAP.len())
            .sum::<usize>()
            .saturating_sub(room + GAP.len())
    };
    let is_kmer =
        |index: usize| header.is_some_and(|names| matches!(names[index], "kmer" | "neighbor"));
    // A list of keys and values reads well enough when its lines wrap.
    if let [_, last] = &mut columns[..] {
        last.width = last.width.min(room / 2);
        return 0;
    }
    let mut texts: Vec<usize> = (0..columns.len())
        .filter(|&index| !columns[index].is_numeric && !is_kmer(index))
        .collect();
    texts.sort_by_key(|&index| std::cmp::Reverse(columns[index].width));
    for index in texts {
        let cut = excess(columns).min(columns[index].width.saturating_sub(NARROWEST));
        (columns[index].width, columns[index].is_shortened) = (columns[index].width - cut, cut > 0);
    }
    let (all, mut used) = (columns.len(), 0);
    let fitting = columns.iter().take_while(|column| {
        used += column.width + GAP.len();
        used <= room + GAP.len()
    });
    columns.truncate(fitting.count().max(2));
    all - columns.len()
}

fn aligned(line: &str, columns: &[Column]) -> String {
    let cells = line.split('\t').zip(columns).map(|(cell, column)| {
        let side = if column.is_numeric {
            Alignment::Right
        } else {
            Alignment::Left
        };
        let is_cut = column.is_shortened && measure_text_width(cell) > column.width;
        pad_str(cell, column.width, side, is_cut.then_some("…"))
    });
    format!("{}\n", cells.collect::<Vec<_>>().join(GAP).trim_end())
}

/// One row that is too wide, as a line for each column.
fn write_sideways(names: &[&str], cells: &[&str], output: &mut Output) -> Result<()> {
    let width = names
        .iter()
        .map(|name| measure_text_width(name))
        .max()
        .unwrap_or(0);
    let mut lines = names.iter().zip(cells).map(|(name, cell)| {
        format!(
            "{}{GAP}{cell}\n",
            pad_str(name, width, Alignment::Left, None)
        )
    });
    lines.try_for_each(|line| output.write(line.as_bytes()))
}
