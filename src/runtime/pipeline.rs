//! The ordered pipeline: batches are read in order, worked on by all threads, and written in order.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

use super::Runtime;
use super::sync::lock;
use super::timing::Part;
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
        self.pipeline_with(1, 2, fill, work, drain)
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
        self.pipeline_with(1, slots.max(2), fill, work, drain)
    }

    /// A pipeline that works on its first `alone` slots without other threads.
    fn pipeline_with<S: Default + Send>(
        &self,
        alone: usize,
        slots_per_thread: usize,
        fill: impl FnMut(&mut S) -> Result<bool> + Send,
        work: impl Fn(&mut S) -> Result<()> + Sync,
        drain: impl FnMut(&mut S) -> Result<()> + Send,
    ) -> Result<()> {
        let fill = Mutex::new(fill);
        let drain = Mutex::new(drain);
        let new_slot = || -> Box<dyn Slot + '_> {
            Box::new(SlotOf {
                data: S::default(),
                fill: &fill,
                work: &work,
                drain: &drain,
            })
        };
        Pipeline::run_all(self, alone, slots_per_thread, &new_slot)
    }

    /// The pipeline over a list of tasks, each a step of progress.
    pub(crate) fn in_order<T: Send, S: Default + Send>(
        &self,
        mut tasks: impl Iterator<Item = T> + Send,
        work: impl Fn(T, &mut S) -> Result<()> + Sync,
        mut drain: impl FnMut(&mut S) -> Result<()> + Send,
    ) -> Result<()> {
        self.pipeline_with(
            0,
            2,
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
}

/// A batch's buffers, and the three things that are done to them. Behind this trait the scheduler
/// is compiled once and not for every job, at the price of three indirect calls a batch.
trait Slot: Send {
    fn fill(&mut self) -> Result<bool>;
    fn work(&mut self) -> Result<()>;
    fn drain(&mut self) -> Result<()>;
}

/// The scheduler fills one slot at a time, and drains one, so nothing waits for these locks.
struct SlotOf<'a, S, F, W, D> {
    data: S,
    fill: &'a Mutex<F>,
    work: &'a W,
    drain: &'a Mutex<D>,
}

impl<S, F, W, D> Slot for SlotOf<'_, S, F, W, D>
where
    S: Send,
    F: FnMut(&mut S) -> Result<bool> + Send,
    W: Fn(&mut S) -> Result<()> + Sync,
    D: FnMut(&mut S) -> Result<()> + Send,
{
    fn fill(&mut self) -> Result<bool> {
        lock(self.fill)(&mut self.data)
    }

    fn work(&mut self) -> Result<()> {
        (self.work)(&mut self.data)
    }

    fn drain(&mut self) -> Result<()> {
        lock(self.drain)(&mut self.data)
    }
}

type AnySlot<'a> = Box<dyn Slot + 'a>;

#[derive(Default)]
struct Source {
    /// How many slots have been filled. A slot's ticket is its place among them.
    tickets: usize,
    ended: bool,
}

#[derive(Default)]
struct Queue<'a> {
    spare: Vec<AnySlot<'a>>,
    made: usize,
    finished: BTreeMap<usize, Result<AnySlot<'a>>>,
    /// The ticket to drain next. Only the thread that takes it from `finished` raises it.
    next: usize,
    stopped: bool,
    error: Option<Error>,
}

struct Pipeline<'a> {
    runtime: &'a Runtime,
    alone: usize,
    slots_per_thread: usize,
    new_slot: &'a (dyn Fn() -> AnySlot<'a> + Sync),
    /// Whether it is one piece of a larger job, whose other pieces go on while it holds its locks.
    is_nested: bool,
    source: Mutex<Source>,
    queue: Mutex<Queue<'a>>,
    changed: Condvar,
}

/// Releases the other workers when one leaves, also by a panic.
struct Leaving<'p, 'a>(&'p Pipeline<'a>);

impl Drop for Leaving<'_, '_> {
    fn drop(&mut self) {
        lock(&self.0.queue).stopped = true;
        self.0.changed.notify_all();
    }
}

impl<'a> Pipeline<'a> {
    fn run_all(
        runtime: &'a Runtime,
        alone: usize,
        slots_per_thread: usize,
        new_slot: &'a (dyn Fn() -> AnySlot<'a> + Sync),
    ) -> Result<()> {
        let pipeline = Self {
            runtime,
            alone,
            slots_per_thread,
            new_slot,
            is_nested: Part::current() == Part::Shared,
            source: Mutex::default(),
            queue: Mutex::default(),
            changed: Condvar::new(),
        };
        thread::scope(|scope| pipeline.run(scope));
        let error = lock(&pipeline.queue).error.take();
        error.map_or(Ok(()), Err)
    }

    fn run<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let _leaving = Leaving(self);
        let _part = Part::Shared.enter();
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
            let outcome = filled.and_then(|()| slot.work()).map(|()| slot);
            self.finish(ticket, outcome);
        }
    }

    fn free_slot(&self) -> Option<AnySlot<'a>> {
        // The first slot is made without asking how many threads there are.
        let are_all = |made| made > 0 && made == self.slots_per_thread * self.runtime.threads();
        let blocked =
            |queue: &mut Queue| !queue.stopped && queue.spare.is_empty() && are_all(queue.made);
        let mut queue = self
            .changed
            .wait_while(lock(&self.queue), blocked)
            .unwrap_or_else(PoisonError::into_inner);
        if queue.stopped {
            return None;
        }
        queue.spare.pop().or_else(|| {
            queue.made += 1;
            Some((self.new_slot)())
        })
    }

    /// A batch is often read sooner than a sleeping thread is woken, so this tries a while first.
    fn lock_source(&self) -> MutexGuard<'_, Source> {
        for _ in 0..PATIENCE {
            match self.source.try_lock() {
                Ok(source) => return source,
                Err(_) => thread::yield_now(),
            }
        }
        lock(&self.source)
    }

    fn fill(&self, slot: &mut AnySlot<'a>) -> Option<(usize, Result<()>)> {
        let mut source = self.lock_source();
        if source.ended {
            return None;
        }
        let _part = (!self.is_nested).then(|| Part::Source.enter());
        let filled = self.runtime.checkpoint().and_then(|()| slot.fill());
        source.ended = !matches!(filled, Ok(true));
        if let Ok(false) = filled {
            return None;
        }
        source.tickets += 1;
        Some((source.tickets - 1, filled.map(drop)))
    }

    fn finish(&self, ticket: usize, outcome: Result<AnySlot<'a>>) {
        let mut queue = lock(&self.queue);
        queue.finished.insert(ticket, outcome);
        loop {
            let next = queue.next;
            let Some(outcome) = queue.finished.remove(&next) else {
                return;
            };
            drop(queue);
            let drained = outcome.and_then(|mut slot| {
                let _part = (!self.is_nested).then(|| Part::Sink.enter());
                slot.drain().map(|()| slot)
            });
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
