//! How work is run: threads, memory, temporary space, progress and cancellation.

mod cgroup;
mod guard;
mod pages;
mod parallel;
mod pipeline;
mod relay;
mod replay;
pub(crate) mod simd;
mod sort;
mod sync;
pub(crate) mod timing;
mod ulimit;

use std::fmt::{self, Display};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};

use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::number::Number;

pub use guard::silence_caught_panics;
pub(crate) use guard::without_panic;
pub(crate) use pages::{Pages, SharedWords, prefer_huge_pages};
use replay::PipeCopies;
pub(crate) use sync::{cached, lock};

/// Hears how work is going. By default nothing is done with it.
pub trait Observer: Send + Sync {
    /// A stage of `total` steps begins; `None` if its length is unknown.
    fn stage(&self, _name: &str, _total: Option<u64>) {}
    /// The current stage has done `steps` more.
    fn advance(&self, _steps: u64) {}
    /// A hint or a summary.
    fn note(&self, _message: &str) {}
    /// Something that may make the result other than what was meant.
    fn warn(&self, _message: &str) {}
    /// A hint, and what it advises. By default it is a note, with the library's words for that.
    fn note_with_remedy(&self, message: &str, remedy: Remedy) {
        self.note(&format!("{message}; {remedy}"));
    }
    /// A warning, and what would help. By default it is a plain one, with the library's words for that.
    fn warn_with_remedy(&self, message: &str, remedy: Remedy) {
        self.warn(&format!("{message}; {remedy}"));
    }
}

struct Silent;

impl Observer for Silent {}

#[derive(Default)]
struct Cancellation {
    is_asked: AtomicBool,
    parent: Option<Arc<Cancellation>>,
}

impl Cancellation {
    fn is_asked(&self) -> bool {
        self.is_asked.load(Ordering::Relaxed) || self.parent.as_deref().is_some_and(Self::is_asked)
    }
}

/// The resources that work may use. Threads, memory and folders change its speed, never its result.
///
/// Clones share one cancellation flag.
#[derive(Clone)]
pub struct Runtime {
    /// All cores, if none.
    threads: Option<usize>,
    /// [`default_memory`], if none.
    memory: Option<u64>,
    temp_dir: Option<PathBuf>,
    reference: Option<PathBuf>,
    observer: Arc<dyn Observer>,
    cancellation: Arc<Cancellation>,
    pool: Arc<OnceLock<Result<rayon::ThreadPool>>>,
    pipe_copies: Arc<PipeCopies>,
}

impl Default for Runtime {
    fn default() -> Self {
        Self {
            threads: None,
            memory: None,
            temp_dir: None,
            reference: None,
            observer: Arc::new(Silent),
            cancellation: Arc::default(),
            pool: Arc::default(),
            pipe_copies: Arc::default(),
        }
    }
}

impl fmt::Debug for Runtime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Runtime");
        fields
            .field("threads", &self.threads())
            .field("memory", &self.memory())
            .finish_non_exhaustive()
    }
}

impl Runtime {
    /// The least memory that work can be held to.
    pub(crate) const LEAST_MEMORY: u64 = 64 << 20;
    /// The most threads that work can use.
    pub const MOST_THREADS: usize = 1024;

