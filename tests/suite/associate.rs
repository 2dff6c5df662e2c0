//! `associate` from the database to its rows. The models' own tests lie beside them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use fastrand::Rng;
use kmerlite::table::{TableWriter, Values};
use kmerlite::{AssociationModel, Choice, Database, Study};

use crate::lab::Lab;
use crate::testing;

/// More than a word of bits.
const SAMPLES: usize = 70;

struct Cohort {
    lab: Lab,
    genomes: Vec<Vec<String>>,
    root: String,
    gene: String,
    y: Vec<f64>,
}

/// Three clades. `y` depends on the clade and on a gene, which `has` marks.
fn cohort(k: usize) -> Cohort {
    let mut rng = Rng::with_seed(k as u64);
    let root = testing::awkward_genome(900, &mut rng);
    let gene = testing::dna(k + 6, &mut rng);
    let clades: Vec<String> = (0..3)
        .map(|_| testing::mutated(&root, 0.01, &mut rng))
        .collect();
    let mut genomes = Vec::new();
    let mut y = Vec::new();
    let mut table = String::from("sample,y,has,clade,rare,outlier,age\n");
    for sample in 0..SAMPLES {
        let has = rng.bool();
        let clade = sample % 3;
        let mut genome = vec![testing::mutated(&clades[clade], 0.0005, &mut rng)];
        genome.extend(has.then(|| gene.clone()));
        genomes.push(genome);
        y.push(3.0 * f64::from(has) + clade as f64 + 3.0 * rng.f64());
        let rare = if sample < 9 {
            sample.to_string()
        } else {
            "NA".into()
        };
        let age = ["30", "41", "52", "unknown"][sample % 4];
        let outlier = if sample == 0 { 1000.0 } else { rng.f64() };
        writeln!(
            table,
            "s{sample},{},{},c{clade},{rare},{outlier},{age}",
            y[sample],
            u8::from(has)
        )
        .unwrap();
    }
    genomes[0].push(testing::dna(k, &mut rng));
    let lab = Lab::indexed(&genomes, &format!("-k {k}"));
    lab.write("traits.csv", table);
    lab.ok("kmerlite trait import traits.csv");
    Cohort {
        lab,
        genomes,
        root,
        gene,
        y,
    }
}

fn number(cell: &str) -> f64 {
    cell.parse().unwrap()
}

#[test]
fn rows_hold_each_tested_kmer_once_with_its_patterns_effect() {
    for k in [8, 31, 40] {
        let Cohort {
            lab, genomes, y, ..
        } = cohort(k);
        let tested = || (0..SAMPLES).filter(|sample| sample % 3 != 1);
        let mut patterns = BTreeMap::new();
        for (kmer, counts) in testing::count(&genomes, k, 1) {
            let having: Vec<usize> = tested().filter(|&sample| counts[sample] > 0).collect();
            // A twentieth of 47 samples is more than 2.
            if (3..=44).contains(&having.len()) && !kmer.contains("GGG") && !kmer.contains("CCC") {
                patterns.insert(kmer, having);
            }
        }
        let listed: String = testing::count(&genomes, k, 1)
            .into_keys()
            .filter(|kmer| !kmer.contains("GGG") && !kmer.contains("CCC"))
            .map(|kmer| kmer + "\n")
            .collect();
        lab.write("listed.txt", listed);
        lab.ok("kmerlite set add listed -f listed.txt");
        let command =
            "kmerlite associate y --model linear -S 'clade!=c1' --set listed --maf 5% --max-p 1";
        let rows = lab.rows(&format!("{command} --save kept"));
        assert!(rows.is_sorted_by_key(|row| number(&row[5])));
        let mut unseen = patterns.clone();
        for row in &rows {
            assert_eq!(number(&row[1]) as usize, row[0].len() + 1 - k);
            for kmer in testing::kmers(&row[0], k) {
                let having = unseen.remove(&kmer).unwrap();
                let sum: f64 = having.iter().map(|&sample| y[sample]).sum();
                let others = tested().map(|sample| y[sample]).sum::<f64>() - sum;
                let difference = sum / having.len() as f64 - others / (47 - having.len()) as f64;
                assert_eq!(row[2], having.len().to_string());
                assert!((number(&row[3]) / difference - 1.0).abs() < 1e-5, "{row:?}");
            }
        }
        assert!(unseen.is_empty() && patterns.len() > 10);
        let kmers = lab.rows(&format!("{command} --kmers"));
        let kmers: BTreeSet<&String> = kmers.iter().map(|row| &row[0]).collect();
        assert!(kmers.into_iter().eq(patterns.keys()));
        assert!(lab.dump("--set kept").keys().eq(patterns.keys()));
    }
}

