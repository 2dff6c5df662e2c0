//! A change in place is whole or absent, wherever the disk fails or the power goes.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use tempfile::NamedTempFile;

use super::disk::Disk;
use super::{Access, Appender, Segment, StoreFile, StoreWriter};
use crate::error::{Error, Result};

#[derive(Debug, Clone)]
enum Step {
    Put(u64, Vec<u8>),
    Resize(u64),
    Sync,
}

impl Step {
    fn apply(&self, file: &File) -> io::Result<()> {
        match self {
            Self::Put(offset, bytes) => file.put(*offset, bytes),
            Self::Resize(length) => file.resize(*length),
            Self::Sync => Ok(()),
        }
    }

    /// What a failure or a power cut may leave of it. A disk writes a sector whole or not at all.
    fn torn(&self) -> Self {
        match self {
            Self::Put(offset, bytes) => {
                Self::Put(*offset, bytes[..bytes.len() / 1024 * 512].to_vec())
            }
            _ => Self::Sync,
        }
    }
}

/// Records its steps, and fails those in a range.
#[derive(Debug)]
struct FaultyDisk {
    file: File,
    failing: std::ops::Range<usize>,
    tried: AtomicUsize,
    steps: Mutex<Vec<Step>>,
}

impl FaultyDisk {
    fn new(file: &NamedTempFile, failing: std::ops::Range<usize>) -> Arc<Self> {
        Arc::new(Self {
            file: file.reopen().unwrap(),
            failing,
            tried: AtomicUsize::new(0),
            steps: Mutex::default(),
        })
    }

    fn take(&self, step: Step) -> io::Result<()> {
        if self
            .failing
            .contains(&self.tried.fetch_add(1, Ordering::Relaxed))
        {
            step.torn().apply(&self.file)?;
            return Err(io::ErrorKind::StorageFull.into());
        }
        step.apply(&self.file)?;
        self.steps.lock().unwrap().push(step);
        Ok(())
    }
}

impl Disk for FaultyDisk {
    fn length(&self) -> io::Result<u64> {
        self.file.length()
    }

    fn resize(&self, length: u64) -> io::Result<()> {
        self.take(Step::Resize(length))
    }

    fn load(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.file.load(offset, bytes)
    }

    fn put(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.take(Step::Put(offset, bytes.to_vec()))
    }

    fn sync(&self) -> io::Result<()> {
        self.take(Step::Sync)
    }
}

/// A test's catalog is a list of segments, and each change adds one.
fn segments_in(catalog: &[u8]) -> Vec<Segment> {
    serde_json::from_slice(catalog).unwrap()
}

fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    Rng::with_seed(length as u64).fill(&mut bytes);
    bytes
}

fn created(length: usize) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    let mut writer = StoreWriter::create(file.as_file(), file.path()).unwrap();
    let segment = writer.append(&noise(length)).unwrap();
    writer
        .finish(&serde_json::to_vec(&[segment]).unwrap())
        .unwrap();
    file
}

fn copy_of(file: &NamedTempFile) -> NamedTempFile {
    let copy = NamedTempFile::new().unwrap();
    std::fs::copy(file.path(), copy.path()).unwrap();
    copy
}

fn change_if(
    path: &Path,
    disk: Arc<dyn Disk>,
    length: usize,
    check: &dyn Fn() -> Result<()>,
) -> Result<()> {
    let (base, catalog) = StoreFile::open(path)?;
    let mut appender = Appender::open(&Arc::new(base), disk, path)?;
    let mut segments = segments_in(&catalog);
    segments.push(appender.writer().append(&noise(length))?);
    appender.commit(&serde_json::to_vec(&segments).unwrap(), check)
}

fn change(file: &NamedTempFile, disk: &Arc<FaultyDisk>, length: usize) -> Result<()> {
    change_if(file.path(), disk.clone(), length, &|| Ok(()))
}

fn sound(file: &NamedTempFile) -> Arc<FaultyDisk> {
    FaultyDisk::new(file, 0..0)
}

/// How many segments a reader finds, each of which must be whole where the map has it.
fn version(path: &Path) -> usize {
    let (store, catalog) = StoreFile::open(path).unwrap();
    let segments = segments_in(&catalog);
    for segment in &segments {
        assert!(segment.matches(&store.read_directly(segment, Access::Mapped).unwrap()));
    }
    segments.len()
}

/// The version of a file that passes redb's check, and that the next writer can go on with.
fn survivor(file: &NamedTempFile) -> usize {
    let found = version(file.path());
    assert!(
        StoreFile::open(file.path())
            .unwrap()
            .0
            .check_structure()
            .unwrap()
    );
    change(file, &sound(file), 100).unwrap();
    assert_eq!(version(file.path()), found + 1);
    found
}

