//! A countgraph's tables and hash, which are khmer's so that its files can be exchanged.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Remedy, Result};
use crate::kmer::alphabet;
use crate::kmer::word::Word;

const MOST_K: usize = 32;
const MOST_TABLES: usize = 255;
/// More than any machine has, and little enough that positions cannot overflow.
const MOST_BYTES: u64 = 1 << 46;
/// `0101…01`: the low bit of each base.
const LOW_BITS: u64 = u64::MAX / 3;

/// The smaller of a k-mer's two strands, with A, T, C, G as 0 to 3.
#[inline(always)]
pub(crate) fn hash_of(forward: u64, reverse: u64) -> u64 {
    in_khmer_code(forward).min(in_khmer_code(reverse))
}

/// Respells every base of a word at once.
///
/// ```text
///           A   C   G   T
/// ours     00  01  10  11     high low
/// khmer's  00  10  11  01     (high ^ low) high
/// ```
#[inline(always)]
fn in_khmer_code(word: u64) -> u64 {
    let high = word >> 1 & LOW_BITS;
    let low = word & LOW_BITS;
    (high ^ low) << 1 | high
}

/// The reverse of [`in_khmer_code`].
fn in_our_code(word: u64) -> u64 {
    let high = word >> 1 & LOW_BITS;
    let low = word & LOW_BITS;
    low << 1 | (high ^ low)
}

/// The same for one base, from a table of the four codes in one byte: `T:01 G:11 C:10 A:00`.
#[inline(always)]
fn khmer_code_of(letter: u8) -> u64 {
    0b01_11_10_00 >> (2 * alphabet::code(letter)) & 3
}

/// Puts the hash of each k-mer of `sequence` in `hashes`, and counts them. It rolls words that are
/// already in the hash's code, and has no branch.
#[inline(always)]
pub(super) fn hash_all(sequence: &[u8], k: u32, hashes: &mut [u64]) -> usize {
    let mask = u64::MAX >> (64 - 2 * k);
    let mut forward = 0_u64;
    let mut reverse = 0_u64;
    let mut bases = 0;
    let mut kmers = 0;
    for &letter in sequence {
        let code = khmer_code_of(letter);
        forward = forward << 2 | code;
        reverse = reverse >> 2 | (code ^ 1) << (2 * k - 2);
        bases = if alphabet::is_base(letter) {
            bases + 1
        } else {
            0
        };
        hashes[kmers] = reverse.min(forward & mask);
        kmers += usize::from(bases >= k as usize);
    }
    kmers
}

/// A k-mer with this hash, unless that is too large for `k`.
pub(super) fn kmer_of(hash: u64, k: u32) -> Option<u128> {
    let kmer = u128::from(in_our_code(hash));
    (kmer <= u128::low_mask(k)).then_some(kmer)
}

/// What a table holds for each k-mer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Cell {
    Byte,
    Nibble,
    Bit,
}

impl Cell {
    #[inline(always)]
    pub(crate) fn bits(self) -> u32 {
        [8, 4, 1][self as usize]
    }

    #[inline(always)]
    pub(crate) fn most(self) -> u8 {
        [255, 15, 1][self as usize]
    }

    pub(crate) fn table_bytes(self, cells: u64) -> u64 {
        cells / u64::from(8 / self.bits()) + u64::from(self != Self::Byte)
    }

    /// The byte that holds a cell, and the cell's lowest bit in it.
    #[inline(always)]
    pub(crate) fn place(self, cell: u64) -> (usize, u32) {
        match self {
            Self::Byte => (cell as usize, 0),
            Self::Nibble => (
                (cell / 2) as usize,
                if cell.is_multiple_of(2) { 4 } else { 0 },
            ),
            Self::Bit => ((cell / 8) as usize, (cell % 8) as u32),
        }
    }

    /// How many cells of these bytes are not zero.
    pub(crate) fn occupied(self, bytes: &[u8]) -> u64 {
        match self {
            Self::Byte => bytes.iter().map(|&byte| u64::from(byte != 0)).sum(),
            Self::Nibble => bytes
                .iter()
                .map(|&byte| u64::from(byte > 15) + u64::from(byte & 15 != 0))
                .sum(),
            Self::Bit => bytes.iter().map(|byte| u64::from(byte.count_ones())).sum(),
        }
    }
}

/// How large to make the tables.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Sizing {
    /// Just under this many cells each.
    Cells(u64),
    /// This much memory in all.
    Bytes(u64),
    /// Enough for this many distinct k-mers at this false-positive rate.
    Kmers(u64, f64),
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Shape {
    pub(crate) k: u32,
    pub(crate) cell: Cell,
    /// The cells in each table.
    pub(crate) sizes: Vec<u64>,
    /// Whether counts past 255 are kept, in a list of their own.
    pub(crate) has_big_counts: bool,
}

