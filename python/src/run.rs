//! A job that gives a table, and one run of it on a thread of its own.

use std::io;
use std::process;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use arrow_array::RecordBatch;
use kmerlite::table::TableWriter;
use kmerlite::{Database, Runtime};

use crate::arrow::record_batch;
use crate::errors::{Failure, Outcome, guarded};
use crate::inbox::Inbox;
use crate::resources::Resources;
use crate::wait::worker;

/// How many batches a run may be ahead of its reader.
const BATCHES_AHEAD: usize = 2;

/// Writes the rows, and finishes the table.
pub(crate) type Work =
    Arc<dyn Fn(&Database, TableWriter<'static>) -> kmerlite::Result<()> + Send + Sync>;

/// Work that leaves the finishing to us.
pub(crate) fn work(
    write: impl Fn(&Database, &mut TableWriter) -> kmerlite::Result<()> + Send + Sync + 'static,
) -> Work {
    Arc::new(move |database, mut table| {
        write(database, &mut table)?;
        table.finish()
    })
}

/// What a job does besides giving its table.
pub(crate) enum Effects {
    None,
    /// It writes a file or a set. This work gives the same rows without that.
    Avoidable(Work),
    /// It cannot be run twice, so its table is kept whole.
    Unavoidable,
}

pub(crate) type Plan = (Work, Effects);

/// Some work, and the version of the database that it is about.
#[derive(Clone)]
pub(crate) struct Job {
    pub(crate) database: Database,
    pub(crate) resources: Resources,
    pub(crate) work: Work,
}

/// A batch, or `None` after the last.
pub(crate) type Next = Outcome<Option<RecordBatch>>;

/// A job under way. It pauses while nobody takes its batches, and stops when it is dropped.
pub(crate) struct Run {
    /// It is there until the run is dropped.
    batches: Option<Receiver<Next>>,
    runtime: Runtime,
    /// The process that has the thread.
    process: u32,
}

impl Job {
    pub(crate) fn start(&self, inbox: &Arc<Inbox>) -> Outcome<Run> {
        let runtime = self.resources.runtime(inbox);
        let database = self.database.clone().with_runtime(runtime.clone());
        let work = Arc::clone(&self.work);
        let (sender, batches) = mpsc::sync_channel(BATCHES_AHEAD);
        let batch_sender = sender.clone();
        let table = TableWriter::to_batches(move |batch| {
            let batch = record_batch(batch).map_err(io::Error::other)?;
            let sent = batch_sender.send(Ok(Some(batch)));
            sent.map_err(|_| io::ErrorKind::BrokenPipe.into())
        });
        let produce = move || {
            let outcome = guarded(|| Ok(work(&database, table)?));
            sender.send(outcome.map(|()| None)).ok();
        };
        worker().spawn(produce).map_err(Failure::no_thread)?;
        Ok(Run {
            batches: Some(batches),
            runtime,
            process: process::id(),
        })
    }
}

impl Run {
    /// Cancels it, and waits until it has removed any unfinished files.
    pub(crate) fn stop(&mut self) {
        self.runtime.cancel();
        self.batches.iter().flatten().for_each(drop);
    }

    /// What comes next, if it comes within `patience`.
    pub(crate) fn poll(&mut self, patience: Duration) -> Option<Next> {
        if self.process != process::id() {
            return Some(Err(Failure::usage(
                "this reading of a table began before a fork; read the table from its start",
            )));
        }
        match self.batches.as_ref()?.recv_timeout(patience) {
            Ok(next) => Some(next),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => {
                Some(Err(Failure::new("the table's job has ended")))
            }
        }
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.runtime.cancel();
        if self.process != process::id() {
            // The locks of these may be held by threads that a fork has left behind.
            std::mem::forget((self.batches.take(), self.runtime.clone()));
        }
    }
}
