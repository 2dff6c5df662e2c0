//! Files as people have them, and broken ones.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use fastrand::Rng;
use kmerlite::{Indexer, Inputs, Matcher, PatternOptions, Runtime};

use crate::lab::{Lab, cohort, fastq, mangled, repository};
use crate::testing::{count, dna, fasta};

fn utf16(text: &str) -> Vec<u8> {
    "\u{FEFF}"
        .encode_utf16()
        .chain(text.encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect()
}

#[test]
fn every_form_of_the_same_reads() {
    let rng = &mut Rng::with_seed(1);
    let mut reads = cohort(1, rng).remove(0);
    reads.insert(9, "ACGGT".repeat(60_000) + &dna(100, rng));
    let lab = Lab::new();
    let expected = count(&[reads.clone()], 31, 1);
    let wrap = |text: &str| {
        text.as_bytes()
            .chunks(61)
            .map(|line| String::from_utf8_lossy(line) + " \r\n")
            .collect::<String>()
    };
    let sam: String = reads
        .iter()
        .flat_map(|read| {
            [4, 256].map(|flags| format!("r\t{flags}\t*\t0\t0\t*\t*\t0\t0\t{read}\t*\n"))
        })
        .collect();
    let forms = [
        format!(
            "\u{FEFF}\n; note\n{}",
            fasta(
                &reads
                    .iter()
                    .map(|read| wrap(&read.to_lowercase()) + "# a > b")
                    .collect::<Vec<_>>()
            )
        )
        .into_bytes(),
        reads
            .iter()
            .map(|read| format!("@r\n{}+r\n{}", wrap(read), wrap(&"@".repeat(read.len()))))
            .collect::<String>()
            .into_bytes(),
        fasta(&reads)
            .replace('T', "U")
            .replace('\n', "\r")
            .into_bytes(),
        utf16(&fasta(&reads)),
        fastq(&reads, "").trim_end().into(),
        format!("@PG\tID:x\tVN:\n{sam}").into_bytes(),
    ];
    for form in forms {
        lab.write("in", form);
        lab.ok("kmerlite index --force -o x.kmdb --sample s - < in");
        assert!(lab.dump("") == expected);
    }
    for extension in ["bam", "fq.gz", "fq.bz2", "fa.xz", "fa.zst"] {
        lab.ok(&format!(
            "kmerlite extract -v -s EEE in -o out.{extension}; mv out.{extension} one"
        ));
        lab.ok(if extension == "bam" {
            "kmerlite index --force -o x.kmdb one"
        } else {
            "cat one one | kmerlite index --force -a 2 -o x.kmdb -"
        });
        assert!(lab.dump("").keys().eq(expected.keys()), "{extension}");
        lab.write("cut", &lab.bytes("one")[..lab.bytes("one").len() - 9]);
        lab.refused("kmerlite index -o y.kmdb in cut", &["cut", "cut short"]);
    }
}

#[test]
fn cram_needs_its_own_reference() {
    let lab = Lab::new();
    lab.ok(&format!(
        "cp '{}'/tests/data/aligned.* .; sed 's/ACG/ACC/' aligned.ref.fa > other.fa",
        repository().display()
    ));
    lab.ok("kmerlite index -o x.kmdb --reference aligned.ref.fa aligned.cram; kmerlite index -o sam.kmdb aligned.sam");
    assert!(!lab.dump("").is_empty() && lab.dump("") == lab.dump("-d sam.kmdb"));
    lab.refused(
        "kmerlite index -o y.kmdb aligned.cram",
        &["aligned.cram", "--reference"],
    );
    lab.refused(
        "kmerlite index -o y.kmdb --reference other.fa aligned.cram",
        &["aligned.cram", "--reference"],
    );
    lab.refused(
        "head -c -38 aligned.cram | kmerlite index -o y.kmdb --reference aligned.ref.fa -",
        &["cut short"],
    );
}

#[test]
fn broken_files_are_refused_by_place() {
    let lab = Lab::new();
    for (content, words) in [
        (
            "@a\nACGT\n+\nIIII\n@b\nACGT\n+\nII",
            ["line 5", "cut short"],
        ),
        ("@a\nACGT\n+\nIIIII\n", ["line 4", "quality"]),
        ("@a\nACGT\n@b\nACGT\n", ["line 3", "'+'"]),
        (">a\nACGT>b\nACGT\n", ["line 2", "joined"]),
        (">a\nAC\0\0GT\n", ["line 1", "binary"]),
        ("@HD\tVN:1.6\nr\t4\t*\n", ["line 2", "11 fields"]),
        ("<html>\n", ["not FASTA", "web page"]),
        ("<?xml\n", ["not FASTA", "<?xml"]),
    ] {
        lab.write("bad.fq", content);
        lab.refused(
            "kmerlite index -o x.kmdb bad.fq",
            &["bad.fq", words[0], words[1]],
        );
    }
    lab.write("good.fa", fasta(&[dna(200_000, &mut Rng::with_seed(1))]));
    lab.refused(
        "kmerlite index -o x.kmdb good.fa missing.fa",
        &["missing.fa"],
    );
    lab.refused(
        "kmerlite index -o good.fa --force good.fa",
        &["both an input and the output"],
    );
    lab.refused(
        "ulimit -f 100; kmerlite index -o x.kmdb good.fa",
        &["too large"],
    );
}

#[test]
fn ctrl_c_leaves_nothing() {
    let lab = Lab::new();
    let mut child = lab
        .command("exec kmerlite index -q -o x.kmdb -")
        .stdin(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let _open_pipe = child.stdin.take();
    while lab.files().is_empty() {
        assert!(child.try_wait().unwrap().is_none());
    }
    lab.ok(&format!("kill -INT {}", child.id()));
    assert_eq!(
        (child.wait().unwrap().signal(), lab.files()),
        (Some(2), String::new())
    );
}

#[test]
fn a_count_of_typed_bases_heeds_signals() {
    let lab = Lab::new();
    lab.write("g.fa", fasta(&[dna(50_000, &mut Rng::with_seed(1))]));
    lab.ok("kmerlite index -o x.kmdb g.fa; touch counts");
    let count = "exec kmerlite count $(grep -v '>' g.fa)";
    lab.refused(&format!("ulimit -f 1; {count} > counts"), &["too large"]);
    for (signal, number) in [("INT", 2), ("TERM", 15)] {
        let mut command = lab.command(count);
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        // It has begun, and the rest does not fit in the pipe.
        let mut pipe = child.stdout.take().unwrap();
        pipe.read_exact(&mut [0]).unwrap();
        lab.ok(&format!("kill -{signal} {}", child.id()));
        assert_eq!(child.wait().unwrap().signal(), Some(number));
    }
}

const SHEETS: [&str; 4] = [
    "A : a 1.fa ; b.fa ! 1\nB:b.fa",
    "sample,file\nA,a 1.fa\nB,b.fa\nA,b.fa\n",
    "Run of 3 March;;\r\n;;\r\nSample ID;FASTQ_1;fastq 2;Notes\r\n\"A\"; a 1.fa ;b.fa;\"two\r\nlines\"\r\nB;b.fa;NA;\r\n;;\r\n",
    "#sample\tR1\tR2\nA\ta 1.fa\tb.fa\n# no more\nB\tb.fa\n",
];
const QUERIES: [&str; 6] = [
    ";kmer;p\n;ACGTT;0,1\n;CCCCA;1\n",
    "# list\n\n acgtt \r\nCCCCA",
    "K-mers of March\nid;Kmer;p\n1;\"ACGTT\";0,5\n2;CCCCA;1\n",
    "chr\trs\tallele\n0\tACGTT_1\tA\n0\tCCCCA_22\tC\n",
    "ACGTT 7\nCCCCA 9\n",
    ">a\nACG\nTT\n>b\nCCCCA\n",
];
const MATRICES: [&str; 5] = [
    "ACGTT 2\nAACGT\t1\nCCCCA 4\nNNNNN 9",
    ">3\nACGTT\n>4\nCCCCA\n",
    "Counts,\nk-mer,1\n\"ACGTT\",3.0\n,\nCCCCA,4\n",
    "{\"kmer\":\"AACGT\",\"1\":3}\n{\"kmer\":\"CCCCA\",\"1\":4}\n",
    "\"\",\"kmer\",\"1\"\n\"1\",\"ACGTT\",3\n\"2\",\"CCCCA\",4\n",
];

#[test]
fn typed_files_as_people_save_them() {
    let lab = Lab::new();
    lab.write("run/a 1.fa", ">a\nACGTT\n");
    lab.write("run/b.fa", ">b\nCCCCA\n");
    for encode in [|text: &str| text.into(), utf16] {
        for matrix in MATRICES {
            lab.write("m", encode(matrix));
            assert_eq!(
                lab.ok("kmerlite index --force -o x.kmdb --matrix m; kmerlite select --sorted"),
                "kmer\t1\nAACGT\t3\nCCCCA\t4\n",
                "{matrix}"
            );
        }
        for sheet in SHEETS {
            lab.write("run/list", encode(sheet));
            assert_eq!(
                lab.ok(
                    "kmerlite index --force -k 5 -o x.kmdb --fof run/list; kmerlite select --sorted"
                ),
                "kmer\tA\tB\nAACGT\t1\t0\nCCCCA\t1\t1\n",
                "{sheet}"
            );
        }
        for queries in QUERIES {
            lab.write("q", encode(queries));
            assert_eq!(
                lab.ok("kmerlite count -f q --no-header"),
                "ACGTT\t1\t0\nCCCCA\t1\t1\n",
                "{queries}"
            );
        }
    }
    for (matrix, cause) in [
        ("ACGTT 1 2\nCCCCA 1\n", "2 counts"),
        ("ACGTT 1\nCCCC 1\n", "4 bases"),
        ("kmer a\noops! 1\nCCCCA 1\n", "not a k-mer"),
        ("ACGTT 1\nCCCCA 1.000\n", "not a count"),
    ] {
        lab.write("m", matrix);
        lab.refused("kmerlite index -o y.kmdb --matrix m", &["m: line 2", cause]);
    }
    lab.write(
        "unitigs.fa",
        ">0 ka:f:2.5\nACGTTC\n>1 LN:i:5 km:f:7.2\nCCCCA\n>2\nGGGGG\n",
    );
    assert_eq!(lab.ok("kmerlite index -k 5 -o y.kmdb --logan unitigs.fa; kmerlite select -d y.kmdb --sorted --no-header"), "AACGT\t3\nCCCCA\t7\nCGTTC\t3\n");
}

/// Whatever comes of a mangled file, it is never a panic.
#[test]
fn no_parser_panics() {
    let lab = Lab::new();
    let rng = &mut Rng::with_seed(1);
    lab.ok(&format!(
        "cp '{}'/tests/data/aligned.* .",
        repository().display()
    ));
    lab.ok("kmerlite extract -v -s EEE aligned.sam -o a.bam; gzip -dc < a.bam > raw.bam; kmerlite extract -v -s EEE aligned.sam -o a.fq");
    lab.ok("kmerlite index -k 5 -o x.kmdb aligned.sam; kmerlite export -o a.kff; kmerlite reads fasta a.fq > a.fa");
    let runtime = Runtime::new()
        .with_threads(1)
        .with_reference(lab.path("aligned.ref.fa"));
    let indexer = Indexer::new()
        .k(5)
        .overwrite(true)
        .with_runtime(runtime.clone());
    let input = lab.path("in");
    let extractor = kmerlite::Extractor::new()
        .invert(true)
        .with_runtime(runtime);
    let matcher = Matcher::new(&["E"], PatternOptions::new()).unwrap();
    let files = [
        "aligned.sam",
        "aligned.cram",
        "a.bam",
        "raw.bam",
        "a.fq",
        "a.fa",
        "a.kff",
    ]
    .map(|name| lab.bytes(name));
    let typed = SHEETS
        .iter()
        .chain(&QUERIES)
        .chain(&MATRICES)
        .map(|text| text.as_bytes().to_vec());
    lab.write("a 1.fa", ">a\nACGTT\n");
    lab.write("b.fa", ">b\nCCCCA\n");
    // For each original, how many of its mangled copies were indexed and how many refused.
    let mut outcomes = [[0; 2]; 22];
    for (index, original) in files
        .into_iter()
        .chain(typed)
        .enumerate()
        .cycle()
        .take(22 * 40)
    {
        lab.write("in", mangled(&original, rng));
        let inputs = match index {
            0..7 => Inputs::files([&input]),
            7..11 => Inputs::sheet(&input),
            _ => Inputs::matrix(&input),
        };
        let is_refused = indexer.build(&inputs, lab.path("y.kmdb")).is_err();
        outcomes[index][usize::from(is_refused)] += 1;
        let outputs = ["o.sam", "o.bam", "o.fq"].map(|name| lab.path(name));
        let errors = outputs
            .iter()
            .filter_map(|output| extractor.run(&matcher, &input, output).err())
            .chain(Matcher::from_file(&input, PatternOptions::new(), &Runtime::new()).err());
        for error in errors {
            assert!(
                error.to_string().contains(&*lab.path("").to_string_lossy()),
                "{error}"
            );
        }
    }
    // Mangling must reach the parsers' refusals, and must not stop every file at its first bytes.
    assert!(
        outcomes.iter().all(|[_, refused]| *refused > 0),
        "{outcomes:?}"
    );
    let indexed: usize = outcomes.iter().map(|[indexed, _]| indexed).sum();
    assert!(indexed >= 40, "{outcomes:?}");
}
