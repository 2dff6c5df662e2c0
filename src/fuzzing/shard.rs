//! A target for the decoders of a shard, and for the jobs that trust what those give.

use std::fmt::Write;
use std::sync::Arc;

use super::bench::{after_check, discard, genome};
use super::{Bench, Seeds, Target, sections};
use crate::database::Columns;
use crate::error::{Error, Result};
use crate::format::Contents;
use crate::format::directory::ShardEntry;
use crate::format::shard::{Encoded, Sizes};
use crate::format::store::unchecked::Unchecked;
use crate::format::table::Table;
use crate::index::removal::remove;
use crate::{
    Choice, Database, Inputs, Listing, LookupOptions, MatrixOptions, NeighborOptions, Queries,
    UnitigFormat, UnitigOptions,
};

pub(super) const SHARD: Target = Target {
    name: "shard",
    run: use_shard,
    seeds,
};

const JOBS: u8 = 12;

/// The k and the number of samples of each cohort: both sizes of word, and a wide shard.
const COHORTS: [(usize, usize); 3] = [(11, 3), (31, 24), (41, 70)];

/// So many records, each of which has its own change of one stretch, and some of which have a part
/// of it twice. With many, a minimizer has more strings than a lookup scans.
fn variants(k: usize, samples: usize) -> String {
    let stretch = &genome()[..k + 12];
    let mut text = String::new();
    for sample in 0..samples {
        let mut bases = stretch.to_owned();
        let place = sample * 7 % bases.len();
        bases.replace_range(place..=place, ["A", "C", "G", "T"][sample % 4]);
        let repeat = if sample % 5 == 1 {
            &stretch[..k + 2]
        } else {
            ""
        };
        writeln!(text, ">s{sample}\n{bases}N{repeat}").ok();
    }
    text
}

fn cohorts(bench: &Bench) -> &[Database] {
    let build = |&(k, samples): &(usize, usize)| {
        let inputs = Inputs::per_record([bench.write("variants.fa", variants(k, samples))?]);
        let path = bench.path(&format!("cohort{k}.kmdb"));
        bench.indexer().k(k).build(&inputs, path)
    };
    bench.cohorts.get_or_init(|| {
        let built: Result<_> = COHORTS.iter().map(build).collect();
        built.expect("the bench's own cohorts can be built")
    })
}

/// The input is a job, a cohort and a number of rows; the dictionary; and the counts.
fn use_shard(bench: &Bench, input: &[u8]) -> Result<()> {
    let [&[job, cohort, low, high], dictionary, counts] = sections::first(input) else {
        return Err(Error::data("the input has no job"));
    };
    let whole = &cohorts(bench)[usize::from(cohort) % COHORTS.len()];
    let shard = Encoded {
        first_key: 0,
        rows: u16::from_le_bytes([low, high]).into(),
        dictionary: dictionary.into(),
        counts: counts.into(),
        sizes: Sizes::default(),
    };
    let mut store = Unchecked::default();
    let entry = ShardEntry::write(&shard, |bytes| store.append(bytes))?;
    let mut contents = Contents::clone(whole.contents());
    contents.table = Arc::new(Table::new(
        whole.table().scheme(),
        whole.sample_names().len() as u32,
        Arc::new(store),
        vec![entry],
        shard.sizes,
    )?);
    let database = whole.showing(contents);
    after_check(database.verify_contents(), || {
        run_job(bench, &database, job % JOBS)
    })
}

fn run_job(bench: &Bench, database: &Database, job: u8) -> Result<()> {
    let k = database.k();
    let text = variants(k, 8);
    let queries = Queries::sequences(text.lines().skip(1).step_by(2));
    let all = database.select(&Choice::all())?;
    let some = database.select(&Choice::all().matching("s0 + s1 > 1 or s2 == 0"))?;
    let counts = database.counts(["s*"])?;
    let unitigs = UnitigOptions::new().format(UnitigFormat::Gfa);
    let unitig_file = bench.path("unitigs");
    match job {
        0 => discard(|table| all.write_rows(Listing::new(), table)),
        1 => discard(|table| some.write_rows(Listing::new().sorted(true), table)),
        2 => {
            database.count(genome()[..k].parse()?)?;
            discard(|table| counts.write_windows(&queries, table))
        }
        3 => {
            let options = LookupOptions::new();
            discard(|table| counts.write_lookup(&queries, &options, table))?;
            discard(|table| counts.write_lookup(&queries, &options.coverage(true), table))
        }
        4 => all
            .spectrum()
            .and(some.sharing())
            .and(all.compare())
            .map(drop),
        5 => some.kmer_set().map(drop),
        6 => {
            let mut contents = Contents::clone(database.contents());
            let first = Columns::named(&contents, &["s0"])?;
            remove(&mut contents, &first, &bench.runtime)
        }
        7 => all.save_unitigs(&unitigs, unitig_file).map(drop),
        8 => discard(|table| {
            some.write_matrix(&MatrixOptions::new(), None, table)
                .map(drop)
        }),
        9 => all
            .save_unitigs(&unitigs.around(queries, 3), unitig_file)
            .map(drop),
        10 => all.knots(2).map(drop),
        _ => {
            let kmers = Queries::sequences([&genome()[3..][..k]]);
            discard(|table| all.write_neighbors(&kmers, &NeighborOptions::new(), table))
        }
    }
}

fn seeds(bench: &Bench) -> Seeds {
    let mut seeds = Vec::new();
    for (number, cohort) in (0..).zip(cohorts(bench)) {
        let mut store = Unchecked::default();
        let mut segments = Vec::new();
        let keep = |bytes: &[u8]| {
            segments.push(bytes.to_vec());
            store.append(bytes)
        };
        cohort.table().copy_shards(keep, &bench.runtime)?;
        let [low, high] = (cohort.kmer_count() as u16).to_le_bytes();
        for job in 0..JOBS {
            let head = [job, number, low, high];
            seeds.push(sections::joined(&[&head[..], &segments[0], &segments[1]]));
        }
    }
    Ok(seeds)
}
