//! A block: short reads as places in a consensus, and their differences from it.

use std::ops::Range;

use super::coding::{Cursor, put_number, put_size};
use super::packing::{flip, for_each_difference, pack, packed_length, unpack};
use crate::format::shard::bits::{BitReader, BitWriter, width_of};
use crate::kmer::alphabet::{LETTERS, code};

pub(crate) const MOST_READS: usize = 256;
pub(crate) const LONGEST_READ: usize = 1024;

/// A read on its way into a block.
#[derive(Debug, Clone)]
pub(crate) struct Member {
    pub(crate) record: u64,
    /// Where its bases lie among all those given, on the strand of the consensus.
    pub(crate) letters: Range<usize>,
    /// Whether the record has the other strand.
    pub(crate) is_flipped: bool,
    /// Where it lies in the consensus.
    pub(crate) start: usize,
}

/// Appends a block of `members`, which are in the order of their starts.
pub(crate) fn encode(consensus: &[u8], members: &[Member], letters: &[u8], out: &mut Vec<u8>) {
    let records = Spread::of(members.iter().map(|member| member.record));
    let lengths = Spread::of(members.iter().map(|member| member.letters.len() as u64));
    put_size(out, members.len());
    records.encode(out);
    lengths.encode(out);
    put_size(out, consensus.len());
    pack(consensus, out);

    let mut bits = BitWriter::default();
    for member in members {
        records.write(member.record, &mut bits);
    }
    let mut start = 0;
    let mut differences = Vec::new();
    for member in members {
        let read = &letters[member.letters.clone()];
        bits.write_gamma((member.start - start + 1) as u64);
        start = member.start;
        lengths.write(read.len() as u64, &mut bits);
        bits.write(member.is_flipped.into(), 1);
        differences.clear();
        for_each_difference(read, &consensus[start..][..read.len()], |at| {
            differences.push(at);
        });
        bits.write_gamma(differences.len() as u64 + 1);
        for &at in &differences {
            bits.write(at as u64, width_of(read.len() as u64));
            bits.write(code(read[at]).into(), 2);
        }
    }
    out.extend(bits.finish());
}

/// Numbers written as their excess over the least, all at one width.
#[derive(Debug, Clone, Copy)]
struct Spread {
    least: u64,
    width: u32,
}

impl Spread {
    fn of(numbers: impl Iterator<Item = u64> + Clone) -> Self {
        let least = numbers.clone().min().unwrap_or(0);
        let width = width_of(numbers.max().unwrap_or(0) - least);
        Self { least, width }
    }

    fn encode(self, out: &mut Vec<u8>) {
        put_number(out, self.least);
        put_number(out, self.width.into());
    }

    fn decode(cursor: &mut Cursor) -> Option<Self> {
        Some(Self {
            least: cursor.number()?,
            width: cursor.size(64)? as u32,
        })
    }

    fn write(self, number: u64, bits: &mut BitWriter) {
        bits.write(number - self.least, self.width);
    }

    #[inline]
    fn take(self, bits: &mut BitReader) -> Option<u64> {
        self.least.checked_add(bits.take(self.width))
    }
}

/// Buffers for reading one block after another.
#[derive(Debug, Default)]
pub(crate) struct Decoder {
    records: Vec<u64>,
    consensus: Vec<u8>,
    read: Vec<u8>,
    packed: Vec<u8>,
}

impl Decoder {
    /// Visits the number and the packed bases of each read in `block` whose number `is_wanted`.
    pub(crate) fn for_each_read(
        &mut self,
        block: &[u8],
        is_wanted: impl Fn(u64) -> bool,
        mut visit: impl FnMut(u64, &[u8]),
    ) -> Option<()> {
        let mut cursor = Cursor(block);
        let count = cursor.size(MOST_READS)?;
        let records = Spread::decode(&mut cursor)?;
        let lengths = Spread::decode(&mut cursor)?;
        let consensus_length = cursor.size(MOST_READS * LONGEST_READ)?;
        let consensus = cursor.take(packed_length(consensus_length))?;
        let mut bits = BitReader {
            bytes: cursor.0,
            at: 0,
        };
        self.records.clear();
        for _ in 0..count {
            self.records.push(records.take(&mut bits)?);
        }
        if !self.records.iter().any(|&record| is_wanted(record)) {
            return Some(());
        }
        self.consensus.resize(consensus_length, 0);
        unpack(consensus, &mut self.consensus);

        let mut rest = &self.consensus[..];
        for &record in &self.records {
            rest = rest.get(usize::try_from(bits.take_gamma() - 1).ok()?..)?;
            let length = lengths.take(&mut bits)?;
            if length > LONGEST_READ as u64 {
                return None;
            }
            self.read.clear();
            self.read.extend_from_slice(rest.get(..length as usize)?);
            let is_flipped = bits.take(1) == 1;
            let differences = bits.take_gamma() - 1;
            if differences > length {
                return None;
            }
            for _ in 0..differences {
                let at = bits.take(width_of(length)) as usize;
                *self.read.get_mut(at)? = LETTERS[bits.take(2) as usize];
            }
            if is_wanted(record) {
                if is_flipped {
                    flip(&mut self.read);
                }
                self.packed.clear();
                pack(&self.read, &mut self.packed);
                visit(record, &self.packed);
            }
        }
        (bits.at <= 8 * bits.bytes.len()).then_some(())
    }
}
