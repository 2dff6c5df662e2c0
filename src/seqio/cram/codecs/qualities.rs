//! CRAM 3.1's codec for qualities, fqzcomp, which predicts each from those before it in its read.

use std::io;

use super::adaptive::{Model, RangeDecoder};
use super::sized::WRONG_SIZE;
use crate::seqio::cram::bytes::{Bytes, Source, checked_size, corrupt};

const VERSION: u8 = 5;
const CONTEXTS: usize = 1 << 16;
const MALFORMED: &str = "its qualities are malformed";

// The flags of the whole block.
const SEVERAL_RECIPES: u8 = 1;
const SELECTOR_TABLE: u8 = 2;
const REVERSES: u8 = 4;

// The flags of a recipe.
const REPEATS: u8 = 2;
const FIXED_LENGTH: u8 = 4;
const SELECTS: u8 = 8;
const SCORE_TABLE: u8 = 16;
const POSITION_TABLE: u8 = 32;
const CHANGE_TABLE: u8 = 64;
const HISTORY_TABLE: u8 = 128;

/// How a context is made: as the sum of the latest symbols, the symbols left in the read, the
/// changes of symbol so far, and the read's selector. Each goes through a table, and is shifted.
struct Recipe {
    flags: u8,
    first_context: usize,
    largest_symbol: u8,
    /// The score of each symbol.
    scores: Vec<u8>,
    history: Vec<usize>,
    history_bits: u8,
    history_step: u8,
    history_shift: u8,
    selector_shift: u8,
    /// These two are already shifted.
    positions: Vec<usize>,
    changes: Vec<usize>,
}

impl Recipe {
    fn read(input: &mut Bytes) -> io::Result<Self> {
        let first_context = u16::from_le_bytes(input.array()?).into();
        let [flags, largest_symbol] = input.array()?;
        let mut halves = || input.byte().map(|byte| [byte >> 4, byte & 15]);
        let [history_bits, history_step] = halves()?;
        let [history_shift, selector_shift] = halves()?;
        let [position_shift, change_shift] = halves()?;
        let scores = match flags & SCORE_TABLE {
            0 => (0..=255).collect(),
            _ => input.take(largest_symbol.into())?.to_vec(),
        };
        let history = if flags & HISTORY_TABLE != 0 && history_bits > 0 {
            read_table(input, 256, 0)?
        } else {
            (0..256).collect()
        };
        let mut table = |flag: u8, length, shift| match flags & flag {
            0 => Ok(vec![0; length]),
            _ => read_table(input, length, shift),
        };
        Ok(Self {
            flags,
            first_context,
            largest_symbol,
            scores,
            history,
            history_bits,
            history_step,
            history_shift,
            selector_shift,
            positions: table(POSITION_TABLE, 1024, position_shift)?,
            changes: table(CHANGE_TABLE, 256, change_shift)?,
        })
    }

    /// Fills `read` with scores.
    fn decode(
        &self,
        selector: u8,
        decoder: &mut RangeDecoder,
        models: &mut Models,
        read: &mut [u8],
    ) -> io::Result<()> {
        let selected = match self.flags & SELECTS {
            0 => 0,
            _ => usize::from(selector) << self.selector_shift,
        };
        let history_mask = (1 << self.history_bits) - 1;
        let mut context = self.first_context;
        let mut history = 0;
        let mut changes = 0;
        let mut previous = 0;
        for (left, score) in (1..=read.len()).rev().zip(read) {
            let symbol = usize::from(decoder.symbol(models.of(context))?);
            *score = *self.scores.get(symbol).ok_or_else(|| corrupt(MALFORMED))?;
            history = ((history << self.history_step) + self.history[symbol]) & history_mask;
            context = self.first_context
                + (history << self.history_shift)
                + self.positions[left.min(1023)]
                + self.changes[changes.min(255)]
                + selected;
            changes += usize::from(symbol != previous);
            previous = symbol;
        }
        Ok(())
    }
}

