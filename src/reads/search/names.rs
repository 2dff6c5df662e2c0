//! Extracts records by name, which keeps mates and all alignments of a read together.

use std::sync::atomic::{AtomicBool, Ordering};

use foldhash::HashMap;

use crate::error::{Result, excerpt};
use crate::reads::input::Reads;
use crate::reads::stored;
use crate::runtime::Runtime;
use crate::seqio::mates::without_mate_mark;
use crate::seqio::{Fragments, Record, RecordWriter, Sequences};

#[derive(Default)]
struct Wanted {
    /// A name that was taken from `r1/1` leaves out a record that is called just `r1`.
    only_mates: bool,
    /// Whether a record had the name, or none needs to.
    is_found: AtomicBool,
}

/// Names of reads, without their mates' marks.
pub(super) struct ReadNames {
    names: HashMap<Box<[u8]>, Wanted>,
    /// Keeps the records of all other names.
    invert: bool,
}

impl ReadNames {
    pub(super) fn new(invert: bool) -> Self {
        Self {
            names: HashMap::default(),
            invert,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.names.len()
    }

    /// Takes every record of the fragment that `id` belongs to.
    pub(super) fn insert(&mut self, id: &[u8]) {
        self.names
            .entry(without_mate_mark(id).into())
            .or_default()
            .only_mates = false;
    }

    /// Takes the record that is called exactly `id`, and its mate.
    pub(super) fn insert_exact(&mut self, id: &[u8]) {
        let name = without_mate_mark(id);
        if *name == *id {
            return self.insert(id);
        }
        self.names.entry(name.into()).or_insert(Wanted {
            only_mates: true,
            ..Wanted::default()
        });
    }

    /// Takes a word that is more likely a title or a header than a name.
    pub(super) fn insert_optional(&mut self, id: &[u8]) {
        *self.names.entry(id.into()).or_default().is_found.get_mut() = true;
    }

    fn keeps(&self, record: &Record) -> bool {
        let name = record.fragment_id();
        let wanted = self.names.get(&*name);
        let wanted = wanted.filter(|wanted| !wanted.only_mates || *name != *record.id());
        if let Some(wanted) = wanted {
            wanted.is_found.store(true, Ordering::Relaxed);
        }
        wanted.is_some() != self.invert
    }

    /// The same `reads`, less any stored records that are sure not to be kept.
    pub(super) fn narrow(&self, reads: &Reads) -> Reads {
        if self.invert {
            return reads.clone();
        }
        reads.narrowed(|| stored::Wanted::Named(self.names.keys().cloned().collect()))
    }

    /// Counts the names that [`Self::extract`] has not met.
    pub(super) fn warn_of_unmatched(&self, list: &str, runtime: &Runtime) {
        let unmatched = self
            .names
            .iter()
            .filter(|(_, wanted)| !wanted.is_found.load(Ordering::Relaxed))
            .map(|(name, _)| name);
        let Some(example) = unmatched.clone().min().map(|name| excerpt(name)) else {
            return;
        };
        runtime.warn(match unmatched.count() {
            1 => format!("{list}: 1 name matches no record: '{example}'"),
            many => format!("{list}: {many} names match no record, such as '{example}'"),
        });
    }

    /// Writes the records of these names, and gives how many each file had.
    pub(super) fn extract(
        &self,
        reads: &Reads,
        mut writer: Option<&mut RecordWriter>,
        runtime: &Runtime,
    ) -> Result<Vec<u64>> {
        let mut reader = reads.shared_reader(runtime);
        let mut written = vec![0; reads.names().count()];
        let formats = writer.as_deref().map(RecordWriter::formats);
        runtime.pipeline(
            |(fragments, ..): &mut (Fragments, Sequences, Vec<u8>, u64)| reader.read(fragments),
            |(fragments, sequences, text, kept)| {
                fragments.fetch();
                // Loading checks the records' letters.
                sequences.load(fragments.records(), |record| {
                    !record.format().is_alignment()
                })?;
                text.clear();
                *kept = 0;
                for record in fragments.records().filter(|record| self.keeps(record)) {
                    if let Some(formats) = &formats {
                        record.write(formats(record.format()), text)?;
                    }
                    *kept += 1;
                }
                Ok(())
            },
            |(fragments, _, text, kept)| {
                written[fragments.file_of(0)] += *kept;
                match &mut writer {
                    Some(writer) => writer.write(fragments.origin(0), text),
                    None => Ok(()),
                }
            },
        )?;
        Ok(written)
    }
}
