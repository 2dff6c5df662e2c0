//! What a test finds for one pattern.

use super::sets::Key;

/// A pattern that has been tested.
#[derive(Debug, Clone, Copy)]
pub(super) struct Finding {
    pub(super) key: Key,
    pub(super) kmers: u64,
    pub(super) effect: Effect,
}

/// The effect of having a pattern's k-mers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Effect {
    /// How many of the samples have them.
    pub(super) present: u32,
    pub(super) beta: f64,
    pub(super) se: f64,
    pub(super) ln_p: f64,
}

impl Effect {
    /// The effect of lacking them instead.
    pub(super) fn inverted(self, samples: usize) -> Self {
        Self {
            present: samples as u32 - self.present,
            // Not `-beta`, which would make -0 of 0.
            beta: 0.0 - self.beta,
            ..self
        }
    }
}
