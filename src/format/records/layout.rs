//! How a page's names, letters and scores are put together again: a list of steps for each record.

use std::ops::Range;

use super::coding::{Cursor, put_size, put_string};

/// What a step writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// The bytes after the step, which are part of the record.
    Text,
    /// The bytes after the step, which lie between records.
    Gap,
    Name,
    Letters,
    Scores,
}

/// A step is one number: its kind, whether a line end follows, and above those its length.
const KIND: usize = 7;
const ENDS_LINE: u8 = 8;
const LENGTH_SHIFT: u32 = 4;

/// Writes the steps of one record after another.
#[derive(Debug, Default)]
pub(super) struct LayoutWriter {
    finished: Vec<u8>,
    steps: Vec<u8>,
    steps_before: Vec<u8>,
    /// Where the last step starts, if it can still take a line end.
    open_step: Option<usize>,
    /// The length of the record's last step of letters.
    letters: usize,
}

impl LayoutWriter {
    pub(super) fn clear(&mut self) {
        self.finished.clear();
        self.steps.clear();
        self.steps_before.clear();
        self.open_step = None;
        self.letters = 0;
    }

    /// Adds a step that writes `bytes`, of which there must be some unless they are a name.
    #[inline]
    pub(super) fn push(&mut self, kind: Kind, bytes: &[u8]) {
        if kind == Kind::Text
            && bytes == b"\n"
            && let Some(step) = self.open_step.take()
        {
            self.steps[step] |= ENDS_LINE;
            return;
        }
        let length = match kind {
            Kind::Name => 0,
            Kind::Scores if bytes.len() == self.letters => 0,
            _ => bytes.len(),
        };
        self.open_step = (kind != Kind::Gap).then_some(self.steps.len());
        put_size(&mut self.steps, length << LENGTH_SHIFT | kind as usize);
        match kind {
            Kind::Text | Kind::Gap => self.steps.extend_from_slice(bytes),
            Kind::Letters => self.letters = length,
            Kind::Name | Kind::Scores => {}
        }
    }

    /// Ends a list of steps. One that is like the list before is written as an empty one.
    #[inline]
    pub(super) fn end_list(&mut self) {
        if self.steps == self.steps_before {
            self.finished.push(0);
        } else {
            put_string(&mut self.finished, &self.steps);
            std::mem::swap(&mut self.steps, &mut self.steps_before);
        }
        self.steps.clear();
        self.open_step = None;
        self.letters = 0;
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.finished
    }
}

pub(super) struct Step<'a> {
    pub(super) kind: Kind,
    pub(super) length: usize,
    /// What a step of text or gap writes.
    pub(super) bytes: &'a [u8],
    pub(super) ends_line: bool,
}

/// Visits each of `steps`.
#[inline(always)]
pub(super) fn for_each_step(steps: &[u8], mut visit: impl FnMut(Step) -> Option<()>) -> Option<()> {
    const KINDS: [Kind; 5] = [
        Kind::Text,
        Kind::Gap,
        Kind::Name,
        Kind::Letters,
        Kind::Scores,
    ];
    let mut cursor = Cursor(steps);
    let mut letters = 0;
    while !cursor.is_empty() {
        let number = cursor.size(u32::MAX as usize)?;
        let mut step = Step {
            kind: *KINDS.get(number & KIND)?,
            length: number >> LENGTH_SHIFT,
            bytes: &[],
            ends_line: number as u8 & ENDS_LINE != 0,
        };
        match step.kind {
            Kind::Text | Kind::Gap => step.bytes = cursor.take(step.length)?,
            Kind::Letters => letters = step.length,
            Kind::Scores if step.length == 0 => step.length = letters,
            Kind::Name | Kind::Scores => {}
        }
        visit(step)?;
    }
    Some(())
}

/// A list of steps, and how much they write.
#[derive(Debug, Clone, Default)]
pub(super) struct List {
    /// Where the steps lie in the layout.
    pub(super) steps: Range<usize>,
    pub(super) names: usize,
    pub(super) letters: usize,
    pub(super) scores: usize,
}

impl List {
    /// Becomes the list at `cursor`, which has what is left of `layout`.
    #[inline]
    pub(super) fn advance(&mut self, layout: &[u8], cursor: &mut Cursor) -> Option<()> {
        let steps = cursor.string()?;
        if steps.is_empty() {
            return Some(());
        }
        let end = layout.len() - cursor.0.len();
        *self = Self {
            steps: end - steps.len()..end,
            ..Self::default()
        };
        for_each_step(steps, |step| {
            match step.kind {
                Kind::Name => self.names += 1,
                Kind::Letters => self.letters += step.length,
                Kind::Scores => self.scores += step.length,
                Kind::Text | Kind::Gap => {}
            }
            Some(())
        })
    }
}
