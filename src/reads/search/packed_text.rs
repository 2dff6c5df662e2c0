//! Letters at two bits each, whatever their case. One that is no base passes for some base.

/// Room to load 64 pieces from the text's last letter.
const MARGIN: usize = 320;

/// Four letters as a byte, the first highest. Each is coded as by `alphabet::code`, and the
/// product gathers the codes in its top byte.
#[inline(always)]
fn quartet(letters: [u8; 4]) -> u8 {
    let letters = u32::from_le_bytes(letters);
    let codes = (letters >> 1 ^ letters >> 2) & 0x0303_0303;
    (codes.wrapping_mul(0x4010_0401) >> 24) as u8
}

/// The last piece of 16 in the k-mers of 31 at 0 to 15 starts at 15. So that this is a whole byte,
/// byte `i` holds the letters from `4 * i - 1`.
#[derive(Default)]
pub(super) struct PackedText(Vec<u8>);

impl PackedText {
    #[inline(always)]
    pub(super) fn load(&mut self, text: &[u8]) {
        let (first, rest) = text.split_at(text.len().min(3));
        let (quartets, last) = rest.as_chunks();
        self.0.resize(quartets.len() + MARGIN, 0);
        for (byte, &letters) in self.0[1..].iter_mut().zip(quartets) {
            *byte = quartet(letters);
        }
        let mut edges = [[0; 4]; 2];
        edges[0][1..][..first.len()].copy_from_slice(first);
        edges[1][..last.len()].copy_from_slice(last);
        self.0[0] = quartet(edges[0]);
        self.0[1 + quartets.len()] = quartet(edges[1]);
    }

    /// The `k` bases from `at`, up to 32.
    #[inline(always)]
    pub(super) fn kmer(&self, at: usize, k: u32) -> u64 {
        let bases = u128::from_be_bytes(*self.bytes(at / 4));
        (bases << (2 * (at % 4 + 1)) >> 64) as u64 >> (64 - 2 * k)
    }

    /// Every sixteenth piece of 16 bases from `at`, which is one less than a multiple of 4.
    #[inline(always)]
    pub(super) fn samples(&self, at: usize, pieces: &mut [u32; 64]) {
        let bytes = self.bytes::<256>(at / 4 + 1).as_chunks().0;
        for index in 0..64 {
            pieces[index] = u32::from_be_bytes(bytes[index]);
        }
    }

    /// The pieces of 16 bases at `N` places from `at`, up to 16.
    #[inline(always)]
    pub(super) fn pieces<const N: usize>(&self, at: usize, pieces: &mut [u32; N]) {
        let bases = self.kmer(at, 32);
        let (first, next) = ((bases >> 32) as u32, bases as u32 >> 1);
        for (piece, shift) in pieces.iter_mut().zip(0..N as u32) {
            *piece = first << (2 * shift) | next >> (31 - 2 * shift);
        }
    }

    #[inline(always)]
    fn bytes<const N: usize>(&self, start: usize) -> &[u8; N] {
        let bytes = self.0[start..].first_chunk();
        bytes.expect("the margin is longer than any load")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kmer::word::Word;

    #[test]
    fn packed_windows_are_those_of_the_letters() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut packed = PackedText::default();
        for length in (0..80).rev() {
            let text: Vec<u8> = (0..length)
                .map(|_| b"ACGTUacgtu"[rng.usize(..10)])
                .collect();
            packed.load(&text);
            let k = rng.u32(1..=31);
            for (at, window) in text.windows(k as usize).enumerate() {
                let first = |bases: u32| u64::parse(&window[..bases as usize]).unwrap();
                assert_eq!(packed.kmer(at, k), first(k));
                let (mut samples, mut pieces) = ([0; 64], [0; 16]);
                packed.samples(at % 16 / 4 * 4 + 3, &mut samples);
                packed.pieces(at / 16 * 16, &mut pieces);
                assert!(k < 16 || at % 4 != 3 || samples[at / 16] == first(16) as u32);
                assert!(k < 16 || pieces[at % 16] == first(16) as u32);
            }
        }
    }
}
