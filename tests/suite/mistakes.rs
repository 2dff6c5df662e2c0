//! A newcomer's mistakes, and the messages that lead out of them.

use fastrand::Rng;

use crate::lab::Lab;
use crate::testing::{dna, fasta};

/// With three genomes in `genomes/`, which `x.kmdb` has as one sample.
fn genomes() -> Lab {
    let rng = &mut Rng::with_seed(1);
    let lab = Lab::new();
    lab.ok("mkdir genomes");
    for name in ["a", "b", "c"] {
        let text = fasta(&[dna(100, rng)]);
        lab.write(&format!("genomes/{name}.fa"), text.trim_end());
    }
    let messages = lab.ok("kmerlite index -o x.kmdb --records genomes 2>&1");
    assert!(messages.contains("the 3 files in genomes are one sample"));
    lab
}

#[test]
fn several_files_of_queries_lead_to_a_way_of_joining_them() {
    let lab = genomes();
    for files in ["genomes", "genomes/*", "genomes/a.fa -f genomes/b.fa"] {
        lab.refused(
            &format!("kmerlite lookup -f {files}"),
            &["kmerlite reads fasta FILE… -o all.fa"],
        );
    }
    let rows = lab.rows("kmerlite reads fasta genomes/* -o all.fa; kmerlite lookup -f all.fa");
    assert_eq!(rows.len(), 3);
}

#[test]
fn a_message_names_what_was_meant() {
    let lab = genomes();
    lab.write("sheet.csv", "sample;file\na;genomes/a.fa\n");
    for (command, advice) in [
        ("index -o y.kmdb sheet.csv", "--fof"),
        ("lookup KPC", "not its name"),
        ("restore --out-dir back -o a.fq", "has no -o"),
        ("extract --stored -s ACGT -o 1.fq -O 2.fq", "--out-dir DIR"),
    ] {
        lab.refused(&format!("kmerlite {command}"), &[advice]);
    }
}
