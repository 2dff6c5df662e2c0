//! Finds needles letter for letter, with the algorithm that suits each range of lengths.

use aho_corasick::AhoCorasick;

use super::hash_search::{HASHED, HashSearch, SHORTEST, line_end};
use super::hit::Hit;
use super::patterns::PatternList;
use crate::error::{Error, Result};
use crate::runtime::simd::vectorized;

enum Engine {
    HashSearch(HashSearch),
    /// With the needle of each of its patterns.
    Automaton(AhoCorasick, Vec<u32>),
}

pub(super) struct Literal {
    engines: Vec<Engine>,
}

impl Literal {
    pub(super) fn new(list: &PatternList, needles: impl Iterator<Item = u32>) -> Result<Self> {
        // A hash covers no more than the shortest needle, so a short one must not blunt the long.
        let mut classes: [Vec<u32>; 4] = Default::default();
        for needle in needles {
            let length = list.needle(needle).len();
            classes[[SHORTEST, 20, HASHED - 1]
                .iter()
                .filter(|&&least| length >= least)
                .count()]
            .push(needle);
        }
        let mut engines = Vec::new();
        let [mut unhashed, hashable @ ..] = classes;
        for needles in hashable {
            match HashSearch::new(list, &needles)? {
                Some(hashed) => engines.push(Engine::HashSearch(hashed)),
                None => unhashed.extend(needles),
            }
        }
        if !unhashed.is_empty() {
            let automaton = AhoCorasick::new(unhashed.iter().map(|&needle| list.needle(needle)));
            engines.push(Engine::Automaton(
                automaton.map_err(|error| {
                    Error::data(format_args!("there are too many patterns: {error}"))
                })?,
                unhashed,
            ));
        }
        Ok(Self { engines })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.engines.is_empty()
    }

    pub(super) fn algorithms(&self) -> impl Iterator<Item = &'static str> {
        self.engines.iter().map(|engine| match engine {
            Engine::HashSearch(hashed) => hashed.name(),
            Engine::Automaton(..) => "Aho-Corasick",
        })
    }

    /// Appends `all` hits in `text`, or at least one for each line that has any, in any order.
    pub(super) fn search(&self, list: &PatternList, text: &[u8], all: bool, hits: &mut Vec<Hit>) {
        let mut found = |position: usize, needle: u32| hits.push(list.hit(position, needle));
        for engine in &self.engines {
            match engine {
                Engine::HashSearch(hashed) => vectorized(
                    #[inline(always)]
                    || hashed.search(list, text, all, &mut found),
                ),
                Engine::Automaton(automaton, needles) => {
                    let mut start = 0;
                    'restart: while start < text.len() {
                        for hit in automaton
                            .find_overlapping_iter(aho_corasick::Input::new(text).range(start..))
                        {
                            found(hit.start(), needles[hit.pattern().as_usize()]);
                            if !all {
                                start = line_end(text, hit.start());
                                continue 'restart;
                            }
                        }
                        break;
                    }
                }
            }
        }
    }
}
