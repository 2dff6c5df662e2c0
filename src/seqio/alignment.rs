//! Puts a BAM record together from its fields, whether they come from SAM or from CRAM.

use super::bam;

pub(super) const LONGEST_NAME: usize = 254;
/// Stands for each score of a read that has none.
pub(super) const NO_SCORE: u8 = 0xFF;

/// Bits of the FLAG field.
pub(super) mod flag {
    pub(crate) const PAIRED: u16 = 1;
    pub(crate) const UNMAPPED: u16 = 4;
    pub(crate) const MATE_UNMAPPED: u16 = 8;
    pub(crate) const REVERSED: u16 = 16;
    pub(crate) const MATE_REVERSED: u16 = 32;
    pub(crate) const FIRST: u16 = 64;
}

/// Kinds of CIGAR operation. An operation has its kind in four bits, and its length above them.
pub(super) mod operation {
    /// The letter of each kind.
    pub(crate) const LETTERS: &[u8] = b"MIDNSHP=XB";
    pub(crate) const MATCH: u32 = 0;
    pub(crate) const INSERTION: u32 = 1;
    pub(crate) const DELETION: u32 = 2;
    pub(crate) const SKIP: u32 = 3;
    pub(crate) const SOFT_CLIP: u32 = 4;
    pub(crate) const HARD_CLIP: u32 = 5;
    pub(crate) const PADDING: u32 = 6;
    const EQUAL: u32 = 7;
    const UNEQUAL: u32 = 8;

    pub(crate) fn takes_reference(kind: u32) -> bool {
        matches!(kind, MATCH | DELETION | SKIP | EQUAL | UNEQUAL)
    }
}

/// A record's fields of fixed size. Positions count from 0, and -1 is none.
#[derive(Clone, Copy, Default)]
pub(super) struct Head {
    pub(super) reference: i32,
    pub(super) start: i32,
    pub(super) mapping_quality: u8,
    pub(super) flags: u16,
    pub(super) mate_reference: i32,
    pub(super) mate_start: i32,
    pub(super) template_length: i32,
    pub(super) sizes: Sizes,
}

/// What [`Alignment::write`] tells of a record's body.
#[derive(Clone, Copy, Default)]
pub(super) struct Sizes {
    operations: u16,
    bases: u32,
    /// How many bases of the reference the CIGAR covers.
    span: i64,
}

impl Head {
    /// The position after the last that the record covers. It covers one at least.
    pub(super) fn end(&self) -> i64 {
        let is_mapped = self.flags & flag::UNMAPPED == 0;
        i64::from(self.start) + if is_mapped { self.sizes.span.max(1) } else { 1 }
    }

    /// Appends the record. `name` has at most [`LONGEST_NAME`] bytes.
    pub(super) fn write(&self, name: &[u8], body: &[u8], out: &mut Vec<u8>) {
        let length = bam::FIXED - 4 + name.len() + 1 + body.len();
        out.extend((length as u32).to_le_bytes());
        out.extend(self.reference.to_le_bytes());
        out.extend(self.start.to_le_bytes());
        out.extend([name.len() as u8 + 1, self.mapping_quality]);
        out.extend(index_bin(self.start.into(), self.end()).to_le_bytes());
        out.extend(self.sizes.operations.to_le_bytes());
        out.extend(self.flags.to_le_bytes());
        out.extend(self.sizes.bases.to_le_bytes());
        out.extend(self.mate_reference.to_le_bytes());
        out.extend(self.mate_start.to_le_bytes());
        out.extend(self.template_length.to_le_bytes());
        out.extend_from_slice(name);
        out.push(0);
        out.extend_from_slice(body);
    }
}

/// The fields that follow a record's name.
#[derive(Default)]
pub(super) struct Alignment {
    pub(super) cigar: Vec<u32>,
    /// As letters.
    pub(super) bases: Vec<u8>,
    /// As numbers, one for each base.
    pub(super) scores: Vec<u8>,
    /// As BAM stores them.
    pub(super) tags: Vec<u8>,
}

impl Alignment {
    pub(super) fn clear(&mut self) {
        self.cigar.clear();
        self.bases.clear();
        self.scores.clear();
        self.tags.clear();
    }

    /// Appends the body of a record.
    pub(super) fn write(&self, out: &mut Vec<u8>) -> Sizes {
        let bases = self.bases.len() as u32;
        let covering = self.cigar.iter();
        let covering = covering.filter(|&word| operation::takes_reference(word & 15));
        let span: i64 = covering.map(|word| i64::from(word >> 4)).sum();
        // A CIGAR of over 65,535 operations lies in a tag, behind one that clips the whole read.
        let is_long = self.cigar.len() > u16::MAX.into();
        let stand_in = [
            bases << 4 | operation::SOFT_CLIP,
            (span as u32) << 4 | operation::SKIP,
        ];
        let cigar = if is_long { &stand_in } else { &self.cigar[..] };
        out.extend(cigar.iter().flat_map(|word| word.to_le_bytes()));
        bam::pack_bases(&self.bases, out);
        out.extend_from_slice(&self.scores);
        out.extend_from_slice(&self.tags);
        if is_long {
            out.extend(b"CGBI");
            out.extend((self.cigar.len() as u32).to_le_bytes());
            out.extend(self.cigar.iter().flat_map(|word| word.to_le_bytes()));
        }
        Sizes {
            operations: cigar.len() as u16,
            bases,
            span,
        }
    }
}

/// The smallest bin of a BAI index that holds the positions from `start` up to `end`.
fn index_bin(start: i64, end: i64) -> u16 {
    let levels = [(14, 4681), (17, 585), (20, 73), (23, 9), (26, 1)];
    let level = levels
        .into_iter()
        .find(|&(shift, _)| start >> shift == (end - 1) >> shift);
    level.map_or(0, |(shift, first_bin)| {
        (first_bin + (start >> shift)) as u16
    })
}
