//! Deals out a plain file as claims, so that all threads read and parse it.

use std::sync::Arc;

use super::claim::{Claim, Ledger, Place, Tally, Ticket};
use super::cuts::{Cut, CutKind, Cutter};
use crate::files::Position;
use crate::runtime::Runtime;

/// Where the batches of a shared file may end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cuts {
    BetweenRecords,
    /// Also within any FASTA record, if the reader is cutting. A batch may then hold whole records
    /// beside pieces, and a record's later pieces lack its header.
    Anywhere,
}

/// Claims that follow one another, while the reader itself reads nothing.
pub(super) struct Round {
    ledger: Arc<Ledger>,
    tickets: u64,
    /// Where the next claim starts.
    next: Cut,
    /// The bytes of the one before.
    last_bytes: Option<u64>,
    /// How far the reader had got.
    position: Position,
}

impl Round {
    /// The reader is at `position`, but has made no batch of its last `carried` bytes.
    pub(super) fn new(position: Position, carried: usize, place: Place) -> Self {
        Self {
            ledger: Arc::new(Ledger::starting_at(place)),
            tickets: 0,
            next: Cut {
                offset: position.given - carried as u64,
                kind: CutKind::Edge,
            },
            last_bytes: None,
            position,
        }
    }

    pub(super) fn has_failed(&self) -> bool {
        self.ledger.has_failed()
    }

    /// Waits for all its claims, and gives the sum of those that count.
    pub(super) fn close(&self) -> Tally {
        self.ledger.close(self.tickets)
    }

    /// Where a claim of about `bytes` would end.
    pub(super) fn next_end(&self, cutter: &mut Cutter, bytes: usize) -> Option<Cut> {
        let end = cutter.cut_after(self.next.offset + bytes as u64, bytes);
        end.filter(|end| self.can_end_at(end))
    }

    /// What the next claim's length is compared with: the last one's, or at first all that is left.
    fn measure(&self, cutter: &Cutter) -> f64 {
        let left = cutter.size.saturating_sub(self.next.offset);
        self.last_bytes.unwrap_or(left) as f64
    }

    /// The length of a claim up to `end`, by a measure that should hold for its mates too.
    pub(super) fn share_until(&self, cutter: &Cutter, end: &Cut) -> f64 {
        (end.offset - self.next.offset) as f64 / self.measure(cutter)
    }

    /// Where a claim would end that has the mates of another file's, which has this `share` and
    /// ends at `other`. It may take up to `most` bytes.
    pub(super) fn end_of_mates(
        &self,
        cutter: &mut Cutter,
        (other, share): (&Cut, f64),
        most: usize,
    ) -> Option<Cut> {
        let likely = self.next.offset + (self.measure(cutter) * share).min(most as f64) as u64;
        let end = match &other.kind {
            CutKind::Record(id) => cutter.cut_at_mate(id, likely)?,
            _ => cutter.end(),
        };
        (self.can_end_at(&end) && end.offset - self.next.offset <= most as u64).then_some(end)
    }

    fn can_end_at(&self, end: &Cut) -> bool {
        end.offset > self.next.offset && end.offset >= self.position.given
    }

    /// The next claim. Its bytes count as progress.
    pub(super) fn claim(
        &mut self,
        cutter: &Cutter,
        end: Cut,
        is_checksummed: bool,
        runtime: &Runtime,
    ) -> Claim {
        let start = std::mem::replace(&mut self.next, end.clone());
        let counted = start.offset.max(self.position.read);
        runtime.advance(end.offset.saturating_sub(counted));
        let given = self.position.given.saturating_sub(start.offset);
        self.tickets += 1;
        self.last_bytes = Some(end.offset - start.offset);
        Claim {
            file: Arc::clone(&cutter.file),
            start,
            end,
            checksummed: is_checksummed.then_some(given as usize),
            ticket: Ticket::new(Arc::clone(&self.ledger), self.tickets - 1),
        }
    }
}
