//! Places the tested k-mers along a reference, on a grid as fine as a picture needs.
//!
//! The reference's super-k-mers are dealt to piles by key. So each shard is read once, and none
//! stays in memory.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashMap;

use super::effect::Finding;
use super::sets::{Bitmap, Key, SetReader};
use crate::database::scan::Scan;
use crate::error::Result;
use crate::files::piles::{Hand, Piles};
use crate::kmer::split::{Placed, Splitter};
use crate::kmer::superkmer::{SuperKmer, each_bit};
use crate::kmer::word::Word;
use crate::select::Selection;
use crate::seqio::Sequences;

/// The most columns of the grid; it has over half as many for any but a tiny reference.
const COLUMNS: usize = 4096;
const LEVELS: f64 = 1000.0;
/// The bits of a column of the grid, for records of one kind.
const COLUMN_HEIGHT: usize = 1024;
const MOST_PILES: usize = 1024;

#[derive(Debug, Clone, Copy)]
pub(super) struct Cell {
    pub(super) column: u16,
    pub(super) level: u16,
    pub(super) is_alternate: bool,
}

/// Where a sequence starts in the reference.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) position: u64,
    /// Whether its record is the second, fourth and so on.
    pub(super) is_alternate: bool,
}

pub(super) struct Grid {
    /// A column has 2 to this power of bases.
    pub(super) column_bits: u32,
    /// The logarithm of p that one level stands for.
    pub(super) ln_level: f64,
    levels: HashMap<Key, u16>,
    /// A bit for each cell, which any thread may set.
    marks: Vec<AtomicU64>,
}

impl Grid {
    /// `findings` are those of every tested pattern, by ascending p.
    pub(super) fn new(findings: &[Finding], bases: u64) -> Self {
        let least_ln_p = findings.first().map_or(0.0, |best| best.effect.ln_p);
        let ln_level = least_ln_p.min(-1.0) / LEVELS;
        let level = |finding: &Finding| (finding.effect.ln_p / ln_level).round() as u16;
        let words = 2 * COLUMNS * COLUMN_HEIGHT / 64;
        Self {
            column_bits: u64::BITS - (bases / COLUMNS as u64).leading_zeros(),
            ln_level,
            levels: (findings.iter().map(|finding| (finding.key, level(finding)))).collect(),
            marks: (0..words).map(|_| AtomicU64::new(0)).collect(),
        }
    }

    fn mark(&self, position: usize, level: u16, is_alternate: bool) {
        let column = 2 * (position >> self.column_bits) + usize::from(is_alternate);
        let bit = column * COLUMN_HEIGHT + usize::from(level);
        self.marks[bit / 64].fetch_or(1 << (bit % 64), Relaxed);
    }

    pub(super) fn cells(&self) -> Vec<Cell> {
        let mut cells = Vec::new();
        for (index, word) in self.marks.iter().enumerate() {
            for bit in each_bit(word.load(Relaxed)).map(|bit| 64 * index + bit as usize) {
                let column = bit / COLUMN_HEIGHT;
                cells.push(Cell {
                    column: (column / 2) as u16,
                    level: (bit % COLUMN_HEIGHT) as u16,
                    is_alternate: column % 2 == 1,
                });
            }
        }
        cells
    }
}

/// What a pile holds of a super-k-mer, before its flanks.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Header {
    position: u64,
    key: u32,
    first: u8,
    last: u8,
    flipped: u8,
    is_alternate: u8,
}

/// The reference's k-mers.
pub(super) struct Windows<'a> {
    selection: &'a Selection,
    shards_per_pile: usize,
    piles: Piles,
}

impl<'a> Windows<'a> {
    pub(super) fn new(selection: &'a Selection) -> Self {
        let runtime = selection.database().runtime();
        let shards = selection.table().shard_count();
        let shards_per_pile = shards.div_ceil(MOST_PILES).max(1);
        let count = shards.div_ceil(shards_per_pile);
        Self {
            selection,
            shards_per_pile,
            piles: Piles::new(count, runtime.memory() / 8, runtime),
        }
    }

