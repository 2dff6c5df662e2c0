//! Adds the patterns that an alignment holds to it, as a tag.

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use serde_json::json;

use super::matcher::Matcher;
use super::pass::{Kept, Search, Searched};
use super::summary::Summary;
use super::values::Values;
use crate::error::{Error, Remedy, Result};
use crate::reads::input::Reads;
use crate::reads::writer::ReadWriter;
use crate::seqio::{Format, RecordWriter, Tag};

/// How [`Search::tag`] adds to each alignment the patterns that it holds.
#[derive(Debug, Clone)]
pub struct Tagger {
    tag: String,
    keeps_matching: bool,
    keeps_others: bool,
    values: Option<PathBuf>,
    values_tag: String,
    values_column: Option<String>,
}

impl Default for Tagger {
    fn default() -> Self {
        Self {
            tag: "km".into(),
            keeps_matching: true,
            keeps_others: true,
            values: None,
            values_tag: "PV".into(),
            values_column: None,
        }
    }
}

impl Tagger {
    /// Writes every record, with its patterns in the tag `km`.
    pub fn new() -> Self {
        Self::default()
    }

    /// The tag for the patterns.
    #[must_use]
    pub fn tag(self, tag: impl Into<String>) -> Self {
        Self {
            tag: tag.into(),
            ..self
        }
    }

    /// Whether only the records with a hit are written.
    #[must_use]
    pub fn matching(self, only_matching: bool) -> Self {
        Self {
            keeps_others: !only_matching,
            ..self
        }
    }

    /// Whether only the records without a hit are written.
    #[must_use]
    pub fn invert(self, invert: bool) -> Self {
        Self {
            keeps_matching: !invert,
            ..self
        }
    }

    /// Also adds each pattern's value in this table, such as a p-value.
    #[must_use]
    pub fn values(self, table: impl AsRef<Path>) -> Self {
        Self {
            values: Some(table.as_ref().into()),
            ..self
        }
    }

    /// The tag for the values, by default `PV`.
    #[must_use]
    pub fn values_tag(self, tag: impl Into<String>) -> Self {
        Self {
            values_tag: tag.into(),
            ..self
        }
    }

    /// The column of the values, by default the last.
    #[must_use]
    pub fn values_column(self, name: impl Into<String>) -> Self {
        Self {
            values_column: Some(name.into()),
            ..self
        }
    }

    fn keeps(&self, has_hits: bool) -> bool {
        if has_hits {
            self.keeps_matching
        } else {
            self.keeps_others
        }
    }
}

/// A name that SAM allows for a tag.
pub(crate) fn tag_name(text: &str) -> Result<[u8; 2]> {
    match *text.as_bytes() {
        [first, second] if first.is_ascii_alphabetic() && second.is_ascii_alphanumeric() => {
            Ok([first, second])
        }
        _ => Err(Error::usage(
            "a tag is a letter and then a letter or digit, such as km",
        )),
    }
}

impl Search<'_> {
    /// Writes the alignments of `reads` with their tags, and finishes `writer`.
    pub fn tag(
        mut self,
        tagger: &Tagger,
        reads: &Reads,
        mut writer: ReadWriter,
    ) -> Result<Summary> {
        let runtime = &self.runtime.clone();
        let reads = reads.unpaired();
        writer.check(&reads)?;
        writer.refuse_replacing(tagger.values.as_slice())?;
        let formats = writer.sides.first().map(RecordWriter::formats);
        if formats
            .as_ref()
            .is_some_and(|formats| !formats(Format::Bam).is_alignment())
        {
            return Err(Error::usage(
                "tags need SAM or BAM output; end the name in .sam or .bam",
            ));
        }
        let tags = Tags::new(tagger, &self)?;
        reads.prepare_one_pass(runtime)?;
        let keep = |searched: &Searched, kept: &mut Kept| {
            refuse_unaligned(searched)?;
            let records = 0..searched.fragments.len();
            kept.records
                .extend(records.filter(|&record| tagger.keeps(!searched.hits(record).is_empty())));
            match &formats {
                Some(formats) => tags.encode(searched, formats, kept),
                None => Ok(()),
            }
        };
        self.run(
            &mut reads.shared_reader(runtime),
            true,
            keep,
            |searched, kept| match writer.sides.first_mut() {
                Some(writer) => writer.write(searched.fragments.origin(0), &kept.texts[0]),
                None => Ok(()),
            },
        )?;
        let settings = [
            ("inverted", json!(!tagger.keeps_matching)),
            ("tag", json!(tagger.tag)),
        ];
        self.finish(&settings, writer)
    }
}

fn refuse_unaligned(searched: &Searched) -> Result<()> {
    let origin = searched.fragments.origin(0);
    if !origin.format.is_alignment() {
        return Err(Error::data(format_args!(
            "{}: is not SAM, BAM or CRAM, so it cannot take tags",
            origin.name
        ))
        .with_remedy(Remedy::Extract));
    }
    Ok(())
}

/// What goes into a record's tags.
struct Tags<'a> {
    matcher: &'a Matcher,
    name: [u8; 2],
    values: Option<([u8; 2], Values)>,
}

impl<'a> Tags<'a> {
    fn new(tagger: &Tagger, search: &Search<'a>) -> Result<Self> {
        let name = tag_name(&tagger.tag)?;
        let mut values = None;
        if let Some(path) = &tagger.values {
            let values_name = tag_name(&tagger.values_tag)?;
            if values_name == name {
                return Err(Error::usage(
                    "the tags for patterns and for values must differ",
                ));
            }
            let column = tagger.values_column.as_deref();
            values = Some((
                values_name,
                Values::read(path, column, search.matcher, &search.runtime)?,
            ));
        }
        Ok(Self {
            matcher: search.matcher,
            name,
            values,
        })
    }

    /// Makes the text of the records that are kept.
    fn encode(
        &self,
        searched: &Searched,
        formats: impl Fn(Format) -> Format,
        kept: &mut Kept,
    ) -> Result<()> {
        let text = searched.sequences.text();
        let values_name = self.values.as_ref().map_or(self.name, |(name, _)| *name);
        let mut patterns = Vec::new();
        let mut values = Vec::new();
        let mut seen = HashSet::default();
        let mut buffer = Vec::new();
        for &index in &kept.records {
            let hits = searched.hits(index);
            patterns.clear();
            values.clear();
            seen.clear();
            for same in hits.chunk_by(|a, b| a.range() == b.range()) {
                let key = self.matcher.key(&same[0], text);
                if hits.len() == 1 || seen.insert((key, same[0].strand)) {
                    append_item(&mut patterns, &text[same[0].range()]);
                    if let Some((_, table)) = &self.values {
                        append_item(&mut values, table.get(key, self.matcher)?.as_bytes());
                    }
                }
            }
            let tags = [
                Tag {
                    name: self.name,
                    text: &patterns,
                },
                Tag {
                    name: values_name,
                    text: &values,
                },
            ];
            let record = searched.fragments.record(index);
            record.write_tagged(
                &tags,
                formats(record.format()),
                &mut buffer,
                &mut kept.texts[0],
            )?;
        }
        Ok(())
    }
}

fn append_item(list: &mut Vec<u8>, item: &[u8]) {
    if !list.is_empty() {
        list.push(b',');
    }
    list.extend_from_slice(item);
}
