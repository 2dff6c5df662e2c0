//! The library's questions through the public API, against naive answers.

use std::collections::BTreeMap;

use fastrand::Rng;
use kmerlite::kmer::Direction;
use kmerlite::table::{TableWriter, Values};
use kmerlite::{
    Choice, Database, ErrorKind, Exporter, Listing, LookupOptions, MatrixOptions, MatrixValue,
    NeighborOptions, Queries, UnitigOptions,
};

use crate::lab::{Lab, cohort, sequences};
use crate::testing::{Counts, canonical, count, dna, kmers, windows};

/// The rows that a job writes from another thread, as text.
pub fn rows_of(
    job: impl FnOnce(&mut TableWriter) -> kmerlite::Result<()> + Send,
) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    let mut table = TableWriter::to_batches(|batch| {
        let start = rows.len();
        rows.resize(start + batch.len(), Vec::new());
        for values in batch.values() {
            let cells: Vec<String> = match values {
                Values::Text(texts) => texts.iter().map(String::from).collect(),
                Values::Integer(numbers) => numbers.iter().map(u64::to_string).collect(),
                Values::Real(numbers) => numbers.iter().map(f64::to_string).collect(),
                _ => unreachable!(),
            };
            for (row, cell) in rows[start..].iter_mut().zip(cells) {
                row.push(cell);
            }
        }
        Ok(())
    });
    std::thread::scope(|scope| scope.spawn(|| job(&mut table)).join().unwrap()).unwrap();
    table.finish().unwrap();
    rows
}

fn row(texts: &[&str], counts: &[u64]) -> Vec<String> {
    let texts = texts.iter().map(|text| text.to_string());
    texts.chain(counts.iter().map(u64::to_string)).collect()
}

struct Fixture {
    lab: Lab,
    database: Database,
    samples: Vec<Vec<String>>,
    model: Counts,
}

impl Fixture {
    fn new(k: usize) -> Self {
        let samples = cohort(3, &mut Rng::with_seed(k as u64));
        let lab = Lab::indexed(&samples, &format!("-k {k}"));
        Self {
            database: Database::open(lab.path("x.kmdb")).unwrap(),
            model: count(&samples, k, 1),
            lab,
            samples,
        }
    }

    fn counts(&self, window: &str) -> Vec<u64> {
        let counts = self.model.get(&canonical(&window.to_uppercase()));
        counts.cloned().unwrap_or(vec![0; 3])
    }

    fn long_reads(&self) -> Vec<&String> {
        let is_long = |read: &&String| read.len() >= self.database.k();
        self.samples[0].iter().filter(is_long).collect()
    }
}

#[test]
fn neighbors_are_the_chosen_kmers_that_overlap() {
    for k in [1, 2, 5, 8, 21, 32, 33, 63] {
        let fixture = Fixture::new(k);
        let absent = dna(k + 3, &mut Rng::with_seed(1));
        let queries = [fixture.long_reads()[0].to_uppercase(), absent];
        let expected = |sides: &[&str], bases: &str, all: bool| {
            let mut rows = Vec::new();
            let spelled = queries.iter().flat_map(|query| windows(query, k));
            for kmer in spelled.filter(|kmer| kmer.chars().all(|base| "ACGT".contains(base))) {
                for &side in sides {
                    for base in bases.chars() {
                        let neighbor = match side {
                            "in" => format!("{base}{}", &kmer[..k - 1]),
                            _ => format!("{}{base}", &kmer[1..]),
                        };
                        let counts = fixture.counts(&neighbor);
                        if counts[1] > 0 {
                            rows.push(row(&[kmer, side, &neighbor], &[counts[2], counts[1]]));
                        } else if all {
                            rows.push(row(&[kmer, side, &neighbor], &[0, 0]));
                        }
                    }
                }
            }
            rows
        };
        let choice = Choice::all().matching("s1 > 0").samples(["s2", "s1"]);
        let selection = fixture.database.select(&choice).unwrap();
        let written = |options: NeighborOptions| {
            rows_of(|table| {
                selection.write_neighbors(&Queries::sequences(&queries), &options, table)
            })
        };
        assert_eq!(
            written(NeighborOptions::new()),
            expected(&["in", "out"], "ACGT", false),
            "k = {k}"
        );
        assert_eq!(
            written(NeighborOptions::new().direction(Direction::Out).all(true)),
            expected(&["out"], "ACGT", true)
        );
        let flags = "--where 's1 > 0' -S s2,s1 --direction in --bases CT --all";
        assert_eq!(
            fixture
                .lab
                .rows(&format!("kmerlite neighbors {flags} {}", queries.join(" "))),
            expected(&["in"], "CT", true)
        );
    }
}

