//! Sums up a sample's counts.

/// What one sample has in a table.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    pub(crate) distinct: u64,
    /// The k-mers seen once.
    pub(crate) singles: u64,
    pub(crate) total: u128,
}

impl std::ops::AddAssign for Tally {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.distinct += other.distinct;
        self.singles += other.singles;
        self.total += other.total;
    }
}
