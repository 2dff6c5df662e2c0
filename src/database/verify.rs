//! Checks every checksum and structure of a file.

use super::Database;
use crate::error::{Error, ErrorKind, Result};
use crate::format::shard::Tally;
use crate::format::store::{Access, Store};
use crate::format::table::Table;
use crate::kmer::scheme::KEY_END;
use crate::kmer::word::{Word, with_word};

const NAMED_FAULTS: usize = 20;

impl Database {
    /// Reads the whole file and checks it. The error names each damaged part.
    pub fn verify(&self) -> Result<()> {
        let contents = self.contents();
        let mut faults = Vec::new();
        let totals = self.verify_table(self.table(), &mut faults)?;
        let is_whole = faults.is_empty();
        for set in contents.sets.values() {
            self.verify_table(set, &mut faults)?;
        }
        for (name, graph) in &contents.countgraphs {
            self.runtime
                .stage("verifying", Some(graph.chunk_count() as u64));
            let found = self
                .runtime
                .fold(graph.chunk_count(), Vec::new, |faults, chunk| {
                    faults.extend(
                        graph
                            .chunk(chunk)
                            .err()
                            .map(|fault| fault.within(format_args!("the countgraph '{name}'"))),
                    );
                    Ok(())
                })?;
            faults.extend(found.into_iter().flatten());
        }
        match self.samples() {
            Ok(samples) => {
                let wrong = samples.iter().zip(totals).filter(|(sample, tally)| {
                    is_whole && (sample.distinct, sample.total) != (tally.distinct, tally.total)
                });
                faults.extend(wrong.map(|(sample, _)| {
                    self.damaged(format_args!(
                        "the counts of '{}' do not add up to its total",
                        sample.name
                    ))
                }));
            }
            Err(fault) => faults.push(fault),
        }
        if faults.is_empty() {
            return self.file.check_structure();
        }
        let mut named: Vec<String> = faults.iter().map(Error::to_string).collect();
        named.sort_unstable();
        named.dedup();
        if named.len() > NAMED_FAULTS {
            named.splice(
                NAMED_FAULTS..,
                [format!("and {} more", named.len() - NAMED_FAULTS)],
            );
        }
        Err(Error::new(ErrorKind::Damaged, named.join("\n")))
    }

    fn damaged(&self, what: impl std::fmt::Display) -> Error {
        Error::damaged(self.file.name(), what)
    }

    /// Adds to `faults`, and gives what each sample has in the shards without one.
    fn verify_table(&self, table: &Table, faults: &mut Vec<Error>) -> Result<Vec<Tally>> {
        let start = || (vec![Tally::default(); table.sample_count()], Vec::new());
        self.runtime
            .stage("verifying", Some(table.shard_count() as u64));
        let found = self.runtime.fold(table.shard_count(), start, |(tallies, faults), shard| {
            faults.extend(with_word!(table.scheme().k(), W => self.verify_shard::<W>(table, shard, tallies)).err());
            Ok(())
        })?;
        let mut totals = start().0;
        for (tallies, found) in found {
            totals
                .iter_mut()
                .zip(tallies)
                .for_each(|(total, tally)| *total += tally);
            faults.extend(found);
        }
        Ok(totals)
    }

    /// Every string must be in key order, and be found where it lies.
    fn verify_shard<W: Word>(
        &self,
        table: &Table,
        index: usize,
        tallies: &mut [Tally],
    ) -> Result<()> {
        let shard = table.load(index, Access::Copied)?;
        let mut rows = 0;
        let counts = shard.counts()?;
        let mut keys =
            table.first_key(index).unwrap_or(0)..table.first_key(index + 1).unwrap_or(KEY_END);
        for stored in shard.strings_in::<W>(0..u32::MAX) {
            let mut found = 0;
            if let Some(slot) = shard
                .slot(stored.string.key)
                .filter(|_| keys.contains(&stored.string.key))
            {
                shard.find(shard.bucket(slot), &stored.string, |other, offsets| {
                    found |= if other.string == stored.string {
                        offsets
                    } else {
                        0
                    }
                });
            }
            if found != stored.string.offsets() {
                break;
            }
            keys.start = stored.string.key;
            rows = rows + stored.string.len();
            shard.for_each_column(counts, &stored, found, |run, sample, counts| {
                let total = (0..run.len()).map(|row| u128::from(counts.get(row))).sum();
                tallies
                    .get_mut(sample as usize)
                    .into_iter()
                    .for_each(|tally| {
                        *tally += Tally {
                            distinct: run.len().into(),
                            singles: 0,
                            total,
                        }
                    });
            });
        }
        if rows == table.rows_in(index) {
            Ok(())
        } else {
            Err(self.damaged(format_args!(
                "shard {index} does not hold the k-mers that it should"
            )))
        }
    }
}
