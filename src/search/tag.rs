//! Adds the patterns that an alignment holds to it, as a tag.

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::matcher::{Found, Matcher, PatternKey};
use super::pass::{Kept, Pass, Searched};
use crate::error::{Error, Result, excerpt};
use crate::kmer::Strand;
use crate::kmer::alphabet::reverse_complement;
use crate::runtime::Runtime;
use crate::seqio::column::{Alphabet, SequenceTable};
use crate::seqio::text::{Line, Lines, Separator, column_key};
use crate::seqio::{FragmentReader, RecordWriter, Sequences, Tag};

/// Each pattern's value, such as a p-value, as text.
pub(crate) struct Values {
    file: String,
    /// With whether it was given for the pattern's own strand, which wins over the other's.
    values: HashMap<PatternKey, (Box<str>, bool)>,
}

impl Values {
    /// Takes the table's last column, or the one named. Rows of other sequences are not kept.
    pub(crate) fn read(
        path: &Path,
        column: Option<&str>,
        matcher: &Matcher,
        runtime: &Runtime,
    ) -> Result<Self> {
        let mut table = SequenceTable::new(Lines::open(path, runtime)?, Alphabet::Any)?;
        let (separator, sequence_column) = table.layout();
        let header: Vec<String> = table.header().map_or(Vec::new(), |header| {
            separator.cells(&header.text).map(Into::into).collect()
        });
        let named = |name: &str| {
            header.iter().position(|cell| cell == name).or_else(|| {
                header
                    .iter()
                    .position(|cell| column_key(cell) == column_key(name))
            })
        };
        let unknown = |name| {
            Error::unknown("column", name, header.iter().map(String::as_str)).within(table.name())
        };
        let mut column = column
            .map(|name| named(name).ok_or_else(|| unknown(name)))
            .transpose()?;
        let mut values = Self {
            file: table.name().into(),
            values: HashMap::default(),
        };
        let (mut row, mut sequence, mut found, mut width) =
            (Line::default(), Vec::new(), Found::default(), None);
        while table.read(&mut row)? {
            runtime.checkpoint()?;
            let cells: Vec<_> = separator.cells(&row.text).collect();
            let filled = |cells: &mut dyn Iterator<Item = bool>| {
                cells
                    .enumerate()
                    .filter(|&(_, is_empty)| !is_empty)
                    .last()
                    .map_or(0, |(index, _)| index)
            };
            let last = || {
                if header.len() == cells.len() {
                    filled(&mut header.iter().map(String::is_empty))
                } else {
                    filled(&mut cells.iter().map(|cell| cell.is_empty()))
                }
            };
            let (column, width) = (
                *column.get_or_insert_with(last),
                *width.get_or_insert(cells.len()),
            );
            if column == sequence_column {
                return Err(table.error(
                    &row,
                    "the last column holds the sequences; name the values with --values-column",
                ));
            } else if cells.len() != width {
                return Err(table.error(
                    &row,
                    format_args!(
                        "the row has {} cells, but the first has {width}",
                        cells.len()
                    ),
                ));
            }
            sequence.clear();
            table.append_sequence(&row, &mut sequence)?;
            let value = cells.get(column).map_or("", AsRef::as_ref);
            for (key, is_own) in patterns_spelled(&sequence, matcher, &mut found)?
                .into_iter()
                .filter(|_| !value.is_empty())
            {
                if is_own || values.values.get(&key).is_none_or(|&(_, was_own)| !was_own) {
                    values.values.insert(
                        key,
                        (
                            tag_text(value, separator).map_err(|cause| table.error(&row, cause))?,
                            is_own,
                        ),
                    );
                }
            }
        }
        if (values.values.len() as u64) < matcher.pattern_count() {
            matcher.for_each_pattern(|key| values.get(key, matcher).map(drop))?;
        }
        Ok(values)
    }

    fn get(&self, key: PatternKey, matcher: &Matcher) -> Result<&str> {
        let missing = || {
            Error::data(format_args!(
                "{}: has no value for the pattern {}",
                self.file,
                excerpt(&matcher.spelling(key))
            ))
        };
        self.values
            .get(&key)
            .map(|(value, _)| &**value)
            .ok_or_else(missing)
    }
}

