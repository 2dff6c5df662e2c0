//! Encodes rows for wherever their table goes. Any thread can, so that writing is never the slow step.

use std::io::Write;
use std::sync::Arc;

use super::typed::{Column, distinct_names, mark};
use crate::kmer::word::{Word, with_word};
use crate::number::{write_exponential, write_integer, write_ratio, write_significant};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoding {
    Tsv,
    Csv,
    Json,
    /// Unrounded values, from which a [`RowBatch`](super::RowBatch) is made.
    Typed,
}

pub(crate) struct Layout {
    encoding: Encoding,
    /// In JSON, what stands before each column's value.
    keys: Vec<String>,
}

impl Layout {
    pub(crate) fn new(encoding: Encoding, columns: &[Column]) -> Arc<Self> {
        let key = |(index, name): (usize, String)| {
            let before = if index == 0 { '{' } else { ',' };
            format!("{before}{}:", serde_json::Value::from(name))
        };
        let keys = match encoding {
            Encoding::Json => distinct_names(columns).enumerate().map(key).collect(),
            _ => Vec::new(),
        };
        Arc::new(Self { encoding, keys })
    }

    /// Starts a row at the end of `text`.
    #[inline(always)]
    pub(crate) fn row<'a>(&'a self, text: &'a mut Vec<u8>) -> RowWriter<'a> {
        RowWriter {
            layout: self,
            text,
            column: 0,
        }
    }

    /// Starts the part of a row from `column` on.
    pub(crate) fn row_from<'a>(&'a self, column: usize, text: &'a mut Vec<u8>) -> RowWriter<'a> {
        RowWriter {
            layout: self,
            text,
            column,
        }
    }

    #[inline(always)]
    fn separator(&self) -> u8 {
        if self.encoding == Encoding::Csv {
            b','
        } else {
            b'\t'
        }
    }
}

/// Takes a row's cells in order, and then [`Self::end`].
pub(crate) struct RowWriter<'a> {
    layout: &'a Layout,
    text: &'a mut Vec<u8>,
    column: usize,
}

