//! Databases of each released format, which every later version must read as it was written.

use crate::lab::{Lab, repository, sequences};
use crate::testing::{canonical, count, fasta};

fn format_1(k: usize) -> Lab {
    let lab = Lab::new();
    let folder = repository().join("tests/data/format1");
    lab.ok(&format!(
        "cp '{}'/* .; cp k{k}.kmdb x.kmdb; chmod u+w x.kmdb",
        folder.display()
    ));
    lab
}

#[test]
fn format_1_holds_the_kmers_of_its_samples() {
    for k in [31, 63] {
        let lab = format_1(k);
        let mut samples: Vec<Vec<String>> = sequences(&lab.text("samples.fa"))
            .into_iter()
            .map(|bases| vec![bases])
            .collect();
        let counts = count(&samples, k, 1);
        assert!(lab.dump("") == counts, "k = {k}");
        lab.write("all.fa", fasta(&counts.keys().collect::<Vec<_>>()));
        for row in lab.rows("kmerlite verify; kmerlite count -f all.fa -S s0,s1,s59") {
            let expected = [0, 1, 59].map(|sample| counts[&canonical(&row[0])][sample].to_string());
            assert_eq!(row[1..], expected);
        }
        lab.write("new.fa", fasta(&samples[1]));
        samples.push(samples[1].clone());
        lab.ok("kmerlite add new.fa");
        assert!(lab.dump("") == count(&samples, k, 1), "k = {k}");
    }
}

#[test]
fn format_1_gives_its_recorded_answers() {
    for k in [6, 31, 63] {
        let lab = format_1(k);
        let transcript = lab.text(&format!("k{k}.txt"));
        assert!(transcript.matches("$ ").count() >= 3);
        for exchange in transcript.split("$ ").skip(1) {
            let (command, answer) = exchange.split_once('\n').unwrap();
            assert_eq!(lab.ok(command), answer, "{command}");
        }
    }
}

#[test]
fn format_1_holds_the_largest_counts() {
    assert_eq!(
        format_1(31).ok("kmerlite select -d large.kmdb --sorted | cut -f2-"),
        "a\tb\n18446744073709551615\t0\n1\t4294967296\n"
    );
}

#[test]
fn format_1_holds_deep_counts_of_short_kmers_and_joins_its_slices() {
    let lab = format_1(31);
    let samples = sequences(&lab.text("samples.fa"));
    assert!(lab.dump("-d k6.kmdb") == count(&[samples], 6, 1));
    lab.ok("kmerlite merge -o joined.kmdb --parts large.2 large.1");
    assert_eq!(lab.dump("-d joined.kmdb"), lab.dump("-d large.kmdb"));
}
