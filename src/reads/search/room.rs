//! Fits a search into memory: by smaller batches, by fewer threads, and by fewer long records at once.

use std::sync::{Arc, Condvar, Mutex};

use crate::runtime::{Runtime, lock};
use crate::seqio::reader::BATCH_BYTES;

/// Smaller batches would spend their time on locks.
const SMALLEST_BATCH: usize = 1 << 14;
/// What a byte of input may grow to: with a hit for each record, at each base, and in a table too.
const GROWTH: [usize; 3] = [10, 64, 192];
/// A long record is held as it was read, as a sequence, and as it is written.
const COPIES: usize = 3;
const SLOTS_PER_THREAD: usize = 2;

pub(super) struct Room {
    pub(super) runtime: Runtime,
    pub(super) batch_bytes: usize,
    lent: Arc<Lent>,
}

#[derive(Default)]
struct Lent {
    /// The bytes of the long records that are held, or `None` once the search has failed.
    bytes: Mutex<Option<usize>>,
    changed: Condvar,
}

/// Room for a batch. That of one which fails is dropped without being repaid, and ends all waiting.
pub(super) struct Loan {
    lent: Arc<Lent>,
    bytes: usize,
    is_repaid: bool,
}

impl Room {
    /// Batches get a third of the memory, and long records another. The rest is for compression.
    pub(super) fn new(needs_all_hits: bool, lists_hits: bool, runtime: &Runtime) -> Self {
        let growth = GROWTH[usize::from(needs_all_hits) + usize::from(lists_hits)];
        let per_byte = 3 * SLOTS_PER_THREAD * growth;
        let runtime = runtime.with_room_per_thread(per_byte * SMALLEST_BATCH);
        let lent = Lent {
            bytes: Mutex::new(Some(0)),
            ..Lent::default()
        };
        Self {
            batch_bytes: (runtime.memory() / runtime.threads() / per_byte)
                .clamp(SMALLEST_BATCH, BATCH_BYTES),
            runtime,
            lent: Arc::new(lent),
        }
    }

    /// Waits until another long record could be read.
    pub(super) fn wait(&self) {
        let most = self.runtime.memory() / 3 / COPIES;
        let is_full = |bytes: &mut Option<usize>| bytes.is_some_and(|bytes| bytes > most);
        drop(
            self.lent
                .changed
                .wait_while(lock(&self.lent.bytes), is_full),
        );
    }

    /// A loan for a batch of so many `bytes`, which counts if they are more than usual.
    pub(super) fn lend(&self, bytes: usize) -> Loan {
        let bytes = if bytes > 4 * self.batch_bytes {
            bytes
        } else {
            0
        };
        self.lent.change(bytes, |lent| lent + bytes);
        Loan {
            lent: Arc::clone(&self.lent),
            bytes,
            is_repaid: false,
        }
    }
}

impl Lent {
    fn change(&self, by: usize, change: impl FnOnce(usize) -> usize) {
        if by > 0 {
            let mut bytes = lock(&self.bytes);
            *bytes = bytes.map(change);
            self.changed.notify_all();
        }
    }
}

impl Loan {
    /// Whether the batch's buffers are too large to keep.
    pub(super) fn is_large(&self) -> bool {
        self.bytes > 0
    }

    pub(super) fn repay(mut self) {
        self.is_repaid = true;
        self.lent.change(self.bytes, |lent| lent - self.bytes);
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        if !self.is_repaid {
            *lock(&self.lent.bytes) = None;
            self.lent.changed.notify_all();
        }
    }
}
