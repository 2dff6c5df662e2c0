//! Countgraphs, `trim`, `normalize`, `partition`, `knots`, `estimate` and `reads`.

use std::collections::{BTreeSet, HashMap};

use fastrand::Rng;

use crate::lab::{Lab, cohort, fastq, mangled, records, sequences};
use crate::testing::{count, dna, fasta, kmers, revcomp, windows};

/// khmer's countgraph, one k-mer at a time.
struct Naive {
    tables: Vec<Vec<u8>>,
    most: u8,
    big: HashMap<u64, u64>,
}

impl Naive {
    fn hash(kmer: &str) -> u64 {
        let code = |kmer: &str| {
            kmer.chars().fold(0, |hash, base| {
                hash << 2 | "ATCG".find(base).unwrap() as u64
            })
        };
        code(kmer).min(code(&revcomp(kmer)))
    }

    fn get(&self, kmer: &str) -> u64 {
        let least = self
            .tables
            .iter()
            .map(|table| table[Self::hash(kmer) as usize % table.len()])
            .min()
            .unwrap();
        self.big
            .get(&Self::hash(kmer))
            .copied()
            .unwrap_or(least.into())
    }

    fn insert(&mut self, kmer: &str) {
        if self.get(kmer) >= 255 {
            self.big.insert(Self::hash(kmer), self.get(kmer) + 1);
        }
        for table in &mut self.tables {
            let size = table.len();
            let cell = &mut table[Self::hash(kmer) as usize % size];
            *cell += u8::from(*cell < self.most);
        }
    }
}

#[test]
fn countgraphs_of_every_width_count_as_one_thread_would() {
    let lab = Lab::new();
    let rng = &mut Rng::with_seed(1);
    let reads = [
        cohort(1, rng).remove(0),
        vec!["ACG".repeat(400); 2],
        vec![dna(50, rng); 20],
    ]
    .concat();
    lab.write("a.fa", fasta(&reads));
    for (name, flag, most) in [
        ("byte", "", 255),
        ("nibble", "--small-count", 15),
        ("bit", "--presence", 1),
    ] {
        let mut naive = Naive {
            tables: vec![vec![0; 4999], vec![0; 4993]],
            most,
            big: HashMap::new(),
        };
        reads
            .iter()
            .flat_map(|read| kmers(read, 32))
            .for_each(|kmer| naive.insert(&kmer));
        for threads in [1, 5] {
            lab.ok(&format!("kmerlite countgraph add {name}{threads} -k 32 -x 5000 -N 2 -t {threads} {flag} a.fa; kmerlite countgraph export {name}{threads} -o {threads}.ct"));
        }
        lab.ok(&format!("cmp 1.ct 5.ct; gzip -c 1.ct | kmerlite countgraph add {name} -; kmerlite countgraph export {name} -o 5.ct; cmp 1.ct 5.ct"));
        let counts = reads
            .iter()
            .flat_map(|read| windows(read, 32))
            .map(|window| {
                format!(
                    "{window}\t{}\n",
                    if window.contains('N') {
                        0
                    } else {
                        naive.get(window)
                    }
                )
            });
        assert!(
            lab.ok(&format!(
                "kmerlite count --countgraph {name} -f a.fa --no-header"
            )) == counts.collect::<String>(),
            "{name}"
        );
    }
    let mut huge = lab.bytes("1.ct");
    huge[26] = 0x7F;
    lab.write("huge.ct", huge);
    lab.refused(
        "kmerlite countgraph add huge huge.ct",
        &["huge.ct", "less than its header claims"],
    );
    for round in 0..30 {
        lab.write(
            "odd.ct",
            [
                mangled(&lab.bytes("1.ct")[..40], rng),
                lab.bytes("1.ct")[40..].to_vec(),
            ]
            .concat(),
        );
        lab.run(&format!("kmerlite countgraph add odd{round} -x 100 odd.ct && kmerlite lookup --countgraph odd{round} -f a.fa"));
    }
}

