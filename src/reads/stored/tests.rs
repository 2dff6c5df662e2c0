//! Seeded files go in, and what comes out is held to what they were made of.

use std::fmt::Display;
use std::sync::Arc;

use bytes::Bytes;
use fastrand::Rng;
use foldhash::HashSet;

use super::pages::Walk;
use super::probe::Probe;
use super::queries::QueryKmers;
use super::records::{Chosen, Records};
use super::sightings::for_each_sighting;
use super::stretches::Stretches;
use crate::error::{ErrorKind, Result};
use crate::format::records::manifest::StoredFile;
use crate::format::store::{Access, Scratch, Segment, Store};
use crate::index::records::{SampleWriter, Scanner};
use crate::runtime::Runtime;
use crate::testing::{awkward_genome, dna, kmers, mutated, revcomp, windows};

const SEEDS: u64 = 5;

/// A record as it is written, and what a reader makes of it.
struct Written {
    gap: String,
    text: String,
    name: String,
    letters: String,
}

impl Written {
    /// As a search sees it.
    fn bases(&self) -> String {
        self.letters.to_uppercase().replace('U', "T")
    }
}

fn pick<'a>(options: &[&'a str], rng: &mut Rng) -> &'a str {
    options[rng.usize(..options.len())]
}

fn name(number: usize, style: u8, rng: &mut Rng) -> String {
    let odd = ["007", "7", "0", "18446744073709551616", "-1", "", "é\t1"];
    match style {
        0 => format!("r{number}/1"),
        1 => format!("M1:7:{}:{} 1:N:0:AC", rng.u16(..), 3 * number),
        2 => format!("read{:03}", 1020 - number % 1021),
        _ => format!("x{}:{}y", pick(&odd, rng), pick(&odd, rng)),
    }
}

fn letters(genome: &str, longest: usize, rng: &mut Rng) -> String {
    let length = rng.usize(..=longest.min(genome.len()));
    let read = &genome[rng.usize(..=genome.len() - length)..][..length];
    let read = mutated(read, [0.0, 0.01, 0.2][rng.usize(..3)], rng);
    let read = if rng.bool() { revcomp(&read) } else { read };
    match rng.u8(..20) {
        0 => read.to_lowercase(),
        1 => read.replace('T', "U"),
        2 => read.replace("AC", "Ry"),
        3 => read[..length / 2].to_owned() + &"G".repeat(length / 2),
        _ => read,
    }
}

/// The records of one file, with all that a reader puts up with if it `is_odd`.
fn file(sequences: Vec<String>, is_fastq: bool, is_odd: bool, rng: &mut Rng) -> Vec<Written> {
    let style = rng.u8(..4);
    let all_scores: Vec<char> = ('!'..='~').rev().take(rng.usize(1..30)).collect();
    let ends: &[&str] = if is_odd {
        &["\n", "\r\n", " \n"]
    } else {
        &["\n"]
    };
    let mut records = Vec::new();
    for (number, letters) in sequences.into_iter().enumerate() {
        let is_odd = is_odd && rng.bool();
        let end = pick(ends, rng);
        let width = if is_odd {
            rng.usize(20..90)
        } else {
            usize::MAX
        };
        let wrap = |text: &str| {
            let lines = text.as_bytes().chunks(width).map(String::from_utf8_lossy);
            lines.collect::<Vec<_>>().join(end) + end
        };
        let name = name(number, style, rng);
        let mut gap = "";
        let text = if is_fastq {
            let mut score = |_| *rng.choice(&all_scores).unwrap();
            let scores: String = letters.chars().map(&mut score).collect();
            let again = pick(&["", &name, "other"][..if is_odd { 3 } else { 1 }], rng).to_owned();
            if is_odd {
                gap = pick(&["", "\r\n\n", "\u{FEFF}"], rng);
            }
            format!(
                "@{name}{end}{}+{again}{end}{}",
                wrap(&letters),
                wrap(&scores)
            )
        } else if is_odd {
            gap = pick(&["", " ", "\u{FEFF}"], rng);
            let lines = wrap(&letters).replace("GAT", "GA T");
            let comment = pick(&["", "\n", "; ACGT > x\n"], rng);
            format!(">{name}{end}{comment}{lines}")
        } else {
            format!(">{name}{end}{}", wrap(&letters))
        };
        if number == 0 && is_odd {
            gap = "# made > by\n\n";
        }
        records.push(Written {
            gap: gap.into(),
            text,
            name,
            letters,
        });
    }
    if is_odd && let Some(last) = records.last_mut() {
        last.text.pop();
    }
    records
}

