//! Seeded sequences and naive answers, shared by the tests inside the crate and in `tests/`.

use std::collections::BTreeMap;

use fastrand::Rng;

/// Each canonical k-mer's count in each sample.
pub type Counts = BTreeMap<String, Vec<u64>>;

pub fn dna(length: usize, rng: &mut Rng) -> String {
    (0..length)
        .map(|_| ['A', 'C', 'G', 'T'][rng.usize(..4)])
        .collect()
}

pub fn revcomp(bases: &str) -> String {
    bases
        .chars()
        .rev()
        .map(|base| {
            "ACGTacgt"
                .find(base)
                .map_or(base, |code| char::from(b"TGCAtgca"[code]))
        })
        .collect()
}

pub fn canonical(bases: &str) -> String {
    revcomp(bases).min(bases.into())
}

pub fn windows(sequence: &str, k: usize) -> impl Iterator<Item = &str> {
    (k..=sequence.len()).map(move |end| &sequence[end - k..end])
}

pub fn kmers(sequence: &str, k: usize) -> impl Iterator<Item = String> {
    windows(sequence, k)
        .filter(|window| window.bytes().all(|base| b"ACGT".contains(&base)))
        .map(canonical)
}

pub fn count(samples: &[Vec<String>], k: usize, min_count: u64) -> Counts {
    let mut counts = Counts::new();
    for (sample, reads) in samples.iter().enumerate() {
        reads
            .iter()
            .flat_map(|read| kmers(read, k))
            .for_each(|kmer| {
                counts.entry(kmer).or_insert_with(|| vec![0; samples.len()])[sample] += 1
            });
    }
    counts
        .values_mut()
        .flatten()
        .filter(|count| **count < min_count)
        .for_each(|count| *count = 0);
    counts.retain(|_, counts| counts.iter().any(|&count| count > 0));
    counts
}

/// A genome with what breaks k-mer code: tandem repeats, hairpins, and near copies of itself.
pub fn awkward_genome(length: usize, rng: &mut Rng) -> String {
    let mut genome = dna(100, rng);
    while genome.len() < length {
        let piece = dna(rng.usize(1..150), rng);
        genome += &match rng.u8(..6) {
            0 => piece[..piece.len().min(rng.usize(1..6))].repeat(rng.usize(10..70)),
            1 => piece.clone() + &revcomp(&piece),
            2 => mutated(&genome[rng.usize(..genome.len() - 80)..][..80], 0.03, rng),
            _ => piece,
        };
    }
    genome
}

pub fn mutated(bases: &str, rate: f64, rng: &mut Rng) -> String {
    bases
        .chars()
        .map(|base| {
            if rng.f64() < rate {
                ['A', 'C', 'G', 'T', 'N'][rng.usize(..5)]
            } else {
                base
            }
        })
        .collect()
}

/// Reads of 100 bases from both strands, with errors.
pub fn reads(genome: &str, number: usize, rng: &mut Rng) -> Vec<String> {
    let read = |_| {
        let read = mutated(
            &genome[rng.usize(..=genome.len() - 100)..][..100],
            0.01,
            rng,
        );
        if rng.bool() { revcomp(&read) } else { read }
    };
    (0..number).map(read).collect()
}

pub fn fasta(sequences: &[impl AsRef<str>]) -> String {
    sequences
        .iter()
        .enumerate()
        .map(|(index, sequence)| format!(">r{index}\n{}\n", sequence.as_ref()))
        .collect()
}
