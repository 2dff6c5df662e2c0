//! Ctrl-C and its kin: end the program without leaving files, or at the prompt end the command.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::{flag, low_level};

use crate::files::remove_unfinished;
use crate::runtime::{Runtime, lock, stop_signal};

/// The work that Ctrl-C stops; with none, it stops the program.
static INTERRUPTIBLE: Mutex<Option<Runtime>> = Mutex::new(None);

/// From now on Ctrl-C stops this work alone. One that came earlier is forgotten.
pub(crate) fn interrupt_only(runtime: Runtime) {
    *lock(&INTERRUPTIBLE) = Some(runtime);
    stop_signal()
        .compare_exchange(SIGINT as usize, 0, Ordering::SeqCst, Ordering::SeqCst)
        .ok();
}

/// Ends as [`watch`] does, but clears nothing up. It spares a brief command the start of a
/// thread, which is a tenth of its time.
pub(crate) fn just_exit() {
    let always = Arc::new(AtomicBool::new(true));
    for signal in [SIGINT, SIGTERM] {
        if can_die_by_signal() {
            flag::register_conditional_default(signal, always.clone()).ok();
        } else {
            flag::register_conditional_shutdown(signal, 128 + signal, always.clone()).ok();
        }
    }
    flag::register(SIGXFSZ, always).ok();
}

/// Starts listening. Should that fail, signals keep their default effect.
pub(crate) fn watch() {
    let stopping = stopping_signals();
    let Ok(mut signals) = Signals::new(stopping.iter().chain(&[SIGXFSZ])) else {
        return;
    };
    for signal in stopping {
        flag::register_usize(signal, Arc::clone(stop_signal()), signal as usize).ok();
    }
    let listen = move || {
        // The write that passed the limit on a file's size fails with a message of its own.
        signals
            .forever()
            .filter(|&signal| signal != SIGXFSZ)
            .for_each(obey);
    };
    std::thread::Builder::new().spawn(listen).ok();
}

/// Acts on a signal that the listening thread has not come to yet. Without this, a command
/// whose input was ended by the same Ctrl-C could exit first, as if none had come.
pub(crate) fn obey_pending() {
    match stop_signal().load(Ordering::SeqCst) {
        0 => {}
        signal => obey(signal as c_int),
    }
}

fn obey(signal: c_int) {
    match (signal, lock(&INTERRUPTIBLE).as_ref()) {
        (SIGINT, Some(runtime)) => runtime.cancel(),
        _ => remove_unfinished(|| die_by(signal)),
    }
}

/// A calling script stops only if we die by the signal; an exit status would let it go on.
fn die_by(signal: c_int) {
    super::tell(if signal == SIGINT {
        "\ninterrupted"
    } else {
        "\nterminated"
    });
    if can_die_by_signal() {
        low_level::emulate_default_handler(signal).ok();
    }
    low_level::exit(128 + signal);
}

/// The first process of a container cannot.
fn can_die_by_signal() -> bool {
    std::process::id() != 1
}

/// The signals that end the program. One that `nohup` or a shell has us ignore stays ignored.
fn stopping_signals() -> Vec<c_int> {
    let ignored = ignored_signals().unwrap_or(u64::MAX);
    let heeded = [SIGHUP, SIGQUIT, SIGXCPU]
        .into_iter()
        .filter(|signal| ignored >> (signal - 1) & 1 == 0);
    [SIGINT, SIGTERM].into_iter().chain(heeded).collect()
}

/// A bit for each signal, from signal 1; `None` on a system that does not say.
fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    u64::from_str_radix(mask.trim(), 16).ok()
}
