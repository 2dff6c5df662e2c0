//! Patterns of presence, as rows of bits.

use std::ops::Range;

use crate::error::Result;
use crate::runtime::Runtime;
use crate::runtime::simd::prefetch;

/// Each pattern marks its rarer side: the samples that have it or, if *inverted*, that lack it.
///
/// Every model has an intercept, so the two sides differ only in the sign of their effect, and the
/// rarer one takes less work.
#[derive(Debug, Default)]
pub(super) struct Patterns {
    samples: usize,
    bits: Vec<u8>,
    is_inverted: Vec<bool>,
}

/// One of [`Patterns`].
#[derive(Debug, Clone, Copy)]
pub(super) struct Pattern<'a> {
    /// A bit for each sample, lowest first.
    pub(super) bytes: &'a [u8],
    pub(super) is_inverted: bool,
}

impl Patterns {
    pub(super) fn new(samples: usize) -> Self {
        Self {
            samples,
            ..Self::default()
        }
    }

    pub(super) fn len(&self) -> usize {
        self.is_inverted.len()
    }

    pub(super) fn samples(&self) -> usize {
        self.samples
    }

    /// The bytes that a pattern takes.
    #[inline(always)]
    pub(super) fn width(&self) -> usize {
        self.samples.div_ceil(8)
    }

    /// All of `parts`, which are of the same samples.
    pub(super) fn joined(parts: Vec<Self>, runtime: &Runtime) -> Result<Self> {
        let samples = parts.first().map_or(0, Self::samples);
        let lists = parts.into_iter().map(|part| (part.bits, part.is_inverted));
        let (bits, is_inverted) = lists.unzip();
        Ok(Self {
            samples,
            bits: concatenate(bits, runtime)?,
            is_inverted: concatenate(is_inverted, runtime)?,
        })
    }

    /// Adds a pattern that marks no sample yet, and gives its bytes.
    #[inline(always)]
    pub(super) fn push_blank(&mut self, is_inverted: bool) -> &mut [u8] {
        let start = self.bits.len();
        self.bits.resize(start + self.width(), 0);
        self.is_inverted.push(is_inverted);
        &mut self.bits[start..]
    }

    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> Pattern<'_> {
        Pattern {
            bytes: &self.bits[index * self.width()..][..self.width()],
            is_inverted: self.is_inverted[index],
        }
    }

    /// Some of a pattern's bytes.
    #[inline(always)]
    pub(super) fn bytes(&self, index: usize, bytes: &Range<usize>) -> &[u8] {
        &self.bits[index * self.width() + bytes.start..][..bytes.len()]
    }

    /// Asks for those bytes to be brought into the cache.
    #[inline(always)]
    pub(super) fn prefetch(&self, index: usize, bytes: &Range<usize>) {
        let start = index * self.width();
        prefetch(&self.bits, start + bytes.start);
        prefetch(&self.bits, start + bytes.start.midpoint(bytes.end));
        prefetch(&self.bits, start + bytes.end - 1);
    }

    /// Keeps, in order, the patterns whose index `keep` takes.
    pub(super) fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        let width = self.width();
        let mut kept = 0;
        for index in (0..self.len()).filter(|&index| keep(index)) {
            self.bits
                .copy_within(index * width..(index + 1) * width, kept * width);
            self.is_inverted[kept] = self.is_inverted[index];
            kept += 1;
        }
        self.bits.truncate(kept * width);
        self.is_inverted.truncate(kept);
    }

    /// All indices, in ranges of at most `size`.
    pub(super) fn blocks(&self, size: usize) -> impl Iterator<Item = Range<usize>> + Send + use<> {
        let end = self.len();
        (0..end)
            .step_by(size)
            .map(move |start| start..end.min(start + size))
    }
}

impl Pattern<'_> {
    /// Calls `visit` with each marked sample, ascending.
    #[inline(always)]
    pub(super) fn for_each_marked(self, mut visit: impl FnMut(usize)) {
        let (whole, rest) = self.bytes.as_chunks::<8>();
        let mut last = [0; 8];
        last[..rest.len()].copy_from_slice(rest);
        for (index, &bytes) in whole.iter().chain([&last]).enumerate() {
            let mut word = u64::from_le_bytes(bytes);
            while word != 0 {
                visit(64 * index + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }
}

/// Joins lists on all threads. Zeroed memory is fresh, so they share its page faults too.
pub(super) fn concatenate<T: Copy + Default + Send>(
    lists: Vec<Vec<T>>,
    runtime: &Runtime,
) -> Result<Vec<T>> {
    let mut all = vec![T::default(); lists.iter().map(Vec::len).sum()];
    let mut unfilled = &mut all[..];
    let copies = lists
        .into_iter()
        .filter_map(|list| Some((unfilled.split_off_mut(..list.len())?, list)));
    runtime.map(copies, |(place, list)| place.copy_from_slice(&list))?;
    Ok(all)
}
