//! The one way to write a table. Any thread can encode rows; a [`Printer`] puts them out.

use std::io::Write;
use std::sync::Arc;

use foldhash::HashSet;

use super::aligner::Aligner;
use super::arguments::TableFormat;
use crate::error::Result;
use crate::files::Output;
use crate::kmer::word::{Word, with_word};
use crate::number::{write_integer, write_ratio};

/// A table's format and columns.
pub(super) struct Layout {
    format: TableFormat,
    names: Vec<String>,
    /// In JSON, what stands before each column's value.
    keys: Vec<String>,
}

impl Layout {
    pub(super) fn new<'a>(
        format: TableFormat,
        names: impl IntoIterator<Item = &'a str>,
    ) -> Arc<Self> {
        let names: Vec<String> = names.into_iter().map(String::from).collect();
        let mut taken = HashSet::default();
        let key = |name: &String| {
            // A sample may be named like another column, and an object cannot hold a key twice.
            let mut name = name.clone();
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            format!(
                "{}{}:",
                if taken.len() == 1 { '{' } else { ',' },
                serde_json::Value::from(name)
            )
        };
        let keys = if format == TableFormat::Json {
            names.iter().map(key).collect()
        } else {
            Vec::new()
        };
        Arc::new(Self {
            format,
            names,
            keys,
        })
    }

    /// Starts a row at the end of `text`.
    #[inline(always)]
    pub(super) fn row<'a>(&'a self, text: &'a mut Vec<u8>) -> Row<'a> {
        Row {
            layout: self,
            text,
            column: 0,
        }
    }

    /// Starts the part of a row from `column` on.
    pub(super) fn row_from<'a>(&'a self, column: usize, text: &'a mut Vec<u8>) -> Row<'a> {
        Row {
            layout: self,
            text,
            column,
        }
    }

    #[inline(always)]
    fn separator(&self) -> u8 {
        if self.format == TableFormat::Csv {
            b','
        } else {
            b'\t'
        }
    }
}

/// Takes a row's cells in order, and then [`Row::end`].
pub(super) struct Row<'a> {
    layout: &'a Layout,
    text: &'a mut Vec<u8>,
    column: usize,
}

impl Row<'_> {
    #[inline(always)]
    fn begin_cell(&mut self) -> &mut Vec<u8> {
        if self.layout.format == TableFormat::Json {
            self.text
                .extend_from_slice(self.layout.keys[self.column].as_bytes());
        } else if self.column > 0 {
            self.text.push(self.layout.separator());
        }
        self.column += 1;
        self.text
    }

    /// A cell of text that needs no escaping.
    #[inline(always)]
    pub(super) fn plain(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> &mut Self {
        let quote = (self.layout.format == TableFormat::Json).then_some(b'"');
        self.begin_cell().extend(quote);
        write(self.text);
        self.text.extend(quote);
        self
    }

    #[inline(always)]
    pub(super) fn kmer(&mut self, bits: u128, k: usize) -> &mut Self {
        self.plain(|text| with_word!(k as u32, W => W::from_u128(bits).spell(k as u32, text)))
    }

    /// A cell of any text, which stays text in every format.
    #[inline]
    pub(super) fn text(&mut self, cell: impl AsRef<[u8]>) -> &mut Self {
        let cell = cell.as_ref();
        let is_odd = |byte: u8| {
            !(b' '..=b'~').contains(&byte) | (byte == b'"') | (byte == b',') | (byte == b'\\')
        };
        if cell.iter().fold(false, |odd, &byte| odd | is_odd(byte))
            || (self.layout.format == TableFormat::Csv && is_formula(cell))
        {
            let format = self.layout.format;
            escape(cell, format, self.begin_cell());
            return self;
        }
        self.plain(|text| text.extend_from_slice(cell))
    }

    #[inline(always)]
    pub(super) fn count(&mut self, count: impl itoa::Integer) -> &mut Self {
        write_integer(count, self.begin_cell());
        self
    }

    #[inline(always)]
    pub(super) fn counts(&mut self, counts: &[u64]) -> &mut Self {
        if self.layout.format == TableFormat::Json || self.column == 0 {
            counts.iter().for_each(|&count| _ = self.count(count));
            return self;
        }
        let (start, separator) = (self.text.len(), self.layout.separator());
        let largest = counts.iter().fold(0, |largest, &count| largest.max(count));
        if largest < 10 {
            self.text.resize(start + 2 * counts.len(), separator);
            for (cell, &count) in self.text[start..].as_chunks_mut().0.iter_mut().zip(counts) {
                *cell = [separator, b'0' + count as u8];
            }
        } else {
            for &count in counts {
                self.text.push(separator);
                write_integer(count, self.text);
            }
        }
        self.column += counts.len();
        self
    }

    /// A quotient with four decimals; 0 if the denominator is.
    #[inline(always)]
    pub(super) fn ratio(
        &mut self,
        numerator: impl Into<u128>,
        denominator: impl Into<u128>,
    ) -> &mut Self {
        write_ratio(numerator.into(), denominator.into(), self.begin_cell());
        self
    }

    /// A number with this many decimals.
    pub(super) fn real(&mut self, value: f64, decimals: usize) -> &mut Self {
        write!(self.begin_cell(), "{value:.decimals$}").ok();
        self
    }

    #[inline(always)]
    pub(super) fn end(&mut self) {
        if self.layout.format == TableFormat::Json {
            self.text.push(b'}');
        }
        self.text.push(b'\n');
    }
}

