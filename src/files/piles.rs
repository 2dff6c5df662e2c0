//! Piles of short records, which all threads deal to at once. What does not fit in memory goes
//! to disk. A pile keeps no order, so whoever takes it must not depend on one.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use super::Scratch;
use crate::error::Result;
use crate::runtime::{Runtime, lock};

/// Piles grow by chunks of a size between these.
const LEAST_CHUNK: usize = 1 << 10;
const MOST_CHUNK: usize = 1 << 16;

/// One thread's records on their way to the piles.
#[derive(Default)]
pub(crate) struct Hand(Vec<Vec<u8>>);

impl Hand {
    /// Where to append whole records for this pile.
    #[inline(always)]
    pub(crate) fn to(&mut self, pile: usize) -> &mut Vec<u8> {
        if pile >= self.0.len() {
            self.0.resize_with(pile + 1, Vec::new);
        }
        &mut self.0[pile]
    }
}

#[derive(Default)]
struct Pile {
    /// The chunk that is being filled.
    open: Vec<u8>,
    held: Vec<Vec<u8>>,
    /// The offset and length of each chunk on disk.
    spilled: Vec<(u64, usize)>,
}

pub(crate) struct Piles {
    piles: Vec<Mutex<Pile>>,
    chunk_bytes: usize,
    /// The memory left for full chunks.
    room: AtomicUsize,
    scratch: OnceLock<Result<Scratch>>,
    runtime: Runtime,
}

impl Piles {
    /// So many piles, which hold about `room` bytes in memory.
    pub(crate) fn new(count: usize, room: usize, runtime: &Runtime) -> Self {
        let chunk_bytes = (room / count.max(1)).clamp(LEAST_CHUNK, MOST_CHUNK);
        Self {
            piles: (0..count).map(|_| Mutex::default()).collect(),
            chunk_bytes,
            room: AtomicUsize::new(room.saturating_sub(count * chunk_bytes)),
            scratch: OnceLock::new(),
            runtime: runtime.clone(),
        }
    }

    /// The piles that have records, ascending.
    pub(crate) fn filled(&self) -> impl Iterator<Item = usize> + Send {
        (0..self.piles.len()).filter(|&pile| !lock(&self.piles[pile]).open.is_empty())
    }

    /// Empties `hand` onto the piles.
    pub(crate) fn deal(&self, hand: &mut Hand) -> Result<()> {
        for (pile, records) in self.piles.iter().zip(&mut hand.0) {
            if records.is_empty() {
                continue;
            }
            let full = {
                let open = &mut lock(pile).open;
                let full = (open.len() + records.len() > self.chunk_bytes)
                    .then(|| std::mem::replace(open, Vec::with_capacity(self.chunk_bytes)));
                open.extend_from_slice(records);
                full
            };
            if let Some(chunk) = full {
                self.put_away(chunk, pile)?;
            }
            // A pile that once got very much should not keep that memory in every hand.
            let used = records.len();
            records.clear();
            if records.capacity() > 8 * used {
                records.shrink_to(2 * used);
            }
        }
        Ok(())
    }

    fn put_away(&self, chunk: Vec<u8>, pile: &Mutex<Pile>) -> Result<()> {
        let less = |room: usize| room.checked_sub(chunk.capacity());
        if self.room.fetch_update(Relaxed, Relaxed, less).is_ok() {
            lock(pile).held.push(chunk);
        } else {
            let offset = self.scratch()?.append_raw(&chunk)?;
            lock(pile).spilled.push((offset, chunk.len()));
        }
        Ok(())
    }

    fn scratch(&self) -> Result<&Scratch> {
        let scratch = self.scratch.get_or_init(|| Scratch::create(&self.runtime));
        scratch.as_ref().map_err(Clone::clone)
    }

    /// Empties a pile, and calls `visit` with its records, some at a time.
    pub(crate) fn take(&self, pile: usize, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let mut pile = std::mem::take(&mut *lock(&self.piles[pile]));
        visit(&pile.open);
        pile.held.into_iter().for_each(|chunk| visit(&chunk));
        for (offset, length) in pile.spilled {
            pile.open.resize(length, 0);
            self.scratch()?.read_raw(offset, &mut pile.open)?;
            visit(&pile.open);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_record_comes_back_whole_from_its_pile_in_any_room() {
        const PILES: u32 = 7;
        let runtime = Runtime::new().with_threads(3);
        for room in [0, 30_000, 1 << 30] {
            let piles = Piles::new(PILES as usize + 1, room, &runtime);
            let deal = |hand: &mut Hand, task: usize| {
                // The tasks grow, until a hand has more for a pile than a chunk holds.
                for number in task.pow(3) as u32..(task + 1).pow(3) as u32 {
                    hand.to((number % PILES) as usize)
                        .extend(number.to_le_bytes());
                }
                piles.deal(hand)
            };
            runtime.fold(40, Hand::default, deal).unwrap();
            assert_eq!(piles.scratch.get().is_some(), room < 1 << 30);
            assert!(piles.filled().eq(0..PILES as usize));
            for pile in 0..PILES {
                let mut numbers = Vec::new();
                let read = |bytes: &[u8]| {
                    numbers.extend(bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes));
                };
                piles.take(pile as usize, read).unwrap();
                numbers.sort_unstable();
                assert!(
                    numbers
                        .into_iter()
                        .eq((pile..64_000).step_by(PILES as usize))
                );
            }
        }
    }
}
