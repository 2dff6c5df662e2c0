//! Which changes are made in place, and which write the file anew.

use std::os::unix::fs::MetadataExt;

use fastrand::Rng;

use crate::lab::{Lab, cohort, repository};

fn lab() -> Lab {
    Lab::indexed(&cohort(3, &mut Rng::with_seed(1)), "")
}

/// Runs `script`, and tells whether `x.kmdb` is still the same file.
fn is_in_place(lab: &Lab, script: &str) -> bool {
    // While the old file is open, no new one can get its number.
    let old = std::fs::File::open(lab.path("x.kmdb")).unwrap();
    lab.ok(script);
    old.metadata().unwrap().ino() == lab.path("x.kmdb").metadata().unwrap().ino()
}

#[test]
fn small_changes_are_made_in_place_until_a_vacuum() {
    let lab = lab();
    let kmers = lab.dump("");
    for change in [
        "set add secret -f s0.fa",
        "set add kept -S s1",
        "group add both s0 s1",
        "countgraph add sketch -x 1000 s0.fa",
        "rename s2 other",
        "rename other s2",
        "describe hello",
        "set drop secret",
    ] {
        assert!(
            is_in_place(&lab, &format!("kmerlite {change}; kmerlite verify")),
            "{change}"
        );
    }
    let answers =
        "kmerlite select --set kept -S both; kmerlite lookup --countgraph sketch -f s0.fa";
    let before = lab.ok(answers);
    let size = lab.bytes("x.kmdb").len();
    assert!(!is_in_place(&lab, "kmerlite vacuum; kmerlite verify"));
    assert!(lab.bytes("x.kmdb").len() < size);
    assert!(lab.ok(answers) == before && lab.dump("") == kmers);
    assert_eq!(lab.files(), "s0.fa s1.fa s2.fa x.kmdb");
}

#[test]
fn another_hard_link_keeps_the_old_version() {
    let lab = lab();
    let old = lab.bytes("x.kmdb");
    assert!(!is_in_place(
        &lab,
        "ln x.kmdb backup; kmerlite describe hello"
    ));
    assert!(lab.bytes("backup") == old);
}

#[test]
fn a_writer_that_may_be_at_work_on_another_machine_is_not_joined_in_the_file() {
    let lab = lab();
    assert!(is_in_place(
        &lab,
        "touch .y.kmdb.kmerlite-1f-7-a3; kmerlite describe one"
    ));
    assert!(!is_in_place(
        &lab,
        "touch .x.kmdb.kmerlite-1f-7-a3; kmerlite describe two"
    ));
}

#[test]
fn format_1_is_left_alone_by_readers_and_migrates_at_its_first_change() {
    let lab = Lab::new();
    let old = std::fs::read(repository().join("tests/data/format1/k31.kmdb")).unwrap();
    lab.write("x.kmdb", &old);
    let format = "kmerlite info | grep ^format";
    let answers =
        "kmerlite shell x.kmdb -c select -c samples -c 'set list' -c 'countgraph list' -c verify";
    let before = lab.ok(answers);
    assert_eq!(lab.ok(format), "format\t1\n");
    assert!(lab.bytes("x.kmdb") == old);
    assert!(!is_in_place(&lab, "kmerlite describe hello"));
    assert_eq!(lab.ok(format), "format\t2\n");
    assert!(is_in_place(&lab, "kmerlite describe again"));
    assert!(lab.ok(answers) == before);
}

#[test]
fn a_handle_sees_each_change_when_it_is_refreshed() {
    let lab = lab();
    let mut reader = kmerlite::Database::open(lab.path("x.kmdb")).unwrap();
    for round in 0..5 {
        let mut editor = reader.edit().unwrap();
        editor.add_group(&format!("g{round}"), &["s0"]).unwrap();
        editor.commit().unwrap();
        assert_eq!(reader.group_names().count(), round);
        reader.refresh().unwrap();
        assert_eq!(reader.group_names().count(), round + 1);
    }
}

#[test]
fn a_set_says_what_made_it() {
    let lab = lab();
    lab.ok(
        "kmerlite set add a --where 's0 > 1'; kmerlite set add b -f s0.fa
        kmerlite set add c --where 's0 > 1 or s1 > 1' --set a --min-present 50% -S s0,s1
        kmerlite index -o y.kmdb --sample other s1.fa; kmerlite set add -d y.kmdb b -f s1.fa
        kmerlite merge -o z.kmdb x.kmdb y.kmdb",
    );
    assert_eq!(
        lab.ok("kmerlite set list -d z.kmdb | cut -f4"),
        "from\ns0 > 1\ns0.fa; s1.fa\n(s0 > 1 or s1 > 1) and in(a) and present() >= 50% and present(s0,s1) > 0\n"
    );
}
