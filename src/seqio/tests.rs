//! A file that all threads read gives what one reader alone gives.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;

use super::{Cuts, FragmentReader, Fragments, Pairing, Sequences};
use crate::runtime::Runtime;

const OVERLAP: usize = 7;

/// Each whole sequence with the complaint that names its line, and the checksums; or the error.
type Outcome = Result<(Vec<(String, Vec<u8>)>, Vec<Option<u32>>), String>;

/// Also gives how many records came from claims.
fn read(paths: &[PathBuf], cuts: Option<Cuts>, batch_bytes: usize) -> (Outcome, usize) {
    let runtime = &Runtime::new().with_threads(3);
    let pairing = [Pairing::Single, Pairing::TwoFiles][paths.len() - 1];
    let mut reader = FragmentReader::new(paths, pairing, runtime).with(move |reader| {
        let reader = reader.with_batch_bytes(batch_bytes).checksummed();
        match cuts {
            Some(Cuts::Anywhere) => reader.cutting(OVERLAP),
            _ => reader,
        }
    });
    if let Some(cuts) = cuts {
        reader = reader.sharing(cuts);
    }
    let claimed = AtomicUsize::new(0);
    let mut records: Vec<(String, Vec<u8>)> = Vec::new();
    let outcome = runtime.pipeline(
        |(fragments, _): &mut (Fragments, Sequences)| reader.read(fragments),
        |(fragments, sequences)| {
            let before = fragments.len();
            fragments.fetch();
            claimed.fetch_add(fragments.len() - before, Ordering::Relaxed);
            sequences.load(fragments.records(), |_| true)
        },
        |(fragments, sequences)| {
            let piece = fragments.batch().piece();
            for (index, record) in fragments.records().enumerate() {
                let bases = sequences.get(index);
                if piece.is_continued && index == 0 {
                    let whole = &mut records.last_mut().unwrap().1;
                    assert_eq!(piece.overlap, OVERLAP.min(whole.len()));
                    assert!(whole.ends_with(&bases[..piece.overlap]));
                    whole.extend(&bases[piece.overlap..]);
                } else {
                    let name = record.error(record.header().escape_ascii());
                    records.push((name.to_string(), bases.into()));
                }
            }
            Ok(())
        },
    );
    let outcome = outcome.map(|()| (records, reader.checksums().to_vec()));
    (
        outcome.map_err(|error| error.to_string()),
        claimed.into_inner(),
    )
}

fn letters(alphabet: &[u8], length: usize, width: usize, rng: &mut Rng) -> String {
    let letters: Vec<u8> = (0..length)
        .map(|_| *rng.choice(alphabet).unwrap())
        .collect();
    let lines: Vec<_> = letters.chunks(width).map(String::from_utf8_lossy).collect();
    lines.join("\n")
}

/// Some have wrapped lines, headers that look like sequence, or one odd thing.
fn file(is_fastq: bool, mate: usize, rng: &mut Rng) -> String {
    let width = [60, 1000, 1000, 1000][rng.usize(..4)];
    let longest = [40, 40, 100, 900][rng.usize(..4)];
    let mut text = String::new();
    for number in 0..60 {
        let length = rng.usize(..longest);
        let bases = letters(b"ACGTn", length, width, rng);
        let words = "w".repeat(if rng.u8(..200) == 0 { 900 } else { 1 });
        text += &if is_fastq {
            let scores = letters(b"@+IA", length, width, rng);
            format!("@r{number}/{mate} {words}\n{bases}\n+\n{scores}\n")
        } else {
            format!(">r{number}/{mate} {words}\n{bases}\n")
        };
    }
    let place = rng.usize(text.len() / 2..text.len());
    match rng.u8(..12) {
        0 => text.truncate(place),
        1 => text = text.replace('\n', "\r\n"),
        2..5 => text.insert_str(place, ["\n", ">", "@", "\n;note\n", " "][rng.usize(..5)]),
        _ => {}
    }
    text
}

#[test]
fn shared_files_give_the_same_records_lines_checksums_and_errors() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["1", "2"].map(|name| folder.path().join(name));
    let kinds = [
        (true, 1, Cuts::BetweenRecords),
        (true, 2, Cuts::BetweenRecords),
        (false, 1, Cuts::BetweenRecords),
        (false, 2, Cuts::BetweenRecords),
        (false, 1, Cuts::Anywhere),
    ];
    for (is_fastq, files, cuts) in kinds {
        let mut all_claimed = 0;
        for seed in 0..100 {
            let rng = &mut Rng::with_seed(seed);
            for (path, mate) in paths.iter().zip(1..) {
                std::fs::write(path, file(is_fastq, mate, rng)).unwrap();
            }
            let batch_bytes = rng.usize(64..600);
            let (alone, _) = read(&paths[..files], None, batch_bytes);
            let (shared, claimed) = read(&paths[..files], Some(cuts), batch_bytes);
            // Which of two faults is met first depends on where batches end.
            let has_two_faults = files == 2 && alone.is_err() && shared.is_err();
            assert!(
                has_two_faults || shared == alone,
                "{seed} {cuts:?}: {shared:?}"
            );
            all_claimed += claimed;
        }
        assert!(all_claimed > 1500 * files, "{all_claimed}");
    }
}
