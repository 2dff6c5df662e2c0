//! What a parser finds: where a record lies, or why there is none.

use std::fmt::Display;
use std::ops::Range;

/// A record that must be held whole may be four times the longest human chromosome.
pub(super) const LARGEST_RECORD: usize = 1 << 30;
pub(super) const TOO_LARGE: &str = "the record is larger than the limit of 1 GiB";

/// Where a record's parts lie in its batch.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) whole: Range<usize>,
    pub(crate) header: Range<usize>,
    /// In BAM, packed two bases to a byte.
    pub(crate) sequence: Range<usize>,
    pub(crate) quality: Range<usize>,
    /// The SAM flags.
    pub(crate) flags: u16,
    /// Whether the sequence has line ends within it.
    pub(crate) is_wrapped: bool,
}

impl Span {
    /// A record that is its own name: the `text` before a line end.
    #[inline]
    pub(crate) fn of_line(text: Range<usize>) -> Self {
        Self {
            whole: text.start..text.end + 1,
            header: text.clone(),
            sequence: text,
            ..Self::default()
        }
    }
}

/// Why bytes are no record, and where.
pub(super) struct Fault {
    pub(super) at: usize,
    pub(super) cause: String,
}

impl Fault {
    #[cold]
    pub(super) fn new(at: usize, cause: impl Display) -> Self {
        Self {
            at,
            cause: cause.to_string(),
        }
    }
}

/// A record, or `None` if it does not end within the bytes at hand.
pub(super) type Parsed = Result<Option<Span>, Fault>;
