//! Where a Table's batches come from: memory if it is small, and else its job, run anew for each reading.

use std::process;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use arrow_array::RecordBatch;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};

use crate::arrow::{list, stream_capsule};
use crate::errors::{Failure, Outcome, guarded};
use crate::inbox::{Inbox, lock};
use crate::run::{Effects, Job, Next, Run};
use crate::wait::wait;

/// A table of fewer batches than this, which are about 4 MB each, is kept whole.
const HEAD_BATCHES: usize = 4;

#[pyclass(frozen, module = "kmerlite._native")]
pub(crate) struct Source {
    /// The first batches, of which there is at least one; all, if there is no `rest`.
    head: Arc<[RecordBatch]>,
    rest: Option<Arc<Rest>>,
}

/// How to get more of a large table.
struct Rest {
    job: Job,
    /// The run that gave the head, until a reading goes on with it.
    paused: Mutex<Option<Run>>,
    inbox: Arc<Inbox>,
    /// The process that `paused` and `inbox` belong to.
    process: u32,
    /// Known once a reading has come to the end.
    rows: OnceLock<usize>,
}

impl Rest {
    fn is_forked(&self) -> bool {
        self.process != process::id()
    }
}

impl Source {
    /// Starts the job at once, so that the call itself raises and warns. Any effects are complete
    /// when this returns.
    pub(crate) fn start(
        mut job: Job,
        effects: Effects,
        watcher: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let inbox = Arc::default();
        let mut run = job.start(&inbox)?;
        let mut head = Vec::new();
        let mut next = || {
            let next = wait(watcher, &inbox, |patience| run.poll(patience));
            next.inspect_err(|_| watcher.py().detach(|| run.stop()))
        };
        while head.len() < HEAD_BATCHES || matches!(effects, Effects::Unavoidable) {
            match next()? {
                Some(batch) => head.push(batch),
                None => return Ok(Self::whole(head)),
            }
        }
        let paused = if let Effects::Avoidable(work) = effects {
            while next()?.is_some() {}
            job.work = work;
            None
        } else {
            Some(run)
        };
        Ok(Self {
            head: head.into(),
            rest: Some(Arc::new(Rest {
                job,
                paused: Mutex::new(paused),
                inbox,
                process: process::id(),
                rows: OnceLock::new(),
            })),
        })
    }

    fn whole(batches: Vec<RecordBatch>) -> Self {
        Self {
            head: batches.into(),
            rest: None,
        }
    }

    fn own_inbox(&self) -> Option<&Arc<Inbox>> {
        let rest = self.rest.as_ref().filter(|rest| !rest.is_forked());
        rest.map(|rest| &rest.inbox)
    }

    fn reading(&self) -> Reading {
        Reading {
            head: Arc::clone(&self.head),
            rest: self.rest.clone(),
            inbox: self.own_inbox().cloned().unwrap_or_default(),
            run: None,
            given_batches: 0,
            given_rows: 0,
            repeated_batches: 0,
        }
    }
}

#[pymethods]
impl Source {
    /// The names of the columns.
    fn names(&self) -> Vec<String> {
        let fields = self.head[0].schema_ref().fields().iter();
        fields.map(|field| field.name().clone()).collect()
    }

    /// Whether all rows are in memory.
    fn is_whole(&self) -> bool {
        self.rest.is_none()
    }

    /// How many rows are in memory.
    fn held_rows(&self) -> usize {
        self.head.iter().map(RecordBatch::num_rows).sum()
    }

    /// A list for each column, of the first batch's first `rows`.
    fn cells<'py>(&self, py: Python<'py>, rows: usize) -> PyResult<Vec<Bound<'py, PyList>>> {
        let first = &self.head[0];
        let part = first.slice(0, rows.min(first.num_rows()));
        part.columns().iter().map(|array| list(py, array)).collect()
    }

    /// The same rows, all in memory.
    fn collect(&self, watcher: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut reading = self.reading();
        let mut batches = Vec::new();
        while let Some(batch) = reading.wait(watcher)? {
            batches.push(batch);
        }
        Ok(Self::whole(batches))
    }

    /// A new reading, batch by batch.
    fn batches(&self) -> Batches {
        Batches(Mutex::new(self.reading()))
    }

    /// A new reading for another library. It costs nothing until it is read, since some ask for a
    /// stream only to see its columns.
    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        stream_capsule(py, self.head[0].schema(), self.reading())
    }

    /// Passes on what was said while another library read.
    fn deliver(&self, watcher: &Bound<'_, PyAny>) -> PyResult<()> {
        let inbox = self.own_inbox();
        inbox.map_or(Ok(()), |inbox| inbox.deliver(watcher))
    }
}

