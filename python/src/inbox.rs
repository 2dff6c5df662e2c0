//! Holds what work has to say until a thread of Python's comes for it.

use std::collections::HashSet;
use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use kmerlite::{Observer, Remedy};
use pyo3::prelude::*;

use crate::remedies::in_keywords;

#[derive(Default)]
pub(crate) struct Inbox {
    news: Mutex<News>,
    steps: AtomicU64,
}

#[derive(Default)]
struct News {
    /// Each warning or note is given once, though a table's job may run many times.
    heard: HashSet<String>,
    warnings: Vec<String>,
    notes: Vec<String>,
    stage: String,
    total_steps: Option<u64>,
}

/// Locks `mutex`, whose contents a panic cannot have left half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Inbox {
    /// Tells a `Watcher` of `kmerlite/_watcher.py` what is new.
    pub(crate) fn deliver(&self, watcher: &Bound<'_, PyAny>) -> PyResult<()> {
        let mut news = lock(&self.news);
        let warnings = std::mem::take(&mut news.warnings);
        let notes = std::mem::take(&mut news.notes);
        let stage = news.stage.clone();
        let total_steps = news.total_steps;
        drop(news);
        let steps = self.steps.load(Ordering::Relaxed);
        watcher.call_method1("hear", (warnings, notes, stage, steps, total_steps))?;
        Ok(())
    }
}

impl Observer for Inbox {
    fn stage(&self, name: &str, total: Option<u64>) {
        let mut news = lock(&self.news);
        news.stage = name.into();
        news.total_steps = total;
        self.steps.store(0, Ordering::Relaxed);
    }

    fn advance(&self, steps: u64) {
        self.steps.fetch_add(steps, Ordering::Relaxed);
    }

    fn note(&self, message: &str) {
        let mut news = lock(&self.news);
        if news.heard.insert(message.into()) {
            news.notes.push(message.into());
        }
    }

    fn warn(&self, message: &str) {
        let mut news = lock(&self.news);
        if news.heard.insert(message.into()) {
            news.warnings.push(message.into());
        }
    }

    fn note_with_remedy(&self, message: &str, remedy: Remedy) {
        self.note(&format!("{message}; {}", in_keywords(remedy)));
    }

    fn warn_with_remedy(&self, message: &str, remedy: Remedy) {
        self.warn(&format!("{message}; {}", in_keywords(remedy)));
    }
}

impl Drop for Inbox {
    /// Another library's reader may outlive the Table that would have passed its warnings on.
    fn drop(&mut self) {
        for warning in &lock(&self.news).warnings {
            writeln!(std::io::stderr(), "kmerlite: warning: {warning}").ok();
        }
    }
}
