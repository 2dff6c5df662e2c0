//! Targets for stored records: text on its way through them, and their malformed parts.

use std::io::Read;
use std::sync::Arc;

use super::bench::{K, after_check, discard, genome, read};
use super::sequences::{fastx_seeds, records_of};
use super::{Bench, Seeds, Target, sections};
use crate::error::{AtPath, Error, Result};
use crate::files::Input;
use crate::format::records::manifest::StoredFile;
use crate::format::store::Scratch;
use crate::format::store::archive::archive_vector;
use crate::format::store::unchecked::Unchecked;
use crate::format::{Contents, SampleRecords};
use crate::index::records::{SampleWriter, Scanner};
use crate::reads::{ReadWriter, Reads, Search};
use crate::seqio::{Format, FragmentReader, Pairing, Reader};
use crate::{
    Database, Extractor, Inputs, LocateOptions, LocusFormat, Matcher, PatternOptions, Queries,
};

pub(super) const ROUND_TRIP: Target = Target {
    name: "round-trip",
    run: store_and_restore,
    seeds: |bench| Ok([fastx_seeds(bench)?, vec![short_reads().into()]].concat()),
};
pub(super) const RECORDS: Target = Target {
    name: "records",
    run: use_records,
    seeds: record_seeds,
};

const JOBS: u8 = 5;

/// The bench's database, with these records as those of its sample `A`.
fn keeping(bench: &Bench, records: SampleRecords) -> Result<Database> {
    let database = bench.database();
    let mut contents = Contents::clone(database.contents());
    contents.edit_details(|details| details.samples[0].records = vec![records])?;
    Ok(database.showing(contents))
}

/// FASTA or FASTQ that can be counted must be stored as the same records, and come back unchanged.
fn store_and_restore(bench: &Bench, input: &[u8]) -> Result<()> {
    let runtime = &bench.runtime;
    let path = bench.write("input", input)?;
    let reader = Reader::open(&path, runtime)?;
    let format = reader.origin().format;
    if format.is_alignment() {
        return Ok(());
    }
    let counted = records_of(FragmentReader::of_reader(reader, Pairing::Single, runtime))?;
    let mut text = Vec::new();
    let mut input = Input::open(&path, runtime)?;
    input.read_to_end(&mut text).at(&path)?;

    let scratch = Arc::new(Scratch::create(runtime)?);
    let mut writer = SampleWriter::new(K, &scratch, runtime);
    let mut scanner = Scanner::new(&text[..], format == Format::Fastq, true, false);
    writer.add_file(StoredFile::default(), "", &mut scanner)?;
    let stored = &writer.files()[0];
    let letters: usize = counted.iter().map(|(_, letters)| letters.len()).sum();
    assert_eq!(stored.records, 0..counted.len() as u64);
    assert_eq!(stored.letters, letters as u64);

    let records = SampleRecords::new(&scratch, &writer.finish()?, counted.len() as u64, true)?;
    records
        .verify("A", K, runtime)
        .expect("what we write is whole");
    let restored = keeping(bench, records)?.restore(["A"], bench.path("restored"));
    assert_eq!(
        read(&restored.expect("what we write can be read")[0])?,
        text
    );
    Ok(())
}

/// The input is a job and a number of records, the row of parts, and the manifest.
fn use_records(bench: &Bench, input: &[u8]) -> Result<()> {
    let [&[job, count], parts, manifest] = sections::first(input) else {
        return Err(Error::data("the input has no job"));
    };
    let mut store = Unchecked::default();
    let segments = vec![store.append(parts)?, store.append(manifest)?];
    let list = store.append(&archive_vector(&segments).map_err(Error::data)?)?;
    let entry = serde_json::json!({
        "count": count, "has_qualities": true, "bytes": 0, "fingerprint": 0, "list": list
    });
    let mut records: SampleRecords = serde_json::from_value(entry).map_err(Error::data)?;
    records.set_store(Arc::new(store));
    let verdict = records.verify("A", K, &bench.runtime);
    let database = keeping(bench, records)?;
    after_check(verdict, || run_job(bench, &database, job % JOBS))
}

fn run_job(bench: &Bench, database: &Database, job: u8) -> Result<()> {
    let gene = &genome()[5..45];
    let queries = Queries::sequences([gene]);
    let options = LocateOptions::new().samples(["A"]).flank(9);
    let extractor = Extractor::new().with_runtime(bench.runtime.clone());
    let reads = || Reads::stored(database, ["A"]);
    match job {
        0 => {
            let folder = bench.path("restored");
            let restored = database.restore(["A"], &folder);
            // The input names the files, so they would pile up.
            std::fs::remove_dir_all(folder).ok();
            restored.map(drop)
        }
        1 => discard(|table| database.write_loci(&queries, &options, table)),
        2 => database.save_loci(&queries, &options, LocusFormat::Fasta, bench.path("loci")),
        3 => {
            let matcher = Matcher::new(&[&gene[..K]], PatternOptions::new())?;
            let search = Search::new(&matcher, &bench.runtime);
            search
                .extract(&extractor.mates(true), &reads()?, ReadWriter::discarding())
                .map(drop)
        }
        _ => {
            let names = bench.write("names", "r07\nlong\n")?;
            extractor
                .run_named(names, &reads()?, ReadWriter::discarding())
                .map(drop)
        }
    }
}

/// Just enough to be clumped into a block.
fn short_reads() -> String {
    let genome = genome();
    let read = |number: usize| {
        let mut bases = genome[number..][..14 + number % 2].to_owned();
        if number.is_multiple_of(9) {
            bases.replace_range(3..4, "N");
        }
        let scores = &"FFFFF:FFFFFFF#F"[..bases.len()];
        format!("@r{number:02}\n{bases}\n+\n{scores}\n")
    };
    (0..32).map(read).collect()
}

fn record_seeds(bench: &Bench) -> Seeds {
    let genome = genome();
    let wrapped = format!(
        "; note\n>long\n{}\n{}\n",
        &genome[..30],
        genome[30..60].to_lowercase()
    );
    let reads = bench.write("reads.fq", short_reads())?;
    let contigs = [bench.write("wrapped.fa", wrapped)?, bench.path("b.fa")];
    let mut seeds = Vec::new();
    for files in [
        &contigs[..],
        std::slice::from_ref(&reads),
        &[bench.path("a.fa"), reads.clone()],
    ] {
        let indexer = bench.indexer().records(true).relative_paths(true);
        let database = indexer.build(&Inputs::sample("A", files), bench.path("seed.kmdb"))?;
        let records = &database.samples()?[0].records[0];
        let mut segments = Vec::new();
        for segment in records.segments()? {
            segments.push(records.read(&segment, "A")?);
        }
        for job in 0..JOBS {
            let head = [job, records.count() as u8];
            seeds.push(sections::joined(&[&head[..], &segments[0], &segments[1]]));
        }
    }
    Ok(seeds)
}
