//! A page: a stretch of a file's text, taken apart into what compresses alike.
//!
//! Its first *entry* is whatever comes before its first header: the rest of a long record, or
//! lines between records. Each other entry is a record that begins on it.

use std::ops::Range;

use super::coding::{Content, Cursor, put_compressed, put_number, put_size, put_string};
use super::layout::{Kind, LayoutWriter, List, for_each_step};
use super::packing::{pack, packed_length, unpack};
use super::{exceptions, names, scores};
use crate::kmer::MAX_K;

pub(crate) const MOST_RECORDS: usize = 256;
/// The most letters or scores on a page.
pub(super) const MOST_LETTERS: usize = 1 << 20;
/// The most text on a page: room for the longest header, twice.
const MOST_TEXT: usize = 40 << 20;
/// A page that goes on with a sequence repeats this much of it, so that no k-mer is cut in two.
const LEAD: usize = MAX_K - 1;

/// Where a page starts: at twice the number of the next record, or one less within a record.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Start(pub(crate) u64);

impl Start {
    pub(crate) fn before(record: u64) -> Self {
        Self(record.saturating_mul(2))
    }

    pub(crate) fn within(record: u64) -> Self {
        Self(Self::before(record).0 | 1)
    }

    /// The first record that begins on the page, or after it.
    pub(crate) fn next_record(self) -> u64 {
        self.0.div_ceil(2)
    }

    /// The entry of a record that begins on the page.
    pub(crate) fn entry_of(self, record: u64) -> usize {
        let entry = record.saturating_add(1).saturating_sub(self.next_record());
        usize::try_from(entry).unwrap_or(usize::MAX)
    }

    /// The record that a page's entry is of, unless it lies between records.
    pub(crate) fn record_of(self, entry: usize) -> Option<u64> {
        let is_record = entry > 0 || self.0 % 2 == 1;
        is_record.then(|| self.next_record() + entry as u64 - 1)
    }
}

/// A page that is being written.
#[derive(Debug, Default)]
pub(crate) struct Draft {
    layout: LayoutWriter,
    names: Vec<u8>,
    letters: Vec<u8>,
    scores: Vec<u8>,
    /// Where each record's name and letters start.
    starts: Vec<(usize, usize)>,
    lead: usize,
    offset: u64,
    text_length: usize,
}

/// The end of a sequence that goes on, and where in its record that lies.
#[derive(Debug, Default)]
pub(crate) struct Lead {
    letters: Vec<u8>,
    offset: u64,
}

impl Draft {
    pub(crate) fn restart(&mut self, lead: Lead) {
        self.layout.clear();
        self.names.clear();
        self.letters.clone_from(&lead.letters);
        self.scores.clear();
        self.starts.clear();
        self.lead = lead.letters.len();
        self.offset = lead.offset;
        self.text_length = 0;
    }

    /// Starts a record, with its mark and its name.
    #[inline]
    pub(crate) fn begin_record(&mut self, mark: u8, name: &[u8]) {
        self.layout.end_list();
        self.starts.push((self.names.len(), self.letters.len()));
        self.names.extend_from_slice(name);
        self.push(Kind::Text, &[mark]);
        self.push(Kind::Name, name);
    }

    /// Adds `bytes` to the text. A name must be that of the last record.
    #[inline]
    pub(crate) fn push(&mut self, kind: Kind, bytes: &[u8]) {
        if bytes.is_empty() {
            return;
        }
        self.text_length += bytes.len();
        self.layout.push(kind, bytes);
        match kind {
            Kind::Letters => self.letters.extend_from_slice(bytes),
            Kind::Scores => self.scores.extend_from_slice(bytes),
            Kind::Text | Kind::Gap | Kind::Name => {}
        }
    }

    /// Ends the page.
    pub(crate) fn close(&mut self) {
        self.layout.end_list();
    }

    /// What the next page starts with, if the last sequence goes on there.
    pub(crate) fn next_lead(&self) -> Lead {
        let (start, offset) = match self.starts.last() {
            Some(&(_, start)) => (start, 0),
            None => (0, self.offset),
        };
        let sequence = &self.letters[start..];
        let skipped = sequence.len().saturating_sub(LEAD);
        Lead {
            letters: sequence[skipped..].to_vec(),
            offset: offset + skipped as u64,
        }
    }

    pub(crate) fn text_length(&self) -> usize {
        self.text_length
    }