/// A file that has been changed in place once, and so has free pages to reuse.
fn used() -> NamedTempFile {
    let file = created(30_000);
    change(&file, &sound(&file), 5000).unwrap();
    file
}

/// Cuts the power after each step that `disk` took on a copy of `before`, and gives what survives
/// when the writes since the last sync are all kept (as after a kill), all lost, or some of each.
fn survivors(before: &NamedTempFile, disk: &FaultyDisk) -> Vec<[usize; 3]> {
    let steps = disk.steps.lock().unwrap();
    let mut rng = Rng::with_seed(1);
    let mut found = Vec::new();
    for taken in 0..=steps.len() {
        let synced = steps[..taken]
            .iter()
            .rposition(|step| matches!(step, Step::Sync))
            .unwrap_or(0);
        found.push([1.0, 0.0, 0.5].map(|share_kept| {
            let file = copy_of(before);
            for (index, step) in steps[..taken].iter().enumerate() {
                if index < synced || rng.f64() < share_kept {
                    step.apply(file.as_file()).unwrap();
                } else if rng.f64() < share_kept {
                    step.torn().apply(file.as_file()).unwrap();
                }
            }
            survivor(&file)
        }));
    }
    found
}

#[test]
fn a_power_cut_at_any_step_leaves_the_old_or_the_new() {
    let before = used();
    let file = copy_of(&before);
    let disk = sound(&file);
    change(&file, &disk, 20_000).unwrap();
    let found = survivors(&before, &disk);
    assert_eq!(found[0], [2; 3]);
    assert_eq!(found[found.len() - 1], [3; 3]);
    assert!(found.is_sorted_by_key(|[killed, ..]| killed));
    assert!(found.is_sorted_by_key(|[_, synced, _]| synced));
}

#[test]
fn a_refused_change_is_rolled_back_whenever_the_power_goes() {
    let before = used();
    let file = copy_of(&before);
    let disk = sound(&file);
    assert!(change_if(file.path(), disk.clone(), 9000, &|| Err(Error::data("no"))).is_err());
    assert_eq!(
        file.as_file().length().unwrap(),
        before.as_file().length().unwrap()
    );
    assert!(
        survivors(&before, &disk)
            .iter()
            .all(|found| *found == [2; 3])
    );
}

#[test]
fn a_failure_at_any_step_is_reported_or_harmless() {
    let before = used();
    let steps = step_count(&copy_of(&before));
    // The disk fails once, or for good.
    for (first, failures) in (0..steps).flat_map(|first| [(first, 1), (first, 1000)]) {
        let file = copy_of(&before);
        let outcome = change(
            &file,
            &FaultyDisk::new(&file, first..first + failures),
            20_000,
        );
        let length = file.as_file().length().unwrap();
        let found = survivor(&file);
        match outcome {
            Ok(()) => assert_eq!(found, 3, "step {first}"),
            Err(error) if error.to_string().contains("may be in the file") => assert_eq!(found, 3),
            Err(error) => {
                assert_eq!(found, 2, "step {first}: {error}");
                assert!(
                    failures > 1 || length == before.as_file().length().unwrap(),
                    "step {first}"
                );
            }
        }
    }
}

fn step_count(file: &NamedTempFile) -> usize {
    let disk = sound(file);
    change(file, &disk, 20_000).unwrap();
    disk.tried.load(Ordering::Relaxed)
}

#[test]
fn readers_meet_only_whole_changes_and_keep_what_they_mapped() {
    const CHANGES: usize = 40;
    let file = created(3000);
    let (first, catalog) = StoreFile::open(file.path()).unwrap();
    let mapped = first
        .read_directly(&segments_in(&catalog)[0], Access::Mapped)
        .unwrap();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for length in 0..CHANGES {
                change(&file, &sound(&file), length * 300).unwrap();
            }
        });
        let mut newest = 1;
        while !writer.is_finished() {
            let found = version(file.path());
            assert!(found >= newest);
            newest = found;
        }
    });
    assert_eq!(version(file.path()), 1 + CHANGES);
    assert!(mapped == noise(3000));
    assert!(!first.is_at(file.path()));
}

#[test]
fn a_file_grows_by_little_more_than_what_is_added() {
    for (old, added) in [(200_000, 9000), (9_100_000, 20_000), (300_000, 21_000_000)] {
        let file = created(old);
        for _ in 0..3 {
            change(&file, &sound(&file), added).unwrap();
        }
        assert_eq!(version(file.path()), 4);
        let length = file.as_file().length().unwrap() as usize;
        assert!(
            length < (old + 3 * added) * 11 / 10 + 300_000,
            "{old} + 3 x {added}: {length}"
        );
    }
}
