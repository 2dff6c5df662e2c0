//! The shell's batch mode, and its help.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use fastrand::Rng;

use crate::lab::{Lab, cohort};

#[test]
fn a_batch_prints_what_its_commands_do() {
    let samples = cohort(2, &mut Rng::with_seed(1));
    let lab = Lab::indexed(&samples, "");
    let read = &samples[0][0];
    lab.write("script", format!("# a tour\r\n\nhisto -S 's*' \\\n  --format csv\n{read}\nselect > all.csv\nselect | head -2\nquit\nnonsense\n"));
    let expected = lab.ok(&format!(
        "kmerlite histo --format csv; kmerlite lookup {read}; kmerlite select | head -2"
    ));
    assert_eq!(lab.ok("kmerlite shell x.kmdb script"), expected);
    assert_eq!(lab.ok("gzip -c script | kmerlite shell"), expected);
    assert_eq!(lab.text("all.csv"), lab.ok("kmerlite select --format csv"));
    lab.refused(
        "printf 'samples\\n\\ncount ACGT\\nselect > more\\n' | kmerlite shell",
        &["line 3", "4 bases"],
    );
    let output = lab.run("kmerlite shell --keep-going -c nonsense -c 'select --count'");
    assert_eq!(
        (output.status.code(), output.stdout),
        (Some(2), lab.ok("kmerlite select --count").into())
    );
}

#[test]
fn an_open_shell_sees_changes_and_keeps_its_temporaries() {
    let lab = Lab::indexed(&cohort(3, &mut Rng::with_seed(1)), "");
    let mut shell = lab
        .command("kmerlite shell -q")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = shell.stdin.take().unwrap();
    let mut lines = BufReader::new(shell.stdout.take().unwrap()).lines();
    let mut ask = |commands: &str| {
        writeln!(input, "{commands}")
            .map(|()| lines.next().unwrap().unwrap() + "\n")
            .unwrap()
    };
    let before = lab.bytes("x.kmdb");
    assert_eq!(
        ask("group add g s0 s2 --temp\nset add t --temp -S s1\nselect --count -S g"),
        lab.ok("kmerlite select --count -S s0,s2")
    );
    assert!(before == lab.bytes("x.kmdb"));
    lab.ok("kmerlite remove s0");
    assert_eq!(
        ask("select --count -S g --set t"),
        lab.ok("kmerlite select --count --min-present 2")
    );
    drop(input);
    assert!(shell.wait().unwrap().success());
}

#[test]
fn a_value_that_is_spelled_like_a_command_is_a_value() {
    let lab = Lab::indexed(&cohort(2, &mut Rng::with_seed(1)), "");
    let histo = lab.ok("cp x.kmdb info; kmerlite histo");
    assert_eq!(lab.ok("kmerlite -d info histo"), histo);
    assert_eq!(lab.ok("kmerlite histo -d info"), histo);
    lab.refused("kmerlite Histo", &["unrecognized subcommand"]);
}

#[test]
fn a_database_alone_opens_a_shell_whose_lines_join_and_split() {
    let lab = Lab::indexed(&cohort(2, &mut Rng::with_seed(1)), "");
    lab.write("script", "select --count \\\n --where 's0 > 1\nand s1 > 1'; samples;; # a; b\ninfo | head -1; echo x; samples\n");
    let expected = lab.ok(
        "kmerlite select --count --where 's0 > 1 and s1 > 1'; kmerlite samples; kmerlite info | head -1; echo x; kmerlite samples",
    );
    lab.ok("cp x.kmdb plain");
    for start in ["kmerlite x.kmdb script", "kmerlite -q -t 1 plain < script"] {
        assert_eq!(lab.ok(start), expected);
    }
    lab.refused(
        "kmerlite x.kmdb -c 'info \\\n-q; nonsense; info > b'",
        &["line 2", "nonsense"],
    );
    lab.refused("kmerlite missing.kmdb", &["missing.kmdb"]);
    lab.refused("kmerlite x.kmdb samples", &["-c 'samples'"]);
}

#[test]
fn files_are_sourced_and_programs_run_in_order() {
    let lab = Lab::indexed(&cohort(2, &mut Rng::with_seed(1)), "");
    lab.write("inner", "group add g s0 --temp\n!cat; echo two\n");
    lab.write(
        "outer",
        "!echo one\nsource inner; clear\ngroup | cut -f 1 | tail -1\n",
    );
    assert_eq!(lab.ok("kmerlite x.kmdb < outer"), "one\ntwo\ng\n");
    lab.write("a", "\nsource b");
    lab.write("b", "source ./a");
    lab.refused(
        "kmerlite x.kmdb a",
        &["a: line 2: b: line 1: ./a", "itself"],
    );
    lab.write("c", "info > c");
    lab.refused(
        "kmerlite x.kmdb -c 'source c'",
        &["both an input and the output"],
    );
    lab.refused(
        "kmerlite x.kmdb -c '!exit 3' -c 'info > d'",
        &["'exit 3' failed"],
    );
    lab.write("e", "nonsense\n!echo on");
    let output = lab.run("kmerlite x.kmdb --keep-going -c 'source e'");
    assert_eq!(
        (output.status.code(), output.stdout),
        (Some(2), b"on\n".into())
    );
}

#[test]
fn a_noun_alone_lists() {
    let lab = Lab::indexed(&cohort(2, &mut Rng::with_seed(1)), "");
    lab.ok("kmerlite set add all --min-present 1; kmerlite group add g s0");
    for noun in ["set", "group", "trait", "countgraph"] {
        let listed = lab.ok(&format!("kmerlite {noun} list --format csv"));
        assert_eq!(
            lab.ok(&format!("kmerlite x.kmdb -c '{noun} --format csv'")),
            listed
        );
        assert_eq!(lab.ok(&format!("kmerlite {noun} --format csv")), listed);
    }
    lab.refused("kmerlite set ad", &["add"]);
}

#[test]
fn the_examples_of_help_where_run() {
    let lab = Lab::indexed(&cohort(2, &mut Rng::with_seed(1)), "");
    lab.ok("kmerlite x.kmdb -c 'rename s0 A1; rename s1 ctrl1; group add cases A1; group add controls ctrl1; set add repeats --min-present 2'");
    let help = lab.ok("kmerlite help where");
    assert_eq!(lab.ok("kmerlite x.kmdb -c 'help where'"), help);
    lab.write("examples", help.split_once("Examples:").unwrap().1);
    assert!(lab.ok("kmerlite x.kmdb examples").starts_with("kmer\t"));
}
