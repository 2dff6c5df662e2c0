//! The threads, memory and folders that a caller allows.

use std::path::PathBuf;
use std::sync::Arc;

use kmerlite::Runtime;
use pyo3::prelude::*;

use crate::inbox::Inbox;
use crate::keywords::{Argument, Keywords};

#[derive(Clone)]
pub(crate) struct Resources {
    threads: Option<usize>,
    memory: Option<u64>,
    tmp: Option<PathBuf>,
    reference: Option<PathBuf>,
}

impl Resources {
    pub(crate) fn read(keywords: &Keywords) -> PyResult<Self> {
        Ok(Self {
            threads: keywords.optional("threads", threads)?,
            memory: keywords.optional("memory", memory)?,
            tmp: keywords.optional("tmp", folder)?,
            reference: keywords.optional("reference", Argument::lasting_path)?,
        })
    }

    /// Each call has a runtime of its own. So it is cancelled alone, and no pool of threads is left
    /// for the child of a `fork` to wait on.
    pub(crate) fn runtime(&self, inbox: &Arc<Inbox>) -> Runtime {
        let mut runtime = Runtime::new().with_observer(inbox.clone());
        if let Some(threads @ 1..) = self.threads {
            runtime = runtime.with_threads(threads);
        }
        if let Some(bytes) = self.memory {
            runtime = runtime.with_memory(bytes);
        }
        if let Some(folder) = &self.tmp {
            runtime = runtime.with_temp_dir(folder);
        }
        if let Some(fasta) = &self.reference {
            runtime = runtime.with_reference(fasta);
        }
        runtime
    }
}

/// 0 means all cores.
fn threads(argument: &Argument) -> PyResult<usize> {
    let limit = Runtime::MOST_THREADS;
    let threads = usize::try_from(argument.count()?).ok();
    threads
        .filter(|&threads| threads <= limit)
        .ok_or_else(|| argument.is_bad(format_args!("the limit is {limit}")))
}

fn memory(argument: &Argument) -> PyResult<u64> {
    let text = if argument.is_text() {
        argument.text()?
    } else {
        argument.count()?.to_string()
    };
    Runtime::parse_memory(&text).map_err(|error| argument.is_bad(error))
}

fn folder(argument: &Argument) -> PyResult<PathBuf> {
    let folder = argument.lasting_path()?;
    if !folder.is_dir() {
        return Err(argument.is_bad(format_args!("there is no folder {}", folder.display())));
    }
    Ok(folder)
}
