//! Expressions, sets, groups, `select`, `histo` and `compare`.

use std::collections::BTreeMap;

use fastrand::Rng;
use kmerlite::{Choice, Database, ErrorKind};

use crate::lab::{Lab, cohort, mangled};
use crate::testing::{Counts, count, fasta, kmers, revcomp};

/// A k-mer, its counts, and whether it is in the set.
type Row<'a> = (&'a str, &'a [u64], bool);
/// A numerator and a denominator.
type Fraction = (i128, i128);
type Term<T> = (String, Box<dyn Fn(Row) -> T>);

fn samples(rng: &mut Rng) -> (&'static str, &'static [usize]) {
    [
        ("", &[0, 1, 2, 3][..]),
        ("s2", &[2]),
        ("odd", &[1, 3]),
        ("odd, 's0', s1", &[0, 1, 3]),
        ("\"s?\"", &[0, 1, 2, 3]),
    ][rng.usize(..5)]
}

fn value(depth: usize, rng: &mut Rng) -> Term<Fraction> {
    let number = rng.i128(0..12);
    let sample = rng.usize(..4);
    let (list, members) = samples(rng);
    let of = move |row: Row| {
        members
            .iter()
            .map(|&sample| i128::from(row.1[sample]))
            .collect::<Vec<_>>()
            .into_iter()
    };
    match rng.u8(..if depth == 0 { 10 } else { 14 }) {
        0 => (
            format!("{}", number / 3),
            Box::new(move |_| (number / 3, 1)),
        ),
        1 => (format!("{number}e-1"), Box::new(move |_| (number, 10))),
        2 => (
            format!("s{sample}"),
            Box::new(move |row| (row.1[sample].into(), 1)),
        ),
        3 => (
            format!("present({list})"),
            Box::new(move |row| (of(row).filter(|&count| count > 0).count() as i128, 1)),
        ),
        4 => (
            format!("absent({list})"),
            Box::new(move |row| (of(row).filter(|&count| count == 0).count() as i128, 1)),
        ),
        5 => (
            format!("total({list})"),
            Box::new(move |row| (of(row).sum(), 1)),
        ),
        6 => (
            format!("min({list})"),
            Box::new(move |row| (of(row).min().unwrap(), 1)),
        ),
        7 => (
            format!("max({list})"),
            Box::new(move |row| (of(row).max().unwrap(), 1)),
        ),
        8 => (
            format!("mean({list})"),
            Box::new(move |row| (of(row).sum(), members.len() as i128)),
        ),
        9 => (
            "gc()".into(),
            Box::new(|row| {
                (
                    row.0.matches(['C', 'G']).count() as i128,
                    row.0.len() as i128,
                )
            }),
        ),
        _ => {
            let [(a, first), (b, second), (c, third)] = [(); 3].map(|()| value(depth - 1, rng));
            let meaning = move |row: Row| {
                let [(a, x), (b, y), (c, z)] = [first(row), second(row), third(row)];
                (3 * (a * y * z - b * c * x) + x * y * z, 3 * x * y * z)
            };
            (format!("({a} - {b} * {c} + 1 / 3)"), Box::new(meaning))
        }
    }
}

fn condition(depth: usize, rng: &mut Rng) -> Term<bool> {
    let (symbol, holds): (_, fn(&i128, &i128) -> bool) = match rng.u8(..6) {
        0 => ("<", i128::lt),
        1 => ("<=", i128::le),
        2 => ("==", i128::eq),
        3 => ("!=", i128::ne),
        4 => (">=", i128::ge),
        _ => (">", i128::gt),
    };
    match rng.u8(..if depth == 0 { 6 } else { 10 }) {
        0 => ("in(some)".into(), Box::new(|row| row.2)),
        1 => {
            let (list, members) = samples(rng);
            let percent = 25 * rng.i128(0..5) + rng.i128(0..2);
            let present =
                move |row: Row| members.iter().filter(|&&sample| row.1[sample] > 0).count() as i128;
            (
                format!("present({list}) {symbol} {percent}%"),
                Box::new(move |row| {
                    holds(&(100 * present(row)), &(percent * members.len() as i128))
                }),
            )
        }
        2..6 => {
            let [(a, left), (b, right)] = [(); 2].map(|()| value(1, rng));
            (
                format!("{a} {symbol} {b}"),
                Box::new(move |row| {
                    holds(&(left(row).0 * right(row).1), &(right(row).0 * left(row).1))
                }),
            )
        }
        _ => {
            let [(a, first), (b, second), (c, third)] = [(); 3].map(|()| condition(depth - 1, rng));
            (
                format!("({a} or not {b} and {c})"),
                Box::new(move |row| first(row) || (!second(row) && third(row))),
            )
        }
    }
}

