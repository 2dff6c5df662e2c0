//! Records in the database: they come back exactly, and answer as their files would.

use fastrand::Rng;

use crate::lab::{Lab, fastq, records};
use crate::testing::{dna, fasta, reads, revcomp};

/// With `x.kmdb` of the paired samples A and B and the contigs C. Gives their genome too.
fn study() -> (Lab, String) {
    let rng = &mut Rng::with_seed(1);
    let genome = dna(5000, rng);
    let lab = Lab::new();
    for name in ["A_1", "A_2", "B_1", "B_2"] {
        let mut reads = reads(&genome, 400, rng);
        reads[7] = reads[7].to_lowercase();
        reads[8] = genome[1000..1050].to_owned() + &"G".repeat(50);
        reads[9] = "N".repeat(50);
        let mark = format!("/{}", &name[2..]);
        lab.write(&format!("{name}.fq"), fastq(&reads, &mark));
    }
    lab.write("C.fa", fasta(&[&genome[..3000], &genome[3000..]]));
    lab.ok("kmerlite index -o x.kmdb --records --paired -a 2 A_?.fq B_?.fq C.fa");
    (lab, genome)
}

#[test]
fn a_sample_that_lost_kmers_in_an_export_is_never_skipped() {
    let (lab, genome) = study();
    let search = |database: &str| {
        lab.ok(&format!(
            "kmerlite extract -d {database}.kmdb -S A,B -k 31 -s {} --out-dir {database}; cat {database}/*/*",
            &genome[3500..3700]
        ))
    };
    let partial = |database: &str| {
        lab.ok(&format!(
            "kmerlite info -d {database}.kmdb | grep partial_samples | cut -f2"
        ))
    };
    lab.write("gene.fa", fasta(&[&genome[..500]]));
    lab.ok("kmerlite set add gene -f gene.fa
        kmerlite export -S A,B -o whole.kmdb
        kmerlite export --set gene -o part.kmdb
        kmerlite export -d part.kmdb -S A,B -o again.kmdb
        kmerlite index -o other.kmdb --records --sample A gene.fa
        kmerlite merge --sum -o summed.kmdb other.kmdb again.kmdb");
    let expected = search("x");
    assert!(expected.starts_with('@'));
    // The contigs have no k-mer twice, and so had none to lose.
    for (database, samples) in [("whole", 0), ("part", 2), ("again", 2), ("summed", 2)] {
        assert_eq!(partial(database), format!("{samples}\n"), "{database}");
        assert!(search(database) == expected, "{database}");
    }
}

#[test]
fn no_output_replaces_a_file_that_was_counted() {
    let (lab, genome) = study();
    lab.ok("mkdir -p raw/A; cp A_?.fq raw/A");
    for paths in ["", "--relative-paths"] {
        lab.ok(&format!(
            "kmerlite index --force -o x.kmdb {paths} --records --no-qualities raw/A"
        ));
        for command in ["restore", &format!("extract -k 31 -s {}", &genome[..200])] {
            lab.refused(
                &format!("kmerlite {command} --out-dir raw"),
                &["raw/A/A_1.fq", "another folder"],
            );
            lab.ok(&format!("kmerlite {command} --out-dir back"));
        }
    }
    lab.ok("cmp A_1.fq raw/A/A_1.fq; cmp A_2.fq raw/A/A_2.fq");
}

#[test]
fn searches_answer_as_the_files_do() {
    let (lab, genome) = study();
    let kmer = &genome[1010..1041];
    let gene = &genome[900..1400];
    lab.write("names.txt", "r3\nr8/2\n");
    for flags in [
        format!("-s {kmer}"),
        format!("-s {kmer} --mates"),
        format!("-s {kmer} --mates -v"),
        format!("-s {kmer} -v"),
        format!("-s {gene} -k 31 --min-hits 20 --strand forward"),
        format!("-s {kmer}NN --iupac"),
        format!("-s {}", &kmer[..9]),
        format!("-s {}", "G".repeat(40)),
        format!("-s {kmer},{}", "N".repeat(40)),
        "--where 'A > 12'".into(),
        "--names names.txt".into(),
    ] {
        let logs = if flags.contains("names") {
            ""
        } else {
            "--hits h.tsv --report r.txt && cat h.tsv && grep -v '^command\\|^time' r.txt"
        };
        let extract = |from| {
            lab.ok(&format!(
                "kmerlite extract --format fasta {from} {flags} {logs}"
            ))
        };
        let expected = extract("A_?.fq B_?.fq C.fa");
        assert!(expected.starts_with('>'), "{flags}");
        assert!(extract("--stored") == expected, "{flags}");
    }
    let scan = |from| lab.ok(&format!("kmerlite scan -s {gene} -k 31 --per-file {from}"));
    assert_eq!(scan("--stored -S C,A"), scan("C.fa A_?.fq"));
}

#[test]
fn a_folder_of_hits_needs_no_source_file() {
    let (lab, genome) = study();
    let kmer = &genome[1010..1041];
    lab.ok(&format!(
        "kmerlite extract -s {kmer} -1 B_1.fq -2 B_2.fq -o 1.fq -O 2.fq; rm [ABC]*"
    ));
    lab.quiet(&format!(
        "kmerlite extract -s {kmer} --mates --out-dir hits"
    ));
    assert_eq!(lab.text("hits/B/B_1.fq"), lab.text("1.fq"));
    assert_eq!(lab.text("hits/B/B_2.fq"), lab.text("2.fq"));
    lab.warned(
        &format!("kmerlite extract -s {kmer} --out-dir alone"),
        &["--mates"],
    );
}

#[test]
fn files_come_back_in_their_own_spelling() {
    let bases = dna(80, &mut Rng::with_seed(1));
    let text = format!(">é 🧬\n{bases}\n>b\nACGU");
    let utf16 = |text: &str, bytes_of: fn(u16) -> [u8; 2]| {
        Vec::from_iter(text.encode_utf16().flat_map(bytes_of))
    };
    let marked = format!("\u{FEFF}{text}");
    let files = [
        ("marked.fa", marked.clone().into_bytes()),
        ("returns.fa", text.replace('\n', "\r").into_bytes()),
        ("little.fa", utf16(&marked, u16::to_le_bytes)),
        ("big.fa", utf16(&text.replace('é', "e"), u16::to_be_bytes)),
        (
            "genes.gff",
            format!("##gff-version 3\n@c\t.\n##FASTA\n{text}").into_bytes(),
        ),
        (
            "wrapped.fq",
            format!("@a\n{bases}\nAC\n+a\n{}\n@I\n\n@b\n+\n", "I".repeat(80)).into_bytes(),
        ),
        ("nothing.fa", b"# no records\n".to_vec()),
        ("empty.fa", Vec::new()),
    ];
    let lab = Lab::new();
    for (name, bytes) in &files {
        lab.write(name, bytes);
    }
    lab.quiet(
        "kmerlite index -o x.kmdb --records --sample all *.*; kmerlite restore --out-dir back",
    );
    for (name, bytes) in &files {
        assert_eq!(lab.bytes(&format!("back/all/{name}")), *bytes, "{name}");
    }
    let extract = |from| {
        lab.ok(&format!(
            "kmerlite extract -s {bases} --format fasta {from}"
        ))
    };
    assert_eq!(extract("--stored"), extract("$(ls *.* | grep -v kmdb)"));

    lab.write(
        "mixed.txt",
        format!(">a\r{}\r>b\nACGT\n", "ACGT".repeat(2000)),
    );
    lab.warned(
        "kmerlite add mixed.txt",
        &["mixed.txt", "not its exact bytes"],
    );
}

#[test]
fn pipes_alignments_and_single_records_are_kept() {
    let rng = &mut Rng::with_seed(1);
    let [one, two] = [(); 2].map(|()| dna(40, rng));
    let scores = "I".repeat(39);
    let lab = Lab::new();
    lab.write("genes.fa", format!("# two\n>one x\n{one}\n>two\n{two}\n"));
    lab.write(
        "b.sam",
        format!("@SQ\tSN:c\tLN:900\nq\t16\tc\t1\t9\t40M\t*\t0\t0\t{one}\t{scores}5\n"),
    );
    lab.write("counts.tsv", format!("kmer\tcounts\n{}\t3\n", &one[..31]));
    lab.ok("kmerlite index -o x.kmdb --records --per-record genes.fa
        kmerlite add b.sam
        gzip < genes.fa | kmerlite add --sample piped -
        kmerlite restore --out-dir back");
    assert_eq!(
        lab.text("back/one/genes.fa"),
        format!("# two\n>one x\n{one}\n")
    );
    assert_eq!(lab.text("back/two/genes.fa"), format!(">two\n{two}\n"));
    assert_eq!(lab.text("back/piped/reads.fa"), lab.text("genes.fa"));
    let read = format!("@q\n{}\n+\n5{scores}\n", revcomp(&one));
    assert_eq!(lab.text("back/b/b.sam.fq"), read);

    lab.warned(
        "kmerlite add --matrix counts.tsv",
        &["counts.tsv", "no records"],
    );
    for command in [
        "restore --out-dir none",
        "scan --stored -s ACGT",
        "locate -f genes.fa",
    ] {
        lab.refused(&format!("kmerlite {command}"), &["'counts'", "--records"]);
    }
}

#[test]
fn a_sum_of_samples_restores_both_under_its_folder() {
    let (lab, _) = study();
    lab.ok(
        "kmerlite index -o y.kmdb --records --no-qualities --sample A A_1.fq
        kmerlite merge --sum -o sum.kmdb x.kmdb y.kmdb
        kmerlite rename -d sum.kmdb A ../A
        kmerlite restore -d sum.kmdb -S ../A --out-dir back",
    );
    assert_eq!(lab.text("back/%2E.%2FA/A_1.fq"), lab.text("A_1.fq"));
    let bare = lab.text("back/%2E.%2FA/2_A_1.fq");
    assert!(bare.starts_with('>'));
    assert_eq!(records(&bare), records(&lab.text("A_1.fq")));
}

#[test]
fn loci_are_copies_of_the_query() {
    let rng = &mut Rng::with_seed(1);
    let repeat = dna(60, rng);
    let gene = [
        dna(200, rng),
        repeat.clone(),
        dna(80, rng),
        repeat,
        dna(200, rng),
    ];
    // No k-mer reaches across an N, and so the repeat ends where it should.
    let gene = gene.join("N");
    let changed = |at: usize| format!("{}N{}", &gene[..at], &gene[at + 1..]);
    let far = dna(300_000, rng);
    let contigs = [
        // Each copy has what the other lacks.
        [changed(500), changed(100)].join("N"),
        format!("{}N{}N{}", &far[..261_900], revcomp(&gene), &far[261_900..]),
        [&gene[..100], &far[..500], &gene[100..]].join("N"),
        // Fifty bases are doubled.
        [&gene[..150], &gene[100..]].join("N"),
    ];
    let lab = Lab::new();
    lab.write("s.fa", fasta(&contigs));
    lab.write("gene.fa", format!(">g a gene\n{gene}\n"));
    lab.ok("kmerlite index -o x.kmdb --records s.fa");
    let loci = |flags| {
        let rows = lab.rows(&format!("kmerlite locate -f gene.fa {flags}"));
        Vec::from_iter(rows.iter().map(|row| row.join(" ")))
    };
    let all = [
        "g s r0 1 604 + 419 0.9311",
        "g s r0 606 1209 + 419 0.9311",
        "g s r1 261902 262505 - 450 1.0000",
        "g s r2 1 1106 + 420 0.9333",
        "g s r3 1 655 + 450 1.0000",
    ];
    assert_eq!(loci(""), all);
    assert_eq!(loci("--max-gap 502"), all);
    assert_eq!(loci("--min-fraction 95%"), [all[2], all[4]]);
    let parted = ["g s r2 1 100 + 70 0.1556", "g s r2 603 1106 + 350 0.7778"];
    assert_eq!(loci("--max-gap 501")[3..5], parted);

    lab.ok("kmerlite locate -f gene.fa -o x.bed; kmerlite locate -f gene.fa --flank 10 -o x.fa");
    assert!(
        lab.text("x.bed")
            .contains("\nr1\t261901\t262505\tg\t1000\t-\n")
    );
    let cut = records(&lab.text("x.fa"));
    assert_eq!(cut[0], ("s:r0:1-614:+ g".into(), contigs[0][..614].into()));
    assert_eq!(cut[2].0, "s:r1:261892-262515:- g");
    assert_eq!(cut[2].1, revcomp(&contigs[1][261_891..262_515]));
    lab.refused("kmerlite locate -f gene.fa --flank 10", &["--format fasta"]);
}
