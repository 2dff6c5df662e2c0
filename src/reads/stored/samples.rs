//! The samples whose records a job reads, and what their files are called.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::records::Records;
use crate::database::{Columns, Database};
use crate::error::{Error, Remedy, Result};
use crate::files::is_stdin;
use crate::format::records::manifest::StoredFile;
use crate::reads::naming::distinct_names;

pub(crate) struct StoredSample {
    pub(super) name: String,
    /// Several, if it is the sum of samples from several databases.
    pub(super) records: Vec<Arc<Records>>,
}

impl StoredSample {
    /// The records of the sample of that `number`, if it has any.
    pub(crate) fn open(database: &Database, number: u32) -> Result<Option<Self>> {
        let name = &database.sample_names()[number as usize];
        let mut records = Vec::new();
        for kept in &database.samples()?[number as usize].records {
            let store = Arc::clone(kept.store());
            records.push(Arc::new(Records::open(store, kept.segments()?, name)?));
        }
        Ok((!records.is_empty()).then(|| Self {
            name: name.clone(),
            records,
        }))
    }

    /// Those of some names, globs or groups; of all samples if there are none. Each must have records.
    pub(crate) fn open_named(database: &Database, names: &[String]) -> Result<Vec<Self>> {
        let columns = Columns::named(database.contents(), names)?;
        let open = |&number: &u32| {
            Self::open(database, number)?.ok_or_else(|| {
                Error::data(format_args!(
                    "{}: keeps no records of the sample '{}'",
                    database.path().display(),
                    database.sample_names()[number as usize]
                ))
                .with_remedy(Remedy::KeepRecords)
            })
        };
        columns.samples().iter().map(open).collect()
    }

    fn files(&self) -> impl Iterator<Item = &StoredFile> {
        let records = self.records.iter();
        records.flat_map(|records| &records.manifest.files)
    }

    /// What each file is called when it is written out: a name, and never a path.
    pub(crate) fn output_names(&self) -> Vec<String> {
        distinct_names(self.files().map(output_name))
    }

    /// The steps of progress in reading all its records.
    pub(super) fn steps(&self) -> u64 {
        let manifests = self.records.iter().map(|records| &records.manifest);
        manifests
            .map(|manifest| (manifest.blocks.len() + manifest.pages.len()) as u64)
            .sum()
    }
}

/// The file's path, as it was given.
pub(super) fn path_of(file: &StoredFile) -> PathBuf {
    Path::new(OsStr::from_bytes(&file.path)).into()
}

fn output_name(file: &StoredFile) -> String {
    let path = path_of(file);
    let name = path.file_name().filter(|_| !is_stdin(&path));
    match name.map(OsStr::to_string_lossy) {
        Some(name) if file.was_aligned => format!("{name}.fq"),
        Some(name) => name.into(),
        None if file.is_fastq => "reads.fq".into(),
        None => "reads.fa".into(),
    }
}
