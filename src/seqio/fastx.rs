//! Finds the records of FASTA and FASTQ text.

use std::ops::Range;

use memchr::{memchr, memchr2};

use super::letters::count_bytes;
use super::span::{Fault, Parsed, Span};
use crate::error::excerpt;
use crate::runtime::simd::{bitmask, vectorized};

/// NCBI's longest header lines are about a megabyte.
const LONGEST_HEADER: usize = 16 << 20;

pub(super) const CUT_SHORT: &str = "the file ends within this record; it is cut short";
pub(super) const STRAY_MARK: &str =
    "a '>' stands within a line; were files joined without a line end?";

pub(super) const FASTQ_IN_FASTA: &str = "an '@' starts a FASTQ record among FASTA ones; were files of both kinds joined? Give them as two";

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
pub(crate) fn skip_blank(data: &[u8], mut at: usize) -> usize {
    loop {
        match data[at..] {
            [b'\t' | b'\n' | b'\r' | b' ' | 0x1A, ..] => at += 1,
            [0xEF, 0xBB, 0xBF, ..] => at += 3,
            _ => return at,
        }
    }
}

pub(crate) fn is_comment(line: &[u8]) -> bool {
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
    let found = line(data, at, ended);
    if found.as_ref().map_or(data.len(), |(text, _)| text.end) - at > LONGEST_HEADER {
        return Err(Fault::new(
            at,
            "the line is longer than the 16 MiB that a header may be",
        ));
    }
    let Some((text, next)) = found else {
        return Ok(None);
    };
    if data[at] != mark {
        let mark = char::from(mark);
        let found = excerpt(&data[text]);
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
    fasta_sequence(data, at, header, start, ended)
}

/// The FASTA record at `at`, whose sequence starts at `start`: after a line end, or with a letter.
#[inline]
pub(super) fn fasta_sequence(
    data: &[u8],
    at: usize,
    header: Range<usize>,
    start: usize,
    ended: bool,
) -> Parsed {
    let mut from = start;
    let end = loop {
        let Some(mark) = memchr2(b'>', b'@', &data[from..]).map(|distance| from + distance) else {
            if ended {
                break data.len();
            }
            return Ok(None);
        };
        let is_fasta = data[mark] == b'>';
        if is_fasta && data[mark - 1] == b'\n' {
            break mark;
        }
        let line_start = memchr::memrchr(b'\n', &data[..mark]).map_or(0, |end| end + 1);
        if is_fasta && skip_blank(data, line_start) == mark {
            break line_start;
        } else if !is_comment(&data[line_start..]) {
            let cause = if is_fasta { STRAY_MARK } else { FASTQ_IN_FASTA };
            return Err(Fault::new(mark, cause));
        }
        from = memchr(b'\n', &data[mark..]).map_or(data.len(), |length| mark + length);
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
    let mut sequence = next..next;
    let mut bases = 0;
    let mut lines = 0;
    while data.get(next) != Some(&b'+') {
        if data.get(next) == Some(&b'@') {
            return Err(Fault::new(next, MISSING_PLUS));
        }
        let Some((text, after)) = line(data, next, ended) else {
            return incomplete();
        };
        bases += text.len();
        lines += 1;
        sequence.end = text.end;
        next = after;
    }
    next = match data.get(next + 1) {
        Some(b'\n') => next + 2,
        _ => match line(data, next, ended) {
            Some((_, after)) => after,
            None => return incomplete(),
        },
    };
    let mut quality = next..next;
    let mut scores = 0;
    while scores < bases {
        let Some((text, after)) = line(data, next, ended) else {
            return incomplete();
        };
        scores += text.len();
        quality.end = text.end;
        next = after;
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

/// Adds the leading records of `data` that are four plain lines, as nearly all are, until there are
/// `most`, and gives where they end. [`fastq`] would find the same, at a call for each line.
///
/// A line's end is found as its first byte that does not belong, so the bases and qualities of
/// these records need no other check.
pub(super) fn plain_fastq(data: &[u8], most: usize, spans: &mut Vec<Span>) -> usize {
    vectorized(
        #[inline(always)]
        || {
            let mut at = 0;
            while spans.len() < most
                && let Some(span) = plain_record(data, at)
            {
                at = span.whole.end;
                spans.push(span);
            }
            at
        },
    )
}

#[inline(always)]
fn plain_record(data: &[u8], at: usize) -> Option<Span> {
    let header = end_of_line(data, at, |byte| byte != b'\n')?;
    let sequence = end_of_line(data, header + 1, |byte| byte.is_ascii_alphabetic())?;
    let plus = match *data[sequence + 1..].first_chunk()? {
        [b'+', b'\n'] => sequence + 2,
        [b'+', _] => end_of_line(data, sequence + 2, |byte| byte != b'\n')?,
        _ => return None,
    };
    let bases = sequence - header - 1;
    // Taking the length on trust lets the next record begin before this line is checked.
    let quality = plus + 1 + bases;
    let is_plain = end_of_line(data, plus + 1, |byte| byte.is_ascii_graphic())? == quality
        && data[at] == b'@'
        && data[header - 1] > b' '
        && header - at <= LONGEST_HEADER
        && bases > 0;
    is_plain.then_some(Span {
        whole: at..quality + 1,
        header: at + 1..header,
        sequence: header + 1..sequence,
        quality: plus + 1..quality,
        flags: 0,
        is_wrapped: false,
    })
}

/// The first byte from `at` that does not `belong`, if that is a line end.
#[inline(always)]
fn end_of_line(data: &[u8], mut at: usize, belongs: impl Fn(u8) -> bool) -> Option<usize> {
    let end = loop {
        let Some(vector) = data[at..].first_chunk::<64>() else {
            break at + data[at..].iter().position(|&byte| !belongs(byte))?;
        };
        let mut flags = [0; 64];
        for i in 0..64 {
            flags[i] = if belongs(vector[i]) { 0 } else { 0xFF };
        }
        match bitmask(&flags) {
            0 => at += 64,
            others => break at + others.trailing_zeros() as usize,
        }
    };
    (data[end] == b'\n').then_some(end)
}

pub(super) const MISSING_PLUS: &str = "a new record starts before the '+' line of the last";

pub(super) fn unequal_lengths(bases: u64) -> String {
    format!("the quality is not as long as the sequence, which has {bases} bases")
}

/// Appends the lines of a sequence without their ends, leaving out comments.
pub(super) fn unwrap_lines(lines: &[u8], text: &mut Vec<u8>) {
    let start = text.len();
    join_even_lines(lines, text);
    if count_bytes(&text[start..], |byte| !byte.is_ascii_alphabetic()) > 0 {
        text.truncate(start);
        join_any_lines(lines, text);
    }
}

/// Appends all but the line ends that are where the second line's width puts them, since the first
/// may be cut. If that gives only letters, it is the sequence.
fn join_even_lines(lines: &[u8], text: &mut Vec<u8>) {
    let length = |text: &[u8]| memchr(b'\n', text).unwrap_or(text.len());
    let (first, rest) = lines.split_at(length(lines));
    text.extend_from_slice(first);
    let rest = rest.get(1..).unwrap_or_default();
    for line in rest.chunks(length(rest) + 1) {
        text.extend_from_slice(line.strip_suffix(b"\n").unwrap_or(line));
    }
}

fn join_any_lines(lines: &[u8], text: &mut Vec<u8>) {
    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', lines).chain([lines.len()]) {
        let line = &lines[start..end];
        if !is_comment(line) {
            text.extend_from_slice(line.trim_ascii_end());
        }
        start = end + 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_records_are_those_that_the_general_parser_finds() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut records = 0;
        for _ in 0..2000 {
            let record = |length: usize| {
                let (bases, scores) = ("A".repeat(length), "@".repeat(length));
                let plus = ["+", "+r 1 x"][length % 2];
                format!("@r 1\n{bases}\n{plus}\n{scores}\n")
            };
            let longest = rng.usize(2..200);
            let text: String = (0..60).map(|_| record(rng.usize(1..longest))).collect();
            let mut data = text.into_bytes();
            let mut spans = Vec::new();
            let mut at = 0;
            let odd = rng.usize(..data.len());
            data.splice(odd..odd + rng.usize(..2), rng.choice(*b"\n\r @+\x7F\xC3"));
            let end = plain_fastq(&data, rng.usize(..100), &mut spans);
            for span in &spans {
                assert_eq!(fastq(&data, at, false).ok().flatten().as_ref(), Some(span));
                assert!(data[span.quality.clone()].iter().all(u8::is_ascii_graphic));
                assert!(
                    data[span.sequence.clone()]
                        .iter()
                        .all(u8::is_ascii_alphabetic)
                );
                at = span.whole.end;
            }
            assert_eq!(at, end);
            records += spans.len();
        }
        assert!(records > 40_000);
    }

    #[test]
    fn even_lines_are_joined_as_any_are() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..2000 {
            let line = "ACGTNacgtn"[..rng.usize(1..=10)].to_owned() + "\n";
            let mut lines = line.repeat(8).into_bytes().split_off(rng.usize(..10));
            let odd = rng.usize(..lines.len());
            let other = rng.choice(*b"\n\r ;A-").filter(|_| rng.bool());
            lines.splice(odd..odd + rng.usize(..2), other);
            let (mut tuned, mut plain) = (Vec::new(), Vec::new());
            unwrap_lines(&lines, &mut tuned);
            join_any_lines(&lines, &mut plain);
            assert_eq!(tuned, plain);
        }
    }
}
