//! Super-k-mers sorted into bins by key: in memory, and past that in one temporary file.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::duplicates::{SpillBuffer, add_to_recent};
use super::record::{Record, record};
use crate::error::Result;
use crate::format::store::Scratch;
use crate::kmer::scheme::KEY_BITS;
use crate::kmer::split::Placed;
use crate::kmer::superkmer::SuperKmer;
use crate::kmer::word::Word;
use crate::runtime::simd::prefetch;
use crate::runtime::{Pages, Runtime};

/// Few enough that every bin's last cache line stays in the cache.
pub(super) const BINS: usize = 512;
/// The bits of a key below those that name its bin.
pub(super) const BIN_SHIFT: u32 = KEY_BITS - BINS.ilog2();
/// The records in a block of memory, which belongs to one bin.
const BLOCK: usize = 256;
const IO_BYTES: usize = 1 << 18;
const TRIAL_BINS: usize = 8;

/// The bins of one thread.
pub(super) struct Bins<W> {
    arena: Pages<u8>,
    /// Where each bin's next record goes. At a multiple of `BLOCK`, it needs a new block.
    tails: Box<[usize; BINS]>,
    /// Where each bin's blocks start.
    blocks: Vec<Vec<usize>>,
    used: usize,
    pushed: u64,
    scratch: Option<Scratch>,
    /// For each time that memory ran out: where each bin starts in the file, and the last ends.
    spills: Vec<Vec<u64>>,
    runtime: Runtime,
    word: std::marker::PhantomData<W>,
}

impl<W: Word> Bins<W> {
    const RECORD: usize = size_of::<Record<W::Flanks>>();

    /// With less, it would spill before each bin has a block.
    pub(super) const LEAST_USEFUL_BYTES: usize = BINS * BLOCK * Self::RECORD * 3 / 2;

    pub(super) fn new(bytes: usize, runtime: &Runtime) -> Result<Self> {
        Ok(Self {
            arena: Pages::zeroed((bytes / Self::RECORD / BLOCK).max(1) * BLOCK * Self::RECORD)?,
            tails: Box::new([0; BINS]),
            blocks: vec![Vec::new(); BINS],
            used: 0,
            pushed: 0,
            scratch: None,
            spills: Vec::new(),
            runtime: runtime.clone(),
            word: std::marker::PhantomData,
        })
    }

    /// About how many bytes it holds, in memory and on disk.
    pub(super) fn bytes(&self) -> u64 {
        (self.used * Self::RECORD) as u64 + self.spills.last().map_or(0, |starts| starts[BINS])
    }

    /// How many records [`Self::push`] has made.
    pub(super) fn pushed(&self) -> u64 {
        self.pushed
    }

    /// Spills if it is nearly full, or if another thread's bins have `spilled` more often. Threads
    /// take batches in turn, so one that spills alone soon keeps all others waiting.
    pub(super) fn spill_in_step(&mut self, spilled: &AtomicUsize) -> Result<()> {
        let percent = 100 * self.used * Self::RECORD / self.arena.len();
        if percent >= 98 {
            spilled.fetch_max(self.spills.len() + 1, Ordering::Relaxed);
        }
        if percent >= 50 && self.spills.len() < spilled.load(Ordering::Relaxed) {
            self.spill()?;
        }
        Ok(())
    }

    pub(super) fn clear(&mut self) {
        self.clear_memory();
        self.spills.clear();
        self.scratch = None;
    }

    fn clear_memory(&mut self) {
        self.tails.fill(0);
        self.blocks.iter_mut().for_each(Vec::clear);
        self.used = 0;
    }

    /// Adds consecutive super-k-mers of a text, each seen once.
    #[inline]
    pub(super) fn push_all(&mut self, mut found: &[Placed<W>], sample: u32) -> Result<()> {
        while !found.is_empty() {
            let arena = bytemuck::cast_slice_mut::<_, Record<W::Flanks>>(&mut self.arena);
            let mut last_key = u32::MAX;
            while let Some((Placed { superkmer, .. }, rest)) = found.split_first() {
                let tail = &mut self.tails[(superkmer.key >> BIN_SHIFT) as usize % BINS];
                if tail.is_multiple_of(BLOCK) {
                    break;
                }
                let record = record(superkmer, sample, 1, 0);
                if superkmer.key != last_key
                    || !add_to_recent(&mut arena[*tail / BLOCK * BLOCK..*tail], record)
                {
                    arena[*tail] = record;
                    *tail += 1;
                    prefetch(arena, *tail + 64 / Self::RECORD);
                }
                found = rest;
                last_key = superkmer.key;
            }
            if let Some((placed, rest)) = found.split_first() {
                self.push(&placed.superkmer, sample, 1)?;
                found = rest;
            }
        }
        Ok(())
    }

