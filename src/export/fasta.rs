//! Chosen k-mers as FASTA records.

use std::path::Path;

use crate::error::Result;
use crate::files::Output;
use crate::kmer::word::Word;
use crate::number::write_integer;
use crate::select::{Listing, Selection};

impl Selection {
    /// Writes a record for each k-mer, numbered from 1, with its counts as the description.
    pub fn save_fasta(&self, listing: Listing, path: impl AsRef<Path>) -> Result<()> {
        self.fasta_to(listing, self.database().output(path.as_ref())?)
    }

    pub(crate) fn fasta_to(&self, listing: Listing, mut output: Output) -> Result<()> {
        let k = self.database().k() as u32;
        let mut number = 0_u64;
        self.list(
            listing,
            |_, _| {},
            |block, text: &mut Vec<u8>| {
                text.clear();
                for (kmer, counts) in block.iter() {
                    number += 1;
                    text.push(b'>');
                    write_integer(number, text);
                    for (index, &count) in counts.iter().enumerate() {
                        text.push(if index == 0 { b' ' } else { b',' });
                        write_integer(count, text);
                    }
                    text.push(b'\n');
                    kmer.spell(k, text);
                    text.push(b'\n');
                }
                output.write(text)
            },
        )?;
        output.finish()
    }
}
