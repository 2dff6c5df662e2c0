//! Stored records follow their samples. Here each has some noise among its segments, by which
//! it can be traced.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fastrand::Rng;
use tempfile::TempDir;

use crate::format::store::Scratch;
use crate::format::{Keeps, SampleRecords};
use crate::testing::{dna, fasta};
use crate::{Choice, Database, DatabaseMerger, Editor, Indexer, Inputs, Runtime};

const NOISE_BYTES: usize = 100_000;
const NOISE_SEGMENTS: usize = 4;

/// What marks the records of the sample with this `seed`.
fn noise(seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; NOISE_BYTES];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

fn reads(folder: &TempDir, name: &str, seed: u64) -> Inputs {
    let path = folder.path().join(format!("{seed}.fa"));
    std::fs::write(&path, fasta(&[dna(200, &mut Rng::with_seed(seed))])).unwrap();
    Inputs::sample(name, [path])
}

fn without_records(folder: &TempDir, name: &str, seed: u64) -> PathBuf {
    let path = folder.path().join(format!("plain-{name}{seed}.kmdb"));
    Indexer::new()
        .build(&reads(folder, name, seed), &path)
        .unwrap();
    path
}

fn segments_of(records: &SampleRecords) -> Vec<Vec<u8>> {
    let read = |segment| records.read(&segment, "a sample").unwrap().to_vec();
    records.segments().unwrap().into_iter().map(read).collect()
}

fn with_records(folder: &TempDir, name: &str, seed: u64) -> PathBuf {
    let path = folder.path().join(format!("{name}{seed}.kmdb"));
    let indexer = Indexer::new().records(true);
    let database = indexer.build(&reads(folder, name, seed), &path).unwrap();
    let mut contents = segments_of(&database.samples().unwrap()[0].records[0]);
    let manifest = contents.pop().unwrap();
    contents.extend(
        noise(seed)
            .chunks(NOISE_BYTES / NOISE_SEGMENTS)
            .map(Vec::from),
    );
    contents.push(manifest);
    let scratch = Arc::new(Scratch::create(&Runtime::new()).unwrap());
    let append = |bytes: &Vec<u8>| scratch.append(bytes).unwrap();
    let segments: Vec<_> = contents.iter().map(append).collect();
    let records = SampleRecords::new(&scratch, &segments, 1, true).unwrap();
    edit(&path, |editor| {
        editor.apply(|_, contents| {
            contents.edit_details(|details| details.samples[0].records = vec![records])
        })
    });
    path
}

/// In place of seeds: the sample was added to a database that keeps records, and has no noise.
const ITS_OWN_READ: [u64; 1] = [u64::MAX];

/// Checks that the database has just these samples, each with the records of these seeds.
#[track_caller]
fn assert_holds(path: &Path, expected: &[(&str, &[u64])]) {
    let database = Database::open(path).unwrap();
    database.verify().unwrap();
    assert_eq!(
        database.contents().details().unwrap().about.keeps,
        Keeps::Qualities
    );
    assert!(
        database
            .sample_names()
            .iter()
            .eq(expected.iter().map(|(name, _)| name))
    );
    for (sample, (name, seeds)) in database.samples().unwrap().iter().zip(expected) {
        if **seeds == ITS_OWN_READ {
            assert_eq!(sample.record_count(), 1, "{name}");
            continue;
        }
        let mut bytes = Vec::new();
        for records in &sample.records {
            let segments = segments_of(records);
            let manifest = segments.len() - 1;
            bytes.extend(segments[manifest - NOISE_SEGMENTS..manifest].concat());
        }
        assert!(
            bytes
                .into_iter()
                .eq(seeds.iter().flat_map(|&seed| noise(seed))),
            "{name}"
        );
        assert_eq!(sample.record_count(), seeds.len() as u64);
    }
}

fn edit(path: &Path, edit: impl FnOnce(&mut Editor) -> crate::Result<()>) {
    let mut editor = Editor::open(path, &Runtime::new()).unwrap();
    edit(&mut editor).unwrap();
    editor.commit().unwrap();
}

/// Where the file has some bytes from the middle of a sample's records.
fn traces(path: &Path, seed: u64) -> Vec<usize> {
    let whole = std::fs::read(path).unwrap();
    let noise = noise(seed);
    let finds =
        |start: usize| Vec::from_iter(memchr::memmem::find_iter(&whole, &noise[start..start + 16]));
    [20_000, 55_000, 80_000]
        .into_iter()
        .flat_map(finds)
        .collect()
}

