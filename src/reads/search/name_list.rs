//! Names of reads as people and programs list them.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use foldhash::HashMap;

use super::names::ReadNames;
use crate::error::Result;
use crate::files::{Input, format_extension};
use crate::kmer::alphabet::looks_like_nucleotides;
use crate::reads::input::Reads;
use crate::runtime::Runtime;
use crate::seqio::mates::without_mate_mark;
use crate::seqio::{Batch, Fragments, Reader, is_sequence_file};
use crate::tabular::header::{Candidate, TITLE_ROWS};
use crate::tabular::text::{Line, Lines, Separator};

/// What a column of names is called.
const HEADERS: [&str; 8] = [
    "name", "id", "read", "readname", "readid", "qname", "record", "query",
];

pub(super) struct NameList {
    names: ReadNames,
    /// Words such as `@r1` and `r1/1`, which name `r1` unless a record is called just that.
    marked: Vec<String>,
}

impl NameList {
    /// The ids of a sequence file's records, the first word on each line of a list, or a table's
    /// column of names.
    pub(super) fn read(path: &Path, invert: bool, runtime: &Runtime) -> Result<Self> {
        let mut input = Input::open(path, runtime)?;
        let mut list = Self {
            names: ReadNames::new(invert),
            marked: Vec::new(),
        };
        if !is_list_of_headers(input.peek(1 << 16)?) && is_sequence_file(&mut input)? {
            let mut reader = Reader::new(input, runtime)?;
            let mut batch = Batch::default();
            while reader.read(&mut batch)? {
                runtime.checkpoint()?;
                batch
                    .records()
                    .for_each(|record| list.names.insert(record.id()));
            }
        } else {
            list.read_rows(Lines::of(input), format_extension(path) == "csv")?;
        }
        Ok(list)
    }

    fn read_rows(&mut self, mut lines: Lines, is_csv: bool) -> Result<()> {
        let mut line = Line::default();
        let mut named_column = None;
        // The first words, which a header below them would show to be titles.
        let mut opening: Vec<String> = Vec::new();
        while lines.read_row(&mut line)? {
            let candidate = Candidate::new(opening.len(), &line);
            let separator = candidate.separator;
            let may_be_header = named_column.is_none() && opening.len() < TITLE_ROWS;
            if may_be_header {
                named_column = column_of_names(candidate).map(|column| (separator, column));
            }
            // Ids such as vsearch's hold commas and semicolons, so those part cells only in a table.
            let is_table = is_csv || line.text.starts_with('"');
            let first_column = (
                if is_table {
                    separator
                } else {
                    Separator::Blank
                },
                0,
            );
            let (separator, column) = named_column.unwrap_or(first_column);
            let cell = separator
                .cells(&line.text)
                .nth(column)
                .filter(|_| !line.is_comment());
            match cell.as_deref().and_then(first_word) {
                Some(word) if may_be_header => opening.push(word.into()),
                Some(word) => self.insert(word),
                None => {}
            }
        }
        for word in &opening {
            match named_column {
                Some(_) => self
                    .names
                    .insert_optional(without_header_mark(word).as_bytes()),
                None => self.insert(word),
            }
        }
        Ok(())
    }

    fn insert(&mut self, word: &str) {
        if *without_mate_mark(without_header_mark(word).as_bytes()) == *word.as_bytes() {
            self.names.insert(word.as_bytes());
        } else {
            self.marked.push(word.into());
        }
    }

    /// Whether [`Self::resolve`] reads the records.
    pub(super) fn needs_records(&self) -> bool {
        !self.marked.is_empty()
    }

    /// Settles what the marked words name, by the ids of the `reads`.
    pub(super) fn resolve(mut self, reads: &Reads, runtime: &Runtime) -> Result<ReadNames> {
        if !self.needs_records() {
            return Ok(self.names);
        }
        let is_an_id: HashMap<&[u8], AtomicBool> = self
            .marked
            .iter()
            .flat_map(|word| readings(word))
            .map(|reading| (reading, AtomicBool::new(false)))
            .collect();
        let mut reader = reads.shared_reader(runtime);
        runtime.pipeline(
            |fragments: &mut Fragments| reader.read(fragments),
            |fragments| {
                fragments.fetch();
                for flag in fragments
                    .records()
                    .filter_map(|record| is_an_id.get(record.id()))
                {
                    flag.store(true, Ordering::Relaxed);
                }
                Ok(())
            },
            |_| Ok(()),
        )?;
        for word in &self.marked {
            let readings = readings(word);
            match readings
                .iter()
                .find(|&&id| is_an_id[id].load(Ordering::Relaxed))
            {
                Some(id) => self.names.insert_exact(id),
                None => self.names.insert(readings[1]),
            }
        }
        Ok(self.names)
    }
}

/// A word as it stands, and without `@` or `>`.
fn readings(word: &str) -> [&[u8]; 2] {
    [word, without_header_mark(word)].map(str::as_bytes)
}

fn without_header_mark(word: &str) -> &str {
    word.strip_prefix(['@', '>']).unwrap_or(word)
}

/// A FASTA header may have a space after its mark.
fn first_word(cell: &str) -> Option<&str> {
    cell.split_whitespace()
        .find(|word| !without_header_mark(word).is_empty())
}

fn column_of_names(header: Candidate) -> Option<usize> {
    header
        .first_column(&HEADERS)
        .filter(|&column| column == 0 || header.separator != Separator::Blank)
}

/// Whether a file that starts as records do has only their header lines.
fn is_list_of_headers(start: &[u8]) -> bool {
    const SHORTEST_PROTEIN: usize = 10;
    let is_of_record = |line: &[u8]| match line {
        [b'+', ..] | [b'@', _, _, b'\t', ..] => true,
        _ if !line
            .iter()
            .all(|byte| byte.is_ascii_alphabetic() || b"*-.".contains(byte)) =>
        {
            false
        }
        _ => looks_like_nucleotides(line) || line.len() >= SHORTEST_PROTEIN,
    };
    let start = start.trim_ascii_start();
    let mut lines = start.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    matches!(start.first(), Some(b'@' | b'>')) && !lines.any(is_of_record)
}
