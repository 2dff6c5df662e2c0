//! Encodes strings, given in key order, into a shard's two segments.

use super::Tally;
use super::bits::{BitWriter, pack, width_of};
use super::counts::CountsWriter;
use super::layout::{Layout, PAGE_BITS, SCANNED, Sizes, Widths, span_of};
use super::mphf;
use super::palette::PaletteWriter;
use crate::error::{Error, Result};
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, SuperKmer, each_bit};
use crate::kmer::word::Word;

/// A shard ends at this many rows, or at this many columns and set members. A query checksums a
/// shard on first touch, so a small one answers sooner.
const FULL_ROWS: u32 = 1 << 15;
const FULL_COLUMNS: usize = 1 << 19;

/// One sample's counts along a string: the count at an offset is `counts[row + offset]`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SampleCounts {
    pub(crate) sample: u32,
    pub(crate) row: u32,
    pub(crate) offsets: Offsets,
}

impl SampleCounts {
    /// The row that holds only ones.
    pub(crate) const ONES: u32 = 0;

    #[inline(always)]
    fn counts<'a>(&self, counts: &'a [u64], first: u32, last: u32) -> &'a [u64] {
        &counts[(self.row + first) as usize..(self.row + last + 1) as usize]
    }
}

/// A finished shard.
pub(crate) struct Encoded {
    pub(crate) first_key: u32,
    pub(crate) rows: u32,
    pub(crate) dictionary: Vec<u8>,
    pub(crate) counts: Vec<u8>,
    pub(crate) sizes: Sizes,
}

struct Pending<W> {
    string: SuperKmer<W>,
    opens_bucket: bool,
    has_counts: bool,
    runs: u32,
    /// The number of its first column, and later that column's position.
    counts_at: usize,
    /// Its position in the stream, once that is laid out.
    at: usize,
}

pub(crate) struct ShardWriter<W> {
    scheme: Scheme,
    samples: u32,
    rows: u32,
    strings: Vec<Pending<W>>,
    /// Each run's set and last offset.
    runs: Vec<(u32, u32)>,
    palette: PaletteWriter,
    counts: CountsWriter,
    set: Vec<u32>,
}

impl<W: Word> ShardWriter<W> {
    pub(crate) fn new(scheme: Scheme, samples: u32) -> Self {
        Self {
            scheme,
            samples,
            rows: 0,
            strings: Vec::new(),
            runs: Vec::new(),
            palette: PaletteWriter::new(samples),
            counts: CountsWriter::default(),
            set: Vec::new(),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.strings.is_empty()
    }

    /// Whether the next bucket should start another shard.
    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.rows >= FULL_ROWS || self.counts.len() + self.palette.members() >= FULL_COLUMNS
    }

    /// Adds a string. The samples' counts ascend by sample, lie within the string and together cover it.
    #[inline(always)]
    pub(crate) fn push(
        &mut self,
        string: SuperKmer<W>,
        by_sample: &[SampleCounts],
        counts: &[u64],
        tallies: &mut [Tally],
    ) {
        let only_ones = |of_sample: &SampleCounts| {
            of_sample.row == SampleCounts::ONES
                || each_bit(of_sample.offsets)
                    .all(|offset| counts[(of_sample.row + offset) as usize] == 1)
        };
        let has_counts = !by_sample.iter().all(only_ones);
        let run_ends = by_sample.iter().fold(0, |ends, of_sample| {
            ends | (of_sample.offsets ^ of_sample.offsets >> 1)
        }) & string.offsets();
        self.strings.push(Pending {
            string,
            opens_bucket: self
                .strings
                .last()
                .is_none_or(|last| last.string.key != string.key),
            has_counts,
            runs: run_ends.count_ones(),
            counts_at: self.counts.len(),
            at: 0,
        });
        self.rows += string.len();
        let mut first = string.first;
        for last in each_bit(run_ends) {
            self.set.clear();
            let rows = last - first + 1;
            let ones = Tally {
                distinct: rows.into(),
                singles: rows.into(),
                total: rows.into(),
            };
            for of_sample in by_sample {
                if of_sample.offsets >> last & 1 == 1 {
                    self.set.push(of_sample.sample);
                    tallies[of_sample.sample as usize] += if has_counts {
                        self.counts.push(of_sample.counts(counts, first, last))
                    } else {
                        ones
                    };
                }
            }
            self.runs.push((self.palette.id(&self.set), last));
            first = last + 1;
        }
    }

