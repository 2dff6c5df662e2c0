//! The two rANS entropy coders: 4x8 of CRAM 3.0, and Nx16 of CRAM 3.1.
//!
//! Several states take turns. In order 1, the symbol before chooses the table of frequencies.

use std::io;

use super::sized::{WRONG_SIZE, inner_size};
use crate::seqio::cram::bytes::{Bytes, Source, corrupt};

/// Frequencies add up to at most two to this power.
const MOST_BITS: u32 = 12;
/// An alphabet, and two bytes for each symbol in each context, with room to spare.
const LARGEST_TABLES: usize = 1 << 18;
const BAD_TABLE: &str = "a table of frequencies is malformed";

type Frequencies = [usize; 256];

/// For each context, the share of the slots that each symbol has.
struct Tables {
    bits: u32,
    /// The symbol of each slot.
    symbols: Vec<u8>,
    /// The first slot of each symbol, and how many it has.
    shares: Vec<[u16; 2]>,
}

impl Tables {
    fn new(contexts: usize, bits: u32) -> Self {
        Self {
            bits,
            symbols: vec![0; contexts << bits],
            shares: vec![[0; 2]; contexts << 8],
        }
    }

    fn set(&mut self, context: u8, frequencies: &Frequencies) -> io::Result<()> {
        let context = usize::from(context);
        let slots = &mut self.symbols[context << self.bits..][..1 << self.bits];
        let mut first = 0;
        for (symbol, &frequency) in frequencies.iter().enumerate() {
            let share = slots.get_mut(first..first + frequency);
            share.ok_or_else(|| corrupt(BAD_TABLE))?.fill(symbol as u8);
            self.shares[context << 8 | symbol] = [first as u16, frequency as u16];
            first += frequency;
        }
        Ok(())
    }

    /// Nx16 may store frequencies that add up to a smaller power of two.
    fn set_scaled(&mut self, context: u8, frequencies: &Frequencies) -> io::Result<()> {
        let total: usize = frequencies.iter().sum();
        let shift = self.bits.saturating_sub(total.max(1).ilog2());
        self.set(context, &frequencies.map(|frequency| frequency << shift))
    }

    /// Takes one symbol out of `state`.
    #[inline(always)]
    fn step(&self, context: u8, state: &mut u32) -> u8 {
        let context = usize::from(context);
        let slot = *state & ((1 << self.bits) - 1);
        let symbol = self.symbols[context << self.bits | slot as usize];
        let [first, frequency] = self.shares[context << 8 | usize::from(symbol)];
        *state = u32::from(frequency)
            .wrapping_mul(*state >> self.bits)
            .wrapping_add(slot.wrapping_sub(first.into()));
        symbol
    }

    /// Decodes `size` symbols with `ways` states, which `refill` keeps from running low.
    fn decode(
        &self,
        mut input: Bytes,
        size: usize,
        ways: usize,
        refill: impl Fn(&mut u32, &mut Bytes) -> io::Result<()>,
    ) -> io::Result<Vec<u8>> {
        let states = (0..ways).map(|_| input.word());
        let mut states = states.collect::<io::Result<Vec<u32>>>()?;
        let mut out = vec![0; size];
        let is_order_0 = self.shares.len() == 256;
        if is_order_0 {
            for round in out.chunks_mut(ways) {
                for (symbol, state) in round.iter_mut().zip(&mut states) {
                    *symbol = self.step(0, state);
                    refill(state, &mut input)?;
                }
            }
            return Ok(out);
        }
        // Each state has its own stretch of the output, and the last also has what is left over.
        let stretch = size / ways;
        let mut contexts = vec![0; ways];
        for at in 0..stretch {
            for (way, (context, state)) in contexts.iter_mut().zip(&mut states).enumerate() {
                *context = self.step(*context, state);
                out[way * stretch + at] = *context;
                refill(state, &mut input)?;
            }
        }
        let last = ways - 1;
        for symbol in &mut out[ways * stretch..] {
            *symbol = self.step(contexts[last], &mut states[last]);
            contexts[last] = *symbol;
            refill(&mut states[last], &mut input)?;
        }
        Ok(out)
    }
}

