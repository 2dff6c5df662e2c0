//! Waits for work on another thread, with the interpreter lock released.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use kmerlite::Runtime;
use pyo3::prelude::*;

use crate::errors::{Failure, Outcome, guarded};
use crate::inbox::Inbox;
use crate::resources::Resources;

/// How long Ctrl-C may go unanswered.
const PATIENCE: Duration = Duration::from_millis(50);

/// A thread for the library's work, with the stack that the program's main thread has.
pub(crate) fn worker() -> thread::Builder {
    thread::Builder::new()
        .name("kmerlite".into())
        .stack_size(8 << 20)
}

/// Calls `poll` until it gives something, while `watcher` hears the news. It ends early with
/// whatever the watcher or a signal's handler raises.
pub(crate) fn wait<T: Send>(
    watcher: &Bound<'_, PyAny>,
    inbox: &Inbox,
    mut poll: impl FnMut(Duration) -> Option<Outcome<T>> + Send,
) -> PyResult<T> {
    let py = watcher.py();
    loop {
        let polled = py.detach(|| poll(PATIENCE));
        py.check_signals()?;
        inbox.deliver(watcher)?;
        if let Some(outcome) = polled {
            return Ok(outcome?);
        }
    }
}

/// Does `work` to its end. If the wait is cut short, the work has cleared up before this returns.
pub(crate) fn attend<T: Send>(
    watcher: &Bound<'_, PyAny>,
    resources: &Resources,
    work: impl FnOnce(Runtime) -> Outcome<T> + Send,
) -> PyResult<T> {
    let inbox = Arc::default();
    let runtime = resources.runtime(&inbox);
    let (sender, receiver) = mpsc::channel();
    thread::scope(|scope| {
        let work = || work(runtime.clone());
        let thread = worker()
            .spawn_scoped(scope, move || sender.send(guarded(work)).is_ok())
            .map_err(Failure::no_thread)?;
        let outcome = wait(watcher, &inbox, move |patience| {
            match receiver.recv_timeout(patience) {
                Ok(outcome) => Some(outcome),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => Some(Err(Failure::new("the work was lost"))),
            }
        });
        runtime.cancel();
        watcher.py().detach(|| thread.join().ok());
        outcome
    })
}
