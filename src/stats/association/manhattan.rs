//! Places the tested k-mers along a reference, on a grid as fine as a picture needs.

use std::f64::consts::LN_10;
use std::ops::Range;
use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::effect::Finding;
use super::sets::{Bitmap, Key, SetReader};
use crate::database::probe::probe;
use crate::error::{Error, Result, excerpt};
use crate::files::total_size;
use crate::kmer::split::Splitter;
use crate::kmer::superkmer::each_bit;
use crate::kmer::word::{Word, with_word};
use crate::select::Selection;
use crate::seqio::{Batch, Reader, Sequences};

/// The most columns of the grid; it has over half as many for any but a tiny reference.
const COLUMNS: u64 = 4096;
const LEVELS: f64 = 1000.0;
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

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Cell {
    column: u16,
    level: u16,
    /// Whether the record is the second, fourth and so on.
    is_alternate: bool,
}

/// A study's p-values along a reference, rounded to a grid of some thousand places each way.
#[derive(Debug, Default)]
pub struct Manhattan {
    contigs: Vec<Contig>,
    records: u64,
    bases: u64,
    cells: HashSet<Cell>,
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
    /// Each tested k-mer's position in the sequences' text, and its level.
    points: Vec<(usize, u16)>,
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
        let least_ln_p = findings.first().map_or(0.0, |best| best.effect.ln_p);
        let ln_level = least_ln_p.min(-1.0) / LEVELS;
        let levels: HashMap<Key, u16> = findings
            .iter()
            .map(|finding| (finding.key, (finding.effect.ln_p / ln_level).round() as u16))
            .collect();
        let mut manhattan = Self {
            level_height: -ln_level / LN_10,
            ..Self::default()
        };
        runtime.stage("reading the reference", total_size([reference])?);
        let mut reader = Reader::open(reference, runtime)?.cutting(database.k() - 1);
        runtime.pipeline(
            |slot: &mut Slot| reader.read(&mut slot.batch),
            |slot| with_word!(database.k() as u32, W => slot.find_points::<W>(selection, sets, &levels)),
            |slot| {
                manhattan.add(slot);
                Ok(())
            },
        )?;
        if manhattan.bases == 0 {
            return Err(Error::data("has no sequence to plot along").within(reference.display()));
        } else if manhattan.cells.is_empty() {
            runtime.warn(format_args!(
                "{}: holds none of the tested k-mers",
                reference.display()
            ));
        }
        manhattan.keep_longest();
        Ok(manhattan)
    }

    fn add(&mut self, slot: &Slot) {
        let piece = slot.batch.piece();
        let mut points = &slot.points[..];
        for (index, record) in slot.batch.records().enumerate() {
            if !piece.is_continued {
                self.begin_record(record.id());
            }
            let range = slot.sequences.range(index);
            let start = self.bases - piece.overlap as u64;
            self.lengthen((range.len() - piece.overlap) as u64);
            let (own, later) = points.split_at(points.partition_point(|&(at, _)| at < range.end));
            for &(at, level) in own {
                self.cells.insert(Cell {
                    column: ((start + (at - range.start) as u64) >> self.column_bits) as u16,
                    level,
                    is_alternate: self.records.is_multiple_of(2),
                });
            }
            points = later;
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

    /// Adds bases to the last record, and joins columns in pairs until all fit the grid.
    fn lengthen(&mut self, bases: u64) {
        self.bases += bases;
        if let Some(contig) = self.contigs.last_mut() {
            contig.span.end = self.bases;
        }
        while self.bases >> self.column_bits >= COLUMNS {
            self.column_bits += 1;
            let joined = |cell: Cell| Cell {
                column: cell.column / 2,
                ..cell
            };
            self.cells = self.cells.drain().map(joined).collect();
        }
    }
}

impl Slot {
    fn find_points<W: Word>(
        &mut self,
        selection: &Selection,
        sets: &SetReader,
        levels: &HashMap<Key, u16>,
    ) -> Result<()> {
        let mut bitmap = Bitmap::default();
        self.sequences.load_reads(&self.batch)?;
        self.points.clear();
        probe::<W>(
            selection.table(),
            &mut self.splitter,
            self.sequences.text(),
            |_, hits| {
                for hit in hits {
                    let offsets = selection.chosen_of(hit.shard, &hit.stored, hit.offsets)?;
                    for run in hit
                        .shard
                        .runs(&hit.stored)
                        .filter(|run| offsets & run.offsets() != 0)
                    {
                        let key = sets.key(hit.shard, run.set, &mut bitmap);
                        if let Some(&level) = key.and_then(|key| levels.get(&key)) {
                            let positions = each_bit(offsets & run.offsets())
                                .map(|offset| hit.query.position(offset));
                            self.points
                                .extend(positions.map(|position| (position, level)));
                        }
                    }
                }
                Ok(())
            },
        )?;
        self.points.sort_unstable();
        Ok(())
    }
}
