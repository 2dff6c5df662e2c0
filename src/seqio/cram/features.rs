//! Rebuilds a mapped read from its features: the places where it departs from the reference.

use std::io;

use super::bytes::{checked_size, corrupt};
use super::encoding::Streams;
use super::layout::Layout;
use super::reference::SliceReference;
use crate::seqio::alignment::{Alignment, NO_SCORE, operation};

/// What samtools gives the other bases of a read that keeps only some of its scores.
const USUAL_SCORE: u8 = 30;
const OUTSIDE: &str = "a read's features do not fit its length";

pub(super) struct Rebuilder<'a, 'b, 'c> {
    pub(super) layout: &'a Layout,
    pub(super) streams: &'a mut Streams<'b>,
    pub(super) reference: &'a mut SliceReference<'c>,
    /// Without one, the features give only the CIGAR, and the reference is not needed.
    pub(super) has_sequence: bool,
    pub(super) reference_id: i32,
    /// Where in the reference the next base lies, from 0.
    pub(super) position: i64,
    pub(super) length: usize,
    /// Starts empty.
    pub(super) read: &'a mut Alignment,
}

impl Rebuilder<'_, '_, '_> {
    /// Leaves the scores empty unless features hold some.
    pub(super) fn rebuild(mut self) -> io::Result<()> {
        let series = &self.layout.series;
        let features = series.feature_count.size(self.streams)?;
        // Each may add an operation to the CIGAR.
        self.streams.allowance.spend(features * size_of::<u32>())?;
        // From 1.
        let mut place = 0;
        for _ in 0..features {
            let code = series.feature_code.byte(self.streams)?;
            place = checked_size(place + series.feature_step.size(self.streams)?)?;
            if place == 0 || (self.has_sequence && place > self.length + 1) {
                return Err(corrupt(OUTSIDE));
            }
            self.match_up_to(place - 1)?;
            self.feature(code, place - 1)?;
        }
        if self.has_sequence && self.read.bases.len() > self.length {
            return Err(corrupt(OUTSIDE));
        }
        self.match_up_to(self.length)
    }

    /// Takes the reference's bases until the read has `end`.
    fn match_up_to(&mut self, end: usize) -> io::Result<()> {
        let count = end.saturating_sub(self.read.bases.len());
        if count == 0 {
            return Ok(());
        }
        self.copy_reference(count)?;
        self.extend_cigar(operation::MATCH, count)
    }

    fn copy_reference(&mut self, count: usize) -> io::Result<()> {
        let bases = &mut self.read.bases;
        if !self.has_sequence {
            self.streams.allowance.spend(count)?;
            bases.resize(bases.len() + count, b'N');
            return Ok(());
        }
        self.reference
            .copy(self.reference_id, self.position, count, bases)
    }

    fn feature(&mut self, code: u8, at: usize) -> io::Result<()> {
        let series = &self.layout.series;
        let streams = &mut *self.streams;
        let bases = &mut self.read.bases;
        let (kind, count) = match code {
            b'X' => {
                let code = series.substitution.byte(streams)?;
                self.copy_reference(1)?;
                if let Some(base) = self.read.bases.last_mut() {
                    *base = self.layout.substitute(*base, code);
                }
                (operation::MATCH, 1)
            }
            b'B' => {
                bases.push(series.base.byte(streams)?);
                let score = series.score.byte(streams)?;
                self.set_scores(at, &[score])?;
                (operation::MATCH, 1)
            }
            b'i' => {
                bases.push(series.base.byte(streams)?);
                (operation::INSERTION, 1)
            }
            b'b' => (operation::MATCH, series.bases.array(streams, bases)?),
            b'I' => (
                operation::INSERTION,
                series.insertion.array(streams, bases)?,
            ),
            b'S' => (
                operation::SOFT_CLIP,
                series.soft_clip.array(streams, bases)?,
            ),
            b'D' => (operation::DELETION, series.deletion.size(streams)?),
            b'N' => (operation::SKIP, series.skip.size(streams)?),
            b'P' => (operation::PADDING, series.padding.size(streams)?),
            b'H' => (operation::HARD_CLIP, series.hard_clip.size(streams)?),
            b'Q' => {
                let score = series.score.byte(streams)?;
                return self.set_scores(at, &[score]);
            }
            b'q' => {
                let mut scores = Vec::new();
                series.scores.array(streams, &mut scores)?;
                return self.set_scores(at, &scores);
            }
            _ => return Err(corrupt("a read has an unknown kind of feature")),
        };
        self.extend_cigar(kind, count)
    }

    fn set_scores(&mut self, at: usize, scores: &[u8]) -> io::Result<()> {
        if !self.has_sequence || scores == [NO_SCORE] {
            return Ok(());
        }
        self.read.scores.resize(self.length, USUAL_SCORE);
        let place = self.read.scores.get_mut(at..at + scores.len());
        place
            .ok_or_else(|| corrupt(OUTSIDE))?
            .copy_from_slice(scores);
        Ok(())
    }

    /// As samtools does, joins neighbours of one kind and drops empty ones, except soft clips.
    fn extend_cigar(&mut self, kind: u32, count: usize) -> io::Result<()> {
        if operation::takes_reference(kind) {
            self.position += count as i64;
        }
        let cigar = &mut self.read.cigar;
        let mut count = count;
        if kind != operation::SOFT_CLIP {
            let same = cigar.pop_if(|last| *last & 15 == kind);
            count += same.map_or(0, |last| last as usize >> 4);
            if count == 0 {
                return Ok(());
            }
        }
        if count >> 28 != 0 {
            return Err(corrupt("a CIGAR operation is too long"));
        }
        cigar.push((count as u32) << 4 | kind);
        Ok(())
    }
}
