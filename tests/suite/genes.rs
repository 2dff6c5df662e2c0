//! Gene calls, positions, `-a auto`, square tables, plots and warnings, against naive answers.

use std::collections::BTreeSet;

use fastrand::Rng;
use kmerlite::{Database, LookupOptions, Queries};

use crate::jobs::rows_of;
use crate::lab::{Lab, cohort, records};
use crate::testing::{canonical, count, dna, fasta, kmers, mutated, revcomp, windows};

/// What one sample has of one query, by the rules as the docs give them.
struct Call {
    query: usize,
    sample: usize,
    kmers: usize,
    found: usize,
    distinct: BTreeSet<String>,
    start: usize,
    end: usize,
    coverage: f64,
    identity: f64,
}

impl Call {
    fn new(
        (query, bases): (usize, &String),
        (sample, held): (usize, &BTreeSet<String>),
        k: usize,
    ) -> Self {
        let all: Vec<&str> = windows(bases, k).collect();
        let found: Vec<usize> = (0..all.len())
            .filter(|&at| held.contains(&canonical(all[at])))
            .collect();
        let mut covered = 0;
        let mut inside = 0;
        for stretch in found.chunk_by(|a, b| *b <= a + k + 200) {
            let bases = &bases[stretch[0]..stretch[stretch.len() - 1] + k];
            covered += bases.len();
            inside += kmers(bases, k).count();
        }
        Self {
            query,
            sample,
            kmers: kmers(bases, k).count(),
            found: found.len(),
            distinct: found.iter().map(|&at| canonical(all[at])).collect(),
            start: found.first().map_or(0, |at| at + 1),
            end: found.last().map_or(0, |at| at + k),
            coverage: covered as f64 / bases.len() as f64,
            identity: (found.len() as f64 / inside.max(1) as f64).powf(1.0 / k as f64),
        }
    }

    fn row(&self) -> String {
        let Self {
            query,
            sample,
            found,
            start,
            end,
            coverage,
            identity,
            ..
        } = self;
        format!("q{query} s{sample} {found} {start} {end} {coverage:.4} {identity:.4}")
    }
}

fn calls(queries: &[String], samples: &[Vec<String>], k: usize) -> Vec<Call> {
    let held = |sample: &Vec<String>| sample.iter().flat_map(|contig| kmers(contig, k)).collect();
    let held: Vec<BTreeSet<String>> = samples.iter().map(held).collect();
    let of_query = |query| {
        held.iter()
            .enumerate()
            .map(move |sample| Call::new(query, sample, k))
    };
    queries.iter().enumerate().flat_map(of_query).collect()
}

fn best(mut calls: Vec<&Call>) -> Vec<&Call> {
    calls.sort_by(|a, b| (b.found * a.kmers, b.found).cmp(&(a.found * b.kmers, a.found)));
    let mut taken = BTreeSet::new();
    calls.retain(|call| {
        let own = || call.distinct.iter().map(|kmer| (call.sample, kmer));
        let is_new = 2 * own().filter(|kmer| taken.contains(kmer)).count() <= call.distinct.len();
        if is_new {
            taken.extend(own());
        }
        is_new
    });
    calls.sort_by_key(|call| (call.query, call.sample));
    calls
}

fn named_fasta(queries: &[String]) -> String {
    let record = |(index, bases)| format!(">q{index} a gene\n{bases}\n");
    queries.iter().enumerate().map(record).collect()
}

fn check_lookup<'a>(lab: &Lab, flags: &str, expected: impl IntoIterator<Item = &'a Call>) {
    let rows = lab.rows(&format!("kmerlite lookup -f q.fa --coverage {flags}"));
    let cells = |row: &Vec<String>| [0, 1, 3, 7, 8, 9, 10].map(|cell| &*row[cell]).join(" ");
    let expected: Vec<String> = expected.into_iter().map(Call::row).collect();
    assert_eq!(
        rows.iter().map(cells).collect::<Vec<_>>(),
        expected,
        "{flags}"
    );
}

