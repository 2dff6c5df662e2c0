//! Input at and past the stated limits, and input that is mangled.

use fastrand::Rng;

use crate::lab::{Lab, cohort, mangled, repository};

/// In MiB. Each refusal but those of the largest limits must fit in this.
const LITTLE: u64 = 256;

/// Checks that `script` is refused with all these `words`, by processes of at most `mebibytes` each.
/// Input that never ends passes only if the refusal does not wait for its end.
fn refused_within(lab: &Lab, mebibytes: u64, script: &str, words: &[&str]) {
    // Threads' stacks count too, so their number and size must not depend on the machine.
    let setup = format!(
        "unset RUST_MIN_STACK; ulimit -d {}
        kmerlite() {{ case $* in *' -t '*) command kmerlite \"$@\";; *) command kmerlite \"$@\" -t 2;; esac; }}
        endless() {{ printf \"$1\"; yes \"$(printf \"$2%.0s\" {{1..4096}})\" | tr -d '\\n'; }}",
        mebibytes << 10
    );
    lab.refused(&format!("{setup}\n{script}"), words);
}

fn refused(lab: &Lab, script: &str, words: &[&str]) {
    refused_within(lab, LITTLE, script, words);
}

fn small_lab() -> Lab {
    let lab = Lab::new();
    lab.write("a.fa", ">a\nACGTT\n");
    lab.ok("kmerlite index -k 5 --records -o x.kmdb a.fa");
    lab
}

#[test]
fn numbers_and_names_end_where_the_manual_says() {
    let lab = small_lab();
    for command in [
        "add a.fa --sample NAME",
        "group add NAME a",
        "set add NAME -f a.fa",
        "countgraph add -x 99 NAME a.fa",
    ] {
        let named = |length| {
            format!(
                "kmerlite {}",
                command.replace("NAME", &command[..1].repeat(length))
            )
        };
        lab.ok(&named(255));
        refused(&lab, &named(256), &["255 bytes"]);
    }
    lab.write("most.tsv", "ACGTT 18446744073709551615\n");
    lab.ok("kmerlite index -o most.kmdb --matrix most.tsv");
    let cases = [
        ("index -k 64 -o y.kmdb a.fa", "63"),
        ("countgraph add -k 33 g a.fa", "32"),
        ("countgraph add -N 256 g a.fa", "255"),
        ("countgraph add -x 1e15 g a.fa", "64 TiB"),
        ("info -t 1025", "1024"),
        ("info --memory 63M", "64M"),
        ("merge -o y.kmdb --part 1/100001 x.kmdb", "100000"),
        (
            "index -o y.kmdb --matrix <(echo ACGTT 18446744073709551616)",
            "2^64 - 1",
        ),
        (
            "index -o y.kmdb --matrix <(cat most.tsv most.tsv)",
            "2^64 - 1",
        ),
    ];
    for (command, limit) in cases {
        refused(&lab, &format!("kmerlite {command}"), &[limit]);
    }
}

#[test]
fn expressions_and_commands_end_where_the_manual_says() {
    let lab = small_lab();
    for (open, close) in [("(", ")"), ("not ", ""), ("-", "")] {
        let nested = |depth| {
            let [open, close] = [open, close].map(|text| text.repeat(depth));
            format!("kmerlite select --where='{open}1 > 0{close}'")
        };
        lab.ok(&nested(100));
        refused(&lab, &nested(101), &["100"]);
    }
    lab.write(
        "long",
        format!("select --where '1 > 0{}'", " ".repeat(1 << 20)),
    );
    refused(&lab, "kmerlite shell x.kmdb long", &["1 MiB"]);
    let unclosed = "kmerlite shell x.kmdb <(echo \"info '\"; yes 'and on and on')";
    refused(&lab, unclosed, &["line 1", "never closed"]);
    for depth in 0..60 {
        lab.write(&format!("s{depth}"), format!("source s{}", depth + 1));
    }
    refused(&lab, "kmerlite shell x.kmdb s0", &["50 deep"]);
}

#[test]
fn lines_end_where_the_manual_says() {
    let lab = small_lab();
    for (mark, rest) in [('>', "ACGT\n"), ('@', "ACGT\n+\nIIII\n")] {
        let padding = format!("{mark}next\n{rest}").repeat(9);
        let file = |length| format!("{mark}{}\n{rest}{padding}", "h".repeat(length));
        lab.write("long", file((16 << 20) - 1));
        lab.ok("kmerlite reads stats long");
        lab.write("long", file(16 << 20));
        refused(&lab, "kmerlite reads stats long", &["line 1", "16 MiB"]);
    }
    refused(&lab, "kmerlite reads stats <(endless '>' h)", &["16 MiB"]);
    for command in [
        "count -f",
        "locate -f",
        "extract a.fa -f",
        "extract a.fa --names",
        "index -o y.kmdb --fof",
        "index -o y.kmdb --matrix",
        "trait import",
        "shell x.kmdb",
    ] {
        let script = format!("kmerlite {command} <(endless '' A)");
        refused(&lab, &script, &["line 1", "32 MiB"]);
    }
    let layered = "gzip < a.fa | gzip | gzip | gzip | kmerlite reads stats";
    refused(&lab, layered, &["3 times"]);
}

#[test]
fn text_that_is_held_whole_ends_where_the_manual_says() {
    let lab = small_lab();
    for command in [
        "index -o y.kmdb --fof",
        "merge -o y.kmdb --fof",
        "trait import",
    ] {
        let script = format!("kmerlite {command} <(yes {})", "a".repeat(50_000));
        refused_within(&lab, 256 + LITTLE, &script, &["256 MiB"]);
    }
    // Rows may leave out their last cells, so a small file can be a vast table.
    let columns = ",x".repeat(1 << 14);
    let rows = "a,a.fa\n".repeat(1 << 13);
    lab.write("wide.csv", format!("sample,file{columns}\n{rows}"));
    refused(
        &lab,
        "kmerlite index -o y.kmdb --fof wide.csv",
        &["wide.csv", "2^27"],
    );
}

#[test]
fn a_record_or_a_sam_header_ends_at_a_gibibyte() {
    let lab = small_lab();
    let bases = "A".repeat(50_000);
    let record = format!("kmerlite extract -s CC <(echo '>a'; yes {bases})");
    refused_within(&lab, 4 << 10, &record, &["line 1", "1 GiB"]);
    let header = format!("kmerlite reads stats <(yes $'@CO\\t{bases}')");
    refused_within(&lab, 4 << 10, &header, &["header", "1 GiB"]);
}

#[test]
fn what_a_binary_file_claims_is_given_no_memory() {
    let lab = small_lab();
    let most = u32::MAX.to_le_bytes();
    let one = 1_u32.to_le_bytes();
    let variables = [("k", 5), ("max", u64::MAX), ("data_size", 0)]
        .map(|(name, value)| [name.as_bytes(), &[0], &u64::to_be_bytes(value)].concat());
    let kff = [
        &b"KFF\x01\0\x1B\0\0\0\0\0\0v\0\0\0\0\0\0\0\x03"[..],
        &variables.concat(),
    ]
    .concat();
    let index = "index -k 5 -o y.kmdb";
    let cases: [(&str, &[&[u8]], &str); 6] = [
        (index, &[b"BAM\x01", &[0; 4], &most, &one], "1 GiB"),
        (index, &[b"BAM\x01", &[0; 8], &most, &[0; 8], &one], "1 GiB"),
        (
            index,
            &[
                &kff,
                b"r",
                &1_u64.to_be_bytes(),
                &(1 + (1_u64 << 20)).to_be_bytes(),
            ],
            "2^20",
        ),
        // The rest are endless zeros, more than fit in memory, and then of no known kind.
        (
            index,
            &[&kff, b"i", &(40_u64 << 20).to_be_bytes()],
            "unknown kind",
        ),
        (
            index,
            &[b"KFF\x01\0\x1B\0\0", &(360_u32 << 20).to_be_bytes()],
            "unknown kind",
        ),
        (
            "set add s -f",
            &[b"OXLI\x04\x04", &[6, 0, 0, 0], &most, &most],
            "6-mers",
        ),
    ];
    for (command, start, words) in cases {
        lab.write("start", start.concat());
        refused(
            &lab,
            &format!("kmerlite {command} <(cat start /dev/zero)"),
            &[words],
        );
    }
    lab.write(
        "graph",
        [&b"OXLI\x04\x01\0\x05\0\0\0\x01"[..], &[0; 8], &most, &most].concat(),
    );
    refused(
        &lab,
        "kmerlite countgraph add g graph",
        &["less than its header claims"],
    );
}

#[test]
fn too_many_samples_are_refused_before_their_tables_are_made() {
    const SAMPLES: usize = 10_001;
    let lab = Lab::new();
    let counts = |row: usize| (0..SAMPLES).map(move |sample| format!(" {}", (sample + row) % 2));
    let [first, second] = [0, 1].map(|row| counts(row).collect::<String>());
    lab.write("counts", format!("ACGTT{first}\nCCCCA{second}\n"));
    let traits =
        (1..=SAMPLES).map(|sample| format!("{sample},{},site{}\n", sample % 7, sample % 1100));
    lab.write(
        "traits",
        format!("sample,y,site\n{}", traits.collect::<String>()),
    );
    lab.ok("kmerlite index -o x.kmdb --matrix counts; kmerlite trait import traits");

    refused(
        &lab,
        "kmerlite compare --memory 1G",
        &["10001 samples", "--memory"],
    );
    refused(&lab, "kmerlite associate y --memory 1G", &["10000 samples"]);
    let terms = "kmerlite associate y --model linear --covariates site";
    refused(&lab, terms, &["1100 values", "at most 1000"]);
    let columns: String = (0..14_000).map(|column| format!(",t{column}")).collect();
    lab.write("wide", format!("sample{columns}\n{SAMPLES},1\n"));
    refused(&lab, "kmerlite trait import wide", &["wide", "2^27"]);

    lab.write("counts", format!("ACGTT{}\n", " 1".repeat(1_000_001)));
    // The manual allows 0.6 kB for each.
    refused_within(
        &lab,
        600 + LITTLE,
        "kmerlite index -o y.kmdb --matrix counts",
        &["1000000"],
    );
}

/// With `no_parser_panics`, this covers every reader. `Lab::run` fails on a panic.
#[test]
fn mangled_scripts_lists_and_tables_never_panic() {
    let rng = &mut Rng::with_seed(1);
    let lab = Lab::indexed(&cohort(2, rng), "-k 9");
    lab.ok(&format!(
        "cp '{}'/tests/data/aligned.sam .",
        repository().display()
    ));
    lab.ok("kmerlite set add few --where 's0 > 30'; kmerlite set export few -o tags; kmerlite rename s1 'run 2'");
    let script = "# a tour\nselect --count --min-present 50% --limit 1e2 \\\n --where 'max(\"run 2\", s0) >= 2k'\nsamples -t 1 --memory 1.5G -S 's*',\"run 2\"\n";
    let cases = [
        ("kmerlite shell x.kmdb in --keep-going", script.into()),
        (
            "kmerlite tag -s ACG,TTG --values in aligned.sam",
            b"kmer;p value\nACG_1;1e-5\n\"CAA\";0,5\n".into(),
        ),
        (
            "kmerlite extract --names in aligned.sam",
            b"name,score\n\"r1\",2\n@r2/1 x\n".into(),
        ),
        (
            "kmerlite merge --force -o y.kmdb --fof in",
            b"# all\n\"x.kmdb\"\r\n".into(),
        ),
        ("kmerlite set add --temp new -f in", lab.bytes("tags")),
    ];
    for (command, original) in cases {
        lab.write("in", &original);
        lab.ok(command);
        for _ in 0..60 {
            // A script may redirect or pipe, which must not reach anything outside the test.
            let bytes: Vec<u8> = mangled(&original, rng)
                .into_iter()
                .filter(|byte| !b"|/~".contains(byte))
                .collect();
            lab.write("in", bytes);
            lab.run(command);
        }
    }
}
