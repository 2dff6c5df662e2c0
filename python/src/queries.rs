//! The sequences that a call is asked about.

use std::path::{Path, PathBuf};

use kmerlite::Queries;
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::{PyMapping, PyString};

use crate::errors::Failure;
use crate::keywords::{Argument, Keywords};

/// The arguments `queries` and `file`.
pub(crate) struct Asked {
    pub(crate) queries: Queries,
    pub(crate) file: Option<PathBuf>,
    /// How large the queries are, if all are in memory.
    pub(crate) size: Option<Size>,
}

impl Asked {
    pub(crate) fn read(keywords: &Keywords) -> PyResult<Self> {
        let argument = keywords.get("queries")?;
        let file = keywords.optional("file", Argument::lasting_path)?;
        let is_path = argument.value.hasattr("__fspath__")?;
        let (held, path) = match file {
            None if argument.value.is_none() => {
                return Err(Failure::usage("give queries, or a file of them as file=").into());
            }
            None if is_path => (Queries::default(), argument.lasting_path()?),
            None => return Self::held(&argument),
            Some(path) if argument.value.is_none() => (Queries::default(), path),
            Some(path) => (Self::held(&argument)?.queries, path),
        };
        Ok(Self {
            queries: held.with_file(&path),
            file: Some(path),
            size: None,
        })
    }

    /// Python's strings are copied once, as the library takes them.
    fn held(argument: &Argument) -> PyResult<Self> {
        let mut size = Size::default();
        let mut failure = None;
        let queries = if let Ok(mapping) = argument.value.cast::<PyMapping>() {
            let pair = |item: Bound<PyAny>| {
                let (name, sequence) = item.extract()?;
                Ok((
                    argument.part(name).text()?,
                    size.take(argument.part(sequence))?,
                ))
            };
            Queries::named(until_failure(
                mapping.items()?.into_iter().map(pair),
                &mut failure,
            ))
        } else {
            let items: Box<dyn Iterator<Item = _>> = match argument.value.try_iter() {
                Ok(items) if !argument.is_text() => Box::new(items),
                _ => Box::new(std::iter::once(Ok(argument.value.clone()))),
            };
            let sequence = |item: PyResult<_>| {
                let sequence = size.take(argument.part(item?))?;
                if size.queries == 1 {
                    refuse_file_name(argument, sequence.as_ref())?;
                }
                Ok(sequence)
            };
            Queries::sequences(until_failure(items.map(sequence), &mut failure))
        };
        let asked = Self {
            queries,
            file: None,
            size: Some(size),
        };
        failure.map_or(Ok(asked), Err)
    }
}

/// The items before the first that fails, whose error is left in `failure`.
fn until_failure<T>(
    items: impl Iterator<Item = PyResult<T>>,
    failure: &mut Option<PyErr>,
) -> impl Iterator<Item = T> {
    items.map_while(|item| item.map_err(|error| *failure = Some(error)).ok())
}

/// A file's name would be a query that finds nothing.
fn refuse_file_name(argument: &Argument, query: &[u8]) -> PyResult<()> {
    match str::from_utf8(query) {
        Ok(name) if !query.iter().all(u8::is_ascii_alphabetic) && Path::new(name).exists() => {
            Err(argument.is_bad(format_args!("'{name}' is a file; write file='{name}'")))
        }
        _ => Ok(()),
    }
}

/// One of Python's strings, in place.
enum Sequence {
    Text(PyBackedStr),
    Bytes(PyBackedBytes),
}

impl AsRef<[u8]> for Sequence {
    fn as_ref(&self) -> &[u8] {
        match self {
            Self::Text(text) => text.as_bytes(),
            Self::Bytes(bytes) => bytes,
        }
    }
}

#[derive(Default)]
pub(crate) struct Size {
    queries: usize,
    letters: usize,
    shortest: Option<usize>,
}

impl Size {
    /// Reads one more sequence, and counts it.
    fn take(&mut self, argument: Argument) -> PyResult<Sequence> {
        let sequence = if let Ok(text) = argument.value.cast::<PyString>() {
            Sequence::Text(
                text.clone()
                    .try_into()
                    .map_err(|error| argument.is_bad(error))?,
            )
        } else {
            let bytes = argument.value.extract();
            Sequence::Bytes(bytes.map_err(|_| argument.is_not("a sequence as str or bytes"))?)
        };
        let length = sequence.as_ref().len();
        self.queries += 1;
        self.letters += length;
        self.shortest = Some(
            self.shortest
                .map_or(length, |shortest| shortest.min(length)),
        );
        Ok(sequence)
    }

    /// How many windows they have at most. `None` if one is too short for any, which is an error.
    pub(crate) fn windows(&self, k: usize) -> Option<usize> {
        let are_long_enough = self.shortest.is_none_or(|shortest| shortest >= k);
        are_long_enough.then(|| self.letters - self.queries * (k - 1))
    }
}
