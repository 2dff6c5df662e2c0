//! Turns a dependency's panic on malformed bytes into an ordinary failure.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Keeps the panics that kmerlite catches from being printed.
///
/// redb and boomphf panic on some malformed data, which kmerlite turns into an [`Error`](crate::Error). This
/// installs a process-wide panic hook that passes on every other panic, so it is for programs to
/// call, and not for libraries.
pub fn silence_caught_panics() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() {
                report(info);
            }
        }));
    });
}

/// Runs `decode`, giving `None` if it panics. Whatever it borrowed must then be given up.
pub(crate) fn without_panic<T>(decode: impl FnOnce() -> T) -> Option<T> {
    let outer = GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(decode));
    GUARDED.set(outer);
    result.ok()
}
