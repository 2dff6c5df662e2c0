//! The ways in which a series of values is laid out in a slice's blocks.

use std::io;

use super::bytes::{Allowance, Bytes, Source, checked_size, corrupt};

const BAD_CODE: &str = "a value's code is malformed";
/// A container has a block for each series and each kind of tag, which are some dozens.
const MOST_BLOCKS: usize = 1 << 12;

/// The unread parts of a slice's blocks.
pub(super) struct Streams<'a> {
    /// The block that series share bit by bit.
    core: &'a [u8],
    bits_read: usize,
    /// In the order of [`BlockIds`].
    external: Vec<Bytes<'a>>,
    /// For the values that take no room in any block, such as constants.
    pub(super) allowance: Allowance,
}

impl<'a> Streams<'a> {
    pub(super) fn new(core: &'a [u8], external: Vec<Bytes<'a>>) -> Self {
        Self {
            core,
            bits_read: 0,
            external,
            allowance: Allowance::default(),
        }
    }

    fn bits(&mut self, count: u32) -> io::Result<u32> {
        let mut value = 0;
        for _ in 0..count {
            let byte = self.core.get(self.bits_read / 8);
            let byte = byte.ok_or_else(|| corrupt("the core block ends before its values do"))?;
            value = value << 1 | u32::from(byte >> (7 - self.bits_read % 8) & 1);
            self.bits_read += 1;
        }
        Ok(value)
    }

    /// Counts the bits that are `bit`, and passes the first that is not.
    fn run_of(&mut self, bit: u32) -> io::Result<u32> {
        let mut count = 0;
        while self.bits(1)? == bit {
            count += 1;
            if count == u32::BITS {
                return Err(corrupt(BAD_CODE));
            }
        }
        Ok(count)
    }

    /// A number whose leading one is left out, before `count` more bits.
    fn bits_after_one(&mut self, count: u32) -> io::Result<u32> {
        let one = 1u32.checked_shl(count).ok_or_else(|| corrupt(BAD_CODE))?;
        Ok(one | self.bits(count)?)
    }
}

/// The IDs of the blocks that encodings name. They keep places in this list, to save a search
/// for each value.
#[derive(Default)]
pub(super) struct BlockIds(pub(super) Vec<i32>);

impl BlockIds {
    fn place(&mut self, id: i32) -> io::Result<usize> {
        if let Some(place) = self.0.iter().position(|&known| known == id) {
            return Ok(place);
        } else if self.0.len() == MOST_BLOCKS {
            return Err(corrupt(
                "a container has more blocks than the limit of 4096",
            ));
        }
        self.0.push(id);
        Ok(self.0.len() - 1)
    }
}

#[derive(Default)]
pub(super) enum Encoding {
    /// For a series that no record uses.
    #[default]
    Absent,
    External(usize),
    Constant(i32),
    /// Sorted by length and then by code.
    Huffman(Vec<Code>),
    Beta {
        offset: i32,
        bits: u32,
    },
    Subexponential {
        offset: i32,
        bits: u32,
    },
    Gamma {
        offset: i32,
    },
    /// An array as its length, and then its bytes.
    Counted(Box<[Encoding; 2]>),
    /// An array that a certain byte ends.
    Stopped {
        stop: u8,
        block: usize,
    },
}

pub(super) struct Code {
    length: u32,
    bits: u32,
    value: i32,
}

impl Encoding {
    pub(super) fn read(input: &mut Bytes, blocks: &mut BlockIds) -> io::Result<Self> {
        const COUNTED: i32 = 4;
        let kind = input.itf8()?;
        let mut parameters = input.part()?;
        if kind != COUNTED {
            return Self::simple(kind, parameters, blocks);
        }
        let mut inner = || Self::simple(parameters.itf8()?, parameters.part()?, blocks);
        Ok(Self::Counted(Box::new([inner()?, inner()?])))
    }

    /// An encoding that holds no others.
    fn simple(kind: i32, mut parameters: Bytes, blocks: &mut BlockIds) -> io::Result<Self> {
        Ok(match kind {
            0 => Self::Absent,
            1 => Self::External(blocks.place(parameters.itf8()?)?),
            3 => Self::huffman(parameters.integers()?, parameters.integers()?)?,
            5 => Self::Stopped {
                stop: parameters.byte()?,
                block: blocks.place(parameters.itf8()?)?,
            },
            6 => Self::Beta {
                offset: parameters.itf8()?,
                bits: bit_count(parameters.itf8()?)?,
            },
            7 => Self::Subexponential {
                offset: parameters.itf8()?,
                bits: bit_count(parameters.itf8()?)?,
            },
            9 => Self::Gamma {
                offset: parameters.itf8()?,
            },
            _ => return Err(corrupt("a series has an unknown encoding")),
        })
    }