    /// Adds a super-k-mer seen `weight` times.
    pub(super) fn push(
        &mut self,
        superkmer: &SuperKmer<W>,
        sample: u32,
        weight: u64,
    ) -> Result<()> {
        let bin = (superkmer.key >> BIN_SHIFT) as usize;
        for place in (0..8).take_while(|place| weight >> (8 * place) != 0) {
            let digit = (weight >> (8 * place)) as u8;
            self.push_to(bin, record(superkmer, sample, digit, place))?;
            self.pushed += 1;
        }
        Ok(())
    }

    /// Deals out records of one of another's bins, by the next `bits` of their keys.
    pub(super) fn deal(&mut self, records: &[Record<W::Flanks>], bits: u32) -> Result<()> {
        for &record in records {
            let bin = record.label().low_key() >> (BIN_SHIFT - bits);
            self.push_to(bin as usize % BINS, record)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn push_to(&mut self, bin: usize, record: Record<W::Flanks>) -> Result<()> {
        if self.tails[bin].is_multiple_of(BLOCK) {
            if self.used * Self::RECORD == self.arena.len() {
                self.spill()?;
            }
            self.blocks[bin].push(self.used);
            self.tails[bin] = self.used;
            self.used += BLOCK;
        }
        bytemuck::cast_slice_mut(&mut self.arena)[self.tails[bin]] = record;
        self.tails[bin] += 1;
        Ok(())
    }

    /// About how many records a bin has.
    pub(super) fn records_in(&self, bin: usize) -> usize {
        let spilled = self
            .spills
            .iter()
            .map(|starts| starts[bin + 1] - starts[bin]);
        spilled.sum::<u64>() as usize / Self::RECORD + self.blocks[bin].len() * BLOCK
    }

    /// The records of a bin that are in memory, as ranges of bytes.
    fn filled(&self, bin: usize) -> impl Iterator<Item = Range<usize>> {
        self.blocks[bin].iter().map(move |&start| {
            start * Self::RECORD..(start + BLOCK).min(self.tails[bin]) * Self::RECORD
        })
    }

    /// The processor cannot guess where a bin's next block lies.
    #[inline]
    fn prefetch(&self, block: Option<&Range<usize>>) {
        for at in block.cloned().unwrap_or_default().step_by(64) {
            prefetch(&self.arena, at);
        }
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        let scratch = self
            .scratch
            .take()
            .map_or_else(|| Scratch::create(&self.runtime), Ok)?;
        let first = self.spills.last().map_or(0, |starts| starts[BINS]);
        let mut starts = vec![first];
        let mut spill = SpillBuffer::<W::Flanks>::default();
        let mut taken = 0;
        let mut end = first;
        for bin in 0..BINS {
            // A few bins tell whether duplicates are common enough to be worth seeking.
            let seeks_duplicates = bin < TRIAL_BINS || 5 * (end - first) < 4 * taken;
            let mut blocks = self.filled(bin).peekable();
            while let Some(range) = blocks.next() {
                self.prefetch(blocks.peek());
                taken += range.len() as u64;
                spill.add_all(bytemuck::cast_slice(&self.arena[range]), seeks_duplicates);
                if spill.is_full(BLOCK) || blocks.peek().is_none() {
                    let bytes = bytemuck::cast_slice(spill.records());
                    end = scratch.append_raw(bytes)? + bytes.len() as u64;
                    spill.clear();
                }
            }
            starts.push(end);
        }
        self.scratch = Some(scratch);
        self.spills.push(starts);
        self.clear_memory();
        Ok(())
    }

    /// Calls `visit` with all records of a bin, some at a time.
    pub(super) fn read(
        &self,
        bin: usize,
        buffer: &mut Vec<u8>,
        mut visit: impl FnMut(&[Record<W::Flanks>]) -> Result<()>,
    ) -> Result<()> {
        if let Some(scratch) = &self.scratch {
            for starts in &self.spills {
                self.runtime.checkpoint()?;
                for offset in (starts[bin]..starts[bin + 1]).step_by(IO_BYTES) {
                    buffer.resize((starts[bin + 1] - offset).min(IO_BYTES as u64) as usize, 0);
                    scratch.read_raw(offset, buffer)?;
                    visit(bytemuck::cast_slice(buffer))?;
                }
            }
        }
        let mut blocks = self.filled(bin).peekable();
        while let Some(range) = blocks.next() {
            self.prefetch(blocks.peek());
            visit(bytemuck::cast_slice(&self.arena[range]))?;
        }
        Ok(())
    }
}
