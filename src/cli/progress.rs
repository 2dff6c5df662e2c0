//! Progress bars, hints and warnings on standard error.

use std::collections::HashSet;
use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::remedies::in_flags;
use super::tell;
use crate::error::Remedy;
use crate::runtime::{Observer, lock};

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);

pub(super) struct Reporter {
    is_quiet: bool,
    /// The warnings given so far. A file that is read twice should not warn twice.
    warnings: Mutex<HashSet<String>>,
    /// Only on a terminal.
    bar: Option<Arc<Bar>>,
}

struct Bar {
    bar: ProgressBar,
    timer: Once,
    /// Locked while the bar is shown or removed.
    switch: Mutex<()>,
    is_closed: AtomicBool,
}

impl Reporter {
    pub(super) fn new(is_quiet: bool) -> Self {
        let bar = || Bar {
            bar: ProgressBar::hidden(),
            timer: Once::new(),
            switch: Mutex::new(()),
            is_closed: false.into(),
        };
        Self {
            is_quiet,
            warnings: Mutex::default(),
            bar: (!is_quiet && std::io::stderr().is_terminal()).then(|| Arc::new(bar())),
        }
    }

    /// Removes the bar for good, since results are about to appear in its place.
    pub(super) fn close(&self) {
        if let Some(bar) = &self.bar {
            let _switch = lock(&bar.switch);
            if !bar.is_closed.swap(true, Ordering::Relaxed) {
                bar.bar.finish_and_clear();
                bar.bar.set_draw_target(ProgressDrawTarget::hidden());
            }
        }
    }

    fn tell(&self, message: impl std::fmt::Display) {
        match &self.bar {
            Some(bar) => bar.bar.suspend(|| tell(message)),
            None => tell(message),
        }
    }
}

impl Observer for Reporter {
    fn stage(&self, name: &str, total: Option<u64>) {
        let Some(shared) = self
            .bar
            .as_ref()
            .filter(|bar| !bar.is_closed.load(Ordering::Relaxed))
        else {
            return;
        };
        let template = match total {
            Some(_) => "{msg:>10} [{wide_bar}] {percent:>3}%  {elapsed}, {eta} left",
            None => "{msg:>10} {spinner} {elapsed}",
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        shared.bar.reset();
        shared.bar.set_style(style.progress_chars("=> "));
        shared.bar.set_length(total.unwrap_or(0));
        shared.bar.set_message(name.to_owned());
        shared.timer.call_once(|| {
            let shared = Arc::clone(shared);
            let show = move || {
                std::thread::sleep(PATIENCE);
                let _switch = lock(&shared.switch);
                if !shared.is_closed.load(Ordering::Relaxed) {
                    shared.bar.set_draw_target(ProgressDrawTarget::stderr());
                    shared.bar.enable_steady_tick(Duration::from_millis(100));
                }
            };
            std::thread::Builder::new().spawn(show).ok();
        });
    }

    fn advance(&self, steps: u64) {
        if let Some(bar) = &self.bar {
            bar.bar.inc(steps);
        }
    }

    fn note(&self, message: &str) {
        if !self.is_quiet {
            self.tell(message);
        }
    }

    fn note_with_remedy(&self, message: &str, remedy: Remedy) {
        self.note(&format!("{message}; {}", in_flags(remedy)));
    }

    fn warn_with_remedy(&self, message: &str, remedy: Remedy) {
        self.warn(&format!("{message}; {}", in_flags(remedy)));
    }

    fn warn(&self, message: &str) {
        if !lock(&self.warnings).insert(message.into()) {
            return;
        }
        self.tell(format_args!(
            "{} {message}",
            console::style("warning:").for_stderr().yellow().bold()
        ));
    }
}
