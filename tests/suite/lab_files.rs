//! Files as labs have them give the clean file's answer, or a word about what was not used.

use fastrand::Rng;

use crate::lab::{Lab, fastq, records, sequences};
use crate::testing::{Counts, count, dna, fasta, reads, revcomp};

/// A genome, and three read sets of it that lie in `a.fq`, `b.fq` and `c.fq`.
fn three_files() -> (Lab, String, [Vec<String>; 3]) {
    let lab = Lab::new();
    let rng = &mut Rng::with_seed(13);
    let genome = dna(1000, rng);
    let read_sets = ["a.fq", "b.fq", "c.fq"].map(|name| {
        let reads = reads(&genome, 40, rng);
        lab.write(name, fastq(&reads, ""));
        reads
    });
    (lab, genome, read_sets)
}

fn one_sample(read_sets: &[Vec<String>]) -> Counts {
    count(&[read_sets.concat()], 31, 1)
}

fn first_column(lab: &Lab, script: &str) -> String {
    let cells: Vec<String> = lab
        .rows(script)
        .into_iter()
        .map(|mut row| row.remove(0))
        .collect();
    cells.join(" ")
}

fn ids(text: &str) -> String {
    let ids: Vec<String> = records(text).into_iter().map(|(id, _)| id).collect();
    ids.join(" ")
}

#[test]
fn the_ends_of_compressed_files() {
    let (lab, genome, read_sets) = three_files();
    lab.write("g.fa", fasta(&[&genome]));
    lab.write("open.fa", format!(">g\n{genome}"));
    lab.write("a.sam", format!("r\t4\t*\t0\t0\t*\t*\t0\t0\t{genome}\t*\n"));
    let without_marker = |name: &str, bytes: &[u8]| {
        let mut writer = noodles_bgzf::io::Writer::new(Vec::new());
        std::io::Write::write_all(&mut writer, bytes).unwrap();
        let packed = writer.finish().unwrap();
        lab.write(name, &packed[..packed.len() - 28]);
    };
    for name in ["a.fq", "g.fa", "open.fa", "a.sam"] {
        without_marker(&format!("{name}.gz"), &lab.bytes(name));
    }
    without_marker("half.fq.gz", &lab.bytes("a.fq")[..150]);
    lab.warned(
        "kmerlite index -o x.kmdb a.fq.gz",
        &["a.fq.gz", "cut short"],
    );
    assert_eq!(lab.dump(""), one_sample(&read_sets[..1]));
    lab.warned("kmerlite scan -s ACGT g.fa.gz", &["g.fa.gz", "cut short"]);
    for name in ["open.fa.gz", "a.sam.gz", "half.fq.gz"] {
        lab.refused(
            &format!("kmerlite index -o y.kmdb {name}"),
            &[name, "cut short"],
        );
    }

    lab.ok(
        "(gzip < a.fq; head -c 5000 /dev/zero) > padded.gz; (gzip < a.fq; echo done) > noted.gz",
    );
    lab.quiet("kmerlite index --force -o x.kmdb padded.gz");
    assert_eq!(lab.dump(""), one_sample(&read_sets[..1]));
    lab.refused(
        "kmerlite index -o y.kmdb noted.gz",
        &["noted.gz", "after the gzip data"],
    );
}

#[test]
fn mates_by_any_mark() {
    let (lab, genome, read_sets) = three_files();
    let pattern = &genome[500..531];
    let named = |reads: &[String], id: &dyn Fn(usize) -> String| -> String {
        let record = |(index, read)| format!(">{}\n{read}\n", id(index + 1));
        reads.iter().enumerate().map(record).collect()
    };
    let holds = |read: &String| read.contains(pattern) || revcomp(read).contains(pattern);
    let pairs = read_sets[0].iter().zip(&read_sets[1]);
    let kept = pairs.filter(|(first, second)| holds(first) || holds(second));
    let expected: Vec<String> = kept
        .flat_map(|(first, second)| [first.clone(), second.clone()])
        .collect();
    assert!(!expected.is_empty());
    for form in ["SRR1.#.?", "r#/?:ACGT", "r#/?"] {
        for mate in [1, 2] {
            let id = |number: usize| {
                form.replace('#', &number.to_string())
                    .replace('?', &mate.to_string())
            };
            lab.write(&format!("{mate}.fa"), named(&read_sets[mate - 1], &id));
        }
        let written = lab.quiet(&format!("kmerlite extract -s {pattern} -1 1.fa -2 2.fa"));
        assert_eq!(sequences(&written), expected, "{form}");
        let written = lab.quiet(&format!("kmerlite extract -s {pattern} --mates 1.fa 2.fa"));
        assert_eq!(sequences(&written).len(), expected.len(), "{form}");
    }
    lab.write(
        "1.fa",
        named(&read_sets[0], &|number| format!("SRR1.{number}")),
    );
    lab.write(
        "2.fa",
        named(&read_sets[1], &|number| format!("SRR1.{}", number + 1)),
    );
    lab.refused(
        "kmerlite extract -s ACGT -1 1.fa -2 2.fa -o out.fa",
        &["SRR1.1", "SRR1.2"],
    );
}

