//! Each pattern's value, such as a p-value, from a table.

use std::borrow::Cow;
use std::collections::hash_map::Entry;
use std::path::Path;

use foldhash::HashMap;

use super::matcher::{Found, Matcher, PatternKey};
use crate::error::{Error, Remedy, Result, excerpt};
use crate::kmer::Strand;
use crate::kmer::alphabet::reverse_complement;
use crate::runtime::Runtime;
use crate::seqio::Sequences;
use crate::tabular::column::{Alphabet, SequenceTable};
use crate::tabular::text::{Line, Lines, Separator, find_column};

/// What a row's sequence is to a pattern. Of several rows, the closest gives the value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Closeness {
    /// The pattern is one of its k-mers.
    Holds,
    OtherStrand,
    Same,
}

struct Value {
    text: Box<str>,
    closeness: Closeness,
    /// Whether another sequence holds the pattern too, and has another value.
    is_disputed: bool,
}

pub(super) struct Values {
    file: String,
    values: HashMap<PatternKey, Value>,
}

impl Values {
    /// Takes the table's last column, or the one named. Rows of other sequences are not kept.
    pub(super) fn read(
        path: &Path,
        column_name: Option<&str>,
        matcher: &Matcher,
        runtime: &Runtime,
    ) -> Result<Self> {
        let mut table = SequenceTable::new(Lines::open(path, runtime)?, Alphabet::Any)?;
        let (separator, _) = table.layout();
        let mut column = ValueColumn::new(&table, column_name)?;
        let mut values = Self {
            file: table.name().into(),
            values: HashMap::default(),
        };
        // A row names a pattern by its spelling, codes and all.
        let as_spelled = matcher.without_iupac()?;
        let matcher = as_spelled.as_ref().unwrap_or(matcher);
        let mut row = Line::default();
        let mut sequence = Vec::new();
        let mut found = Found::default();
        let mut unfit_value = None;
        while table.read(&mut row)? {
            runtime.checkpoint()?;
            let cells: Vec<Cow<str>> = separator.cells(&row.text).collect();
            let at_row =
                |error: Error| error.within(format_args!("{}: line {}", values.file, row.number));
            let value = column.pick(&cells).map_err(at_row)?;
            let value = separator.with_decimal_point(value);
            sequence.clear();
            table.append_sequence(&row, &mut sequence)?;
            for (key, closeness) in patterns_in(&sequence, matcher, &mut found)? {
                if unfit_value.is_none() && value.contains(is_unfit_for_tag) {
                    unfit_value = Some(table.error(&row, unfit_for_tag(&value)));
                }
                values.offer(key, &value, closeness);
            }
        }
        match (column.doubt(), unfit_value) {
            (Some(doubt), _) => {
                runtime.warn_with_remedy(
                    format_args!("{}: {doubt}", values.file),
                    Remedy::ValuesColumn,
                );
                values.make_fit_for_tags();
            }
            (None, Some(error)) => return Err(error),
            (None, None) => values.values.retain(|_, value| !value.text.is_empty()),
        }
        if (values.values.len() as u64) < matcher.pattern_count() {
            matcher.for_each_pattern(|key| values.get(key, matcher).map(drop))?;
        }
        values.warn_of_disputes(runtime);
        Ok(values)
    }

    fn offer(&mut self, key: PatternKey, text: &str, closeness: Closeness) {
        let new = || Value {
            text: text.into(),
            closeness,
            is_disputed: false,
        };
        let old = match self.values.entry(key) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(new()),
        };
        if text.is_empty() {
            return;
        }
        if old.text.is_empty() {
            *old = new();
        } else if closeness == Closeness::Holds {
            old.is_disputed |= old.closeness == closeness && *old.text != *text;
        } else if closeness >= old.closeness {
            *old = new();
        }
    }

    /// A column of remarks has gaps and commas, which a tag's list cannot have.
    fn make_fit_for_tags(&mut self) {
        for value in self.values.values_mut() {
            value.text = match &*value.text {
                "" => "NA".into(),
                text => text.replace(is_unfit_for_tag, ";").into(),
            };
        }
    }

    fn warn_of_disputes(&self, runtime: &Runtime) {
        let disputed = self
            .values
            .values()
            .filter(|value| value.is_disputed)
            .count();
        if disputed > 0 {
            runtime.warn(format_args!(
                "{}: {disputed} of the k-mers lie in several sequences with different values, and get the first",
                self.file
            ));
        }
    }

    pub(super) fn get(&self, key: PatternKey, matcher: &Matcher) -> Result<&str> {
        let missing = || {
            Error::data(format_args!(
                "{}: has no value for the pattern {}",
                self.file,
                excerpt(&matcher.spelling(key))
            ))
        };
        Ok(&self.values.get(&key).ok_or_else(missing)?.text)
    }
}

