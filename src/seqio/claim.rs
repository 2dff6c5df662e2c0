//! A stretch of a file that any thread may read, and the ledger that puts such stretches in order.
//!
//! A claim counts only if it and all before it held nothing but whole, sound records. After the
//! first that did not, the reader goes on alone from there, and so reports any fault at its line.

use std::collections::BTreeMap;
use std::fs::File;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::cuts::Cut;
use crate::runtime::lock;
use crate::runtime::timing::Part;

/// How often a thread looks for its verdict before it sleeps, which takes longer than most waits.
const PATIENCE: usize = 200;

/// A number of lines and of records.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Place {
    pub(super) lines: u64,
    pub(super) records: u64,
}

/// What one claim held, or all that have counted.
#[derive(Debug, Default)]
pub(super) struct Tally {
    pub(super) place: Place,
    pub(super) checksum: crc32fast::Hasher,
    /// Where the last one ended.
    pub(super) end: Option<Cut>,
}

#[derive(Debug, Default)]
struct Entries {
    /// By ticket, until those before are in too. `None` is of a claim that failed.
    waiting: BTreeMap<u64, Option<Tally>>,
    /// Where each claim that counts begins, until its thread has asked.
    starts: BTreeMap<u64, Place>,
    total: Tally,
}

#[derive(Debug, Default)]
pub(super) struct Ledger {
    entries: Mutex<Entries>,
    /// How many claims have their verdict. This and the next change only under the lock.
    judged: AtomicU64,
    has_failed: AtomicBool,
    changed: Condvar,
}

impl Ledger {
    pub(super) fn starting_at(place: Place) -> Self {
        let ledger = Self::default();
        lock(&ledger.entries).total.place = place;
        ledger
    }

    pub(super) fn has_failed(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed)
    }

    /// Waits for all `tickets`, and gives the sum of those that count.
    pub(super) fn close(&self, tickets: u64) -> Tally {
        std::mem::take(&mut self.wait_for(tickets).total)
    }

    fn enter(&self, ticket: u64, tally: Option<Tally>) {
        let part = Part::Source.enter();
        let mut entries = lock(&self.entries);
        entries.waiting.insert(ticket, tally);
        let mut next = self.judged.load(Ordering::Relaxed);
        while let Some(tally) = entries.waiting.remove(&next) {
            match tally.filter(|_| !self.has_failed()) {
                Some(tally) => entries.count(next, tally),
                None => self.has_failed.store(true, Ordering::Relaxed),
            }
            next += 1;
        }
        self.judged.store(next, Ordering::Relaxed);
        drop(entries);
        drop(part);
        self.changed.notify_all();
    }

    fn has_judged(&self, tickets: u64) -> bool {
        self.judged.load(Ordering::Relaxed) >= tickets
    }

    fn wait_for(&self, tickets: u64) -> MutexGuard<'_, Entries> {
        self.changed
            .wait_while(lock(&self.entries), |_| !self.has_judged(tickets))
            .unwrap_or_else(PoisonError::into_inner)
    }
}

impl Entries {
    fn count(&mut self, ticket: u64, tally: Tally) {
        self.starts.insert(ticket, self.total.place);
        self.total.place.lines += tally.place.lines;
        self.total.place.records += tally.place.records;
        self.total.checksum.combine(&tally.checksum);
        self.total.end = tally.end;
    }
}

#[derive(Debug)]
pub(crate) struct Claim {
    pub(super) file: Arc<File>,
    pub(super) start: Cut,
    pub(super) end: Cut,
    /// If a checksum is kept, how many of the first bytes it covers already.
    pub(super) checksummed: Option<usize>,
    pub(super) ticket: Ticket,
}

/// A claim's turn in its ledger. Dropped unused, it fails, so that no other waits for it.
#[derive(Debug)]
pub(super) struct Ticket {
    ledger: Arc<Ledger>,
    number: u64,
    is_entered: bool,
}

impl Ticket {
    pub(super) fn new(ledger: Arc<Ledger>, number: u64) -> Self {
        Self {
            ledger,
            number,
            is_entered: false,
        }
    }

    pub(super) fn enter(&mut self, tally: Option<Tally>) {
        self.is_entered = true;
        self.ledger.enter(self.number, tally);
    }

    /// Waits for the claims before, and gives where this one begins if it counts.
    pub(super) fn verdict(self) -> Option<Place> {
        let tickets = self.number + 1;
        for _ in (0..PATIENCE).take_while(|_| !self.ledger.has_judged(tickets)) {
            std::thread::yield_now();
        }
        self.ledger.wait_for(tickets).starts.remove(&self.number)
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        if !self.is_entered {
            self.ledger.enter(self.number, None);
        }
    }
}
