//! Bases at two bits each, the first lowest. Any other letter packs as some base.

use crate::kmer::alphabet::LETTERS;
use crate::runtime::simd::vectorized;

/// The four letters of each byte.
static QUARTETS: [[u8; 4]; 256] = {
    let mut table = [[0; 4]; 256];
    let mut i = 0;
    while i < 4 * 256 {
        table[i / 4][i % 4] = LETTERS[(i / 4) >> (2 * (i % 4)) & 3];
        i += 1;
    }
    table
};

/// The bytes that so many letters take.
pub(crate) fn packed_length(letters: usize) -> usize {
    letters.div_ceil(4)
}

#[inline(always)]
fn pack_quartet(letters: [u8; 4]) -> u8 {
    let word = u32::from_le_bytes(letters);
    let codes = (word >> 1 ^ word >> 2) & 0x0303_0303;
    // The product gathers the four codes in its top byte.
    (codes.wrapping_mul(0x0104_1040) >> 24) as u8
}

/// Appends `letters`, packed.
pub(crate) fn pack(letters: &[u8], out: &mut Vec<u8>) {
    let (quartets, rest) = letters.as_chunks();
    let start = out.len();
    out.resize(start + quartets.len(), 0);
    vectorized(
        #[inline(always)]
        || {
            for (byte, &quartet) in out[start..].iter_mut().zip(quartets) {
                *byte = pack_quartet(quartet);
            }
        },
    );
    if !rest.is_empty() {
        let padded = std::array::from_fn(|i| rest.get(i).copied().unwrap_or(b'A'));
        out.push(pack_quartet(padded));
    }
}

/// Fills `letters` from `packed`, which holds as many.
pub(crate) fn unpack(packed: &[u8], letters: &mut [u8]) {
    let (quartets, rest) = letters.as_chunks_mut();
    for (quartet, &byte) in quartets.iter_mut().zip(packed) {
        *quartet = QUARTETS[usize::from(byte)];
    }
    if let Some(&byte) = packed.get(quartets.len()) {
        for (letter, &unpacked) in rest.iter_mut().zip(&QUARTETS[usize::from(byte)]) {
            *letter = unpacked;
        }
    }
}

/// Turns `letters`, which are all A, C, G or T, to the other strand.
pub(crate) fn flip(letters: &mut [u8]) {
    vectorized(
        #[inline(always)]
        || {
            letters.reverse();
            for letter in letters {
                let is_c_or_g = *letter & 2 != 0;
                *letter ^= if is_c_or_g { b'C' ^ b'G' } else { b'A' ^ b'T' };
            }
        },
    );
}

/// Calls `visit` with each position at which two texts of one length differ.
#[inline]
pub(crate) fn for_each_difference(one: &[u8], other: &[u8], mut visit: impl FnMut(usize)) {
    if one == other {
        return;
    }
    const CHUNK: usize = 16;
    let (chunks, rest) = one.as_chunks::<CHUNK>();
    let mut compare = |start: usize, length: usize| {
        (start..start + length)
            .filter(|&at| one[at] != other[at])
            .for_each(&mut visit);
    };
    for (index, (chunk, twin)) in chunks.iter().zip(other.as_chunks().0).enumerate() {
        if chunk != twin {
            compare(index * CHUNK, CHUNK);
        }
    }
    compare(one.len() - rest.len(), rest.len());
}