#[test]
fn random_expressions_agree_with_a_naive_evaluator_and_mangled_ones_never_panic() {
    for k in [15, 33] {
        let rng = &mut Rng::with_seed(k as u64);
        let mut samples = cohort(4, rng);
        samples[0].truncate(8);
        let lab = Lab::indexed(&samples, &format!("-k {k}"));
        let counts = count(&samples, k, 1);
        let set: std::collections::BTreeSet<String> = samples[1][..5]
            .iter()
            .flat_map(|read| kmers(read, k))
            .collect();
        lab.write("some.fa", fasta(&samples[1][..5]));
        lab.ok("kmerlite set add some -f some.fa; kmerlite group add odd s1 s3");
        let database = Database::open(lab.path("x.kmdb")).unwrap();
        for _ in 0..150 {
            let (text, holds) = condition(2, rng);
            let selection = database.select(&Choice::all().matching(&text)).unwrap();
            let found: Counts = selection
                .rows()
                .map(Result::unwrap)
                .map(|row| (row.kmer().to_string(), row.counts().to_vec()))
                .collect();
            assert!(
                found
                    .iter()
                    .eq(counts.iter().filter(|(kmer, counts)| holds((
                        kmer,
                        counts,
                        set.contains(*kmer)
                    )))),
                "{text}"
            );
            assert_eq!(selection.kmer_count().unwrap(), found.len() as u64);
            for _ in 0..30 {
                let text = String::from_utf8_lossy(&mangled(text.as_bytes(), rng)).into_owned();
                if let Err(error) = database.select(&Choice::all().matching(text)) {
                    assert!(
                        error.kind() == ErrorKind::Usage && error.to_string().contains('^'),
                        "{error}"
                    );
                }
            }
        }
        for deep in ["(", "not ", "-"] {
            assert!(
                database
                    .select(&Choice::all().matching(deep.repeat(50_000)))
                    .unwrap_err()
                    .to_string()
                    .contains("limit of 100")
            );
        }
        let long = Choice::all().matching("s0 + ".repeat(20_000) + "1 > 0");
        assert!(
            database
                .select(&long)
                .unwrap()
                .contains(counts.keys().next().unwrap().parse().unwrap())
                .unwrap()
        );
    }
}

#[test]
fn faults_are_pointed_at() {
    let lab = Lab::indexed(&cohort(2, &mut Rng::with_seed(1)), "");
    lab.refused(
        "kmerlite select --where 's0 > 1 and presnt() > 1'",
        &["did you mean 'present'?\n  s0 > 1 and presnt() > 1\n             ^^^^^^\n"],
    );
    lab.refused("kmerlite select --where 's0 > 5%'", &["percentage"]);
    lab.refused("kmerlite select --where 's0'", &["compare it"]);
}

#[test]
fn sorting_overflows_to_disk() {
    let rng = &mut Rng::with_seed(1);
    let samples = [
        vec![crate::testing::dna(200_000, rng)],
        cohort(1, rng).remove(0),
    ];
    let lab = Lab::indexed(&samples, "");
    let counts = count(&samples, 31, 1);
    let mut lines: Vec<String> = counts
        .iter()
        .map(|(kmer, counts)| format!("{}\t{}\t{}\n", revcomp(kmer), counts[0], counts[1]))
        .collect();
    lines.sort();
    assert!(
        lab.ok("kmerlite select --sorted --revcomp --no-header --memory 64M -t 4")
            == lines.concat()
    );
    assert!(
        lab.ok("kmerlite select --sorted --revcomp --no-header --limit 1k")
            == lines[..1000].concat()
    );
    assert!(
        lab.ok("kmerlite select --limit 40000")
            .lines()
            .eq(lab.ok("kmerlite select").lines().take(40_001))
    );
}

