//! The shapes of parallel work: an ordered pipeline, a fold in any order, and two tasks at once.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, Scope};

use rayon::prelude::*;

use super::{Runtime, lock};
use crate::error::{Error, Result};

/// How often a worker tries for the source before it sleeps: for about a tenth of a millisecond.
const PATIENCE: usize = 200;

impl Runtime {
    /// Runs slots through `fill`, `work` and `drain` until `fill` returns false.
    ///
    /// Slots are reused, so their buffers are allocated once, and at most two per thread exist.
    /// Errors take their turn like results: the one reported is the first in input order, and all
    /// before it has been drained. The workers are plain threads, so a stage may call rayon.
    pub(crate) fn pipeline<S: Default + Send>(
        &self,
        fill: impl FnMut(&mut S) -> Result<bool> + Send,
        work: impl Fn(&mut S) -> Result<()> + Sync,
        drain: impl FnMut(&mut S) -> Result<()> + Send,
    ) -> Result<()> {
        // A small query is one batch, and should not wait for a thread to start and stop.
        self.pipeline_with((1, 2), fill, work, drain)
    }

    /// A pipeline for small slots whose work now and then stalls, as on fresh memory.
    /// Up to `slots` for each thread let the others go on meanwhile.
    pub(crate) fn deep_pipeline<S: Default + Send>(
        &self,
        slots: usize,
        fill: impl FnMut(&mut S) -> Result<bool> + Send,
        work: impl Fn(&mut S) -> Result<()> + Sync,
        drain: impl FnMut(&mut S) -> Result<()> + Send,
    ) -> Result<()> {
        self.pipeline_with((1, slots.max(2)), fill, work, drain)
    }

    /// A pipeline that works on its first `alone` slots without other threads.
    fn pipeline_with<S: Default + Send>(
        &self,
        (alone, slots_per_thread): (usize, usize),
        fill: impl FnMut(&mut S) -> Result<bool> + Send,
        work: impl Fn(&mut S) -> Result<()> + Sync,
        drain: impl FnMut(&mut S) -> Result<()> + Send,
    ) -> Result<()> {
        let pipeline = Pipeline {
            runtime: self,
            alone,
            slots_per_thread,
            source: Mutex::new(Source {
                fill,
                tickets: 0,
                ended: false,
            }),
            work,
            drain: Mutex::new(drain),
            queue: Mutex::new(Queue {
                spare: Vec::new(),
                made: 0,
                finished: BTreeMap::new(),
                next: 0,
                stopped: false,
                error: None,
            }),
            changed: Condvar::new(),
        };
        thread::scope(|scope| pipeline.run(scope));
        let error = lock(&pipeline.queue).error.take();
        error.map_or(Ok(()), Err)
    }

    /// The pipeline over a list of tasks, each a step of progress.
    pub(crate) fn in_order<T: Send, S: Default + Send>(
        &self,
        mut tasks: impl Iterator<Item = T> + Send,
        work: impl Fn(T, &mut S) -> Result<()> + Sync,
        mut drain: impl FnMut(&mut S) -> Result<()> + Send,
    ) -> Result<()> {
        self.pipeline_with(
            (0, 2),
            |(task, _): &mut (Option<T>, S)| {
                *task = tasks.next();
                Ok(task.is_some())
            },
            |(task, slot)| task.take().map_or(Ok(()), |task| work(task, slot)),
            |(_, slot)| {
                self.advance(1);
                drain(slot)
            },
        )
    }

    /// Runs `first` here and `second` on one more thread, which starts sooner than a pool.
    pub(crate) fn side_by_side<A, B: Send>(
        &self,
        first: impl FnOnce() -> Result<A>,
        second: impl FnOnce() -> Result<B> + Send,
    ) -> Result<(A, B)> {
        thread::scope(|scope| {
            let second = thread::Builder::new()
                .spawn_scoped(scope, second)
                .map_err(|error| Error::io("cannot start a thread", &error))?;
            Ok((
                first()?,
                second
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?,
            ))
        })
    }

    /// Runs `work` on each of `tasks` in any order, each a step of progress. Every thread has a
    /// state of its own, and those are returned.
    pub(crate) fn fold<S: Send>(
        &self,
        tasks: usize,
        start: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, usize) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let next = AtomicUsize::new(0);
        let run = |_| {
            let mut state = start();
            for task in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .take_while(|&task| task < tasks)
            {
                self.checkpoint()
                    .and_then(|()| work(&mut state, task))
                    .inspect_err(|_| next.store(tasks, Ordering::Relaxed))?;
                self.advance(1);
            }
            Ok(state)
        };
        match self.threads().min(tasks) {
            0 | 1 => Ok(vec![run(0)?]),
            threads => self.install(|| (0..threads).into_par_iter().map(run).collect()),
        }
    }
}

