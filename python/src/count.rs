//! Counts, as NumPy arrays.

use kmerlite::{Counts, Database, ErrorKind, Queries};
use numpy::{Element, IntoPyArray, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyList, PySlice, PyString};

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
    if let Some(array) = count_list(&database, &counted, resources, keywords, watcher)? {
        return Ok(array);
    }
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
    let array: Array = empty(py, windows, width)?;
    let mut borrowed = array.try_readwrite()?;
    let cells = borrowed.as_slice_mut()?;
    let filled = attend(watcher, resources, |runtime| {
        let database = database.with_runtime(runtime);
        Ok(counted.counts(&database)?.fill_windows(&queries, cells)?)
    })?;
    drop(borrowed);
    if filled == windows * width {
        return Ok(array);
    }
    // White space in a query, such as a line's end, is not part of any window.
    let rows = PySlice::new(py, 0, (filled / width) as isize, 1);
    Ok(array.get_item(rows)?.cast_into()?)
}

/// The counts of a list of plain k-mers, which are the commonest queries and need no parsing.
/// `None` for any other queries.
fn count_list<'py>(
    database: &Database,
    counted: &Counted,
    resources: &Resources,
    keywords: &Keywords<'py>,
    watcher: &Bound<'py, PyAny>,
) -> PyResult<Option<Array<'py>>> {
    let has_file = !keywords.get("file")?.value.is_none();
    let queries = keywords.get("queries")?.value;
    let list = queries.cast_exact::<PyList>().ok().filter(|_| !has_file);
    let Some(list) = list else { return Ok(None) };
    let counts = counted.counts(database).map_err(Failure::from)?;
    let rows = list.len();
    let letters = empty::<u8>(list.py(), rows, counts.k())?;
    let mut letters = letters.try_readwrite()?;
    let letters = letters.as_slice_mut()?;
    if !copy_kmers(list, counts.k(), letters) {
        return Ok(None);
    }
    let array: Array = empty(list.py(), rows, counts.names().len())?;
    let mut borrowed = array.try_readwrite()?;
    let cells = borrowed.as_slice_mut()?;
    let are_kmers = attend(watcher, resources, |runtime| {
        let database = database.clone().with_runtime(runtime);
        match counted.counts(&database)?.fill_kmers(letters, cells) {
            Err(error) if error.kind() == ErrorKind::Usage => Ok(false),
            outcome => Ok(outcome.map(|()| true)?),
        }
    })?;
    drop(borrowed);
    Ok(are_kmers.then_some(array))
}

/// Fills `letters` from `list`, and tells whether that has just so many strings of `k` letters.
fn copy_kmers(list: &Bound<PyList>, k: usize, letters: &mut [u8]) -> bool {
    list.len() * k == letters.len()
        && list.iter().zip(letters.chunks_mut(k)).all(|(item, place)| {
            let text = item.cast::<PyString>().ok();
            let text = text.and_then(|text| text.to_str().ok());
            let kmer = text.filter(|text| text.len() == k);
            kmer.inspect(|kmer| place.copy_from_slice(kmer.as_bytes()))
                .is_some()
        })
}

/// NumPy asks for huge pages, which fill sooner, and raises MemoryError where Rust would abort.
fn empty<T: Element>(
    py: Python<'_>,
    rows: usize,
    width: usize,
) -> PyResult<Bound<'_, PyArray2<T>>> {
    let arguments = ((rows, width), T::get_dtype(py));
    let array = py.import("numpy")?.call_method1("empty", arguments)?;
    Ok(array.cast_into()?)
}
