//! Reads one record's values from the series of its slice.

use std::io;
use std::ops::Range;

use super::bytes::{checked_size, corrupt};
use super::encoding::Streams;
use super::features::Rebuilder;
use super::header::Header;
use super::layout::Layout;
use super::reference::SliceReference;
use crate::seqio::alignment::{Alignment, Head, NO_SCORE, flag};
use crate::seqio::bam;

// CRAM's own flags of a record.
const HAS_SCORES: i32 = 1;
const STORES_MATE: i32 = 2;
const MATE_FOLLOWS: i32 = 4;
const NO_SEQUENCE: i32 = 8;

/// A slice's reference, if each record names its own.
pub(super) const SEVERAL_REFERENCES: i32 = -2;

/// A record that may yet lack what its mates tell.
pub(super) struct Record {
    pub(super) head: Head,
    /// The index in the slice of the next record of its template.
    pub(super) mate: Option<usize>,
    /// Places in [`RecordReader::data`]. The body is what follows the name in BAM.
    pub(super) name: Range<usize>,
    pub(super) body: Range<usize>,
}

pub(super) struct RecordReader<'a> {
    pub(super) header: &'a Header,
    pub(super) layout: &'a Layout,
    pub(super) streams: Streams<'a>,
    pub(super) reference: SliceReference<'a>,
    pub(super) reference_id: i32,
    /// The position of the record before, from 1.
    pub(super) position: i32,
    pub(super) alignment: Alignment,
    pub(super) data: Vec<u8>,
}

impl RecordReader<'_> {
    /// Reads the slice's record of this `index`. The format fixes the order of the values.
    pub(super) fn read(&mut self, index: usize) -> io::Result<Record> {
        let series = &self.layout.series;
        let streams = &mut self.streams;
        let flags = series.bam_flags.integer(streams)?;
        let flags = u16::try_from(flags).map_err(|_| corrupt("a record's flags are too large"))?;
        let cram_flags = series.cram_flags.integer(streams)?;
        let reference = match self.reference_id {
            SEVERAL_REFERENCES => series.reference.integer(streams)?,
            id => id,
        };
        let length = series.read_length.size(streams)?;
        let position = series.position.integer(streams)?;
        self.position = match self.layout.has_position_steps {
            true => self.position.wrapping_add(position),
            false => position,
        };
        let read_group = series.read_group.integer(streams)?;
        let mut head = Head {
            reference: self.header.checked_reference(reference)?,
            start: self.position.saturating_sub(1),
            flags,
            mate_reference: -1,
            mate_start: -1,
            ..Head::default()
        };

        let name_start = self.data.len();
        if self.layout.has_names {
            series.name.array(streams, &mut self.data)?;
        }
        let mut mate = None;
        if cram_flags & STORES_MATE != 0 {
            self.read_mate(&mut head)?;
        } else if cram_flags & MATE_FOLLOWS != 0 {
            mate = Some(index + 1 + series.records_to_mate.size(streams)?);
        }
        let name = name_start..self.data.len();

        self.alignment.clear();
        self.read_tags(read_group)?;
        self.read_sequence(&mut head, cram_flags, length)?;
        head.sizes = self.alignment.write(&mut self.data);
        let body = name.end..checked_size(self.data.len())?;
        Ok(Record {
            head,
            mate,
            name,
            body,
        })
    }

    /// Reads what a record stores of a mate that is not at hand.
    fn read_mate(&mut self, head: &mut Head) -> io::Result<()> {
        let series = &self.layout.series;
        let streams = &mut self.streams;
        let mate_flags = series.mate_flags.integer(streams)?;
        if mate_flags & 1 != 0 {
            head.flags |= flag::PAIRED | flag::MATE_REVERSED;
        }
        if mate_flags & 2 != 0 {
            head.flags |= flag::MATE_UNMAPPED;
        }
        if !self.layout.has_names {
            series.name.array(streams, &mut self.data)?;
        }
        let reference = series.mate_reference.integer(streams)?;
        if head.flags & flag::PAIRED != 0 {
            head.mate_reference = self.header.checked_reference(reference)?;
        }
        head.mate_start = series.mate_position.integer(streams)?.saturating_sub(1);
        head.template_length = series.template_length.integer(streams)?;
        Ok(())
    }

    fn read_tags(&mut self, read_group: i32) -> io::Result<()> {
        const UNKNOWN: &str = "a record's tags are not among its container's";
        let tags = &mut self.alignment.tags;
        let list = self.layout.series.tag_list.size(&mut self.streams)?;
        let keys = self.layout.tag_lists.get(list);
        let keys = keys.ok_or_else(|| corrupt(UNKNOWN))?;
        self.streams.allowance.spend(keys.len())?;
        for key in keys {
            let start = tags.len();
            tags.extend(key);
            let encoding = self.layout.tags.get(key).ok_or_else(|| corrupt(UNKNOWN))?;
            encoding.array(&mut self.streams, tags)?;
            if matches!(key[2], b'Z' | b'H') && tags.last() != Some(&0) {
                tags.push(0);
            }
            // samtools' note to itself on MD and NM, which it never shows.
            if key == b"cFC" {
                tags.truncate(start);
            }
        }
        if bam::fields(tags).any(|field| field.is_err()) {
            return Err(corrupt("a record's tags are malformed"));
        }
        if read_group != -1 {
            let id = self.header.read_groups.get(read_group as usize);
            let id = id.ok_or_else(|| corrupt("a record's read group is not in the header"))?;
            tags.extend(b"RGZ".iter().chain(id).chain(&[0]));
        }
        Ok(())
    }

    fn read_sequence(&mut self, head: &mut Head, cram_flags: i32, length: usize) -> io::Result<()> {
        let series = &self.layout.series;
        let streams = &mut self.streams;
        let read = &mut self.alignment;
        // htsjdk marks a read without a sequence by its length alone.
        let has_sequence = cram_flags & NO_SEQUENCE == 0 && length > 0;
        if head.flags & flag::UNMAPPED == 0 {
            let rebuilder = Rebuilder {
                layout: self.layout,
                streams,
                reference: &mut self.reference,
                has_sequence,
                reference_id: head.reference,
                position: head.start.into(),
                length,
                read,
            };
            rebuilder.rebuild()?;
            head.mapping_quality = series.mapping_quality.integer(streams)? as u8;
        } else if has_sequence {
            series.base.bytes(length, streams, &mut read.bases)?;
        }
        if cram_flags & HAS_SCORES != 0 {
            read.scores.clear();
            series.score.bytes(length, streams, &mut read.scores)?;
        }
        if !has_sequence {
            read.bases.clear();
        }
        read.scores.resize(read.bases.len(), NO_SCORE);
        Ok(())
    }
}
