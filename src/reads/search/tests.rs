//! Every matcher against a naive search.

use fastrand::Rng;

use super::kmer_table::KmerTable;
use super::matcher::Found;
use super::{Matcher, PatternOptions, Strands};
use crate::kmer::Strand;
use crate::seqio::Sequences;
use crate::testing::{awkward_genome, canonical, count, fasta, mutated, reads, revcomp};
use crate::{Choice, Indexer, Inputs, Runtime};

fn check(matcher: &Matcher, patterns: &[String], options: PatternOptions, texts: &[String]) {
    let fold = |text: &String| {
        if options.case_sensitive {
            text.clone()
        } else {
            text.to_uppercase()
        }
    };
    let patterns: std::collections::BTreeSet<String> = patterns.iter().map(fold).collect();
    let mut sequences = Sequences::default();
    let mut any = Found::default();
    texts
        .iter()
        .for_each(|text| sequences.push(text.as_bytes()));
    matcher.search(&sequences, false, &mut any).unwrap();
    for (index, text) in texts.iter().enumerate() {
        let folded = fold(text);
        let mut expected = Vec::new();
        for pattern in &patterns {
            let mut spellings = match options.strands {
                _ if pattern.contains(['E', 'e']) => vec![pattern.clone()],
                Strands::Both => vec![pattern.clone(), revcomp(pattern)],
                Strands::Forward => vec![pattern.clone()],
                Strands::Canonical => vec![canonical(pattern)],
            };
            spellings.dedup();
            for spelling in spellings {
                let starts = (0..text.len()).filter(|&at| folded[at..].starts_with(&spelling));
                expected.extend(starts.map(|at| {
                    (
                        at,
                        pattern.clone(),
                        Strand::reversed_if(spelling != *pattern),
                    )
                }));
            }
        }
        let name = |hit| {
            String::from_utf8(matcher.spelling(matcher.key(hit, text.as_bytes())).into()).unwrap()
        };
        let hits = matcher.find(text).unwrap();
        let mut found: Vec<_> = hits
            .iter()
            .map(|hit| (hit.position, name(hit), hit.strand))
            .collect();
        assert!(found.is_sorted_by_key(|hit| hit.0));
        found.sort();
        expected.sort();
        assert_eq!(found, expected, "{}", matcher.algorithm());
        assert_eq!(
            any.hits
                .iter()
                .any(|hit| sequences.range(index).contains(&hit.position)),
            !expected.is_empty()
        );
    }
}

fn options(rng: &mut Rng) -> PatternOptions {
    PatternOptions::new()
        .strands([Strands::Both, Strands::Forward, Strands::Canonical][rng.usize(..3)])
        .case_sensitive(rng.bool())
}

fn texts(genome: &str, rng: &mut Rng) -> Vec<String> {
    let mut texts = reads(genome, 20, rng);
    texts.extend([
        String::new(),
        genome.into(),
        genome[..300].to_lowercase() + &genome[300..600],
    ]);
    texts
}

#[test]
fn listed_patterns_of_any_length_and_alphabet() {
    let mut algorithms = std::collections::BTreeSet::new();
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let genome = awkward_genome(1000, rng)
            + "MEEKLVEAGETTEEQLPEEMEEKLVEAGETTEEQWWE"
            + &"ACGT".repeat(25);
        let shortest = rng.usize(1..70);
        let lengths = shortest..=shortest + [0, 0, 30][rng.usize(..3)];
        let pattern = |_| {
            let pattern = mutated(
                &genome[rng.usize(..genome.len() - 100)..][..rng.usize(lengths.clone())],
                0.005,
                rng,
            );
            let is_nucleotides = pattern.bytes().all(|letter| b"ACGTN".contains(&letter));
            (is_nucleotides || pattern.contains('E')).then(|| {
                if rng.u8(..9) == 0 {
                    pattern.to_lowercase()
                } else {
                    pattern
                }
            })
        };
        let mut patterns: Vec<String> = (0..[1, 5, 60][seed as usize % 3])
            .filter_map(pattern)
            .chain([genome[..shortest].into()])
            .collect();
        if seed % 25 == 0 {
            patterns.extend((32..200).map(|length| genome[..length].to_owned()));
        }
        let options = options(rng);
        let matcher = Matcher::new(&patterns, options).unwrap();
        algorithms.insert(matcher.algorithm());
        check(&matcher, &patterns, options, &texts(&genome, rng));
    }
    assert!(
        ["Aho-Corasick", "hashing", "sampled hashing"]
            .iter()
            .all(|name| algorithms.contains(*name))
    );
}

