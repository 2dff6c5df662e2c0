//! Makes a new file, with no more room than its chunks need.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use redb::CompactionMode;

use super::backend::Backend;
use super::writer::{PAGE_HEADER, StoreWriter, archived, in_redb};
use super::{Extent, FORMAT, LARGEST_PAGE};
use crate::error::{AtPath, Result};

const MOST_COMPACTIONS: usize = 8;

impl StoreWriter {
    /// Starts a store in the empty `file`, which will be published as `path`.
    pub(crate) fn create(file: &File, path: &Path) -> Result<Self> {
        let backend = Backend::new(Arc::new(file.try_clone().at(path)?), false);
        Self::open(backend, path, None, Vec::new())
    }

    /// Completes a new file. The caller syncs and publishes it.
    pub(crate) fn finish(mut self, catalog: &[u8]) -> Result<()> {
        self.write_last_chunks()?;
        in_redb(&self.path.clone(), || {
            let extents = archived(&self.extents)?;
            self.commit(&[
                ("format", &FORMAT.to_le_bytes()),
                ("catalog", catalog),
                ("extents", &extents),
            ])?;
            self.compact()?;
            Ok(self.database.close()?)
        })
    }

    fn compact(&mut self) -> Result<(), redb::Error> {
        // Compaction moves the highest page to the lowest gap, so it leaves alone the pages that
        // lie where the largest would, were they packed from the start of the file.
        let is_largest = |extent: &Extent| extent.length as usize == LARGEST_PAGE - PAGE_HEADER;
        let largest = self
            .extents
            .iter()
            .filter(|extent| is_largest(extent))
            .count();
        let packed = (largest * LARGEST_PAGE) as u64;
        let is_skimmed = |extent: &Extent| is_largest(extent) && extent.position < packed;
        let mut before = self.located(0)?;
        // Recording where the chunks lie leaves a gap, and closing that may move them again.
        for _ in 0..MOST_COMPACTIONS {
            self.backend.skim_before(packed);
            self.database.compact(CompactionMode::Balanced)?;
            let after = self.located(0)?;
            if before
                .iter()
                .zip(&after)
                .any(|(old, new)| old != new && is_skimmed(old))
            {
                return Err(
                    io::Error::other("redb moved a page that it had not read whole").into(),
                );
            } else if after == self.extents {
                break;
            }
            self.commit(&[("extents", &archived(&after)?)])?;
            self.extents.clone_from(&after);
            before = after;
        }
        Ok(())
    }
}
