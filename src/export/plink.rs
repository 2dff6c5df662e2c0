//! PLINK's binary genotypes: each k-mer is a variant, and each sample homozygous for its
//! presence (allele `P`) or absence (`A`).

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::files::Output;
use crate::kmer::word::Word;
use crate::select::{Listing, Selection};

const VARIANT_MAJOR: [u8; 3] = [0x6C, 0x1B, 0x01];
const MISSING: f64 = -9.0;

impl Selection {
    pub(super) fn export_plink(
        &self,
        [bed, bim, fam]: &mut [Output; 3],
        phenotype: Option<&str>,
    ) -> Result<()> {
        let phenotypes = self.phenotypes(phenotype)?;
        let mut taken = HashMap::default();
        for (name, phenotype) in self.sample_names().zip(phenotypes) {
            // PLINK parts its columns at any space, takes an id of 0 for a missing one, and skips
            // a line that starts with #, which would shift every genotype by one sample.
            let guard = if name == "0" || name.starts_with('#') {
                "_"
            } else {
                ""
            };
            let id = guard.to_owned()
                + &name.replace(|c: char| c.is_whitespace() || c.is_control(), "_");
            fam.write(format!("{id} {id} 0 0 0 {}\n", phenotype.unwrap_or(MISSING)).as_bytes())?;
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

    /// Each chosen sample's value of the trait, with a warning where PLINK would read it otherwise.
    fn phenotypes(&self, name: Option<&str>) -> Result<Vec<Option<f64>>> {
        let samples = self.columns().samples();
        let Some(name) = name else {
            return Ok(vec![None; samples.len()]);
        };
        let database = self.database();
        let phenotype = database.contents().traits()?.get(name)?;
        phenotype.check_numeric(database.sample_names(), "PLINK")?;
        let values: Vec<_> = samples
            .iter()
            .map(|&sample| phenotype.number(sample))
            .collect();
        let is_status = values
            .iter()
            .flatten()
            .all(|value| [0.0, 1.0, 2.0].contains(value));
        if values.contains(&Some(MISSING)) {
            database.runtime().warn(format_args!(
                "the trait '{name}' has the value -9, which PLINK takes for missing"
            ));
        } else if is_status && values.contains(&Some(0.0)) {
            database.runtime().warn(format_args!(
                "in a trait such as '{name}', PLINK takes 0 for missing, 1 for a control and 2 for a case; its flag --1 reads 0 and 1 as control and case"
            ));
        }
        Ok(values)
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
