//! Two ordered pipelines in one, for work that needs a step in order halfway.

use std::collections::VecDeque;
use std::sync::Mutex;

use super::{Runtime, lock};
use crate::error::Result;

impl Runtime {
    /// Does `first` on each of `tasks`, each a step of progress. In their order, `pass_on` makes
    /// any number of later tasks of each result. Those go through `second` and, in order, `drain`.
    ///
    /// Both `first` and `second` run on all threads. Later tasks have precedence, so few wait.
    pub(crate) fn relay<T: Send, R: Send, L: Send, S: Default + Send>(
        &self,
        mut tasks: impl Iterator<Item = T> + Send,
        first: impl Fn(T) -> Result<R> + Sync,
        mut pass_on: impl FnMut(R, &mut VecDeque<L>) + Send,
        second: impl Fn(L, &mut S) -> Result<()> + Sync,
        mut drain: impl FnMut(&mut S) -> Result<()> + Send,
    ) -> Result<()> {
        let waiting = Mutex::new(VecDeque::new());
        loop {
            // A slot takes one task of each kind if it can, which keeps the slots' work even.
            let pairs = std::iter::from_fn(|| {
                let mut waiting = lock(&waiting);
                let later = waiting.pop_front();
                let task = waiting.is_empty().then(|| tasks.next()).flatten();
                (task.is_some() || later.is_some()).then_some((task, later))
            });
            self.silenced().in_order(
                pairs,
                |(task, later), (result, is_filled, slot): &mut (Option<R>, bool, S)| {
                    *is_filled = later.is_some();
                    later.map_or(Ok(()), |later| second(later, slot))?;
                    *result = task.map(&first).transpose()?;
                    Ok(())
                },
                |(result, is_filled, slot)| {
                    if let Some(result) = result.take() {
                        self.advance(1);
                        pass_on(result, &mut lock(&waiting));
                    }
                    if *is_filled { drain(slot) } else { Ok(()) }
                },
            )?;
            // The last results are passed on when the pipeline has stopped asking.
            if lock(&waiting).is_empty() {
                return Ok(());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn later_tasks_are_made_and_drained_in_order() {
        for threads in [1, 2, 7] {
            let mut made = 0;
            let mut drained = Vec::new();
            let outcome = Runtime::new().with_threads(threads).relay(
                0..300_u32,
                |task| Ok(task % 4),
                |count, later| {
                    later.extend(made..made + count);
                    made += count;
                },
                |number, slot: &mut u32| {
                    *slot = number;
                    Ok(())
                },
                |slot| {
                    drained.push(*slot);
                    Ok(())
                },
            );
            outcome.unwrap();
            assert_eq!(drained, (0..450).collect::<Vec<_>>());
        }
    }
}