#[test]
fn the_countgraph_of_all_samples_follows_them() {
    let samples = cohort(2, &mut Rng::with_seed(1));
    let lab = Lab::indexed(&samples[..1], "-a 3 --countgraph");
    lab.write(
        "s1.fa",
        fasta(&[&samples[1][..5], &["A".repeat(330)]].concat()),
    );
    lab.ok("kmerlite add s1.fa");
    let all = [samples[0].clone(), sequences(&lab.text("s1.fa"))];
    assert_eq!(lab.dump(""), count(&all, 31, 3));
    let exact = count(&[all.concat()], 31, 1);
    lab.write(
        "q.txt",
        exact.keys().cloned().collect::<Vec<_>>().join("\n"),
    );
    let estimates: Vec<(u64, u64)> = lab
        .rows("kmerlite count --countgraph all -f q.txt")
        .iter()
        .map(|row| (row[1].parse().unwrap(), exact[&row[0]][0]))
        .collect();
    assert!(estimates.iter().all(|(estimate, exact)| estimate >= exact) && estimates[0].0 >= 300);
    assert!(
        10 * estimates
            .iter()
            .filter(|(estimate, exact)| estimate == exact)
            .count()
            > 9 * exact.len()
    );
    assert!(
        lab.rows("kmerlite remove s1; kmerlite countgraph list")
            .is_empty()
    );
}

#[test]
fn trimming_and_normalising() {
    let rng = &mut Rng::with_seed(1);
    let genome = dna(60, rng);
    let rare = dna(60, rng);
    let with_error = format!("{}{}", &genome[..40], revcomp(&genome[40..41])) + &genome[41..];
    let with_n = genome[..45].to_owned() + "N" + &genome[46..];
    let reads = [
        vec![genome.clone(); 30],
        vec![
            with_error,
            with_n,
            rare.clone(),
            genome[..21].into(),
            "ACGT".into(),
        ],
    ]
    .concat();
    let lab = Lab::indexed(std::slice::from_ref(&reads), "-k 21");
    lab.write("a.fq", fastq(&reads, ""));
    let trimmed = [
        vec![genome.as_str(); 30],
        vec![&genome[..40], &genome[..45], &genome[..21]],
    ]
    .concat();
    let sorted = |mut reads: Vec<String>| {
        reads.sort();
        reads
    };
    for flags in ["", "-k 21", "-k 21 --streaming -x 1e5"] {
        assert_eq!(
            sorted(sequences(
                &lab.ok(&format!("kmerlite trim {flags} a.fq --report r.json"))
            )),
            sorted(trimmed.iter().map(|&read| read.into()).collect()),
            "{flags}"
        );
        assert!(
            lab.text("r.json").contains("\"reads_trimmed\": 2")
                && lab.text("r.json").contains("\"reads\": 35")
        );
    }
    assert!(sequences(&lab.ok("kmerlite trim -V a.fq")).contains(&rare));
    lab.write("stop.txt", &genome[10..31]);
    lab.ok("kmerlite set add typed -f stop.txt; kmerlite set export typed -o tags; kmerlite set add stop -f tags");
    assert_eq!(
        sequences(&lab.ok("kmerlite trim --stop stop a.fq")),
        [vec![&genome[..30]; 32], vec![&rare, &genome[..21]]].concat()
    );
    assert_eq!(
        sequences(&lab.ok("kmerlite normalize -C 3 -x 1e5 --save kept a.fq")),
        [&genome, &genome, &genome, &rare].map(String::clone)
    );
    assert_eq!(
        sequences(&lab.ok("kmerlite normalize -C 3 --countgraph kept a.fq")),
        [rare]
    );
    lab.refused(
        "kmerlite normalize --small-count -x 1e5 a.fq",
        &["only to 15"],
    );
}

