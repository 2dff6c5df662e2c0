//! The counts of k-mers that lie end to end in memory, which need no reader.

use super::counts::Counts;
use super::lookup::LookupBuffers;
use crate::error::{Error, Result};
use crate::kmer::alphabet::is_base;
use crate::seqio::Sequences;
use crate::seqio::letters::count_bytes;

/// The cells that a thread takes at once. They span huge pages, so two threads seldom both clear one.
const CELLS_OF_A_TASK: usize = 1 << 19;
const MOST_ROWS_OF_A_TASK: usize = 1 << 15;
/// So many rows stay in the cache while they are filled.
const ROWS_TOGETHER: usize = 1 << 10;

impl Counts<'_> {
    /// Fills `cells` with a row for each k-mer of `letters`, which has them end to end.
    ///
    /// For many single k-mers it is quicker than [`Self::fill_windows`]. A letter that is no base
    /// is an error of usage here.
    ///
    /// ```
    /// let database = kmerlite::Database::open("sample-db/cohort.kmdb")?;
    /// let counts = database.counts(["R1", "S1"])?;
    /// let letters = "ATGGGTCTGGAGGGGTCATCCACGAGCCCGT".repeat(2);
    /// let mut cells = [9; 4];
    /// counts.fill_kmers(letters.as_bytes(), &mut cells)?;
    /// assert_eq!(cells, [13, 0, 13, 0]);
    /// assert!(counts.fill_kmers(letters.as_bytes(), &mut [0; 3]).is_err());
    /// assert!(counts.fill_kmers(&[b'N'; 62], &mut cells).is_err());
    /// # Ok::<(), kmerlite::Error>(())
    /// ```
    pub fn fill_kmers(&self, letters: &[u8], cells: &mut [u64]) -> Result<()> {
        let k = self.k();
        let width = self.names().len();
        let rows = letters.len() / k;
        if rows * k != letters.len() || rows.checked_mul(width) != Some(cells.len()) {
            return Err(Error::usage(
                "there must be k letters for each k-mer, and a cell for each k-mer and column",
            ));
        }
        let task_rows = (CELLS_OF_A_TASK / width).clamp(1, MOST_ROWS_OF_A_TASK);
        let tasks = letters
            .chunks(task_rows * k)
            .zip(cells.chunks_mut(task_rows * width));
        self.runtime().stage("counting", Some(tasks.len() as u64));
        self.runtime().in_order(
            tasks,
            |(letters, cells), (kmers, buffers): &mut (Sequences, LookupBuffers)| {
                if count_bytes(letters, is_base) < letters.len() {
                    return Err(Error::usage("a k-mer has a letter other than ACGT"));
                }
                let all_rows = cells.chunks_mut(ROWS_TOGETHER * width);
                for (letters, rows) in letters.chunks(ROWS_TOGETHER * k).zip(all_rows) {
                    kmers.clear();
                    letters.chunks(k).for_each(|kmer| kmers.push(kmer));
                    rows.fill(0);
                    self.source().count_windows(buffers, kmers, rows)?;
                }
                Ok(())
            },
            |_| Ok(()),
        )
    }
}