/// The patterns that are `sequence` or its reverse complement, and whether each is the former.
fn patterns_spelled(
    sequence: &[u8],
    matcher: &Matcher,
    found: &mut Found,
) -> Result<Vec<(PatternKey, bool)>> {
    let both = Sequences::of(
        &[
            sequence,
            b"\n",
            &reverse_complement(sequence).collect::<Vec<u8>>(),
        ]
        .concat(),
    );
    matcher.search(&both, true, found)?;
    let whole = found
        .hits
        .iter()
        .filter(|hit| hit.range().len() == sequence.len());
    Ok(whole
        .map(|hit| {
            (
                matcher.key(hit, both.text()),
                (hit.position == 0) == (hit.strand == Strand::Forward),
            )
        })
        .collect())
}

/// A value as it can stand in a comma-separated tag.
fn tag_text(value: &str, separator: Separator) -> Result<Box<str>, String> {
    // Spreadsheets part cells by semicolons where they write decimal commas.
    let with_point = value.replacen(',', ".", 1);
    let value = if separator == Separator::Byte(b';') && with_point.parse::<f64>().is_ok() {
        &with_point
    } else {
        value
    };
    if value.contains(|c: char| c == ',' || c.is_control()) {
        return Err(format!(
            "the value '{}' holds a comma or a control character, which a tag's list cannot",
            excerpt(value.as_bytes())
        ));
    }
    Ok(value.into())
}

pub(crate) struct Tagger {
    pub(crate) name: [u8; 2],
    pub(crate) values: Option<([u8; 2], Values)>,
    /// Keeps only the records with a hit, or only those without.
    pub(crate) only: Option<bool>,
}

impl Tagger {
    pub(crate) fn tag(
        &self,
        pass: &mut Pass,
        reader: &mut FragmentReader,
        mut writer: Option<&mut RecordWriter>,
    ) -> Result<()> {
        let (matcher, formats) = (pass.matcher, writer.as_deref().map(RecordWriter::formats));
        let keep = |searched: &Searched, kept: &mut Kept| {
            let origin = searched.fragments.origin(0);
            if !origin.format.is_alignment() {
                return Err(Error::data(format_args!(
                    "{}: is not SAM, BAM or CRAM, so it cannot take tags; `extract` takes any reads",
                    origin.name
                )));
            }
            let (mut patterns, mut values, mut seen, mut buffer) =
                (Vec::new(), Vec::new(), HashSet::default(), Vec::new());
            for (index, record) in searched.fragments.records().enumerate() {
                let hits = searched.hits(index);
                if self.only == Some(hits.is_empty()) {
                    continue;
                }
                kept.records.push(index);
                let Some(formats) = &formats else { continue };
                patterns.clear();
                values.clear();
                seen.clear();
                for same in hits.chunk_by(|a, b| a.range() == b.range()) {
                    let (key, text) = (
                        matcher.key(&same[0], searched.sequences.text()),
                        &searched.sequences.text()[same[0].range()],
                    );
                    if hits.len() == 1 || seen.insert((key, same[0].strand)) {
                        append_item(&mut patterns, text);
                        if let Some((_, table)) = &self.values {
                            append_item(&mut values, table.get(key, matcher)?.as_bytes());
                        }
                    }
                }
                let tags = [
                    Tag {
                        name: self.name,
                        text: &patterns,
                    },
                    Tag {
                        name: self.values.as_ref().map_or(self.name, |(name, _)| *name),
                        text: &values,
                    },
                ];
                record.write_tagged(
                    &tags,
                    formats(record.format()),
                    &mut buffer,
                    &mut kept.texts[0],
                )?;
            }
            Ok(())
        };
        pass.run(reader, true, keep, |searched, kept| {
            writer
                .iter_mut()
                .try_for_each(|writer| writer.write(searched.fragments.origin(0), &kept.texts[0]))
        })
    }
}

fn append_item(list: &mut Vec<u8>, item: &[u8]) {
    list.extend((!list.is_empty()).then_some(b','));
    list.extend_from_slice(item);
}
