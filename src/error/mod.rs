//! The one error type, whose message names the file, the place and the cause.

mod remedy;

use std::fmt::{self, Display};
use std::io;
use std::path::Path;
use std::sync::Arc;

pub use remedy::Remedy;

/// A result with kmerlite's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in words fit to show to a user.
#[derive(Debug, Clone)]
pub struct Error(Box<Parts>);

// An error is never changed once it is made, so a panic cannot leave one half changed.
impl std::panic::UnwindSafe for Error {}
impl std::panic::RefUnwindSafe for Error {}

#[derive(Debug, Clone)]
struct Parts {
    kind: ErrorKind,
    /// The file, the place and the cause.
    message: String,
    remedy: Option<Remedy>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

/// The broad cause of an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The request itself is wrong: a bad argument, expression or name.
    Usage,
    /// An input is malformed, cut short or past a limit.
    Data,
    /// Reading or writing failed.
    Io,
    /// A database failed its checks.
    Damaged,
    /// The work was stopped by [`Runtime::cancel`](crate::Runtime::cancel).
    Interrupted,
    /// The reader of the output went away.
    ClosedPipe,
}

impl Error {
    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What would help, if that is a setting or another job.
    pub fn remedy(&self) -> Option<Remedy> {
        self.0.remedy
    }

    /// The message, with its remedy in the caller's own `words`.
    pub fn explain(&self, words: impl FnOnce(Remedy) -> String) -> String {
        let mut message = self.0.message.clone();
        if let Some(remedy) = self.0.remedy {
            // Any further lines are a list or a picture.
            let end = message.find('\n').unwrap_or(message.len());
            message.insert_str(end, &format!("; {}", words(remedy)));
        }
        message
    }

    /// The same error, with its remedy made part of the message in these `words`.
    #[cfg(feature = "cli")]
    pub(crate) fn worded(mut self, words: impl FnOnce(Remedy) -> String) -> Self {
        self.0.message = self.explain(words);
        self.0.remedy = None;
        self
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self(Box::new(Parts {
            kind,
            message: message.to_string(),
            remedy: None,
            source: None,
        }))
    }

    #[must_use]
    pub(crate) fn with_remedy(mut self, remedy: Remedy) -> Self {
        self.0.remedy = Some(remedy);
        self
    }

    #[must_use]
    pub(crate) fn with_source(
        mut self,
        source: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        self.0.source = Some(Arc::new(source));
        self
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn data(message: impl Display) -> Self {
        Self::new(ErrorKind::Data, message)
    }

    pub(crate) fn at_line(file: impl Display, line: u64, cause: impl Display) -> Self {
        Self::data(format_args!("{file}: line {line}: {cause}"))
    }

    pub(crate) fn io(file: impl Display, error: &io::Error) -> Self {
        let kind = match error.kind() {
            io::ErrorKind::BrokenPipe => ErrorKind::ClosedPipe,
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => ErrorKind::Data,
            _ => ErrorKind::Io,
        };
        // One of our own errors may have come through a reader or a writer.
        if let Some(ours) = error
            .get_ref()
            .and_then(|inner| inner.downcast_ref::<Self>())
        {
            let mut ours = ours.clone().within(file);
            if !matches!(ours.kind(), ErrorKind::Interrupted | ErrorKind::Damaged) {
                ours.0.kind = kind;
            }
            return ours;
        }
        let cause = error.to_string();
        let copy = match error.raw_os_error() {
            Some(code) => io::Error::from_raw_os_error(code),
            None => io::Error::new(error.kind(), cause.clone()),
        };
        let cause = cause.split(" (os error").next().unwrap_or_default();
        Self::new(kind, format_args!("{file}: {cause}")).with_source(copy)
    }

    pub(crate) fn damaged(file: impl Display, what: impl Display) -> Self {
        Self::new(
            ErrorKind::Damaged,
            format_args!("{file} is damaged: {what}; copy it again or rebuild it"),
        )
    }

    /// The same error, with `place` in front of its message.
    pub(crate) fn within(mut self, place: impl Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// No `noun` is called `name`; suggests the nearest of the `known` names.
    pub(crate) fn unknown<'a>(
        noun: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        const LISTED: usize = 8;
        /// A comparison takes memory for the product of both lengths, and a cell may be very long.
        const LONGEST_COMPARED: usize = 1 << 10;
        let known: Vec<&str> = known.into_iter().collect();
        let shown = excerpt(name.as_bytes());
        let typed = shown.to_lowercase();
        let nearest = known
            .iter()
            .filter(|other| other.len() <= LONGEST_COMPARED)
            .map(|other| {
                (
                    strsim::damerau_levenshtein(&typed, &other.to_lowercase()),
                    other,
                )
            })
            .min_by_key(|&(distance, _)| distance)
            .filter(|&(distance, _)| distance <= typed.len().div_ceil(3));
        let remedy = match nearest {
            Some((_, other)) => format!("did you mean '{other}'?"),
            None if known.is_empty() => "there are none".into(),
            None if known.len() > LISTED => format!("there are {}, …", known[..LISTED].join(", ")),
            None => format!("there are only {}", known.join(", ")),
        };
        Self::usage(format_args!("no {noun} is named '{shown}'; {remedy}"))
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.explain(|remedy| remedy.to_string()))
    }
}

impl std::error::Error for Error {
    /// For a failure of the system, an [`io::Error`].
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

/// Names the file that an I/O result is about.
pub(crate) trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::io(path.display(), &error))
    }
}

/// The start of some input, short and printable enough for a message.
pub(crate) fn excerpt(text: &[u8]) -> String {
    const LONGEST: usize = 70;
    let mut shown = String::new();
    for c in String::from_utf8_lossy(&text[..text.len().min(LONGEST)]).chars() {
        if c.is_control() {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    if text.len() > LONGEST {
        shown.push('…');
    }
    shown
}