#[test]
fn trimmed_files_lanes_and_folders() {
    let (lab, _, read_sets) = three_files();
    lab.ok("mkdir run lanes; cp a.fq run/A_1P.fq; cp b.fq run/A_2P.fq; cp c.fq run/A_1U.fq; echo 3 files > run/notes.txt");
    lab.ok("for r in 1 2; do cp a.fq lanes/B_S1_L001_R${r}_001.fq; cp b.fq lanes/B_S1_L002_R${r}_001.fq; done");
    lab.write("folder.csv", "sample,file\nS,run\n");
    lab.write("glob.tsv", "S\trun/*.fq\n");
    for (inputs, name) in [
        ("--paired run/*.fq", "A"),
        ("run/", "run"),
        ("--fof folder.csv", "S"),
        ("--fof glob.tsv", "S"),
    ] {
        lab.quiet(&format!("kmerlite index --force -o x.kmdb {inputs}"));
        assert_eq!(first_column(&lab, "kmerlite samples"), name);
        assert_eq!(lab.dump(""), one_sample(&read_sets));
    }
    lab.warned(
        "kmerlite index --force -o x.kmdb --paired a.fq b.fq",
        &["--paired"],
    );
    lab.warned(
        "kmerlite index --force -o x.kmdb --paired lanes/*",
        &["--join-lanes"],
    );
    assert_eq!(
        first_column(&lab, "kmerlite samples"),
        "B_S1_L001 B_S1_L002"
    );
    lab.quiet("kmerlite add --join-lanes lanes/*");
    let both_twice = [&read_sets[..2], &read_sets[..2]].concat();
    assert_eq!(lab.dump("-S B_S1"), one_sample(&both_twice));
}

#[test]
fn every_column_of_files_is_read_or_named() {
    let (lab, _, read_sets) = three_files();
    let index = "kmerlite index --force -o x.kmdb --fof sheet";
    for sheet in [
        "ID\tR1\tR2\tLongFastQ\tFast5\nA\ta.fq\tb.fq\tc.fq\tNA\n",
        "long_reads,short_reads_2,sample,short_reads_1,group,min_count\nc.fq,b.fq,A,a.fq,NA,1.0\n",
        "A\ta.fq\tb.fq\nA\tc.fq\n",
    ] {
        lab.write("sheet", sheet);
        lab.quiet(index);
        assert_eq!(lab.dump(""), one_sample(&read_sets), "{sheet}");
        assert!(lab.rows("kmerlite group list").is_empty());
    }
    lab.write(
        "sheet",
        "sample,fastq_1,fastq_2,reference\nA,a.fq,b.fq,c.fq\n",
    );
    lab.warned(index, &["'reference'", "--file-columns"]);
    assert_eq!(lab.dump(""), one_sample(&read_sets[..2]));
    lab.quiet(&format!("{index} --file-columns reference,fastq_2"));
    assert_eq!(lab.dump(""), one_sample(&read_sets[1..]));
    lab.refused(
        &format!("{index} --file-columns referense"),
        &["did you mean 'reference'"],
    );
}

#[test]
fn a_file_given_twice_is_named() {
    let (lab, ..) = three_files();
    for command in [
        "index -o x.kmdb --sample A",
        "extract -s ACGTACGTAC",
        "scan -s ACGT",
        "estimate",
        "countgraph add g -x 1e5",
        "histo --countgraph g",
    ] {
        lab.warned(
            &format!("kmerlite {command} a.fq b.fq ./a.fq"),
            &["a.fq", "twice"],
        );
    }
    lab.warned(
        "kmerlite merge --sum -o y.kmdb x.kmdb x.kmdb",
        &["x.kmdb", "twice"],
    );
}

