//! Reads a shard in place: walks its strings and runs.
//!
//! A checksum has vouched for the bytes, and to check each field as well would slow every lookup.
//! So a field that is out of range is read as the nearest value in range: no bytes can cause a
//! panic or a loop, and `verify` tells whether they make sense.

use std::sync::OnceLock;

use bytes::Bytes;

use super::bits::ArchivedPacked;
use super::bits::{self, PackedView};
use super::layout::{ArchivedLayout, ArchivedWideLayout, MOST_WIDTH, PAGE_BITS, WIDE_MARK};
use super::layout::{Widths, offsets_of};
use super::mphf::PerfectHash;
use super::overflow::Overflow;
use super::palette::Palette;
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, SuperKmer, offsets_between};
use crate::kmer::word::Word;
use crate::runtime::simd::prefetch;

/// A walk that begins within a shard goes on from a cursor that is kept for each so many strings.
const STRINGS_PER_MARK: u32 = 16;

/// A string of a shard.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ShardString<W> {
    pub(crate) string: SuperKmer<W>,
    /// The row of its first k-mer: within the shard from a [`Cursor`], within the bucket from
    /// [`Shard::find`].
    pub(crate) row: u32,
    /// Whether the next string is of the same bucket.
    pub(crate) has_more: bool,
    /// Whether any of its counts is other than 1.
    pub(crate) has_counts: bool,
    runs: u32,
    runs_at: usize,
    pub(super) counts_at: usize,
    pub(super) end: usize,
}

impl<W: Word> ShardString<W> {
    /// The same string, read as if all its counts were 1.
    #[inline(always)]
    pub(crate) fn without_counts(&self) -> Self {
        Self {
            has_counts: false,
            ..*self
        }
    }

    /// Asks for its counts to be brought into the cache.
    #[inline(always)]
    pub(crate) fn prefetch_counts(&self, counts: &[u8]) {
        prefetch(counts, self.counts_at / 8);
    }
}

/// Consecutive k-mers of a string that have one set of samples.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Run {
    pub(crate) set: u32,
    pub(crate) first: u32,
    pub(crate) last: u32,
}

impl Run {
    #[inline(always)]
    pub(crate) fn offsets(&self) -> Offsets {
        offsets_between(self.first, self.last)
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> u32 {
        self.last - self.first + 1
    }
}

/// A place in a shard's strings; the default is their start.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cursor {
    at: usize,
    passed: u32,
    row: u32,
    /// The key of the bucket, while inside one.
    key: Option<u32>,
}

pub(crate) struct Shard {
    pub(super) scheme: Scheme,
    pub(super) widths: Widths,
    pub(super) count_order: u32,
    pub(super) is_wide: bool,
    pub(super) strings: Bytes,
    pub(super) page_keys: PackedView,
    pub(super) page_counts: PackedView,
    pub(super) buckets: PackedView,
    pub(super) bucket_hash: PerfectHash,
    pub(super) palette: Palette,
    row_count: u32,
    string_count: u32,
    bucket_count: u32,
    set_count: u32,
    pub(super) overflow: Box<Overflow>,
    marks: OnceLock<Vec<Cursor>>,
}