fn is_unfit_for_tag(letter: char) -> bool {
    letter == ',' || letter.is_control()
}

fn unfit_for_tag(value: &str) -> String {
    format!(
        "the value '{}' holds a comma or a control character, which a tag's list cannot",
        excerpt(value.as_bytes())
    )
}

/// The patterns that get their value from a row of `sequence`.
fn patterns_in(
    sequence: &[u8],
    matcher: &Matcher,
    found: &mut Found,
) -> Result<Vec<(PatternKey, Closeness)>> {
    let mut strands = Sequences::of(sequence);
    strands.push(&reverse_complement(sequence).collect::<Vec<u8>>());
    matcher.search(&strands, true, found)?;
    let patterns = found.hits.iter().filter_map(|hit| {
        let closeness = if hit.range().len() < sequence.len() {
            matcher.is_of_kmers().then_some(Closeness::Holds)?
        } else if (hit.position == 0) == (hit.strand == Strand::Forward) {
            Closeness::Same
        } else {
            Closeness::OtherStrand
        };
        Some((matcher.key(hit, strands.text()), closeness))
    });
    Ok(patterns.collect())
}

/// Finds the value in each row, and sees whether a column that nobody named is the right one.
struct ValueColumn {
    header: Vec<String>,
    separator: Separator,
    sequence_column: usize,
    /// Unless it was named, the first row settles it.
    index: Option<usize>,
    is_named: bool,
    width: Option<usize>,
    has_values: bool,
    /// For each column, whether any row had a number there.
    has_numbers: Vec<bool>,
}

impl ValueColumn {
    fn new(table: &SequenceTable, name: Option<&str>) -> Result<Self> {
        let (separator, sequence_column) = table.layout();
        let header: Vec<String> = table.header().map_or(Vec::new(), |header| {
            separator.cells(&header.text).map(Into::into).collect()
        });
        let index = name.map(|name| find_column(&header, name)).transpose();
        Ok(Self {
            index: index.map_err(|error| error.within(table.name()))?,
            header,
            separator,
            sequence_column,
            is_named: name.is_some(),
            width: None,
            has_values: false,
            has_numbers: Vec::new(),
        })
    }

    fn last_named(&self) -> Option<usize> {
        self.header.iter().rposition(|name| !name.is_empty())
    }

    fn pick<'c>(&mut self, cells: &'c [Cow<str>]) -> Result<&'c str> {
        let last = if self.header.len() == cells.len() {
            self.last_named()
        } else {
            cells.iter().rposition(|cell| !cell.is_empty())
        };
        let index = *self.index.get_or_insert(last.unwrap_or(0));
        let width = *self.width.get_or_insert(cells.len());
        // An editor may have trimmed the empty last cell of some rows.
        let widths = self.header.len().saturating_sub(1)..=self.header.len();
        let is_trimmed = widths.contains(&width) && widths.contains(&cells.len());
        if index == self.sequence_column {
            return Err(Error::data("the last column holds the sequences")
                .with_remedy(Remedy::ValuesColumn));
        } else if cells.len() != width && !is_trimmed {
            return Err(Error::data(format_args!(
                "the row has {} cells, but the first has {width}",
                cells.len()
            )));
        }
        let value = cells.get(index).map_or("", AsRef::as_ref);
        self.has_values |= !value.is_empty();
        self.has_numbers
            .resize(self.has_numbers.len().max(cells.len()), false);
        for (has_numbers, cell) in self.has_numbers.iter_mut().zip(cells) {
            let number = || self.separator.with_decimal_point(cell).parse::<f64>();
            *has_numbers = *has_numbers || number().is_ok_and(f64::is_finite);
        }
        Ok(value)
    }

    /// Why the last column may not be what was meant.
    fn doubt(&self) -> Option<String> {
        let index = self.index.filter(|_| !self.is_named)?;
        let called = |index: usize| match self.header.get(index) {
            Some(name) => format!("'{}'", excerpt(name.as_bytes())),
            None => format!("number {}", index + 1),
        };
        let column = called(index);
        if !self.has_values {
            Some(format!(
                "the last column, {column}, is empty, so every value is NA"
            ))
        } else if !self.has_numbers[index] && self.has_numbers.contains(&true) {
            Some(format!(
                "the last column, {column}, holds no numbers, though another does"
            ))
        } else {
            let last = self.last_named().filter(|&last| last > index)?;
            Some(format!(
                "the last column, {}, is empty, so the values are those of {column}",
                called(last)
            ))
        }
    }
}
