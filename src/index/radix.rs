//! Sorts by a short key, in time linear in the number of items.

/// More streams than 2^this would not each keep a line in the cache.
const WIDEST_DIGIT: u32 = 11;
/// Fewer items are sorted sooner by comparing them.
const FEWEST: usize = 512;

/// Sorts `items` by their `key` of so many `bits`. `spare` is a buffer.
#[inline(always)]
pub(super) fn sort<T: Copy + Default>(
    items: &mut Vec<T>,
    spare: &mut Vec<T>,
    bits: u32,
    key: impl Fn(&T) -> u64,
) {
    if items.len() < FEWEST {
        return items.sort_unstable_by_key(key);
    }
    let width = bits.div_ceil(bits.div_ceil(WIDEST_DIGIT));
    spare.resize(items.len(), T::default());
    for shift in (0..bits).step_by(width as usize) {
        let digit =
            |item: &T| (key(item) >> shift & ((1 << width) - 1)) as usize % (1 << WIDEST_DIGIT);
        let mut places = [0_u32; 1 << WIDEST_DIGIT];
        let mut end = 0;
        items.iter().for_each(|item| places[digit(item)] += 1);
        for place in &mut places {
            end += std::mem::replace(place, end);
        }
        for item in items.iter() {
            let place = &mut places[digit(item)];
            spare[*place as usize] = *item;
            *place += 1;
        }
        std::mem::swap(items, spare);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_agrees_with_the_standard_sort() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut spare = Vec::new();
        for bits in 1..=41 {
            let mut items: Vec<u64> = (0..rng.usize(..3000))
                .map(|_| rng.u64(..1 << bits))
                .collect();
            let mut expected = items.clone();
            expected.sort_unstable();
            super::sort(&mut items, &mut spare, bits, |&item| item);
            assert_eq!(items, expected);
        }
    }
}
