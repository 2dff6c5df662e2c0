//! Counts, as NumPy arrays.

use kmerlite::{Counts, Database, Queries};
use numpy::{IntoPyArray, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PySlice;

use crate::errors::{Failure, Outcome};
use crate::keywords::{Argument, Keywords};
use crate::queries::Asked;
use crate::resources::Resources;
use crate::wait::attend;

pub(crate) type Array<'py> = Bound<'py, PyArray2<u64>>;

/// The arguments `samples` and `countgraph`.
pub(crate) struct Counted {
    samples: Vec<String>,
    countgraph: Option<String>,
}

impl Counted {
    pub(crate) fn read(keywords: &Keywords) -> PyResult<Self> {
        let countgraph = keywords.optional("countgraph", Argument::text)?;
        if countgraph.is_some() {
            keywords.refuse_beside("countgraph", &["samples"])?;
        }
        Ok(Self {
            samples: keywords.samples("samples")?,
            countgraph,
        })
    }

    pub(crate) fn counts<'a>(&'a self, database: &'a Database) -> kmerlite::Result<Counts<'a>> {
        match &self.countgraph {
            Some(name) => database.countgraph_counts(name),
            None => database.counts(&self.samples),
        }
    }
}

/// The row of `query` if that is one k-mer, which is found in less time than a thread takes to start.
pub(crate) fn count_kmer(
    database: &Database,
    query: &str,
    samples: Vec<String>,
) -> Outcome<Option<Vec<u64>>> {
    if query.len() != database.k() || database.sample_names().is_empty() {
        return Ok(None);
    }
    let Ok(kmer) = database.model().encode(query) else {
        return Ok(None);
    };
    Ok(Some(if samples.is_empty() {
        database.count(kmer)?
    } else {
        let queries = Queries::sequences([query]);
        database.counts(samples)?.windows(&queries)?
    }))
}

pub(crate) fn count<'py>(
    database: Database,
    resources: &Resources,
    keywords: &Keywords<'py>,
    watcher: &Bound<'py, PyAny>,
) -> PyResult<Array<'py>> {
    let py = watcher.py();
    let counted = Counted::read(keywords)?;
    let Asked { queries, size, .. } = Asked::read(keywords)?;
    let counts = counted.counts(&database).map_err(Failure::from)?;
    let k = counts.k();
    let width = counts.names().len();
    let Some(windows) = size.and_then(|size| size.windows(k)) else {
        let cells = attend(watcher, resources, |runtime| {
            let database = database.with_runtime(runtime);
            Ok(counted.counts(&database)?.windows(&queries)?)
        })?;
        let rows = cells.len() / width;
        return cells.into_pyarray(py).reshape([rows, width]);
    };
    // NumPy asks for huge pages, which fill sooner, and raises MemoryError where Rust would abort.
    let shape = (windows, width);
    let array = py
        .import("numpy")?
        .call_method1("empty", (shape, "uint64"))?;
    let array: Array = array.cast_into()?;
    let mut borrowed = array.try_readwrite()?;
    let cells = borrowed.as_slice_mut()?;
    let filled = attend(watcher, resources, |runtime| {
        let database = database.with_runtime(runtime);
        Ok(counted.counts(&database)?.fill_windows(&queries, cells)?)
    })?;
    drop(borrowed);
    if filled == shape.0 * width {
        return Ok(array);
    }
    // White space in a query, such as a line's end, is not part of any window.
    let rows = PySlice::new(py, 0, (filled / width) as isize, 1);
    Ok(array.get_item(rows)?.cast_into()?)
}
