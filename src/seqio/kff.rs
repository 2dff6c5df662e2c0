//! The K-mer File Format, version 1: k-mers with counts, as KMC and others write them.
//!
//! The `kff` crate allocates on a file's word and panics on a bad one, so this is our own.

use std::io::{self, BufReader, Read};

use crate::error::{Error, Result};
use crate::files::Input;
use crate::files::stream::explain;
use crate::kmer::Model;
use crate::kmer::word::Word;

const MARK: &[u8] = b"KFF";
const BATCH_KMERS: usize = 1 << 14;
/// A block is held whole. Tools write a few hundred k-mers to one at most.
const LONGEST_BLOCK: u64 = 1 << 20;

pub(crate) fn is_kff(input: &mut Input) -> Result<bool> {
    Ok(matches!(input.peek(4)?, [b'K', b'F', b'F', ..b' ', ..]))
}

#[derive(Default)]
struct Variables {
    k: u64,
    m: u64,
    max: u64,
    data_size: u64,
}

pub(crate) struct KffReader {
    name: String,
    input: BufReader<Input>,
    /// Our code for each of the file's.
    codes: [u8; 4],
    variables: Variables,
    /// Of the section being read.
    blocks_left: u64,
    minimizer: Option<Vec<u8>>,
    has_ended: bool,
}

impl KffReader {
    pub(crate) fn new(input: Input) -> Result<Self> {
        let name = input.name().into();
        let input = BufReader::new(input);
        let mut reader = Self {
            name,
            input,
            codes: [4; 4],
            variables: Variables::default(),
            blocks_left: 0,
            minimizer: None,
            has_ended: false,
        };
        let [.., version, _, encoding, _, _] = reader.number(8)?.to_be_bytes();
        (0..4).for_each(|base| reader.codes[usize::from(encoding >> (6 - 2 * base) & 3)] = base);
        if version != 1 || reader.codes.contains(&4) {
            return Err(reader.error("is not KFF version 1, or is corrupt"));
        }
        let description = reader.number(4)?;
        reader.skip(description)?;
        reader.find_blocks()?;
        Ok(reader)
    }

    /// `None` if the file says nothing of it.
    pub(crate) fn k(&self) -> Option<usize> {
        Some(self.variables.k as usize).filter(|&k| k > 0)
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::data(format_args!("{}: {cause}", self.name))
    }

    fn failed(&self, error: io::Error) -> Error {
        Error::io(&self.name, &explain(error, "KFF"))
    }

