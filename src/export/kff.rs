//! Chosen k-mers as a KFF file.

use crate::error::Result;
use crate::files::Output;
use crate::index::count_overflow;
use crate::select::{Listing, Selection};
use crate::seqio::kff::KffLayout;

impl Selection {
    /// KFF has one count for a k-mer: the sum over the chosen samples.
    pub(super) fn export_kff(&self, mut output: Output) -> Result<()> {
        let count_bytes = self.bound_on_sums()?.ilog2() as usize / 8 + 1;
        let layout = KffLayout {
            k: self.table().scheme().k(),
            kmers: self.kmer_count()?,
            count_bytes,
        };
        output.write(&layout.opening())?;
        self.list(
            Listing::new().sorted(true),
            |_, _| {},
            |block, bytes: &mut Vec<u8>| {
                bytes.clear();
                for (kmer, counts) in block.iter() {
                    let sum = counts
                        .iter()
                        .try_fold(0_u64, |sum, &count| sum.checked_add(count));
                    layout.block(kmer, sum.ok_or_else(count_overflow)?, bytes);
                }
                output.write(bytes)
            },
        )?;
        output.write(&layout.closing())?;
        output.finish()
    }

    /// One more than the sum of each sample's highest count.
    fn bound_on_sums(&self) -> Result<u64> {
        let spectrum = self.spectrum()?;
        let mut bound = 1_u64;
        for column in 0..self.columns().len() {
            if let Some((highest, _)) = spectrum.rows().rfind(|(_, kmers)| kmers[column] > 0) {
                bound = bound.saturating_add(highest);
            }
        }
        Ok(bound)
    }
}
