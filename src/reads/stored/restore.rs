//! Writes stored records out again, as the files that they were.

use std::path::{Path, PathBuf};

use super::pages::Walk;
use super::records::Records;
use super::samples::StoredSample;
use crate::database::Database;
use crate::error::{AtPath, Result};
use crate::files::{Output, Respeller};
use crate::format::records::manifest::StoredFile;
use crate::reads::naming::folder_name;
use crate::runtime::Runtime;

impl Database {
    /// Writes the files that these samples, groups or globs were counted from, or those of all
    /// samples if none is named, and gives their paths: `folder/SAMPLE/FILE`.
    ///
    /// A file is compressed as its name says. Uncompressed, FASTA and FASTQ are byte for byte what
    /// went in; alignments come back as the reads that were sequenced. Each appears whole or not at all,
    /// and replaces a file of its name, unless that is one that was counted.
    ///
    /// ```
    /// let database = kmerlite::Database::open("sample-db/cohort.kmdb")?;
    /// let folder = tempfile::tempdir()?;
    /// let paths = database.restore(["R1"], &folder)?;
    /// assert!(paths[1].ends_with("R1/R1_2.fq.gz"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn restore(
        &self,
        samples: impl IntoIterator<Item = impl Into<String>>,
        folder: impl AsRef<Path>,
    ) -> Result<Vec<PathBuf>> {
        let samples: Vec<String> = samples.into_iter().map(Into::into).collect();
        self.restore_to(&samples, folder.as_ref())
    }

    fn restore_to(&self, names: &[String], folder: &Path) -> Result<Vec<PathBuf>> {
        let samples = StoredSample::open_named(self, names)?;
        let outputs = samples.iter().flat_map(|sample| {
            let folder = folder.join(folder_name(&sample.name));
            let names = sample.output_names().into_iter();
            names.map(move |name| folder.join(name))
        });
        self.refuse_replacing_sources(outputs)?;
        let steps = samples.iter().map(StoredSample::steps).sum();
        self.runtime().stage("restoring", Some(steps));
        let mut paths = Vec::new();
        for sample in &samples {
            let folder = folder.join(folder_name(&sample.name));
            std::fs::create_dir_all(&folder).at(&folder)?;
            let mut names = sample.output_names().into_iter();
            for records in &sample.records {
                // Reads that do not fit in memory wait on the disk that must have room for them.
                let runtime = &self.runtime().spilling_beside(&folder);
                let mut walk = Walk::new(records.choose_all(runtime)?);
                for (file, name) in records.manifest.files.iter().zip(&mut names) {
                    let path = folder.join(name);
                    restore_file(records, file, &mut walk, self.output(&path)?, runtime)?;
                    paths.push(path);
                }
            }
        }
        Ok(paths)
    }
}

fn restore_file(
    records: &Records,
    file: &StoredFile,
    walk: &mut Walk,
    mut output: Output,
    runtime: &Runtime,
) -> Result<()> {
    let mut respeller = Respeller::new(file.spelling);
    output.write(file.spelling.mark())?;
    walk.write(records, file, true, runtime, &mut |text| {
        output.write(respeller.respell(text))
    })?;
    output.finish()
}
