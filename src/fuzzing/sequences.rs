//! Targets for FASTA, FASTQ, SAM, BAM and CRAM.

use std::io::Read;
use std::path::Path;

use super::bench::{read, seeds_of, test_data};
use super::{Bench, Seeds, Target};
use crate::error::{AtPath, Result};
use crate::files::Input;
use crate::seqio::{
    Batch, Cuts, Format, FragmentReader, Fragments, Pairing, Reader, Sequences, Tag, cram,
};
use crate::{Extractor, Matcher, PatternOptions};

pub(super) const FASTX: Target = Target {
    name: "fastx",
    run: read_in_every_way,
    seeds: fastx_seeds,
};
pub(super) const SAM: Target = Target {
    name: "sam",
    run: convert,
    seeds: |_| Ok(vec![read(&test_data("aligned.sam"))?, ODD_SAM.into()]),
};
pub(super) const BAM: Target = Target {
    name: "bam",
    run: convert,
    seeds: bam_seeds,
};
pub(super) const CRAM: Target = Target {
    name: "cram",
    run: |bench, input| convert(bench, &cram::fuzzing::file_of(input)),
    seeds: |_| cram::fuzzing::seeds(),
};

const OVERLAP: usize = 4;
const ODD_SAM: &str = "@HD\tVN:1.6\tSO:queryname\tGO:query\n@SQ\tSN:c\tLN:9\n@PG\tID:kmerlite\tPP:x\n\
    r\t83\tc\t1\t0\t1S2M1D1=\t=\t5\t-4\tACGN\t!~II\tXA:A:x\tXI:i:-300\tXF:f:1e-9\tXH:H:1A\tXB:B:s,1,-2\tkm:Z:old\r\n\
    r\t4\t*\t0\t0\t*\t*\t0\t0\t*\t*";

pub(super) fn fastx_seeds(_: &Bench) -> Seeds {
    let bases = "ACGTTGCANa".repeat(9);
    let scores = "@+I!>".repeat(18);
    seeds_of(&[
        &format!(">a/1 first\n{bases}\n{bases}\n>empty\n>b 2:N\nACGU"),
        &format!("\u{FEFF}; note\r\n\r\n>a\r\n{bases} \r\n# a > b\r\nAC GT\r\n\r\n>b\r\nAC\r\n"),
        &format!("@SRR1.7.1\n{bases}\n+\n{scores}\n@r/2:U\nACGT\n+r\nIIII\n@e\n\n+\n\n"),
        &format!("@a\n{bases}\nAC\n+\n{scores}\n@I\n\n@b\nA\n+\nI"),
        &format!(">long\n{}", format!("{bases}\n").repeat(4)),
        &"@r/1\nACGTACGTAC\n+\n@IIIIIIII+\n".repeat(9),
        "##gff-version 3\nc\t.\tgene\t1\t4\t.\t+\t.\tID=g\n##FASTA\n>c\nACGT\n",
        ">\0a\0\r\0A\0C\0\r\0",
    ])
}

/// Each record's header and letters.
pub(super) type Records = Vec<(Vec<u8>, Vec<u8>)>;

pub(super) fn records_of(mut reader: FragmentReader) -> Result<Records> {
    let mut records = Records::new();
    let mut fragments = Fragments::default();
    let mut sequences = Sequences::default();
    while reader.read(&mut fragments)? {
        fragments.fetch();
        sequences.load(fragments.records(), |_| true)?;
        let piece = fragments.batch().piece();
        for (index, record) in fragments.records().enumerate() {
            let letters = sequences.get(index);
            match records
                .last_mut()
                .filter(|_| piece.is_continued && index == 0)
            {
                Some((_, earlier)) => earlier.extend(&letters[piece.overlap..]),
                None => records.push((record.header().into(), letters.into())),
            }
        }
    }
    Ok(records)
}

/// Small batches, the cutting of long records, and sharing among threads must not change what is read.
fn read_in_every_way(bench: &Bench, input: &[u8]) -> Result<()> {
    let runtime = &bench.runtime;
    let paths = [bench.write("input", input)?, bench.path("input")];
    let open = || FragmentReader::new(&paths[..1], Pairing::Single, runtime);
    let small = |reader: Reader| reader.with_batch_bytes(0);
    let cut = move |reader: Reader| small(reader).cutting(OVERLAP);
    let whole = records_of(open());
    let mates = FragmentReader::new(&paths, Pairing::TwoFiles, runtime);
    let pairs = records_of(mates.with(small).sharing(Cuts::BetweenRecords));
    let others = [
        pairs.map(|pairs| pairs.into_iter().step_by(2).collect()),
        records_of(open().with(small)),
        records_of(open().with(small).sharing(Cuts::BetweenRecords)),
        records_of(open().with(cut)),
        records_of(open().with(cut).sharing(Cuts::Anywhere)),
    ];
    let whole = whole?;
    for (way, other) in others.into_iter().enumerate() {
        let other = other.map_err(|error| error.to_string());
        assert_eq!(other.as_ref(), Ok(&whole), "way {way}");
    }
    write_all(Reader::open(&paths[0], runtime)?)
}

fn convert(bench: &Bench, input: &[u8]) -> Result<()> {
    let path = bench.write("input", input)?;
    write_all(Reader::open(&path, &bench.runtime)?)
}

/// Writes each record in every format that it can take, and an alignment also with a tag.
fn write_all(mut reader: Reader) -> Result<()> {
    let tags = [Tag {
        name: *b"km",
        text: b"ACGT",
    }];
    let mut batch = Batch::default();
    let mut sequences = Sequences::default();
    let mut buffer = Vec::new();
    let mut out = Vec::new();
    while reader.read(&mut batch)? {
        sequences.load_reads(&batch)?;
        for record in batch.records() {
            out.clear();
            record.mate_mark();
            record.write(Format::Fasta, &mut out)?;
            record.write(Format::Fastq, &mut out)?;
            if record.format().is_alignment() {
                for format in [Format::Sam, Format::Bam] {
                    record.write(format, &mut out)?;
                    record.write_tagged(&tags, format, &mut buffer, &mut out)?;
                }
            }
        }
    }
    Ok(())
}

/// BAM as it is, in BGZF, and inflated.
fn bam_seeds(bench: &Bench) -> Seeds {
    let as_bam = |sam: &Path| -> Seeds {
        let extractor = Extractor::new().invert(true);
        let nothing = Matcher::new(&["E"], PatternOptions::new())?;
        let path = bench.path("seed.bam");
        extractor.run(&nothing, sam, &path)?;
        let mut inflated = Vec::new();
        let mut input = Input::open(&path, &bench.runtime)?;
        input.read_to_end(&mut inflated).at(&path)?;
        Ok(vec![read(&path)?, inflated])
    };
    let odd = as_bam(&bench.write("seed.sam", ODD_SAM)?)?;
    Ok([as_bam(&test_data("aligned.sam"))?, odd].concat())
}
