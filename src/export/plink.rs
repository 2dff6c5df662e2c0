//! PLINK's binary genotypes: each k-mer is a variant, and each sample homozygous for its
//! presence (allele `P`) or absence (`A`).

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::files::Output;
use crate::kmer::word::Word;
use crate::select::{Listing, Selection};

const VARIANT_MAJOR: [u8; 3] = [0x6C, 0x1B, 0x01];

impl Selection {
    pub(super) fn export_plink(&self, [bed, bim, fam]: &mut [Output; 3]) -> Result<()> {
        let mut taken = HashMap::default();
        for name in self.sample_names() {
            // PLINK parts its columns at any space, takes an id of 0 for a missing one, and skips
            // a line that starts with #, which would shift every genotype by one sample.
            let guard = if name == "0" || name.starts_with('#') {
                "_"
            } else {
                ""
            };
            let id = guard.to_owned()
                + &name.replace(|c: char| c.is_whitespace() || c.is_control(), "_");
            fam.write(format!("{id} {id} 0 0 0 -9\n").as_bytes())?;
            if let Some(other) = taken.insert(id.clone(), name) {
                return Err(Error::data(format_args!(
                    "the samples {other:?} and {name:?} would both be '{id}' to PLINK; rename one"
                )));
            }
        }
        bed.write(&VARIANT_MAJOR)?;
        let k = self.table().scheme().k();
        self.list(
            Listing::new().presence(true),
            |block, (genotypes, variants): &mut (Vec<u8>, Vec<u8>)| {
                genotypes.clear();
                variants.clear();
                for (kmer, counts) in block.iter() {
                    genotypes.extend(counts.chunks(4).map(pack_genotypes));
                    variants.extend(b"0\t");
                    kmer.spell(k, variants);
                    variants.extend(b"\t0\t0\tP\tA\n");
                }
            },
            |_, (genotypes, variants)| bed.write(genotypes).and_then(|()| bim.write(variants)),
        )
    }
}

/// Up to four samples' genotypes, the first in the lowest bits: 00 if present, 11 if absent.
///
/// ```text
/// counts   5, 0, 2, 0
/// byte     11 00 11 00
/// ```
#[inline(always)]
fn pack_genotypes(counts: &[u64]) -> u8 {
    let mut byte = 0;
    for &count in counts.iter().rev() {
        byte = byte << 2 | if count > 0 { 0b00 } else { 0b11 };
    }
    byte
}
