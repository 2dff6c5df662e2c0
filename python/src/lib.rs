//! The native half of the Python package: `kmerlite._native`.
//!
//! `python/kmerlite/` gives it signatures, docstrings and a face. Work runs on threads that never
//! take the interpreter lock, while the calling thread waits for it and answers Ctrl-C.

mod arrow;
mod associate;
mod count;
mod errors;
mod handle;
mod inbox;
mod index;
mod jobs;
mod keywords;
mod queries;
mod remedies;
mod resources;
mod run;
mod source;
mod wait;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::handle::Handle;
    #[pymodule_export]
    use crate::index::index;
    #[pymodule_export]
    use crate::source::{Batches, Source};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the whole program, which takes the process for its own, and gives its exit status.
    #[pyfunction]
    fn run_command_line(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| kmerlite::run_command_line(arguments))
    }

    #[pymodule_init]
    fn init() {
        // The hook is this library's own: each extension module has its copy of Rust's runtime.
        kmerlite::silence_caught_panics();
    }
}
