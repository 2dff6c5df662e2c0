//! Failures, and the exceptions of `kmerlite/_errors.py` that they become.

use std::error::Error as _;
use std::fmt::Display;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use kmerlite::{ErrorKind, Remedy};
use pyo3::prelude::*;

use crate::remedies::in_keywords;

pub(crate) type Outcome<T> = Result<T, Failure>;

/// An exception that any thread can make and read, since it holds nothing of Python's.
#[derive(Debug)]
pub(crate) struct Failure {
    class: &'static str,
    message: String,
    errno: Option<i32>,
}

impl Failure {
    fn of_class(class: &'static str, message: impl Display) -> Self {
        Self {
            class,
            message: message.to_string(),
            errno: None,
        }
    }

    pub(crate) fn new(message: impl Display) -> Self {
        Self::of_class("Error", message)
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::of_class("UsageError", message)
    }

    pub(crate) fn wrong_type(message: impl Display) -> Self {
        Self::of_class("ArgumentTypeError", message)
    }

    pub(crate) fn no_thread(error: io::Error) -> Self {
        Self::new(format_args!("cannot start a thread: {error}"))
    }

    pub(crate) fn message(&self) -> &str {
        &self.message
    }
}

impl From<kmerlite::Error> for Failure {
    fn from(error: kmerlite::Error) -> Self {
        let cause = error.source().and_then(|cause| cause.downcast_ref());
        let class = match (cause.map(io::Error::kind), error.kind()) {
            _ if error.remedy() == Some(Remedy::Overwrite) => "ExistingFileError",
            (Some(io::ErrorKind::NotFound), _) => "MissingFileError",
            (Some(io::ErrorKind::PermissionDenied), _) => "ForbiddenFileError",
            (_, ErrorKind::Usage) => "UsageError",
            (_, ErrorKind::Data) => "DataError",
            (_, ErrorKind::Damaged) => "DamagedError",
            (_, ErrorKind::Io | ErrorKind::ClosedPipe) => "FileError",
            _ => "Error",
        };
        Self {
            class,
            message: error.explain(in_keywords),
            errno: cause.and_then(io::Error::raw_os_error),
        }
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        Python::attach(|py| {
            let made = py.import("kmerlite._errors").and_then(|errors| {
                errors.call_method1("make", (failure.class, failure.message, failure.errno))
            });
            made.map_or_else(|error| error, Self::from_value)
        })
    }
}

/// Runs `work`, of which a panic is a failure like any other.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let cause = formatted.or_else(|| panic.downcast_ref::<&str>().copied());
        Err(Failure::new(format_args!(
            "kmerlite has a fault, which please report: {}",
            cause.unwrap_or("a panic")
        )))
    })
}
