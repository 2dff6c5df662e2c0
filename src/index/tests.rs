//! The build against a naive counter, with memory so short that everything overflows.

use std::path::Path;

use fastrand::Rng;

use crate::testing::{Counts, awkward_genome, count, dna, fasta, reads, revcomp};
use crate::{Choice, Database, Indexer, Inputs, Runtime};

fn index(samples: &[Vec<String>], indexer: Indexer, folder: &Path) -> Database {
    let write = |(index, reads): (usize, &Vec<String>)| {
        let path = folder.join(format!("s{index}.fa"));
        std::fs::write(&path, fasta(reads)).map(|()| path).unwrap()
    };
    indexer
        .overwrite(true)
        .build(
            &Inputs::files(samples.iter().enumerate().map(write)),
            folder.join("x.kmdb"),
        )
        .unwrap()
}

fn check(database: &Database, expected: &Counts, rng: &mut Rng) {
    let selection = database.select(&Choice::all()).unwrap();
    let mut rows: Vec<_> = selection
        .rows()
        .map(Result::unwrap)
        .map(|row| (row.kmer().to_string(), row.counts().to_vec()))
        .collect();
    rows.sort();
    assert!(
        rows.iter()
            .map(|(kmer, counts)| (kmer, counts))
            .eq(expected),
        "k = {}",
        database.k()
    );
    for kmer in expected.keys() {
        let at = rng.usize(..kmer.len());
        for query in [
            revcomp(kmer),
            [&kmer[..at], &dna(1, rng), &kmer[at + 1..]].concat(),
        ] {
            let counts = expected
                .get(&query)
                .or(expected.get(&revcomp(&query)))
                .cloned();
            assert_eq!(
                database.count(query.parse().unwrap()).unwrap(),
                counts.unwrap_or(vec![0; database.sample_names().len()]),
                "{query}"
            );
        }
    }
    database.verify().unwrap();
}

/// Builds with ample and with scant memory, which must give the same bytes.
fn check_builds(samples: &[Vec<String>], k: usize, min_count: u64, memory: u64, rng: &mut Rng) {
    let folder = tempfile::tempdir().unwrap();
    let indexer = Indexer::new().k(k).min_count(min_count);
    let starved = index(
        samples,
        indexer.clone().with_runtime(Runtime::new().starved(memory)),
        folder.path(),
    );
    check(&starved, &count(samples, k, min_count), rng);
    let bytes = std::fs::read(starved.path()).unwrap();
    let ample = index(
        samples,
        indexer.with_runtime(Runtime::new().with_threads(3)),
        folder.path(),
    );
    assert!(bytes == std::fs::read(ample.path()).unwrap(), "k = {k}");
}

#[test]
fn every_k_counts_as_the_naive_counter_does() {
    for k in 1..=63 {
        let rng = &mut Rng::with_seed(k as u64);
        let genome = awkward_genome(1200, rng);
        let samples: Vec<_> = (0..rng.usize(1..4))
            .map(|_| reads(&genome, 40, rng))
            .collect();
        check_builds(&samples, k, rng.u64(1..4), 1 << 10, rng);
    }
}

#[test]
fn a_minimizer_with_thousands_of_kmers_stays_exact() {
    for k in [31, 63] {
        let rng = &mut Rng::with_seed(7);
        let candidates = dna(20_000, rng);
        let minimizers = crate::kmer::Model::new(63)
            .unwrap()
            .windows(candidates.as_bytes())
            .filter_map(|window| window.minimizer());
        let lowest = minimizers
            .map(|minimizer| minimizer.mmer())
            .min_by_key(|mmer| crate::kmer::scheme::rank(mmer.bits() as u32))
            .unwrap();
        let flanks: Vec<String> = (0..60).map(|_| dna(k - 15, rng)).collect();
        let mut copies = || {
            (0..200)
                .map(|_| {
                    format!(
                        "{}{lowest}{}",
                        flanks[rng.usize(..60)],
                        flanks[rng.usize(..60)]
                    )
                })
                .collect()
        };
        check_builds(&[copies(), copies()], k, 1, 1 << 10, rng);
    }
}

#[test]
fn many_samples_are_merged_in_rounds() {
    let rng = &mut Rng::with_seed(3);
    let genome = awkward_genome(400, rng);
    let samples: Vec<_> = (0..300)
        .map(|sample| {
            if sample % 7 == 0 {
                reads(&genome, 3, rng)
            } else {
                vec![genome.clone()]
            }
        })
        .collect();
    check_builds(&samples, 21, 1, 1 << 10, rng);
}

#[test]
fn several_shards_and_records_longer_than_a_batch() {
    let rng = &mut Rng::with_seed(4);
    let genome = dna(70_000, rng);
    let repeat = "GGAAT".repeat(110_000);
    check_builds(
        &[vec![genome.clone(), repeat], reads(&genome, 300, rng)],
        31,
        1,
        25 << 20,
        rng,
    );
}

/// Genomes that descend from one another, in shuffled order. Most have a second copy of one
/// stretch, some a third of another, and every ninth is reads.
fn relatives(number: usize, rng: &mut Rng) -> Vec<Vec<String>> {
    let ancestor = dna(700, rng);
    let mut genomes = vec![[&ancestor, &ancestor[100..160]].concat()];
    while genomes.len() < number {
        let mut genome = genomes[genomes.len().saturating_sub(rng.usize(1..6))].clone();
        let at = rng.usize(..genome.len());
        genome.replace_range(at..at + 1, &dna(1, rng));
        genomes.push(genome);
    }
    rng.shuffle(&mut genomes);
    let sample = |(index, genome): (usize, String)| match index % 9 {
        0 => reads(&genome, 4, rng),
        1 => vec![[&genome, &genome[300..350], &genome[320..380]].concat()],
        _ => vec![genome],
    };
    genomes.into_iter().enumerate().map(sample).collect()
}

#[test]
fn related_genomes_count_exactly_however_they_are_batched() {
    for (k, number, memory) in [(21, 200, 1 << 10), (21, 140, 40 << 20), (45, 70, 1 << 10)] {
        let rng = &mut Rng::with_seed(number as u64);
        check_builds(&relatives(number, rng), k, 1, memory, rng);
    }
}

#[test]
fn genomes_added_to_others_give_the_same_shards() {
    let samples = relatives(200, &mut Rng::with_seed(5));
    let folder = tempfile::tempdir().unwrap();
    let indexer = Indexer::new().k(21);
    let checksums = |database: Database| database.table().checksums().collect::<Vec<_>>();
    let at_once = checksums(index(&samples, indexer.clone(), folder.path()));
    for old in [20, 77] {
        let database = index(&samples[..old], indexer.clone(), folder.path());
        let paths = (old..200).map(|sample| folder.path().join(format!("s{sample}.fa")));
        indexer.add(&Inputs::files(paths), database.path()).unwrap();
        assert_eq!(checksums(Database::open(database.path()).unwrap()), at_once);
    }
}
