//! Numbers reads by the component of the graph that they lie in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use crate::reads::writer::ReadSink;
use super::spool::Spool;
use crate::error::{AtPath, Error, Result};
use crate::files::{Output, refuse_overwriting};
use crate::graph::Components;
use crate::runtime::Runtime;
use crate::seqio::{Format, FragmentReader, Fragments, Pairing, Record};

/// The group files that are written in one pass.
const OPEN_FILES: usize = 64;

/// How partitions are sorted into files.
pub(crate) struct Grouping<'a> {
    pub(crate) folder: &'a Path,
    /// Smaller partitions are left out.
    pub(crate) min_reads: u64,
    /// A group closes once it has more reads than this.
    pub(crate) group_reads: u64,
}

/// Adds a tab and a partition's number to each read's header, and gives each partition's size.
///
/// A read goes with its first k-mer that is in the graph. Partitions are numbered from 1 as they
/// are first met; 0 takes the reads that have no such k-mer.
pub(crate) fn partition(
    components: &Components,
    paths: &[PathBuf],
    grouping: Option<&Grouping>,
    sink: &mut ReadSink,
    runtime: &Runtime,
) -> Result<Vec<u64>> {
    let mut numbers = HashMap::default();
    let mut sizes = vec![0];
    let mut spool = grouping.map(|_| Spool::new(runtime)).transpose()?;
    sink.run(
        FragmentReader::new(paths, Pairing::Single, runtime),
        runtime,
        |parcel, found: &mut Vec<Option<u64>>| {
            *found = (0..parcel.sequences.len())
                .map(|read| components.of(parcel.sequences.get(read)))
                .collect::<Result<_>>()?;
            Ok(())
        },
        |parcel, found| {
            for (index, (record, component)) in parcel.fragments.records().zip(found).enumerate() {
                let number = component.map_or(0, |component| {
                    *numbers.entry(component).or_insert(sizes.len())
                });
                sizes.resize(sizes.len().max(number + 1), 0);
                sizes[number] += 1;
                let ending = format!("\t{number}");
                parcel.kept.keep_marked(
                    record,
                    parcel.sequences.range(index).len(),
                    ending.as_bytes(),
                    0,
                );
                spool
                    .iter_mut()
                    .try_for_each(|spool| spool.push(record, ending.as_bytes()))?;
            }
            Ok(())
        },
    )?;
    if let Some((grouping, spool)) = grouping.zip(spool) {
        runtime.stage("grouping", None);
        grouping.write(spool, &sizes, paths, runtime)?;
    }
    Ok(sizes)
}

impl Grouping<'_> {
    /// Refuses a folder with an earlier run's groups, which would be mixed up with the new.
    pub(crate) fn check_folder(&self) -> Result<()> {
        if self.folder.join("sizes.tsv").exists() {
            return Err(Error::data(format_args!(
                "{}: already holds groups; remove them, or name another folder",
                self.folder.display()
            )));
        }
        Ok(())
    }

    /// The names of the files, and each partition's. The smallest partitions come first.
    fn files(&self, sizes: &[u64]) -> (Vec<String>, Vec<Option<usize>>) {
        let mut names = Vec::new();
        let mut file_of = vec![None; sizes.len()];
        let mut reads = u64::MAX;
        let mut order: Vec<usize> = (1..sizes.len())
            .filter(|&number| sizes[number] >= self.min_reads)
            .collect();
        order.sort_by_key(|&number| sizes[number]);
        for number in order {
            if names.is_empty() || reads > self.group_reads {
                names.push(format!("group{:04}", names.len()));
                reads = 0;
            }
            (file_of[number], reads) = (Some(names.len() - 1), reads + sizes[number]);
        }
        if sizes[0] > 0 {
            file_of[0] = Some(names.len());
            names.push("unassigned".into());
        }
        (names, file_of)
    }

    fn write(
        &self,
        mut spool: Spool,
        sizes: &[u64],
        inputs: &[PathBuf],
        runtime: &Runtime,
    ) -> Result<()> {
        std::fs::create_dir_all(self.folder).at(self.folder)?;
        let (names, file_of) = self.files(sizes);
        let format = spool.format.unwrap_or_default();
        let create = |name: String| {
            refuse_overwriting(&self.folder.join(&name), inputs)
                .and_then(|()| Output::create(&self.folder.join(name), runtime))
        };
        let number_of = |record: &Record| {
            std::str::from_utf8(record.header().rsplit(|&byte| byte == b'\t').next()?)
                .ok()?
                .parse::<usize>()
                .ok()
        };
        let mut fragments = Fragments::default();
        let mut text = Vec::new();
        for (round, names) in names.chunks(OPEN_FILES).enumerate() {
            let mut outputs = names
                .iter()
                .map(|name| {
                    create(format!(
                        "{name}.{}",
                        if format == Format::Fastq { "fq" } else { "fa" }
                    ))
                })
                .collect::<Result<Vec<_>>>()?;
            let mut reader = spool.reader(Pairing::Single, runtime)?;
            while reader.read(&mut fragments)? {
                runtime.checkpoint()?;
                for record in fragments.records() {
                    if let Some(output) = number_of(&record).and_then(|number| {
                        outputs.get_mut(file_of[number]?.checked_sub(round * OPEN_FILES)?)
                    }) {
                        text.clear();
                        record.write(format, &mut text)?;
                        output.write(&text)?;
                    }
                }
            }
            Output::finish_all(outputs)?;
        }
        let mut output = create("sizes.tsv".into())?;
        let mut with_size = BTreeMap::new();
        let mut passed = (0, 0);
        sizes[1..]
            .iter()
            .for_each(|&size| *with_size.entry(size).or_insert(0) += 1);
        output.write(b"size\tpartitions\tcumulative_partitions\tcumulative_reads\n")?;
        for (size, partitions) in with_size {
            passed = (passed.0 + partitions, passed.1 + size * partitions);
            output
                .write(format!("{size}\t{partitions}\t{}\t{}\n", passed.0, passed.1).as_bytes())?;
        }
        output.finish()
    }
}
