//! Named sets of k-mers.

use std::path::Path;

use super::scan::Scan;
use super::{Database, KmerSet};
use crate::error::{Error, Remedy, Result};
use crate::files::Output;
use crate::format::{Contents, check_name};
use crate::sketch::{Shape, oxli};

impl Contents {
    pub(super) fn drop_set(&mut self, name: &str) -> Result<()> {
        self.set(name)?;
        self.sets.remove(name);
        Ok(())
    }
}

impl Database {
    /// Checks that a new set may take this name, which is worth doing before the work of making it.
    pub fn check_set_name(&self, name: &str) -> Result<()> {
        check_name("set", name)?;
        if self.contents().sets.contains_key(name) {
            return Err(
                Error::data(format_args!("there is already a set named '{name}'"))
                    .with_remedy(Remedy::DropSet),
            );
        }
        Ok(())
    }

    pub(super) fn check_new_set(&self, name: &str, set: &KmerSet) -> Result<()> {
        self.check_set_name(name)?;
        if set.k() != self.k() {
            return Err(Error::usage(format_args!(
                "the set '{name}' holds {}-mers, but {} has k = {}",
                set.k(),
                self.path().display(),
                self.k()
            )));
        }
        Ok(())
    }

    /// Names a set for this handle and its later clones only.
    pub fn add_temporary_set(&mut self, name: &str, set: KmerSet) -> Result<()> {
        self.check_new_set(name, &set)?;
        self.edit_temporaries(|temporaries| temporaries.sets.insert(name.into(), set));
        Ok(())
    }

    /// Forgets a temporary set, and tells whether there was one.
    pub fn drop_temporary_set(&mut self, name: &str) -> bool {
        self.edit_temporaries(|temporaries| temporaries.sets.remove(name).is_some())
    }

    /// Writes a set as khmer's binary file of stoptags.
    pub fn export_set(&self, name: &str, path: impl AsRef<Path>) -> Result<()> {
        self.export_set_to(name, self.output(path.as_ref())?)
    }

    pub(crate) fn export_set_to(&self, name: &str, mut output: Output) -> Result<()> {
        Shape::check_k(self.k())?;
        let set = self.contents().set(name)?;
        let mut hashes = Vec::new();
        for shard in 0..set.shard_count() {
            hashes.extend(Scan::whole(set).hashes_and_totals(shard)?.0);
        }
        oxli::write_stop_tags(hashes, set.scheme().k(), &mut output)?;
        output.finish()
    }
}