/// Walks a rising list of symbols, in which two neighbours are followed by a count of more.
fn for_each_symbol(
    input: &mut Bytes,
    mut visit: impl FnMut(u8, &mut Bytes) -> io::Result<()>,
) -> io::Result<()> {
    let mut symbol = input.byte()?;
    let mut run = 0;
    loop {
        visit(symbol, input)?;
        let neighbour = symbol.checked_add(1);
        if run > 0 {
            run -= 1;
            symbol = neighbour.ok_or_else(|| corrupt(BAD_TABLE))?;
            continue;
        }
        symbol = input.byte()?;
        if symbol == 0 {
            return Ok(());
        } else if Some(symbol) == neighbour {
            run = input.byte()?;
        }
    }
}

pub(super) fn decode_4x8(mut input: Bytes, size: usize) -> io::Result<Vec<u8>> {
    let is_order_1 = input.byte()? != 0;
    let _stored_size = input.word()?;
    if input.word()? as usize != size {
        return Err(corrupt(WRONG_SIZE));
    }
    let mut tables = Tables::new(if is_order_1 { 256 } else { 1 }, MOST_BITS);
    let mut read_table = |context, input: &mut Bytes| {
        let mut frequencies = [0; 256];
        for_each_symbol(input, |symbol, input| {
            frequencies[usize::from(symbol)] = input.size()?;
            Ok(())
        })?;
        tables.set(context, &frequencies)
    };
    if is_order_1 {
        for_each_symbol(&mut input, read_table)?;
    } else {
        read_table(0, &mut input)?;
    }
    tables.decode(input, size, 4, |state, input| {
        while *state < 1 << 23 {
            *state = *state << 8 | u32::from(input.byte()?);
        }
        Ok(())
    })
}

#[inline(always)]
fn refill_16(state: &mut u32, input: &mut Bytes) -> io::Result<()> {
    if *state < 1 << 15 {
        *state = *state << 16 | u32::from(u16::from_le_bytes(input.array()?));
    }
    Ok(())
}

fn read_alphabet(input: &mut Bytes) -> io::Result<Vec<u8>> {
    let mut is_used = [false; 256];
    for_each_symbol(input, |symbol, _| {
        is_used[usize::from(symbol)] = true;
        Ok(())
    })?;
    Ok((0..=255).filter(|&s| is_used[usize::from(s)]).collect())
}

pub(super) fn decode_nx16_order_0(
    mut input: Bytes,
    size: usize,
    ways: usize,
) -> io::Result<Vec<u8>> {
    let mut frequencies = [0; 256];
    for symbol in read_alphabet(&mut input)? {
        frequencies[usize::from(symbol)] = input.uint7()?;
    }
    let mut tables = Tables::new(1, MOST_BITS);
    tables.set_scaled(0, &frequencies)?;
    tables.decode(input, size, ways, refill_16)
}

pub(super) fn decode_nx16_order_1(
    mut input: Bytes,
    size: usize,
    ways: usize,
) -> io::Result<Vec<u8>> {
    let form = input.byte()?;
    let bits = u32::from(form >> 4);
    let is_compressed = form & 1 != 0;
    let tables = if is_compressed {
        let size = inner_size(input.uint7()?, LARGEST_TABLES)?;
        let stored = decode_nx16_order_0(input.part7()?, size, 4)?;
        read_order_1_tables(&mut Bytes(&stored), bits)?
    } else {
        read_order_1_tables(&mut input, bits)?
    };
    tables.decode(input, size, ways, refill_16)
}

fn read_order_1_tables(input: &mut Bytes, bits: u32) -> io::Result<Tables> {
    if bits > MOST_BITS {
        return Err(corrupt(BAD_TABLE));
    }
    let mut tables = Tables::new(256, bits);
    let alphabet = read_alphabet(input)?;
    for &context in &alphabet {
        let mut frequencies = [0; 256];
        // A zero is followed by a count of more zeros.
        let mut zeros = 0;
        for symbol in alphabet.iter().copied().map(usize::from) {
            if zeros > 0 {
                zeros -= 1;
                continue;
            }
            frequencies[symbol] = input.uint7()?;
            if frequencies[symbol] == 0 {
                zeros = input.byte()?;
            }
        }
        tables.set_scaled(context, &frequencies)?;
    }
    Ok(tables)
}
