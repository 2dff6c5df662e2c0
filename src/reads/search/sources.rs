//! Searches the files that a database was built from.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::extract::Extractor;
use super::matcher::Matcher;
use super::pass::Pass;
use crate::database::lookup::LookupBuffers;
use crate::database::{Columns, Database};
use crate::error::{AtPath, Error, Remedy, Result};
use crate::files::{Output, format_extension, refuse_overwriting};
use crate::format::{Sample, SourceFile};
use crate::runtime::{Runtime, folder_of};
use crate::select::Selection;
use crate::seqio::mates::are_marked_mates;
use crate::seqio::naming::{sample_name, stems_of_mates};
use crate::seqio::{Batch, FragmentReader, Pairing, Reader, RecordWriter, Sequences};

impl Selection {
    /// For each column, whether its sample has a chosen k-mer.
    fn holders(&self) -> Result<Vec<bool>> {
        let start = || vec![false; self.columns().len()];
        let all = self.fold("choosing", start, |holds, shard| {
            self.for_each_set(shard, &self.rows_by_set(shard)?, |columns, _| {
                columns
                    .iter()
                    .for_each(|&column| holds[column as usize] = true)
            });
            Ok(())
        })?;
        Ok((0..self.columns().len())
            .map(|column| all.iter().any(|holds| holds[column]))
            .collect())
    }
}

/// The samples of `columns` that may hold some of the `patterns`, or all if none are given.
/// Patterns from the database come with their selection, which must be of all samples.
pub(crate) fn samples_to_search<'a>(
    database: &'a Database,
    columns: &Columns,
    patterns: Option<(&Matcher, Option<&Selection>)>,
) -> Result<Vec<&'a Sample>> {
    let all = database.samples()?;
    let holds = match patterns {
        None => vec![true; all.len()],
        Some((_, Some(selection))) => selection.holders()?,
        Some((matcher, None)) => holders_of(matcher, database)?,
    };
    let samples = columns.samples().iter().map(|&sample| sample as usize);
    Ok(samples
        .filter(|&sample| holds[sample])
        .map(|sample| &all[sample])
        .collect())
}

/// For each sample, whether it has all the k-mers of some pattern. Of a pattern that has none,
/// the database cannot tell, and so every sample may hold it.
fn holders_of(matcher: &Matcher, database: &Database) -> Result<Vec<bool>> {
    const TOGETHER: u64 = 1 << 10;
    let columns = Columns::all(database.sample_names().len());
    let patterns = matcher.pattern_count();
    let mut holds = vec![false; columns.len()];
    let mut buffers = LookupBuffers::default();
    let mut sequences = Sequences::default();
    for first in (0..patterns).step_by(TOGETHER as usize) {
        database.runtime().checkpoint()?;
        sequences.clear();
        (first..patterns.min(first + TOGETHER))
            .for_each(|key| sequences.push(&matcher.spelling(key.into())));
        buffers.profile(database.table(), &columns, &sequences, |_, profile| {
            let has_no_kmers = profile.kmers() == 0;
            profile.for_each(has_no_kmers, |column, found| {
                holds[column] |= found.found() == found.kmers()
            });
        })?;
        if !holds.contains(&false) {
            break;
        }
    }
    Ok(holds)
}

/// Samples whose files have been found.
pub(crate) struct SourceSearch<'a> {
    samples: Vec<(&'a Sample, Vec<PathBuf>)>,
}

impl<'a> SourceSearch<'a> {
    /// Finds every file before any is read: where it was, under `root`, or beside the database.
    pub(crate) fn locate(
        database: &Database,
        samples: Vec<&'a Sample>,
        root: Option<&Path>,
    ) -> Result<Self> {
        const NAMED: usize = 10;
        let mut faults = Vec::new();
        let mut found = Vec::new();
        let database_path = database.path().canonicalize().at(database.path())?;
        for sample in samples {
            let mut paths = Vec::new();
            for file in &sample.files {
                if file.is_shared {
                    return Err(Error::data(format_args!(
                        "{}: holds several samples, which a search cannot part",
                        file.path
                    ))
                    .with_remedy(Remedy::NameFile));
                }
                match locate(file, folder_of(&database_path), root) {
                    Ok(path) => paths.push(path),
                    Err(cause) => {
                        faults.push(format!("{} (sample '{}'): {cause}", file.path, sample.name))
                    }
                }
            }
            found.push((sample, paths));
        }
        if faults.is_empty() {
            return Ok(Self { samples: found });
        }
        faults.dedup();
        let more = faults
            .len()
            .checked_sub(NAMED + 1)
            .map_or(String::new(), |more| format!("\n  and {} more", more + 1));
        let named = faults[..faults.len().min(NAMED)].join("\n  ");
        Err(Error::data(format_args!(
            "some of the database's files cannot be searched\n  {named}{more}"
        ))
        .with_remedy(Remedy::Root))
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.samples.iter().flat_map(|(_, paths)| paths)
    }

