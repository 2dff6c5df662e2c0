//! Finds the records of FASTA and FASTQ text.

use std::ops::Range;

use memchr::{memchr, memchr2};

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
pub(super) fn plain_fastq(data: &[u8], most: usize, spans: &mut Vec<Span>) -> usize {
    let mut ends = [0; LINE_ENDS];
    let mut found = 0;
    let mut at = 0;
    for (chunk, start) in data.chunks(CHUNK).zip((0..).step_by(CHUNK)) {
        found += find_line_ends(chunk, start, &mut ends[found..]);
        let (records, rest) = ends[..found].as_chunks();
        for &[header, sequence, plus, quality] in records {
            let bases = sequence - header - 1;
            let is_plain = (data[at] == b'@')
                & (data[sequence + 1] == b'+')
                & (quality - plus - 1 == bases)
                & !matches!(data[header + 1], b'@' | b'+' | b'\n');
            if !is_plain
                || spans.len() == most
                || [header, sequence, quality]
                    .iter()
                    .any(|&end| data[end - 1] <= b' ')
            {
                return at;
            }
            spans.push(Span {
                whole: at..quality + 1,
                header: at + 1..header,
                sequence: header + 1..sequence,
                quality: plus + 1..quality,
                ..Span::default()
            });
            at = quality + 1;
        }
        let rest = found - rest.len()..found;
        found = rest.len();
        ends.copy_within(rest, 0);
    }
    at
}

/// Line ends are found this many bytes at a time, in room for that many and a few left over.
const CHUNK: usize = 1 << 11;
const LINE_ENDS: usize = CHUNK + 8;

/// Puts in `ends` the line ends of the whole vectors of `text`, which lies at `start`, and counts them.
fn find_line_ends(text: &[u8], start: usize, ends: &mut [usize]) -> usize {
    vectorized(
        #[inline(always)]
        || {
            let mut found = 0;
            for (vector, start) in text.as_chunks::<64>().0.iter().zip((start..).step_by(64)) {
                let mut flags = [0; 64];
                for i in 0..64 {
                    flags[i] = if vector[i] == b'\n' { 0xFF } else { 0 };
                }
                let mut mask = bitmask(&flags);
                let next = found + mask.count_ones() as usize;
                // Writing four at once, needed or not, spares a branch that cannot be predicted.
                loop {
                    for end in &mut ends[found..found + 4] {
                        *end = start + mask.trailing_zeros() as usize;
                        mask &= mask.wrapping_sub(1);
                    }
                    if mask == 0 {
                        break;
                    }
                    found += 4;
                }
                found = next;
            }
            found
        },
    )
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_records_are_those_that_the_general_parser_finds() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut records = 0;
        for _ in 0..2000 {
            let record = |length: usize| {
                format!("@r 1\n{}\n+\n{}\n", "A".repeat(length), "@".repeat(length))
            };
            let longest = rng.usize(2..200);
            let text: String = (0..60).map(|_| record(rng.usize(1..longest))).collect();
            let mut data = text.into_bytes();
            let mut spans = Vec::new();
            let mut at = 0;
            let odd = rng.usize(..data.len());
            data.splice(odd..odd + rng.usize(..2), rng.choice(*b"\n\r @+"));
            let end = plain_fastq(&data, rng.usize(..100), &mut spans);
            for span in &spans {
                assert_eq!(fastq(&data, at, false).ok().flatten().as_ref(), Some(span));
                at = span.whole.end;
            }
            assert_eq!(at, end);
            records += spans.len();
        }
        assert!(records > 40_000);
    }
}