#[test]
fn adding_and_renaming_copy_no_records_and_removing_leaves_no_trace() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("all.kmdb");
    let inputs = [with_records(&folder, "a", 1), with_records(&folder, "b", 2)];
    DatabaseMerger::new().merge(&inputs, &path).unwrap();
    let inode = path.metadata().unwrap().ino();
    let places = traces(&path, 1);
    assert!(!places.is_empty());
    edit(&path, |editor| {
        Indexer::new().add_in(&reads(&folder, "c", 3), editor)?;
        editor.rename_sample("b", "z")
    });
    edit(&path, |editor| editor.add_group("g", &["a"]).map(drop));
    assert_holds(&path, &[("a", &[1]), ("z", &[2]), ("c", &ITS_OWN_READ)]);
    assert_eq!(path.metadata().unwrap().ino(), inode);
    assert_eq!(traces(&path, 1), places);

    let subset = folder.path().join("subset.kmdb");
    let chosen = Database::open(&path)
        .unwrap()
        .select(&Choice::all().samples(["c", "z"]));
    crate::Exporter::new()
        .run(&chosen.unwrap(), &subset)
        .unwrap();
    assert_holds(&subset, &[("c", &ITS_OWN_READ), ("z", &[2])]);
    assert_eq!(traces(&subset, 1), [0; 0]);

    edit(&path, |editor| editor.remove_samples(&["g"]));
    assert_holds(&path, &[("z", &[2]), ("c", &ITS_OWN_READ)]);
    assert_eq!(traces(&path, 1), [0; 0]);
}

#[test]
fn sums_slices_and_many_inputs_keep_their_records() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let mut inputs = vec![
        without_records(&folder, "part", 20),
        with_records(&folder, "part", 21),
    ];
    let seeds = Vec::from_iter(0..17);
    inputs.extend(
        seeds
            .iter()
            .map(|&seed| with_records(&folder, "pool", seed)),
    );
    let expected: [(&str, &[u64]); 2] = [("part", &[]), ("pool", &seeds)];
    let merger = DatabaseMerger::new().sum(true).overwrite(true);
    merger.merge(&inputs, path("whole")).unwrap();
    assert_holds(&path("whole"), &expected);

    merger.merge_slice(1, 2, &inputs, path("1")).unwrap();
    merger.merge_slice(2, 2, &inputs, path("2")).unwrap();
    merger
        .join_slices(&[path("2"), path("1")], path("joined"))
        .unwrap();
    assert_holds(&path("joined"), &expected);
    assert_eq!(traces(&path("2"), 1), [0; 0]);

    inputs[2] = without_records(&folder, "pool", 0);
    merger.merge_slice(2, 2, &inputs, path("2")).unwrap();
    assert!(
        merger
            .join_slices(&[path("1"), path("2")], path("joined"))
            .is_err()
    );
}

#[test]
fn a_merge_inherits_the_records_of_the_same_reads_only() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("all.kmdb");
    let merger = DatabaseMerger::new().inherit(true);
    merger
        .merge(
            &[with_records(&folder, "a", 1), with_records(&folder, "b", 2)],
            &path,
        )
        .unwrap();
    merger
        .merge(
            &[
                without_records(&folder, "b", 3),
                without_records(&folder, "a", 1),
            ],
            &path,
        )
        .unwrap();
    assert_holds(&path, &[("b", &[]), ("a", &[1])]);
}

#[test]
fn a_large_file_is_written_anew_once_half_of_it_is_unused() {
    let folder = tempfile::tempdir().unwrap();
    let path = with_records(&folder, "a", 1);
    let scratch = Arc::new(Scratch::create(&Runtime::new()).unwrap());
    let megabyte = scratch.append(&vec![7; 1_000_000]).unwrap();
    let size_with = |megabytes: usize| {
        let records = SampleRecords::new(&scratch, &vec![megabyte; megabytes], 1, true).unwrap();
        edit(&path, |editor| {
            editor.apply(|_, contents| {
                contents.edit_details(|details| details.samples[0].records = vec![records])
            })
        });
        path.metadata().unwrap().len() / 1_000_000
    };
    assert!(size_with(30) >= 30);
    assert!(size_with(2) >= 32, "a small file was written anew");
    assert!(
        size_with(40) >= 72,
        "a file that is mostly used was written anew"
    );
    assert_eq!(size_with(3), 3);
}

#[test]
fn verify_names_the_sample_whose_records_are_damaged() {
    let folder = tempfile::tempdir().unwrap();
    let path = with_records(&folder, "a", 1);
    let mut bytes = std::fs::read(&path).unwrap();
    for place in traces(&path, 1) {
        bytes[place] ^= 1;
    }
    std::fs::write(&path, bytes).unwrap();
    let fault = Database::verify_file(&path, &Runtime::new()).unwrap_err();
    assert!(fault.to_string().contains("records of 'a'"), "{fault}");
    assert!(
        DatabaseMerger::new()
            .merge(&[path], folder.path().join("copy"))
            .is_err()
    );
}
