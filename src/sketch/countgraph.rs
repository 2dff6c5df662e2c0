//! A count-min sketch in memory. Its contents are always those of inserting in input order.

use std::ops::Range;

use foldhash::HashMap;

use super::shape::{Cell, Divisor, Shape, hash_all};
use crate::error::Result;
use crate::runtime::simd::{prefetch, vectorized};
use crate::runtime::{Pages, Runtime};
use crate::seqio::Sequences;

/// How many cells ahead to fetch: enough to cover a miss of both cache and address translation.
const AHEAD: usize = 192;

/// The counts past 255, by hash. They stop at 65,535.
pub(crate) type BigCounts = HashMap<u64, u16>;

/// The k-mers of some sequences, ready to be looked up or inserted. Any thread can make it.
#[derive(Default)]
pub(crate) struct KmerCells {
    hashes: Vec<u64>,
    /// For each table, each k-mer's cell.
    cells: Vec<Vec<u64>>,
    /// Where each sequence's k-mers end.
    ends: Vec<usize>,
}

impl KmerCells {
    /// Windows that are no k-mer are left out.
    pub(crate) fn load(&mut self, sequences: &Sequences, shape: &Shape) {
        self.load_without_cells(sequences, shape.k);
        self.find_cells(shape);
    }

    /// All that [`Countgraph::insert_all`] needs, which finds cells while it waits for memory.
    pub(crate) fn load_without_cells(&mut self, sequences: &Sequences, k: u32) {
        self.hashes.resize(sequences.text().len(), 0);
        self.ends.clear();
        let mut kmers = 0;
        for index in 0..sequences.len() {
            kmers += vectorized(
                #[inline(always)]
                || hash_all(sequences.get(index), k, &mut self.hashes[kmers..]),
            );
            self.ends.push(kmers);
        }
        self.hashes.truncate(kmers);
    }

    /// Takes k-mers that are in no sequence, by their hashes.
    pub(crate) fn load_hashes(&mut self, hashes: &[u64], shape: &Shape) {
        hashes.clone_into(&mut self.hashes);
        self.find_cells(shape);
    }

    fn find_cells(&mut self, shape: &Shape) {
        self.cells.resize_with(shape.sizes.len(), Vec::new);
        for (cells, table) in self.cells.iter_mut().zip(shape.tables()) {
            cells.clear();
            cells.extend(self.hashes.iter().map(|&hash| table.cell(hash)));
        }
    }

    /// The k-mers of a sequence that [`Countgraph::prefetch`] should fetch one read early: all, or
    /// the half that settles a median. None past the last sequence.
    pub(crate) fn leading_kmers(&self, sequence: usize, all: bool) -> Range<usize> {
        let kmers = if sequence < self.ends.len() {
            self.kmers(sequence)
        } else {
            0..0
        };
        kmers.start..if all {
            kmers.end
        } else {
            kmers.end.min(kmers.start + kmers.len() / 2 + 1)
        }
    }

    /// The k-mers of a sequence.
    pub(crate) fn kmers(&self, sequence: usize) -> Range<usize> {
        sequence
            .checked_sub(1)
            .map_or(0, |before| self.ends[before])..self.ends[sequence]
    }

    pub(crate) fn len(&self) -> usize {
        self.hashes.len()
    }

    /// Makes `counts` those of some k-mers: the least of each one's cells, whose bytes `byte_at`
    /// gives. No branch waits for one, so the cache misses overlap.
    #[inline(always)]
    pub(crate) fn count(
        &self,
        kmers: Range<usize>,
        cell: Cell,
        byte_at: impl Fn(usize) -> u8,
        big: &BigCounts,
        counts: &mut Vec<u64>,
    ) {
        counts.clear();
        counts.resize(kmers.len(), cell.most().into());
        for cells in &self.cells {
            for (count, &number) in counts.iter_mut().zip(&cells[kmers.clone()]) {
                let (byte, shift) = cell.place(number);
                *count = (*count).min((byte_at(byte) >> shift & cell.most()).into());
            }
        }
        if !big.is_empty() {
            for (count, hash) in counts
                .iter_mut()
                .zip(&self.hashes[kmers])
                .filter(|(count, _)| **count == 255)
            {
                *count = big.get(hash).map_or(255, |&big| big.into());
            }
        }
    }

    /// The bytes that hold the k-mers' cells.
    pub(crate) fn bytes(&self, cell: Cell) -> impl Iterator<Item = usize> {
        self.cells
            .iter()
            .flatten()
            .map(move |&number| cell.place(number).0)
    }
}

/// Approximate counts in fixed memory, as khmer keeps them. A count is never too low.
///
/// [`CountgraphOptions`](crate::CountgraphOptions) makes one, for a job to count in.
pub struct Countgraph {
    pub(crate) shape: Shape,
    pub(crate) bytes: Pages<u8>,
    pub(crate) big: BigCounts,
}

impl std::fmt::Debug for Countgraph {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Countgraph").field(&self.shape).finish()
    }
}

impl Countgraph {
    /// The length of its k-mers.
    pub fn k(&self) -> usize {
        self.shape.k as usize
    }

    /// The chance that an absent k-mer has a count.
    pub fn false_positive_rate(&self) -> f64 {
        self.shape.false_positive_rate(self.occupied())
    }

