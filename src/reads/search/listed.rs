//! Finds a list of patterns, each as its letters ask.

use super::degenerate::Degenerate;
use super::hit::Hit;
use super::literal::Literal;
use super::patterns::{PatternList, Reading};
use crate::error::Result;
use crate::kmer::alphabet::as_dna;
use crate::runtime::simd::vectorized;

pub(super) struct Listed {
    pub(super) list: PatternList,
    dna: Literal,
    degenerate: Option<Degenerate>,
    literal: Literal,
}

impl Listed {
    pub(super) fn new(mut list: PatternList) -> Result<Self> {
        list.close()?;
        let needles = |reading| {
            let list = &list;
            list.needles()
                .filter(move |&needle| list.reading(needle) == reading)
        };
        let degenerate: Vec<u32> = needles(Reading::Degenerate).collect();
        Ok(Self {
            dna: Literal::new(&list, needles(Reading::Dna))?,
            literal: Literal::new(&list, needles(Reading::Literal))?,
            degenerate: (!degenerate.is_empty())
                .then(|| Degenerate::new(&list, &degenerate))
                .transpose()?,
            list,
        })
    }

    pub(super) fn algorithm(&self) -> String {
        let mut names: Vec<&str> = Vec::new();
        let anchored = self.degenerate.iter().map(|_| "anchored comparison");
        for name in self
            .dna
            .algorithms()
            .chain(self.literal.algorithms())
            .chain(anchored)
        {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names.join(", ")
    }

    /// Appends `all` hits in `text`, or at least one for each line that has any, in any order.
    /// `buffer` takes the text if that must be spelled otherwise.
    pub(super) fn search(&self, text: &[u8], all: bool, buffer: &mut Vec<u8>, hits: &mut Vec<Hit>) {
        let to_upper = !self.list.options.case_sensitive;
        if !self.literal.is_empty() {
            let text = respell(text, to_upper, false, buffer);
            self.literal.search(&self.list, text, all, hits);
        }
        if !self.dna.is_empty() || self.degenerate.is_some() {
            let text = respell(text, to_upper, true, buffer);
            self.dna.search(&self.list, text, all, hits);
            if let Some(degenerate) = &self.degenerate {
                degenerate.search(&self.list, text, hits);
            }
        }
    }
}

/// The text as patterns are spelled: in upper case, and with T for U, as asked.
fn respell<'a>(text: &'a [u8], to_upper: bool, to_dna: bool, buffer: &'a mut Vec<u8>) -> &'a [u8] {
    let change = |letter: u8| {
        let letter = if to_upper {
            letter.to_ascii_uppercase()
        } else {
            letter
        };
        if to_dna { as_dna(letter) } else { letter }
    };
    vectorized(
        #[inline(always)]
        || {
            let differences = text.iter().fold(0, |differences, &letter| {
                differences | (letter ^ change(letter))
            });
            if differences == 0 {
                return text;
            }
            buffer.clear();
            buffer.extend_from_slice(text);
            for letter in buffer.iter_mut() {
                *letter = change(*letter);
            }
            buffer
        },
    )
}
