//! Ctrl-C and its kin: end the program without leaving files, or at the prompt end the command.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;
use signal_hook::iterator::Signals;

use crate::runtime::{Runtime, lock};
use crate::seqio::remove_unfinished;

/// The work that Ctrl-C stops; with none, it stops the program.
static INTERRUPTIBLE: Mutex<Option<Runtime>> = Mutex::new(None);

pub(crate) fn interrupt_only(runtime: Runtime) {
    *lock(&INTERRUPTIBLE) = Some(runtime);
}

/// Ends with the same statuses as [`watch`], but clears nothing up. It spares a brief command the
/// start of a thread, which is a tenth of its time.
pub(crate) fn just_exit() {
    let always = Arc::new(AtomicBool::new(true));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, 128 + signal, always.clone()).ok();
    }
    flag::register(SIGXFSZ, always).ok();
}

/// Starts listening. Should that fail, signals keep their default effect.
pub(crate) fn watch() {
    let Ok(mut signals) = Signals::new([SIGINT, SIGTERM, SIGXFSZ]) else {
        return;
    };
    let listen = move || {
        for signal in signals.forever() {
            match (signal, lock(&INTERRUPTIBLE).as_ref()) {
                // The write that passed the limit on a file's size now fails with a message.
                (SIGXFSZ, _) => {}
                (SIGINT, Some(runtime)) => runtime.cancel(),
                _ => remove_unfinished(|| {
                    super::tell(if signal == SIGINT {
                        "\ninterrupted"
                    } else {
                        "\nterminated"
                    });
                    signal_hook::low_level::exit(128 + signal);
                }),
            }
        }
    };
    std::thread::Builder::new().spawn(listen).ok();
}
