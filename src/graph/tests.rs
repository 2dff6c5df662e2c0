//! All unitigs against a walk of one k-mer at a time, on tables of several shards.

use fastrand::Rng;
use foldhash::HashMap;

use crate::kmer::unitig::unitigs_of_list;
use crate::kmer::{Direction, Kmer};
use crate::testing::{awkward_genome, dna, mutated, revcomp};
use crate::{Choice, Database, Error, Indexer, Inputs, Runtime, Selection};

/// Each unitig with its total, in the order that is promised.
fn plain_unitigs(selection: &Selection) -> Vec<(String, u128)> {
    let model = selection.database().model();
    let k = selection.database().k();
    let mut rows = HashMap::<Kmer, (usize, u128)>::default();
    for (index, row) in selection.rows().map(Result::unwrap).enumerate() {
        let total = row.counts().iter().copied().map(u128::from).sum();
        rows.insert(row.kmer(), (index, total));
    }
    let is_cycle = |unitig: &str| {
        let first = &unitig[..k];
        let last = &unitig[unitig.len() - k..];
        let only = |kmer: &str, direction, other: &str| {
            let found = selection.neighbors(kmer.parse().unwrap(), direction);
            found.unwrap() == [other.parse().unwrap()]
        };
        first != last
            && first != revcomp(first)
            && last[1..] == first[..k - 1]
            && only(last, Direction::Out, first)
            && only(first, Direction::In, last)
    };
    let kmers: Vec<u128> = rows.keys().map(|kmer| kmer.bits()).collect();
    let mut unitigs = Vec::new();
    for unitig in unitigs_of_list(&kmers, k as u32) {
        let own = model.collect_canonical(&unitig);
        let unitig = String::from_utf8(unitig).unwrap();
        let row = |kmer: &Kmer| rows[kmer].0;
        let place = match is_cycle(&unitig) {
            true => (1, own.iter().map(row).min().unwrap()),
            false => (0, row(&own[0]).min(row(&own[own.len() - 1]))),
        };
        unitigs.push((place, (unitig, own.iter().map(|kmer| rows[kmer].1).sum())));
    }
    unitigs.sort_unstable();
    unitigs.into_iter().map(|(_, unitig)| unitig).collect()
}

/// Three samples of repeats, variants and rings. One has counts that no chain can hold.
fn cohort(k: usize, length: usize, folder: &std::path::Path) -> Database {
    let rng = &mut Rng::with_seed(k as u64);
    let genome = awkward_genome(length, rng);
    let repeat = dna(100, rng);
    let mut texts = [
        format!(">a ka:f:1\n{genome}\n"),
        format!(">b ka:f:1\n{}\n", mutated(&genome[..length / 4], 0.02, rng)),
        format!(">c ka:f:1000000000000000\n{}\n", &genome[..k + 2]),
    ];
    for period in 1..90 {
        texts[0] += &format!(
            ">ring ka:f:2\n{}\n",
            dna(period, rng).repeat(2 + k / period)
        );
        texts[1] += &format!(">copy ka:f:1\n{}\n", mutated(&repeat, 0.1, rng));
    }
    let paths = ["a.fa", "b.fa", "c.fa"].map(|name| folder.join(name));
    for (path, text) in paths.iter().zip(texts) {
        std::fs::write(path, text).unwrap();
    }
    let inputs = Inputs::files(paths).header_counts(true);
    let path = folder.join("x.kmdb");
    Indexer::new().k(k).build(&inputs, path).unwrap()
}

#[test]
fn unitigs_and_their_order_and_totals_are_the_plain_ones_in_any_memory() {
    for (k, length) in [(5, 200), (8, 2000), (20, 2000), (31, 120_000), (62, 2000)] {
        let folder = tempfile::tempdir().unwrap();
        let database = cohort(k, length, folder.path());
        assert!(length < 100_000 || database.table().shard_count() > 1);
        for choice in [
            Choice::all(),
            Choice::all().matching("a != 1").samples(["b", "a"]),
        ] {
            let expected = plain_unitigs(&database.select(&choice).unwrap());
            for runtime in [Runtime::new().with_threads(3), Runtime::new().starved(1000)] {
                let selection = database.clone().with_runtime(runtime).select(&choice);
                let mut found = Vec::new();
                let outcome = selection.unwrap().for_each_unitig(|unitig| {
                    found.push((unitig.sequence().to_owned(), unitig.total()));
                    Ok::<_, Error>(())
                });
                outcome.unwrap();
                assert!(found == expected, "k = {k}: {choice}");
            }
        }
    }
}
