//! A page's names, each as the numbers in which it differs from the one before.

use std::ops::Range;

use super::coding::{Cursor, put_number, put_size, put_string};

/// A longer run of digits might not fit in a number.
const MOST_DIGITS: usize = 18;

/// One number of the name before, changed.
struct Edit {
    /// The bytes between it and the last edit.
    kept: usize,
    change: i64,
}

/// Appends `names` as three strings, which compress better apart than mixed.
pub(super) fn encode<'a>(names: impl Iterator<Item = &'a [u8]>, out: &mut Vec<u8>) {
    let mut steps = Vec::new();
    let mut changes = Vec::new();
    let mut spelled = Vec::new();
    let mut edits = Vec::new();
    let mut before: &[u8] = &[];
    for name in names {
        if find_edits(before, name, &mut edits).is_some() {
            put_size(&mut steps, 2 * edits.len() + 1);
            for edit in &edits {
                put_size(&mut steps, edit.kept);
                put_number(&mut changes, (edit.change << 1 ^ edit.change >> 63) as u64);
            }
        } else {
            put_size(&mut steps, 2 * name.len());
            spelled.extend_from_slice(name);
        }
        before = name;
    }
    for string in [steps, changes, spelled] {
        put_string(out, &string);
    }
}

/// Makes `edits` those that turn `before` into `name`, if any do.
fn find_edits(mut before: &[u8], mut name: &[u8], edits: &mut Vec<Edit>) -> Option<()> {
    edits.clear();
    while before != name {
        let common = before.iter().zip(name).take_while(|(a, b)| a == b).count();
        let kept = name[..common]
            .iter()
            .rposition(|byte| !byte.is_ascii_digit())
            .map_or(0, |last| last + 1);
        let old = Digits::at_start_of(&before[kept..])?;
        let new = Digits::at_start_of(&name[kept..])?;
        let needed = new.value.checked_ilog10().unwrap_or(0) as usize + 1;
        if new.length != needed.max(old.padded_length) {
            return None;
        }
        edits.push(Edit {
            kept,
            change: new.value - old.value,
        });
        before = &before[kept + old.length..];
        name = &name[kept + new.length..];
    }
    Some(())
}

struct Digits {
    value: i64,
    length: usize,
    /// Its length if it starts with a zero, which the next number then keeps; otherwise 0.
    padded_length: usize,
}

impl Digits {
    #[inline]
    fn at_start_of(text: &[u8]) -> Option<Self> {
        let mut value = 0;
        let mut length = 0;
        for digit in text.iter().take_while(|byte| byte.is_ascii_digit()) {
            if length == MOST_DIGITS {
                return None;
            }
            value = 10 * value + i64::from(digit - b'0');
            length += 1;
        }
        (length > 0).then(|| Self {
            value,
            length,
            padded_length: if text[0] == b'0' { length } else { 0 },
        })
    }
}

/// Gives the names that [`encode`] took, one after another.
pub(super) struct Decoder<'a> {
    steps: Cursor<'a>,
    changes: Cursor<'a>,
    spelled: Cursor<'a>,
    before: Range<usize>,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(cursor: &mut Cursor<'a>) -> Option<Self> {
        Some(Self {
            steps: Cursor(cursor.string()?),
            changes: Cursor(cursor.string()?),
            spelled: Cursor(cursor.string()?),
            before: 0..0,
        })
    }

    /// Appends the next name to `names`, which holds those before it, and gives its place.
    #[inline]
    pub(super) fn append_next(&mut self, names: &mut Vec<u8>) -> Option<Range<usize>> {
        let start = names.len();
        let step = self.steps.size(usize::MAX)?;
        if step % 2 == 0 {
            names.extend_from_slice(self.spelled.take(step / 2)?);
        } else {
            for _ in 0..step / 2 {
                self.append_edit(names)?;
            }
            names.extend_from_within(self.before.clone());
        }
        self.before = start..names.len();
        Some(self.before.clone())
    }

    #[inline]
    fn append_edit(&mut self, names: &mut Vec<u8>) -> Option<()> {
        let Range { start, end } = self.before;
        let at = start + self.steps.size(end - start)?;
        names.extend_from_within(start..at);
        let old = Digits::at_start_of(&names[at..end])?;
        let folded = self.changes.number()?;
        let change = (folded >> 1) as i64 ^ -((folded & 1) as i64);
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(u64::try_from(old.value.checked_add(change)?).ok()?);
        let zeros = old.padded_length.saturating_sub(digits.len());
        names.extend(std::iter::repeat_n(b'0', zeros));
        names.extend_from_slice(digits.as_bytes());
        self.before.start = at + old.length;
        Some(())
    }
}
