//! What two bits cannot say of a page's letters: lower case, U, and whatever is no base.

use std::ops::Range;

use super::coding::{Cursor, put_size, put_string};
use crate::runtime::simd::vectorized;

/// Appends the exceptions of `letters`; nothing if they are all A, C, G and T.
pub(super) fn encode(letters: &[u8], out: &mut Vec<u8>) {
    let is_other = |letter: u8, fourth: u8| {
        (letter != b'A') & (letter != b'C') & (letter != b'G') & (letter != fourth)
    };
    if find(letters, |letter| is_other(letter, b'T')).is_none() {
        return;
    }
    let is_rna = memchr::memchr2(b'T', b't', letters).is_none();
    let fourth = if is_rna { b'U' } else { b'T' };
    put_size(out, is_rna.into());

    let mut others = Vec::new();
    let is_odd = |letter: u8| is_other(letter.to_ascii_uppercase(), fourth);
    for_each_run(letters, is_odd, |skipped, run| {
        put_size(&mut others, skipped);
        put_string(&mut others, &letters[run]);
    });
    put_string(out, &others);

    let is_lower = |letter: u8| letter.is_ascii_lowercase();
    for_each_run(letters, is_lower, |skipped, run| {
        put_size(out, skipped);
        put_size(out, run.len());
    });
}

/// Turns unpacked `letters` into those that `exceptions` were made of.
pub(super) fn apply(exceptions: &[u8], letters: &mut [u8]) -> Option<()> {
    let mut cursor = Cursor(exceptions);
    if cursor.is_empty() {
        return Some(());
    }
    if cursor.flag()? {
        for letter in letters.iter_mut() {
            *letter += u8::from(*letter == b'T');
        }
    }

    let mut others = Cursor(cursor.string()?);
    let mut rest = &mut *letters;
    while !others.is_empty() {
        rest.split_off_mut(..others.size(usize::MAX)?)?;
        let run = others.string()?;
        rest.split_off_mut(..run.len())?.copy_from_slice(run);
    }

    let mut rest = letters;
    while !cursor.is_empty() {
        rest.split_off_mut(..cursor.size(usize::MAX)?)?;
        rest.split_off_mut(..cursor.size(usize::MAX)?)?
            .make_ascii_lowercase();
    }
    Some(())
}

/// Visits each longest run of letters that pass `test`, with how many lie between it and the last.
fn for_each_run(
    letters: &[u8],
    test: impl Fn(u8) -> bool + Copy,
    mut visit: impl FnMut(usize, Range<usize>),
) {
    let mut end = 0;
    while let Some(skipped) = find(&letters[end..], test) {
        let start = end + skipped;
        end = find(&letters[start..], |letter| !test(letter))
            .map_or(letters.len(), |length| start + length);
        visit(skipped, start..end);
    }
}

/// The position of the first letter that passes `test`.
fn find(letters: &[u8], test: impl Fn(u8) -> bool) -> Option<usize> {
    const VECTOR: usize = 64;
    vectorized(
        #[inline(always)]
        || {
            let mut start = 0;
            for vector in letters.as_chunks::<VECTOR>().0 {
                let mut passed = 0;
                for &letter in vector {
                    passed |= u8::from(test(letter));
                }
                if passed != 0 {
                    break;
                }
                start += VECTOR;
            }
            let distance = letters[start..].iter().position(|&letter| test(letter))?;
            Some(start + distance)
        },
    )
}
