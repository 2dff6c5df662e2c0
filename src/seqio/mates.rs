//! How the names of two mates differ.

use std::borrow::Cow;

use super::Record;

/// An id, cut around the mark that says which mate it is.
struct Marked<'a> {
    before: &'a [u8],
    /// From 1.
    mate: u8,
    after: &'a [u8],
}

impl<'a> Marked<'a> {
    /// Finds the mark in `r/1`, in `r/1:UMI` and `r/1_UMI`, and in the SRA's `SRR1.7.1`.
    #[inline]
    fn of(id: &'a [u8]) -> Option<Self> {
        let marked = |before, digit: u8, after| Self {
            before,
            mate: digit - b'0',
            after,
        };
        match id {
            [before @ .., b'/', digit @ (b'1' | b'2')] => Some(marked(before, *digit, &[])),
            [spot @ .., b'.', digit @ b'1'..=b'9'] if is_archive_spot(spot) => {
                Some(marked(spot, *digit, &[]))
            }
            _ => match id.split_at(memchr::memrchr(b'/', id)?) {
                (before, [_, digit @ (b'1' | b'2'), after @ ..])
                    if matches!(after, [b':' | b'_', ..]) =>
                {
                    Some(marked(before, *digit, after))
                }
                _ => None,
            },
        }
    }

    #[inline]
    fn without_mark(&self) -> Cow<'a, [u8]> {
        if self.after.is_empty() {
            self.before.into()
        } else {
            [self.before, self.after].concat().into()
        }
    }
}

/// The run of a name such as `run.7`, which ends in the number of a spot.
fn run_of_spot(name: &[u8]) -> Option<&[u8]> {
    let (run, spot) = name.split_at(memchr::memrchr(b'.', name)?);
    is_number(&spot[1..]).then_some(run)
}

/// Whether the name is like `SRR1.7`: an accession of the read archives, and a spot.
fn is_archive_spot(name: &[u8]) -> bool {
    matches!(run_of_spot(name), Some([b'S' | b'E' | b'D', b'R', b'R', number @ ..]) if is_number(number))
}

fn is_number(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}

/// What mates' ids have in common.
#[inline]
pub(crate) fn without_mate_mark(id: &[u8]) -> Cow<'_, [u8]> {
    Marked::of(id).map_or(id.into(), |marked| marked.without_mark())
}

/// Whether two reads that were given as a pair can be one.
#[inline]
pub(crate) fn can_be_mates(first: &Record, second: &Record) -> bool {
    match (first.id(), second.id()) {
        (first, second) if without_mate_mark(first) == without_mate_mark(second) => true,
        // An archive that was renamed before it was dumped. Alone, such a name could be an isoform's.
        ([spot @ .., b'.', b'1'], [same @ .., b'.', b'2']) => {
            spot == same && run_of_spot(spot).is_some()
        }
        _ => false,
    }
}

/// Whether the headers themselves say that these are mates 1 and 2.
pub(crate) fn are_marked_mates(first: &Record, second: &Record) -> bool {
    match (first.mate_mark(), second.mate_mark()) {
        (Some((1, stem)), Some((2, other))) => stem == other && !stem.is_empty(),
        _ => false,
    }
}

impl<'a> Record<'a> {
    /// The id without its mate's mark, which mates share.
    #[inline]
    pub(crate) fn fragment_id(&self) -> Cow<'a, [u8]> {
        without_mate_mark(self.id())
    }

    /// Which mate the header says it is, and what must be equal in the other's.
    pub(crate) fn mate_mark(&self) -> Option<(u8, Cow<'a, [u8]>)> {
        let id = self.id();
        // The archives also number technical reads, such as barcodes.
        if let Some(marked) = Marked::of(id).filter(|marked| marked.mate <= 2) {
            return Some((marked.mate, marked.without_mark()));
        }
        let header = self.header().trim_ascii_start();
        match header[id.len()..].trim_ascii_start() {
            [mate @ (b'1' | b'2'), b':', ..] => Some((mate - b'0', id.into())),
            [.., b'/', mate @ (b'1' | b'2')] => {
                Some((mate - b'0', header[..header.len() - 2].into()))
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_mates_mark_is_dropped() {
        for (id, shared) in [
            ("r/1", "r"),
            ("r/2:ACGT", "r:ACGT"),
            ("r/1_ACGT", "r_ACGT"),
            ("ERR12.7.2", "ERR12.7"),
            ("SRR12.2", "SRR12.2"),
            ("Solyc01g005000.2.1", "Solyc01g005000.2.1"),
            ("m64011/1/ccs", "m64011/1/ccs"),
            ("r/12", "r/12"),
        ] {
            assert_eq!(&*without_mate_mark(id.as_bytes()), shared.as_bytes());
        }
    }
}