    pub(crate) fn new(shape: Shape) -> Result<Self> {
        Ok(Self {
            bytes: Pages::zeroed(shape.bytes() as usize)?,
            shape,
            big: BigCounts::default(),
        })
    }

    /// How many cells of the first table are not zero.
    pub(crate) fn occupied(&self) -> u64 {
        self.shape
            .cell
            .occupied(&self.bytes[..self.shape.cell.table_bytes(self.shape.sizes[0]) as usize])
    }

    pub(crate) fn count(&self, kmer_cells: &KmerCells, kmers: Range<usize>, counts: &mut Vec<u64>) {
        let bytes = &self.bytes[..];
        match self.shape.cell {
            Cell::Byte => kmer_cells.count(kmers, Cell::Byte, |at| bytes[at], &self.big, counts),
            cell => kmer_cells.count(kmers, cell, |at| bytes[at], &self.big, counts),
        }
    }

    /// Asks for the cells of some k-mers, or of the first of many, to be brought into the cache.
    pub(crate) fn prefetch(&self, kmer_cells: &KmerCells, kmers: Range<usize>) {
        let bytes = &self.bytes[..];
        for cells in &kmer_cells.cells {
            cells[kmers.clone()]
                .iter()
                .take(AHEAD)
                .for_each(|&cell| prefetch(bytes, self.shape.cell.place(cell).0));
        }
    }

    /// Inserts some k-mers on this thread.
    pub(crate) fn insert(&mut self, kmer_cells: &KmerCells, kmers: Range<usize>) {
        let mut full = Vec::new();
        for cells in &kmer_cells.cells {
            raise(
                &mut self.bytes,
                0,
                (&cells[kmers.clone()], |cell| cell),
                &self.shape,
                &mut full,
            );
        }
        self.raise_big_counts(&kmer_cells.hashes[kmers], &full);
    }

    /// Inserts all k-mers on all threads. Each cell has one thread, which raises it in order.
    pub(crate) fn insert_all(&mut self, kmer_cells: &KmerCells, runtime: &Runtime) -> Result<()> {
        let mut parts = Vec::new();
        let mut rest = &mut self.bytes[..];
        let mut start = 0;
        for (&size, divisor) in self.shape.sizes.iter().zip(self.shape.tables()) {
            let table;
            (table, rest) = rest.split_at_mut(self.shape.cell.table_bytes(size) as usize);
            let length = table
                .len()
                .div_ceil(runtime.threads().div_ceil(self.shape.sizes.len()));
            for part in table.chunks_mut(length) {
                start += part.len();
                parts.push((start - part.len(), part, divisor));
            }
        }
        let raise_part = |(start, part, divisor): (usize, &mut [u8], Divisor)| {
            let mut full = Vec::new();
            raise(
                part,
                start,
                (&kmer_cells.hashes, |hash| divisor.cell(hash)),
                &self.shape,
                &mut full,
            );
            full
        };
        let full: Vec<Vec<u32>> = runtime.map(parts, raise_part)?;
        self.raise_big_counts(&kmer_cells.hashes, &full.concat());
        Ok(())
    }

    /// `full` has a k-mer's index once for each of its cells that was full before it came.
    fn raise_big_counts(&mut self, hashes: &[u64], full: &[u32]) {
        let mut tables = vec![0_u8; if full.is_empty() { 0 } else { hashes.len() }];
        for &index in full {
            tables[index as usize] += 1;
            if usize::from(tables[index as usize]) == self.shape.sizes.len() {
                let count = self.big.entry(hashes[index as usize]).or_insert(255);
                *count = count.saturating_add(1);
            }
        }
    }
}

/// Raises those cells that lie in `part`, which is the graph's bytes from `start`. `cell_of` gives
/// the cell of each of `kmers`.
fn raise(
    part: &mut [u8],
    start: usize,
    (kmers, cell_of): (&[u64], impl Fn(u64) -> u64),
    shape: &Shape,
    full: &mut Vec<u32>,
) {
    #[inline(always)]
    fn raise_as(
        kind: Cell,
        (part, start): (&mut [u8], usize),
        kmers: &[u64],
        cell_of: impl Fn(u64) -> u64,
        mut was_full: impl FnMut(usize),
    ) {
        for (index, &kmer) in kmers.iter().enumerate() {
            if let Some(&ahead) = kmers.get(index + AHEAD) {
                // A cell of another part asks for this part's end, which needs no branch.
                prefetch(
                    part,
                    kind.place(cell_of(ahead))
                        .0
                        .wrapping_sub(start)
                        .min(part.len()),
                );
            }
            let (at, shift) = kind.place(cell_of(kmer));
            if let Some(byte) = part.get_mut(at.wrapping_sub(start)) {
                let is_full = *byte >> shift & kind.most() == kind.most();
                *byte += u8::from(!is_full) << shift;
                if is_full {
                    was_full(index);
                }
            }
        }
    }
    let part = (part, start);
    let note = |index: usize| full.push(index as u32);
    match shape.cell {
        Cell::Byte if shape.has_big_counts => raise_as(Cell::Byte, part, kmers, cell_of, note),
        Cell::Byte => raise_as(Cell::Byte, part, kmers, cell_of, |_| {}),
        kind => raise_as(kind, part, kmers, cell_of, |_| {}),
    }
}
