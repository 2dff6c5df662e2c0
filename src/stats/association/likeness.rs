//! Puts related samples side by side, so that most of a pattern's bytes are zero.
//!
//! That halves the sums over pairs in a real cohort. Any order gives the same results, but for
//! rounding, so a few patterns are enough to judge by.

use super::patterns::Patterns;
use super::sets::{Bitmap, SetReader};
use crate::database::scan::Scan;
use crate::error::Result;
use crate::select::Selection;

const WORDS: usize = 8;
/// The most shards that are read for patterns.
const SHARDS: usize = 16;

/// A bit for each of the first patterns that marks a sample.
type Signature = [u64; WORDS];

/// The tested samples' columns, each followed by the most alike of those left.
pub(super) fn order(selection: &Selection, sets: &SetReader) -> Result<Vec<usize>> {
    let patterns = first_patterns(selection, sets)?;
    let mut left: Vec<(usize, Signature)> = (0..sets.samples())
        .map(|column| (column, [0; WORDS]))
        .collect();
    for index in 0..patterns.len() {
        let pattern = patterns.get(index);
        pattern.for_each_marked(|column| left[column].1[index / 64] |= 1 << (index % 64));
    }
    let mut order = Vec::new();
    let mut last = [0; WORDS];
    while let Some(nearest) = (0..left.len()).min_by_key(|&at| distance(&left[at].1, &last)) {
        selection.database().runtime().checkpoint()?;
        let (column, signature) = left.swap_remove(nearest);
        order.push(column);
        last = signature;
    }
    // The strays at the chain's end are marked most often, and early bytes cost the least.
    order.reverse();
    Ok(order)
}

fn distance(a: &Signature, b: &Signature) -> u32 {
    a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum()
}

fn first_patterns(selection: &Selection, sets: &SetReader) -> Result<Patterns> {
    let mut patterns = Patterns::new(sets.samples());
    let mut bitmap = Bitmap::default();
    for shard in 0..selection.table().shard_count().min(SHARDS) {
        let shard = selection.scan().load(&Scan::shard(shard))?;
        for set in 0..shard.set_count() as u32 {
            if sets.key(&shard, set, &mut bitmap).is_some() {
                sets.push_pattern(&bitmap, &mut patterns);
            }
            if patterns.len() == 64 * WORDS {
                return Ok(patterns);
            }
        }
    }
    Ok(patterns)
}
