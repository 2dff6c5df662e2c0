//! Encodes strings, given in key order, into a shard's two segments.

use super::bits::{BitWriter, pack, width_of};
use super::counts_writer::CountsWriter;
use super::holders::Holders;
use super::layout::{
    Layout, MOST_NARROW, PAGE_BITS, SCANNED, Sizes, WIDE_MARK, WideLayout, Widths, span_of,
};
use super::members::Members;
use super::mphf;
use super::palette_writer::PaletteWriter;
use super::tally::{Tallies, Tally};
use crate::error::{Error, Result};
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{SuperKmer, each_bit};
use crate::kmer::word::Word;

/// A shard ends at this many rows, or at this many columns and words of sets. A query checksums a
/// shard on first touch, so a small one answers sooner.
const FULL_ROWS: u32 = 1 << 15;
const FULL_COLUMNS: usize = 1 << 19;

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
    is_wide: bool,
    rows: u32,
    strings: Vec<Pending<W>>,
    /// Each run's set and last offset.
    runs: Vec<(u32, u32)>,
    palette: PaletteWriter,
    counts: CountsWriter,
    set: Vec<Members>,
    tallies: Tallies,
}

impl<W: Word> ShardWriter<W> {
    pub(crate) fn new(scheme: Scheme, samples: u32) -> Self {
        let is_wide = samples > MOST_NARROW;
        Self {
            scheme,
            is_wide,
            rows: 0,
            strings: Vec::new(),
            runs: Vec::new(),
            palette: PaletteWriter::new(samples),
            counts: CountsWriter::new(is_wide),
            set: Vec::new(),
            tallies: Tallies::new(samples as usize),
        }
    }

    /// What each sample has in all the shards that it has finished.
    pub(crate) fn into_tallies(self) -> Vec<Tally> {
        self.tallies.finish()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.strings.is_empty()
    }

    /// Whether the next bucket should start another shard.
    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.rows >= FULL_ROWS || self.counts.len() + self.palette.words() >= FULL_COLUMNS
    }

    /// Adds a string. What its `holders` have lies within it, and together covers it.
    #[inline(always)]
    pub(crate) fn push(&mut self, string: SuperKmer<W>, holders: &Holders) {
        let has_counts = holders.has_counts();
        let run_ends = holders.run_ends(&string);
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
            holders.fill_set(last, &mut self.set);
            if has_counts {
                self.counts
                    .push_run(holders, &self.set, (first, last), &mut self.tallies);
            }
            let set = self.palette.id(&self.set, last - first + 1);
            self.runs.push((set, last));
            first = last + 1;
        }
    }

    /// Encodes what was pushed, and starts afresh.
    #[inline(always)]
    pub(crate) fn finish(&mut self) -> Result<Encoded> {
        let set_count = self.palette.len();
        let sets = self.palette.finish(&mut self.tallies);
        let (counts, count_order) = self
            .counts
            .finish(self.strings.iter_mut().map(|s| &mut s.counts_at));
        let (widths, pages) = self.lay_out(set_count);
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
            sets: sets.bits,
            set_starts: sets.starts,
        };
        let string_bytes = layout.strings.len() as u64;
        let set_bytes = layout.sets.len() + layout.set_starts.bits.len() + 2 * sets.order.len();
        let dictionary = archive(layout, self.is_wide.then_some(&sets.order))?;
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
            strings: string_bytes - run_bits / 8 - pointer_bits / 8,
            hashes: 0,
            presence: run_bits / 8 + set_bytes as u64,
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

/// The dictionary segment: a wide one if there is an `order`, though it be empty.
fn archive(layout: Layout, order: Option<&[u16]>) -> Result<Vec<u8>> {
    use rkyv::{api::high::to_bytes_in, rancor};
    let archived = match order {
        None => to_bytes_in::<_, rancor::Error>(&layout, Vec::new()),
        Some(order) => {
            let wide = WideLayout {
                layout,
                order: order
                    .iter()
                    .flat_map(|sample| sample.to_le_bytes())
                    .collect(),
                mark: WIDE_MARK,
            };
            to_bytes_in(&wide, Vec::new())
        }
    };
    archived.map_err(|_| Error::data("the k-mers of one minimizer take over 2 GiB; use a larger k"))
}

#[inline(always)]
fn write_flank<W: Word>(bits: &mut BitWriter, flank: W, bases: u32) {
    let value = flank.lower(bases).to_u128();
    bits.write(value as u64, (2 * bases).min(64));
    if W::BITS > 64 && bases > 32 {
        bits.write((value >> 64) as u64, 2 * bases - 64);
    }
}
