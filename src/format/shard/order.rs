//! Puts related samples side by side, so that a set of them is a few stretches.

use super::members::{Members, for_each_of_minority};

/// Samples are compared on this many sets. Four times as many would save another 2%.
pub(super) const COMPARED_SETS: usize = 512;
/// The next sample is the nearest of this many, which keeps a large cohort linear.
const CANDIDATES: usize = 1024;

/// A bit for each compared set.
type Signature = [u64; COMPARED_SETS / 64];

/// All samples, each followed by the one most like it among those that are left.
#[inline(always)]
pub(super) fn related_order<'a>(
    samples: u16,
    sets: impl Iterator<Item = &'a [Members]>,
) -> Vec<u16> {
    let mut signed: Vec<(Signature, u16)> = (0..samples)
        .map(|sample| (Signature::default(), sample))
        .collect();
    for (index, set) in sets.take(COMPARED_SETS).enumerate() {
        // Two samples differ in a set just when they differ in its complement.
        for_each_of_minority(set, samples.into(), |sample| {
            signed[sample as usize].0[index / 64] |= 1 << (index % 64);
        });
    }
    // Sorting brings close relatives near enough to be candidates at one time.
    signed.sort_unstable();
    let mut waiting = signed.split_off(signed.len().min(CANDIDATES)).into_iter();
    let mut candidates = signed;
    let mut order = Vec::with_capacity(samples.into());
    let mut latest = Signature::default();
    while !candidates.is_empty() {
        let (signature, sample) = candidates.swap_remove(nearest(&latest, &candidates));
        latest = signature;
        order.push(sample);
        candidates.extend(waiting.next());
    }
    order
}

#[inline(always)]
fn nearest(signature: &Signature, candidates: &[(Signature, u16)]) -> usize {
    // The index rides below the distance, so that one minimum finds both.
    let mut best = usize::MAX;
    for (index, (other, _)) in candidates.iter().enumerate() {
        let mut distance = 0;
        for (one, other) in signature.iter().zip(other) {
            distance += (one ^ other).count_ones() as usize;
        }
        best = best.min(distance * CANDIDATES + index);
    }
    best % CANDIDATES
}
