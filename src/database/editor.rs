//! The one door for every change to a database.

use std::fmt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;

use super::columns::Names;
use super::{Database, KmerSet};
use crate::error::{AtPath, Error, Result};
use crate::files::{Staged, WriteLock};
use crate::format::countgraph::StoredCountgraph;
use crate::format::store::FORMAT;
use crate::format::{Contents, check_name};
use crate::runtime::Runtime;
use crate::sketch::Countgraph;

/// Changes a database: any number of edits, then one [`commit`](Self::commit), whole or not at all.
///
/// Each edit sees those before it, and one that fails changes nothing. Dropped without a commit,
/// an editor leaves the file as it was. While it lives, other writers wait, in this process too;
/// readers never do.
///
/// A small change is made in place, so it takes no longer for a large database. What it drops
/// stays in the file, unused, until [`vacuum`](Self::vacuum).
/// [`Indexer::add_in`](crate::Indexer::add_in) adds samples as one of the edits.
///
/// ```
/// use kmerlite::{Choice, Database};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("lab.kmdb");
/// # std::fs::copy("sample-db/cohort.kmdb", &path)?;
/// let mut editor = Database::open(&path)?.edit()?;
/// editor.add_group("ward", &["R1", "S*"])?;
/// let shared = Choice::all().matching("present(ward) == 100%");
/// let shared = editor.database().select(&shared)?.kmer_set()?;
/// editor.add_set("shared", shared)?;
/// editor.remove_samples(&["R3"])?;
/// let database = editor.commit()?;
/// assert_eq!(database.sample_names(), ["R1", "R2", "S1", "S2", "S3"]);
/// assert!(database.set_names().any(|name| name == "shared"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing is changed until the editor commits"]
pub struct Editor {
    /// The new file, should one be needed. It also tells of us to writers who cannot see our lock,
    /// so it is declared first, to be gone before the next writer's turn.
    file: Staged,
    lock: WriteLock,
    must_rewrite: bool,
    /// The newest version, with the edits so far.
    edited: Database,
    /// The caller's, for the handle that a commit gives.
    runtime: Runtime,
}

impl fmt::Debug for Editor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Editor")
            .field("database", &self.edited)
            .finish_non_exhaustive()
    }
}

impl Database {
    /// Starts to change the newest version of this database, as [`Editor::open`] does. The edits
    /// may name this handle's temporary sets and groups, which are not saved.
    pub fn edit(&self) -> Result<Editor> {
        let mut editor = Editor::open(self.path(), self.runtime())?;
        editor.edited.take_temporaries_of(self);
        Ok(editor)
    }
}

impl Editor {
    /// Waits for any other writer of the database at `path`, and starts to change it.
    pub fn open(path: impl AsRef<Path>, runtime: &Runtime) -> Result<Self> {
        Self::open_path(path.as_ref(), runtime)
    }

    fn open_path(path: &Path, runtime: &Runtime) -> Result<Self> {
        let lock = WriteLock::take(path, runtime)?;
        let edited = Database::open(path)?.with_runtime(runtime.spilling_beside(path));
        Ok(Self {
            lock,
            must_rewrite: false,
            file: Staged::create(path)?,
            edited,
            runtime: runtime.clone(),
        })
    }

    /// The database with the edits so far, to ask questions of.
    pub fn database(&self) -> &Database {
        &self.edited
    }

    /// Keeps `set` under a name that no other set has.
    pub fn add_set(&mut self, name: &str, set: KmerSet) -> Result<()> {
        self.apply(|database, contents| {
            database.check_new_set(name, &set)?;
            contents.sets.insert(name.into(), set.set);
            Ok(())
        })
    }

    /// Removes a set.
    pub fn drop_set(&mut self, name: &str) -> Result<()> {
        self.apply(|_, contents| contents.drop_set(name))
    }

    /// Makes a group of samples, globs or other groups. Gives the number of its samples.
    pub fn add_group(&mut self, name: &str, members: &[impl AsRef<str>]) -> Result<usize> {
        self.apply(|database, contents| {
            let group = database.contents().new_group(name, members)?;
            let samples = group.samples.len();
            contents.groups.push(group);
            Ok(samples)
        })
    }

    /// Removes a group. Its samples stay.
    pub fn drop_group(&mut self, name: &str) -> Result<()> {
        self.apply(|_, contents| contents.drop_group(name))
    }

    /// Keeps `graph` under a name that no other countgraph has.
    pub fn add_countgraph(&mut self, name: &str, graph: &Countgraph) -> Result<()> {
        self.apply(|database, contents| {
            let graph = StoredCountgraph::pack(graph, database.runtime())?;
            contents.add_countgraph(name, Arc::new(graph))
        })
    }

    /// Removes a countgraph.
    pub fn drop_countgraph(&mut self, name: &str) -> Result<()> {
        self.apply(|_, contents| contents.drop_countgraph(name))
    }

    /// Gives a sample a name that no sample or group has.
    pub fn rename_sample(&mut self, old: &str, new: &str) -> Result<()> {
        self.apply(|_, contents| {
            let sample = Names::new(contents).sample(old)?;
            check_name("sample", new)?;
            if contents.names().iter().any(|name| name == new) || contents.group(new).is_some() {
                return Err(Error::data(format_args!(
                    "there is already a sample or group named '{new}'"
                )));
            }
            contents.edit_details(|details| details.samples[sample as usize].name = new.into())
        })?;
        self.edited
            .edit_temporaries(|temporaries| temporaries.rename_sample(old, new));
        Ok(())
    }

    /// Says what the database is, in place of any earlier description.
    pub fn describe(&mut self, description: &str) -> Result<()> {
        self.apply(|_, contents| {
            contents.edit_details(|details| details.about.description = description.into())
        })
    }

    /// Makes the commit write the file anew, without the space that changes have left unused or
    /// any trace of what they dropped.
    pub fn vacuum(&mut self) {
        self.must_rewrite = true;
    }

    /// Saves all the edits, so that they survive a power cut, and gives the new version.
    pub fn commit(mut self) -> Result<Database> {
        let contents = &self.edited.stored;
        let runtime = self.edited.runtime();
        if self.fits_in_place()? {
            contents.append(&self.edited, &self.lock)?;
        } else {
            contents.write(&mut self.file, runtime)?;
            self.lock.publish(self.file)?;
        }
        Ok(self.edited.reopened()?.with_runtime(self.runtime))
    }

    fn fits_in_place(&self) -> Result<bool> {
        let stored = &self.edited.file;
        let metadata = self.lock.file().metadata().at(self.edited.path())?;
        // Another hard link, such as a backup's, keeps the old version.
        let is_linked = metadata.nlink() > 1;
        Ok(!self.must_rewrite
            && stored.format() == FORMAT
            && !is_linked
            && !self.edited.stored.would_waste(stored)?
            // Two writers in one file would break it, where two renames only lose a change.
            && !self.file.has_rival())
    }

    /// Lets `edit` change a copy of what is to be saved, which is kept only if it succeeds. It is
    /// also given the database as it was before, with the temporary sets and groups.
    pub(crate) fn apply<T>(
        &mut self,
        edit: impl FnOnce(&Database, &mut Contents) -> Result<T>,
    ) -> Result<T> {
        let mut contents = Contents::clone(&self.edited.stored);
        let outcome = edit(&self.edited, &mut contents)?;
        self.edited.stored = Arc::new(contents);
        self.edited.contents = self.edited.temporaries.laid_over(&self.edited.stored);
        Ok(outcome)
    }
}
