//! boomphf's minimal perfect hash, as bytes. Keys are hashed little-endian on every machine.

use std::fmt::Debug;
use std::hash::Hash;

use boomphf::Mphf;

/// Bits per key in each level. At 2, a query probes 1.6 levels and the hash takes 3.7 bits a key.
const GAMMA: f64 = 2.0;

pub(super) trait Key: Copy + Hash + Debug {
    fn little_endian(self) -> Self;
}

impl Key for u32 {
    #[inline(always)]
    fn little_endian(self) -> Self {
        self.to_le()
    }
}

impl Key for u128 {
    #[inline(always)]
    fn little_endian(self) -> Self {
        self.to_le()
    }
}

pub(super) struct PerfectHash<K>(Option<Mphf<K>>);

impl<K: Key> PerfectHash<K> {
    /// The hash of distinct keys as bytes, and each key's value in the key's slot.
    pub(super) fn build(entries: impl Iterator<Item = (K, u64)>) -> (Vec<u8>, Vec<u64>) {
        let (keys, values): (Vec<K>, Vec<u64>) = entries
            .map(|(key, value)| (key.little_endian(), value))
            .unzip();
        if keys.is_empty() {
            return (Vec::new(), values);
        }
        let hash = Mphf::new(GAMMA, &keys);
        let mut slots = vec![0; keys.len()];
        for (key, value) in keys.iter().zip(values) {
            slots[hash.hash(key) as usize] = value;
        }
        (
            postcard::to_stdvec(&hash).expect("arrays of integers always serialise"),
            slots,
        )
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        if bytes.is_empty() {
            return Some(Self(None));
        }
        postcard::from_bytes(bytes)
            .ok()
            .map(|hash| Self(Some(hash)))
    }

    /// The slot of a key that the hash was built with; for another, any slot or none.
    #[inline(always)]
    pub(super) fn slot(&self, key: K) -> Option<usize> {
        self.0
            .as_ref()?
            .try_hash(&key.little_endian())
            .map(|slot| slot as usize)
    }
}

#[cfg(test)]
mod tests {
    use twox_hash::XxHash3_64;

    use super::*;

    /// If this fails, an update of boomphf, wyhash or postcard would lose k-mers in stored files.
    #[test]
    fn hashes_are_those_of_stored_files() {
        let (narrow, slots) = PerfectHash::<u32>::build((0..1000).map(|i| (i * 7919, i.into())));
        assert_eq!(
            (XxHash3_64::oneshot(&narrow), &slots[..4]),
            (854_545_585_969_275_718, &[441, 706, 663, 128][..])
        );
        let (wide, slots) =
            PerfectHash::<u128>::build((0..1000_u64).map(|i| (u128::from(i) << 70 | 5, i)));
        assert_eq!(
            (XxHash3_64::oneshot(&wide), &slots[..4]),
            (13_650_293_804_241_022_935, &[807, 387, 967, 234][..])
        );
    }
}