/// A few files of reads, long reads or contigs from `genome`.
fn sample(genome: &str, rng: &mut Rng) -> Vec<Vec<Written>> {
    let one = |_| {
        let (count, longest) = [(0, 0), (700, 150), (300, 40), (80, 1100)][rng.usize(..4)];
        let mut sequences: Vec<String> =
            (0..count).map(|_| letters(genome, longest, rng)).collect();
        if rng.u8(..4) == 0 {
            sequences.extend(vec![genome[..100].to_owned(); 600]);
        }
        if rng.u8(..4) == 0 {
            let long = mutated(genome, 0.02, rng).repeat(300_000 / genome.len());
            sequences.insert(rng.usize(..=sequences.len()), long);
        }
        file(sequences, rng.bool(), rng.bool(), rng)
    };
    (0..3).map(one).collect()
}

fn whole(records: &[Written]) -> String {
    let parts = records
        .iter()
        .flat_map(|record| [&*record.gap, &record.text]);
    parts.collect()
}

fn store(
    files: &[Vec<Written>],
    k: usize,
    keeps_qualities: bool,
    runtime: &Runtime,
) -> (Arc<Scratch>, Vec<Segment>) {
    let scratch = Arc::new(Scratch::create(runtime).unwrap());
    let mut writer = SampleWriter::new(k, &scratch, runtime);
    for file in files {
        let text = whole(file);
        let is_fastq = file.iter().any(|record| record.text.starts_with('@'));
        let mut scanner = Scanner::new(text.as_bytes(), is_fastq, keeps_qualities, false);
        writer
            .add_file(StoredFile::default(), "", &mut scanner)
            .unwrap();
    }
    let segments = writer.finish().unwrap();
    (scratch, segments)
}

fn stored(files: &[Vec<Written>], k: usize, keeps_qualities: bool) -> Arc<Records> {
    let (scratch, segments) = store(files, k, keeps_qualities, &Runtime::new());
    Arc::new(Records::open(scratch, segments, "a").unwrap())
}

/// The text of each file.
fn texts(records: &Records, chosen: Chosen, with_gaps: bool) -> Result<Vec<String>> {
    let mut walk = Walk::new(chosen);
    let text = |file: &StoredFile| {
        let mut text = Vec::new();
        walk.write(records, file, with_gaps, &Runtime::new(), &mut |more| {
            text.append(more);
            Ok(())
        })?;
        Ok(String::from_utf8_lossy(&text).into_owned())
    };
    records.manifest.files.iter().map(text).collect()
}

#[test]
fn every_byte_comes_back_and_is_stored_alike_in_any_room() {
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let files = sample(&awkward_genome(3000, rng), rng);
        let starved = Runtime::new().with_threads(3).starved(1 << 20);
        let copies = [Runtime::new().with_threads(1), starved].map(|runtime| {
            let (scratch, segments) = store(&files, 31, true, &runtime);
            let read = |segment| scratch.read(segment, Access::Copied, &"").unwrap();
            let bytes: Vec<Bytes> = segments.iter().map(read).collect();
            let records = Records::open(scratch, segments, "a").unwrap();
            let back = texts(&records, records.choose_all(&runtime).unwrap(), true).unwrap();
            assert!(
                back.into_iter().eq(files.iter().map(|file| whole(file))),
                "seed {seed}"
            );
            for (stored, file) in records.manifest.files.iter().zip(&files) {
                let letters = file.iter().map(|record| record.letters.len() as u64);
                assert_eq!(stored.records.clone().count(), file.len(), "seed {seed}");
                assert_eq!(stored.letters, letters.sum::<u64>(), "seed {seed}");
            }
            bytes
        });
        assert!(copies[0] == copies[1], "seed {seed}");
    }
}

#[test]
fn without_qualities_fastq_becomes_plain_fasta() {
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let files = sample(&dna(3000, rng), rng);
        let records = stored(&files, 31, false);
        let back = texts(
            &records,
            records.choose_all(&Runtime::new()).unwrap(),
            false,
        )
        .unwrap();
        for (back, file) in back.iter().zip(&files) {
            let expected = file.iter().map(|record| match &record.text[..1] {
                "@" => format!(">{}\n{}\n", record.name, record.letters),
                _ => record.text.clone(),
            });
            assert!(*back == expected.collect::<String>(), "seed {seed}");
        }
    }
}