#[test]
fn unitigs_are_those_of_the_graph() {
    for k in [4, 5, 6, 9] {
        let mut rng = Rng::with_seed(k);
        let cycle = testing::dna(12, &mut rng).repeat(3);
        let case = vec![
            testing::awkward_genome(25 << (k - 4), &mut rng),
            cycle,
            "AACGCGTT".into(),
        ];
        let lab = Lab::indexed(&[case, vec!["N".into()]], &format!("-k {k}"));
        let rows = "kmerlite associate --cases s0 --controls s1 --model fisher --max-p 1 --no-header | cut -f1 | sort";
        assert_eq!(lab.ok(rows), lab.ok("kmerlite unitig | grep -v '>' | sort"));
    }
}

#[test]
fn the_gene_is_found_and_drawn_whatever_the_threads() {
    let Cohort {
        lab, root, gene, ..
    } = cohort(31);
    lab.write("ref.fa", format!(">a<b\n{root}\n>plasmid\n{gene}\n"));
    let outputs = [1, 5].map(|threads| {
        let flags = "--covariates clade --report r.json --plot p.svg --along ref.fa";
        let rows = lab.rows(&format!("kmerlite associate y -t {threads} {flags}"));
        (rows, lab.text("r.json"), lab.text("p.svg"))
    });
    assert_eq!(outputs[0], outputs[1]);
    let (rows, report, picture) = &outputs[0];
    assert_eq!(rows.len(), 1);
    assert_eq!(rows[0][0], testing::canonical(&gene));
    assert!(report.contains("\"samples\": 70"));
    assert!(
        picture.contains("a&lt;b") && picture.contains("plasmid") && picture.contains("threshold")
    );
    // The second record is drawn in the second path: at the right end, and at the top.
    let path = picture.split(" d=\"M").nth(2).unwrap();
    let (x, y) = path.split_once('v').unwrap().0.split_once(' ').unwrap();
    assert!(number(x) > 610.0 && number(y) < 60.0, "{x} {y}");
}

#[test]
fn a_table_of_the_shared_kmers_is_the_default_kinship() {
    let Cohort { lab, genomes, .. } = cohort(31);
    let counts = testing::count(&genomes, 31, 1);
    let mut rows = vec![
        (0..SAMPLES)
            .rev()
            .map(|sample| format!("s{sample}"))
            .collect::<Vec<_>>()
            .join(";"),
    ];
    for a in 0..SAMPLES {
        let shared = |b: usize| {
            counts
                .values()
                .filter(|counts| counts[a] > 0 && counts[b] > 0)
                .count()
        };
        let cells: String = (0..SAMPLES)
            .rev()
            .map(|b| format!(";{},0", shared(b)))
            .collect();
        rows.push(format!("s{a}{cells}"));
    }
    let run = |flags: &str| {
        lab.rows(&format!(
            "kmerlite associate y --max-p 0.01 -S 's?,s1?,s2?,s3?' {flags}"
        ))
    };
    let expected = run("");
    for corner in ["", "sample;"] {
        lab.write("k.csv", format!("{corner}{}", rows.join("\n")));
        let found = run("--kinship k.csv");
        assert!(!found.is_empty() && found.len() == expected.len());
        for (found, expected) in found.iter().zip(&expected) {
            assert!((number(&found[5]) / number(&expected[5]) - 1.0).abs() < 1e-3);
        }
    }
    for (table, cause) in [
        (",s0,s1,s2\ns0,0,1,2\ns1,1,0,2\ns2,2,2,0\n", "distances"),
        (",s0,s1,s2\ns0,9,1,2\ns1,5,9,2\ns2,2,2,9\n", "symmetric"),
        (",s0,s1,s2\ns0,9,1,2\ns1,1,9,NA\n", "line 3: 'NA'"),
        (
            ",s0,s1,s2\ns0,9,1,2\ns1,1,9,2\n",
            "no row for the sample 's2'",
        ),
        (",s0,s1\ns0,9,1\ns1,1,9\n", "no column for the sample 's2'"),
        (",s0,s1,s2\ns0,9,1\n", "line 2"),
        ("9 1 2\n1 9 2\n2 2 9\n", "no header"),
    ] {
        lab.write("k.csv", table);
        lab.refused(
            "kmerlite associate y -S s0,s1,s2 --kinship k.csv",
            &["k.csv", cause],
        );
    }
}