    /// All cores, no reports, and 2 GiB of memory, or less to fit a container's or a job's limit.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this many threads, from 1 to 1024.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads.clamp(1, Self::MOST_THREADS));
        self.pool = Arc::default();
        self
    }

    /// Holds building and sorting to this many bytes, at least 64 MiB; the rest goes to disk.
    #[must_use]
    pub fn with_memory(mut self, bytes: u64) -> Self {
        self.memory = Some(bytes.max(Self::LEAST_MEMORY));
        self
    }

    /// Reads a size for [`Self::with_memory`], such as `512M` or `4G`, and refuses one that is too small.
    pub fn parse_memory(text: &str) -> Result<u64> {
        match Number::parse_size(text) {
            Some(bytes @ Self::LEAST_MEMORY..) => Ok(bytes),
            Some(_) => Err(Error::usage("it must be 64M or more")),
            None => Err(Error::usage("expected a size such as 512M or 4G")),
        }
    }

    /// Puts temporary files here. By default they lie beside the database being written, or
    /// else in the system's folder.
    #[must_use]
    pub fn with_temp_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.temp_dir = Some(folder.into());
        self
    }

    /// Decodes CRAM input against this FASTA file.
    #[must_use]
    pub fn with_reference(mut self, fasta: impl Into<PathBuf>) -> Self {
        self.reference = Some(fasta.into());
        self
    }

    /// Reports progress, hints and warnings to `observer`.
    #[must_use]
    pub fn with_observer(mut self, observer: Arc<dyn Observer>) -> Self {
        self.observer = observer;
        self
    }

    /// Makes all work on this runtime and its clones end soon, with [`ErrorKind::Interrupted`].
    /// That lasts, so to end only one call, run it on a [`Self::child`] and cancel that.
    pub fn cancel(&self) {
        self.cancellation.is_asked.store(true, Ordering::Relaxed);
    }

    /// The same resources and threads, for work that can be cancelled by itself. Cancelling this
    /// runtime ends that work too.
    ///
    /// ```
    /// use kmerlite::{Choice, Database, Runtime};
    ///
    /// let runtime = Runtime::new();
    /// let database = Database::open("sample-db/cohort.kmdb")?.with_runtime(runtime.clone());
    /// let call = runtime.child();
    /// let selection = database.clone().with_runtime(call.clone()).select(&Choice::all())?;
    /// call.cancel();
    /// assert!(selection.rows().any(|row| row.is_err()));
    /// assert!(database.select(&Choice::all())?.rows().all(|row| row.is_ok()));
    /// # Ok::<(), kmerlite::Error>(())
    /// ```
    #[must_use]
    pub fn child(&self) -> Self {
        let cancellation = Cancellation {
            is_asked: AtomicBool::new(false),
            parent: Some(Arc::clone(&self.cancellation)),
        };
        Self {
            cancellation: Arc::new(cancellation),
            pipe_copies: Arc::default(),
            ..self.clone()
        }
    }

    /// Less memory than a user may ask for, so that small tests overflow it.
    #[cfg(test)]
    pub(crate) fn starved(self, memory: u64) -> Self {
        Self {
            memory: Some(memory),
            ..self
        }
    }

    /// Fails once the work has been cancelled.
    pub(crate) fn checkpoint(&self) -> Result<()> {
        if self.cancellation.is_asked() {
            return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
        }
        Ok(())
    }

    pub(crate) fn threads(&self) -> usize {
        // Asking takes a dozen system calls, which a small query does without.
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get));
        self.threads.unwrap_or_else(|| *CORES)
    }

    pub(crate) fn memory(&self) -> usize {
        // Like the cores, the limit is looked up only for work that needs it.
        static DEFAULT: LazyLock<u64> = LazyLock::new(|| {
            let limits = [cgroup::memory_limit(Path::new("/")), ulimit::memory_limit()];
            default_memory(limits.into_iter().flatten().min())
        });
        usize::try_from(self.memory.unwrap_or_else(|| *DEFAULT)).unwrap_or(usize::MAX)
    }

    pub(crate) fn reference(&self) -> Option<&Path> {
        self.reference.as_deref()
    }

    pub(crate) fn without_reference(&self) -> Self {
        Self {
            reference: None,
            ..self.clone()
        }
    }

    pub(crate) fn pipe_copies(&self) -> &PipeCopies {
        &self.pipe_copies
    }

    pub(crate) fn temp_dir(&self) -> PathBuf {
        self.temp_dir.clone().unwrap_or_else(std::env::temp_dir)
    }

    /// Unless told otherwise, overflows to the disk that must have room for `output` anyway.
    pub(crate) fn spilling_beside(&self, output: &Path) -> Self {
        let mut runtime = self.clone();
        runtime
            .temp_dir
            .get_or_insert_with(|| folder_of(output).into());
        runtime
    }

    /// The same, with no more threads than fit in memory at `bytes` each.
    pub(crate) fn with_room_per_thread(&self, bytes: usize) -> Self {
        match self.memory() / bytes {
            fit if fit < self.threads() => self.clone().with_threads(fit),
            _ => self.clone(),
        }
    }

    /// The same without reports, for work that is a detail of a larger stage.
    pub(crate) fn silenced(&self) -> Self {
        self.clone().with_observer(Arc::new(Silent))
    }

    pub(crate) fn stage(&self, name: &str, total: Option<u64>) {
        self.observer.stage(name, total);
    }

    pub(crate) fn advance(&self, steps: u64) {
        self.observer.advance(steps);
    }

    pub(crate) fn note(&self, message: impl Display) {
        self.observer.note(&message.to_string());
    }

    pub(crate) fn warn(&self, message: impl Display) {
        self.observer.warn(&message.to_string());
    }

    pub(crate) fn note_with_remedy(&self, message: impl Display, remedy: Remedy) {
        self.observer.note_with_remedy(&message.to_string(), remedy);
    }

    pub(crate) fn warn_with_remedy(&self, message: impl Display, remedy: Remedy) {
        self.observer.warn_with_remedy(&message.to_string(), remedy);
    }

    /// The threads start on first use, which keeps a small query from paying for them.
    fn pool(&self) -> Result<&rayon::ThreadPool> {
        let pool = self.pool.get_or_init(|| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(self.threads())
                .build()
                .map_err(|error| {
                    Error::new(ErrorKind::Io, format_args!("cannot start threads: {error}"))
                        .with_remedy(Remedy::FewerThreads)
                })
        });
        pool.as_ref().map_err(Clone::clone)
    }
}

/// The memory for work, given the `limit` at which the process would be killed. A quarter of that
/// is left for the files' pages and for the other programs of a pipeline.
fn default_memory(limit: Option<u64>) -> u64 {
    const USUAL: u64 = 2 << 30;
    limit.map_or(USUAL, |limit| {
        (limit / 4 * 3).clamp(Runtime::LEAST_MEMORY, USUAL)
    })
}

/// The number of a signal that has told the program to stop, or 0. A handler sets it at once.
pub(crate) fn stop_signal() -> &'static Arc<AtomicUsize> {
    static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
    &SIGNAL
}

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}
