//! Sorts numbered reads into files, so that no partition is split.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::spool::Spool;
use crate::error::{AtPath, Error, Result};
use crate::files::{Output, refuse_overwriting};
use crate::runtime::Runtime;
use crate::seqio::{Format, Fragments, Pairing, Record};

/// The group files that are written in one pass.
const OPEN_FILES: usize = 64;
const SIZES_FILE: &str = "sizes.tsv";

/// How partitions are sorted into files, the smallest first.
#[derive(Debug, Clone)]
pub struct Grouping {
    folder: PathBuf,
    min_reads: u64,
    group_reads: u64,
}

impl Grouping {
    /// Writes groups of about a million reads to `folder`, and the partitions' sizes to `sizes.tsv` there.
    pub fn new(folder: impl AsRef<Path>) -> Self {
        Self {
            folder: folder.as_ref().into(),
            min_reads: 1,
            group_reads: 1_000_000,
        }
    }

    /// Leaves out partitions of fewer reads.
    #[must_use]
    pub fn min_reads(self, min_reads: u64) -> Self {
        Self { min_reads, ..self }
    }

    /// Closes a group once it has more reads than this.
    #[must_use]
    pub fn group_reads(self, group_reads: u64) -> Self {
        Self {
            group_reads,
            ..self
        }
    }

    /// Refuses a folder with an earlier run's groups, which would be mixed up with the new.
    pub(super) fn check_folder(&self) -> Result<()> {
        if self.folder.join(SIZES_FILE).exists() {
            return Err(Error::data(format_args!(
                "{}: already holds groups; remove them, or name another folder",
                self.folder.display()
            )));
        }
        Ok(())
    }

    /// The names of the files, and each partition's.
    fn files(&self, sizes: &[u64]) -> (Vec<String>, Vec<Option<usize>>) {
        let mut names = Vec::new();
        let mut file_of = vec![None; sizes.len()];
        let mut reads = 0;
        let mut order: Vec<usize> = (1..sizes.len())
            .filter(|&number| sizes[number] >= self.min_reads)
            .collect();
        order.sort_by_key(|&number| sizes[number]);
        for number in order {
            if names.is_empty() || reads > self.group_reads {
                names.push(format!("group{:04}", names.len()));
                reads = 0;
            }
            file_of[number] = Some(names.len() - 1);
            reads += sizes[number];
        }
        if sizes[0] > 0 {
            file_of[0] = Some(names.len());
            names.push("unassigned".into());
        }
        (names, file_of)
    }

    pub(super) fn write(
        &self,
        mut spool: Spool,
        sizes: &[u64],
        inputs: &[PathBuf],
        runtime: &Runtime,
    ) -> Result<()> {
        std::fs::create_dir_all(&self.folder).at(&self.folder)?;
        let (names, file_of) = self.files(sizes);
        let format = spool.format.unwrap_or_default();
        let extension = if format == Format::Fastq { "fq" } else { "fa" };
        let create = |name: &str| {
            let path = self.folder.join(name);
            refuse_overwriting(&path, inputs)?;
            Output::create(&path, runtime)
        };
        let mut fragments = Fragments::default();
        let mut text = Vec::new();
        for (pass, names) in names.chunks(OPEN_FILES).enumerate() {
            let mut outputs = Vec::new();
            for name in names {
                outputs.push(create(&format!("{name}.{extension}"))?);
            }
            let place_of =
                |record: &Record| file_of[partition_of(record)?]?.checked_sub(pass * OPEN_FILES);
            let mut reader = spool.reader(Pairing::Single, runtime)?;
            while reader.read(&mut fragments)? {
                runtime.checkpoint()?;
                for record in fragments.records() {
                    if let Some(output) = place_of(&record).and_then(|place| outputs.get_mut(place))
                    {
                        text.clear();
                        record.write(format, &mut text)?;
                        output.write(&text)?;
                    }
                }
            }
            Output::finish_all(outputs)?;
        }
        write_sizes(&sizes[1..], create(SIZES_FILE)?)
    }
}

/// The number that ends a record's header.
fn partition_of(record: &Record) -> Option<usize> {
    let digits = record.header().rsplit(|&byte| byte == b'\t').next()?;
    std::str::from_utf8(digits).ok()?.parse().ok()
}

fn write_sizes(sizes: &[u64], mut output: Output) -> Result<()> {
    let mut with_size = BTreeMap::new();
    for &size in sizes {
        *with_size.entry(size).or_insert(0) += 1;
    }
    output.write(b"size\tpartitions\tcumulative_partitions\tcumulative_reads\n")?;
    let mut all_partitions = 0;
    let mut all_reads = 0;
    for (size, partitions) in with_size {
        all_partitions += partitions;
        all_reads += size * partitions;
        output
            .write(format!("{size}\t{partitions}\t{all_partitions}\t{all_reads}\n").as_bytes())?;
    }
    output.finish()
}