/// A rising table, stored as how often each value comes. A count of 255 goes on in the next, and
/// two equal counts are followed by the number of further ones.
fn read_table(input: &mut Bytes, length: usize, shift: u8) -> io::Result<Vec<usize>> {
    let mut table = Vec::new();
    let mut value = 0;
    let mut previous = None;
    while table.len() < length {
        let count = input.byte()?;
        let further = match previous.replace(count) {
            Some(previous) if previous == count => input.byte()?,
            _ => 0,
        };
        for _ in 0..=further {
            table.resize(table.len() + usize::from(count), value << shift);
            value += usize::from(count != 255);
        }
    }
    Ok(table)
}

/// A model for each context, made when it is first met: most never are.
struct Models {
    largest_symbol: u8,
    made: Vec<Option<Model>>,
}

impl Models {
    #[inline]
    fn of(&mut self, context: usize) -> &mut Model {
        self.made[context % CONTEXTS].get_or_insert_with(|| Model::new(self.largest_symbol))
    }
}

/// What precedes the coded symbols.
struct Preamble {
    flags: u8,
    largest_selector: u8,
    recipe_of_selector: Vec<usize>,
    recipes: Vec<Recipe>,
}

impl Preamble {
    fn read(input: &mut Bytes) -> io::Result<Self> {
        let [version, flags] = input.array()?;
        let recipes = match flags & SEVERAL_RECIPES {
            0 => 1,
            _ => input.byte()?,
        };
        if version != VERSION || recipes == 0 {
            return Err(corrupt(MALFORMED));
        }
        let mut largest_selector = if recipes > 1 { recipes } else { 0 };
        let mut recipe_of_selector = (0..256).collect();
        if flags & SELECTOR_TABLE != 0 {
            largest_selector = input.byte()?;
            recipe_of_selector = read_table(input, 256, 0)?;
        }
        let recipes = (0..recipes).map(|_| Recipe::read(input));
        Ok(Self {
            flags,
            largest_selector,
            recipe_of_selector,
            recipes: recipes.collect::<io::Result<_>>()?,
        })
    }
}

pub(super) fn decode(mut input: Bytes, size: usize) -> io::Result<Vec<u8>> {
    if input.uint7()? != size {
        return Err(corrupt(WRONG_SIZE));
    }
    let preamble = Preamble::read(&mut input)?;
    let largest_symbols = preamble.recipes.iter().map(|recipe| recipe.largest_symbol);
    let mut models = Models {
        largest_symbol: largest_symbols.max().unwrap_or(0),
        made: vec![None; CONTEXTS],
    };
    let mut selectors = Model::new(preamble.largest_selector);
    let mut length_bytes = vec![Model::new(255); 4];
    let mut reversals = Model::new(1);
    let mut repeats = Model::new(1);

    let mut decoder = RangeDecoder::new(input)?;
    let mut out = Vec::with_capacity(size);
    let mut reversed = Vec::new();
    let mut length = 0;
    while out.len() < size {
        let selector = match preamble.largest_selector {
            0 => 0,
            _ => decoder.symbol(&mut selectors)?,
        };
        let recipe = preamble.recipe_of_selector[usize::from(selector)];
        let recipe = preamble.recipes.get(recipe);
        let recipe = recipe.ok_or_else(|| corrupt(MALFORMED))?;
        if recipe.flags & FIXED_LENGTH == 0 || out.is_empty() {
            length = 0;
            for (index, model) in length_bytes.iter_mut().enumerate() {
                length |= usize::from(decoder.symbol(model)?) << (8 * index);
            }
        }
        let start = out.len();
        if length == 0 || length > size - start {
            return Err(corrupt(WRONG_SIZE));
        }
        if preamble.flags & REVERSES != 0 && decoder.symbol(&mut reversals)? == 1 {
            reversed.push(start..start + length);
            checked_size(size_of_val(&reversed[..]))?;
        }
        if recipe.flags & REPEATS != 0 && decoder.symbol(&mut repeats)? == 1 {
            let previous = start.checked_sub(length);
            out.extend_from_within(previous.ok_or_else(|| corrupt(MALFORMED))?..);
        } else {
            out.resize(start + length, 0);
            recipe.decode(selector, &mut decoder, &mut models, &mut out[start..])?;
        }
    }
    // Only now, because a repeat is of the read as it was coded.
    reversed.into_iter().for_each(|read| out[read].reverse());
    Ok(out)
}
