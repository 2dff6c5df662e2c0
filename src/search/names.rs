//! Extracts records by name, which keeps mates and all alignments of a read together.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use crate::error::Result;
use crate::runtime::Runtime;
use crate::seqio::text::{Line, Lines, Separator, column_key};
use crate::seqio::{
    Batch, FragmentReader, Fragments, Input, Pairing, Reader, RecordWriter, format_extension,
    is_sequence_file, without_mate_mark,
};

/// A header is sought among this many rows.
const TITLE_ROWS: usize = 5;
/// What a column of names is called.
const HEADERS: [&str; 8] = [
    "name", "id", "read", "readname", "readid", "qname", "record", "query",
];

/// Names of reads, without `/1` or `/2`.
pub(crate) struct ReadNames {
    names: HashSet<Box<[u8]>>,
    /// Keeps the records of all other names.
    invert: bool,
}

impl ReadNames {
    pub(super) fn new(invert: bool) -> Self {
        Self {
            names: HashSet::default(),
            invert,
        }
    }

    /// The ids of a sequence file's records, the first word on each line of a list, or a table's
    /// column of names.
    pub(crate) fn read(path: &Path, invert: bool, runtime: &Runtime) -> Result<Self> {
        let (mut input, mut names) = (Input::open(path, runtime)?, Self::new(invert));
        // A list cut from FASTQ headers keeps their '@', but has it on its second line too.
        let mut lines = input
            .peek(1 << 12)?
            .split(|&byte| byte == b'\n')
            .filter(|line| !line.is_empty());
        let is_marked_list =
            lines.all(|line| line.starts_with(b"@") && line.get(3) != Some(&b'\t'));
        if !is_marked_list && is_sequence_file(&mut input)? {
            let (mut reader, mut batch) = (Reader::new(input, runtime)?, Batch::default());
            while reader.read(&mut batch)? {
                runtime.checkpoint()?;
                batch.records().for_each(|record| names.insert(record.id()));
            }
        } else {
            names.read_list(Lines::of(input), format_extension(path) == "csv")?;
        }
        Ok(names)
    }

    fn read_list(&mut self, mut lines: Lines, is_csv: bool) -> Result<()> {
        let (mut line, mut layout) = (Line::default(), None);
        while lines.read_row(&mut line)? {
            // Ids such as vsearch's hold commas and semicolons, so those part cells only in a table.
            let separator = Separator::of(&line.text);
            if layout.is_none() && self.len() < TITLE_ROWS {
                let column = separator
                    .cells(&line.text)
                    .position(|cell| HEADERS.contains(&&*column_key(&cell)));
                layout = column
                    .filter(|&column| column == 0 || separator != Separator::Blank)
                    .map(|column| (separator, column));
            }
            let is_table = is_csv || line.text.starts_with('"');
            let (separator, column) = layout.unwrap_or((
                if is_table {
                    separator
                } else {
                    Separator::Blank
                },
                0,
            ));
            let cell = separator
                .cells(&line.text)
                .nth(column)
                .filter(|_| !line.is_comment());
            if let Some(name) = cell
                .as_deref()
                .and_then(|cell| cell.split_whitespace().next())
            {
                self.insert(name.trim_start_matches('@').as_bytes());
            }
        }
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    pub(super) fn insert(&mut self, id: &[u8]) {
        self.names.insert(without_mate_mark(id).into());
    }

    /// Writes the records of these names, and gives how many each file had.
    pub(crate) fn extract(
        &self,
        paths: &[PathBuf],
        mut writer: Option<&mut RecordWriter>,
        runtime: &Runtime,
    ) -> Result<Vec<u64>> {
        let (mut reader, mut written) = (
            FragmentReader::new(paths, Pairing::Single, runtime),
            vec![0; paths.len()],
        );
        let formats = writer.as_deref().map(RecordWriter::formats);
        runtime.pipeline(
            |(fragments, ..): &mut (Fragments, Vec<u8>, u64)| reader.read(fragments),
            |(fragments, text, kept)| {
                text.clear();
                *kept = 0;
                for record in fragments
                    .records()
                    .filter(|record| self.names.contains(record.fragment_id()) != self.invert)
                {
                    formats
                        .iter()
                        .try_for_each(|formats| record.write(formats(record.format()), text))?;
                    *kept += 1;
                }
                Ok(())
            },
            |(fragments, text, kept)| {
                written[fragments.file_of(0)] += *kept;
                writer
                    .iter_mut()
                    .try_for_each(|writer| writer.write(fragments.origin(0), text))
            },
        )?;
        Ok(written)
    }
}

impl super::Pass<'_> {
    /// Notes what a second pass by name wrote of the last files.
    pub(crate) fn note_written(&mut self, written: &[u64]) {
        self.files
            .iter_mut()
            .rev()
            .zip(written.iter().rev())
            .for_each(|((_, summary), &written)| summary.written = written);
    }
}