    /// The lengths settle the codes: each is the one before plus one, padded with zeros.
    fn huffman(values: Vec<i32>, lengths: Vec<i32>) -> io::Result<Self> {
        if values.len() != lengths.len() {
            return Err(corrupt(BAD_CODE));
        } else if lengths == [0] {
            return Ok(Self::Constant(values[0]));
        }
        let mut sorted: Vec<(i32, i32)> = lengths.into_iter().zip(values).collect();
        sorted.sort_unstable();
        let mut codes: Vec<Code> = Vec::new();
        for (length, value) in sorted {
            let length = bit_count(length)?;
            let after = |last: &Code| (u64::from(last.bits) + 1) << (length - last.length);
            codes.push(Code {
                length,
                bits: codes.last().map_or(0, after) as u32,
                value,
            });
        }
        Ok(Self::Huffman(codes))
    }

    #[inline]
    pub(super) fn integer(&self, streams: &mut Streams) -> io::Result<i32> {
        match *self {
            Self::External(block) => streams.external[block].itf8(),
            Self::Constant(value) => Ok(value),
            _ => self.integer_of_bits(streams),
        }
    }

    fn integer_of_bits(&self, streams: &mut Streams) -> io::Result<i32> {
        let (value, offset) = match *self {
            Self::Huffman(ref codes) => return huffman_value(codes, streams),
            Self::Beta { offset, bits } => (streams.bits(bits)?, offset),
            Self::Subexponential { offset, bits } => match streams.run_of(1)? {
                0 => (streams.bits(bits)?, offset),
                ones => (streams.bits_after_one(ones + bits - 1)?, offset),
            },
            Self::Gamma { offset } => {
                let zeros = streams.run_of(0)?;
                (streams.bits_after_one(zeros)?, offset)
            }
            _ => return Err(corrupt("a record uses a series without a fitting encoding")),
        };
        Ok((value as i32).wrapping_sub(offset))
    }

    #[inline]
    pub(super) fn size(&self, streams: &mut Streams) -> io::Result<usize> {
        checked_size(self.integer(streams)?)
    }

    #[inline]
    pub(super) fn byte(&self, streams: &mut Streams) -> io::Result<u8> {
        match *self {
            Self::External(block) => streams.external[block].byte(),
            _ => Ok(self.integer(streams)? as u8),
        }
    }

    /// Appends `count` bytes.
    #[inline]
    pub(super) fn bytes(
        &self,
        count: usize,
        streams: &mut Streams,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        if let Self::External(block) = *self {
            out.extend_from_slice(streams.external[block].take(count)?);
            return Ok(());
        }
        streams.allowance.spend(count)?;
        (0..count).try_for_each(|_| self.byte(streams).map(|byte| out.push(byte)))
    }

    /// Appends an array, and gives its length.
    #[inline]
    pub(super) fn array(&self, streams: &mut Streams, out: &mut Vec<u8>) -> io::Result<usize> {
        let start = out.len();
        match self {
            Self::Stopped { stop, block } => {
                out.extend_from_slice(streams.external[*block].until(*stop)?);
            }
            Self::Counted(parts) => {
                let [lengths, bytes] = &**parts;
                bytes.bytes(lengths.size(streams)?, streams, out)?;
            }
            _ => out.push(self.byte(streams)?),
        }
        Ok(checked_size(out.len())? - start)
    }
}

fn bit_count(claimed: i32) -> io::Result<u32> {
    match claimed {
        0..=32 => Ok(claimed as u32),
        _ => Err(corrupt(BAD_CODE)),
    }
}

fn huffman_value(mut codes: &[Code], streams: &mut Streams) -> io::Result<i32> {
    let mut bits = 0_u32;
    let mut length = 0;
    while let Some(first) = codes.first() {
        let more = first.length - length;
        bits = bits.unbounded_shl(more) | streams.bits(more)?;
        length = first.length;
        // The codes of one length are consecutive numbers.
        let (alike, longer) = codes.split_at(codes.partition_point(|code| code.length == length));
        if let Some(code) = alike.get(bits.wrapping_sub(first.bits) as usize) {
            return Ok(code.value);
        }
        codes = longer;
    }
    Err(corrupt(BAD_CODE))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The integers that `encoding` reads from the bits written out in `core`.
    fn integers<const N: usize>(encoding: &[u8], core: &str) -> [i32; N] {
        let digits = format!("{:0<64}", core.replace(' ', ""));
        let core = u64::from_str_radix(&digits, 2).unwrap().to_be_bytes();
        let encoding = Encoding::read(&mut Bytes(encoding), &mut BlockIds::default()).unwrap();
        let mut streams = Streams::new(&core, Vec::new());
        [0; N].map(|_| encoding.integer(&mut streams).unwrap())
    }

    #[test]
    fn codes_in_the_core_block() {
        let huffman = [3, 10, 4, 70, 50, 60, 40, 4, 3, 1, 2, 3];
        assert_eq!(integers(&huffman, "0 10 110 111 0"), [50, 60, 40, 70, 50]);
        let beta = [6, 2, 2, 3];
        assert_eq!(integers(&beta, "000 101 111"), [-2, 3, 5]);
        let subexponential = [7, 2, 0, 2];
        assert_eq!(integers(&subexponential, "011 1001 110010"), [3, 5, 10]);
        let gamma = [9, 1, 1];
        assert_eq!(integers(&gamma, "1 011 0001001"), [0, 2, 8]);
    }
}
