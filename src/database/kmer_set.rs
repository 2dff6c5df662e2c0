//! A set of k-mers that has no name yet.

use std::fmt;
use std::sync::Arc;

use crate::format::Set;
use crate::format::table::Table;

/// Some k-mers without counts, ready to be kept in a database under a name.
///
/// [`Selection::kmer_set`](crate::Selection::kmer_set) and [`Database::read_set`](crate::Database::read_set) make one. It
/// lies in a temporary file, and is cheap to clone.
#[derive(Clone)]
pub struct KmerSet {
    pub(super) set: Set,
}

impl fmt::Debug for KmerSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KmerSet")
            .field("kmers", &self.kmer_count())
            .finish_non_exhaustive()
    }
}

impl KmerSet {
    pub(crate) fn new(table: Arc<Table>) -> Self {
        Self {
            set: Set {
                table,
                origin: String::new(),
            },
        }
    }

    /// How many k-mers it has.
    pub fn kmer_count(&self) -> u64 {
        self.set.table.rows()
    }

    /// The length of its k-mers.
    pub fn k(&self) -> usize {
        self.set.table.scheme().k() as usize
    }

    /// Says what made it, in place of the choice or file that did. The list of sets shows that.
    #[must_use]
    pub fn with_origin(mut self, origin: impl Into<String>) -> Self {
        self.set.origin = origin.into();
        self
    }
}
