//! Turns tab-separated rows into aligned ones that fit the terminal.

use std::borrow::Cow;
use std::sync::Arc;

use console::{Alignment, measure_text_width, pad_str};

use super::counted;
use super::row_count::RowCount;
use crate::error::Result;
use crate::files::Output;
use crate::tabular::Arranger;

/// Widths are taken from this much of a table; later rows stream past.
const MEASURED_ROWS: usize = 1000;
const MEASURED_BYTES: usize = 1 << 20;
/// The rows that a reader sees first, whose values decide which columns are worth their room.
const FIRST_ROWS: usize = 20;
const GAP: &str = "  ";
/// Text is shortened to the first of these widths, or to the second if then all columns fit.
const NARROWEST: [usize; 2] = [16, 9];
/// Up to this many columns that do not fit are named.
const NAMED: usize = 2;
/// A gene call is its names and its last two columns, so these go before a name is shortened.
const MINOR_IN_GENES: [&str; 5] = ["kmers", "found", "mean", "start", "end"];

#[derive(Clone)]
struct Column {
    /// Its place among all columns.
    index: usize,
    width: usize,
    is_numeric: bool,
    is_zeros: bool,
    /// Whether it gives way to the other columns of its table.
    is_minor: bool,
    may_shorten: bool,
    /// Whether it lists files or members, and so gives way before names do.
    is_list: bool,
    is_shortened: bool,
}

pub(super) struct Aligner {
    has_header: bool,
    /// The terminal's width, which the table must fit.
    room: Option<usize>,
    held: Vec<u8>,
    /// Those that are shown, once they are measured.
    columns: Option<Vec<Column>>,
    rows: Arc<RowCount>,
    /// The lines of the header that are still to come.
    uncounted: u64,
}

impl Aligner {
    pub(super) fn new(has_header: bool, room: Option<usize>, rows: Arc<RowCount>) -> Self {
        Self {
            has_header,
            room,
            held: Vec::new(),
            columns: None,
            rows,
            uncounted: has_header.into(),
        }
    }
}

impl Arranger for Aligner {
    fn write(&mut self, rows: &[u8], output: &mut Output) -> Result<()> {
        let lines = memchr::memchr_iter(b'\n', rows).count() as u64;
        self.rows.add(lines.saturating_sub(self.uncounted));
        self.uncounted = self.uncounted.saturating_sub(lines);
        if self.rows.is_cut() {
            // Nobody will see them, but the screen must get its say on when to stop.
            return output.write(rows);
        }
        self.held.extend_from_slice(rows);
        if self.columns.is_some() || self.held.len() > MEASURED_BYTES {
            output.write(self.flush().as_bytes())?;
        }
        Ok(())
    }

    fn finish(&mut self, output: &mut Output) -> Result<()> {
        self.rows.end();
        output.write(self.flush().as_bytes())
    }
}

impl Aligner {
    fn flush(&mut self) -> String {
        let held = std::mem::take(&mut self.held);
        let held = String::from_utf8_lossy(&held);
        let mut lines = held.lines();
        let mut text = String::new();
        let columns = match &mut self.columns {
            Some(columns) => columns,
            none => {
                let rows: Vec<Vec<&str>> = held
                    .lines()
                    .take(MEASURED_ROWS)
                    .map(|line| line.split('\t').collect())
                    .collect();
                let all = measure(&rows, self.has_header);
                let columns = self
                    .room
                    .map_or_else(|| all.clone(), |room| fit(&all, room));
                if columns.len() < all.len() && self.has_header && rows.len() == 2 {
                    return sideways(&rows[0], &rows[1], &all);
                } else if columns.len() < all.len() {
                    text += &left_out(rows.first().filter(|_| self.has_header), &all, &columns);
                }
                if let Some(header) = self.has_header.then(|| lines.next()).flatten() {
                    let rule: Vec<String> = columns
                        .iter()
                        .map(|column| "─".repeat(column.width))
                        .collect();
                    text += &format!("{}{}\n", aligned(header, &columns), rule.join(GAP));
                }
                none.insert(columns)
            }
        };
        text.extend(lines.map(|line| aligned(line, columns)));
        text
    }
}

