//! How many rows a table on the terminal has, which its layout counts and the screen tells.

use std::sync::Mutex;

use crate::error::Result;
use crate::runtime::lock;

type Counter = Box<dyn FnOnce() -> Result<u64> + Send>;

#[derive(Default)]
pub(super) struct RowCount(Mutex<State>);

#[derive(Default)]
struct State {
    /// `None` unless the output is a table.
    rows: Option<u64>,
    is_final: bool,
    is_cut: bool,
    counter: Option<Counter>,
}

impl RowCount {
    /// Offers a way to count the rows that is quicker than making them.
    pub(super) fn count_by(&self, counter: impl FnOnce() -> Result<u64> + Send + 'static) {
        lock(&self.0).counter = Some(Box::new(counter));
    }

    pub(super) fn add(&self, rows: u64) {
        *lock(&self.0).rows.get_or_insert(0) += rows;
    }

    pub(super) fn end(&self) {
        lock(&self.0).is_final = true;
    }

    /// Says that no more rows will be shown.
    pub(super) fn cut(&self) {
        lock(&self.0).is_cut = true;
    }

    pub(super) fn is_cut(&self) -> bool {
        lock(&self.0).is_cut
    }

    pub(super) fn so_far(&self) -> Option<u64> {
        lock(&self.0).rows
    }

    /// The number of all rows, if the table has ended or can be counted quickly.
    pub(super) fn total(&self) -> Option<u64> {
        let mut state = lock(&self.0);
        let rows = state.rows?;
        if state.is_final {
            return Some(rows);
        }
        let counter = state.counter.take()?;
        drop(state);
        counter().ok()
    }
}