#[test]
fn windows_come_in_order_however_many_and_long_the_queries() {
    let fixture = Fixture::new(21);
    let reads = fixture.long_reads();
    let mut queries: Vec<String> = reads
        .iter()
        .cycle()
        .take(6000)
        .map(|read| read.to_string())
        .collect();
    queries.insert(9, queries.concat().repeat(2));
    let mut known = BTreeMap::new();
    let mut expected = Vec::new();
    for window in queries.iter().flat_map(|query| windows(query, 21)) {
        let counts = known
            .entry(window)
            .or_insert_with(|| fixture.counts(window));
        expected.extend([counts[2], counts[0]]);
    }
    let counts = fixture.database.counts(["s2", "s0"]).unwrap();
    assert!(counts.windows(&Queries::sequences(&queries)).unwrap() == expected);

    let named = Queries::named(queries.iter().map(|query| ("a b", query)));
    let rows = rows_of(|table| counts.write_lookup(&named, &LookupOptions::new().all(true), table));
    assert_eq!(rows.len(), 2 * queries.len());
    assert!(rows.iter().all(|row| row[0] == "a b"));
    let found = |sample| {
        rows.iter()
            .skip(sample)
            .step_by(2)
            .map(|row| row[3].parse::<usize>().unwrap())
    };
    for sample in 0..2 {
        let positive = expected
            .iter()
            .skip(sample)
            .step_by(2)
            .filter(|&&count| count > 0);
        assert_eq!(found(sample).sum::<usize>(), positive.count());
    }

    let short = counts.windows(&Queries::sequences(["ACGT"])).unwrap_err();
    assert_eq!(
        short.to_string(),
        "the query 'ACGT' has 4 bases, but k is 21"
    );
    assert!(counts.windows(&Queries::default()).unwrap().is_empty());
}

#[test]
fn rows_spectra_and_comparisons_match_the_model() {
    let Fixture {
        lab,
        database,
        model,
        ..
    } = Fixture::new(15);
    let selection = database.select(&Choice::all()).unwrap();
    let listing = Listing::new().sorted(true).limit(50);
    let first = || model.iter().take(50);
    let expected: Vec<_> = first().map(|(kmer, counts)| row(&[kmer], counts)).collect();
    assert_eq!(
        rows_of(|table| selection.write_rows(listing, table)),
        expected
    );
    selection.save_fasta(listing, lab.path("k.fa")).unwrap();
    assert!(
        sequences(&lab.text("k.fa"))
            .iter()
            .eq(first().map(|(kmer, _)| kmer))
    );

    let spectrum = selection.spectrum().unwrap();
    for (value, kmers) in spectrum.rows() {
        assert_eq!(
            kmers[1],
            model.values().filter(|counts| counts[1] == value).count() as u64
        );
    }
    assert_eq!(
        rows_of(|table| spectrum.write_rows(table)),
        lab.rows("kmerlite histo")
    );

    let comparison = selection.compare().unwrap();
    let shared = model
        .values()
        .filter(|counts| counts[0] > 0 && counts[2] > 0)
        .count();
    let either = model
        .values()
        .filter(|counts| counts[0] + counts[2] > 0)
        .count();
    let pairs = rows_of(|table| comparison.write_pairs(table));
    assert_eq!(pairs[1][..3], ["s0", "s2", &shared.to_string()]);
    assert_eq!(pairs[1][3], (shared as f64 / either as f64).to_string());
}

#[test]
fn the_matrix_has_a_row_for_each_unitig_or_query() {
    let fixture = Fixture::new(15);
    let lab = &fixture.lab;
    let selection = fixture.database.select(&Choice::all()).unwrap();
    let written = selection
        .save_unitigs(&UnitigOptions::new(), lab.path("u.fa"))
        .unwrap();
    let unitigs = sequences(&lab.text("u.fa"));
    assert_eq!(
        written.bases() - 14 * written.unitigs(),
        fixture.model.len() as u64
    );

    let options = MatrixOptions::new()
        .min_length(0)
        .value(MatrixValue::Fraction);
    let fasta = lab.path("m.fa");
    let rows = rows_of(|table| {
        selection
            .write_matrix(&options, Some(&fasta), table)
            .map(drop)
    });
    assert_eq!(lab.text("m.fa"), lab.text("u.fa"));
    assert_eq!(rows.len(), unitigs.len());
    for (row, unitig) in rows.iter().zip(&unitigs) {
        let found = kmers(unitig, 15)
            .filter(|kmer| fixture.model[kmer][0] > 0)
            .count();
        assert_eq!(
            row[1],
            (found as f64 / (unitig.len() - 14) as f64).to_string()
        );
    }
    let queries = Queries::file(&fasta);
    assert_eq!(
        rows_of(|table| selection.write_query_matrix(&queries, &options, table)),
        rows
    );

    let around = UnitigOptions::new().around(queries, 0);
    assert!(selection.save_unitigs(&around, &fasta).is_err());
    assert_eq!(
        selection.save_unitigs(&around, lab.path("u.gfa")).unwrap(),
        written
    );
    assert!(lab.text("u.gfa").starts_with("H\t"));
}

#[test]
fn an_export_takes_its_format_from_its_name() {
    let Fixture { lab, database, .. } = Fixture::new(15);
    let selection = database.select(&Choice::all().samples(["s1"])).unwrap();
    let export = |name| Exporter::new().run(&selection, lab.path(name));
    for name in ["e.kmdb", "e.kff", "e.parquet", "e.bed"] {
        export(name).unwrap();
    }
    assert_eq!(lab.dump("-d e.kmdb"), lab.dump("-S s1"));
    assert!(lab.bytes("e.kff").starts_with(b"KFF"));
    assert!(lab.bytes("e.parquet").starts_with(b"PAR1"));
    assert_eq!(lab.text("e.fam"), "s1 s1 0 0 0 -9\n");
    assert_eq!(export("e.txt").unwrap_err().kind(), ErrorKind::Usage);
    assert!(export("e.kmdb").is_err());
    let overwriting = Exporter::new().overwrite(true);
    overwriting.run(&selection, lab.path("e.kmdb")).unwrap();
    assert!(overwriting.run(&selection, database.path()).is_err());
}