#[test]
fn faults_are_named_and_doubts_are_voiced() {
    let lab = cohort(31).lab;
    for (flags, words) in [
        ("clade", &["clade", "text", "--cases"][..]),
        ("rare", &["mostly missing", "9 of the 70"]),
        ("y --covariates rare", &["rare", "mostly missing"]),
        ("has -S has=1", &["has", "constant"]),
        ("y --covariates clade,y", &["explain", "wholly"]),
        ("y -S s1,s2", &["only 2 samples"]),
        ("--cases 's1*' --controls s12,s2", &["overlap", "s12"]),
        ("--cases s1 --controls s2,s3 -S s2,s3", &["no case"]),
        (
            "--cases s1 --controls s2 --model fisher --covariates y",
            &["covariates"],
        ),
        ("y --maf 0.6", &["maf"]),
        ("y --max-p 0", &["p-value"]),
        ("y --plot p.svg --along nowhere.fa", &["nowhere.fa"]),
    ] {
        lab.refused(&format!("kmerlite associate {flags} -o out.tsv"), words);
    }
    for (flags, words) in [
        ("rare -S 'rare>=0'", &["only 9 samples"][..]),
        ("has", &["exactly"]),
        ("y --covariates age", &["'unknown'", "category"]),
        ("outlier --model linear", &["outliers", "--maf"]),
        ("y --covariates clade -S clade=c0", &["'clade'", "left out"]),
        ("y --where 'gc() < 0' --plot p.svg", &["no k-mer is tested"]),
    ] {
        lab.warned(&format!("kmerlite associate {flags}"), words);
    }
}

#[test]
fn the_mixed_model_refuses_too_many_samples() {
    let lab = Lab::new();
    let records: String = (0..10_001)
        .map(|sample| format!(">{}{sample}\nACGTA\n", ["a", "b"][sample % 2]))
        .collect();
    lab.write("all.fa", records);
    lab.ok("kmerlite index -o x.kmdb -k 5 --per-record all.fa");
    let command = "kmerlite associate --cases 'a*' --controls 'b*' --memory 1G";
    lab.refused(command, &["10001", "linear", "fisher"]);
    lab.ok(&format!("{command} --model linear"));
}

#[test]
fn typed_rows_never_have_a_p_of_zero() {
    let lab = cohort(31).lab;
    let printed = lab.rows("kmerlite associate has --model linear");
    assert!(number(printed[0][5].split_once('e').unwrap().1) < -500.0);
    let database = Database::open(lab.path("x.kmdb")).unwrap();
    let study = Study::of_trait("has").model(AssociationModel::Linear);
    let association = database
        .select(&Choice::all())
        .unwrap()
        .associate(&study)
        .unwrap();
    let mut ps = Vec::new();
    let mut table = TableWriter::to_batches(|batch| {
        if let Values::Real(values) = &batch.values()[5] {
            ps.extend_from_slice(values);
        }
        Ok(())
    });
    association.write_rows(&mut table).unwrap();
    table.finish().unwrap();
    assert_eq!(ps[0], f64::MIN_POSITIVE);
    assert_eq!(association.h2(), Some(0.0));
}
