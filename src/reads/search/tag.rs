//! Adds the patterns that an alignment holds to it, as a tag.

use foldhash::HashSet;

use super::pass::{Kept, Pass, Searched};
use super::values::Values;
use crate::error::{Error, Remedy, Result};
use crate::seqio::{FragmentReader, RecordWriter, Tag};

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
        let matcher = pass.matcher;
        let formats = writer.as_deref().map(RecordWriter::formats);
        let keep = |searched: &Searched, kept: &mut Kept| {
            let origin = searched.fragments.origin(0);
            if !origin.format.is_alignment() {
                return Err(Error::data(format_args!(
                    "{}: is not SAM, BAM or CRAM, so it cannot take tags",
                    origin.name
                ))
                .with_remedy(Remedy::Extract));
            }
            let mut patterns = Vec::new();
            let mut values = Vec::new();
            let mut seen = HashSet::default();
            let mut buffer = Vec::new();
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
                    let key = matcher.key(&same[0], searched.sequences.text());
                    let text = &searched.sequences.text()[same[0].range()];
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