#[test]
fn packed_patterns_of_every_length_and_stride() {
    for seed in 0..96 {
        let rng = &mut Rng::with_seed(seed);
        let k = 8 + seed as usize % 24;
        let genome = awkward_genome(700, rng) + &"ACGT".repeat(9) + &"N".repeat(40);
        let mut patterns = vec!["A".repeat(k), "ACGT".repeat(8)[..k].to_owned()];
        for _ in 0..[3, 40, 150][rng.usize(..3)] {
            let pattern = genome[rng.usize(..genome.len() - k)..][..k].to_uppercase();
            // One that differs only in its last base passes the filter.
            let near = pattern[..k - 1].to_owned() + "C";
            patterns.extend(
                [revcomp(&pattern), near, pattern]
                    .into_iter()
                    .filter(|_| rng.bool()),
            );
        }
        patterns.retain(|pattern| pattern.bytes().all(|letter| b"ACGT".contains(&letter)));
        let options = options(rng);
        let matcher = Matcher::new(&patterns, options).unwrap();
        assert!(matcher.has_ordered_keys());
        check(&matcher, &patterns, options, &texts(&genome, rng));
    }
}

#[test]
fn very_many_kmers_are_kept_once_and_in_order() {
    let rng = &mut Rng::with_seed(1);
    let kmers: Vec<u64> = (0..300_000).map(|_| rng.u64(..1 << 20)).collect();
    let mut is_seen = vec![false; 1 << 20];
    let mut distinct = kmers.clone();
    distinct.retain(|&kmer| !std::mem::replace(&mut is_seen[kmer as usize], true));
    let table = KmerTable::new(kmers, 10, &Runtime::new().with_threads(3)).unwrap();
    assert!(*table.kmers == distinct);
    let windows: Vec<(usize, u64)> = distinct.into_iter().enumerate().collect();
    let mut matches = Vec::new();
    table.find_alike(&windows, &mut matches);
    matches.retain(|(index, number)| index == number);
    assert_eq!(matches.len(), windows.len());
}

#[test]
fn a_databases_kmers_listed_or_looked_up() {
    for k in [4, 12, 31, 32, 63] {
        let rng = &mut Rng::with_seed(k as u64);
        let folder = tempfile::tempdir().unwrap();
        let genome = awkward_genome(800, rng);
        let sample = reads(&genome, 4, rng);
        std::fs::write(folder.path().join("a.fa"), fasta(&sample)).unwrap();
        let database = Indexer::new()
            .k(k)
            .build(
                &Inputs::files([folder.path().join("a.fa")]),
                folder.path().join("x"),
            )
            .unwrap();
        let (selection, kmers): (_, Vec<String>) = (
            database.select(&Choice::all()).unwrap(),
            count(&[sample], k, 1).into_keys().collect(),
        );
        for most_listed in [0, 0, 0, 0, u64::MAX] {
            let options = options(rng);
            check(
                &Matcher::from_selection_listing(&selection, options, most_listed).unwrap(),
                &kmers,
                options,
                &texts(&genome, rng),
            );
        }
    }
}

#[test]
fn codes_match_their_bases_and_u_is_t() {
    const CODES: [&str; 16] = [
        "AA", "CC", "GG", "TT", "UT", "RAG", "YCT", "KGT", "MAC", "SCG", "WAT", "BCGT", "DAGT",
        "HACT", "VACG", "NACGT",
    ];
    let covers = |code: char, base: char| {
        CODES
            .iter()
            .any(|entry| entry.starts_with(code) && entry[1..].contains(base))
    };
    let matches = |pattern: &str, window: &str| {
        pattern
            .chars()
            .zip(window.chars())
            .all(|(code, base)| covers(code, base))
    };
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let genome = mutated(&awkward_genome(400, rng), 0.01, rng);
        let share_of_codes = [0.0, 0.1, 0.9][seed as usize % 3];
        let mut patterns: Vec<String> = Vec::new();
        for _ in 0..8 {
            let site = &genome[rng.usize(..300)..][..rng.usize(1..60)];
            let blur = |base: char| match CODES[rng.usize(..16)].chars().next().unwrap() {
                code if covers(code, base) && (code == 'U' || rng.f64() < share_of_codes) => code,
                _ => base,
            };
            patterns.push(site.chars().map(blur).collect());
        }
        patterns.sort();
        patterns.dedup();
        let mut expected = Vec::new();
        for pattern in &patterns {
            for (at, window) in crate::testing::windows(&genome, pattern.len()).enumerate() {
                let is_forward = matches(pattern, window);
                if is_forward || matches(pattern, &revcomp(window)) {
                    expected.push((at, pattern.clone(), Strand::reversed_if(!is_forward)));
                }
            }
        }
        expected.sort();
        let matcher = Matcher::new(&patterns, PatternOptions::new().iupac(true)).unwrap();
        for text in [genome.clone(), genome.replace('T', "U").to_lowercase()] {
            let describe = |hit: &super::Hit| {
                let pattern = String::from_utf8(matcher.pattern(hit, &text)).unwrap();
                (hit.position, pattern, hit.strand)
            };
            let mut found: Vec<_> = matcher.find(&text).unwrap().iter().map(describe).collect();
            found.sort();
            assert_eq!(found, expected);
        }
    }
}
