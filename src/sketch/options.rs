//! How large a new countgraph is, and what it counts.

use super::countgraph::Countgraph;
use super::shape::{Cell, Shape, Sizing};
use crate::error::Result;
use crate::number::Fraction;

/// How large a new countgraph is, and what it counts.
#[derive(Debug, Clone, Copy)]
pub struct CountgraphOptions {
    k: Option<usize>,
    tables: u64,
    sizing: Sizing,
    has_small_counts: bool,
    is_presence: bool,
    has_big_counts: bool,
}

impl Default for CountgraphOptions {
    fn default() -> Self {
        Self {
            k: None,
            tables: 4,
            sizing: Sizing::Cells(100_000_000),
            has_small_counts: false,
            is_presence: false,
            has_big_counts: true,
        }
    }
}

impl CountgraphOptions {
    /// Four tables of 10^8 bytes, which count to 65,535.
    pub fn new() -> Self {
        Self::default()
    }

    /// The length of a k-mer, up to 32. Without it, the job chooses.
    #[must_use]
    pub fn k(self, k: usize) -> Self {
        Self { k: Some(k), ..self }
    }

    /// The number of tables.
    #[must_use]
    pub fn tables(self, tables: u64) -> Self {
        Self { tables, ..self }
    }

    /// Gives each table just under this many cells.
    #[must_use]
    pub fn cells(self, cells: u64) -> Self {
        Self {
            sizing: Sizing::Cells(cells),
            ..self
        }
    }

    /// Instead, gives all tables this much memory.
    #[must_use]
    pub fn bytes(self, bytes: u64) -> Self {
        Self {
            sizing: Sizing::Bytes(bytes),
            ..self
        }
    }

    /// Instead, makes room for this many distinct k-mers.
    #[must_use]
    pub fn kmers(self, kmers: u64, false_positive_rate: Fraction) -> Self {
        Self {
            sizing: Sizing::Kmers(kmers, false_positive_rate.to_f64()),
            ..self
        }
    }

    /// Whether it counts only to 15, in half the memory.
    #[must_use]
    pub fn small_counts(self, has_small_counts: bool) -> Self {
        Self {
            has_small_counts,
            ..self
        }
    }

    /// Whether it records only presence, in an eighth of the memory.
    #[must_use]
    pub fn presence(self, is_presence: bool) -> Self {
        Self {
            is_presence,
            ..self
        }
    }

    /// Whether counts go on past 255.
    #[must_use]
    pub fn big_counts(self, has_big_counts: bool) -> Self {
        Self {
            has_big_counts,
            ..self
        }
    }

    /// An empty countgraph in memory, of `default_k` unless [`Self::k`] was set.
    pub fn create(&self, default_k: usize) -> Result<Countgraph> {
        Countgraph::new(self.shape(default_k)?)
    }

    pub(crate) fn shape(&self, default_k: usize) -> Result<Shape> {
        let cell = if self.is_presence {
            Cell::Bit
        } else if self.has_small_counts {
            Cell::Nibble
        } else {
            Cell::Byte
        };
        let mut shape = Shape::new(self.k.unwrap_or(default_k), cell, self.tables, self.sizing)?;
        shape.has_big_counts &= self.has_big_counts;
        Ok(shape)
    }
}