    /// Encodes what was pushed, and starts afresh.
    #[inline(always)]
    pub(crate) fn finish(&mut self) -> Result<Encoded> {
        let palette = std::mem::replace(&mut self.palette, PaletteWriter::new(self.samples));
        let (counts, count_order) = std::mem::take(&mut self.counts)
            .finish(self.strings.iter_mut().map(|s| &mut s.counts_at));
        let (widths, pages) = self.lay_out(palette.len());
        let buckets = self.strings.iter().filter(|pending| pending.opens_bucket);
        let (bucket_hash, buckets) =
            mphf::build(buckets.map(|pending| (pending.string.key, pending.at as u64)))?;
        let overflowing = self.overflowing();
        let scheme = self.scheme;
        let (overflow_hash, overflow) =
            mphf::build((0..).zip(&overflowing).flat_map(|(index, (pending, _))| {
                each_bit(pending.string.offsets())
                    .map(move |offset| (pending.string.kmer(offset, scheme).to_u128(), index))
            }))?;
        let first_key = self.strings[0].string.key;
        let set_count = palette.len();
        let (sets, set_starts) = palette.finish();
        let layout = Layout {
            strings: self.write_strings(widths, &pages),
            string_count: self.strings.len() as u32,
            bucket_count: buckets.len() as u32,
            set_count,
            key_width: widths.key as u8,
            counts_width: widths.counts as u8,
            count_order: count_order as u8,
            page_keys: pack(pages.iter().map(|&(key, _)| key.into())),
            page_counts: pack(pages.iter().map(|&(_, counts_at)| counts_at as u64)),
            bucket_hash,
            buckets: pack(buckets.iter().copied()),
            overflow_hash,
            overflow: pack(overflow.iter().copied()),
            overflow_strings: pack(overflowing.iter().map(|(pending, _)| pending.at as u64)),
            overflow_keys: pack(
                overflowing
                    .iter()
                    .map(|(pending, _)| pending.string.key.into()),
            ),
            overflow_rows: pack(overflowing.iter().map(|&(_, row)| row.into())),
            sets,
            set_starts,
        };
        let dictionary =
            rkyv::api::high::to_bytes_in::<_, rkyv::rancor::Error>(&layout, Vec::new()).map_err(
                |_| Error::data("the k-mers of one minimizer take over 2 GiB; use a larger k"),
            )?;
        let run_bits: u64 = self
            .strings
            .iter()
            .map(|pending| u64::from(widths.runs(pending.runs)))
            .sum();
        let pointer_bits = self
            .strings
            .iter()
            .filter(|pending| pending.has_counts)
            .count() as u64
            * u64::from(widths.counts);
        let mut sizes = Sizes {
            strings: layout.strings.len() as u64 - run_bits / 8 - pointer_bits / 8,
            hashes: 0,
            presence: run_bits / 8 + (layout.sets.len() + layout.set_starts.bits.len()) as u64,
            counts: pointer_bits / 8 + counts.len() as u64,
        };
        sizes.hashes = (dictionary.len() + counts.len()) as u64
            - sizes.strings
            - sizes.presence
            - sizes.counts;
        self.strings.clear();
        self.runs.clear();
        Ok(Encoded {
            first_key,
            rows: std::mem::take(&mut self.rows),
            dictionary,
            counts,
            sizes,
        })
    }

