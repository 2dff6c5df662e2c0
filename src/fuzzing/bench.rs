//! What targets work with: a folder, one thread, and a small database.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::error::{AtPath, Error, ErrorKind, Result};
use crate::table::{TableFormat, TableWriter};
use crate::{Choice, Database, Indexer, Inputs, Runtime};

const REFERENCES: [&str; 2] = [
    include_str!("../../tests/data/aligned.ref.fa"),
    include_str!("../../tests/data/alignments/ref.fa"),
];
const SHEET: &str =
    "sample,file,group,mic,country\nA,a.fa,cases,2,US\nB,b.fa,cases,<0.5,NA\nC-1,c.fa,,8,FR\n";
pub(super) const K: usize = 11;

pub(crate) fn test_data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/data")
        .join(name)
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).at(path)
}

pub(crate) fn seeds_of(texts: &[&str]) -> super::Seeds {
    Ok(texts.iter().map(|text| text.as_bytes().into()).collect())
}

/// 400 random bases.
pub(super) fn genome() -> String {
    REFERENCES[0].lines().skip(1).collect()
}

/// Refuses `text` if a path or a glob in it could lead out of the bench's folder.
pub(crate) fn confine(text: &str) -> Result<()> {
    if text.contains(['/', '~']) || text.contains("..") {
        return Err(Error::usage("the input may name files elsewhere"));
    }
    Ok(())
}

/// Runs a job that writes a table, and drops that.
pub(super) fn discard(job: impl FnOnce(&mut TableWriter) -> Result<()>) -> Result<()> {
    let mut table = TableWriter::to_stream(std::io::sink(), TableFormat::Tsv);
    job(&mut table)?;
    table.finish()
}

/// Runs `job` whatever the `verdict` of a check was. It must find no damage that the check missed.
pub(super) fn after_check(verdict: Result<()>, job: impl FnOnce() -> Result<()>) -> Result<()> {
    let outcome = job();
    match (&verdict, &outcome) {
        (Err(fault), _) => assert_eq!(fault.kind(), ErrorKind::Damaged, "{fault}"),
        (Ok(()), Err(error)) => assert_ne!(error.kind(), ErrorKind::Damaged, "{error}"),
        (Ok(()), Ok(())) => {}
    }
    verdict.and(outcome)
}

pub(crate) struct Bench {
    folder: tempfile::TempDir,
    pub(super) runtime: Runtime,
    database: OnceLock<Database>,
    /// Those of the target `shard`.
    pub(super) cohorts: OnceLock<Vec<Database>>,
}

impl Bench {
    /// Its folder has `a.fa`, `b.fa` and `c.fa`, which are overlapping parts of the [`genome`].
    pub(super) fn new() -> Result<Self> {
        let folder = tempfile::tempdir().at(&std::env::temp_dir())?;
        let reference = folder.path().join("reference");
        let runtime = Runtime::new()
            .with_threads(1)
            .with_memory(Runtime::LEAST_MEMORY);
        let bench = Self {
            folder,
            runtime: runtime.with_reference(reference),
            database: OnceLock::new(),
            cohorts: OnceLock::new(),
        };
        bench.write("reference", REFERENCES.concat())?;
        let genome = genome();
        for (name, start) in [("a.fa", 0), ("b.fa", 10), ("c.fa", 20)] {
            let [long, short] = [30, 15].map(|length| &genome[start..][..length]);
            bench.write(name, format!(">long\n{long}\n>short\n{short}\n"))?;
        }
        Ok(bench)
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(super) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<PathBuf> {
        let path = self.path(name);
        fs::write(&path, bytes).at(&path)?;
        Ok(path)
    }

    pub(super) fn indexer(&self) -> Indexer {
        let indexer = Indexer::new().k(K).overwrite(true);
        indexer.with_runtime(self.runtime.clone())
    }

    /// The three files as samples, with their records, a group, two traits and a set.
    pub(super) fn database(&self) -> &Database {
        // As an error, this would pass for a refusal of every input.
        self.database
            .get_or_init(|| self.build().expect("the bench's own database can be built"))
    }

    fn build(&self) -> Result<Database> {
        let sheet = Inputs::sheet(self.write("sheet.csv", SHEET)?);
        let indexer = self.indexer().records(true).relative_paths(true);
        let database = indexer.build(&sheet, self.path("bench.kmdb"))?;
        let set = database.select(&Choice::all().matching("A > 1"))?;
        let mut editor = database.edit()?;
        editor.add_set("deep", set.kmer_set()?)?;
        editor.commit()
    }
}