/// Alleles, fragments, fusions and repeats of a few genes.
fn catalogue(genes: &[String], rng: &mut Rng) -> Vec<String> {
    let mut queries = Vec::new();
    for gene in genes {
        let other = &genes[rng.usize(..genes.len())];
        let cut = rng.usize(100..300);
        queries.extend([
            mutated(gene, 0.01, rng),
            gene.clone(),
            revcomp(gene),
            gene[cut..].into(),
            format!("{}{}", &gene[..cut], &other[cut..]),
            format!("{}{}", gene[..90].repeat(6), &other[..cut]),
            format!(
                "{}{}{}",
                &gene[..cut],
                dna(rng.usize(195..206), rng),
                &gene[cut..]
            ),
            format!("{}NN{}{}", &gene[..cut], &gene[cut..], "N".repeat(20)),
        ]);
    }
    rng.shuffle(&mut queries);
    queries
}

#[test]
fn coverage_identity_and_best_alleles_follow_their_rules() {
    for k in [7, 12, 21, 32, 33, 63] {
        let rng = &mut Rng::with_seed(k as u64);
        let genes: Vec<String> = (0..4).map(|_| dna(rng.usize(400..700), rng)).collect();
        let samples = [
            genes.clone(),
            genes
                .iter()
                .map(|gene| revcomp(&mutated(gene, 0.02, rng)))
                .collect(),
            vec![
                genes[0][..90].into(),
                genes[0][290..].into(),
                genes[1][..90].into(),
                genes[1][291..].into(),
            ],
        ];
        let lab = Lab::indexed(&samples, &format!("-k {k}"));
        let queries = catalogue(&genes, rng);
        lab.write("q.fa", named_fasta(&queries));
        let calls = calls(&queries, &samples, k);
        let found = || calls.iter().filter(|call| call.found > 0);
        let passing = || found().filter(|call| call.coverage >= 0.8 && call.identity >= 0.985);
        check_lookup(&lab, "--all", &calls);
        check_lookup(&lab, "--best", best(found().collect()));
        check_lookup(&lab, "--min-coverage 80% --min-identity 0.985", passing());
        check_lookup(
            &lab,
            "--min-coverage 0.8 --min-identity 98.5% --best",
            best(passing().collect()),
        );
        check_lookup(
            &lab,
            "--best -S s1",
            best(found().filter(|call| call.sample == 1).collect()),
        );
        if k == 21 {
            // So few k-mers in so many cells are counted exactly.
            lab.ok("kmerlite countgraph add s0 s0.fa -x 1M");
            check_lookup(
                &lab,
                "--best --countgraph s0",
                best(found().filter(|call| call.sample == 0).collect()),
            );
        }
    }
}

