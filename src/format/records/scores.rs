//! A page's qualities. Most sequencers give only a few different ones, and then several share a
//! byte: that leaves zstd less to read, and lets its codes be shorter than a bit for each.

use super::coding::{Content, Cursor, put_compressed, put_size, put_string};

/// With up to this many different scores four share a byte, and with up to the next two do.
const QUARTER_BYTE: usize = 4;
const HALF_BYTE: usize = 16;

pub(super) fn encode(scores: &[u8], out: &mut Vec<u8>) {
    let mut is_used = [false; 256];
    for &score in scores {
        is_used[usize::from(score)] = true;
    }
    let alphabet: Vec<u8> = (0..=u8::MAX)
        .filter(|&score| is_used[usize::from(score)])
        .collect();
    put_size(out, scores.len());
    if alphabet.len() > HALF_BYTE {
        put_string(out, &[]);
        return put_compressed(out, scores, Content::Qualities);
    }
    let packed = if alphabet.len() > QUARTER_BYTE {
        pack::<2>(scores, &alphabet)
    } else {
        pack::<4>(scores, &alphabet)
    };
    put_string(out, &alphabet);
    put_compressed(out, &packed, Content::Qualities);
}

/// The places of `scores` in `alphabet`, `N` to a byte and the first lowest.
fn pack<const N: usize>(scores: &[u8], alphabet: &[u8]) -> Vec<u8> {
    let mut places = [0; 256];
    for (place, &score) in (0..).zip(alphabet) {
        places[usize::from(score)] = place;
    }
    let byte_of = |scores: &[u8]| {
        let places = scores.iter().map(|&score| places[usize::from(score)]);
        places.rev().fold(0, |byte, place| byte << (8 / N) | place)
    };
    let (groups, rest) = scores.as_chunks::<N>();
    let last = (!rest.is_empty()).then(|| byte_of(rest));
    let bytes = groups.iter().map(|group| byte_of(group));
    bytes.chain(last).collect()
}

/// Makes `scores` those at `cursor`, of which there are at most `most`. `packed` is a buffer.
pub(super) fn decode(
    cursor: &mut Cursor,
    most: usize,
    packed: &mut Vec<u8>,
    scores: &mut Vec<u8>,
) -> Option<()> {
    let length = cursor.size(most)?;
    let alphabet = cursor.string()?;
    if alphabet.is_empty() {
        cursor.decompress(length, scores)?;
    } else {
        cursor.decompress(length, packed)?;
        if alphabet.len() > QUARTER_BYTE {
            unpack::<2>(packed, alphabet, scores);
        } else {
            unpack::<4>(packed, alphabet, scores);
        }
        scores.truncate(length);
    }
    (scores.len() == length).then_some(())
}

fn unpack<const N: usize>(packed: &[u8], alphabet: &[u8], scores: &mut Vec<u8>) {
    let width = 8 / N;
    let padded: [u8; HALF_BYTE] = std::array::from_fn(|place| alphabet[place % alphabet.len()]);
    let groups: [[u8; N]; 256] = std::array::from_fn(|byte| {
        std::array::from_fn(|i| padded[(byte >> (width * i)) % (1 << width)])
    });
    scores.resize(N * packed.len(), 0);
    for (group, &byte) in scores.as_chunks_mut().0.iter_mut().zip(packed) {
        *group = groups[usize::from(byte)];
    }
}
