//! Times the parts of a job that only one thread can do, since they bound what more threads gain.
//!
//! The times are of the processor, so they hold on a machine of any size, and on a busy one.
//! Nothing is timed unless [`start`] has been called.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use nix::time::ClockId;

/// What a thread is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    /// Work that other threads share. It is what a new thread does.
    Shared,
    /// The first thread's work, while no other has any.
    Alone,
    /// Filling a pipeline's slot, under its lock.
    Source,
    /// Draining a slot, in its turn.
    Sink,
    /// All that a thread does for one file, as inflating it. Other files have threads of their own.
    Stream,
}

static IS_ON: AtomicBool = AtomicBool::new(false);
/// For each part. For [`Part::Stream`] it is the longest stretch, and for the others the sum.
static NANOSECONDS: [AtomicU64; 5] = [const { AtomicU64::new(0) }; 5];

thread_local! {
    /// This thread's part, and its clock when that began.
    static CURRENT: Cell<(Part, Duration)> = const { Cell::new((Part::Shared, Duration::ZERO)) };
}

/// When dropped, puts its thread back in the part that it was in.
#[must_use]
pub(crate) struct Entered(Option<Part>);

impl Part {
    /// Counts this thread's time for this part, while the result lives.
    pub(crate) fn enter(self) -> Entered {
        Entered(IS_ON.load(Relaxed).then(|| switch_to(self)))
    }

    pub(crate) fn current() -> Self {
        CURRENT.get().0
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        if let Some(part) = self.0 {
            switch_to(part);
        }
    }
}

/// Books the time of the part that ends, and gives that part.
fn switch_to(next: Part) -> Part {
    let now = read(ClockId::CLOCK_THREAD_CPUTIME_ID);
    let (ended, began) = CURRENT.replace((next, now));
    let spent = now.saturating_sub(began).as_nanos() as u64;
    let booked = &NANOSECONDS[ended as usize];
    match ended {
        Part::Stream => booked.fetch_max(spent, Relaxed),
        _ => booked.fetch_add(spent, Relaxed),
    };
    ended
}

fn read(clock: ClockId) -> Duration {
    clock.now().map_or(Duration::ZERO, Duration::from)
}

/// Turns timing on. All that this thread has done so far, it did alone.
#[cfg(feature = "cli")]
pub(crate) fn start() {
    CURRENT.set((Part::Alone, Duration::ZERO));
    IS_ON.store(true, Relaxed);
}

/// The seconds of the whole process so far, and of each part that cannot be shared.
#[cfg(feature = "cli")]
pub(crate) fn seconds() -> [(&'static str, f64); 5] {
    switch_to(Part::current());
    let of = |part: Part| Duration::from_nanos(NANOSECONDS[part as usize].load(Relaxed));
    [
        ("all", read(ClockId::CLOCK_PROCESS_CPUTIME_ID)),
        ("alone", of(Part::Alone)),
        ("source", of(Part::Source)),
        ("sink", of(Part::Sink)),
        ("stream", of(Part::Stream)),
    ]
    .map(|(name, time)| (name, time.as_secs_f64()))
}