#[test]
fn a_query_that_is_read_in_pieces_keeps_its_positions() {
    let rng = &mut Rng::with_seed(1);
    let genome = dna(30_000, rng);
    let contigs = |rng: &mut Rng| {
        let contig = |start: usize| genome[start..start + rng.usize(100..500)].to_owned();
        (900..29_000).step_by(500).map(contig).collect()
    };
    let samples: [Vec<String>; 2] = [contigs(rng), contigs(rng)];
    // Batches shrink as samples grow.
    let all = samples.iter().map(|contigs| contigs.join("N"));
    let all = all.chain((0..4000).map(|_| "A".repeat(21)));
    let named: String = all
        .enumerate()
        .map(|(index, bases)| format!(">s{index}\n{bases}\n"))
        .collect();
    let lab = Lab::new();
    lab.write("all.fa", named);
    lab.ok("kmerlite index -o x.kmdb -k 21 --per-record all.fa");
    let broken = format!("{}N{}", &genome[..9000], &genome[9001..]);
    let queries = [
        genome[..400].to_owned(),
        broken,
        genome[500..].to_owned(),
        revcomp(&genome),
    ];
    lab.write("q.fa", named_fasta(&queries));
    let calls = calls(&queries, &samples, 21);
    let found = || calls.iter().filter(|call| call.found > 0);
    check_lookup(&lab, "-t 3", found());
    check_lookup(&lab, "--best", best(found().collect()));

    let database = Database::open(lab.path("x.kmdb")).unwrap();
    let counts = database.counts(["*"]).unwrap();
    let options = LookupOptions::new().coverage(true);
    let wrapped = |bases: &String| bases.replace("ACG", "AC\nG");
    let held = Queries::named(
        queries
            .iter()
            .enumerate()
            .map(|(index, bases)| (format!("q{index}"), wrapped(bases))),
    );
    let looked_up =
        |queries: Queries| rows_of(|table| counts.write_lookup(&queries, &options, table));
    assert_eq!(looked_up(held), looked_up(Queries::file(lab.path("q.fa"))));

    let short = [genome[..25].to_owned(), genome[1000..3100].to_owned()];
    lab.write("short.fa", named_fasta(&short));
    lab.write("short.txt", short.join("\n"));
    for (file, names) in [
        ("short.fa", &["q0".into(), "q1".into()]),
        ("short.txt", &short),
    ] {
        let mut expected = Vec::new();
        for (name, bases) in names.iter().zip(&short) {
            for (position, window) in windows(bases, 21).enumerate() {
                expected.push([name.clone(), position.to_string(), window.into()]);
            }
        }
        assert_eq!(
            lab.rows(&format!("kmerlite count --positions -f {file} | cut -f1-3")),
            expected
        );
    }
}

#[test]
fn positions_come_before_the_same_counts_even_if_names_are_huge() {
    let rng = &mut Rng::with_seed(2);
    let samples = cohort(2, rng);
    let lab = Lab::indexed(&samples, "-k 15");
    let query = samples[0].concat()[..300].to_owned();
    let name = "n".repeat(60_000);
    lab.write("q.fa", format!(">{name}\n{query}\n"));
    let rows = lab.rows("kmerlite count --positions -f q.fa");
    let plain = lab.rows("kmerlite count -f q.fa");
    assert_eq!(rows.len(), 286);
    for (position, (row, plain)) in rows.iter().zip(plain).enumerate() {
        assert!(row[0] == name && row[1] == position.to_string() && row[2..] == plain);
    }
}

/// Reads of 100 bases, with errors.
fn deep_reads(genome: &str, depth: usize, rng: &mut Rng) -> Vec<String> {
    let read = |_| {
        let start = rng.usize(..=genome.len() - 100);
        mutated(&genome[start..start + 100], 0.005, rng)
    };
    (0..depth * genome.len() / 100).map(read).collect()
}