impl Shard {
    /// Views a dictionary segment that should have so many `rows`, unless it is malformed.
    pub(crate) fn open(segment: &Bytes, scheme: Scheme, samples: u32, rows: u32) -> Option<Self> {
        use rkyv::{access, rancor::Failure};
        let is_wide = segment.last() == Some(&WIDE_MARK);
        let (layout, order) = if is_wide {
            let wide = access::<ArchivedWideLayout, Failure>(segment).ok()?;
            (&wide.layout, wide.order.bytes(segment)?)
        } else {
            (access::<ArchivedLayout, Failure>(segment).ok()?, &[][..])
        };
        let checked = |width: u8| Some(u32::from(width)).filter(|&width| width <= MOST_WIDTH);
        let view = |packed: &ArchivedPacked| {
            Some(PackedView {
                width: checked(packed.width)?,
                bits: segment.slice_ref(packed.bits.bytes(segment)?),
            })
        };
        let palette = Palette {
            samples,
            bits: segment.slice_ref(layout.sets.bytes(segment)?),
            starts: view(&layout.set_starts)?,
            order: segment.slice_ref(order),
        };
        let set_count = layout.set_count.to_native();
        let shard = Self {
            scheme,
            widths: Widths {
                key: checked(layout.key_width)?,
                counts: checked(layout.counts_width)?,
                ..Widths::new(scheme, set_count)
            },
            strings: segment.slice_ref(layout.strings.bytes(segment)?),
            page_keys: view(&layout.page_keys)?,
            page_counts: view(&layout.page_counts)?,
            bucket_hash: PerfectHash::open(segment, &layout.bucket_hash)?,
            buckets: view(&layout.buckets)?,
            palette: Some(palette).filter(Palette::has_sound_order)?,
            is_wide,
            marks: OnceLock::new(),
            count_order: Some(layout.count_order.into()).filter(|&order| order <= bits::LOADED)?,
            row_count: rows,
            string_count: layout.string_count.to_native(),
            bucket_count: layout.bucket_count.to_native(),
            set_count,
            overflow: Box::new(Overflow::open(segment, layout, view)?),
        };
        Some(shard).filter(Self::has_possible_counts)
    }

    /// Callers take memory and time by these numbers, so the bytes must be able to hold them.
    fn has_possible_counts(&self) -> bool {
        let [rows, strings, buckets, sets] = [
            self.row_count,
            self.string_count,
            self.bucket_count,
            self.set_count,
        ]
        .map(|count| count as usize);
        let longest_string = self.scheme.flank() as usize + 1;
        (strings..=strings * longest_string).contains(&rows)
            && strings <= 8 * self.strings.len()
            && buckets <= strings
            && (strings.min(1)..=8 * self.palette.bits.len()).contains(&sets)
    }

    pub(crate) fn bucket_count(&self) -> usize {
        self.bucket_count as usize
    }

    pub(crate) fn set_count(&self) -> usize {
        self.set_count as usize
    }

    /// The string at `cursor`, which moves past it.
    #[inline(always)]
    pub(crate) fn next<W: Word>(&self, cursor: &mut Cursor) -> Option<ShardString<W>> {
        if cursor.passed == self.string_count {
            return None;
        }
        let (skip, key) = cursor
            .key
            .map_or_else(|| (self.widths.key, self.key_at(cursor.at)), |key| (0, key));
        let stored: ShardString<W> = self.parse(cursor.at, skip, key, cursor.row);
        if stored.string.len() > self.row_count - cursor.row {
            return None;
        }
        *cursor = Cursor {
            at: stored.end,
            passed: cursor.passed + 1,
            row: cursor.row + stored.string.len(),
            key: stored.has_more.then_some(key),
        };
        Some(stored)
    }

    /// The strings that start within `rows`, in key order.
    #[inline(always)]
    pub(crate) fn strings_in<W: Word>(
        &self,
        rows: std::ops::Range<u32>,
    ) -> impl Iterator<Item = ShardString<W>> {
        let mut cursor = match rows.start {
            0 => Cursor::default(),
            row => self.cursor_at::<W>(row),
        };
        std::iter::from_fn(
            #[inline(always)]
            move || {
                if cursor.row < rows.end {
                    self.next(&mut cursor)
                } else {
                    None
                }
            },
        )
    }

    /// A cursor at the first string that starts at `row` or later.
    #[inline(never)]
    fn cursor_at<W: Word>(&self, row: u32) -> Cursor {
        let marks = self.marks.get_or_init(|| {
            let mut cursor = Cursor::default();
            let cursors = std::iter::from_fn(|| self.next::<W>(&mut cursor).map(|_| cursor));
            cursors.step_by(STRINGS_PER_MARK as usize).collect()
        });
        let before = &marks[..marks.partition_point(|mark| mark.row <= row)];
        let mut cursor = before.last().copied().unwrap_or_default();
        while cursor.row < row && self.next::<W>(&mut cursor).is_some() {}
        cursor
    }

    #[inline(always)]
    pub(super) fn key_at(&self, at: usize) -> u32 {
        (self.page_keys.get(at >> PAGE_BITS) as u32).wrapping_add(bits::read(
            &self.strings,
            at,
            self.widths.key,
        ) as u32)
    }

