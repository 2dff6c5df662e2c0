//! Undoes what CRAM 3.1 does to bytes before either of its entropy coders: stripes, packing of
//! small alphabets, and runs.

use std::io;

use super::sized::{WRONG_SIZE, inflate, inner_size};
use super::{adaptive, rans};
use crate::seqio::cram::bytes::{Bytes, Source, corrupt};

const ORDER_1: u8 = 1;
/// For rANS, 32 states in place of 4. For the adaptive coder, bzip2 in its place.
const VARIANT: u8 = 4;
const STRIPED: u8 = 8;
const NO_SIZE: u8 = 16;
const UNCODED: u8 = 32;
const RUNS: u8 = 64;
const PACKED: u8 = 128;

/// Writers stripe once. A limit keeps a file from exhausting the stack.
const DEEPEST_STRIPES: usize = 4;

#[derive(Clone, Copy)]
pub(super) enum Coder {
    Rans,
    Adaptive,
}

/// The size that some data decodes to.
#[derive(Clone, Copy)]
pub(super) enum Size {
    Known(usize),
    /// Only the data itself says.
    Stated,
}

pub(super) fn decode(coder: Coder, input: Bytes, size: Size) -> io::Result<Vec<u8>> {
    decode_within(coder, input, size, 0)
}

fn decode_within(coder: Coder, mut input: Bytes, size: Size, depth: usize) -> io::Result<Vec<u8>> {
    let flags = input.byte()?;
    let size = match (flags & NO_SIZE == 0, size) {
        (true, Size::Known(size)) => inner_size(input.uint7()?, size)?,
        (true, Size::Stated) => input.uint7()?,
        (false, Size::Known(size)) => size,
        (false, Size::Stated) => 0,
    };
    if flags & STRIPED != 0 {
        return join_stripes(coder, input, size, depth);
    }
    let entropy = |input, size| match coder {
        Coder::Rans => decode_rans(flags, input, size),
        Coder::Adaptive => decode_adaptive(flags, input, size),
    };
    if flags & PACKED == 0 {
        return entropy(input, size);
    }
    let symbols = input.byte()?;
    let alphabet = input.take(symbols.into())?;
    let packed_size = inner_size(input.uint7()?, size)?;
    unpack(&entropy(input, packed_size)?, alphabet, size)
}

fn decode_adaptive(flags: u8, mut input: Bytes, size: usize) -> io::Result<Vec<u8>> {
    if size == 0 || flags & UNCODED != 0 {
        Ok(input.take(size)?.to_vec())
    } else if flags & VARIANT != 0 {
        inflate(bzip2::bufread::BzDecoder::new(input.0), size)
    } else {
        adaptive::decode(input, size, flags & ORDER_1 != 0, flags & RUNS != 0)
    }
}

fn decode_rans(flags: u8, mut input: Bytes, size: usize) -> io::Result<Vec<u8>> {
    let ways = if flags & VARIANT != 0 { 32 } else { 4 };
    let entropy = |mut input: Bytes, size| {
        if size == 0 || flags & UNCODED != 0 {
            Ok(input.take(size)?.to_vec())
        } else if flags & ORDER_1 != 0 {
            rans::decode_nx16_order_1(input, size, ways)
        } else {
            rans::decode_nx16_order_0(input, size, ways)
        }
    };
    if flags & RUNS == 0 {
        return entropy(input, size);
    }
    // The size of the run lengths, doubled; odd if they are stored as they are.
    let form = input.uint7()?;
    let symbols = inner_size(input.uint7()?, size)?;
    // They follow a list of up to 256 symbols, and none is longer than its run.
    let runs_size = inner_size(form / 2, size + 257)?;
    let runs = match form % 2 {
        1 => input.take(runs_size)?.to_vec(),
        _ => rans::decode_nx16_order_0(input.part7()?, runs_size, ways)?,
    };
    expand_runs(&entropy(input, symbols)?, Bytes(&runs), size)
}

/// `runs` lists the symbols that have runs, and then the repeats of each in turn.
fn expand_runs(symbols: &[u8], mut runs: Bytes, size: usize) -> io::Result<Vec<u8>> {
    // A count of 256 symbols is stored as 0.
    let listed = usize::from(runs.byte()?.wrapping_sub(1)) + 1;
    let mut has_runs = [false; 256];
    for &symbol in runs.take(listed)? {
        has_runs[usize::from(symbol)] = true;
    }
    let mut out = Vec::with_capacity(size);
    for &symbol in symbols {
        out.push(symbol);
        if has_runs[usize::from(symbol)] {
            let end = out.len() + runs.uint7()?;
            if end > size {
                return Err(corrupt(WRONG_SIZE));
            }
            out.resize(end, symbol);
        }
    }
    Ok(out)
}

/// Each byte of `packed` holds several places in `alphabet`, the first in its lowest bits.
fn unpack(packed: &[u8], alphabet: &[u8], size: usize) -> io::Result<Vec<u8>> {
    let bits = match alphabet.len() {
        0 if size == 0 => return Ok(Vec::new()),
        1 => return Ok(vec![alphabet[0]; size]),
        2 => 1,
        3..=4 => 2,
        5..=16 => 4,
        _ => return Err(corrupt("a packed block has too many symbols, or none")),
    };
    if packed.len() < size.div_ceil(8 / bits) {
        return Err(corrupt(WRONG_SIZE));
    }
    let mut symbols = [0; 16];
    symbols[..alphabet.len()].copy_from_slice(alphabet);
    let symbol = |at: usize| {
        let bit = at * bits;
        symbols[usize::from(packed[bit / 8] >> (bit % 8)) & ((1 << bits) - 1)]
    };
    Ok((0..size).map(symbol).collect())
}

/// Of `n` stripes, each holds every `n`th byte.
fn join_stripes(coder: Coder, mut input: Bytes, size: usize, depth: usize) -> io::Result<Vec<u8>> {
    let stripes = usize::from(input.byte()?);
    if stripes == 0 || depth == DEEPEST_STRIPES {
        return Err(corrupt("a block's stripes are malformed"));
    }
    let stored_sizes = (0..stripes).map(|_| input.uint7());
    let stored_sizes = stored_sizes.collect::<io::Result<Vec<_>>>()?;
    let mut out = vec![0; size];
    for (first, stored_size) in stored_sizes.into_iter().enumerate() {
        let places = out.iter_mut().skip(first).step_by(stripes);
        let stored = Bytes(input.take(stored_size)?);
        let stripe = decode_within(coder, stored, Size::Known(places.len()), depth + 1)?;
        if stripe.len() != places.len() {
            return Err(corrupt(WRONG_SIZE));
        }
        places.zip(stripe).for_each(|(place, byte)| *place = byte);
    }
    Ok(out)
}
