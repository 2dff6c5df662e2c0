//! The one error type, whose message names the file, the place and the cause.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

/// A result with kmerlite's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in words fit to show to a user.
#[derive(Debug, Clone)]
pub struct Error(Box<(ErrorKind, String)>);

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
        self.0.0
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self(Box::new((kind, message.to_string())))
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
        let cause = error.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default();
        Self::new(kind, format_args!("{file}: {cause}"))
    }

    pub(crate) fn damaged(file: impl Display, what: impl Display) -> Self {
        Self::new(
            ErrorKind::Damaged,
            format_args!("{file} is damaged: {what}; copy it again or rebuild it"),
        )
    }

    /// The same error, with `place` in front of its message.
    pub(crate) fn within(self, place: impl Display) -> Self {
        Self::new(self.kind(), format_args!("{place}: {self}"))
    }

    /// No `noun` is called `name`; suggests the nearest of the `known` names.
    pub(crate) fn unknown<'a>(
        noun: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        const LISTED: usize = 8;
        let known: Vec<&str> = known.into_iter().collect();
        let shown = excerpt(name.as_bytes());
        let typed = shown.to_lowercase();
        let nearest = known
            .iter()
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
        f.write_str(&self.0.1)
    }
}

impl std::error::Error for Error {}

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
