//! The distinct super-k-mers of genomes that have left the bins.
//!
//! Related genomes shrink tenfold or more that way, which costs far less than making a table of
//! them that must then be merged.

use std::marker::PhantomData;
use std::sync::Mutex;

use super::bins::{BINS, Bins};
use super::distinct::{Distinct, Entry};
use super::record::Label;
use crate::error::Result;
use crate::format::store::Scratch;
use crate::kmer::word::Word;
use crate::runtime::{Runtime, lock};

/// Entries by bin, in a temporary file.
pub(super) struct Compacted<W> {
    scratch: Scratch,
    /// For each bin, the offset and the length of each of its pieces.
    pieces: Vec<Mutex<Vec<(u64, usize)>>>,
    word: PhantomData<W>,
}

impl<W: Word> Compacted<W> {
    /// A label, a weight and flanks.
    const ENTRY: usize = 16 + size_of::<W::Flanks>();

    pub(super) fn new(runtime: &Runtime) -> Result<Self> {
        Ok(Self {
            scratch: Scratch::create(runtime)?,
            pieces: (0..BINS).map(|_| Mutex::default()).collect(),
            word: PhantomData,
        })
    }

    pub(super) fn bytes(&self) -> u64 {
        (0..BINS).map(|bin| self.bytes_in(bin) as u64).sum()
    }

    fn bytes_in(&self, bin: usize) -> usize {
        let pieces = lock(&self.pieces[bin]);
        pieces.iter().map(|&(_, length)| length).sum()
    }

    /// Takes all that the bins hold.
    pub(super) fn absorb(&self, bins: &mut [Bins<W>], runtime: &Runtime) -> Result<()> {
        let start = || (Distinct::new(true, runtime), Vec::new());
        runtime.fold(BINS, start, |(distinct, bytes), bin| {
            distinct.for_each_round(bins, bin, Vec::new(), |entries| {
                bytes.clear();
                for entry in entries {
                    bytes.extend_from_slice(&entry.label.0.to_ne_bytes());
                    bytes.extend_from_slice(&entry.weight.to_ne_bytes());
                    bytes.extend_from_slice(bytemuck::bytes_of(&entry.flanks));
                }
                if !bytes.is_empty() {
                    let offset = self.scratch.append_raw(bytes)?;
                    lock(&self.pieces[bin]).push((offset, bytes.len()));
                }
                Ok(())
            })
        })?;
        bins.iter_mut().for_each(Bins::clear);
        Ok(())
    }

    pub(super) fn entries_of(&self, bin: usize) -> Result<Vec<Entry<W::Flanks>>> {
        use bytemuck::pod_read_unaligned as read;
        let mut entries = Vec::with_capacity(self.bytes_in(bin) / Self::ENTRY);
        let mut bytes = Vec::new();
        for &(offset, length) in lock(&self.pieces[bin]).iter() {
            bytes.resize(length, 0);
            self.scratch.read_raw(offset, &mut bytes)?;
            entries.extend(bytes.chunks_exact(Self::ENTRY).map(|entry| Entry {
                label: Label(read(&entry[..8])),
                weight: read(&entry[8..16]),
                flanks: read(&entry[16..]),
            }));
        }
        Ok(entries)
    }
}
