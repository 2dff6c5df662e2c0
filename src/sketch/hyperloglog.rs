//! Estimates how many distinct k-mers there are, in constant memory.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use twox_hash::XxHash3_64;

use crate::kmer::word::{Roller, Word, with_word};

/// 2^18 registers give a standard error of 0.2%.
const INDEX_BITS: u32 = 18;
const RANKS: usize = 64 - INDEX_BITS as usize + 2;

/// The rank is one more than the zeros that the rest of the hash ends in.
///
/// ```text
/// hash:  | register:18 | ……………1000 |   rank 4
/// ```
#[inline(always)]
fn register_and_rank(hash: u64) -> (usize, u8) {
    let rest_bits = 64 - INDEX_BITS;
    let zeros = (hash | 1 << rest_bits).trailing_zeros();
    ((hash >> rest_bits) as usize, zeros as u8 + 1)
}

/// Any number of threads may add to it at once.
pub(crate) struct HyperLogLog(Vec<AtomicU8>);

impl HyperLogLog {
    pub(crate) fn new() -> Self {
        Self((0..1 << INDEX_BITS).map(|_| AtomicU8::new(0)).collect())
    }

    /// Adds the canonical k-mers of `text`.
    pub(crate) fn add_kmers(&self, text: &[u8], k: u32) {
        with_word!(k, W => for (forward, reverse) in Roller::<W>::new(text, k).flatten() {
            let hash = XxHash3_64::oneshot(&forward.min(reverse).to_u128().to_le_bytes());
            let (register, rank) = register_and_rank(hash);
            self.raise(register, rank);
        });
    }

    #[inline(always)]
    fn raise(&self, register: usize, rank: u8) {
        if self.0[register].load(Relaxed) < rank {
            self.0[register].fetch_max(rank, Relaxed);
        }
    }

    pub(crate) fn absorb(&self, other: &Self) {
        other
            .0
            .iter()
            .enumerate()
            .for_each(|(register, rank)| self.raise(register, rank.load(Relaxed)));
    }

    /// Ertl's estimator, which needs no table of corrections for small numbers. Its term for
    /// full registers is left out, since that takes 2^46 k-mers for each.
    pub(crate) fn estimate(&self) -> u64 {
        let mut with_rank = [0.0; RANKS];
        let registers = self.0.len() as f64;
        self.0
            .iter()
            .for_each(|rank| with_rank[usize::from(rank.load(Relaxed))] += 1.0);
        if with_rank[0] == registers {
            return 0;
        }
        let empty: f64 = with_rank[0] / registers;
        let series: f64 = (1..40)
            .map(|term| empty.powf(2_f64.powi(term)) * 2_f64.powi(term - 1))
            .sum();
        let harmonic = with_rank[1..]
            .iter()
            .rev()
            .fold(0.0, |sum, registers| (sum + registers) / 2.0);
        (registers * registers
            / (2.0 * std::f64::consts::LN_2)
            / (harmonic + registers * (empty + series)))
            .round() as u64
    }
}