#[test]
fn a_shared_repeat_joins_two_genomes_until_its_knots_are_cut() {
    let rng = &mut Rng::with_seed(1);
    let repeat = dna(120, rng);
    let genomes = [(); 2].map(|()| dna(400, rng) + &repeat + &dna(400, rng));
    let mut reads: Vec<String> = genomes
        .iter()
        .flat_map(|genome| windows(genome, 100).step_by(20).map(String::from))
        .collect();
    let variant =
        genomes[0][..150].to_owned() + &revcomp(&genomes[0][150..151]) + &genomes[0][151..250];
    reads.extend([variant, dna(100, rng), "ACGT".into()]);
    let lab = Lab::indexed(std::slice::from_ref(&reads), "");
    let numbers = |flags| {
        records(&lab.ok(&format!("kmerlite partition {flags} s0.fa")))
            .iter()
            .map(|(header, _)| header.split_once('\t').unwrap().1.parse().unwrap())
            .collect::<Vec<u32>>()
    };
    assert_eq!(numbers(""), [vec![1; 85], vec![2, 0]].concat());
    assert_eq!(
        lab.rows("kmerlite knots knots; kmerlite set list")[0][1],
        "2"
    );
    let apart = numbers("--stop knots");
    let outside_repeat = |genome: usize| {
        (42 * genome..42 * genome + 42)
            .filter(|&read| !repeat.contains(&reads[read][..32]))
            .map(|read| apart[read])
            .collect::<BTreeSet<_>>()
    };
    assert!(outside_repeat(0).len() == 2 && outside_repeat(0).is_disjoint(&outside_repeat(1)));
    assert_eq!(
        lab.ok("kmerlite partition --groups out --group-size 0 s0.fa; cd out; grep -c '>' *.fa"),
        "group0000.fa:1\ngroup0001.fa:85\nunassigned.fa:1\n"
    );
    assert_eq!(
        lab.rows("cat out/sizes.tsv"),
        [["1", "1", "1", "1"], ["85", "1", "2", "86"]]
    );
}

#[test]
fn samples_are_uniform_and_keep_pairs_whole() {
    let lab = Lab::new();
    lab.write(
        "a.fa",
        (0..10)
            .map(|pair| format!(">r{pair}/1\nA\n>r{pair}/2\nC\n"))
            .collect::<String>(),
    );
    lab.write(
        "b.fa",
        (10..20)
            .map(|single| format!(">r{single}\nG\n"))
            .collect::<String>(),
    );
    lab.write(
        "script",
        (0..400)
            .map(|seed| format!("reads sample -n 5 --seed {seed} a.fa b.fa\n"))
            .collect::<String>(),
    );
    let drawn = records(&lab.ok("KMERLITE_DB= kmerlite shell -q < script"));
    assert!(
        drawn
            .windows(2)
            .all(|two| two[0].0.strip_suffix("/1") == two[1].0.strip_suffix("/2"))
    );
    let times = |fragment: usize| {
        drawn
            .iter()
            .filter(|(name, _)| name.trim_end_matches("/1") == format!("r{fragment}"))
            .count() as f64
    };
    // Each is expected 100 times; 43.8 is chi-squared's 0.1% point at 19 degrees of freedom.
    assert!(
        (0..20).map(times).sum::<f64>() == 2000.0
            && (0..20)
                .map(|fragment| (times(fragment) - 100.0).powi(2) / 75.0)
                .sum::<f64>()
                < 43.8
    );
    assert_eq!(
        lab.ok("cat b.fa a.fa b.fa | kmerlite reads pairs --orphans o.fa"),
        lab.text("a.fa")
    );
    assert_eq!(lab.text("o.fa"), lab.text("b.fa").repeat(2));
}

#[test]
fn estimates_are_within_half_a_percent() {
    let lab = Lab::new();
    let rng = &mut Rng::with_seed(1);
    let genome = dna(1_000_030, rng);
    lab.write("a.fa", fasta(&[&genome, &revcomp(&genome[..500_000])]));
    lab.write("b.fa", fasta(&[dna(1030, rng)]));
    for (row, exact) in lab
        .rows("kmerlite estimate a.fa b.fa")
        .iter()
        .zip([1e6, 1e3, 1.001e6])
    {
        assert!(
            (row[1].parse::<f64>().unwrap() / exact - 1.0).abs() < 0.005,
            "{row:?}"
        );
    }
}