impl RowWriter<'_> {
    #[inline(always)]
    fn begin_cell(&mut self) -> &mut Vec<u8> {
        if self.layout.encoding == Encoding::Json {
            self.text
                .extend_from_slice(self.layout.keys[self.column].as_bytes());
        } else if self.column > 0 {
            self.text.push(self.layout.separator());
        }
        self.column += 1;
        self.text
    }

    #[inline(always)]
    fn is_typed(&self) -> bool {
        self.layout.encoding == Encoding::Typed
    }

    #[inline(always)]
    fn typed(&mut self, mark: u8, bytes: &[u8]) -> &mut Self {
        self.text.push(mark);
        self.text.extend_from_slice(bytes);
        self
    }

    /// A cell of text that needs no escaping.
    #[inline(always)]
    pub(crate) fn plain(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> &mut Self {
        let is_quoted = self.layout.encoding == Encoding::Json;
        if self.is_typed() {
            self.typed(mark::TEXT, &[0; 4]);
        } else {
            self.begin_cell();
        }
        if is_quoted {
            self.text.push(b'"');
        }
        let start = self.text.len();
        write(self.text);
        if self.is_typed() {
            let length = (self.text.len() - start) as u32;
            self.text[start - 4..start].copy_from_slice(&length.to_le_bytes());
        }
        if is_quoted {
            self.text.push(b'"');
        }
        self
    }

    #[inline(always)]
    pub(crate) fn kmer(&mut self, bits: u128, k: usize) -> &mut Self {
        self.plain(|text| with_word!(k as u32, W => W::from_u128(bits).spell(k as u32, text)))
    }

    /// A cell of any text, which stays text in every format.
    #[inline]
    pub(crate) fn text(&mut self, cell: impl AsRef<[u8]>) -> &mut Self {
        let cell = cell.as_ref();
        let needs_escaping =
            has_odd_bytes(cell) || (self.layout.encoding == Encoding::Csv && is_formula(cell));
        if needs_escaping && !self.is_typed() {
            let encoding = self.layout.encoding;
            escape(cell, encoding, self.begin_cell());
            return self;
        }
        self.plain(|text| text.extend_from_slice(cell))
    }

    #[inline(always)]
    pub(crate) fn count(&mut self, count: impl itoa::Integer + TryInto<u64>) -> &mut Self {
        if self.is_typed() {
            return match count.try_into() {
                Ok(count) => self.typed(mark::INTEGER, &u64::to_le_bytes(count)),
                Err(_) => self.typed(mark::TOO_LARGE, &[]),
            };
        }
        write_integer(count, self.begin_cell());
        self
    }

    #[inline(always)]
    pub(crate) fn counts(&mut self, counts: &[u64]) -> &mut Self {
        if matches!(self.layout.encoding, Encoding::Json | Encoding::Typed) || self.column == 0 {
            counts.iter().for_each(|&count| _ = self.count(count));
            return self;
        }
        let start = self.text.len();
        let separator = self.layout.separator();
        if counts
            .iter()
            .fold(true, |are_digits, &count| are_digits & (count < 10))
        {
            self.text.resize(start + 2 * counts.len(), separator);
            for (cell, &count) in self.text[start..].as_chunks_mut().0.iter_mut().zip(counts) {
                *cell =
                    (u16::from(separator) | (u16::from(b'0') + count as u16) << 8).to_le_bytes();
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
    pub(crate) fn ratio(
        &mut self,
        numerator: impl Into<u128>,
        denominator: impl Into<u128>,
    ) -> &mut Self {
        let numerator = numerator.into();
        let denominator = denominator.into();
        if self.is_typed() {
            let quotient = numerator as f64 / denominator.max(1) as f64;
            return self.typed(mark::REAL, &quotient.to_le_bytes());
        }
        write_ratio(numerator, denominator, self.begin_cell());
        self
    }

    /// A number with this many decimals.
    pub(crate) fn real(&mut self, value: f64, decimals: usize) -> &mut Self {
        if self.is_typed() {
            return self.typed(mark::REAL, &value.to_le_bytes());
        }
        write!(self.begin_cell(), "{value:.decimals$}").ok();
        self
    }

    /// A number with six significant digits.
    pub(crate) fn significant(&mut self, value: f64) -> &mut Self {
        if self.is_typed() {
            return self.typed(mark::REAL, &value.to_le_bytes());
        }
        write_significant(value, self.begin_cell());
        self
    }

    /// A probability with six significant digits, from its natural logarithm. It is never 0: where
    /// it will be read as a float, it is at least the smallest.
    pub(crate) fn probability(&mut self, ln_p: f64) -> &mut Self {
        let p = ln_p.exp();
        if p >= f64::MIN_POSITIVE
            || matches!(self.layout.encoding, Encoding::Json | Encoding::Typed)
        {
            return self.significant(p.max(f64::MIN_POSITIVE));
        }
        write_exponential(ln_p, self.begin_cell());
        self
    }

    /// No value, in a column that is [optional](Column::optional).
    pub(crate) fn missing(&mut self) -> &mut Self {
        match self.layout.encoding {
            Encoding::Typed => self.text.push(mark::MISSING),
            Encoding::Json => self.begin_cell().extend_from_slice(b"null"),
            Encoding::Tsv | Encoding::Csv => self.begin_cell().extend_from_slice(b"NA"),
        }
        self
    }

    #[inline(always)]
    pub(crate) fn end(&mut self) {
        match self.layout.encoding {
            Encoding::Tsv | Encoding::Csv => self.text.push(b'\n'),
            Encoding::Json => self.text.extend_from_slice(b"}\n"),
            Encoding::Typed => {}
        }
    }
}

/// Whether some encoding would escape a byte of it.
#[inline(always)]
fn has_odd_bytes(cell: &[u8]) -> bool {
    const LANES: usize = 16;
    let is_odd = |byte: u8| {
        !(b' '..=b'~').contains(&byte) | (byte == b'"') | (byte == b',') | (byte == b'\\')
    };
    let Some(last) = cell.last_chunk::<LANES>() else {
        return cell.iter().any(|&byte| is_odd(byte));
    };
    let mut odd = [0; LANES];
    // The last vector overlaps the one before, which spares a loop over single bytes.
    for vector in cell.as_chunks::<LANES>().0.iter().chain([last]) {
        for (odd, &byte) in odd.iter_mut().zip(vector) {
            *odd |= u8::from(is_odd(byte));
        }
    }
    odd != [0; LANES]
}

/// Whether a spreadsheet would run it. A lone sign, as for a strand, is safe.
fn is_formula(cell: &[u8]) -> bool {
    matches!(cell, [b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r', _, ..])
}

#[cold]
fn escape(cell: &[u8], encoding: Encoding, text: &mut Vec<u8>) {
    let cell = super::text::decode(cell);
    let escaped = match encoding {
        Encoding::Json => serde_json::Value::from(cell).to_string(),
        Encoding::Csv => {
            let guard = if is_formula(cell.as_bytes()) { "'" } else { "" };
            if cell.contains([',', '"', '\n', '\r', '\t']) {
                format!("\"{guard}{}\"", cell.replace('"', "\"\""))
            } else {
                format!("{guard}{cell}")
            }
        }
        Encoding::Tsv | Encoding::Typed => without_controls(&cell),
    };
    text.extend_from_slice(escaped.as_bytes());
}

/// Writes a tab as `\t`, and other control characters likewise.
pub(crate) fn without_controls(text: &str) -> String {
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
