//! An open database.

use std::path::PathBuf;
use std::sync::Mutex;

use kmerlite::Database;
use numpy::ToPyArray;
use numpy::ndarray::Array2;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::count::{Array, count, count_kmer};
use crate::errors::{Failure, Outcome, guarded};
use crate::inbox::lock;
use crate::jobs::plan;
use crate::keywords::Keywords;
use crate::resources::Resources;
use crate::run::Job;
use crate::source::Source;
use crate::wait::attend;

#[pyclass(frozen, module = "kmerlite._native")]
pub(crate) struct Handle {
    /// Locked only along with the interpreter lock, so a `fork` never finds it locked.
    database: Mutex<Database>,
    resources: Resources,
}

impl Handle {
    /// Asks something brief of the file's newest version.
    fn ask<T>(&self, question: impl FnOnce(&Database) -> Outcome<T>) -> PyResult<T> {
        Ok(guarded(|| {
            let mut database = lock(&self.database);
            database.refresh()?;
            question(&database)
        })?)
    }

    fn newest(&self) -> PyResult<Database> {
        self.ask(|database| Ok(database.clone()))
    }
}

#[pymethods]
impl Handle {
    #[new]
    fn new(keywords: Bound<'_, PyDict>) -> PyResult<Self> {
        let py = keywords.py();
        let keywords = Keywords(keywords);
        let path = keywords.get("path")?.lasting_path()?;
        let resources = Resources::read(&keywords)?;
        let database = py.detach(|| guarded(|| Ok(Database::open(path)?)))?;
        Ok(Self {
            database: Mutex::new(database),
            resources,
        })
    }

    fn path(&self) -> PathBuf {
        lock(&self.database).path().into()
    }

    fn k(&self) -> PyResult<usize> {
        self.ask(|database| Ok(database.k()))
    }

    fn kmers(&self) -> PyResult<u64> {
        self.ask(|database| Ok(database.kmer_count()))
    }

    fn samples(&self) -> PyResult<Vec<String>> {
        self.ask(|database| Ok(database.sample_names().to_vec()))
    }

    /// The counts of one k-mer. `None` for anything else, which `count` answers or refuses.
    fn count_kmer<'py>(
        &self,
        query: &Bound<'py, PyString>,
        samples: &Bound<'py, PyAny>,
    ) -> PyResult<Option<Array<'py>>> {
        let (Ok(letters), Some(samples)) = (query.to_str(), plain_names(samples)) else {
            return Ok(None);
        };
        let Some(row) = self.ask(|database| count_kmer(database, letters, samples))? else {
            return Ok(None);
        };
        let row = Array2::from_shape_vec((1, row.len()), row).map_err(Failure::new)?;
        Ok(Some(row.to_pyarray(query.py())))
    }

    fn count<'py>(
        &self,
        keywords: Bound<'py, PyDict>,
        watcher: &Bound<'py, PyAny>,
    ) -> PyResult<Array<'py>> {
        let keywords = Keywords(keywords);
        count(self.newest()?, &self.resources, &keywords, watcher)
    }

    /// How many rows `select` would give.
    fn count_chosen(
        &self,
        keywords: Bound<'_, PyDict>,
        watcher: &Bound<'_, PyAny>,
    ) -> PyResult<u64> {
        let keywords = Keywords(keywords);
        let choice = keywords.choice()?;
        let limit = keywords.optional("limit", |limit| limit.count())?;
        let database = self.newest()?;
        let kmers = attend(watcher, &self.resources, |runtime| {
            let selection = database.with_runtime(runtime).select(&choice)?;
            Ok(selection.kmer_count()?)
        })?;
        Ok(kmers.min(limit.unwrap_or(u64::MAX)))
    }

    /// The table of the method called `method`.
    fn table(
        &self,
        method: &str,
        keywords: Bound<'_, PyDict>,
        watcher: &Bound<'_, PyAny>,
    ) -> PyResult<Source> {
        let (work, effects) = plan(method, &Keywords(keywords))?;
        let job = Job {
            database: self.newest()?,
            resources: self.resources.clone(),
            work,
        };
        Source::start(job, effects, watcher)
    }
}

/// The names of `None`, a string, or a list or tuple of strings that is not empty.
fn plain_names(samples: &Bound<'_, PyAny>) -> Option<Vec<String>> {
    if samples.is_none() {
        Some(Vec::new())
    } else if samples.is_instance_of::<PyString>() {
        samples.extract().ok().map(|name| vec![name])
    } else {
        let names: Vec<String> = samples.extract().ok()?;
        (!names.is_empty()).then_some(names)
    }
}
