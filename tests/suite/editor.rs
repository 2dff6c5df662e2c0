//! Changing, merging and listing through the public API.

use std::path::PathBuf;

use kmerlite::table::{TableWriter, Values};
use kmerlite::{Choice, Database, DatabaseMerger, Editor, ErrorKind, Indexer, Inputs, Runtime};

use crate::lab::{Lab, cohort, repository};

fn lab() -> Lab {
    Lab::indexed(&cohort(3, &mut fastrand::Rng::with_seed(1)), "-k 15")
}

fn sample_database(lab: &Lab) -> PathBuf {
    let path = lab.path("cohort.kmdb");
    std::fs::copy(repository().join("sample-db/cohort.kmdb"), &path).unwrap();
    path
}

/// One column of text from the table that `write` gives.
fn texts(
    column: usize,
    write: impl FnOnce(&mut TableWriter) -> kmerlite::Result<()>,
) -> Vec<String> {
    let mut cells = Vec::new();
    let mut table = TableWriter::to_batches(|batch| {
        let Values::Text(texts) = &batch.values()[column] else {
            panic!("{:?}", batch.columns());
        };
        cells.extend(texts.iter().map(String::from));
        Ok(())
    });
    write(&mut table).unwrap();
    table.finish().unwrap();
    cells
}

#[test]
fn edits_are_saved_together_or_not_at_all() {
    let lab = Lab::new();
    let path = sample_database(&lab);
    let before = lab.bytes("cohort.kmdb");
    let edited = || {
        let mut editor = Editor::open(&path, &Runtime::new()).unwrap();
        editor.rename_sample("R1", "first").unwrap();
        assert_eq!(editor.add_group("pair", &["first", "S1"]).unwrap(), 2);
        let gene = editor
            .database()
            .read_set(repository().join("sample-db/resA.fa"));
        editor.add_set("gene", gene.unwrap()).unwrap();
        assert!(editor.remove_samples(&["*"]).is_err());
        assert!(editor.remove_samples(&[""; 0]).is_err());
        editor.remove_samples(&["S1"]).unwrap();
        editor.drop_group("resistant").unwrap();
        editor.describe("five left").unwrap();
        editor
    };
    drop(edited());
    assert!(lab.bytes("cohort.kmdb") == before);
    assert_eq!(lab.files(), "cohort.kmdb");

    let database = edited().commit().unwrap();
    Database::verify_file(&path, &Runtime::new()).unwrap();
    assert_eq!(
        texts(0, |table| database.write_samples(&["*2", "pair"], table)),
        ["R2", "S2", "first"]
    );
    assert_eq!(
        texts(2, |table| database.write_groups(table)),
        ["S2,S3", "first"]
    );
    assert!(texts(0, |table| database.write_sets(table)).contains(&"gene".into()));
    assert!(texts(1, |table| database.write_info(table)).contains(&"five left".into()));
}

#[test]
fn temporaries_follow_their_handle_and_are_not_saved() {
    let lab = Lab::new();
    let path = sample_database(&lab);
    let mut database = Database::open(&path).unwrap();
    let mut stale = database.clone();
    database.add_temporary_group("two", &["R1", "R2"]).unwrap();
    let shared = database
        .select(&Choice::all().matching("present(two) == 2"))
        .unwrap();
    database
        .add_temporary_set("shared", shared.kmer_set().unwrap())
        .unwrap();
    let mut editor = database.edit().unwrap();
    editor.rename_sample("R2", "second").unwrap();
    editor.add_group("kept", &["two"]).unwrap();
    let mut database = editor.commit().unwrap();
    assert_eq!(
        texts(2, |table| database.write_groups(table))[2..],
        ["R1,second", "R1,second"]
    );
    let in_set = database.select(&Choice::all().in_set("shared")).unwrap();
    assert_eq!(in_set.kmer_count().unwrap(), shared.kmer_count().unwrap());
    assert!(database.drop_temporary_group("two") && !database.drop_temporary_group("kept"));

    stale.refresh().unwrap();
    assert_eq!(
        Vec::from_iter(stale.group_names()),
        ["resistant", "sensitive", "kept"]
    );
    assert!(!stale.set_names().any(|name| name == "shared"));
}

#[test]
fn a_set_of_another_k_is_refused() {
    let lab = lab();
    let small = Database::open(lab.path("x.kmdb")).unwrap();
    let set = small.select(&Choice::all()).unwrap().kmer_set().unwrap();
    let mut editor = Editor::open(sample_database(&lab), &Runtime::new()).unwrap();
    assert_eq!(
        editor.add_set("small", set).unwrap_err().kind(),
        ErrorKind::Usage
    );
}

#[test]
fn joined_slices_equal_a_whole_merge() {
    let lab = Lab::new();
    let gene = Inputs::files([repository().join("sample-db/resA.fa")]);
    assert_eq!(Indexer::new().preview(&gene).unwrap()[0].name(), "resA");
    Indexer::new().build(&gene, lab.path("gene")).unwrap();
    let inputs = [sample_database(&lab), lab.path("gene")];
    let merger = DatabaseMerger::new();
    let slices = [lab.path("1"), lab.path("2")];
    for (part, slice) in (1..).zip(&slices) {
        merger.merge_slice(part, 2, &inputs, slice).unwrap();
    }
    assert!(merger.merge_slice(0, 2, &inputs, lab.path("0")).is_err());
    assert!(merger.merge(&inputs[..0], lab.path("none")).is_err());
    let joined = merger.join_slices(&slices, lab.path("joined")).unwrap();
    let whole = merger.merge(&inputs, lab.path("whole")).unwrap();
    assert_eq!(joined.samples().unwrap(), whole.samples().unwrap());
    assert_eq!(joined.kmer_count(), whole.kmer_count());
}
