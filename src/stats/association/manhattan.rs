//! A study's p-values along a reference.

use std::f64::consts::LN_10;
use std::ops::Range;
use std::path::Path;

use super::effect::Finding;
use super::placing::{Cell, Grid, Origin, Windows};
use super::sets::SetReader;
use crate::error::{Error, Result, excerpt};
use crate::files::piles::Hand;
use crate::files::total_size;
use crate::kmer::split::Splitter;
use crate::kmer::word::with_word;
use crate::select::Selection;
use crate::seqio::{Batch, Reader, Sequences};

/// No picture has room to name more records.
const NAMED_RECORDS: usize = 100;

/// A record of the reference, among all laid end to end.
#[derive(Debug, Clone)]
pub struct Contig {
    name: String,
    span: Range<u64>,
}

impl Contig {
    /// Its id, shortened if that is long.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The positions that it takes.
    pub fn span(&self) -> Range<u64> {
        self.span.clone()
    }
}

/// A study's p-values along a reference, rounded to a grid of some thousand places each way.
#[derive(Debug, Default)]
pub struct Manhattan {
    contigs: Vec<Contig>,
    records: u64,
    bases: u64,
    cells: Vec<Cell>,
    /// A column has 2 to this power of bases.
    column_bits: u32,
    /// The -log10 p of one level.
    level_height: f64,
}

#[derive(Default)]
struct Slot {
    batch: Batch,
    sequences: Sequences,
    splitter: Box<Splitter>,
    /// For each sequence.
    origins: Vec<Origin>,
    hand: Hand,
}

impl Manhattan {
    /// The reference's longest records, the longest first.
    pub fn contigs(&self) -> &[Contig] {
        &self.contigs
    }

    /// How many records the reference has.
    pub fn records(&self) -> u64 {
        self.records
    }

    /// The length of them all.
    pub fn bases(&self) -> u64 {
        self.bases
    }

    /// The places that have a k-mer, in no order: each one's position, its -log10 p, and whether
    /// its record is the second, the fourth and so on.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64, bool)> {
        let half_column = ((1_u64 << self.column_bits) / 2) as f64;
        self.cells.iter().map(move |cell| {
            let position = (u64::from(cell.column) << self.column_bits) as f64 + half_column;
            (
                position,
                f64::from(cell.level) * self.level_height,
                cell.is_alternate,
            )
        })
    }

    /// `findings` are those of every tested pattern, by ascending p.
    pub(super) fn of(
        selection: &Selection,
        sets: &SetReader,
        findings: &[Finding],
        reference: &Path,
    ) -> Result<Self> {
        let database = selection.database();
        let runtime = database.runtime();
        let mut manhattan = Self::default();
        let k = database.k() as u32;
        let windows = Windows::new(selection);
        runtime.stage("reading the reference", total_size([reference])?);
        let mut reader = Reader::open(reference, runtime)?.cutting(database.k() - 1);
        runtime.pipeline(
            |slot: &mut Slot| {
                let is_filled = reader.read(&mut slot.batch)?;
                if is_filled {
                    slot.sequences.load_reads(&slot.batch)?;
                    manhattan.add_records(slot);
                }
                Ok(is_filled)
            },
            |Slot {
                 sequences,
                 splitter,
                 origins,
                 hand,
                 ..
             }| with_word!(k, W => windows.add::<W>(sequences, origins, splitter, hand)),
            |_| Ok(()),
        )?;
        if manhattan.bases == 0 {
            return Err(Error::data("has no sequence to plot along").within(reference.display()));
        }
        let grid = Grid::new(findings, manhattan.bases);
        with_word!(k, W => windows.place::<W>(sets, &grid))?;
        manhattan.cells = grid.cells();
        manhattan.column_bits = grid.column_bits;
        manhattan.level_height = -grid.ln_level / LN_10;
        if manhattan.cells.is_empty() {
            runtime.warn(format_args!(
                "{}: holds none of the tested k-mers",
                reference.display()
            ));
        }
        manhattan.keep_longest();
        Ok(manhattan)
    }

    /// Lays a batch's records after the others, and notes where.
    fn add_records(&mut self, slot: &mut Slot) {
        let piece = slot.batch.piece();
        slot.origins.clear();
        for (index, record) in slot.batch.records().enumerate() {
            if !piece.is_continued {
                self.begin_record(record.id());
            }
            slot.origins.push(Origin {
                position: self.bases - piece.overlap as u64,
                is_alternate: self.records.is_multiple_of(2),
            });
            self.bases += (slot.sequences.range(index).len() - piece.overlap) as u64;
            if let Some(contig) = self.contigs.last_mut() {
                contig.span.end = self.bases;
            }
        }
    }

    fn begin_record(&mut self, id: &[u8]) {
        if self.contigs.len() >= 2 * NAMED_RECORDS {
            self.keep_longest();
        }
        self.records += 1;
        self.contigs.push(Contig {
            name: excerpt(id),
            span: self.bases..self.bases,
        });
    }

    fn keep_longest(&mut self) {
        self.contigs
            .sort_by_key(|contig| std::cmp::Reverse(contig.span.end - contig.span.start));
        self.contigs.truncate(NAMED_RECORDS);
    }
}
