//! Letters and their 2-bit codes: A, C, G, T are 0 to 3, so numeric order is alphabetical.

pub(crate) const LETTERS: [u8; 4] = *b"ACGT";

/// A letter in upper case. Other bytes may change too, but none becomes a letter.
///
/// ```text
/// a   0110 0001
/// A   0100 0001
/// ```
#[inline(always)]
fn without_case(letter: u8) -> u8 {
    letter & !0b0010_0000
}

/// Whether `letter` is A, C, G, T or U, in either case. T and U differ only in the lowest bit.
#[inline(always)]
pub(crate) fn is_base(letter: u8) -> bool {
    let upper = without_case(letter);
    (upper == b'A') | (upper == b'C') | (upper == b'G') | (upper & 0xFE == b'T')
}

/// The code of a base; some code for any other letter. It has no table, so that it vectorises.
///
/// ```text
///        letter      bits 2, 1   bits 3, 2   exclusive or
/// A      0100 0001   00          00          00
/// C      0100 0011   01          00          01
/// G      0100 0111   11          01          10
/// T, U   0101 010x   10          01          11
/// ```
#[inline(always)]
pub(crate) fn code(letter: u8) -> u8 {
    ((letter >> 1) ^ (letter >> 2)) & 3
}

/// The bases that a letter stands for in IUPAC's code; none if it is no such letter.
pub(crate) fn bases_of(letter: u8) -> &'static [u8] {
    match letter.to_ascii_uppercase() {
        b'A' => b"A",
        b'C' => b"C",
        b'G' => b"G",
        b'T' | b'U' => b"T",
        b'R' => b"AG",
        b'Y' => b"CT",
        b'K' => b"GT",
        b'M' => b"AC",
        b'S' => b"CG",
        b'W' => b"AT",
        b'B' => b"CGT",
        b'D' => b"AGT",
        b'H' => b"ACT",
        b'V' => b"ACG",
        b'N' => b"ACGT",
        _ => b"",
    }
}

/// Whether `letter` is a base or an IUPAC code for several.
pub(crate) fn is_iupac(letter: u8) -> bool {
    !bases_of(letter).is_empty()
}

/// T for U, in the same case.
#[inline(always)]
pub(crate) fn as_dna(letter: u8) -> u8 {
    letter - u8::from(without_case(letter) == b'U')
}

/// Whether `text` is a nucleotide sequence, and not a word or a protein: mostly bases and N.
pub(crate) fn looks_like_nucleotides(text: &[u8]) -> bool {
    let plain = text
        .iter()
        .filter(|&&letter| is_base(letter) || without_case(letter) == b'N')
        .count();
    !text.is_empty() && 4 * plain >= 3 * text.len()
}

/// The IUPAC complement, in the same case. Other bytes stay as they are.
#[inline]
pub(crate) fn complement(letter: u8) -> u8 {
    static TABLE: [u8; 256] = {
        let from = b"ACGTURYKMBDHVacgturykmbdhv";
        let to = b"TGCAAYRMKVHDBtgcaayrmkvhdb";
        let mut table = [0; 256];
        let mut i = 0;
        while i < 256 {
            table[i] = i as u8;
            i += 1;
        }
        i = 0;
        while i < from.len() {
            table[from[i] as usize] = to[i];
            i += 1;
        }
        table
    };
    TABLE[letter as usize]
}

/// The letters of the other strand.
pub(crate) fn reverse_complement(text: &[u8]) -> impl Iterator<Item = u8> {
    text.iter().rev().map(|&letter| complement(letter))
}
