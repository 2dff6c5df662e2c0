//! Targets for k-mers that other programs have counted: KFF, khmer's OXLI files, and matrices.

use super::bench::{K, genome, read, seeds_of};
use super::{Bench, Seeds, Target};
use crate::error::Result;
use crate::files::Input;
use crate::format::countgraph::StoredCountgraph;
use crate::kmer::Model;
use crate::seqio::Sequences;
use crate::seqio::kff::KffReader;
use crate::sketch::{KmerCells, oxli};
use crate::tabular::matrix::{CountRows, Matrix};
use crate::{Choice, CountgraphOptions, Exporter};

pub(super) const KFF: Target = Target {
    name: "kff",
    run: read_kff,
    seeds: kff_seeds,
};
pub(super) const OXLI: Target = Target {
    name: "oxli",
    run: read_oxli,
    seeds: oxli_seeds,
};
pub(super) const MATRIX: Target = Target {
    name: "matrix",
    run: read_matrix,
    seeds: |_| seeds_of(&MATRICES),
};

const MATRICES: [&str; 6] = [
    "ACGTT 2 0\nAACGT\t1 18446744073709551615\nNNNNN 9 1e2",
    ">3\nACGTT\n>4\nCCCCA\n",
    "Counts;\nid;k-mer;'=a;note\n1;\"ACGTT\";3,0;good\n;\n2;CCCCA_7;4k;\n",
    "{\"kmer\":\"AACGT\",\"a\":3}\n{\"kmer\":\"CCCCA\",\"a\":4}\n",
    "\"kmer\",\"a\"\n\"1\",\"ACGTT\",3\n\"2\",\"CCCCA\",4\n",
    "#kmer\ta\tb\nACGTT\t1\t2\n",
];

fn read_kff(bench: &Bench, input: &[u8]) -> Result<()> {
    let path = bench.write("input", input)?;
    let mut reader = KffReader::new(Input::open(&path, &bench.runtime)?)?;
    let k = Model::new(reader.k().unwrap_or(K))?.k() as u32;
    let mut kmers = Vec::new();
    while reader.read(k, &mut kmers)? {
        assert!(kmers.iter().all(|(kmer, _)| kmer >> (2 * k) == 0));
    }
    Ok(())
}

fn kff_seeds(bench: &Bench) -> Seeds {
    let path = bench.path("seed.kff");
    Exporter::new().run(&bench.database().select(&Choice::all())?, &path)?;
    // We write no sections of minimizers. This has one block: two 5-mers around a 3-mer.
    let mut by_minimizer = b"KFF\x01\0\x1B\0\0\0\0\0\x01xv\0\0\0\0\0\0\0\x04".to_vec();
    for (name, value) in [("k", 5_u64), ("m", 3), ("max", 3), ("data_size", 1)] {
        by_minimizer.extend([name.as_bytes(), &[0], &value.to_be_bytes()].concat());
    }
    by_minimizer.extend(b"m\x06\0\0\0\0\0\0\0\x01\x02\x01\x1B\x07\x09KFF");
    Ok(vec![read(&path)?, by_minimizer])
}

fn read_oxli(bench: &Bench, input: &[u8]) -> Result<()> {
    let path = bench.write("input", input)?;
    let open = || Input::open(&path, &bench.runtime);
    if oxli::read_tags(open()?, K as u32).is_ok() {
        return Ok(());
    }
    count_in(&StoredCountgraph::import(open()?, &bench.runtime)?)
}

/// Asks a countgraph for some counts, and counts on in it.
pub(super) fn count_in(stored: &StoredCountgraph) -> Result<()> {
    let mut cells = KmerCells::default();
    cells.load(&Sequences::of(&genome().as_bytes()[..40]), stored.shape());
    stored.count(&cells, &mut Vec::new())?;
    let mut graph = stored.unpack()?;
    graph.insert(&cells, 0..cells.len());
    assert!((0.0..=1.0).contains(&graph.false_positive_rate()));
    Ok(())
}

fn oxli_seeds(bench: &Bench) -> Seeds {
    let path = bench.path("seed");
    bench.database().export_set("deep", &path)?;
    let mut seeds = vec![read(&path)?];
    let options = || CountgraphOptions::new().tables(2).cells(20);
    for options in [
        options(),
        options().small_counts(true),
        options().presence(true),
    ] {
        let mut graph = options.create(K)?;
        let mut cells = KmerCells::default();
        cells.load(&Sequences::of(&[b'A'; 300]), &graph.shape);
        graph.insert(&cells, 0..cells.len());
        let mut output = bench.database().output(&path)?;
        StoredCountgraph::pack(&graph, &bench.runtime)?.export(&mut output)?;
        output.finish()?;
        seeds.push(read(&path)?);
    }
    Ok(seeds)
}

fn read_matrix(bench: &Bench, input: &[u8]) -> Result<()> {
    let mut matrix = Matrix::open(&bench.write("input", input)?, &bench.runtime)?;
    let mut rows = CountRows::default();
    while matrix.read(&mut rows)? {
        rows.for_each::<u128>(|_, counts| {
            assert_eq!(counts.len(), matrix.names().len());
            Ok(())
        })?;
    }
    Ok(())
}
