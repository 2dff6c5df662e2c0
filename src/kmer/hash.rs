//! The step that our hashes of words are made of.

/// Mixes two words, as wyhash does: the halves of their product, XORed. Stored hashes depend on it.
///
/// ```text
/// a * b = | high:64 | low:64 |   ->   high ^ low
/// ```
#[inline(always)]
pub(crate) fn folded_multiply(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}
