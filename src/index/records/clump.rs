//! Makes a block of reads that are sorted by anchor. Those of one anchor that agree are a *clump*,
//! and share a stretch of the block's consensus.

use std::ops::Range;

use super::anchor::Anchored;
use crate::error::Result;
use crate::files::sorter::Keyed;
use crate::format::records::block::{self, Member};
use crate::format::records::index::for_each_key;
use crate::format::records::packing::{flip, for_each_difference, unpack};
use crate::kmer::split::Splitter;
use crate::runtime::simd::vectorized;

/// A read that differs in more than one of this many bases is smaller apart from its clump.
const BASES_PER_DIFFERENCE: usize = 8;
/// How often the reads that a clump has left are tried as a clump of their own.
const ROUNDS: usize = 3;

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Clumper {
    /// The bases of the block's reads, each on its anchor's strand.
    letters: Vec<u8>,
    /// The reads of one anchor that are in no clump yet, with starts that line them up.
    waiting: Vec<Member>,
    /// The base that leads in each of their columns, and by how many votes.
    leaders: Vec<u8>,
    leads: Vec<u8>,
    differences: Vec<usize>,
    consensus: Vec<u8>,
    members: Vec<Member>,
    /// Lines that hold every window of the block's reads, and are much shorter than they.
    windows: Vec<u8>,
    splitter: Box<Splitter>,
}

impl Clumper {
    /// Appends the block of some `reads` to `out`, and visits the keys of the minimizers of
    /// their windows of `span` bases.
    pub(super) fn encode(
        &mut self,
        reads: &Keyed,
        some: Range<usize>,
        span: usize,
        out: &mut Vec<u8>,
        visit: impl FnMut(u32),
    ) -> Result<()> {
        self.letters.clear();
        self.consensus.clear();
        self.members.clear();
        self.windows.clear();
        for index in some.clone() {
            let (key, bytes) = reads.get(index);
            self.add(&Anchored::parse(bytes));
            if index + 1 == some.end || reads.get(index + 1).0 != key {
                self.place_waiting(span);
            }
        }
        block::encode(&self.consensus, &self.members, &self.letters, out);
        for_each_key(&self.windows, span, &mut self.splitter, visit)
    }

    fn add(&mut self, read: &Anchored) {
        let first = self.letters.len();
        self.letters.resize(first + read.length, 0);
        unpack(read.packed, &mut self.letters[first..]);
        if read.is_flipped {
            flip(&mut self.letters[first..]);
        }
        self.waiting.push(Member {
            record: read.record,
            letters: first..self.letters.len(),
            is_flipped: read.is_flipped,
            start: block::LONGEST_READ - read.before,
        });
    }

    fn place_waiting(&mut self, span: usize) {
        self.waiting.sort_by_key(|read| read.start);
        for _ in 0..ROUNDS {
            if self.waiting.len() > 1 {
                self.vote();
                self.place_clump(span);
            }
        }
        for read in self.waiting.drain(..) {
            let letters = &self.letters[read.letters.clone()];
            self.members.push(Member {
                start: self.consensus.len(),
                ..read
            });
            self.consensus.extend_from_slice(letters);
            push_line(letters, &mut self.windows);
        }
    }

    /// Finds the base that most of the waiting reads have in each column, where most have one.
    /// This is Boyer and Moore's vote.
    fn vote(&mut self) {
        let first = self.waiting[0].start;
        self.waiting.iter_mut().for_each(|read| read.start -= first);
        let ends = self.waiting.iter().map(end_of);
        let columns = ends.max().unwrap_or(0);
        self.leaders.resize(columns, 0);
        self.leads.clear();
        self.leads.resize(columns, 0);
        vectorized(
            #[inline(always)]
            || {
                for read in &self.waiting {
                    let letters = &self.letters[read.letters.clone()];
                    let leaders = &mut self.leaders[read.start..];
                    let leads = &mut self.leads[read.start..];
                    cast_votes(letters, leaders, leads);
                }
            },
        );
    }

    /// Makes a clump of the waiting reads that agree with the vote.
    fn place_clump(&mut self, span: usize) {
        let mut covered: Option<Range<usize>> = None;
        self.waiting.retain(|read| {
            let letters = &self.letters[read.letters.clone()];
            self.differences.clear();
            for_each_difference(letters, &self.leaders[read.start..end_of(read)], |at| {
                self.differences.push(at);
            });
            if self.differences.len() * BASES_PER_DIFFERENCE > letters.len() {
                return true;
            }
            let covered = covered.get_or_insert(read.start..read.start);
            covered.end = covered.end.max(end_of(read));
            self.members.push(Member {
                start: self.consensus.len() + read.start - covered.start,
                ..read.clone()
            });
            // Any other window of the read is one of the consensus.
            for near in self.differences.chunk_by(|a, b| b - a <= span) {
                let start = near[0].saturating_sub(span - 1);
                let end = letters.len().min(near[near.len() - 1] + span);
                push_line(&letters[start..end], &mut self.windows);
            }
            false
        });
        let consensus = &self.leaders[covered.unwrap_or_default()];
        self.consensus.extend_from_slice(consensus);
        push_line(consensus, &mut self.windows);
    }
}

#[inline(always)]
fn cast_votes(letters: &[u8], leaders: &mut [u8], leads: &mut [u8]) {
    // Masks stand for branches, so that it vectorises.
    let mask = |condition: bool| u8::from(condition).wrapping_neg();
    for ((&letter, leader), lead) in letters.iter().zip(leaders).zip(leads) {
        *leader ^= (*leader ^ letter) & mask(*lead == 0);
        let agrees = mask(*leader == letter);
        *lead = lead.saturating_add(agrees & 1).saturating_sub(!agrees & 1);
    }
}

fn end_of(read: &Member) -> usize {
    read.start + read.letters.len()
}

fn push_line(letters: &[u8], text: &mut Vec<u8>) {
    text.extend_from_slice(letters);
    text.push(b'\n');
}
