//! The letters of records: those that FASTQ forbids, and those that hide k-mers.

use std::fmt;

use crate::kmer::alphabet::{is_base, is_iupac};
use crate::runtime::simd::vectorized;

/// How many bytes of `text` pass `test`, which should have no branch.
#[inline(always)]
pub(crate) fn count_bytes(text: &[u8], test: impl Fn(u8) -> bool) -> usize {
    vectorized(
        #[inline(always)]
        || {
            let mut total = 0;
            // A narrow counter puts more lanes in a vector.
            for chunk in text.chunks(1 << 15) {
                let mut count = 0_u16;
                for &byte in chunk {
                    count += u16::from(test(byte));
                }
                total += usize::from(count);
            }
            total
        },
    )
}

/// Letters, the digits of colour space, and the usual marks for gaps and unknown bases.
pub(super) fn is_fastq_base(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b".-=*~?".contains(&byte)
}

/// Whether all of these are qualities, which run from `!` to `~`.
#[inline(always)]
pub(super) fn are_qualities<'a>(lines: impl Iterator<Item = &'a [u8]>) -> bool {
    const LANES: usize = 32;
    vectorized(
        #[inline(always)]
        || {
            let mut highest = [0_u8; LANES];
            let mut take = |scores: &[u8]| {
                for (highest, score) in highest.iter_mut().zip(scores) {
                    *highest = score.wrapping_sub(b'!').max(*highest);
                }
            };
            for line in lines {
                let Some(last) = line.last_chunk::<LANES>() else {
                    take(line);
                    continue;
                };
                // The last vector overlaps the one before, which spares a loop over single bytes.
                take(last);
                for vector in line.as_chunks::<LANES>().0 {
                    take(vector);
                }
            }
            highest.iter().all(|&highest| highest <= b'~' - b'!')
        },
    )
}

/// The complaint about a `byte` that is no `part` of FASTQ.
pub(super) fn forbidden_in_fastq(part: &str, byte: u8) -> String {
    let shown = match byte {
        b' ' => "a space".into(),
        _ if byte.is_ascii_graphic() => format!("'{}'", char::from(byte)),
        _ => format!("the byte {byte:#04x}"),
    };
    format!("FASTQ does not allow {shown} as a {part}; the file is corrupt")
}

/// Some distinct letters, and how often they were met.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Letters {
    pub(crate) count: u64,
    /// A bit for each ASCII letter in upper case; the last stands for all other bytes.
    distinct: u128,
}

impl Letters {
    /// The letters of sequences that are not even codes for bases: gaps, amino acids, colours.
    pub(crate) fn foreign(text: &[u8]) -> Self {
        let is_unusual = |byte: u8| !is_base(byte) & (byte & 0xDF != b'N') & (byte != b'\n');
        if count_bytes(text, is_unusual) == 0 {
            return Self::default();
        }
        Self::among(text, |letter| is_unusual(letter) && !is_iupac(letter))
    }

    /// The letters of `text` that pass `test`.
    pub(crate) fn among(text: &[u8], test: impl Fn(u8) -> bool) -> Self {
        let mut letters = Self::default();
        for &letter in text.iter().filter(|&&letter| test(letter)) {
            letters.count += 1;
            letters.distinct |= 1 << letter.to_ascii_uppercase().min(127);
        }
        letters
    }

    pub(crate) fn add(&mut self, other: Self) {
        self.count += other.count;
        self.distinct |= other.distinct;
    }
}

impl fmt::Display for Letters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: Vec<String> = (0..128_u8)
            .filter(|letter| self.distinct >> letter & 1 == 1)
            .map(|letter| match letter {
                127 => "some that are not ASCII".into(),
                _ => format!("'{}'", letter.escape_ascii()),
            })
            .collect();
        f.write_str(&shown.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_quality_is_seen_at_every_place() {
        for length in 1..100 {
            let good: Vec<u8> = (b'!'..=b'~').cycle().take(length).collect();
            assert!(are_qualities([&good[..]].into_iter()));
            for (place, byte) in (0..length).zip([b' ', 0x7F, 0, 0xC3].into_iter().cycle()) {
                let mut bad = good.clone();
                bad[place] = byte;
                assert!(!are_qualities([&good[..], &bad, &good].into_iter()));
            }
        }
    }
}
