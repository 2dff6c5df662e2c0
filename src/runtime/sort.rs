//! Sorts a slice on all threads.

use std::cmp::Ordering;

use super::Runtime;
use crate::error::Result;

/// Fewer items than this are sorted sooner than threads start.
const FEW: usize = 1 << 16;

impl Runtime {
    /// Items that compare equal must be alike, since their order depends on the threads.
    pub(crate) fn sort_by<T: Send>(
        &self,
        items: &mut [T],
        order: impl Fn(&T, &T) -> Ordering + Sync,
    ) -> Result<()> {
        // Halving for each thread and the standard sort take half the time of rayon's.
        let mut pieces = vec![items];
        while pieces[0].len() >= FEW && pieces.len() < self.threads() {
            let halve = |piece| halves(piece, &order);
            pieces = match pieces.len() {
                1 => pieces.into_iter().flat_map(halve).collect(),
                _ => self.map(pieces, halve)?.into_iter().flatten().collect(),
            };
        }
        let sort = |piece: &mut [T]| piece.sort_unstable_by(&order);
        match pieces.len() {
            1 => pieces.into_iter().for_each(sort),
            _ => drop(self.map(pieces, sort)?),
        }
        Ok(())
    }
}

/// The lower half of `items` and the higher, each in no order.
fn halves<T>(items: &mut [T], order: impl Fn(&T, &T) -> Ordering) -> [&mut [T]; 2] {
    let middle = items.len() / 2;
    items.select_nth_unstable_by(middle, order);
    items.split_at_mut(middle).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_threads_give_the_order_of_a_plain_sort() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (length, threads) in [(0, 2), (100, 2), (FEW, 1), (FEW + 1, 2), (3 * FEW, 3)] {
            let mut items: Vec<u16> = (0..length).map(|_| rng.u16(..)).collect();
            let mut expected = items.clone();
            expected.sort_unstable();
            let runtime = Runtime::new().with_threads(threads);
            runtime.sort_by(&mut items, u16::cmp).unwrap();
            assert!(items == expected);
        }
    }
}
