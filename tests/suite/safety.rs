//! No change is lost, no output misleads, and Ctrl-C reaches the caller.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Stdio};

use fastrand::Rng;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::RowAccessor;

use crate::lab::{Lab, cohort, repository};
use crate::testing::{dna, fasta};

const NAMES: &str = "kmerlite samples --no-header | cut -f1";

fn lab_of(samples: usize) -> Lab {
    Lab::indexed(&cohort(samples, &mut Rng::with_seed(1)), "")
}

fn warnings(lab: &Lab, script: &str) -> String {
    lab.ok(&format!("{script} -q 2>&1"))
}

/// Starts a writer that reads standard input, and waits until it has begun its hidden file.
fn held_up(lab: &Lab, script: &str) -> Child {
    let mut command = lab.command(script);
    command.stdin(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.process_group(0).spawn().unwrap();
    while !lab.files().contains(".kmerlite-") {
        assert!(child.try_wait().unwrap().is_none(), "{script}");
    }
    child
}

fn release(mut writer: Child) -> std::process::Output {
    let reads = fasta(&[dna(100, &mut Rng::with_seed(2))]);
    let input = writer.stdin.as_mut().unwrap();
    input.write_all(reads.as_bytes()).unwrap();
    writer.wait_with_output().unwrap()
}

#[test]
fn whatever_replaces_a_database_waits_for_its_writer() {
    let lab = lab_of(2);
    lab.ok("kmerlite index -o new.kmdb s1.fa; kmerlite merge -o part --part 1/1 new.kmdb");
    for replace in [
        "index --force s1.fa",
        "merge --force new.kmdb",
        "merge --force --parts part",
        "merge --inherit new.kmdb",
        "export --force -d new.kmdb",
    ] {
        let adding = held_up(&lab, "kmerlite add --sample late -");
        let mut command = lab.command(&format!("kmerlite {replace} -o x.kmdb"));
        let mut replacing = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut messages = BufReader::new(replacing.stderr.take().unwrap()).lines();
        let has_waited = messages.any(|line| line.unwrap().contains("waiting"));
        assert!(release(adding).status.success(), "{replace}");
        assert!(replacing.wait().unwrap().success(), "{replace}");
        assert!(has_waited, "{replace}");
        assert_eq!(lab.ok(NAMES), "s1\n", "{replace}");
    }
}

/// `mv` stands for a writer on a machine that cannot see our lock.
#[test]
fn a_change_does_not_undo_one_that_ignored_its_lock() {
    let lab = lab_of(2);
    let adding = held_up(&lab, "kmerlite add --sample late -");
    lab.ok("kmerlite index -o new.kmdb s1.fa; mv new.kmdb x.kmdb");
    let outcome = release(adding);
    assert_eq!(outcome.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&outcome.stderr).contains("run it again"));
    assert_eq!(lab.ok(NAMES), "s1\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_killed_writers_file_is_cleared_by_the_next() {
    let lab = lab_of(1);
    let mut adding = held_up(&lab, "exec kmerlite add --sample late -");
    adding.kill().unwrap();
    adding.wait().unwrap();
    lab.ok("kmerlite describe hello");
    assert_eq!(lab.files(), "s0.fa x.kmdb");
}

/// Shell code after which kmerlite meets this fault of `tests/data/faulty_disk.c`.
fn with_fault(lab: &Lab, fault: &str) -> String {
    let source = repository().join("tests/data/faulty_disk.c");
    lab.ok(&format!(
        "cc -shared -fPIC -o faulty.so '{}'",
        source.display()
    ));
    format!("export FAULT={fault} LD_PRELOAD=$PWD/faulty.so;")
}

#[test]
#[cfg_attr(not(all(target_os = "linux", target_env = "gnu")), ignore = "preloads")]
fn a_failure_to_sync_or_close_is_reported_and_replaces_nothing() {
    let lab = lab_of(1);
    lab.write("old.tsv", "old");
    let database = lab.bytes("x.kmdb");
    for fault in ["sync", "close"] {
        let faulty = with_fault(&lab, fault);
        for (command, output) in [
            ("select -o old.tsv", "old.tsv"),
            ("export -o new.bed", "new.bed"),
            ("index -o new.kmdb s0.fa", "new.kmdb"),
            ("vacuum", "x.kmdb"),
        ] {
            lab.refused(&format!("{faulty} kmerlite {command}"), &[output, "quota"]);
        }
    }
    let in_place = format!("{} kmerlite describe hello", with_fault(&lab, "sync"));
    lab.refused(&in_place, &["x.kmdb", "quota"]);
    assert_eq!(lab.text("old.tsv"), "old");
    assert_eq!(lab.bytes("x.kmdb"), database);
}

#[test]
#[cfg_attr(not(all(target_os = "linux", target_env = "gnu")), ignore = "preloads")]
fn writers_that_cannot_see_each_others_locks_keep_their_own_files() {
    let lab = lab_of(1);
    let faulty = with_fault(&lab, "locks");
    let index = format!("{faulty} kmerlite index --force -o x.kmdb");
    let slow = held_up(&lab, &format!("{index} --sample slow -"));
    lab.ok(&format!("{index} --sample quick s0.fa"));
    assert_eq!(lab.ok(NAMES), "quick\n");
    assert!(release(slow).status.success());
    assert_eq!(lab.ok(NAMES), "slow\n");
    lab.ok("kmerlite verify");
}

#[test]
#[cfg_attr(not(all(target_os = "linux", target_env = "gnu")), ignore = "preloads")]
fn changes_that_cannot_see_each_others_locks_break_nothing() {
    let lab = lab_of(1);
    let faulty = with_fault(&lab, "locks");
    let slow = held_up(&lab, &format!("{faulty} kmerlite set add slow -f -"));
    lab.ok(&format!("{faulty} kmerlite set add quick -f s0.fa"));
    assert!(String::from_utf8_lossy(&release(slow).stderr).contains("run it again"));
    assert_eq!(
        lab.ok("kmerlite verify; kmerlite set list --no-header | cut -f1"),
        "quick\n"
    );
}

#[test]
fn slices_join_only_if_their_inputs_were_the_same() {
    let lab = Lab::new();
    let rng = &mut Rng::with_seed(1);
    lab.write("a.fa", fasta(&[dna(500, rng)]));
    lab.write("other/a.fa", fasta(&[dna(500, rng)]));
    lab.ok("kmerlite index -o x.kmdb a.fa; kmerlite merge -o p1 --part 1/2 x.kmdb");
    let join_after = |change: &str| {
        lab.ok(&format!(
            "cp x.kmdb y.kmdb; {change}; kmerlite merge --force -o p2 --part 2/2 y.kmdb"
        ));
        "kmerlite merge -o joined.kmdb --parts p1 p2"
    };
    for change in [
        "kmerlite index --force -o y.kmdb other/a.fa",
        "kmerlite rename -d y.kmdb a b",
        "kmerlite group add -d y.kmdb some a",
        "kmerlite set add -d y.kmdb some -f a.fa",
    ] {
        lab.refused(join_after(change), &["p2", "another merge"]);
    }
    lab.ok(join_after("kmerlite index --force -t 1 -o y.kmdb a.fa"));
    assert_eq!(lab.dump("-d joined.kmdb"), lab.dump(""));
}

#[test]
fn a_merge_inherits_what_was_added_to_its_output() {
    let lab = lab_of(3);
    lab.ok("kmerlite set add mine -f s0.fa; kmerlite describe hello
        kmerlite group add ends s0 s2; kmerlite group add first s0; kmerlite group add both s2
        kmerlite countgraph add sketch -x 1000 s0.fa
        kmerlite index -o new.kmdb s2.fa s1.fa; kmerlite group add -d new.kmdb both s1");
    let kept = "kmerlite set list; kmerlite countgraph list; kmerlite info | grep description";
    let before = lab.ok(kept);
    assert!(warnings(&lab, "kmerlite merge --inherit -o x.kmdb new.kmdb").contains("'s0'"));
    assert_eq!(lab.ok(kept), before);
    assert_eq!(lab.dump(""), lab.dump("-d new.kmdb"));
    assert_eq!(
        lab.ok("kmerlite group list --no-header | cut -f1,3"),
        "both\ts1\nends\ts2\n"
    );
    lab.ok("kmerlite index -k 21 -o short.kmdb s1.fa");
    lab.refused(
        "kmerlite merge --inherit -o x.kmdb short.kmdb",
        &["'mine'", "31-mers"],
    );
}

#[test]
fn relative_paths_lead_to_the_files_from_every_copy() {
    let lab = Lab::new();
    let reads = fasta(&[dna(100, &mut Rng::with_seed(1))]);
    lab.write("study/reads/a.fa", &reads);
    lab.write("study/b.fa", &reads);
    lab.ok("cd study; mkdir -p db out/deep slices; ln -s out/deep link
        kmerlite index -o db/a.kmdb --relative-paths reads/a.fa
        kmerlite index -o b.kmdb --relative-paths b.fa
        kmerlite merge -o out/merged.kmdb db/a.kmdb b.kmdb
        kmerlite export -d out/merged.kmdb -o link/exported.kmdb
        for i in 1 2; do kmerlite merge -o slices/$i --part $i/2 db/a.kmdb b.kmdb; done
        kmerlite merge -o joined.kmdb --parts slices/2 slices/1");
    for (database, climb) in [
        ("out/merged", "../"),
        ("out/deep/exported", "../../"),
        ("joined", ""),
    ] {
        let database = kmerlite::Database::open(lab.path(&format!("study/{database}.kmdb")));
        let samples = database.unwrap().samples().unwrap().to_vec();
        let files = samples.iter().flat_map(|sample| sample.files());
        assert_eq!(
            files.map(|file| file.to_str().unwrap()).collect::<Vec<_>>(),
            [format!("{climb}reads/a.fa"), format!("{climb}b.fa")]
        );
    }
}

#[test]
fn parquet_keeps_the_largest_counts_and_their_order() {
    let lab = Lab::new();
    lab.write("m.tsv", format!("kmer\ta\nAAC\t{}\nACC\t1\n", u64::MAX));
    lab.ok("kmerlite index -o x.kmdb --matrix m.tsv; kmerlite export -o x.parquet");
    let reader = SerializedFileReader::new(File::open(lab.path("x.parquet")).unwrap()).unwrap();
    let rows = reader.get_row_iter(None).unwrap();
    let mut counts: Vec<u64> = rows.map(|row| row.unwrap().get_ulong(1).unwrap()).collect();
    counts.sort_unstable();
    assert_eq!(counts, [1, u64::MAX]);
    let column = reader.metadata().row_group(0).column(1);
    assert!(column.column_descr().logical_type_ref().is_some());
    let largest = column.statistics().unwrap().max_bytes_opt();
    assert_eq!(largest.unwrap(), u64::MAX.to_le_bytes());
}

/// A terminal sends Ctrl-C to the script and its command alike. Bash goes on unless that dies of it.
#[test]
fn ctrl_c_stops_the_calling_script() {
    // Tests that run in the background ignore SIGINT, and so would the script. A handler, unlike
    // that, is not passed on to children.
    signal_hook::flag::register_conditional_default(
        signal_hook::consts::SIGINT,
        std::sync::Arc::new(true.into()),
    )
    .unwrap();
    for command in [
        "kmerlite index -o y.kmdb --sample a -",
        "kmerlite shell x.kmdb -c 'add --sample late -'",
    ] {
        let lab = lab_of(1);
        let mut script = held_up(&lab, &format!("{command} || true; touch went-on"));
        let _open_pipe = script.stdin.take();
        lab.ok(&format!("kill -INT -- -{}", script.id()));
        assert_eq!(script.wait().unwrap().signal(), Some(2), "{command}");
        assert_eq!(lab.files(), "s0.fa x.kmdb", "{command}");
    }
}

#[test]
fn a_set_exported_under_a_text_name_gets_a_warning() {
    let lab = lab_of(1);
    lab.ok("kmerlite set add mine -f s0.fa");
    for name in ["a.txt", "a.TSV", "a.fa.gz"] {
        let warning = warnings(&lab, &format!("kmerlite set export mine -o {name}"));
        assert!(warning.contains("binary") && warning.contains("select --set mine"));
    }
    assert_eq!(warnings(&lab, "kmerlite set export mine -o a.stoptags"), "");
}
