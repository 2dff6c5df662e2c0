//! Tells which pattern a shard's set of samples is.

use twox_hash::XxHash3_128;

use super::patterns::Patterns;
use crate::database::Columns;
use crate::format::table::LoadedShard;
use crate::kmer::superkmer::each_bit;
use crate::number::Fraction;

/// A hash that stands for a pattern in every shard. With 128 bits, no two patterns share one.
pub(super) type Key = [u64; 2];

/// Cuts sets down to the tested samples.
#[derive(Debug, Clone)]
pub(super) struct SetReader {
    tested: Columns,
    /// A bit for each of the database's samples that is tested.
    mask: Vec<u64>,
    /// How many samples must have a k-mer, and how many lack it.
    fewest: usize,
}

/// One set as a bitmap of the database's samples, with only those tested.
#[derive(Default)]
pub(super) struct Bitmap {
    words: Vec<u64>,
    present: usize,
}

impl SetReader {
    pub(super) fn new(tested: Columns, all_samples: usize, maf: Fraction) -> Self {
        let samples = tested.len();
        let fewest = (1..samples).find(|&count| maf.is_reached_by(count as u64, samples as u64));
        let mut mask = vec![0; all_samples.div_ceil(64)];
        for &sample in tested.samples() {
            mask[sample as usize / 64] |= 1 << (sample % 64);
        }
        Self {
            fewest: fewest.unwrap_or(samples),
            tested,
            mask,
        }
    }

    pub(super) fn samples(&self) -> usize {
        self.tested.len()
    }

    /// Reads a set into `bitmap`, and gives its key unless it is too rare or too common.
    #[inline(always)]
    pub(super) fn key(&self, shard: &LoadedShard, set: u32, bitmap: &mut Bitmap) -> Option<Key> {
        bitmap.words.resize(self.mask.len(), 0);
        shard.fill_bitmap(set, &mut bitmap.words);
        bitmap.present = 0;
        for (word, mask) in bitmap.words.iter_mut().zip(&self.mask) {
            *word &= mask;
            bitmap.present += word.count_ones() as usize;
        }
        if bitmap.present.min(self.samples() - bitmap.present) < self.fewest {
            return None;
        }
        let hash = XxHash3_128::oneshot(bytemuck::cast_slice(&bitmap.words));
        Some([(hash >> 64) as u64, hash as u64])
    }

    /// Adds the pattern of the set that was last read into `bitmap`.
    #[inline(always)]
    pub(super) fn push_pattern(&self, bitmap: &Bitmap, patterns: &mut Patterns) {
        let is_inverted = 2 * bitmap.present > self.samples();
        let bytes = patterns.push_blank(is_inverted);
        for (index, (&word, &mask)) in (0..).zip(bitmap.words.iter().zip(&self.mask)) {
            for bit in each_bit(if is_inverted { word ^ mask } else { word }) {
                if let Some(column) = self.tested.column_of(64 * index + bit) {
                    bytes[column / 8] |= 1 << (column % 8);
                }
            }
        }
    }
}
