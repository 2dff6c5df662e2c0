//! Finds needles whose letters stand for bases: IUPAC codes, and U.
//!
//! A primer with ten codes may have a million spellings. So only a window of it with few codes,
//! its *anchor*, is spelled out and sought, and the whole needle is compared where that is found.

use std::ops::Range;

use foldhash::HashMap;

use super::hash_search::HASHED;
use super::hit::Hit;
use super::literal::Literal;
use super::patterns::{PatternList, PatternOptions, Strands};
use crate::error::Result;
use crate::kmer::alphabet::bases_of;

/// An anchor has up to this many spellings, and all anchors together about this many.
const MOST_SPELLINGS: usize = 256;
const MOST_SPELLINGS_IN_ALL: usize = 1 << 21;
/// The bit that makes a letter lower case.
const LOWER_CASE: u8 = 0x20;

/// A needle that has some anchor.
#[derive(Clone, Copy)]
struct Anchored {
    needle: u32,
    /// Where the anchor starts in it.
    offset: usize,
}

pub(super) struct Degenerate {
    anchors: PatternList,
    finder: Literal,
    /// For each anchor.
    anchored: Vec<Vec<Anchored>>,
}

impl Degenerate {
    pub(super) fn new(list: &PatternList, needles: &[u32]) -> Result<Self> {
        let most_spellings = (MOST_SPELLINGS_IN_ALL / needles.len()).clamp(4, MOST_SPELLINGS);
        let mut anchors = PatternList::new(PatternOptions::new().strands(Strands::Forward));
        let mut anchored: Vec<Vec<Anchored>> = Vec::new();
        let mut number_of = HashMap::default();
        for &needle in needles {
            let letters = list.needle(needle);
            let window = best_anchor(letters, most_spellings);
            let offset = window.start;
            for spelling in spellings(&letters[window]) {
                let number = *number_of.entry(spelling.clone()).or_insert(anchored.len());
                if number == anchored.len() {
                    anchors.insert(&spelling)?;
                    anchored.push(Vec::new());
                }
                anchored[number].push(Anchored { needle, offset });
            }
        }
        anchors.close()?;
        Ok(Self {
            finder: Literal::new(&anchors, anchors.needles())?,
            anchors,
            anchored,
        })
    }

    /// Appends all hits in `text`, which has T for U, in any order.
    pub(super) fn search(&self, list: &PatternList, text: &[u8], hits: &mut Vec<Hit>) {
        let mut anchor_hits = Vec::new();
        self.finder
            .search(&self.anchors, text, true, &mut anchor_hits);
        let has_both_strands = list.options.strands == Strands::Both;
        for anchor in anchor_hits {
            for &Anchored { needle, offset } in &self.anchored[anchor.pattern as usize] {
                let Some(start) = anchor.position.checked_sub(offset) else {
                    continue;
                };
                let is_here = |needle| starts_with(&text[start..], list.needle(needle));
                // Where both strands match, the position is still one hit.
                let is_reverse = needle % 2 == 1;
                if is_here(needle) && !(has_both_strands && is_reverse && is_here(needle - 1)) {
                    hits.push(list.hit(start, needle));
                }
            }
        }
    }
}

/// The bases that `letter` stands for, in its own case.
fn bases_in_case(letter: u8) -> impl Iterator<Item = u8> {
    bases_of(letter)
        .iter()
        .map(move |base| base | (letter & LOWER_CASE))
}

fn starts_with(text: &[u8], needle: &[u8]) -> bool {
    let matches = |(&letter, &found): (&u8, &u8)| bases_in_case(letter).any(|base| base == found);
    text.len() >= needle.len() && needle.iter().zip(text).all(matches)
}

/// The window of at most `most_spellings` that random text matches least often.
fn best_anchor(needle: &[u8], most_spellings: usize) -> Range<usize> {
    let mut best = 0..1;
    let mut least_chance = 1.0;
    for start in 0..needle.len() {
        let mut spellings = 1;
        let mut chance = 1.0;
        for (length, &letter) in (1..=HASHED).zip(&needle[start..]) {
            let bases = bases_of(letter).len();
            spellings *= bases;
            if spellings > most_spellings {
                break;
            }
            chance *= bases as f64 / 4.0;
            if chance < least_chance {
                least_chance = chance;
                best = start..start + length;
            }
        }
    }
    best
}

fn spellings(letters: &[u8]) -> Vec<Vec<u8>> {
    let mut spellings = vec![Vec::new()];
    for &letter in letters {
        let longer = |start: &Vec<u8>| {
            let bases = bases_in_case(letter);
            bases
                .map(|base| [start, &[base][..]].concat())
                .collect::<Vec<_>>()
        };
        spellings = spellings.iter().flat_map(longer).collect();
    }
    spellings
}