struct Source<F> {
    fill: F,
    tickets: usize,
    ended: bool,
}

struct Queue<S> {
    spare: Vec<S>,
    made: usize,
    finished: BTreeMap<usize, Result<S>>,
    /// The ticket to drain next. Only the thread that takes it from `finished` raises it.
    next: usize,
    stopped: bool,
    error: Option<Error>,
}

struct Pipeline<'a, S, F, W, D> {
    runtime: &'a Runtime,
    alone: usize,
    slots_per_thread: usize,
    source: Mutex<Source<F>>,
    work: W,
    drain: Mutex<D>,
    queue: Mutex<Queue<S>>,
    changed: Condvar,
}

/// Releases the other workers when one leaves, also by a panic.
struct Leaving<'a, S>(&'a Mutex<Queue<S>>, &'a Condvar);

impl<S> Drop for Leaving<'_, S> {
    fn drop(&mut self) {
        lock(self.0).stopped = true;
        self.1.notify_all();
    }
}

impl<S, F, W, D> Pipeline<'_, S, F, W, D>
where
    S: Default + Send,
    F: FnMut(&mut S) -> Result<bool> + Send,
    W: Fn(&mut S) -> Result<()> + Sync,
    D: FnMut(&mut S) -> Result<()> + Send,
{
    fn run<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let _leaving = Leaving(&self.queue, &self.changed);
        while let Some(mut slot) = self.free_slot() {
            let Some((ticket, filled)) = self.fill(&mut slot) else {
                break;
            };
            // Each batch starts one more worker, so small jobs start few. If the system has no
            // thread to give, those that run do all the work.
            if ticket >= self.alone && ticket - self.alone + 1 < self.runtime.threads() {
                thread::Builder::new()
                    .spawn_scoped(scope, move || self.run(scope))
                    .ok();
            }
            let outcome = filled.and_then(|()| (self.work)(&mut slot)).map(|()| slot);
            self.finish(ticket, outcome);
        }
    }

    fn free_slot(&self) -> Option<S> {
        // The first slot is made without asking how many threads there are.
        let are_all = |made| made > 0 && made == self.slots_per_thread * self.runtime.threads();
        let blocked =
            |queue: &mut Queue<S>| !queue.stopped && queue.spare.is_empty() && are_all(queue.made);
        let mut queue = self
            .changed
            .wait_while(lock(&self.queue), blocked)
            .unwrap_or_else(PoisonError::into_inner);
        if queue.stopped {
            return None;
        }
        queue.spare.pop().or_else(|| {
            queue.made += 1;
            Some(S::default())
        })
    }

    fn fill(&self, slot: &mut S) -> Option<(usize, Result<()>)> {
        // A batch is often read sooner than a sleeping thread is woken.
        let mut source = (0..PATIENCE)
            .find_map(|_| {
                self.source
                    .try_lock()
                    .inspect_err(|_| thread::yield_now())
                    .ok()
            })
            .unwrap_or_else(|| lock(&self.source));
        if source.ended {
            return None;
        }
        let filled = self.runtime.checkpoint().and_then(|()| (source.fill)(slot));
        source.ended = !matches!(filled, Ok(true));
        if let Ok(false) = filled {
            return None;
        }
        source.tickets += 1;
        Some((source.tickets - 1, filled.map(drop)))
    }

    fn finish(&self, ticket: usize, outcome: Result<S>) {
        let mut queue = lock(&self.queue);
        queue.finished.insert(ticket, outcome);
        loop {
            let next = queue.next;
            let Some(outcome) = queue.finished.remove(&next) else {
                return;
            };
            drop(queue);
            let drained = outcome.and_then(|mut slot| lock(&self.drain)(&mut slot).map(|()| slot));
            queue = lock(&self.queue);
            match drained {
                Ok(slot) => {
                    queue.spare.push(slot);
                    queue.next += 1;
                    self.changed.notify_one();
                }
                Err(error) => {
                    queue.error = Some(error);
                    queue.stopped = true;
                    return;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_and_the_first_error_come_in_order() {
        for threads in [1, 2, 7] {
            let mut drained = Vec::new();
            let outcome = Runtime::new().with_threads(threads).in_order(
                0..1000_u32,
                |task, slot: &mut u32| {
                    *slot = task;
                    if task >= 900 {
                        Err(Error::data(task))
                    } else {
                        Ok(())
                    }
                },
                |slot| {
                    drained.push(*slot);
                    Ok(())
                },
            );
            assert_eq!(outcome.unwrap_err().to_string(), "900");
            assert_eq!(drained, (0..900).collect::<Vec<_>>());
        }
    }
}
