//! Checks every checksum and structure of a file.

use std::path::Path;

use super::Database;
use crate::error::{Error, ErrorKind, Result};
use crate::format::Sample;
use crate::format::shard::Tally;
use crate::format::store::{Access, Store};
use crate::format::table::Table;
use crate::kmer::scheme::KEY_END;
use crate::kmer::word::{Word, with_word};
use crate::runtime::Runtime;

const NAMED_FAULTS: usize = 20;

impl Database {
    /// Opens the database, or slice of a merge, at `path` and checks it as [`Self::verify`] does.
    pub fn verify_file(path: impl AsRef<Path>, runtime: &Runtime) -> Result<()> {
        Self::open_any(path.as_ref())?
            .with_runtime(runtime.clone())
            .verify()
    }

    /// Reads the whole file and checks it. The error names each damaged part.
    pub fn verify(&self) -> Result<()> {
        self.verify_contents()?;
        if !self.file.check_structure()? {
            self.runtime.warn(format_args!(
                "{}: all that it holds is whole, but it kept changing, so the pages that hold that together were not checked",
                self.path.display()
            ));
        }
        Ok(())
    }

    /// Checks all that the catalog names.
    pub(crate) fn verify_contents(&self) -> Result<()> {
        let mut faults = Vec::new();
        let tallies = self.verify_table(self.table(), &mut faults)?;
        match self.samples() {
            Ok(samples) if faults.is_empty() => faults = self.wrong_totals(samples, &tallies),
            Ok(_) => {}
            Err(fault) => faults.push(fault),
        }
        for set in self.contents().sets.values() {
            self.verify_table(&set.table, &mut faults)?;
        }
        for (name, graph) in &self.contents().countgraphs {
            // Without its directory, each chunk would only give the same fault.
            let found = match graph.big_counts() {
                Ok(_) => {
                    self.faults_among(graph.chunk_count(), &|chunk| graph.chunk(chunk).map(drop))?
                }
                Err(fault) => vec![fault],
            };
            let named = |fault: Error| fault.within(format_args!("the countgraph '{name}'"));
            faults.extend(found.into_iter().map(named));
        }
        if let Ok(samples) = self.samples() {
            self.verify_records(samples, &mut faults)?;
        }
        if !faults.is_empty() {
            return Err(listed(&faults));
        }
        Ok(())
    }

    fn verify_records(&self, samples: &[Sample], faults: &mut Vec<Error>) -> Result<()> {
        let mut all = Vec::new();
        for sample in samples {
            all.extend(
                sample
                    .records
                    .iter()
                    .map(|records| (sample.name(), records)),
            );
        }
        if !all.is_empty() {
            faults.extend(self.faults_among(all.len(), &|index| {
                let (sample, records) = all[index];
                records.verify(sample, self.k(), &self.runtime)
            })?);
            // A check that was cancelled has found no fault.
            self.runtime.checkpoint()?;
        }
        Ok(())
    }

    /// Runs `check` on so many numbered `parts`, and gives all the errors.
    fn faults_among(
        &self,
        parts: usize,
        check: &(dyn Fn(usize) -> Result<()> + Sync),
    ) -> Result<Vec<Error>> {
        self.runtime.stage("verifying", Some(parts as u64));
        let found = self.runtime.fold(parts, Vec::new, |faults, part| {
            faults.extend(check(part).err());
            Ok(())
        })?;
        Ok(found.into_iter().flatten().collect())
    }

    fn wrong_totals(&self, samples: &[Sample], tallies: &[Tally]) -> Vec<Error> {
        let mut faults = Vec::new();
        for (sample, tally) in samples.iter().zip(tallies) {
            if sample.distinct != tally.distinct || sample.total != tally.total {
                faults.push(self.damaged(format_args!(
                    "the counts of '{}' do not add up to its total",
                    sample.name
                )));
            }
        }
        faults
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
            let checked = with_word!(table.scheme().k(), W => self.verify_shard::<W>(table, shard, tallies));
            faults.extend(checked.err());
            Ok(())
        })?;
        let mut totals = start().0;
        for (tallies, found) in found {
            for (total, tally) in totals.iter_mut().zip(tallies) {
                *total += tally;
            }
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
                    if other.string == stored.string {
                        found |= offsets;
                    }
                });
            }
            if found != stored.string.offsets() {
                break;
            }
            keys.start = stored.string.key;
            rows += stored.string.len();
            shard.for_each_column(counts, &stored, found, |run, sample, counts| {
                let total: u128 = (0..run.len()).map(|row| u128::from(counts.get(row))).sum();
                if let Some(tally) = tallies.get_mut(sample as usize) {
                    tally.distinct += u64::from(run.len());
                    tally.total += total;
                }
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

/// One error with a line for each fault, or for the first of many.
fn listed(faults: &[Error]) -> Error {
    let mut lines: Vec<String> = faults.iter().map(Error::to_string).collect();
    lines.sort_unstable();
    lines.dedup();
    if let more @ 1.. = lines.len().saturating_sub(NAMED_FAULTS) {
        lines.truncate(NAMED_FAULTS);
        lines.push(format!("and {more} more"));
    }
    Error::new(ErrorKind::Damaged, lines.join("\n"))
}