    /// Places the strings, and gives the widths and each page's key and counts position.
    ///
    /// Widths decide which strings share a page, and that decides the widths. A first pass at
    /// generous widths gives a low guess, which grows until everything fits.
    #[inline(always)]
    fn lay_out(&mut self, sets: u32) -> (Widths, Vec<(u32, usize)>) {
        let mut widths = Widths {
            key: 20,
            counts: 16,
            ..Widths::new(self.scheme, sets)
        };
        let mut pages: Vec<(u32, usize)> = Vec::new();
        let mut is_guess = true;
        loop {
            pages.clear();
            let mut at = 0;
            let mut key_spread = 0;
            let mut counts_spread = 0;
            for pending in &mut self.strings {
                if at >> PAGE_BITS == pages.len() {
                    pages.push((pending.string.key, pending.counts_at));
                }
                let (page_key, page_counts) = pages[at >> PAGE_BITS];
                key_spread |= pending.string.key - page_key;
                counts_spread |=
                    usize::from(pending.has_counts) * (pending.counts_at - page_counts);
                pending.at = at;
                let header = u32::from(pending.opens_bucket) * widths.key + widths.span + 2;
                let flanks = 2 * (self.scheme.flank() + pending.string.len() - 1);
                at += (header
                    + flanks
                    + u32::from(pending.has_counts) * widths.counts
                    + widths.runs(pending.runs)) as usize;
            }
            let key = width_of(key_spread.into());
            let counts = width_of(counts_spread as u64);
            if std::mem::take(&mut is_guess) {
                widths.key = key;
                widths.counts = counts;
            } else if key > widths.key || counts > widths.counts {
                (widths.key, widths.counts) = (key.max(widths.key), counts.max(widths.counts));
            } else {
                return (widths, pages);
            }
        }
    }

    #[inline(always)]
    fn write_strings(&self, widths: Widths, pages: &[(u32, usize)]) -> Vec<u8> {
        let mut bits = BitWriter::default();
        let mut all_runs = self.runs.as_slice();
        for (index, pending) in self.strings.iter().enumerate() {
            debug_assert_eq!(bits.len(), pending.at);
            let (page_key, page_counts) = pages[pending.at >> PAGE_BITS];
            let SuperKmer {
                key,
                left,
                right,
                first,
                last,
            } = pending.string;
            if pending.opens_bucket {
                bits.write((key - page_key).into(), widths.key);
            }
            let has_more = self
                .strings
                .get(index + 1)
                .is_some_and(|next| !next.opens_bucket);
            bits.write(
                span_of(first, last) << 2
                    | u64::from(pending.has_counts) << 1
                    | u64::from(has_more),
                widths.span + 2,
            );
            write_flank(&mut bits, left, self.scheme.flank() - first);
            write_flank(&mut bits, right, last);
            if pending.has_counts {
                bits.write((pending.counts_at - page_counts) as u64, widths.counts);
            }
            let runs;
            (runs, all_runs) = all_runs.split_at(pending.runs as usize);
            if widths.set > 0 {
                bits.write_unary(pending.runs - 1);
                for &(set, end) in runs {
                    bits.write(set.into(), widths.set);
                    if end != last {
                        bits.write(end.into(), widths.offset);
                    }
                }
            }
        }
        bits.finish()
    }

    /// The strings that a lookup does not scan, each with its first row within its bucket.
    fn overflowing(&self) -> Vec<(&Pending<W>, u32)> {
        let heavy = self
            .strings
            .chunk_by(|_, next| !next.opens_bucket)
            .filter(|bucket| bucket.len() > SCANNED);
        let with_rows = |bucket| {
            <[_]>::iter(bucket).scan(0, |row, pending: &Pending<W>| {
                *row += pending.string.len();
                Some((pending, *row - pending.string.len()))
            })
        };
        heavy
            .flat_map(|bucket| with_rows(bucket).skip(SCANNED))
            .collect()
    }
}

#[inline(always)]
fn write_flank<W: Word>(bits: &mut BitWriter, flank: W, bases: u32) {
    let value = flank.lower(bases).to_u128();
    bits.write(value as u64, (2 * bases).min(64));
    if W::BITS > 64 && bases > 32 {
        bits.write((value >> 64) as u64, 2 * bases - 64);
    }
}
