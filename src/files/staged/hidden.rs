//! The hidden names of unfinished files, and the clearing of those that killed runs have left.
//!
//! A name is `.NAME.kmerlite-MACHINE-PROCESS-RANDOM`. No two writers ever have the same, so none
//! can publish another's file. It tells whose the file is, which a lock cannot where each machine
//! keeps its own locks.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Duration;

use nix::errno::Errno;
use nix::unistd::Pid;
use twox_hash::XxHash3_64;

const MARK: &str = ".kmerlite-";
/// Leaves room for the rest within the 255 bytes of a file's name.
const LONGEST_NAME: usize = 200;
/// A writer that we cannot see is taken for dead when its file has not changed for this long.
const ABANDONED_AFTER: Duration = Duration::from_secs(7 * 24 * 60 * 60);

/// Stands for the processes whose numbers mean the same as ours: this machine's, or this
/// container's. It is `None` on a system that does not say.
static MACHINE: LazyLock<Option<u64>> = LazyLock::new(|| {
    let host = fs::read("/proc/sys/kernel/hostname").ok()?;
    let processes = fs::read_link("/proc/self/ns/pid").ok()?;
    let installation = fs::read("/etc/machine-id").unwrap_or_default();
    let all = [&host, processes.as_os_str().as_bytes(), &installation].concat();
    Some(XxHash3_64::oneshot(&all))
});

/// Creates and locks a hidden file for `name` in `folder`.
pub(super) fn create(folder: &Path, name: &OsStr) -> io::Result<(File, PathBuf)> {
    let name = name.to_string_lossy();
    let name = &name[..name.floor_char_boundary(LONGEST_NAME)];
    let machine = MACHINE.unwrap_or_default();
    let process = std::process::id();
    let random = RandomState::new().hash_one(process);
    let path = folder.join(format!(".{name}{MARK}{machine:x}-{process}-{random:x}"));
    let file = File::create_new(&path)?;
    // The lock is a second guard, and not every file system has one.
    file.try_lock().ok();
    Ok((file, path))
}

/// Removes the hidden files in `folder` whose writers have died.
pub(super) fn clear_leftovers(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let Some(writer) = Writer::of(&entry.file_name().to_string_lossy()) else {
            continue;
        };
        let path = entry.path();
        let is_plain = entry.file_type().is_ok_and(|kind| kind.is_file());
        if is_plain && writer.has_died(&path) && !is_locked(&path) {
            fs::remove_file(path).ok();
        }
    }
}

/// Whether another hidden file beside `ours` is for the same name, and its writer may be alive.
pub(super) fn has_rival(ours: &Path) -> bool {
    let name_of = |path: &Path| {
        path.file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    let our_name = name_of(ours);
    let target = our_name.rsplit_once(MARK).map(|(target, _)| target);
    // A folder that cannot be listed may hide one.
    let Ok(entries) = fs::read_dir(crate::runtime::folder_of(ours)) else {
        return true;
    };
    entries.flatten().any(|entry| {
        let path = entry.path();
        let name = name_of(&path);
        name != our_name
            && name.rsplit_once(MARK).map(|(target, _)| target) == target
            && Writer::of(&name).is_some_and(|writer| !writer.has_died(&path))
    })
}

/// Whose a hidden file is.
#[derive(Debug, PartialEq, Eq)]
enum Writer {
    Here(Pid),
    /// On another machine, or of a version that only numbers its files.
    Unseen,
}

impl Writer {
    /// `None` if the name is not one of kmerlite's hidden ones.
    fn of(name: &str) -> Option<Self> {
        let (_, tail) = name.strip_prefix('.')?.rsplit_once(MARK)?;
        match tail.split('-').collect::<Vec<_>>()[..] {
            [number] => number.parse::<u16>().ok().map(|_| Self::Unseen),
            [machine, process, random] => {
                let machine = u64::from_str_radix(machine, 16).ok()?;
                let process = Pid::from_raw(process.parse().ok()?);
                u64::from_str_radix(random, 16).ok()?;
                Some(if Some(machine) == *MACHINE {
                    Self::Here(process)
                } else {
                    Self::Unseen
                })
            }
            _ => None,
        }
    }

    fn has_died(&self, file: &Path) -> bool {
        match *self {
            Self::Here(process) => {
                nix::sys::signal::kill(process, None) == Err(Errno::ESRCH) || is_zombie(process)
            }
            Self::Unseen => fs::metadata(file)
                .and_then(|metadata| metadata.modified())
                .is_ok_and(|changed| changed.elapsed().is_ok_and(|age| age > ABANDONED_AFTER)),
        }
    }
}

/// A dead process keeps its number until its parent has asked after it.
fn is_zombie(process: Pid) -> bool {
    fs::read_to_string(format!("/proc/{process}/status"))
        .is_ok_and(|status| status.contains("\nState:\tZ"))
}

fn is_locked(path: &Path) -> bool {
    // NFS gives an exclusive lock only on a file that is open for writing.
    File::options().write(true).open(path).map_or(true, |file| {
        matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock))
    })
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    #[test]
    fn a_live_writers_file_stays_though_its_lock_cannot_be_seen() {
        let folder = tempfile::tempdir().unwrap();
        let unlocked = || create(folder.path(), "x".as_ref()).unwrap().1;
        let paths = [unlocked(), unlocked()];
        clear_leftovers(folder.path());
        assert_ne!(paths[0], paths[1]);
        assert!(paths.iter().all(|path| path.exists()));
    }

    #[test]
    fn another_machines_file_stays_until_it_is_abandoned() {
        let folder = tempfile::tempdir().unwrap();
        let long_ago = SystemTime::now() - 2 * ABANDONED_AFTER;
        for (name, is_ours) in [
            (".x.kmerlite-1f-2000000000-a3", true),
            (".x.kmerlite-0", true),
            (".x.kmerlite-notes", false),
            ("x.kmerlite-0", false),
        ] {
            let path = folder.path().join(name);
            File::create(&path).unwrap();
            clear_leftovers(folder.path());
            assert!(path.exists(), "{name}");
            File::open(&path).unwrap().set_modified(long_ago).unwrap();
            clear_leftovers(folder.path());
            assert_eq!(path.exists(), !is_ours, "{name}");
        }
    }
}