    pub(crate) fn record_count(&self) -> usize {
        self.starts.len()
    }

    pub(crate) fn score_count(&self) -> usize {
        self.scores.len()
    }

    /// How many letters it has that the page before has not.
    pub(crate) fn letter_count(&self) -> usize {
        self.letters.len() - self.lead
    }

    pub(crate) fn letters(&self) -> &[u8] {
        &self.letters
    }

    /// Where the letters of each record that begins here lie.
    pub(crate) fn sequences(&self) -> impl Iterator<Item = Range<usize>> {
        ranges(self.starts.iter().map(|start| start.1), self.letters.len())
    }

    /// The name of the last record that begins here.
    pub(crate) fn last_name(&self) -> Option<&[u8]> {
        self.starts.last().map(|start| &self.names[start.0..])
    }

    /// Appends all but the bases, which lie in blocks if it `is_clumped`.
    pub(crate) fn encode(&self, is_clumped: bool, out: &mut Vec<u8>) {
        put_size(out, is_clumped.into());
        put_size(out, self.lead);
        put_number(out, self.offset);
        let mut notes = Vec::new();
        put_string(&mut notes, self.layout.bytes());
        let names = ranges(self.starts.iter().map(|start| start.0), self.names.len());
        names::encode(names.map(|name| &self.names[name]), &mut notes);
        exceptions::encode(&self.letters, &mut notes);
        put_compressed(out, &notes, Content::Text);
        scores::encode(&self.scores, out);
    }

    /// Appends the bases, as a piece.
    pub(crate) fn encode_piece(&self, out: &mut Vec<u8>) {
        let mut packed = Vec::new();
        pack(&self.letters, &mut packed);
        put_compressed(out, &packed, Content::Text);
    }
}

/// From each of `starts` to the next, and from the last to `end`.
fn ranges(
    starts: impl Iterator<Item = usize> + Clone,
    end: usize,
) -> impl Iterator<Item = Range<usize>> {
    let ends = starts.clone().skip(1).chain([end]);
    starts.zip(ends).map(|(start, end)| start..end)
}

/// Makes `packed` the bases of a piece.
pub(crate) fn decode_piece(bytes: &[u8], packed: &mut Vec<u8>) -> Option<()> {
    Cursor(bytes).decompress(packed_length(MOST_LETTERS), packed)
}

/// Where an entry's parts lie in its page.
#[derive(Debug, Clone, Default)]
struct Entry {
    steps: Range<usize>,
    name: Range<usize>,
    letters: Range<usize>,
    scores: usize,
}

/// A page that has been read. Its letters and scores are filled in only when they are wanted.
#[derive(Debug, Default)]
pub(crate) struct Page {
    is_clumped: bool,
    lead: usize,
    offset: u64,
    notes: Vec<u8>,
    layout: Range<usize>,
    exceptions: Range<usize>,
    entries: Vec<Entry>,
    names: Vec<u8>,
    letters: Vec<u8>,
    /// Where the scores lie in the page's bytes.
    scores_start: usize,
    packed_scores: Vec<u8>,
    scores: Vec<u8>,
}

impl Page {
    /// Becomes the page in `bytes`.
    pub(crate) fn decode(&mut self, bytes: &[u8]) -> Option<()> {
        let mut cursor = Cursor(bytes);
        self.is_clumped = cursor.flag()?;
        self.lead = cursor.size(LEAD)?;
        self.offset = cursor.number().filter(|&offset| offset < 1 << 62)?;
        cursor.decompress(MOST_TEXT, &mut self.notes)?;
        self.scores_start = bytes.len() - cursor.0.len();
        self.scores.clear();
        self.decode_notes()
    }

