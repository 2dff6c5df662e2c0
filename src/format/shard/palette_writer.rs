//! Numbers the distinct sets of samples in a shard, and encodes them.

use std::hash::{BuildHasher, Hasher};

use foldhash::HashMap;

use super::bits::{self, BitWriter, Packed};
use super::layout::MOST_NARROW;
use super::members::{Members, all_blocks, for_each_of_minority, size_of_set};
use super::order::{COMPARED_SETS, related_order};
use super::tally::Tallies;
use crate::kmer::superkmer::consecutive_runs;

/// One set in so many is encoded on trial, to see whether an order of the samples pays.
const TRIAL_STEP: usize = 8;

pub(super) struct PaletteWriter {
    samples: u32,
    /// By hash. A set whose hash is taken is under the next free number.
    ids: HashMap<u64, u32>,
    /// All sets end to end, and where each starts and the last ends.
    members: Vec<Members>,
    starts: Vec<usize>,
    /// How many rows have each set.
    rows: Vec<u64>,
}

/// The fields of a shard that hold its sets.
pub(super) struct EncodedSets {
    pub(super) bits: Vec<u8>,
    pub(super) starts: Packed,
    /// Empty, or each place's sample.
    pub(super) order: Vec<u16>,
}

impl PaletteWriter {
    pub(super) fn new(samples: u32) -> Self {
        Self {
            samples,
            ids: HashMap::default(),
            members: Vec::new(),
            starts: vec![0],
            rows: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> u32 {
        self.rows.len() as u32
    }

    /// The words that the sets take until they are encoded.
    pub(super) fn words(&self) -> usize {
        self.members.len()
    }

    #[inline(always)]
    fn get(&self, id: usize) -> &[Members] {
        &self.members[self.starts[id]..self.starts[id + 1]]
    }

    /// The number of this set, which so many more `rows` have. Sets are numbered as they come.
    #[inline(always)]
    pub(super) fn id(&mut self, set: &[Members], rows: u32) -> u32 {
        let id = if self.samples == 1 && self.len() == 1 {
            0
        } else {
            self.find_or_add(set)
        };
        self.rows[id as usize] += u64::from(rows);
        id
    }

    #[inline(always)]
    fn find_or_add(&mut self, set: &[Members]) -> u32 {
        let mut hasher = self.ids.hasher().build_hasher();
        for members in set {
            hasher.write_u32(members.block);
            hasher.write_u64(members.bits);
        }
        let mut hash = hasher.finish();
        while let Some(&id) = self.ids.get(&hash) {
            if self.get(id as usize) == set {
                return id;
            }
            hash = hash.wrapping_add(1);
        }
        let id = self.len();
        self.ids.insert(hash, id);
        self.members.extend_from_slice(set);
        self.starts.push(self.members.len());
        self.rows.push(0);
        id
    }

    /// Encodes the sets, adds their rows to `tallies`, and starts afresh.
    #[inline(always)]
    pub(super) fn finish(&mut self, tallies: &mut Tallies) -> EncodedSets {
        let order = self.best_order();
        let mut encoder = SetEncoder::new(self.samples, &order);
        let mut starts = Vec::with_capacity(self.rows.len());
        for (id, &rows) in self.rows.iter().enumerate() {
            starts.push(encoder.bits.len() as u64);
            encoder.write(self.get(id));
            tallies.add_set(self.get(id), rows);
        }
        self.ids.clear();
        self.members.clear();
        self.starts.truncate(1);
        self.rows.clear();
        EncodedSets {
            bits: encoder.bits.finish(),
            starts: bits::pack(starts.iter().copied()),
            order,
        }
    }

    /// An order of the samples, or none if that would save too little to be worth decoding.
    #[inline(always)]
    fn best_order(&self) -> Vec<u16> {
        let samples = match u16::try_from(self.samples) {
            Ok(samples) if self.samples > MOST_NARROW => samples,
            _ => return Vec::new(),
        };
        let order_bits = 16 * usize::from(samples);
        let plain_bits = self.estimated_bits(&[]);
        if plain_bits < 3 * order_bits {
            return Vec::new();
        }
        // A set of one sample, or of all but one, relates no two.
        let mut telling: Vec<&[Members]> = (0..self.rows.len()).map(|id| self.get(id)).collect();
        telling.retain(|set| (2..self.samples - 1).contains(&size_of_set(set)));
        let step = (telling.len() / COMPARED_SETS).max(1);
        let order = related_order(samples, telling.into_iter().step_by(step));
        if 4 * (self.estimated_bits(&order) + order_bits) < 3 * plain_bits {
            order
        } else {
            Vec::new()
        }
    }

    #[inline(never)]
    fn estimated_bits(&self, order: &[u16]) -> usize {
        let mut encoder = SetEncoder::new(self.samples, order);
        for id in (0..self.rows.len()).step_by(TRIAL_STEP) {
            encoder.write(self.get(id));
        }
        encoder.bits.len() * TRIAL_STEP
    }
}

/// Writes each set as a bitmap or, if shorter, as its stretches.
struct SetEncoder {
    samples: u32,
    /// Each sample's place in the order, if there is one.
    places: Vec<u16>,
    placed: Vec<Members>,
    /// The number of stretches, then for each one more than the gap before it, and its length.
    codes: Vec<u32>,
    bits: BitWriter,
}

impl SetEncoder {
    fn new(samples: u32, order: &[u16]) -> Self {
        let mut places = vec![0; order.len()];
        for (place, &sample) in order.iter().enumerate() {
            places[usize::from(sample)] = place as u16;
        }
        Self {
            samples,
            places,
            placed: all_blocks(&[], order.len() as u32).collect(),
            codes: Vec::new(),
            bits: BitWriter::default(),
        }
    }

    #[inline(always)]
    fn write(&mut self, set: &[Members]) {
        if self.samples > MOST_NARROW && self.write_stretches(set) {
            return;
        }
        self.bits.write(0, 1);
        for Members { block, bits } in all_blocks(set, self.samples) {
            self.bits.write(bits, (self.samples - 64 * block).min(64));
        }
    }

    /// Writes nothing, and gives false, if a bitmap is no longer.
    #[inline(always)]
    fn write_stretches(&mut self, set: &[Members]) -> bool {
        let is_ordered = !self.places.is_empty();
        let is_inverted = is_ordered && self.place_minority(set);
        fill_codes(if is_ordered { &self.placed } else { set }, &mut self.codes);
        // The minority of all samples is none.
        self.codes[0] += u32::from(is_ordered);
        let length: u32 = self.codes.iter().map(|code| 2 * code.ilog2() + 1).sum();
        if length >= self.samples {
            return false;
        }
        self.bits.write(1, 1);
        if is_ordered {
            self.bits.write(is_inverted.into(), 1);
        }
        for &code in &self.codes {
            self.bits.write_gamma(code.into());
        }
        true
    }

    /// Makes `placed` the places of a set, or of its complement if that is smaller. Tells which.
    #[inline(always)]
    fn place_minority(&mut self, set: &[Members]) -> bool {
        for members in &mut self.placed {
            members.bits = 0;
        }
        for_each_of_minority(set, self.samples, |sample| {
            let place = Members::only(self.places[sample as usize].into());
            self.placed[place.block as usize].bits |= place.bits;
        })
    }
}

#[inline(always)]
fn fill_codes(set: &[Members], codes: &mut Vec<u32>) {
    codes.clear();
    codes.push(0);
    let mut next = 0;
    for members in set {
        for (first, last) in consecutive_runs(members.bits) {
            let gap = 64 * members.block + first - next;
            let length = last - first + 1;
            match &mut codes[..] {
                // It goes on from the block before.
                [_, .., earlier] if gap == 0 => *earlier += length,
                _ => codes.extend([gap + 1, length]),
            }
            next += gap + length;
        }
    }
    codes[0] = codes.len() as u32 / 2;
}

#[cfg(test)]
mod tests {
    use super::super::bits::PackedView;
    use super::super::palette::Palette;
    use super::*;

    /// Clades of a hidden order, or the samples outside them, now and then with a stray sample.
    fn clades(samples: u32, rng: &mut fastrand::Rng) -> Vec<Vec<u32>> {
        let mut hidden: Vec<u32> = (0..samples).collect();
        rng.shuffle(&mut hidden);
        let mut sets = vec![hidden.clone()];
        for _ in 0..700 {
            let start = rng.usize(..hidden.len());
            let end = rng.usize(start..hidden.len()) + 1;
            let mut set = match rng.u8(..10) {
                0 => hidden.iter().copied().filter(|_| rng.bool()).collect(),
                1..5 => [&hidden[..start], &hidden[end..]].concat(),
                _ => hidden[start..end].to_vec(),
            };
            set.push(rng.u32(..samples));
            sets.push(set);
        }
        for set in &mut sets {
            set.sort_unstable();
            set.dedup();
        }
        sets
    }

    fn words_of(set: &[u32]) -> Vec<Members> {
        let word = |samples: &[u32]| Members {
            block: samples[0] / 64,
            bits: samples.iter().map(|sample| 1 << (sample % 64)).sum(),
        };
        set.chunk_by(|a, b| a / 64 == b / 64).map(word).collect()
    }

    #[test]
    fn sets_read_back_and_related_samples_take_few_bits() {
        for samples in [1, 2, 56, 57, 64, 300, 1100] {
            let sets = clades(samples, &mut fastrand::Rng::with_seed(samples.into()));
            let mut writer = PaletteWriter::new(samples);
            let ids: Vec<u32> = sets
                .iter()
                .map(|set| writer.id(&words_of(set), 3))
                .collect();
            let mut tallies = Tallies::new(samples as usize);
            let encoded = writer.finish(&mut tallies);
            if samples >= 300 {
                assert!(8 * encoded.bits.len() < sets.len() * samples as usize / 3);
            }
            let palette = Palette {
                samples,
                bits: encoded.bits.into(),
                starts: PackedView {
                    width: encoded.starts.width.into(),
                    bits: encoded.starts.bits.into(),
                },
                order: encoded
                    .order
                    .iter()
                    .flat_map(|place| place.to_le_bytes())
                    .collect(),
            };
            let mut rows = vec![0; samples as usize];
            for (set, id) in sets.iter().zip(ids) {
                let mut read = Vec::new();
                palette.for_each_sample(id, |sample| read.push(sample));
                assert_eq!(&read, set);
                set.iter().for_each(|&sample| rows[sample as usize] += 3);
            }
            assert!(tallies.finish().iter().map(|tally| tally.distinct).eq(rows));
        }
    }
}