#[test]
fn letters_that_fastq_forbids() {
    let (lab, genome, _) = three_files();
    let good = format!("@a\n{genome}\n+\n{}\n", "I".repeat(1000));
    let long = genome.repeat(400);
    for (text, line) in [
        (format!(">a\n{genome}\n{good}"), "line 3"),
        (format!("{good}@b\nAC GT\n+\nIIIII\n"), "line 6"),
        (format!("{good}@b\nAC!GT\n+\nIIIII\n"), "line 6"),
        (format!("{good}@b\nACGT\n+\nII\x7FI\n"), "line 8"),
        (format!("{good}@b\nAC\nGT\n+\nII\n\x01I\n"), "line 10"),
        (
            format!("{good}@b\n{long}\n+\nI {}\n", "I".repeat(long.len() - 2)),
            "line 8",
        ),
    ] {
        lab.write("bad", text);
        for command in [
            "index -o x.kmdb",
            "scan -s ACGT",
            "extract --names a.fq -o out",
            "reads stats",
        ] {
            lab.refused(&format!("kmerlite {command} bad"), &["bad", line]);
        }
    }
}

#[test]
fn gff_is_read_and_other_formats_are_named() {
    let (lab, genome, _) = three_files();
    let features = "##gff-version 3\nr0\tx\tCDS\t1\t30\t.\t+\t0\tID=a>b\n";
    lab.write("g.gff", format!("{features}##FASTA\n{}", fasta(&[&genome])));
    lab.quiet("kmerlite index -o x.kmdb g.gff");
    assert_eq!(lab.dump(""), one_sample(&[vec![genome]]));
    assert_eq!(
        lab.rows("kmerlite lookup -f g.gff")[0][..4],
        ["r0", "g", "970", "970"]
    );
    for (text, kind) in [
        (features, "GFF"),
        (
            "LOCUS       A 4 bp\nORIGIN\n        1 acgt\n//\n",
            "GenBank",
        ),
        (
            "ID   A; SV 1;\nSQ   Sequence 4 BP;\n     acgt   4\n//\n",
            "EMBL",
        ),
        ("##fileformat=VCFv4.2\nc\t5\t.\tA\tG\n", "VCF"),
        (
            "Dear colleague, here is a note about the cat\n",
            "Dear colleague",
        ),
    ] {
        lab.write("odd", text);
        for command in [
            "index -o y.kmdb",
            "lookup -f",
            "extract a.fq -f",
            "set add s -f",
        ] {
            lab.refused(&format!("kmerlite {command} odd"), &["odd", kind]);
        }
    }
}

#[test]
fn letters_that_hide_kmers_are_named() {
    let (lab, genome, _) = three_files();
    let aligned = format!("{}{}{}", &genome[..500], "-".repeat(20), &genome[500..]);
    lab.write("aligned.fa", fasta(&[&aligned]));
    lab.warned("kmerlite index -o x.kmdb aligned.fa", &["aligned", "'-'"]);
    assert_eq!(lab.dump(""), one_sample(&[vec![aligned]]));
    lab.write(
        "scaffold.fa",
        fasta(&[format!("{genome}{}", "N".repeat(500))]),
    );
    lab.quiet("kmerlite add scaffold.fa; kmerlite lookup -f scaffold.fa");
    let broken = format!("{}N{}", &genome[..20], &genome[21..40]);
    lab.write("broken.fa", fasta(&[&broken]));
    lab.warned("kmerlite matrix -f broken.fa", &["no k-mer", "'N'"]);
    for command in ["count", "lookup"] {
        lab.warned(
            &format!("kmerlite {command} {broken}"),
            &["no k-mer", "'N'"],
        );
    }
}

#[test]
fn rna_and_degenerate_patterns() {
    let lab = Lab::new();
    lab.write(
        "in.fa",
        fasta(&["CCGAUUACAGG", "TGTAATC", "GACTACA", "GAYTACA", "MKUV"]),
    );
    let found = |flags: &str| ids(&lab.quiet(&format!("kmerlite extract {flags} in.fa")));
    assert_eq!(found("-s GATTACA"), "r0 r1");
    assert_eq!(found("-s gauuaca"), "r0 r1");
    assert_eq!(found("-s GAYTACA --iupac"), "r0 r1 r2");
    assert_eq!(found("-s GAYTACAT --iupac -k 7"), "r0 r1 r2");
    assert_eq!(found("-s MKUV,MKTV,PEPTIDE,ELVIS,LIVES"), "r4");
    assert_eq!(
        ids(&lab.warned("kmerlite extract -s GAYTACA in.fa", &["--iupac"])),
        "r3"
    );
    assert_eq!(
        lab.rows("kmerlite scan --iupac -s GAYUACA in.fa"),
        [["GAYUACA", "3"]]
    );
}

