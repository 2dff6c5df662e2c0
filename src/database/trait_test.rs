//! Chooses samples by a trait, as in `country=US` or `mic>=2`.

use std::cmp::Ordering;

use crate::error::{Error, Result, excerpt};
use crate::format::Contents;
use crate::tabular::traits::{Trait, parse_number};

/// Whether a sample passes, given how its value compares with the one named.
type Passes = fn(Ordering) -> bool;

/// The longer spellings first.
const RELATIONS: [(&str, Passes); 10] = [
    ("<=", Ordering::is_le),
    (">=", Ordering::is_ge),
    ("!=", Ordering::is_ne),
    ("==", Ordering::is_eq),
    ("≤", Ordering::is_le),
    ("≥", Ordering::is_ge),
    ("≠", Ordering::is_ne),
    ("<", Ordering::is_lt),
    (">", Ordering::is_gt),
    ("=", Ordering::is_eq),
];

/// One way to read a text as a test.
struct TraitTest<'a> {
    name: &'a str,
    relation: &'static str,
    passes: Passes,
    value: &'a str,
}

/// A trait's name may itself hold a relation, so there may be several. The shortest name is first.
fn readings(text: &str) -> impl Iterator<Item = TraitTest<'_>> {
    text.char_indices().skip(1).filter_map(|(at, _)| {
        let (name, rest) = text.split_at(at);
        let (relation, passes) = RELATIONS
            .into_iter()
            .find(|(relation, _)| rest.starts_with(relation))?;
        Some(TraitTest {
            name: name.trim(),
            relation,
            passes,
            value: rest[relation.len()..].trim(),
        })
    })
}

/// The samples that pass `text`, if it is a test of one of the traits.
pub(super) fn passing(text: &str, contents: &Contents) -> Result<Option<Vec<u32>>> {
    for test in readings(text) {
        if let Some(tested) = contents
            .traits()?
            .iter()
            .find(|known| known.name == test.name)
        {
            let samples = test.passing(tested, contents.names())?;
            if samples.is_empty() {
                let shown = excerpt(text.as_bytes());
                return Err(Error::usage(format_args!("no sample has {shown}")));
            }
            return Ok(Some(samples));
        }
    }
    Ok(None)
}

/// The error for a `text` that looks like a test, and is of no known trait.
pub(super) fn unknown_trait(text: &str, contents: &Contents) -> Option<Error> {
    let name = readings(text).next()?.name;
    contents.traits().and_then(|traits| traits.get(name)).err()
}

impl TraitTest<'_> {
    fn passing(&self, tested: &Trait, samples: &[String]) -> Result<Vec<u32>> {
        let is_order = (self.passes)(Ordering::Less) != (self.passes)(Ordering::Greater);
        if is_order {
            tested.check_numeric(samples, format_args!("'{}'", self.relation))?;
        }
        if tested.is_numeric() {
            self.by_number(tested)
        } else {
            self.by_text(tested)
        }
    }

    fn by_number(&self, tested: &Trait) -> Result<Vec<u32>> {
        let named = parse_number(self.value).ok_or_else(|| {
            Error::usage(format_args!(
                "the trait '{}' is numeric, but '{}' is not a number",
                tested.name,
                excerpt(self.value.as_bytes())
            ))
        })?;
        let passing = tested.values().filter(|(_, value)| {
            value
                .number()
                .is_some_and(|number| (self.passes)(number.total_cmp(&named)))
        });
        Ok(passing.map(|(sample, _)| sample).collect())
    }

    fn by_text(&self, tested: &Trait) -> Result<Vec<u32>> {
        let texts = || tested.values().map(|(_, value)| value.text());
        // Unless a sample has that very value, a comma ends the test and a list goes on.
        let must_occur = (self.passes)(Ordering::Equal) || self.value.contains(',');
        if must_occur && !texts().any(|text| text == self.value) {
            let known: std::collections::BTreeSet<&str> = texts().collect();
            let noun = format!("value of the trait '{}'", tested.name);
            return Err(Error::unknown(&noun, self.value, known));
        }
        let passing = tested
            .values()
            .filter(|(_, value)| (self.passes)(value.text().cmp(self.value)));
        Ok(passing.map(|(sample, _)| sample).collect())
    }
}
