//! Finds the records of FASTA and FASTQ text.

use std::ops::Range;

use memchr::memchr;

use super::batch::{Fault, Parsed, Span};
use crate::error::excerpt;

pub(super) const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";
/// NCBI's longest header lines are about a megabyte.
const LONGEST_HEADER: usize = 16 << 20;

pub(super) const CUT_SHORT: &str = "the file ends within this record; it is cut short";
pub(super) const STRAY_MARK: &str =
    "a '>' stands within a line; were files joined without a line end?";

/// The line at `at` without trailing space, and the start of the next. `None` if the line has
/// not ended, or if there is none.
#[inline(always)]
pub(super) fn line(data: &[u8], at: usize, ended: bool) -> Option<(Range<usize>, usize)> {
    let (mut end, next) = match memchr(b'\n', &data[at..]) {
        Some(length) => (at + length, at + length + 1),
        None if ended && at < data.len() => (data.len(), data.len()),
        None => return None,
    };
    while end > at && data[end - 1].is_ascii_whitespace() {
        end -= 1;
    }
    Some((at..end, next))
}

/// Passes what may stand between records: blank lines, the byte-order mark of a joined file,
/// and the end-of-file mark of DOS.
#[inline(always)]
pub(super) fn skip_blank(data: &[u8], mut at: usize) -> usize {
    loop {
        match data[at..] {
            [b'\t' | b'\n' | b'\r' | b' ' | 0x1A, ..] => at += 1,
            [0xEF, 0xBB, 0xBF, ..] => at += 3,
            _ => return at,
        }
    }
}

pub(super) fn is_comment(line: &[u8]) -> bool {
    matches!(line.first(), Some(b'#' | b';'))
}

/// The header of the record at `at`, and the start of the next line.
#[inline(always)]
pub(super) fn header(
    data: &[u8],
    at: usize,
    mark: u8,
    ended: bool,
) -> Result<Option<(Range<usize>, usize)>, Fault> {
    let Some((text, next)) = line(data, at, ended) else {
        if data.len() - at > LONGEST_HEADER {
            return Err(Fault::new(
                at,
                "the line is longer than the 16 MiB that a header may be",
            ));
        }
        return Ok(None);
    };
    if data[at] != mark {
        let (mark, found) = (char::from(mark), excerpt(&data[text]));
        return Err(Fault::new(
            at,
            format_args!("expected a record starting with '{mark}', but found '{found}'"),
        ));
    }
    Ok(Some((at + 1..text.end, next)))
}

#[inline]
pub(super) fn fasta(data: &[u8], at: usize, ended: bool) -> Parsed {
    let Some((header, start)) = header(data, at, b'>', ended)? else {
        return Ok(None);
    };
    let mut from = start;
    let end = loop {
        let Some(mark) = memchr(b'>', &data[from..]).map(|distance| from + distance) else {
            if ended {
                break data.len();
            }
            return Ok(None);
        };
        if data[mark - 1] == b'\n' {
            break mark;
        }
        let line_start = memchr::memrchr(b'\n', &data[..mark]).map_or(0, |end| end + 1);
        if skip_blank(data, line_start) == mark {
            break line_start;
        } else if !is_comment(&data[line_start..]) {
            return Err(Fault::new(mark, STRAY_MARK));
        }
        from = mark + 1;
    };
    let sequence = start..start + data[start..end].trim_ascii_end().len();
    let is_wrapped =
        is_comment(&data[sequence.clone()]) || memchr(b'\n', &data[sequence.clone()]).is_some();
    Ok(Some(Span {
        whole: at..end,
        header,
        sequence,
        is_wrapped,
        ..Span::default()
    }))
}

#[inline]
pub(super) fn fastq(data: &[u8], at: usize, ended: bool) -> Parsed {
    let incomplete = || {
        if ended {
            Err(Fault::new(at, CUT_SHORT))
        } else {
            Ok(None)
        }
    };
    let Some((header, mut next)) = header(data, at, b'@', ended)? else {
        return Ok(None);
    };
    let (mut sequence, mut bases, mut lines) = (next..next, 0, 0);
    while data.get(next) != Some(&b'+') {
        if data.get(next) == Some(&b'@') {
            return Err(Fault::new(next, MISSING_PLUS));
        }
        let Some((text, after)) = line(data, next, ended) else {
            return incomplete();
        };
        (bases, lines, sequence.end, next) = (bases + text.len(), lines + 1, text.end, after);
    }
    next = match data.get(next + 1) {
        Some(b'\n') => next + 2,
        _ => match line(data, next, ended) {
            Some((_, after)) => after,
            None => return incomplete(),
        },
    };
    let (mut quality, mut scores) = (next..next, 0);
    while scores < bases {
        let Some((text, after)) = line(data, next, ended) else {
            return incomplete();
        };
        (scores, quality.end, next) = (scores + text.len(), text.end, after);
    }
    if scores > bases {
        return Err(Fault::new(quality.start, unequal_lengths(bases as u64)));
    }
    if bases == 0 {
        // The empty quality line belongs to the record, which may be written out again.
        match line(data, next, ended) {
            Some((text, after)) if text.is_empty() => next = after,
            None if !ended => return Ok(None),
            _ => {}
        }
    }
    Ok(Some(Span {
        whole: at..next,
        header,
        sequence,
        quality,
        flags: 0,
        is_wrapped: lines > 1,
    }))
}

pub(super) const MISSING_PLUS: &str = "a new record starts before the '+' line of the last";

pub(super) fn unequal_lengths(bases: u64) -> String {
    format!("the quality is not as long as the sequence, which has {bases} bases")
}

/// Appends the lines of a sequence without their ends, leaving out comments.
pub(super) fn unwrap_lines(lines: &[u8], text: &mut Vec<u8>) {
    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', lines).chain([lines.len()]) {
        let line = &lines[start..end];
        if !is_comment(line) {
            text.extend_from_slice(line.trim_ascii_end());
        }
        start = end + 1;
    }
}