fn measure(rows: &[Vec<&str>], has_header: bool) -> Vec<Column> {
    let names = rows
        .first()
        .filter(|_| has_header)
        .map_or(&[][..], Vec::as_slice);
    // The k-mer that a row is about is shown whole, so that it can be copied.
    let subject = if names.get(2) == Some(&"neighbor") {
        "neighbor"
    } else {
        "kmer"
    };
    let is_of_genes = names.ends_with(&["coverage", "identity"]);
    let column = |index: usize| {
        let cells = || rows.iter().filter_map(move |row| row.get(index));
        let are_made_of = |letters: &str, rows: usize| {
            let is_made_of =
                |cell: &&str| !cell.is_empty() && cell.chars().all(|c| letters.contains(c));
            cells().skip(has_header.into()).take(rows).all(is_made_of)
        };
        let has_bars = cells().any(|cell| cell.starts_with('█'));
        let is_numeric = are_made_of("0123456789.;–+-e", MEASURED_ROWS);
        Column {
            index,
            width: cells()
                .map(|cell| measure_text_width(cell))
                .max()
                .unwrap_or(0),
            is_numeric,
            is_zeros: index > 0 && are_made_of("0.;", FIRST_ROWS),
            is_minor: is_of_genes
                && names
                    .get(index)
                    .is_some_and(|name| MINOR_IN_GENES.contains(name)),
            may_shorten: !is_numeric && !has_bars && names.get(index) != Some(&subject),
            is_list: matches!(names.get(index), Some(&("files" | "members"))),
            is_shortened: false,
        }
    };
    (0..rows.first().map_or(0, Vec::len)).map(column).collect()
}

fn excess(columns: &[Column], room: usize) -> usize {
    let width: usize = columns.iter().map(|column| column.width + GAP.len()).sum();
    width.saturating_sub(room + GAP.len())
}

/// The columns to show. Minor ones go, then text is shortened, then columns of zeros go, and then the last.
fn fit(all: &[Column], room: usize) -> Vec<Column> {
    // A list of keys and values reads well enough when its lines wrap.
    if let [first, last] = all {
        return vec![
            first.clone(),
            Column {
                width: last.width.min(room / 2),
                ..*last
            },
        ];
    }
    let all = &without_minor(all, room);
    let [mut columns, tight] = NARROWEST.map(|narrowest| shortened(all, room, narrowest));
    if excess(&columns, room) > 0 && excess(&tight, room) == 0 {
        return tight;
    }
    let mut used = 0;
    let mut shown = 0;
    columns.sort_by_key(|column| column.is_zeros);
    columns.retain(|column| {
        used += column.width + GAP.len();
        shown += 1;
        used <= room + GAP.len() || shown <= 2
    });
    columns.sort_by_key(|column| column.index);
    columns
}

/// The columns less as many minor ones, from the last, as keep them from fitting.
fn without_minor(all: &[Column], room: usize) -> Vec<Column> {
    let mut columns = all.to_vec();
    while excess(&columns, room) > 0
        && let Some(minor) = columns.iter().rposition(|column| column.is_minor)
    {
        columns.remove(minor);
    }
    columns
}

/// The columns with the widest text cut down, no further than `narrowest`, until they fit.
fn shortened(all: &[Column], room: usize, narrowest: usize) -> Vec<Column> {
    let mut columns = all.to_vec();
    let widest = all
        .iter()
        .map(|column| column.width)
        .max()
        .unwrap_or(0)
        .min(room + 1);
    for only_lists in [true, false] {
        for most in (narrowest..widest).rev() {
            if excess(&columns, room) == 0 {
                break;
            }
            for column in &mut columns {
                if column.may_shorten && column.width > most && (column.is_list || !only_lists) {
                    column.width = most;
                    column.is_shortened = true;
                }
            }
        }
    }
    columns
}

/// The line that says which columns do not fit.
fn left_out(names: Option<&Vec<&str>>, all: &[Column], shown: &[Column]) -> String {
    let hidden = all
        .iter()
        .filter(|column| shown.iter().all(|other| other.index != column.index));
    match names.filter(|_| all.len() - shown.len() <= NAMED) {
        Some(names) => {
            let names: Vec<&str> = hidden.map(|column| names[column.index]).collect();
            format!(
                "… without {}: see all with --format tsv\n",
                names.join(" and ")
            )
        }
        None if all.iter().any(|column| column.is_minor) => format!(
            "… without {}: see all with --format tsv\n",
            counted(hidden.count(), "more column")
        ),
        None => format!(
            "… without {}: choose with -S, or see all with --format tsv\n",
            counted(hidden.count(), "more column")
        ),
    }
}

