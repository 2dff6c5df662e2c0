//! Finds patterns that are all bases and of one length, as words in packed text.
//!
//! It is `hash_search` at a quarter of the bytes: a filter on pieces passes over most of the text
//! unless the patterns are very many, one on windows leaves candidates, and a table confirms those.

use std::ops::Range;

use super::hash_search::{PIECE, line_end, name_of_hashing, stride_for};
use super::hit::Hit;
use super::kmer_table::KmerTable;
use super::packed_filter::{Keys, LANES, PackedFilter};
use super::packed_text::PackedText;
use super::patterns::{PatternOptions, Strands};
use crate::error::Result;
use crate::kmer::Strand;
use crate::kmer::alphabet::is_base;
use crate::kmer::superkmer::each_bit;
use crate::kmer::word::Word;
use crate::runtime::Runtime;
use crate::runtime::simd::vectorized;

/// Windows that are confirmed together, so that none waits for memory.
const CANDIDATES: usize = 256;
/// The windows in a row that are filtered together: all those around a sample.
const STEP: usize = 16;
const STEPS: usize = LANES / STEP;
/// A step for lines that mostly have a hit among their first few windows.
const SHORT_STEP: usize = 4;

pub(super) struct Packed {
    pub(super) table: KmerTable,
    options: PatternOptions,
    /// The distance between samples, and the filter of the pieces that those can be.
    pieces: Option<(usize, PackedFilter)>,
    windows: PackedFilter,
}

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Buffers {
    text: PackedText,
    /// The first of the windows around each sample that passed.
    sampled: Vec<usize>,
    candidates: Vec<usize>,
    /// Those that are all bases, with their words, and the patterns that each may be.
    windows: Vec<(usize, u64)>,
    matches: Vec<(u32, u32)>,
    /// Stretches of lines' windows in which a first hit is still sought.
    unsearched: Vec<Range<usize>>,
}

/// The filter of the `length` bases at each of the first `offsets` of every spelling that is sought.
fn filter_of(
    table: &KmerTable,
    strands: Strands,
    length: u32,
    offsets: u32,
    runtime: &Runtime,
) -> Result<PackedFilter> {
    let k = table.k();
    let append = |kmers: &[u64], keys: &mut Vec<[u32; 2]>| {
        for offset in 0..offsets {
            let key = |kmer: u64| {
                let bases = kmer >> (2 * (k - offset - length)) & u64::low_mask(length);
                let last = if length > PIECE as u32 {
                    bases as u32
                } else {
                    0
                };
                [(bases.raise(length) >> 32) as u32, last]
            };
            match strands {
                Strands::Canonical => keys.extend(kmers.iter().map(|kmer| key(kmer.canonical(k)))),
                _ => keys.extend(kmers.iter().map(|&kmer| key(kmer))),
            }
            if strands == Strands::Both {
                keys.extend(kmers.iter().map(|kmer| key(kmer.reverse_complement(k))));
            }
        }
    };
    PackedFilter::new(
        &table.kmers,
        spellings(strands) * offsets as usize,
        append,
        runtime,
    )
}

fn spellings(strands: Strands) -> usize {
    if strands == Strands::Both { 2 } else { 1 }
}

impl Packed {
    pub(super) fn new(
        table: KmerTable,
        options: PatternOptions,
        runtime: &Runtime,
    ) -> Result<Self> {
        let k = table.k();
        let filter = |length, offsets| filter_of(&table, options.strands, length, offsets, runtime);
        // Samples are whole bytes of the packed text.
        let stride = stride_for(k as usize, spellings(options.strands) * table.kmers.len())
            .map(|stride| (1 << stride.ilog2()).max(4))
            .filter(|stride| stride + PIECE <= k as usize + 1);
        let pieces = stride.map(|stride| filter(PIECE as u32, stride as u32));
        Ok(Self {
            pieces: stride.zip(pieces.transpose()?),
            windows: filter(k, 1)?,
            table,
            options,
        })
    }

