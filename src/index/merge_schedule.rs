//! Decides when tables that arrive one by one are merged, so that few wait and the work stays
//! near linear.
//!
//! It works like counting in base 16: sixteen tables of one round become one of the next.

use crate::error::Result;

/// The most tables merged at once. Each is an open file, and a shard in each thread's memory.
const FAN_IN: usize = 16;

/// Tables, or what holds them, in the order of their arrival.
pub(super) struct MergeSchedule<T> {
    waiting: Vec<T>,
    /// For each, how many rounds of merging made it. These never ascend.
    rounds: Vec<u32>,
}

impl<T> MergeSchedule<T> {
    pub(super) fn new() -> Self {
        Self {
            waiting: Vec::new(),
            rounds: Vec::new(),
        }
    }

    /// Adds `item`, and lets `merge` make one of each run of neighbours that is then due.
    pub(super) fn push(
        &mut self,
        mut item: T,
        mut merge: impl FnMut(Vec<T>) -> Result<T>,
    ) -> Result<()> {
        for round in 0.. {
            self.waiting.push(item);
            self.rounds.push(round);
            let start = self.rounds.len().checked_sub(FAN_IN);
            let Some(start) = start.filter(|&start| self.rounds[start] == round) else {
                break;
            };
            self.rounds.truncate(start);
            item = merge(self.waiting.split_off(start))?;
        }
        Ok(())
    }

    pub(super) fn waiting(&self) -> &[T] {
        &self.waiting
    }

    /// What is left for the last merge.
    pub(super) fn into_waiting(self) -> Vec<T> {
        self.waiting
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_keep_their_order_and_few_wait() {
        let mut schedule = MergeSchedule::new();
        for item in 0..0x123 {
            let merge = |runs: Vec<Vec<u32>>| {
                assert_eq!(runs.len(), FAN_IN);
                Ok(runs.concat())
            };
            schedule.push(vec![item], merge).unwrap();
        }
        let lengths: Vec<usize> = schedule.waiting().iter().map(Vec::len).collect();
        assert_eq!(lengths, [256, 16, 16, 1, 1, 1]);
        assert_eq!(schedule.into_waiting().concat(), Vec::from_iter(0..0x123));
    }
}