fn aligned(line: &str, columns: &[Column]) -> String {
    let cells: Vec<&str> = line.split('\t').collect();
    let padded = columns.iter().map(|column| {
        let cell = cells.get(column.index).copied().unwrap_or_default();
        let side = if column.is_numeric {
            Alignment::Right
        } else {
            Alignment::Left
        };
        let cell = if column.is_shortened {
            elided(cell, column.width)
        } else {
            cell.into()
        };
        pad_str(&cell, column.width, side, None).into_owned()
    });
    format!("{}\n", padded.collect::<Vec<_>>().join(GAP).trim_end())
}

/// Leaves out the middle, since ids and paths often differ only at their ends.
fn elided(cell: &str, width: usize) -> Cow<'_, str> {
    if measure_text_width(cell) <= width {
        return cell.into();
    }
    let starts = cell.char_indices().rev().map(|(at, _)| at);
    let start = starts
        .take_while(|&at| measure_text_width(&cell[at..]) <= width / 2)
        .last();
    let end = &cell[start.unwrap_or(cell.len())..];
    let beginning = console::truncate_str(cell, width - measure_text_width(end), "…");
    format!("{beginning}{end}").into()
}

/// One row that is too wide, as a line for each column. Among many, the zeros are only counted.
fn sideways(names: &[&str], cells: &[&str], columns: &[Column]) -> String {
    const MANY: usize = 20;
    let shown = || {
        columns
            .iter()
            .filter(|column| !column.is_zeros || columns.len() <= MANY)
    };
    let width = shown()
        .map(|column| measure_text_width(names[column.index]))
        .max()
        .unwrap_or(0);
    let line = |column: &Column| {
        let name = pad_str(names[column.index], width, Alignment::Left, None);
        format!("{name}{GAP}{}\n", cells.get(column.index).unwrap_or(&""))
    };
    let zeros = (columns.len() > shown().count()).then(|| {
        format!(
            "… and 0 in {}\n",
            counted(columns.len() - shown().count(), "more column")
        )
    });
    shown().map(line).chain(zeros).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted(rows: &str, room: usize) -> String {
        let mut aligner = Aligner::new(true, Some(room), Arc::default());
        aligner.held = rows.into();
        aligner.flush()
    }

    #[test]
    fn text_loses_its_middle_and_zeros_go_first() {
        let rows = "id\ta\tb\tc\n/data/run/seven/A1.fq\t0\t0\t5\nx\t0\t1\t0\n";
        assert_eq!(
            fitted(rows, 19),
            "id          a  b  c\n──────────  ─  ─  ─\n/dat…A1.fq  0  0  5\nx           0  1  0\n"
        );
        let rows = "kmer\ta\tb\tc\nACGTACGT\t0\t0\t5\nCCGTACGT\t0\t1\t0\n";
        assert_eq!(
            fitted(rows, 14),
            "… without a: see all with --format tsv\nkmer      b  c\n────────  ─  ─\nACGTACGT  0  5\nCCGTACGT  1  0\n"
        );
    }

    #[test]
    fn a_gene_call_keeps_its_name_whole() {
        let rows = "query\tkmers\tfound\tmean\tcoverage\tidentity\n\
            135__SHV_Bla__SHV-108__1422\t9\t9\t1\t1\t1\nb\t9\t9\t1\t1\t1\n";
        let table = fitted(rows, 48);
        assert!(table.starts_with("… without 3 more columns: see all"));
        assert!(table.contains("\n135__SHV_Bla__SHV-108__1422         1         1\n"));
    }

    #[test]
    fn numbers_with_a_sign_or_an_exponent_stand_right() {
        assert_eq!(
            fitted("beta\tp\n1.5\t1e-7\n-1.25\t0.5\n", 80),
            " beta     p\n─────  ────\n  1.5  1e-7\n-1.25   0.5\n"
        );
    }

    #[test]
    fn one_wide_row_turns_sideways_without_its_zeros() {
        let names: Vec<String> = (0..500).map(|sample| format!("s{sample}")).collect();
        let rows = format!("kmer\t{}\nACGT{}\t7\n", names.join("\t"), "\t0".repeat(499));
        assert_eq!(
            fitted(&rows, 80),
            "kmer  ACGT\ns499  7\n… and 0 in 499 more columns\n"
        );
    }
}