    /// The string that starts at `start`, with `skip` bits of key.
    #[inline(always)]
    pub(super) fn parse<W: Word>(
        &self,
        start: usize,
        skip: u32,
        key: u32,
        row: u32,
    ) -> ShardString<W> {
        let bytes = &*self.strings;
        let widths = &self.widths;
        let mut at = start + skip as usize;
        let header = bits::read(bytes, at, widths.span + 2);
        at += widths.span as usize + 2;
        let (first, last) = offsets_of((header >> 2).min(widths.last_span.into()));
        let left = read_flank(bytes, &mut at, self.scheme.flank() - first);
        let right = read_flank(bytes, &mut at, last);
        let has_counts = header & 2 != 0;
        let mut counts_at = 0;
        if has_counts {
            counts_at = self.page_counts.get(start >> PAGE_BITS)
                + bits::read(bytes, at, widths.counts) as usize;
            at += widths.counts as usize;
        }
        let runs = if widths.set == 0 {
            1
        } else {
            bits::load(bytes, at).trailing_zeros() + 1
        };
        ShardString {
            string: SuperKmer {
                key,
                left,
                right,
                first,
                last,
            },
            row,
            has_more: header & 1 != 0,
            has_counts,
            runs,
            runs_at: at + runs as usize,
            counts_at,
            end: at + widths.runs(runs) as usize,
        }
    }

    /// The runs of a string, in order.
    #[inline(always)]
    pub(crate) fn runs<W: Word>(
        &self,
        stored: &ShardString<W>,
    ) -> impl Iterator<Item = Run> + use<'_, W> {
        let mut at = stored.runs_at;
        let mut first = stored.string.first;
        let end = stored.string.last;
        let mut left = stored.runs;
        let Widths { set, offset, .. } = self.widths;
        let last_set = self.set_count.saturating_sub(1);
        std::iter::from_fn(
            #[inline(always)]
            move || {
                if first > end {
                    return None;
                }
                left -= 1;
                let word = bits::load(&self.strings, at);
                at += (set + offset) as usize;
                let last = if left == 0 {
                    end
                } else {
                    (bits::low_bits(word >> set, offset) as u32).clamp(first, end)
                };
                let run = Run {
                    set: (bits::low_bits(word, set) as u32).min(last_set),
                    first,
                    last,
                };
                first = last + 1;
                Some(run)
            },
        )
    }

    /// Asks for the samples of a string's first run to be brought into the cache.
    #[inline(always)]
    pub(crate) fn prefetch_samples<W>(&self, stored: &ShardString<W>) {
        self.palette
            .prefetch(bits::read(&self.strings, stored.runs_at, self.widths.set) as u32);
    }

    /// Adds the string's k-mers at `offsets` to the `rows` of their sets.
    #[inline(always)]
    pub(crate) fn add_rows_by_set<W: Word>(
        &self,
        stored: &ShardString<W>,
        offsets: Offsets,
        rows: &mut [u64],
    ) {
        for run in self.runs(stored) {
            rows[run.set as usize] += u64::from((offsets & run.offsets()).count_ones());
        }
    }

    /// Calls `visit` with the samples of a set, ascending.
    #[inline(always)]
    pub(crate) fn for_each_sample(&self, set: u32, visit: impl FnMut(u32)) {
        self.palette.for_each_sample(set, visit);
    }

    /// Makes `words` a set's bitmap, with a bit for each sample.
    #[inline(always)]
    pub(crate) fn fill_bitmap(&self, set: u32, words: &mut [u64]) {
        self.palette.fill_bitmap(set, words);
    }
}

#[inline(always)]
fn read_flank<W: Word>(bytes: &[u8], at: &mut usize, bases: u32) -> W {
    let width = 2 * bases;
    let value = if W::BITS == 64 {
        W::from_u64(bits::read(bytes, *at, width))
    } else {
        let high = bits::read(bytes, *at + 48, width.saturating_sub(48));
        W::from_u64(high) << 48 | W::from_u64(bits::read(bytes, *at, width.min(48)))
    };
    *at += width as usize;
    value.raise(bases)
}
