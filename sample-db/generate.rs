//! Makes everything else in this folder, the same on every run:
//!
//!     cargo run --release --example generate-sample-db
//!
//! Six simulated isolates descend from one 40 kb chromosome, each with point mutations of its own.
//! R1 to R3 have also taken up a 2.4 kb mobile element that holds the made-up gene resA.

use std::error::Error;
use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::Write as _;
use std::path::Path;

use fastrand::Rng;
use flate2::write::GzEncoder;
use kmerlite::{Indexer, Inputs};
use noodles_sam::alignment::io::Write as _;

const CHROMOSOME: usize = 40_000;
const READ: usize = 100;
const COVERAGE: usize = 30;
const ERROR_RATE: f64 = 0.002;

type Outcome = Result<(), Box<dyn Error>>;

/// A read, and where on its isolate's genome it came from.
struct Read {
    pair: usize,
    mate: usize,
    start: usize,
    mate_start: usize,
    /// On the genome's strand.
    bases: String,
    is_reverse: bool,
}

fn main() -> Outcome {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("sample-db");
    fs::create_dir_all(folder.join("reads"))?;
    let mut rng = Rng::with_seed(2026);
    let ancestor = dna(CHROMOSOME, &mut rng);
    let gene = format!("ATG{}TAA", dna(855, &mut rng));
    let element = [dna(800, &mut rng), gene.clone(), dna(739, &mut rng)].concat();
    let lines: Vec<_> = gene
        .as_bytes()
        .chunks(70)
        .map(String::from_utf8_lossy)
        .collect();
    fs::write(
        folder.join("resA.fa"),
        format!(">resA a simulated resistance gene\n{}\n", lines.join("\n")),
    )?;

    let mut sheet = String::from("sample,fastq_1,fastq_2,group\n");
    for name in ["R1", "R2", "R3", "S1", "S2", "S3"] {
        let mut genome = mutated(&ancestor, 0.001, &mut rng);
        let is_resistant = name.starts_with('R');
        if is_resistant {
            genome.insert_str(CHROMOSOME / 2, &element);
        }
        let reads = sequence(&genome, &mut rng);
        for mate in [1, 2] {
            write_fastq(
                &folder.join(format!("reads/{name}_{mate}.fq.gz")),
                name,
                reads.iter().filter(|read| read.mate == mate),
            )?;
        }
        if name == "R1" {
            write_bam(&folder.join("R1.bam"), name, genome.len(), reads)?;
        }
        writeln!(
            sheet,
            "{name},reads/{name}_1.fq.gz,reads/{name}_2.fq.gz,{}",
            if is_resistant {
                "resistant"
            } else {
                "sensitive"
            }
        )?;
    }
    fs::write(folder.join("samples.csv"), sheet)?;

    let indexer = Indexer::new()
        .min_count(3)
        .records(true)
        .overwrite(true)
        .relative_paths(true)
        .creator("generate-sample-db");
    let indexer = indexer.description("Six simulated isolates; R1 to R3 carry the gene resA");
    indexer.build(
        &Inputs::sheet(folder.join("samples.csv")),
        folder.join("cohort.kmdb"),
    )?;
    Ok(())
}

fn dna(length: usize, rng: &mut Rng) -> String {
    (0..length)
        .map(|_| char::from(b"ACGT"[usize::from(rng.u8(..4))]))
        .collect()
}

fn mutated(bases: &str, rate: f64, rng: &mut Rng) -> String {
    let mutate = |base: char| {
        if rng.f64() < rate {
            "ACGT".replace(base, "").remove(rng.u8(..3).into())
        } else {
            base
        }
    };
    bases.chars().map(mutate).collect()
}

fn sequence(genome: &str, rng: &mut Rng) -> Vec<Read> {
    let mut reads = Vec::new();
    for pair in 1..=genome.len() * COVERAGE / (2 * READ) {
        let insert = rng.u32(250..350) as usize;
        let left = rng.u32(..=(genome.len() - insert) as u32) as usize;
        let right = left + insert - READ;
        let is_flipped = rng.bool();
        for (start, mate_start, is_reverse) in [(left, right, false), (right, left, true)] {
            let bases = mutated(&genome[start..start + READ], ERROR_RATE, rng);
            reads.push(Read {
                pair,
                mate: if is_reverse == is_flipped { 1 } else { 2 },
                start,
                mate_start,
                bases,
                is_reverse,
            });
        }
    }
    reads
}

fn write_fastq<'a>(path: &Path, sample: &str, reads: impl Iterator<Item = &'a Read>) -> Outcome {
    let complement = |base| {
        "ACGT"
            .find(base)
            .map_or('N', |code| char::from(b"TGCA"[code]))
    };
    let mut file = GzEncoder::new(File::create(path)?, flate2::Compression::best());
    for read in reads {
        let bases = if read.is_reverse {
            read.bases.chars().rev().map(complement).collect()
        } else {
            read.bases.clone()
        };
        write!(
            file,
            "@{sample}.{}/{}\n{bases}\n+\n{}\n",
            read.pair,
            read.mate,
            "F".repeat(READ)
        )?;
    }
    Ok(file.try_finish()?)
}

/// The reads as if aligned to their own genome, sorted.
fn write_bam(path: &Path, sample: &str, length: usize, mut reads: Vec<Read>) -> Outcome {
    reads.sort_by_key(|read| read.start);
    let mut text = format!("@HD\tVN:1.6\tSO:coordinate\n@SQ\tSN:chromosome\tLN:{length}\n");
    for Read {
        pair,
        mate,
        start,
        mate_start,
        bases,
        is_reverse,
    } in reads
    {
        let flags = 3 | if is_reverse { 0x10 } else { 0x20 } | 0x20 << mate;
        let insert = start.abs_diff(mate_start) + READ;
        let sign = if is_reverse { "-" } else { "" };
        let quality = "F".repeat(READ);
        writeln!(
            text,
            "{sample}.{pair}\t{flags}\tchromosome\t{}\t60\t{READ}M\t=\t{}\t{sign}{insert}\t{bases}\t{quality}",
            start + 1,
            mate_start + 1
        )?;
    }
    let mut reader = noodles_sam::io::Reader::new(text.as_bytes());
    let mut writer = noodles_bam::io::Writer::new(File::create(path)?);
    let header = reader.read_header()?;
    writer.write_header(&header)?;
    for record in reader.records() {
        writer.write_alignment_record(&header, &record?)?;
    }
    Ok(writer.try_finish()?)
}
