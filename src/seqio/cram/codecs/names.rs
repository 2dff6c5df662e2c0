//! CRAM 3.1's codec for read names, which spells each as tokens that differ from an earlier name's.

use std::io;
use std::ops::Range;
use std::rc::Rc;

use super::layers::{self, Coder, Size};
use super::sized::inner_size;
use crate::seqio::cram::bytes::{Allowance, Bytes, Source, corrupt};

// The kinds of token. Each position in a name has a stream of kinds, and one for each kind's values.
const KIND: u8 = 0;
const TEXT: u8 = 1;
const LETTER: u8 = 2;
const PADDED_NUMBER: u8 = 3;
const PADDED_WIDTH: u8 = 4;
const SAME_NAME: u8 = 5;
const NEW_NAME: u8 = 6;
const NUMBER: u8 = 7;
const STEP: u8 = 8;
const PADDED_STEP: u8 = 9;
const SAME_TOKEN: u8 = 10;
const NOTHING: u8 = 11;
const END: u8 = 12;
const KINDS: usize = 13;

const MOST_POSITIONS: usize = 128;
const MALFORMED: &str = "its read names are malformed";

type Streams = [Rc<[u8]>; KINDS];

#[derive(Clone)]
struct Token {
    /// Where the output spells it.
    text: Range<usize>,
    number: u32,
}

#[derive(Clone, Default)]
struct Name {
    text: Range<usize>,
    tokens: Range<usize>,
}

/// Gives the names, each ended by a zero byte.
pub(super) fn decode(mut input: Bytes, size: usize) -> io::Result<Vec<u8>> {
    let _size = input.word()?;
    let count = inner_size(input.word()? as usize, size)?;
    let mut allowance = Allowance::default();
    allowance.spend(count * size_of::<Name>())?;
    let streams = read_streams(input, count, &mut allowance)?;
    let mut speller = Speller {
        positions: streams
            .iter()
            .map(|streams| streams.each_ref().map(|stream| Bytes(stream)))
            .collect(),
        names: Vec::new(),
        tokens: Vec::new(),
        out: Vec::with_capacity(size),
        size,
        allowance,
    };
    for _ in 0..count {
        speller.name()?;
        inner_size(speller.out.len(), size)?;
    }
    Ok(speller.out)
}

fn read_streams(
    mut input: Bytes,
    names: usize,
    allowance: &mut Allowance,
) -> io::Result<Vec<Streams>> {
    const STARTS_POSITION: u8 = 128;
    const IS_COPY: u8 = 64;
    let coder = match input.byte()? {
        0 => Coder::Rans,
        _ => Coder::Adaptive,
    };
    let mut positions: Vec<Streams> = Vec::new();
    while let Ok(form) = input.byte() {
        let kind = form & 63;
        if form & STARTS_POSITION != 0 {
            if positions.len() > MOST_POSITIONS {
                return Err(corrupt(MALFORMED));
            }
            let mut streams = Streams::default();
            if kind != KIND {
                // The kinds are left out where every name repeats the first one's token.
                allowance.spend(names)?;
                let repeats = std::iter::repeat_n(SAME_TOKEN, names.saturating_sub(1));
                streams[usize::from(KIND)] = std::iter::once(kind).chain(repeats).collect();
            }
            positions.push(streams);
        }
        let stream: Rc<[u8]> = if form & IS_COPY != 0 {
            let [position, kind] = input.array()?.map(usize::from);
            let original = positions.get(position).and_then(|all| all.get(kind));
            Rc::clone(original.ok_or_else(|| corrupt(MALFORMED))?)
        } else {
            layers::decode(coder, input.part7()?, Size::Stated)?.into()
        };
        allowance.spend(stream.len())?;
        let place = positions
            .last_mut()
            .and_then(|all| all.get_mut(usize::from(kind)));
        *place.ok_or_else(|| corrupt(MALFORMED))? = stream;
    }
    Ok(positions)
}

struct Speller<'a> {
    positions: Vec<[Bytes<'a>; KINDS]>,
    names: Vec<Name>,
    /// The tokens of all names so far.
    tokens: Vec<Token>,
    out: Vec<u8>,
    /// What `out` must come to.
    size: usize,
    allowance: Allowance,
}

impl<'a> Speller<'a> {
    fn stream(&mut self, position: usize, kind: u8) -> io::Result<&mut Bytes<'a>> {
        let streams = self.positions.get_mut(position);
        let stream = streams.and_then(|streams| streams.get_mut(usize::from(kind)));
        stream.ok_or_else(|| corrupt(MALFORMED))
    }

    fn name(&mut self) -> io::Result<()> {
        let kind = self.stream(0, KIND)?.byte()?;
        let distance = self.stream(0, kind)?.word()? as usize;
        let earlier = self.names.len().checked_sub(distance);
        let earlier = earlier.ok_or_else(|| corrupt(MALFORMED))?;
        let earlier = self.names.get(earlier).cloned().unwrap_or_default();
        let start = self.out.len();
        let tokens = match kind {
            SAME_NAME => {
                self.out.extend_from_within(earlier.text);
                earlier.tokens
            }
            NEW_NAME => self.tokens_against(earlier.tokens)?,
            _ => return Err(corrupt(MALFORMED)),
        };
        let text = start..self.out.len();
        self.names.push(Name { text, tokens });
        self.out.push(0);
        Ok(())
    }

    /// Spells a name, given the tokens of the earlier one, and gives its own.
    fn tokens_against(&mut self, mut earlier: Range<usize>) -> io::Result<Range<usize>> {
        let first = self.tokens.len();
        for position in 1.. {
            let kind = self.stream(position, KIND)?.byte()?;
            if kind == END {
                break;
            }
            let start = self.out.len();
            let earlier = earlier.next().map(|index| self.tokens[index].clone());
            let number = self.token(position, kind, earlier)?;
            let text = start..inner_size(self.out.len(), self.size)?;
            self.allowance.spend(size_of::<Token>())?;
            self.tokens.push(Token { text, number });
        }
        Ok(first..self.tokens.len())
    }

    /// Spells a token, and gives its number if it has one.
    fn token(&mut self, position: usize, kind: u8, earlier: Option<Token>) -> io::Result<u32> {
        let values = self.stream(position, kind)?;
        let (number, width) = match (kind, earlier) {
            (NOTHING, _) => return Ok(0),
            (TEXT | LETTER, _) => {
                let text = match kind {
                    TEXT => values.until(0)?,
                    _ => values.take(1)?,
                };
                self.out.extend_from_slice(text);
                return Ok(0);
            }
            (SAME_TOKEN, Some(earlier)) => {
                self.out.extend_from_within(earlier.text);
                return Ok(earlier.number);
            }
            (NUMBER, _) => (values.word()?, 0),
            (PADDED_NUMBER, _) => {
                let number = values.word()?;
                (number, self.stream(position, PADDED_WIDTH)?.byte()?.into())
            }
            (STEP | PADDED_STEP, Some(earlier)) => {
                let number = earlier.number.wrapping_add(values.byte()?.into());
                (number, if kind == STEP { 0 } else { earlier.text.len() })
            }
            _ => return Err(corrupt(MALFORMED)),
        };
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(number).as_bytes();
        let zeros = width.saturating_sub(digits.len());
        self.out.extend(std::iter::repeat_n(b'0', zeros));
        self.out.extend_from_slice(digits);
        Ok(number)
    }
}
