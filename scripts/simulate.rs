//! Writes seeded sequences for `scripts/bench` to standard output. Every genome is the start of
//! one random sequence, so that the reads and k-mers of a length belong to the genome of that length.
//!
//!     simulate genome LENGTH
//!     simulate relatives LENGTH NUMBER     each with 0.01% of changes from an earlier one
//!     simulate reads LENGTH NUMBER BASES   FASTQ from both strands, with 0.2% errors
//!     simulate kmers LENGTH NUMBER         31-mers, one on each line
//!     simulate satellite LENGTH UNIT RATE  a tandem repeat, with RATE changes in a thousand
//!     simulate mosaics LENGTH NUMBER       each with every kilobase from some earlier one, and changed
//!     simulate amplicons NUMBER            a random barcode of 16 bases beside one adapter
//!     simulate repeats LENGTH NUMBER       relatives, a quarter of each being one element, 5 times over

use std::io::{self, BufWriter, Write};

use fastrand::Rng;

fn main() -> io::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let numbers: Vec<usize> = arguments
        .iter()
        .skip(1)
        .map(|number| number.parse().map_err(io::Error::other))
        .collect::<Result<_, _>>()?;
    let mut out = BufWriter::with_capacity(1 << 20, io::stdout().lock());
    let rng = &mut Rng::with_seed(1);
    match (arguments.first().map_or("", String::as_str), &numbers[..]) {
        ("genome", &[length]) => write_fasta(0, &genome(length), &mut out)?,
        ("relatives", &[length, number]) => write_relatives(&genome(length), number, &mut out)?,
        ("repeats", &[length, number]) => {
            let mut ancestor = genome(length / 5 * 4);
            ancestor.extend(ancestor[..length / 20].repeat(4));
            write_relatives(&ancestor, number, &mut out)?;
        }
        ("mosaics", &[length, number]) => {
            let mut mosaics = vec![genome(length)];
            for mosaic in 0..number {
                let mut bases = Vec::new();
                for start in (0..length).step_by(1000) {
                    let parent =
                        &mosaics[rng.usize(mosaics.len().saturating_sub(50)..mosaics.len())];
                    bases.extend_from_slice(&parent[start..length.min(start + 1000)]);
                }
                mutate(&mut bases, 0.001, rng);
                write_fasta(mosaic, &bases, &mut out)?;
                mosaics.push(bases);
            }
        }
        ("amplicons", &[number]) => {
            let adapter = genome(34);
            for amplicon in 0..number {
                let barcode: Vec<u8> = (0..16).map(|_| base(rng)).collect();
                write_fasta(amplicon, &[barcode, adapter.clone()].concat(), &mut out)?;
            }
        }
        ("reads", &[length, number, bases]) => {
            let forward = genome(length);
            let quality = "F".repeat(bases);
            let reverse: Vec<u8> = forward
                .iter()
                .rev()
                .map(|base| b"TGAC"[usize::from(base >> 1 & 3)])
                .collect();
            for name in 0..number {
                let mut read = if rng.bool() { &forward } else { &reverse }
                    [rng.usize(..=length - bases)..][..bases]
                    .to_vec();
                mutate(&mut read, 0.002, rng);
                writeln!(out, "@r{name}")?;
                [&read, &b"\n+\n"[..], quality.as_bytes(), b"\n"]
                    .iter()
                    .try_for_each(|part| out.write_all(part))?;
            }
        }
        ("kmers", &[length, number]) => {
            let genome = genome(length);
            (0..number).try_for_each(|_| {
                out.write_all(&[&genome[rng.usize(..=length - 31)..][..31], b"\n"].concat())
            })?;
        }
        ("satellite", &[length, unit, rate]) => {
            let mut bases = genome(unit).repeat(length / unit);
            mutate(&mut bases, rate as f64 / 1000.0, rng);
            write_fasta(0, &bases, &mut out)?;
        }
        _ => {
            return Err(io::Error::other(
                "the top of scripts/simulate.rs gives the usage",
            ));
        }
    }
    out.flush()
}

fn base(rng: &mut Rng) -> u8 {
    b"ACGT"[rng.usize(..4)]
}

fn genome(length: usize) -> Vec<u8> {
    let rng = &mut Rng::with_seed(0);
    (0..length).map(|_| base(rng)).collect()
}

/// Changes each base with probability `rate`, by skipping geometric distances.
fn mutate(bases: &mut [u8], rate: f64, rng: &mut Rng) {
    let mut at = 0.0;
    loop {
        at += (1.0 - rng.f64()).ln() / (-rate).ln_1p();
        let Some(old) = bases.get_mut(at as usize).filter(|_| rate > 0.0) else {
            return;
        };
        *old = std::iter::repeat_with(|| base(rng))
            .find(|new| new != old)
            .unwrap_or(*old);
    }
}

fn write_relatives(ancestor: &[u8], number: usize, out: &mut impl Write) -> io::Result<()> {
    let rng = &mut Rng::with_seed(1);
    let length = ancestor.len();
    let mut changes = vec![Vec::new()];
    for relative in 0..number {
        let mut own: Vec<(usize, u8)> = changes[rng.usize(..changes.len())].clone();
        own.extend((0..length / 10_000).map(|_| (rng.usize(..length), base(rng))));
        let mut bases = ancestor.to_vec();
        own.iter().for_each(|&(at, base)| bases[at] = base);
        write_fasta(relative, &bases, out)?;
        changes.push(own);
    }
    Ok(())
}

fn write_fasta(number: usize, bases: &[u8], out: &mut impl Write) -> io::Result<()> {
    writeln!(out, ">s{number}")?;
    bases
        .chunks(80)
        .try_for_each(|line| out.write_all(line).and_then(|()| out.write_all(b"\n")))
}
