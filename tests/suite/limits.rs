//! Input at and past the stated limits, and input that is mangled.

use fastrand::Rng;

use crate::lab::{Lab, cohort, mangled, repository};

#[test]
fn each_limit_is_where_the_manual_says() {
    let lab = Lab::new();
    lab.write("a.fa", ">a\nACGTT\n");
    lab.ok(&format!(
        "kmerlite index -k 5 -o x.kmdb --sample {} a.fa",
        "n".repeat(255)
    ));
    lab.refused(
        &format!("kmerlite add --sample {} a.fa", "n".repeat(256)),
        &["255 bytes"],
    );
    lab.refused("kmerlite index -k 64 -o y.kmdb a.fa", &["63"]);
    let nested = |depth| {
        format!(
            "kmerlite select --where '{}1 > 0{}'",
            "(".repeat(depth),
            ")".repeat(depth)
        )
    };
    lab.ok(&nested(100));
    lab.refused(&nested(101), &["100"]);
    lab.write(
        "long.fa",
        format!(">{}\nACGT\n", "h".repeat((16 << 20) - 1)),
    );
    lab.ok("kmerlite reads stats long.fa");
    lab.write("long.fa", format!(">{}\nACGT\n", "h".repeat(16 << 20)));
    lab.refused("kmerlite reads stats long.fa", &["line 1", "16 MiB"]);
    // These never end, so only a refusal that does not wait for the end can pass.
    lab.refused(
        "kmerlite count -f <(yes A | tr -d '\\n')",
        &["line 1", "32 MiB"],
    );
    lab.refused(
        "kmerlite reads stats <(printf '>'; yes h | tr -d '\\n')",
        &["16 MiB"],
    );
    lab.refused(
        "gzip < a.fa | gzip | gzip | gzip | kmerlite reads stats",
        &["3 times"],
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