/// A reading for Python.
#[pyclass(module = "kmerlite._native")]
pub(crate) struct Batches(Mutex<Reading>);

#[pymethods]
impl Batches {
    /// The next batch, or `None` after the last.
    fn next(&mut self, watcher: &Bound<'_, PyAny>) -> PyResult<Option<Source>> {
        let batch = lock(&self.0).wait(watcher)?;
        Ok(batch.map(|batch| Source::whole(vec![batch])))
    }
}

/// One pass over a table. It never takes the interpreter lock, which its reader may be holding.
struct Reading {
    head: Arc<[RecordBatch]>,
    /// `None` once nothing comes after the head, or after what has been given.
    rest: Option<Arc<Rest>>,
    inbox: Arc<Inbox>,
    run: Option<Run>,
    given_batches: usize,
    given_rows: usize,
    /// How many batches of the head `run` has been through.
    repeated_batches: usize,
}

impl Reading {
    fn wait(&mut self, watcher: &Bound<'_, PyAny>) -> PyResult<Option<RecordBatch>> {
        let inbox = Arc::clone(&self.inbox);
        wait(watcher, &inbox, |patience| self.poll(patience))
    }

    fn poll(&mut self, patience: Duration) -> Option<Next> {
        let next = match (self.head.get(self.given_batches), self.rest.clone()) {
            (Some(batch), _) => Ok(Some(batch.clone())),
            (None, Some(rest)) => self.poll_rest(&rest, patience)?,
            (None, None) => Ok(None),
        };
        match &next {
            Ok(Some(batch)) => {
                self.given_batches += 1;
                self.given_rows += batch.num_rows();
            }
            Ok(None) => self.rest = None,
            Err(_) => {}
        }
        Some(next)
    }

    fn poll_rest(&mut self, rest: &Rest, patience: Duration) -> Option<Next> {
        let next = match self.run(rest) {
            Ok(run) => run.poll(patience)?,
            Err(failure) => Err(failure),
        };
        // A job reads its query file again, which may have changed or been a pipe.
        let changed = || Failure::new("the table's input has changed since the call; ask again");
        match (next, self.head.get(self.repeated_batches)) {
            (Ok(batch), Some(expected)) if batch.as_ref() == Some(expected) => {
                self.repeated_batches += 1;
                None
            }
            (Ok(_), Some(_)) => Some(Err(changed())),
            (Ok(None), None) if *rest.rows.get_or_init(|| self.given_rows) != self.given_rows => {
                Some(Err(changed()))
            }
            (next, _) => Some(next),
        }
    }

    /// The paused run if that is still to be had, and else a new one.
    fn run(&mut self, rest: &Rest) -> Outcome<&mut Run> {
        rest.job.database.check_not_cut()?;
        let run = match self.run.take() {
            Some(run) => run,
            None if rest.is_forked() => rest.job.start(&self.inbox)?,
            None => match lock(&rest.paused).take() {
                Some(paused) => {
                    self.repeated_batches = self.head.len();
                    paused
                }
                None => rest.job.start(&self.inbox)?,
            },
        };
        Ok(self.run.insert(run))
    }
}

impl Iterator for Reading {
    type Item = Outcome<RecordBatch>;

    /// It is called from C, where a panic would abort the process.
    fn next(&mut self) -> Option<Self::Item> {
        let next = guarded(|| {
            loop {
                if let Some(next) = self.poll(Duration::from_secs(60)) {
                    return next;
                }
            }
        });
        next.transpose()
    }
}