/// Whether a spreadsheet would run it. A lone sign, as for a strand, is safe.
fn is_formula(cell: &[u8]) -> bool {
    matches!(cell, [b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r', _, ..])
}

#[cold]
fn escape(cell: &[u8], format: TableFormat, text: &mut Vec<u8>) {
    let cell = std::str::from_utf8(cell).map_or_else(
        |_| {
            encoding_rs::WINDOWS_1252
                .decode_without_bom_handling(cell)
                .0
        },
        Into::into,
    );
    let escaped = match format {
        TableFormat::Json => serde_json::Value::from(cell).to_string(),
        TableFormat::Csv => {
            let guard = if is_formula(cell.as_bytes()) { "'" } else { "" };
            if cell.contains([',', '"', '\n', '\r', '\t']) {
                format!("\"{guard}{}\"", cell.replace('"', "\"\""))
            } else {
                format!("{guard}{cell}")
            }
        }
        TableFormat::Tsv | TableFormat::Table => without_controls(&cell),
    };
    text.extend_from_slice(escaped.as_bytes());
}

/// Writes a tab as `\t`, and other control characters likewise.
pub(super) fn without_controls(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() {
                c.escape_default().to_string()
            } else {
                c.to_string()
            }
        })
        .collect()
}

/// Puts out a table. Its header waits for the first row, so an early failure prints nothing.
pub(super) struct Printer {
    layout: Arc<Layout>,
    output: Output,
    header: Option<Vec<u8>>,
    aligner: Option<Aligner>,
}

impl Printer {
    pub(super) fn new(
        layout: Arc<Layout>,
        has_header: bool,
        is_terminal: bool,
        output: Output,
    ) -> Self {
        let header = (has_header && layout.format != TableFormat::Json).then(|| {
            let mut text = Vec::new();
            layout
                .names
                .iter()
                .fold(&mut layout.row(&mut text), |row, name| row.text(name))
                .end();
            text
        });
        let aligner =
            (layout.format == TableFormat::Table).then(|| Aligner::new(has_header, is_terminal));
        Self {
            layout,
            output,
            header,
            aligner,
        }
    }

    pub(super) fn layout(&self) -> Arc<Layout> {
        Arc::clone(&self.layout)
    }

    /// Writes whole rows that the layout has encoded.
    pub(super) fn write(&mut self, rows: &[u8]) -> Result<()> {
        for text in self.header.take().as_deref().into_iter().chain([rows]) {
            match &mut self.aligner {
                Some(aligner) => aligner.write(text, &mut self.output)?,
                None => self.output.write(text)?,
            }
        }
        Ok(())
    }

    /// Writes one row, whose cells `fill` gives.
    pub(super) fn row(
        &mut self,
        fill: impl for<'r, 'a> FnOnce(&'r mut Row<'a>) -> &'r mut Row<'a>,
    ) -> Result<()> {
        let mut text = Vec::with_capacity(128);
        fill(&mut self.layout.row(&mut text)).end();
        self.write(&text)
    }

    /// Ends the table, and leaves its output to be finished along with others.
    pub(super) fn into_output(mut self) -> Result<Output> {
        self.write(&[])?;
        if let Some(aligner) = self.aligner {
            aligner.finish(&mut self.output)?;
        }
        Ok(self.output)
    }

    pub(super) fn finish(self) -> Result<()> {
        self.into_output()?.finish()
    }
}
