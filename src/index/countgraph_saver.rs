//! Stores countgraphs in a database, which is made for them if there is none.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::countgraph::countgraph_of_files;
use super::indexer::DEFAULT_K;
use super::merge::TableMerge;
use crate::database::{Database, Editor, report_fullness};
use crate::error::Result;
use crate::files::Staged;
use crate::format::countgraph::StoredCountgraph;
use crate::format::{About, Contents};
use crate::kmer::Model;
use crate::runtime::Runtime;
use crate::seqio::folders::warn_of_repeats;
use crate::sketch::{Countgraph, CountgraphOptions};

/// Stores countgraphs in a database, which is made without samples if there is none. Unlike an
/// [`Editor`], it keeps no other writer waiting while files are counted.
///
/// ```
/// use kmerlite::{CountgraphOptions, CountgraphSaver};
///
/// let folder = tempfile::tempdir()?;
/// let options = CountgraphOptions::new().k(20).cells(100_000);
/// let database = CountgraphSaver::new(folder.path().join("gene.kmdb"))
///     .count_files("gene", &["sample-db/resA.fa"], options)?;
/// assert!(database.countgraph_names().eq(["gene"]));
/// database.export_countgraph("gene", folder.path().join("gene.ct"))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct CountgraphSaver {
    path: PathBuf,
    creator: String,
    runtime: Runtime,
}

impl CountgraphSaver {
    /// Stores them in the database at `path`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            creator: String::new(),
            runtime: Runtime::new(),
        }
    }

    /// Records who made the database, if it is new.
    #[must_use]
    pub fn creator(self, creator: impl Into<String>) -> Self {
        Self {
            creator: creator.into(),
            ..self
        }
    }

    /// Runs the work on `runtime`.
    #[must_use]
    pub fn with_runtime(self, runtime: Runtime) -> Self {
        Self { runtime, ..self }
    }

    /// Checks that a countgraph may take this name, which is worth doing before the work of filling it.
    pub fn check_name(&self, name: &str) -> Result<()> {
        match self.existing()? {
            Some(database) => database.contents().check_countgraph_name(name),
            None => crate::format::check_name("countgraph", name),
        }
    }

    /// Stores `graph` under a name that no other countgraph has.
    pub fn save(&self, name: &str, graph: &Countgraph) -> Result<Database> {
        self.store(name, StoredCountgraph::pack(graph, &self.runtime)?)
    }

    /// Counts sequence files, by default at the database's k, or takes in one of khmer's OXLI files.
    pub fn count_files(
        &self,
        name: &str,
        files: &[impl AsRef<Path>],
        options: CountgraphOptions,
    ) -> Result<Database> {
        let files: Vec<PathBuf> = files.iter().map(|path| path.as_ref().into()).collect();
        self.count_paths(name, &files, options)
    }

    fn count_paths(
        &self,
        name: &str,
        files: &[PathBuf],
        options: CountgraphOptions,
    ) -> Result<Database> {
        self.check_name(name)?;
        warn_of_repeats(files, &self.runtime);
        let k = self.existing()?.map_or(DEFAULT_K, |database| database.k());
        let runtime = &self.runtime.spilling_beside(&self.path);
        let graph = countgraph_of_files(files, || options.shape(k), runtime)?;
        let rate = graph.false_positive_rate();
        let database = self.store(name, graph)?;
        report_fullness(&format!("the countgraph '{name}'"), rate, runtime);
        Ok(database)
    }

    fn existing(&self) -> Result<Option<Database>> {
        self.path
            .exists()
            .then(|| Database::open(&self.path))
            .transpose()
    }

    fn store(&self, name: &str, graph: StoredCountgraph) -> Result<Database> {
        let graph = Arc::new(graph);
        if !self.path.exists() {
            match self.create(name, Arc::clone(&graph)) {
                Ok(()) => return Ok(Database::open(&self.path)?.with_runtime(self.runtime.clone())),
                // Another run has made the database meanwhile.
                Err(_) if self.path.exists() => {}
                Err(error) => return Err(error),
            }
        }
        let mut editor = Editor::open(&self.path, &self.runtime)?;
        editor.apply(|_, contents| contents.add_countgraph(name, graph))?;
        editor.commit()
    }

    fn create(&self, name: &str, graph: Arc<StoredCountgraph>) -> Result<()> {
        let runtime = &self.runtime.spilling_beside(&self.path);
        let model = Model::new(graph.shape().k as usize)?;
        let empty = TableMerge::new(model.scheme(), 0, Vec::new()).run(runtime)?;
        let about = About {
            creator: self.creator.clone(),
            min_count: 1,
            ..About::default()
        };
        let mut contents = Contents::new(model, empty.table, about, Vec::new());
        contents.add_countgraph(name, graph)?;
        contents.save(Staged::create(&self.path)?, false, runtime)
    }
}
