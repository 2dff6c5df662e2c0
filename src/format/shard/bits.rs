//! Streams of bits, the lowest bit of each byte first.

use rkyv::{Archive, Serialize};

use crate::format::store::archive::ByteVector;

/// Numbers of one width, end to end.
#[derive(Archive, Serialize)]
pub(super) struct Packed {
    pub(super) width: u8,
    #[rkyv(with = ByteVector)]
    pub(super) bits: Vec<u8>,
}

/// The bits that one unaligned load is sure to hold.
pub(super) const LOADED: u32 = 57;

/// The bits needed for values up to `largest`.
#[inline(always)]
pub(in crate::format) fn width_of(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

#[derive(Default)]
pub(in crate::format) struct BitWriter {
    words: Vec<u64>,
    pending: u64,
    filled: u32,
}

impl BitWriter {
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        64 * self.words.len() + self.filled as usize
    }

    /// Appends `value`, which must fit in `width` bits.
    #[inline(always)]
    pub(in crate::format) fn write(&mut self, value: u64, width: u32) {
        debug_assert!(width_of(value) <= width && width <= 64);
        self.pending |= value << self.filled;
        if self.filled + width >= 64 {
            self.words.push(self.pending);
            self.pending = value >> 1 >> (63 - self.filled);
        }
        self.filled = (self.filled + width) % 64;
    }

    /// Appends `zeros` zeros and a one.
    #[inline(always)]
    pub(super) fn write_unary(&mut self, zeros: u32) {
        if zeros < 64 {
            self.write(1 << zeros, zeros + 1);
        } else {
            self.write(0, zeros);
            self.write(1, 1);
        }
    }

    /// Appends a positive number in Elias's gamma code.
    #[inline(always)]
    pub(in crate::format) fn write_gamma(&mut self, value: u64) {
        let low = value.ilog2();
        self.write_unary(low);
        self.write(value ^ 1 << low, low);
    }

    /// Appends `length` bits of `source`, from `at`.
    #[inline(always)]
    pub(super) fn copy(&mut self, source: &[u8], mut at: usize, length: usize) {
        let end = at + length;
        while end - at > LOADED as usize {
            self.write(read(source, at, LOADED), LOADED);
            at += LOADED as usize;
        }
        self.write(read(source, at, (end - at) as u32), (end - at) as u32);
    }

    /// The bytes, and seven more so that the last can start a load. An empty stream has none.
    pub(in crate::format) fn finish(self) -> Vec<u8> {
        let length = self.len();
        let mut bytes = Vec::with_capacity(length / 8 + 16);
        bytes.extend(
            self.words
                .iter()
                .chain([&self.pending])
                .flat_map(|word| word.to_le_bytes()),
        );
        bytes.resize(
            if length == 0 {
                0
            } else {
                length.div_ceil(8) + 7
            },
            0,
        );
        bytes
    }
}

/// At least [`LOADED`] bits from `at`; zeros past the end.
#[inline(always)]
pub(super) fn load(bytes: &[u8], at: usize) -> u64 {
    let eight = bytes
        .get(at / 8..at / 8 + 8)
        .and_then(|eight| eight.try_into().ok());
    eight.map_or(0, u64::from_le_bytes) >> (at % 8)
}

/// The low `width` bits of `word`, for a width under 64.
#[inline(always)]
pub(super) fn low_bits(word: u64, width: u32) -> u64 {
    word & !(u64::MAX << width)
}

/// A number of up to [`LOADED`] bits.
#[inline(always)]
pub(super) fn read(bytes: &[u8], at: usize, width: u32) -> u64 {
    low_bits(load(bytes, at), width)
}

/// A number of up to 64 bits.
#[inline(always)]
pub(super) fn read_wide(bytes: &[u8], at: usize, width: u32) -> u64 {
    if width <= LOADED {
        read(bytes, at, width)
    } else {
        read(bytes, at, 32) | read(bytes, at + 32, width - 32) << 32
    }
}

/// Reads codes one after another.
pub(in crate::format) struct BitReader<'a> {
    pub(in crate::format) bytes: &'a [u8],
    pub(in crate::format) at: usize,
}

impl BitReader<'_> {
    #[inline(always)]
    pub(in crate::format) fn take(&mut self, width: u32) -> u64 {
        self.at += width as usize;
        read_wide(self.bytes, self.at - width as usize, width)
    }

    /// The zeros before the next one, of which there are at most 64.
    #[inline(always)]
    pub(super) fn take_unary(&mut self) -> u32 {
        let zeros = match load(self.bytes, self.at).trailing_zeros() {
            zeros if zeros < LOADED => zeros,
            _ => read_wide(self.bytes, self.at, 64).trailing_zeros(),
        };
        self.at += zeros as usize + 1;
        zeros
    }

    #[inline(always)]
    pub(in crate::format) fn take_gamma(&mut self) -> u64 {
        let low = self.take_unary() % 64;
        1 << low | self.take(low)
    }
}

/// Packs `values` at the width of the largest.
pub(super) fn pack(values: impl Iterator<Item = u64> + Clone) -> Packed {
    let width = width_of(values.clone().max().unwrap_or(0));
    let mut bits = BitWriter::default();
    values.for_each(|value| bits.write(value, width));
    Packed {
        width: width as u8,
        bits: bits.finish(),
    }
}

/// An array of numbers of one width, read in place.
pub(super) struct PackedView {
    pub(super) width: u32,
    pub(super) bits: bytes::Bytes,
}

impl PackedView {
    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> usize {
        read(&self.bits, index * self.width as usize, self.width) as usize
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, index: usize) {
        crate::runtime::simd::prefetch(&self.bits, index * self.width as usize / 8);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_reads_back_at_every_width() {
        let mut rng = fastrand::Rng::with_seed(1);
        let values: Vec<u64> = (0..2000)
            .map(|_| (rng.u64(..) >> rng.u32(..64)).max(1))
            .collect();
        let mut writer = BitWriter::default();
        for &value in &values {
            writer.write_gamma(value);
            writer.write_unary(width_of(value));
            writer.write(value, width_of(value));
        }
        let bytes = writer.finish();
        let mut reader = BitReader {
            bytes: &bytes,
            at: 0,
        };
        for value in values {
            assert_eq!(reader.take_gamma(), value);
            let width = reader.take_unary();
            assert_eq!(reader.take(width), value);
        }
    }
}
