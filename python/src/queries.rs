//! The sequences that a call is asked about.

use std::path::{Path, PathBuf};

use kmerlite::Queries;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyMapping, PyString};

use crate::errors::Failure;
use crate::keywords::{Argument, Keywords};

/// The arguments `queries` and `file`.
pub(crate) struct Asked {
    pub(crate) queries: Queries,
    pub(crate) file: Option<PathBuf>,
    /// The length of each query, if all are in memory.
    pub(crate) lengths: Option<Vec<usize>>,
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
            lengths: None,
        })
    }

    fn held(argument: &Argument) -> PyResult<Self> {
        let mut sequences = Sequences::default();
        let queries = if let Ok(mapping) = argument.value.cast::<PyMapping>() {
            let mut names = Vec::new();
            for item in mapping.items()? {
                let (name, sequence) = item.extract()?;
                names.push(argument.part(name).text()?);
                sequences.push(&argument.part(sequence))?;
            }
            Queries::named(names.iter().zip(sequences.iter()))
        } else {
            match argument.value.try_iter() {
                Ok(items) if !argument.is_text() => {
                    for item in items {
                        sequences.push(&argument.part(item?))?;
                    }
                }
                _ => sequences.push(argument)?,
            }
            refuse_file_name(argument, &sequences)?;
            Queries::sequences(sequences.iter())
        };
        Ok(Self {
            queries,
            file: None,
            lengths: Some(sequences.lengths),
        })
    }
}

/// A file's name would be a query that finds nothing.
fn refuse_file_name(argument: &Argument, sequences: &Sequences) -> PyResult<()> {
    let first = sequences.iter().next().unwrap_or_default();
    match str::from_utf8(first) {
        Ok(name) if !first.iter().all(u8::is_ascii_alphabetic) && Path::new(name).exists() => {
            Err(argument.is_bad(format_args!("'{name}' is a file; write file='{name}'")))
        }
        _ => Ok(()),
    }
}

/// Copies of Python's strings, one after another.
#[derive(Default)]
struct Sequences {
    letters: Vec<u8>,
    lengths: Vec<usize>,
}

impl Sequences {
    fn push(&mut self, sequence: &Argument) -> PyResult<()> {
        let start = self.letters.len();
        if let Ok(text) = sequence.value.cast::<PyString>() {
            let text = text.to_str().map_err(|error| sequence.is_bad(error))?;
            self.letters.extend_from_slice(text.as_bytes());
        } else {
            let bytes = sequence.value.extract::<PyBackedBytes>();
            let bytes = bytes.map_err(|_| sequence.is_not("a sequence as str or bytes"))?;
            self.letters.extend_from_slice(&bytes);
        }
        self.lengths.push(self.letters.len() - start);
        Ok(())
    }

    fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.letters[..];
        let lengths = self.lengths.iter();
        lengths.map_while(move |&length| rest.split_off(..length))
    }
}