#[test]
fn values_from_an_association_table() {
    let (lab, genome, _) = three_files();
    lab.write(
        "a.sam",
        format!("r\t4\t*\t0\t0\t*\t*\t0\t0\t{}\t*\n", &genome[8..42]),
    );
    let first = &genome[..40];
    let second = revcomp(&genome[10..50]);
    let tag = "kmerlite tag -k 31 -f hits --values hits a.sam";
    for notes in ["", "bad-chisq,high-bse"] {
        lab.write(
            "hits",
            format!("variant\tlrt-pvalue\tnotes\n{first}\t1E-9\t{notes}\n{second}\t0.5\t\n"),
        );
        lab.warned(tag, &["'notes'", "--values-column"]);
        let tagged = lab.quiet(&format!("{tag} --values-column lrt-pvalue"));
        assert!(tagged.contains("PV:Z:1E-9,1E-9,0.5,0.5\n"), "{tagged}");
    }
    let primer = format!("{}N{}", &genome[10..20], &genome[21..30]);
    lab.write("hits", format!("sequence,p\n{primer},7\n"));
    assert!(
        lab.quiet("kmerlite tag --iupac -f hits --values hits a.sam")
            .contains("PV:Z:7\n")
    );
}

#[test]
fn names_with_and_without_marks() {
    let lab = Lab::new();
    let names = ["a", "@a", "b", "c", "c/1", "c/2", "d", "e/1", "e/2"];
    lab.write(
        "in.fa",
        names.map(|name| format!(">{name}\nACGT\n")).concat(),
    );
    for (list, expected) in [
        ("@a\n>b\n", "@a b"),
        (">a\n@b x\n@d/2\n", "a b d"),
        ("c/1\ne\n", "c/1 c/2 e/1 e/2"),
        ("My reads\nread_id\nc\n", "c c/1 c/2"),
    ] {
        lab.write("list", list);
        assert_eq!(
            ids(&lab.quiet("cat in.fa | kmerlite extract --names list -")),
            expected
        );
    }
    lab.write("list", "@b\nx\ny/1\n");
    assert_eq!(
        ids(&lab.warned("kmerlite extract --names list in.fa", &["2 names", "'x'"])),
        "b"
    );
}

#[test]
fn mates_that_part_are_not_passed_over() {
    let (lab, genome, _) = three_files();
    let extract = format!("kmerlite extract -s {} --out-dir", &genome[500..531]);
    lab.ok("kmerlite index -o x.kmdb --sample A a.fq b.fq");
    lab.warned(&format!("{extract} apart"), &["out of step", "--mates"]);
    lab.quiet(&format!("{extract} whole --mates"));
    assert_eq!(
        ids(&lab.text("whole/A/a.fq")),
        ids(&lab.text("whole/A/b.fq"))
    );
    lab.quiet(&format!(
        "kmerlite index --force -o x.kmdb a.fq b.fq; {extract} single"
    ));
}

#[test]
fn columns_in_any_order_and_with_remarks() {
    let (lab, _, read_sets) = three_files();
    let index = "kmerlite index --force -o x.kmdb";
    lab.write("sheet", "a.fq\tA\nb.fq\tA\n");
    lab.quiet(&format!("{index} --fof sheet"));
    assert_eq!(lab.dump("-S A"), one_sample(&read_sets[..2]));
    lab.write("sheet", "A\ta.fq\tb.fq\tchecked\n");
    lab.warned(&format!("{index} --fof sheet"), &["column 4"]);
    assert_eq!(lab.dump("-S A"), one_sample(&read_sets[..2]));
    for (matrix, named) in [
        ("A,kmer,B\n1,AACGT,2\n", "'A'"),
        ("id,kmer,A,B\n7,AACGT,1,2\n", "'id'"),
        ("kmer,A,gene,B\nAACGT,1,mecA,2\n", "'gene'"),
    ] {
        lab.write("m", matrix);
        lab.warned(&format!("{index} --matrix m"), &[named]);
        assert_eq!(lab.ok("kmerlite select"), "kmer\tA\tB\nAACGT\t1\t2\n");
    }
    lab.write("m", "kmer,A,B\nAACGT,1,lost\nCCCCA,1,2\n");
    lab.refused(&format!("{index} --matrix m"), &["line 3", "text"]);
}
