//! Databases of each released format, which every later version must read as it was written.

use crate::lab::{Lab, repository, sequences};
use crate::testing::{canonical, count, fasta};

/// A copy of a format's folder, with one of its databases as the default.
fn released(format: u32, name: &str) -> Lab {
    let lab = Lab::new();
    let folder = repository().join(format!("tests/data/format{format}"));
    lab.ok(&format!(
        "cp '{}'/* .; cp {name}.kmdb x.kmdb; chmod u+w x.kmdb",
        folder.display()
    ));
    lab
}

fn format_1(k: usize) -> Lab {
    released(1, &format!("k{k}"))
}

/// Runs the commands of the transcript `name`, which must give the answers that it has.
fn replay(lab: &Lab, name: &str) {
    let transcript = lab.text(name);
    assert!(transcript.matches("$ ").count() >= 3);
    for exchange in transcript.split("$ ").skip(1) {
        let (command, answer) = exchange.split_once('\n').unwrap();
        assert_eq!(lab.ok(command), answer, "{command}");
    }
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
        replay(&format_1(k), &format!("k{k}.txt"));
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

#[test]
fn format_2_gives_its_recorded_answers() {
    for name in ["genomes", "reads"] {
        let lab = released(2, name);
        lab.ok("kmerlite verify");
        replay(&lab, &format!("{name}.txt"));
    }
    let lab = released(2, "upgraded");
    lab.ok("kmerlite verify; kmerlite group drop later");
    let old = format_1(31);
    assert!(lab.dump("") == old.dump(""));
    assert_eq!(lab.ok("kmerlite group list"), old.ok("kmerlite group list"));
}

#[test]
fn format_2_holds_the_kmers_and_contigs_of_its_genomes_through_changes() {
    let lab = released(2, "genomes");
    let genomes = sequences(&lab.ok("gzip -dc genomes.fa.gz"));
    let mut samples: Vec<Vec<String>> = genomes.iter().map(|bases| vec![bases.clone()]).collect();
    assert!(lab.dump("") == count(&samples, 31, 1));

    lab.write("new.fa", fasta(&samples[1]));
    samples.push(samples[1].clone());
    lab.ok("kmerlite add new.fa; kmerlite remove s0; kmerlite verify");
    assert!(lab.dump("") == count(&samples[1..], 31, 1));
    let restored = lab.ok("kmerlite restore --out-dir back; gzip -dcf back/s{1..127}/*");
    assert!(sequences(&restored) == genomes[1..]);
}

#[test]
fn format_2_restores_its_reads_byte_for_byte() {
    let lab = released(2, "reads");
    lab.ok("kmerlite restore --out-dir back");
    for file in ["A_1.fq", "A_2.fq", "B_1.fq", "B_2.fq", "C.fa"] {
        let sample = &file[..1];
        lab.ok(&format!(
            "cmp <(gzip -dc {file}.gz) <(gzip -dc back/{sample}/{file}.gz)"
        ));
    }
}

#[test]
fn format_2_marks_the_samples_of_a_partial_export() {
    let lab = released(2, "partial");
    lab.ok("kmerlite verify; kmerlite info | grep -x 'partial_samples.1'");
    let whole = lab.dump("-d reads.kmdb -S A --where 'A > 12'");
    assert!(!whole.is_empty() && lab.dump("") == whole);
}

#[test]
fn format_2_joins_its_slices_with_their_records() {
    let lab = released(2, "reads");
    let aligned = repository().join("tests/data/aligned.sam");
    lab.ok(&format!(
        "kmerlite merge -o joined.kmdb --parts pool.2 pool.1
        kmerlite index -o fresh.kmdb -k 15 --records --no-qualities --sample pool B_1.fq.gz '{}'",
        aligned.display()
    ));
    assert!(lab.dump("-d joined.kmdb") == lab.dump("-d fresh.kmdb"));
    let [joined, fresh] = ["joined", "fresh"].map(|name| {
        lab.ok(&format!(
            "kmerlite restore -d {name}.kmdb --out-dir {name}; gzip -dcf {name}/pool/*"
        ))
    });
    assert!(joined.contains(">run:1:1000") && joined == fresh);
}