#[test]
fn a_probe_misses_no_record_and_takes_few_others() {
    let (mut wanted, mut taken) = (0, 0);
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let files = sample(&awkward_genome(3000, rng), rng);
        let k = [31, 21, 63, 12, 3][seed as usize % 5];
        let span = Probe::span_at(k);
        let records = stored(&files, k, true);
        let all: Vec<&Written> = files.iter().flatten().collect();
        let bases: Vec<String> = all.iter().map(|record| record.bases()).collect();
        for _ in 0..10 {
            let some = rng
                .choice(&bases)
                .map(|bases| kmers(bases, span).collect::<Vec<_>>());
            let Some(window) = rng.choice(some.unwrap_or_default()) else {
                continue;
            };
            let probe = Probe::new(window.as_bytes(), span).unwrap();
            let mut chosen = records.choose_by_probe(&probe, &Runtime::new()).unwrap();
            let mut numbers = Vec::new();
            while let Some((number, _)) = chosen.reads.peek() {
                numbers.push(number as usize);
                chosen.reads.advance().unwrap();
            }
            numbers.dedup();
            let other_strand = revcomp(&window);
            for (number, bases) in bases.iter().enumerate() {
                if bases.contains(&window) || bases.contains(&other_strand) {
                    assert!(numbers.contains(&number), "seed {seed}: {window}");
                    wanted += usize::from(span == 31);
                }
            }
            taken += usize::from(span == 31) * numbers.len();
            let chosen = records.choose_by_probe(&probe, &Runtime::new()).unwrap();
            let expected: String = numbers.iter().map(|&number| &*all[number].text).collect();
            assert!(
                texts(&records, chosen, false).unwrap().concat() == expected,
                "seed {seed}"
            );
        }
    }
    assert!(wanted > 100 && taken < 3 * wanted, "{taken} for {wanted}");
}

#[test]
fn a_probe_reads_few_blocks_of_many() {
    let rng = &mut Rng::with_seed(1);
    let genome = dna(100_000, rng);
    let reads = crate::testing::reads(&genome, 10_000, rng);
    let records = stored(&[file(reads, true, false, rng)], 31, true);
    let probe = Probe::new(&genome.as_bytes()[500..531], 31).unwrap();
    let blocks = records.blocks_of(&probe).unwrap().len();
    assert!(
        records.manifest.blocks.len() > 70 && (1..10).contains(&blocks),
        "{blocks}"
    );
}

#[test]
fn a_contig_with_only_a_word_of_a_window_is_not_chosen() {
    let rng = &mut Rng::with_seed(1);
    let contig = dna(2000, rng);
    let records = stored(&[file(vec![contig.clone()], false, false, rng)], 31, true);
    let is_chosen = |window: &str| {
        let probe = Probe::new(window.as_bytes(), 31).unwrap();
        let chosen = records.choose_by_probe(&probe, &Runtime::new()).unwrap();
        chosen.reads.peek().is_some()
    };
    for start in (0..40).chain(1940..=1969) {
        assert!(is_chosen(&contig[start..][..31]), "{start}");
    }
    assert!(!is_chosen(&(contig[160..180].to_owned() + &dna(11, rng))));
}

#[test]
fn records_are_chosen_by_name() {
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let files = sample(&dna(3000, rng), rng);
        let records = stored(&files, 31, true);
        let is_wanted = |name: &[u8]| name.contains(&b'8');
        let chosen = records.choose_by_name(&is_wanted, &Runtime::new()).unwrap();
        let named = files
            .iter()
            .flatten()
            .filter(|record| is_wanted(record.name.as_bytes()));
        let expected: String = named.map(|record| &*record.text).collect();
        assert!(
            texts(&records, chosen, false).unwrap().concat() == expected,
            "seed {seed}"
        );
    }
}

