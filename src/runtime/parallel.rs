//! Parallel work in any order: two tasks at once, a map and a fold.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use rayon::prelude::*;

use super::Runtime;
use super::sync::lock;
use super::timing::Part;
use crate::error::{Error, Result};

impl Runtime {
    /// Runs `work` so that its rayon calls use this runtime's threads.
    pub(crate) fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.pool()?.install(work)
    }

    /// Does `work` on each of `items` on all threads, and gives the results in the items' order.
    pub(crate) fn map<T: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> R + Sync,
    ) -> Result<Vec<R>> {
        let jobs: Vec<_> = items
            .into_iter()
            .map(|item| Mutex::new((Some(item), None)))
            .collect();
        self.for_each_index(jobs.len(), &|index| {
            let (item, result) = &mut *lock(&jobs[index]);
            *result = item.take().map(&work);
        })?;
        Ok(jobs.iter().filter_map(|job| lock(job).1.take()).collect())
    }

    /// Not generic, because each copy of rayon's machinery is slow to compile.
    fn for_each_index(&self, count: usize, work: &(dyn Fn(usize) + Sync)) -> Result<()> {
        self.pool()?
            .install(|| (0..count).into_par_iter().for_each(work));
        Ok(())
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

    /// Starts `job` on one of this runtime's threads, and does not wait for it.
    pub(crate) fn start(&self, job: Box<dyn FnOnce() + Send>) -> Result<()> {
        self.pool().map(|pool| pool.spawn(job))
    }

    /// Does `work` on `at_once` of `tasks` at a time, each with its share of the threads and the
    /// memory. The results are `take`n in order, and so is the first error.
    pub(crate) fn divided_among<T: Send, R: Send>(
        &self,
        at_once: usize,
        tasks: Vec<T>,
        work: impl Fn(T, &Self) -> Result<R> + Sync,
        mut take: impl FnMut(R) -> Result<()> + Send,
    ) -> Result<()> {
        let at_once = at_once.min(tasks.len());
        if at_once <= 1 {
            return tasks
                .into_iter()
                .try_for_each(|task| take(work(task, self)?));
        }
        // After a failure, the tasks that follow it are of no use.
        let shared = self.child();
        self.silenced().with_threads(at_once).in_order(
            tasks.into_iter(),
            |task, outcome: &mut Option<Result<R>>| {
                let mut share = shared
                    .clone()
                    .with_threads(self.threads().div_ceil(at_once));
                share.memory = Some((self.memory() / at_once) as u64);
                *outcome = Some(work(task, &share));
                Ok(())
            },
            |outcome| {
                let taken = outcome.take().map_or(Ok(()), |outcome| take(outcome?));
                taken.inspect_err(|_| shared.cancel())
            },
        )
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
            let _part = (tasks > 1).then(|| Part::Shared.enter());
            let mut state = start();
            loop {
                let task = next.fetch_add(1, Ordering::Relaxed);
                if task >= tasks {
                    return Ok(state);
                }
                if let Err(error) = self.checkpoint().and_then(|()| work(&mut state, task)) {
                    // Leaves no task for the other threads.
                    next.store(tasks, Ordering::Relaxed);
                    return Err(error);
                }
                self.advance(1);
            }
        };
        match self.threads().min(tasks) {
            0 | 1 => Ok(vec![run(0)?]),
            threads => self.map(0..threads, run)?.into_iter().collect(),
        }
    }
}