impl Shape {
    /// Tables whose sizes are the largest primes below what `sizing` comes to.
    pub(crate) fn new(k: usize, cell: Cell, tables: u64, sizing: Sizing) -> Result<Self> {
        Self::check_k(k)?;
        if !(1..=MOST_TABLES as u64).contains(&tables) {
            return Err(Error::usage(format_args!(
                "a countgraph has 1 to {MOST_TABLES} tables"
            )));
        }
        let cells = match sizing {
            Sizing::Cells(cells) => cells,
            Sizing::Bytes(bytes) => (bytes / tables).saturating_mul((8 / cell.bits()).into()),
            Sizing::Kmers(kmers, rate) => {
                ((-(kmers as f64) / (-rate.powf(1.0 / tables as f64)).ln_1p()) as u64).max(10_000)
            }
        };
        if cell.table_bytes(cells) > MOST_BYTES / tables {
            return Err(Error::usage(
                "the countgraph would be larger than the limit of 64 TiB",
            ));
        }
        let is_prime = |number: &u64| {
            (3..=number.isqrt())
                .step_by(2)
                .all(|divisor| !number.is_multiple_of(divisor))
        };
        let sizes: Vec<u64> = (3..cells)
            .rev()
            .filter(|number| number % 2 == 1)
            .filter(is_prime)
            .take(tables as usize)
            .collect();
        if sizes.len() < tables as usize {
            return Err(Error::usage(format_args!(
                "tables of under {cells} cells are too small for there to be {tables}"
            ))
            .with_remedy(Remedy::LargerCountgraph));
        }
        Ok(Self {
            k: k as u32,
            cell,
            sizes,
            has_big_counts: cell == Cell::Byte,
        })
    }

    pub(crate) fn check_k(k: usize) -> Result<()> {
        if !(1..=MOST_K).contains(&k) {
            return Err(Error::usage(format_args!(
                "k is {k}, but a countgraph takes k from 1 to {MOST_K}"
            )));
        }
        Ok(())
    }

    /// Whether it is within the limits, which a shape that was read from a file may not be.
    pub(crate) fn is_possible(&self) -> bool {
        let is_table = |&size: &u64| size > 0 && self.cell.table_bytes(size) <= MOST_BYTES;
        Self::check_k(self.k as usize).is_ok()
            && (1..=MOST_TABLES).contains(&self.sizes.len())
            && self.sizes.iter().all(is_table)
    }

    /// The size of all tables, which lie one after another.
    pub(crate) fn bytes(&self) -> u64 {
        self.sizes
            .iter()
            .map(|&size| self.cell.table_bytes(size))
            .sum()
    }

    pub(crate) fn tables(&self) -> impl Iterator<Item = Divisor> + Clone {
        self.sizes.iter().scan(0, |bytes_before, &size| {
            let first_cell = *bytes_before * u64::from(8 / self.cell.bits());
            *bytes_before += self.cell.table_bytes(size);
            Some(Divisor {
                size,
                reciprocal: u64::MAX / size,
                first_cell,
            })
        })
    }

    /// The chance that an absent k-mer has a count, given how many cells of the first table do.
    pub(crate) fn false_positive_rate(&self, occupied: u64) -> f64 {
        let smallest = self.sizes.iter().min().copied().unwrap_or(1);
        (occupied as f64 / smallest as f64)
            .min(1.0)
            .powi(self.sizes.len() as i32)
    }
}

/// Finds a hash's cell in one table, without a division.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Divisor {
    size: u64,
    reciprocal: u64,
    first_cell: u64,
}

impl Divisor {
    /// Numbered across all tables.
    #[inline(always)]
    pub(crate) fn cell(self, hash: u64) -> u64 {
        // The estimate of the quotient is at most one too low.
        let remainder =
            hash - ((u128::from(hash) * u128::from(self.reciprocal)) >> 64) as u64 * self.size;
        self.first_cell + remainder.min(remainder.wrapping_sub(self.size))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_and_sizes_are_khmers() {
        for (letters, hash) in [("ACGT", 45), ("GGTT", 10), ("GATTACA", 7430)] {
            let kmer = u64::parse(letters.as_bytes()).unwrap();
            let k = letters.len() as u32;
            assert_eq!(hash_of(kmer, kmer.reverse_complement(k)), hash);
            assert_eq!(
                kmer_of(hash, k).unwrap().canonical(k),
                u128::from(kmer.canonical(k))
            );
        }
        assert_eq!(
            Shape::new(20, Cell::Byte, 4, Sizing::Cells(1_000_000))
                .unwrap()
                .sizes,
            [999_983, 999_979, 999_961, 999_959]
        );
    }

    #[test]
    fn rolling_hashes_are_those_of_single_kmers() {
        let mut rng = fastrand::Rng::with_seed(1);
        for k in 1..=32 {
            let text: Vec<u8> = (0..2000)
                .map(|_| {
                    if rng.u8(..) < 4 {
                        b'N'
                    } else {
                        b"ACGTacgu"[rng.usize(..8)]
                    }
                })
                .collect();
            let mut hashes = vec![0; text.len()];
            let kmers = hash_all(&text, k, &mut hashes);
            let windows = crate::kmer::word::Roller::<u64>::new(&text, k).flatten();
            assert!(
                windows
                    .map(|(forward, reverse)| hash_of(forward, reverse))
                    .eq(hashes.drain(..kmers))
            );
        }
    }

    #[test]
    fn cells_are_remainders() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..10_000 {
            let size = (rng.u64(..MOST_BYTES) >> rng.u32(..46)) + 1;
            let hash = u64::MAX - (rng.u64(..) >> rng.u32(..64));
            let shape = Shape {
                k: 32,
                cell: Cell::Byte,
                sizes: vec![size],
                has_big_counts: false,
            };
            assert_eq!(shape.tables().next().unwrap().cell(hash), hash % size);
        }
    }
}