#[test]
fn every_shared_window_is_sighted_once() {
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let genome = dna(1000, rng);
        let files = sample(&genome, rng);
        let k = [31, 21, 63, 12, 3][seed as usize % 5];
        let query = &genome[..if k > 3 { genome.len() } else { 4 }];
        let mut queries = QueryKmers::new(k);
        queries.add(b"q", query.as_bytes());
        let other_strand = revcomp(query);
        let shared: HashSet<&str> = windows(query, k).chain(windows(&other_strand, k)).collect();
        let all: Vec<&Written> = files.iter().flatten().collect();
        let mut sighted = vec![Vec::new(); all.len()];
        let samples = &[stored(&files, k, true)];
        for_each_sighting(samples, &queries, &Runtime::new(), &mut |sighting| {
            let record = all[sighting.record as usize];
            let starts = &mut sighted[sighting.record as usize];
            assert!(starts.is_empty());
            starts.extend(sighting.runs.iter().flat_map(|run| run.start..run.end()));
            starts.sort_unstable();
            starts.dedup();
            let mut stretches = Stretches::new(&sighting.records, sighting.record);
            assert_eq!(stretches.name()?, record.name.as_bytes());
            match sighting.read {
                Some(read) => assert_eq!(read, record.letters.as_bytes()),
                None => {
                    let length = record.letters.len();
                    let start = rng.usize(..length);
                    let end = start + rng.usize(..length);
                    let letters = stretches.letters(start as u64..end as u64)?;
                    assert!(letters == record.letters.as_bytes()[start..end.min(length)]);
                }
            }
            Ok(())
        })
        .unwrap();
        for (record, sighted) in all.iter().zip(sighted) {
            let bases = record.bases();
            let starts = (0..).zip(windows(&bases, k));
            let starts = starts.filter(|(_, window)| shared.contains(window));
            assert!(starts.map(|(start, _)| start).eq(sighted), "seed {seed}");
        }
    }
}

/// Stands for a hostile file, whose checksums are right and whose bytes are not.
struct Forged {
    scratch: Arc<Scratch>,
    seed: u64,
}

impl Store for Forged {
    fn name(&self) -> &str {
        "forged"
    }

    fn read(&self, segment: &Segment, access: Access, what: &dyn Display) -> Result<Bytes> {
        let mut bytes = self.scratch.read(segment, access, what)?.to_vec();
        let mut rng = Rng::with_seed(self.seed << 32 | bytes.len() as u64);
        if rng.u8(..6) == 0 {
            let reach = [8, 64, bytes.len()][rng.usize(..3)].min(bytes.len());
            let at = rng.usize(..reach);
            match rng.u8(..4) {
                0 => bytes.truncate(at),
                1 => drop(bytes.splice(at..at, vec![0xFF; rng.usize(1..10)])),
                _ => bytes[at] ^= 1 << rng.u8(..8),
            }
        }
        Ok(bytes.into())
    }
}

#[test]
fn forged_bytes_give_an_error_or_an_answer_but_no_panic() {
    let rng = &mut Rng::with_seed(1);
    let genome = dna(500, rng);
    let files = [(70, 60), (3, 500)].map(|(count, longest)| {
        let sequences = (0..count).map(|_| letters(&genome, longest, rng)).collect();
        file(sequences, true, true, rng)
    });
    let runtime = &Runtime::new().with_threads(1);
    let (scratch, segments) = store(&files, 21, true, runtime);
    let probe = Probe::new(&genome.as_bytes()[..100], 21).unwrap();
    let mut queries = QueryKmers::new(21);
    queries.add(b"q", &genome.as_bytes()[..100]);
    let mut refused = 0;
    for seed in 0..50 * SEEDS {
        let scratch = Arc::clone(&scratch);
        let opened = Records::open(Arc::new(Forged { scratch, seed }), segments.clone(), "a");
        let Ok(records) = opened.map(Arc::new) else {
            continue;
        };
        let choices = [
            records.choose_all(runtime),
            records.choose_by_probe(&probe, runtime),
            records.choose_by_name(&|name| name.contains(&b'1'), runtime),
        ];
        let outcomes = choices.map(|chosen| texts(&records, chosen?, true).map(drop));
        let located = for_each_sighting(&[records], &queries, runtime, &mut |sighting| {
            let mut stretches = Stretches::new(&sighting.records, sighting.record);
            stretches.name()?;
            sighting
                .read
                .map_or_else(|| stretches.letters(5..90), Ok)
                .map(drop)
        });
        for error in outcomes
            .into_iter()
            .chain([located])
            .filter_map(Result::err)
        {
            refused += usize::from(error.kind() == ErrorKind::Damaged);
        }
    }
    assert!(refused > 100, "{refused}");
}