    pub(super) fn add<W: Word>(
        &self,
        sequences: &Sequences,
        origins: &[Origin],
        splitter: &mut Splitter,
        hand: &mut Hand,
    ) -> Result<()> {
        let table = self.selection.table();
        let mut index = 0;
        splitter.split(sequences.text(), table.scheme(), |block: &[Placed<W>]| {
            for placed in block {
                let kmers = &placed.superkmer;
                let Some(shard) = table.shard_of(kmers.key) else {
                    continue;
                };
                while sequences.range(index).end < placed.start {
                    index += 1;
                }
                let within = placed.start - sequences.range(index).start;
                let header = Header {
                    position: origins[index].position + within as u64,
                    key: kmers.key,
                    first: kmers.first as u8,
                    last: kmers.last as u8,
                    flipped: placed.flipped.into(),
                    is_alternate: origins[index].is_alternate.into(),
                };
                let bytes = hand.to(shard / self.shards_per_pile);
                bytes.extend(bytemuck::bytes_of(&header));
                bytes.extend(bytemuck::bytes_of(&W::pack_flanks(kmers.left, kmers.right)));
            }
            Ok(())
        })?;
        self.piles.deal(hand)
    }

    /// Marks the cell of each that was tested.
    pub(super) fn place<W: Word>(&self, sets: &SetReader, grid: &Grid) -> Result<()> {
        let table = self.selection.table();
        let runtime = self.selection.database().runtime();
        let piles: Vec<usize> = self.piles.filled().collect();
        runtime.stage("placing k-mers", Some(piles.len() as u64));
        let place_pile = |windows: &mut Vec<(usize, Placed<W>, bool)>, index: usize| {
            windows.clear();
            self.piles.take(piles[index], |bytes| {
                for bytes in bytes.chunks_exact(size_of::<Header>() + size_of::<W::Flanks>()) {
                    let (placed, is_alternate) = read_window::<W>(bytes);
                    let shard = table.shard_of(placed.superkmer.key);
                    windows.extend(shard.map(|shard| (shard, placed, is_alternate)));
                }
            })?;
            windows.sort_unstable_by_key(|window| window.0);
            (windows.chunk_by(|a, b| a.0 == b.0))
                .try_for_each(|windows| self.place_in_shard(windows, sets, grid))
        };
        runtime.fold(piles.len(), Vec::new, place_pile).map(drop)
    }

    /// Each of `windows` has that shard's number, and whether its record is an alternate one.
    fn place_in_shard<W: Word>(
        &self,
        windows: &[(usize, Placed<W>, bool)],
        sets: &SetReader,
        grid: &Grid,
    ) -> Result<()> {
        let shard = self.selection.scan().load(&Scan::shard(windows[0].0))?;
        let mut level_of_set = vec![None; shard.set_count()];
        let mut bitmap = Bitmap::default();
        let mut hits = Vec::new();
        for (_, placed, is_alternate) in windows {
            if let Some(slot) = shard.slot(placed.superkmer.key) {
                shard.find(shard.bucket(slot), &placed.superkmer, |&stored, offsets| {
                    hits.push((stored, offsets));
                });
            }
            for (stored, offsets) in hits.drain(..) {
                let offsets = self.selection.chosen_of(&shard, &stored, offsets)?;
                for run in (shard.runs(&stored)).filter(|run| offsets & run.offsets() != 0) {
                    let level = level_of_set[run.set as usize].get_or_insert_with(|| {
                        let key = sets.key(&shard, run.set, &mut bitmap)?;
                        grid.levels.get(&key).copied()
                    });
                    let Some(level) = *level else { continue };
                    for offset in each_bit(offsets & run.offsets()) {
                        grid.mark(placed.position(offset), level, *is_alternate);
                    }
                }
            }
        }
        Ok(())
    }
}

/// A super-k-mer at its position in the reference, and whether its record is an alternate one.
fn read_window<W: Word>(bytes: &[u8]) -> (Placed<W>, bool) {
    let (header, flanks) = bytes.split_at(size_of::<Header>());
    let header: Header = bytemuck::pod_read_unaligned(header);
    let (left, right) = W::unpack_flanks(bytemuck::pod_read_unaligned(flanks));
    let placed = Placed {
        superkmer: SuperKmer {
            key: header.key,
            left,
            right,
            first: header.first.into(),
            last: header.last.into(),
        },
        start: header.position as usize,
        flipped: header.flipped == 1,
    };
    (placed, header.is_alternate == 1)
}
