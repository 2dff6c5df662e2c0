//! The inputs that a user names: files, pipes, and `-` for standard input.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use super::pipe::Pipe;
use super::scratch::Scratch;
use super::stream::Stream;
use crate::error::{AtPath, Error, Result};
use crate::runtime::Runtime;

pub(crate) fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// What messages and tables call an input.
pub(crate) fn input_name(path: &Path) -> String {
    if is_stdin(path) {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

/// Copies a pipe to a temporary file, which `runtime` reads in its place from then on. Gives its size.
pub(crate) fn copy_pipe(path: &Path, runtime: &Runtime) -> Result<u64> {
    let (name, mut copy) = Scratch::unnamed_file(runtime)?;
    let bytes = io::copy(&mut open_stream(path, runtime)?, &mut copy).map_err(|error| {
        Scratch::failure(&format!("copying {} to {name}", path.display()), &error)
    })?;
    runtime.pipe_copies().keep(path, copy);
    Ok(bytes)
}

/// The bytes of `path` as they are, or of standard input for `-`.
pub(crate) fn open_stream(path: &Path, runtime: &Runtime) -> Result<Stream> {
    Ok(if is_stdin(path) {
        Box::new(io::stdin())
    } else if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        Box::new(Pipe::reading(path, runtime)?)
    } else {
        Box::new(File::open(path).at(path)?)
    })
}

/// Checks that every input can be read, and gives their size unless one is a pipe.
pub(crate) fn total_size(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Option<u64>> {
    let mut total = Some(0);
    let mut has_stdin = false;
    for path in paths {
        let path = path.as_ref();
        let size = if is_stdin(path) {
            if std::mem::replace(&mut has_stdin, true) {
                return Err(Error::usage("standard input ('-') can be read only once"));
            }
            None
        } else {
            let metadata = fs::metadata(path).at(path)?;
            if metadata.is_dir() {
                return Err(Error::data(format_args!(
                    "{}: is a folder; name the files in it",
                    path.display()
                )));
            }
            // Opening a named pipe would wait for its writer, and closing it would end that.
            if metadata.is_file() {
                File::open(path).at(path)?;
                Some(metadata.len())
            } else {
                None
            }
        };
        total = total.zip(size).map(|(total, size)| total + size);
    }
    Ok(total)
}