    pub(super) fn name(&self) -> &'static str {
        name_of_hashing(self.pieces.as_ref().map_or(1, |(stride, _)| *stride))
    }

    /// Appends `all` hits in `text`, or at least one for each line that has any, in any order.
    pub(super) fn search(
        &self,
        text: &[u8],
        all: bool,
        buffers: &mut Buffers,
        hits: &mut Vec<Hit>,
    ) {
        let end = self.windows_of(0..text.len()).end;
        vectorized(
            #[inline(always)]
            || buffers.text.load(text),
        );
        buffers.sampled.clear();
        match &self.pieces {
            Some((stride, pieces)) => {
                sample(pieces, *stride, end, buffers);
                self.search_sampled(text, *stride, all, buffers, hits);
            }
            None if all => {
                buffers.sampled.extend((0..end).step_by(STEP));
                self.search_sampled(text, STEP, all, buffers, hits);
            }
            None => {
                let mut start = 0;
                for end in memchr::memchr_iter(b'\n', text) {
                    buffers.unsearched.push(self.windows_of(start..end));
                    start = end + 1;
                }
            }
        }
        // Each window costs a cache miss, so steps stay short while they settle a third of the lines.
        let mut are_hits_dense = true;
        while let lines @ 1.. = buffers.unsearched.len() {
            if are_hits_dense {
                self.search_lines::<SHORT_STEP>(text, buffers, hits);
                are_hits_dense = 3 * buffers.unsearched.len() <= 2 * lines;
            } else {
                self.search_lines::<STEP>(text, buffers, hits);
            }
        }
    }

    fn windows_of(&self, letters: Range<usize>) -> Range<usize> {
        letters.start..(letters.end + 1).saturating_sub(self.table.k() as usize)
    }

    /// For `WIDTH` windows from each of `starts`, a bit for each that may be a hit.
    #[inline(always)]
    fn passing<const WIDTH: usize>(
        &self,
        text: &PackedText,
        starts: impl IntoIterator<Item = usize>,
    ) -> u64 {
        let k = self.table.k();
        let first_mask = !u32::MAX.unbounded_shr(2 * k);
        let last_mask = if k as usize > PIECE { u32::MAX } else { 0 };
        let mut keys: Keys = [[0; LANES]; 2];
        let [firsts, lasts] = &mut keys;
        for (step, start) in starts.into_iter().enumerate() {
            text.pieces::<WIDTH>(start, &mut firsts.as_chunks_mut().0[step]);
            let last = start + (k as usize).saturating_sub(PIECE);
            text.pieces::<WIDTH>(last, &mut lasts.as_chunks_mut().0[step]);
        }
        for lane in 0..LANES {
            firsts[lane] &= first_mask;
            lasts[lane] &= last_mask;
        }
        self.windows.passing(&keys)
    }

    /// Searches `width` windows from each sampled start. Unless `all` are wanted, it trusts a
    /// line's first candidate and skips the rest.
    fn search_sampled(
        &self,
        text: &[u8],
        width: usize,
        all: bool,
        buffers: &mut Buffers,
        hits: &mut Vec<Hit>,
    ) {
        let own_windows = (0..STEPS).fold(0, |mask, _| mask << STEP | ((1 << width) - 1));
        let mut next = 0;
        let mut wanted = 0;
        while next < buffers.sampled.len() {
            vectorized(
                #[inline(always)]
                || {
                    while buffers.candidates.len() + LANES <= CANDIDATES
                        && next < buffers.sampled.len()
                    {
                        let mut starts = [0; STEPS];
                        let mut steps = 0;
                        while steps < STEPS && next < buffers.sampled.len() {
                            starts[steps] = buffers.sampled[next];
                            steps += usize::from(starts[steps] + width > wanted);
                            next += 1;
                        }
                        let used = own_windows & !u64::MAX.unbounded_shl((STEP * steps) as u32);
                        for bit in each_bit(self.passing::<STEP>(&buffers.text, starts) & used) {
                            let at = starts[bit as usize / STEP] + bit as usize % STEP;
                            if (wanted..text.len()).contains(&at) {
                                buffers.candidates.push(at);
                                wanted = if all { at } else { line_end(text, at) + 1 };
                            }
                        }
                    }
                },
            );
            self.confirm(text, all, buffers, hits);
        }
    }

    /// Takes a step of `WIDTH` in each stretch that is unsearched, and tries its first candidate.
    fn search_lines<const WIDTH: usize>(
        &self,
        text: &[u8],
        buffers: &mut Buffers,
        hits: &mut Vec<Hit>,
    ) {
        let mut unsearched = std::mem::take(&mut buffers.unsearched);
        unsearched.retain(|line| !line.is_empty());
        for lines in unsearched.chunks(CANDIDATES) {
            vectorized(
                #[inline(always)]
                || {
                    for lines in lines.chunks(LANES / WIDTH) {
                        let starts = lines.iter().map(|line| line.start);
                        let mut passing = self.passing::<WIDTH>(&buffers.text, starts);
                        for line in lines {
                            let at = line.start + (passing | 1 << WIDTH).trailing_zeros() as usize;
                            passing >>= WIDTH;
                            if at == line.start + WIDTH {
                                buffers.unsearched.push(at..line.end);
                            } else if at < line.end {
                                buffers.candidates.push(at);
                            }
                        }
                    }
                },
            );
            self.confirm(text, false, buffers, hits);
        }
    }

    /// Appends the hits at the candidates. Unless `all` are wanted, the rest of a line whose
    /// candidate is no hit becomes unsearched.
    fn confirm(&self, text: &[u8], all: bool, buffers: &mut Buffers, hits: &mut Vec<Hit>) {
        let k = self.table.k();
        let first_hit = hits.len();
        let Buffers {
            text: packed,
            candidates,
            windows,
            matches,
            ..
        } = buffers;
        vectorized(
            #[inline(always)]
            || {
                windows.clear();
                for &at in candidates.iter() {
                    if self.are_bases(text, at) {
                        windows.push((at, packed.kmer(at, k)));
                    }
                }
                self.table.find_alike(windows, matches);
                for &(index, pattern) in matches.iter() {
                    let (position, window) = windows[index as usize];
                    if let Some(strand) = self.strand(self.table.kmers[pattern as usize], window) {
                        hits.push(Hit {
                            position,
                            length: k,
                            strand,
                            pattern,
                        });
                    }
                }
            },
        );
        if !all {
            self.reopen_misses(
                text,
                candidates,
                &hits[first_hit..],
                &mut buffers.unsearched,
            );
        }
        candidates.clear();
    }

    /// The `hits` are in the order of their `candidates`.
    fn reopen_misses(
        &self,
        text: &[u8],
        candidates: &[usize],
        hits: &[Hit],
        unsearched: &mut Vec<Range<usize>>,
    ) {
        let mut places = hits.chunk_by(|a, b| a.position == b.position).peekable();
        for &at in candidates {
            if places.next_if(|hits| hits[0].position == at).is_none() {
                unsearched.push(self.windows_of(at + 1..line_end(text, at)));
            }
        }
    }

    /// The strand on which `window` is a hit of `pattern`.
    #[inline(always)]
    fn strand(&self, pattern: u64, window: u64) -> Option<Strand> {
        let other = pattern.reverse_complement(self.table.k());
        let is_hit = match self.options.strands {
            Strands::Both => (window == pattern) | (window == other),
            Strands::Forward => window == pattern,
            Strands::Canonical => window == pattern.min(other),
        };
        is_hit.then_some(Strand::reversed_if(window != pattern))
    }

    /// Whether the window at `at` is what its packed form says.
    #[inline(always)]
    fn are_bases(&self, text: &[u8], at: usize) -> bool {
        let k = self.table.k() as u8;
        let case = if self.options.case_sensitive { 0x20 } else { 0 };
        let is_fit = |letter: u8| is_base(letter) & (letter & case == 0);
        let rest = text.get(at..).unwrap_or_default();
        let Some(vector) = rest.first_chunk::<32>() else {
            let window = rest.get(..k.into());
            return window.is_some_and(|window| window.iter().all(|&letter| is_fit(letter)));
        };
        let mut unfit = 0;
        for index in 0..32 {
            unfit |= u8::from(!is_fit(vector[usize::from(index)]) & (index < k));
        }
        unfit == 0
    }
}

/// Notes the windows before `end` around each sample that `pieces` may hold, in order.
fn sample(pieces: &PackedFilter, stride: usize, end: usize, buffers: &mut Buffers) {
    let Buffers { text, sampled, .. } = buffers;
    vectorized(
        #[inline(always)]
        || {
            for phase in (0..PIECE).step_by(stride) {
                for first in (phase..end).step_by(LANES * PIECE) {
                    let mut keys = [[0; LANES]; 2];
                    text.samples(first + stride - 1, &mut keys[0]);
                    for bit in each_bit(pieces.passing(&keys)) {
                        sampled.push(first + bit as usize * PIECE);
                    }
                }
            }
        },
    );
    sampled.retain(|&start| start < end);
    sampled.sort();
}