#[test]
fn each_sample_gets_the_least_count_that_its_spectrum_asks_for() {
    let rng = &mut Rng::with_seed(3);
    let genome = dna(3000, rng);
    let samples = [
        deep_reads(&genome, 40, rng),
        vec![genome.clone(), genome[..200].repeat(3)],
    ];
    let lab = Lab::indexed(&samples, "-k 21 -a auto");
    let chosen = || lab.ok("kmerlite samples --no-header | cut -f4");
    let least: u64 = chosen().lines().next().unwrap().parse().unwrap();
    assert!((2..10).contains(&least), "{least}");
    assert_eq!(lab.dump("-S s0"), count(&samples[..1], 21, least));
    assert_eq!(lab.dump("-S s1"), count(&samples[1..], 21, 1));
    assert!(lab.ok("kmerlite info").contains("min_count\tauto\n"));

    lab.quiet("kmerlite add -q --sample again s0.fa");
    lab.quiet("kmerlite add -q -a 1 --sample whole s0.fa");
    lab.write(
        "sheet.csv",
        "sample,file,min_count\nfixed,s0.fa,2\nfree,s0.fa,\n",
    );
    lab.ok("kmerlite add --fof sheet.csv");
    assert_eq!(chosen(), format!("{least}\n1\n{least}\n1\n2\n{least}\n"));
    assert_eq!(lab.dump("-S again"), lab.dump("-S s0"));
    assert!(
        lab.ok("kmerlite index --dry-run -o y.kmdb -a auto s0.fa")
            .contains(r#""min_count":"auto""#)
    );

    let bars = lab.ok("kmerlite histo -S whole --format table --plot s.svg");
    let valley = bars.lines().find(|line| line.contains("◀ valley")).unwrap();
    assert_eq!(valley.split_whitespace().next(), Some(&*least.to_string()));
    assert!(lab.text("s.svg").contains(&format!(", valley {least}<")));
    assert!(
        !lab.ok("kmerlite histo -S s1 --format table")
            .contains("valley")
    );
}

#[test]
fn dropping_most_occurrences_gets_a_warning_from_every_kind_of_input() {
    let rng = &mut Rng::with_seed(4);
    let lab = Lab::new();
    let repeat = dna(120, rng);
    // The repeat has 200 occurrences, and the rest as many or one more.
    for (name, single) in [("half", 220), ("most", 221)] {
        let contigs = [
            repeat.clone(),
            repeat.clone(),
            dna(single, rng),
            "N".repeat(900),
            "ACGT".into(),
        ];
        lab.write(&format!("{name}.fa"), fasta(&contigs));
        lab.write(
            &format!("{name}.one.fa"),
            fasta(&[contigs.join("N")]) + ">other\n" + &repeat + "N" + &repeat,
        );
        lab.ok(&format!(
            "kmerlite index -o {name}.kmdb -k 21 {name}.fa; kmerlite select -d {name}.kmdb -o {name}.tsv; \
             kmerlite export -d {name}.kmdb -o {name}.kff; kmerlite unitig -d {name}.kmdb -o {name}.u.fa"
        ));
    }
    for input in [
        "@.fa",
        "--per-record @.one.fa",
        "--matrix @.tsv",
        "@.kff",
        "--logan @.u.fa",
    ] {
        let index = format!("kmerlite index -q --force -o x.kmdb -k 21 -a 2 {input}");
        lab.quiet(&index.replace('@', "half"));
        lab.warned(
            &index.replace('@', "most"),
            &["loses 50.1%", "-a 1", "-a auto"],
        );
    }
    lab.warned(
        "kmerlite add most.fa --sample added",
        &["'added' loses", "-a 1"],
    );
}

#[test]
fn a_square_has_the_cells_of_the_pairs_and_the_tree_joins_relatives() {
    let rng = &mut Rng::with_seed(5);
    let ancestors = [dna(2000, rng), dna(2000, rng)];
    let samples: Vec<_> = (0..4)
        .map(|sample| vec![mutated(&ancestors[sample % 2], 0.01, rng)])
        .collect();
    let lab = Lab::indexed(&samples, "");
    let pairs = lab.rows("kmerlite compare");
    let measures = [
        "shared",
        "jaccard",
        "a_in_b",
        "b_in_a",
        "bray_curtis",
        "mash",
    ];
    for (column, measure) in (2..).zip(measures) {
        let square = lab.rows(&format!("kmerlite compare --square {measure}"));
        let mirrored = [0, 0, 2, 3, 5, 4, 6, 7][column];
        for pair in &pairs {
            let [a, b] = [0, 1].map(|side| pair[side][1..].parse::<usize>().unwrap());
            assert_eq!(
                [&square[a][0], &square[a][b + 1]],
                [&pair[0], &pair[column]]
            );
            assert_eq!(square[b][a + 1], pair[mirrored]);
        }
    }
    let mash = lab.ok("kmerlite compare --square mash --tree t.nwk --plot h.svg");
    assert!(mash.starts_with("sample\ts0\ts1\ts2\ts3\ns0\t0.000000\t1.000000\t"));
    assert_eq!(lab.ok("sed 's/:[0-9.]*//g' t.nwk"), "((s0,s2),(s1,s3));\n");
    assert_eq!(
        lab.ok("grep -o '>s.<' h.svg | uniq | tr -d '<>\\n'"),
        "s0s2s1s3"
    );
    lab.ok("kmerlite compare -S s0 --plot one.svg; ! grep -E 'NaN|inf' one.svg");
    lab.refused(
        "kmerlite compare --square jacard",
        &["did you mean 'jaccard'"],
    );
}

#[test]
fn a_matrix_tells_of_short_unitigs_and_shares_ids_at_one_length() {
    let lab = Lab::indexed(&cohort(3, &mut Rng::with_seed(6)), "-k 15");
    let all = records(&lab.ok("kmerlite unitig"));
    let short = all.iter().filter(|(_, bases)| bases.len() < 29).count();
    lab.warned(
        "kmerlite matrix",
        &[
            &format!("{short} of {} unitigs", all.len()),
            "--min-length 0",
        ],
    );
    lab.quiet("kmerlite matrix -q -f s0.fa");
    for flags in ["--min-length 0", "--min-length 29 --min-present 2"] {
        lab.quiet(&format!("kmerlite matrix -q {flags} --fasta m.fa"));
        assert_eq!(
            lab.text("m.fa"),
            lab.ok(&format!("kmerlite unitig {flags}"))
        );
    }
    Lab::indexed(&[vec![dna(99, &mut Rng::with_seed(1))]], "").quiet("kmerlite matrix -q");
}

#[test]
fn comparisons_that_cannot_be_meant_get_a_warning() {
    let lab = Lab::indexed(&cohort(3, &mut Rng::with_seed(7)), "-k 15");
    let select = |expression| format!("kmerlite select --count --where '{expression}'");
    for (expression, words) in [
        ("present() >= 80", ["no k-mer", "write 80%"]),
        (
            "s0 > 1 and not 80 > absent(s0,s1)",
            ["every k-mer", "write 80%"],
        ),
        ("gc() > 50", ["from 0 to 1", "write 50%"]),
        ("present() >= 0.8", ["number of samples", "write 80%"]),
        ("0.07 < absent()", ["number of samples", "write 7%"]),
        ("present() > 100%", ["no k-mer", "change the number"]),
        ("present() == 50%", ["never exactly", ">="]),
        ("gc() != 0.5", ["every k-mer", "never exactly"]),
        ("s0 >= 0", ["every k-mer", "0 or more"]),
        ("total() < -1", ["no k-mer", "0 or more"]),
        ("present() / 3 > 80", ["no k-mer", "from 0 to 1"]),
        (
            "present(s0) - present(s1) > 1",
            ["no k-mer", "from -1 to 1"],
        ),
        ("7 > 5", ["every k-mer", "quotes"]),
    ] {
        lab.warned(&select(expression), &words);
    }
    for expression in [
        "present() >= 80% or present() >= 10% or absent() == 0 or present() == 100%",
        "present() >= 3 or present() < 1 or present() > 1.5 or present() / 3 >= 0.8",
        "gc() > 0.5 or gc() <= 35% or gc() == 0.4 or gc() >= 1",
        "s0 > 1e9 or s0 <= 0 or s0 == s1 or s0 - s1 < 0 or s0 / s1 >= 0 or s0 * s1 > 2",
        "mean() > 0.5 or mean(s0,s1) == 0.5 or present(s0) > present(s1)",
    ] {
        lab.quiet(&select(expression));
    }
    lab.warned(
        "kmerlite select --count --min-present 80",
        &["only 3", "80%"],
    );
    lab.quiet("kmerlite select --count --min-present 3 --min-absent 0");
}
