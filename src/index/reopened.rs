//! Lets a merge close its inputs, and open each again only to copy its records.

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use bytes::Bytes;

use super::slices::changed_meanwhile;
use crate::database::Database;
use crate::error::Result;
use crate::format::Contents;
use crate::format::store::{Access, Segment, Store, StoreFile};
use crate::runtime::lock;

/// Keeps only the input open that was read last, since there may be more than a process can open.
#[derive(Clone, Default)]
pub(super) struct Reopener(Arc<Mutex<Option<Arc<StoreFile>>>>);

impl Reopener {
    /// The contents of `database`, whose records do not keep its file open.
    pub(super) fn contents_of(&self, database: &Database) -> Result<Contents> {
        let store = Arc::new(ClosedInput {
            path: database.path().into(),
            name: database.path().display().to_string(),
            identity: database.file_identity(),
            reopener: self.clone(),
        });
        let mut contents = database.contents().clone();
        contents.edit_details(|details| {
            for records in details
                .samples
                .iter_mut()
                .flat_map(|sample| &mut sample.records)
            {
                records.set_store(store.clone());
            }
        })?;
        Ok(contents)
    }
}

struct ClosedInput {
    path: PathBuf,
    name: String,
    /// A change in place keeps this, and moves no segment.
    identity: (u64, u64),
    reopener: Reopener,
}

impl ClosedInput {
    fn file(&self) -> Result<Arc<StoreFile>> {
        let mut open = lock(&self.reopener.0);
        if let Some(file) = open
            .as_ref()
            .filter(|file| file.identity() == self.identity)
        {
            return Ok(Arc::clone(file));
        }
        let (file, _) = StoreFile::open(&self.path)?;
        if file.identity() != self.identity {
            return Err(changed_meanwhile(&self.path));
        }
        Ok(Arc::clone(open.insert(Arc::new(file))))
    }
}

impl Store for ClosedInput {
    fn name(&self) -> &str {
        &self.name
    }

    fn read(&self, segment: &Segment, access: Access, what: &dyn Display) -> Result<Bytes> {
        self.file()?.read(segment, access, what)
    }
}