    fn decode_notes(&mut self) -> Option<()> {
        let mut notes = Cursor(&self.notes);
        let layout = notes.string()?;
        let layout_end = self.notes.len() - notes.0.len();
        self.layout = layout_end - layout.len()..layout_end;
        let mut names = names::Decoder::new(&mut notes)?;
        self.exceptions = self.notes.len() - notes.0.len()..self.notes.len();

        self.entries.clear();
        self.names.clear();
        let mut lists = Cursor(layout);
        let mut list = List::default();
        let mut letters = 0..self.lead;
        let mut scores = 0;
        let mut text_length = 0;
        while !lists.is_empty() {
            list.advance(layout, &mut lists)?;
            let name = match self.entries.len() {
                0 => 0..0,
                1..=MOST_RECORDS => names.append_next(&mut self.names)?,
                _ => return None,
            };
            letters.end += list.letters;
            text_length += list.steps.len() + list.names.max(1) * name.len();
            if letters.end.max(scores + list.scores) > MOST_LETTERS || text_length > MOST_TEXT {
                return None;
            }
            self.entries.push(Entry {
                steps: list.steps.clone(),
                name,
                letters: letters.clone(),
                scores,
            });
            letters.start = letters.end;
            scores += list.scores;
        }
        self.letters.resize(letters.end, 0);
        let has_stray_letters = self.is_clumped && !self.entries.first()?.letters.is_empty();
        (!self.entries.is_empty() && !has_stray_letters).then_some(())
    }

    /// Whether its bases lie in blocks, and not in a piece.
    pub(crate) fn is_clumped(&self) -> bool {
        self.is_clumped
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.entries.len()
    }

    /// An entry's header without its mark. The first has none.
    pub(crate) fn name(&self, entry: usize) -> &[u8] {
        &self.names[self.entries[entry].name.clone()]
    }

    /// Where an entry's letters lie among the page's. The first's start with the lead.
    pub(crate) fn letter_range(&self, entry: usize) -> Range<usize> {
        self.entries[entry].letters.clone()
    }

    /// The entry that has the page's letter at `position`, or else the last.
    pub(crate) fn entry_at(&self, position: usize) -> usize {
        let before = |entry: &Entry| entry.letters.end <= position;
        self.entries
            .partition_point(before)
            .min(self.entries.len() - 1)
    }

    /// How many of the letters repeat the end of the page before.
    pub(crate) fn lead(&self) -> usize {
        self.lead
    }

    /// Where in its record an entry's first letter lies.
    pub(crate) fn offset(&self, entry: usize) -> u64 {
        if entry == 0 { self.offset } else { 0 }
    }

    /// An entry's letters, once they are filled in.
    pub(crate) fn letters(&self, entry: usize) -> &[u8] {
        &self.letters[self.letter_range(entry)]
    }

    /// Fills in all the letters from a piece.
    pub(crate) fn fill_from_piece(&mut self, packed: &[u8]) -> Option<()> {
        if packed.len() != packed_length(self.letters.len()) {
            return None;
        }
        unpack(packed, &mut self.letters);
        self.apply_exceptions()
    }

    /// Fills in the letters of some entries, each from its packed bases.
    pub(crate) fn fill_from_reads<'a>(
        &mut self,
        reads: impl Iterator<Item = (usize, &'a [u8])>,
    ) -> Option<()> {
        for (entry, packed) in reads {
            let range = self.entries.get(entry)?.letters.clone();
            if packed.len() != packed_length(range.len()) {
                return None;
            }
            unpack(packed, &mut self.letters[range]);
        }
        self.apply_exceptions()
    }

    fn apply_exceptions(&mut self) -> Option<()> {
        exceptions::apply(&self.notes[self.exceptions.clone()], &mut self.letters)
    }

    /// Fills in the scores from the `bytes` that it was decoded from.
    pub(crate) fn fill_scores(&mut self, bytes: &[u8]) -> Option<()> {
        let cursor = &mut Cursor(bytes.get(self.scores_start..)?);
        let packed = &mut self.packed_scores;
        scores::decode(cursor, MOST_LETTERS, packed, &mut self.scores)
    }

    /// Appends an entry's text, with or without what lies between records.
    #[inline]
    pub(crate) fn write(&self, entry: usize, with_gaps: bool, out: &mut Vec<u8>) -> Option<()> {
        let steps = &self.notes[self.layout.clone()][self.entries[entry].steps.clone()];
        let lead = if entry == 0 { self.lead } else { 0 };
        let mut letters = Cursor(&self.letters(entry)[lead..]);
        let mut scores = Cursor(self.scores.get(self.entries[entry].scores..)?);
        for_each_step(steps, |step| {
            out.extend_from_slice(match step.kind {
                Kind::Gap if !with_gaps => &[],
                Kind::Text | Kind::Gap => step.bytes,
                Kind::Name => self.name(entry),
                Kind::Letters => letters.take(step.length)?,
                Kind::Scores => scores.take(step.length)?,
            });
            if step.ends_line {
                out.push(b'\n');
            }
            Some(())
        })
    }
}