    fn bytes(&mut self, length: u64) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length as usize];
        let read = self.input.read_exact(&mut bytes);
        read.map_err(|error| self.failed(error))?;
        Ok(bytes)
    }

    fn skip(&mut self, length: u64) -> Result<()> {
        match io::copy(&mut self.input.by_ref().take(length), &mut io::sink()) {
            Ok(passed) if passed == length => Ok(()),
            Ok(_) => Err(self.failed(io::ErrorKind::UnexpectedEof.into())),
            Err(error) => Err(self.failed(error)),
        }
    }

    fn number(&mut self, length: u64) -> Result<u64> {
        let mut bytes = [0; 8];
        self.input
            .read_exact(&mut bytes[8 - length as usize..])
            .map_err(|error| self.failed(error))?;
        Ok(u64::from_be_bytes(bytes))
    }

    /// The codes of `length` bases, which end with their last byte.
    fn bases(&mut self, length: u64) -> Result<Vec<u8>> {
        let bytes = self.bytes(length.div_ceil(4))?;
        let codes = self.codes;
        let all = bytes
            .iter()
            .flat_map(|byte| [6, 4, 2, 0].map(|shift| codes[usize::from(byte >> shift & 3)]));
        Ok(all.skip(4 * bytes.len() - length as usize).collect())
    }

    /// Goes on to a section that has blocks left, or to the end.
    fn find_blocks(&mut self) -> Result<()> {
        while self.blocks_left == 0 && !self.has_ended {
            match self.number(1)? as u8 {
                b'v' => self.read_variables()?,
                b'i' => {
                    let entries = self.number(8)?;
                    self.skip(entries.saturating_mul(9).saturating_add(8))?;
                }
                kind @ (b'r' | b'm') => {
                    let Variables {
                        k,
                        m,
                        max,
                        data_size,
                    } = self.variables;
                    Model::new(k as usize).map_err(|error| self.error(error))?;
                    if m > k || max == 0 || data_size > 8 {
                        return Err(self.error(
                            "its sections do not hold k-mers with counts of up to 8 bytes",
                        ));
                    }
                    self.minimizer = (kind == b'm').then(|| self.bases(m)).transpose()?;
                    self.blocks_left = self.number(8)?;
                    // Such a block is its minimizer alone and takes no byte, so no file is too
                    // short for any number of them.
                    let is_weightless = kind == b'm' && [k, m, max, data_size] == [1, 1, 1, 0];
                    if is_weightless && self.blocks_left > 1 {
                        return Err(self.error("a section repeats one k-mer; it is corrupt"));
                    }
                }
                b'K' if self.bytes(2)? == MARK[1..] && self.number(1).is_err() => {
                    self.has_ended = true
                }
                _ => return Err(self.error("has a section of unknown kind; it is corrupt")),
            }
        }
        Ok(())
    }

    fn read_variables(&mut self) -> Result<()> {
        for _ in 0..self.number(8)? {
            let mut name = Vec::new();
            while let letter @ 1.. = self.number(1)?
                && name.len() < 1 << 16
            {
                name.push(letter as u8);
            }
            let value = self.number(8)?;
            match &name[..] {
                b"k" => self.variables.k = value,
                b"m" => self.variables.m = value,
                b"max" => self.variables.max = value,
                b"data_size" => self.variables.data_size = value,
                _ => {}
            }
        }
        Ok(())
    }

    /// Refills `kmers` with k-mers of length `k` and their counts; false at the end.
    pub(crate) fn read(&mut self, k: u32, kmers: &mut Vec<(u128, u64)>) -> Result<bool> {
        kmers.clear();
        while kmers.len() < BATCH_KMERS && !self.has_ended {
            if self.variables.k != u64::from(k) {
                return Err(self.error(format_args!(
                    "holds {}-mers, but k is {k}",
                    self.variables.k
                )));
            }
            self.read_block(k, kmers)?;
            self.blocks_left -= 1;
            self.find_blocks()?;
        }
        Ok(!kmers.is_empty())
    }

    fn read_block(&mut self, k: u32, kmers: &mut Vec<(u128, u64)>) -> Result<()> {
        let Variables { max, data_size, .. } = self.variables;
        let bytes_for =
            |values: u64| u64::from((u64::BITS - (values - 1).leading_zeros()).div_ceil(8));
        let length = if max == 1 {
            1
        } else {
            self.number(bytes_for(max))?
        };
        let place = if self.minimizer.is_some() {
            self.number(bytes_for(max.saturating_add(u64::from(k) - 1)))?
        } else {
            0
        };
        let stored = length
            .saturating_add(u64::from(k) - 1)
            .saturating_sub(self.minimizer.as_ref().map_or(0, Vec::len) as u64);
        if length == 0 || length > max || place > stored {
            return Err(self.error("a block has an impossible length; it is corrupt"));
        } else if length > LONGEST_BLOCK {
            return Err(self.error("a block has more k-mers than the limit of 2^20"));
        }
        let mut bases = self.bases(stored)?;
        let mut kmer = 0_u128;
        bases.splice(
            place as usize..place as usize,
            self.minimizer.iter().flatten().copied(),
        );
        for (read, base) in (1..).zip(bases) {
            kmer = kmer.roll(base, k);
            if read >= k {
                kmers.push((
                    kmer,
                    if data_size == 0 {
                        1
                    } else {
                        self.number(data_size)?
                    },
                ));
            }
        }
        Ok(())
    }
}

/// A file of one section of sorted, distinct, canonical k-mers, which is what KMC's tools read.
pub(crate) struct KffLayout {
    pub(crate) k: u32,
    pub(crate) kmers: u64,
    pub(crate) count_bytes: usize,
}

impl KffLayout {
    const HEADER: &[u8] = b"KFF\x01\x00\x1B\x01\x01\0\0\0\0";

    fn variables(&self) -> Vec<u8> {
        variables(&[
            ("k", self.k.into()),
            ("max", 1),
            ("data_size", self.count_bytes as u64),
            ("ordered", 1),
        ])
    }

    pub(crate) fn opening(&self) -> Vec<u8> {
        [
            Self::HEADER,
            &self.variables(),
            b"r",
            &self.kmers.to_be_bytes(),
        ]
        .concat()
    }

    pub(crate) fn block(&self, kmer: u128, count: u64, out: &mut Vec<u8>) {
        out.extend_from_slice(&kmer.to_be_bytes()[16 - self.k.div_ceil(4) as usize..]);
        out.extend_from_slice(&count.to_be_bytes()[8 - self.count_bytes..]);
    }

    /// An index of the sections, and a footer that leads to it.
    pub(crate) fn closing(&self) -> Vec<u8> {
        let start = self.opening().len() as u64
            + self.kmers * (u64::from(self.k.div_ceil(4)) + self.count_bytes as u64);
        let sections = [
            (b'v', Self::HEADER.len() as u64),
            (b'r', (Self::HEADER.len() + self.variables().len()) as u64),
        ];
        let end = start + 9 + 9 * sections.len() as u64 + 8;
        let mut bytes = [&b"i"[..], &(sections.len() as u64).to_be_bytes()].concat();
        for (kind, position) in sections {
            bytes.push(kind);
            bytes.extend(position.wrapping_sub(end).to_be_bytes());
        }
        let footer =
            |size: usize| variables(&[("first_index", start), ("footer_size", size as u64)]);
        [&bytes, &[0; 8][..], &footer(footer(0).len()), MARK].concat()
    }
}

fn variables(variables: &[(&str, u64)]) -> Vec<u8> {
    let each = variables
        .iter()
        .flat_map(|(name, value)| [name.as_bytes(), &[0], &value.to_be_bytes()].concat());
    [b'v']
        .into_iter()
        .chain((variables.len() as u64).to_be_bytes())
        .chain(each)
        .collect()
}