    /// Writes what `extractor` keeps of each file to `folder/SAMPLE/`. With `mates`, a sample's
    /// records of one name stay together, across its files.
    pub(crate) fn extract(
        &self,
        extractor: &Extractor,
        pass: &mut Pass,
        folder: Option<&Path>,
        mates: bool,
    ) -> Result<()> {
        let runtime = pass.runtime;
        if !mates && folder.is_some() {
            self.warn_of_parted_mates(runtime);
        }
        for (sample, paths) in &self.samples {
            let folder = folder.map(|folder| folder.join(folder_name(&sample.name)));
            let mut writers = folder
                .as_deref()
                .map_or(Ok(Vec::new()), |folder| self.create(folder, paths, runtime))?;
            let reader = |paths| {
                FragmentReader::new(paths, Pairing::Single, runtime).with(Reader::checksummed)
            };
            let mut checksums = Vec::new();
            if mates {
                let mut reader = reader(paths);
                let names = extractor.matching_names(pass, &mut reader)?;
                let written = (0..paths.len()).map(|index| {
                    Ok(names.extract(&paths[index..=index], writers.get_mut(index), runtime)?[0])
                });
                pass.note_written(&written.collect::<Result<Vec<u64>>>()?);
                checksums.extend_from_slice(reader.checksums());
            } else {
                for index in 0..paths.len() {
                    let mut reader = reader(&paths[index..=index]);
                    extractor.extract(
                        pass,
                        &mut reader,
                        writers.get_mut(index..=index).unwrap_or_default(),
                    )?;
                    checksums.extend_from_slice(reader.checksums());
                }
            }
            if let Some(index) =
                (0..paths.len()).find(|&index| checksums[index] != sample.files[index].checksum)
            {
                return Err(Error::data(format_args!(
                    "{} (sample '{}'): {CHANGED}",
                    paths[index].display(),
                    sample.name
                )));
            }
            Output::finish_all(writers.into_iter().map(RecordWriter::into_output))?;
        }
        Ok(())
    }

    fn warn_of_parted_mates(&self, runtime: &Runtime) {
        let mut samples = self.samples.iter();
        if let Some((sample, _)) = samples.find(|(_, paths)| hold_mates(paths, runtime)) {
            runtime.warn_with_remedy(format_args!(
                "the files of '{}' hold mates, but each read is searched alone, so the outputs are out of step",
                sample.name
            ), Remedy::KeepMates);
        }
    }

    /// An output in `folder` for each file, under its name. A second of one name gets a number.
    fn create(
        &self,
        folder: &Path,
        paths: &[PathBuf],
        runtime: &Runtime,
    ) -> Result<Vec<RecordWriter>> {
        std::fs::create_dir_all(folder).at(folder)?;
        let mut taken = HashSet::default();
        let create = |path: &PathBuf| {
            let name = if format_extension(path) == "cram" {
                path.with_extension("bam")
            } else {
                path.clone()
            };
            let name = name
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned();
            let mut names =
                std::iter::once(name.clone()).chain((2..).map(|number| format!("{number}_{name}")));
            let output = folder.join(
                names
                    .find(|name| taken.insert(name.clone()))
                    .unwrap_or_default(),
            );
            refuse_overwriting(&output, self.paths())?;
            RecordWriter::create(&output, runtime)
        };
        paths.iter().map(create).collect()
    }
}

/// Whether a sample's files are of paired reads, by their names or their first records.
fn hold_mates(paths: &[PathBuf], runtime: &Runtime) -> bool {
    let names: Vec<String> = paths.iter().map(|path| sample_name(path)).collect();
    if stems_of_mates(&names).iter().any(Option::is_some) {
        return true;
    }
    let mut first_ids = HashSet::default();
    let mut batch = Batch::default();
    paths.iter().any(|path| {
        // A file that fails here fails again when it is searched, and is reported then.
        let is_read = Reader::open(path, &runtime.silenced())
            .and_then(|reader| reader.cutting(0).with_batch_bytes(1 << 14).read(&mut batch));
        if !is_read.unwrap_or(false) || batch.record(0).format().is_alignment() {
            return false;
        }
        let is_interleaved =
            batch.len() > 1 && are_marked_mates(&batch.record(0), &batch.record(1));
        is_interleaved || !first_ids.insert(batch.record(0).fragment_id().into_owned())
    })
}

const LONGEST_FOLDER: usize = 255;
const CHANGED: &str =
    "has changed since it was indexed; to search it anyway, name it as the file to search";

fn locate(file: &SourceFile, beside: &Path, root: Option<&Path>) -> Result<PathBuf, &'static str> {
    if file.bytes.is_none() {
        return Err("was read from a pipe");
    } else if file.checksum.is_none() {
        return Err("held counts, not reads");
    }
    let recorded = Path::new(&file.path);
    // Under a new root, the longest end of the old path wins.
    let ends: Vec<PathBuf> = (0..recorded.iter().count())
        .map(|skipped| recorded.iter().skip(skipped).collect())
        .filter(|end: &PathBuf| end.is_relative())
        .collect();
    let under = |root: &Path| ends.iter().map(|end| root.join(end)).collect::<Vec<_>>();
    let candidates = root
        .map(under)
        .unwrap_or_default()
        .into_iter()
        .chain([beside.join(recorded)])
        .chain(under(beside));
    let existing: Vec<PathBuf> = candidates.filter(|path| path.is_file()).collect();
    let same = existing
        .iter()
        .find(|path| path.metadata().ok().map(|metadata| metadata.len()) == file.bytes);
    same.cloned().ok_or(if existing.is_empty() {
        "is missing"
    } else {
        CHANGED
    })
}

/// A sample's name as one folder that lies where it should. `%` escapes what would not.
fn folder_name(sample: &str) -> String {
    let escape = |(at, c): (usize, char)| match c {
        '/' | '\\' | '%' | '\0'..='\x1F' => format!("%{:02X}", c as u32),
        '.' if at == 0 => "%2E".into(),
        _ => c.to_string(),
    };
    let mut name: String = sample.char_indices().map(escape).collect();
    if name.len() > LONGEST_FOLDER {
        // No escape gives `%%`, and the checksum tells long names apart.
        name.truncate(name.floor_char_boundary(LONGEST_FOLDER - 10));
        name += &format!("%%{:08X}", crc32fast::hash(sample.as_bytes()));
    }
    name
}
