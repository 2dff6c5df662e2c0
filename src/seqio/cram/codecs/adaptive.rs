//! CRAM 3.1's range coder, whose models learn the frequencies of symbols as they go.

use std::io;

use super::sized::WRONG_SIZE;
use crate::seqio::cram::bytes::{Bytes, Source, corrupt};

/// What a symbol's frequency gains each time it is seen.
const GAIN: u16 = 16;
/// Past this total, a model halves its frequencies.
const LARGEST_TOTAL: u32 = (1 << 16) - 17;

/// Symbols with their frequencies, roughly the commonest first.
#[derive(Clone)]
pub(super) struct Model {
    total: u32,
    entries: Box<[Entry]>,
}

#[derive(Clone, Copy)]
struct Entry {
    symbol: u8,
    frequency: u16,
}

impl Model {
    /// A model of the symbols up to and including `largest`.
    pub(super) fn new(largest: u8) -> Self {
        let entry = |symbol| Entry {
            symbol,
            frequency: 1,
        };
        Self {
            total: u32::from(largest) + 1,
            entries: (0..=largest).map(entry).collect(),
        }
    }

    /// Counts the entry at `index` as seen.
    #[inline]
    fn learn(&mut self, index: usize) {
        self.entries[index].frequency += GAIN;
        self.total += u32::from(GAIN);
        if self.total > LARGEST_TOTAL {
            self.total = 0;
            for entry in &mut self.entries {
                entry.frequency -= entry.frequency / 2;
                self.total += u32::from(entry.frequency);
            }
        }
        if index > 0 && self.entries[index].frequency > self.entries[index - 1].frequency {
            self.entries.swap(index, index - 1);
        }
    }
}

pub(super) struct RangeDecoder<'a> {
    input: Bytes<'a>,
    range: u32,
    code: u32,
}

impl<'a> RangeDecoder<'a> {
    pub(super) fn new(mut input: Bytes<'a>) -> io::Result<Self> {
        let [_carry, code @ ..] = input.array::<5>()?;
        Ok(Self {
            input,
            range: u32::MAX,
            code: u32::from_be_bytes(code),
        })
    }

    #[inline]
    pub(super) fn symbol(&mut self, model: &mut Model) -> io::Result<u8> {
        let unit = self.range / model.total;
        let target = self.code / unit;
        let mut end = 0;
        let found = model.entries.iter().position(|entry| {
            end += u32::from(entry.frequency);
            end > target
        });
        let index = found.ok_or_else(|| corrupt("a range code stands for no symbol"))?;
        let Entry { symbol, frequency } = model.entries[index];
        self.code -= (end - u32::from(frequency)) * unit;
        self.range = u32::from(frequency) * unit;
        while self.range < 1 << 24 {
            self.range <<= 8;
            self.code = self.code << 8 | u32::from(self.input.byte()?);
        }
        model.learn(index);
        Ok(symbol)
    }
}

/// In order 1, the symbol before chooses the model. With runs, a count of repeats follows each.
pub(super) fn decode(
    mut input: Bytes,
    size: usize,
    is_order_1: bool,
    has_runs: bool,
) -> io::Result<Vec<u8>> {
    // A count of 256 symbols is stored as 0.
    let largest = input.byte()?.wrapping_sub(1);
    let mut symbols = vec![Model::new(largest); if is_order_1 { 256 } else { 1 }];
    // A run comes in parts of 0 to 3. The first has its symbol's model, the second has the
    // 257th, and all later ones the 258th.
    let mut runs = vec![Model::new(3); if has_runs { 258 } else { 0 }];
    let mut decoder = RangeDecoder::new(input)?;
    let mut out = Vec::with_capacity(size);
    let mut context = 0;
    while out.len() < size {
        let symbol = decoder.symbol(&mut symbols[context])?;
        out.push(symbol);
        if is_order_1 {
            context = symbol.into();
        }
        if !has_runs {
            continue;
        }
        for model in [symbol.into(), 256]
            .into_iter()
            .chain(std::iter::repeat(257))
        {
            let part = decoder.symbol(&mut runs[model])?;
            out.resize(out.len() + usize::from(part), symbol);
            if out.len() > size {
                return Err(corrupt(WRONG_SIZE));
            } else if part < 3 {
                break;
            }
        }
    }
    Ok(out)
}