#[test]
fn histograms_and_comparisons() {
    let rng = &mut Rng::with_seed(2);
    let mut samples = cohort(3, rng);
    samples.extend([
        samples[0].clone(),
        samples[0].clone(),
        samples[0][..40].to_vec(),
        Vec::new(),
    ]);
    let lab = Lab::indexed(&samples, "");
    let flags = "--where 'total() > 2' -S s6,s5,s4,s3,s1,s0 --no-header";
    let order = [6, 5, 4, 3, 1, 0];
    let chosen = count(&samples, 31, 1)
        .into_values()
        .filter(|counts| counts.iter().sum::<u64>() > 2);
    let rows: Vec<[u64; 6]> = chosen
        .map(|counts| order.map(|sample| counts[sample]))
        .filter(|counts| *counts != [0; 6])
        .collect();
    let mut spectrum = BTreeMap::<u64, [u64; 6]>::new();
    let mut sharing = BTreeMap::<usize, u64>::new();
    let mut pairs = String::new();
    for counts in &rows {
        (0..6)
            .filter(|&column| counts[column] > 0)
            .for_each(|column| spectrum.entry(counts[column]).or_default()[column] += 1);
        *sharing
            .entry(counts.iter().filter(|&&count| count > 0).count())
            .or_default() += 1;
    }
    let spectrum: String = spectrum
        .iter()
        .map(|(count, kmers)| {
            format!(
                "{count}\t{}\n",
                kmers.map(|kmers| kmers.to_string()).join("\t")
            )
        })
        .collect();
    assert_eq!(lab.ok(&format!("kmerlite histo {flags}")), spectrum);
    assert_eq!(
        lab.ok(&format!("kmerlite histo --sharing {flags}")),
        sharing
            .iter()
            .map(|(samples, kmers)| format!("{samples}\t{kmers}\n"))
            .collect::<String>()
    );
    for (a, b) in (0..6).flat_map(|a| (a + 1..6).map(move |b| (a, b))) {
        let sum = |term: fn(u64, u64) -> u64| {
            rows.iter()
                .map(|counts| term(counts[a], counts[b]))
                .sum::<u64>() as f64
        };
        let shared = sum(|a, b| a.min(b).min(1));
        let of_a = sum(|a, _| a.min(1));
        let of_b = sum(|_, b| b.min(1));
        let jaccard = shared / (of_a + of_b - shared);
        let bray_curtis = sum(u64::abs_diff) / sum(|a, b| a + b);
        let mash = (((1.0 + jaccard) / (2.0 * jaccard)).ln() / 31.0).min(1.0);
        pairs += &format!(
            "s{}\ts{}\t{shared}\t{jaccard:.4}\t{:.4}\t{:.4}\t{bray_curtis:.4}\t{mash:.6}\n",
            order[a],
            order[b],
            shared / of_a.max(1.0),
            shared / of_b
        );
    }
    assert_eq!(lab.ok(&format!("kmerlite compare {flags}")), pairs);
}

#[test]
fn a_sample_is_never_taken_for_a_number_or_a_difference() {
    let lab = Lab::new();
    lab.write(
        "m",
        "kmer\t2T\tS1\tS1-2\t1\nACGTT\t0\t5\t0\t7\nCCCCA\t1\t0\t1\t0\n",
    );
    lab.ok("kmerlite index -o x.kmdb --matrix m");
    for (expression, name) in [
        ("2T > 0", "\"2T\""),
        ("S1-2 > 0", "\"S1-2\""),
        ("1 > 5", "\"1\""),
    ] {
        lab.refused(&format!("kmerlite select --where '{expression}'"), &[name]);
    }
    for (expression, kmer) in [
        ("\"2T\" > 0", "CCCCA"),
        ("S1 - 2 > 0", "AACGT"),
        ("S1 > 1", "AACGT"),
    ] {
        assert!(
            lab.dump(&format!("--where '{expression}'"))
                .keys()
                .eq([kmer])
        );
    }
}
