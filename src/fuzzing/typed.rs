//! Targets for what people type: sheets, lists, tables and expressions.

use super::bench::{confine, discard, seeds_of};
use super::{Bench, Target};
use crate::error::Result;
use crate::reads::{ReadWriter, Reads, Search, Tagger};
use crate::seqio::naming::Joining;
use crate::seqio::{Batch, Sequences};
use crate::tabular::text::Lines;
use crate::tabular::{KmerlessQueries, sheet, square, traits};
use crate::{Choice, Extractor, Matcher, PatternOptions, Queries, TraitColumns};

pub(super) const SHEET: Target = Target {
    name: "sheet",
    run: read_sheet,
    seeds: |_| seeds_of(&SHEETS),
};
pub(super) const LISTS: Target = Target {
    name: "lists",
    run: read_list,
    seeds: |_| seeds_of(&LISTS_BY_USE),
};
pub(super) const TRAITS: Target = Target {
    name: "traits",
    run: read_traits_or_kinship,
    seeds: |_| seeds_of(&TRAIT_TABLES),
};
pub(super) const EXPRESSION: Target = Target {
    name: "expression",
    run: evaluate,
    seeds: |_| seeds_of(&EXPRESSIONS),
};

const SHEETS: [&str; 6] = [
    "A : a.fa ; b.fa ! 2\nB:c.fa",
    "sample,file,group,min_count,mic\nA,a.fa,g,2.0,<1\nB,\"b.fa,c.fa\",NA,,\nA,c*,h,2,3\n",
    "Run of 3 March;;\r\n;;\r\nSample ID;FASTQ_2;fastq 1;Notes;reference\r\n\"A\"; a.fa ;b.fa;\"two\r\nlines\";c.fa\r\n",
    "#sample\tR1\tR2\nA\ta.fa\tb.fa\n# no more\nB\tb.fa\n",
    "A\ta.fa\tb.fa\tword\nc.fa\tC\n",
    "a.fa\n\"b.fa\",,\n[c].fa\n",
];
/// The first byte of each says what it is used as.
const LISTS_BY_USE: [&str; 9] = [
    "0K-mers of March\nid;Kmer;p\n1;\"ACGTT\";0,5\n\n2;CCCCA;1\n",
    "0chr\trs\tallele\n0\tACGTT_1\tA\n0\tCCCCA_22\tC\n",
    "0# list\n\n acgtt \r\nACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTACGTTN\n",
    "1peptide,score\nMKVLAAGIW,1\nACGU,2\n",
    "1>a\nACGTTGCAACGT\n>b\nGGTTGTACT\n",
    "2ACGRYNACGTTA\nGGTTNTACT\n",
    "3name,score\n\"long\",2\n@short/1 x\n",
    "3>long\nAC\n",
    "4variant\tp\tnotes\nGGTTG_1\t1e-5\t\nCAACC\t0,5\tbad\n",
];
const TRAIT_TABLES: [&str; 6] = [
    "Title\nsample;mic;country\nA;≤ 0,5;US\nB;−2;NA\nZ;1;x\nA;≤0.5;\n",
    "FID IID height\n1 A -9\n2 B 1.7\n",
    "\"mic\",\"site\"\n\"A\",2,\"two\nlines\"\n\"C\",3,x\n",
    "# note\nstrain\tmic\nA\t>=32\n",
    ",A,B,C\nA,1,0.5,0\nB,0.5,1,0\nC,0,0,1\n",
    "C B A Z\nA 0 1 2 0\nB 0 2 1 0\nC 2 0 0 0\nZ 0 0 0 1\n",
];
const EXPRESSIONS: [&str; 5] = [
    "present(cases) == 100% and absent() < 2 or not in(deep)",
    "(A + 1) / (\"C-1\" - B * 2k) ≥ -1.5e-3 && gc() != 50%",
    "min('*', A) <= max(cases) || !(mean('mic>=2') = total(\"country=US\"))",
    "present() >= 0.8 and 1 > 0",
    "cases,mic<1, C*",
];

fn read_sheet(bench: &Bench, input: &[u8]) -> Result<()> {
    let path = bench.write("input", input)?;
    let rows = Lines::open(&path, &bench.runtime)?.rows()?;
    rows.iter().try_for_each(|row| confine(&row.text))?;
    sheet::read(&path, Joining::MatesAndLanes, &[], &bench.runtime).map(drop)
}

fn read_list(bench: &Bench, input: &[u8]) -> Result<()> {
    let (&usage, list) = input.split_first().unwrap_or((&0, &[]));
    let path = bench.write("input", list)?;
    let runtime = &bench.runtime;
    let reads = Reads::single([bench.path("a.fa")]);
    let search_for = |options| {
        Matcher::from_file(&path, options, runtime)?
            .find("GGTTGTACTN")
            .map(drop)
    };
    match usage % 8 {
        1 => search_for(PatternOptions::new()),
        2 => search_for(PatternOptions::new().iupac(true)),
        3 => {
            let extractor = Extractor::new().with_runtime(runtime.clone());
            extractor
                .run_named(&path, &reads, ReadWriter::discarding())
                .map(drop)
        }
        4 => {
            let matcher = Matcher::new(&["GGTTG"], PatternOptions::new())?;
            let alignments = Reads::single([bench.write("a.sam", ALIGNMENT)?]);
            let tagger = Tagger::new().values(&path);
            let search = Search::new(&matcher, runtime);
            search
                .tag(&tagger, &alignments, ReadWriter::discarding())
                .map(drop)
        }
        _ => read_queries(bench, &Queries::file(&path)),
    }
}

const ALIGNMENT: &str = "r\t4\t*\t0\t0\t*\t*\t0\t0\tGGTTGT\t*\n";

fn read_queries(bench: &Bench, queries: &Queries) -> Result<()> {
    const K: usize = 5;
    let mut reader = queries.open(K, &bench.runtime)?.cutting(K - 1, 0).sharing();
    let mut batch = Batch::default();
    let mut sequences = Sequences::default();
    let mut kmerless = KmerlessQueries::default();
    while reader.read(&mut batch)? {
        batch.fetch();
        sequences.load_reads(&batch)?;
        sequences.check_lengths(&batch, K)?;
        kmerless.add(KmerlessQueries::of(&batch, &sequences, K));
    }
    kmerless.warn(K, &bench.runtime);
    Ok(())
}

fn read_traits_or_kinship(bench: &Bench, input: &[u8]) -> Result<()> {
    const SAMPLES: [&str; 3] = ["A", "B", "C"];
    let path = bench.write("input", input)?;
    if let Ok(kinship) = square::read(&path, &SAMPLES, &bench.runtime) {
        assert!(kinship.iter().all(|value| value.is_finite()));
        return Ok(());
    }
    let names = SAMPLES.map(String::from);
    let traits = traits::read_table(&path, &TraitColumns::all(), &names, &bench.runtime)?;
    assert!(
        traits
            .iter()
            .all(|one| one.distinct_values() <= names.len())
    );
    Ok(())
}

/// As an expression, or else as a list of samples. An expression and its opposite share out the k-mers.
fn evaluate(bench: &Bench, input: &[u8]) -> Result<()> {
    let text = String::from_utf8_lossy(input);
    let database = bench.database();
    let count = |text: &str| database.select(&Choice::all().matching(text))?.kmer_count();
    let Ok(chosen) = count(&text) else {
        return discard(|table| database.write_samples(&[&text], table));
    };
    assert_eq!(
        chosen + count(&format!("not ({text})"))?,
        database.kmer_count()
    );
    Ok(())
}
