//! A container's compression header, which says where and how its records' values are stored.

use std::io;

use foldhash::HashMap;

use super::bytes::{Bytes, Source, corrupt};
use super::encoding::{BlockIds, Encoding};

/// The encoding of each series of values.
#[derive(Default)]
pub(super) struct Series {
    pub(super) bam_flags: Encoding,
    pub(super) cram_flags: Encoding,
    pub(super) reference: Encoding,
    pub(super) read_length: Encoding,
    pub(super) position: Encoding,
    pub(super) read_group: Encoding,
    pub(super) name: Encoding,
    pub(super) mate_flags: Encoding,
    pub(super) mate_reference: Encoding,
    pub(super) mate_position: Encoding,
    pub(super) template_length: Encoding,
    pub(super) records_to_mate: Encoding,
    pub(super) tag_list: Encoding,
    pub(super) feature_count: Encoding,
    pub(super) feature_code: Encoding,
    pub(super) feature_step: Encoding,
    pub(super) deletion: Encoding,
    pub(super) bases: Encoding,
    pub(super) scores: Encoding,
    pub(super) substitution: Encoding,
    pub(super) insertion: Encoding,
    pub(super) skip: Encoding,
    pub(super) padding: Encoding,
    pub(super) hard_clip: Encoding,
    pub(super) soft_clip: Encoding,
    pub(super) mapping_quality: Encoding,
    pub(super) base: Encoding,
    pub(super) score: Encoding,
}

impl Series {
    fn named(&mut self, key: [u8; 2]) -> Option<&mut Encoding> {
        Some(match &key {
            b"BF" => &mut self.bam_flags,
            b"CF" => &mut self.cram_flags,
            b"RI" => &mut self.reference,
            b"RL" => &mut self.read_length,
            b"AP" => &mut self.position,
            b"RG" => &mut self.read_group,
            b"RN" => &mut self.name,
            b"MF" => &mut self.mate_flags,
            b"NS" => &mut self.mate_reference,
            b"NP" => &mut self.mate_position,
            b"TS" => &mut self.template_length,
            b"NF" => &mut self.records_to_mate,
            b"TL" => &mut self.tag_list,
            b"FN" => &mut self.feature_count,
            b"FC" => &mut self.feature_code,
            b"FP" => &mut self.feature_step,
            b"DL" => &mut self.deletion,
            b"BB" => &mut self.bases,
            b"QQ" => &mut self.scores,
            b"BS" => &mut self.substitution,
            b"IN" => &mut self.insertion,
            b"RS" => &mut self.skip,
            b"PD" => &mut self.padding,
            b"HC" => &mut self.hard_clip,
            b"SC" => &mut self.soft_clip,
            b"MQ" => &mut self.mapping_quality,
            b"BA" => &mut self.base,
            b"QS" => &mut self.score,
            _ => return None,
        })
    }
}

/// A tag's two letters and its kind, as in BAM.
pub(super) type TagKey = [u8; 3];

const BASES: [u8; 5] = *b"ACGTN";

#[derive(Default)]
pub(super) struct Layout {
    /// Whether every record has its name stored.
    pub(super) has_names: bool,
    /// Whether each position is stored as the step from the one before.
    pub(super) has_position_steps: bool,
    /// For each of [`BASES`] in the reference, the read's base by its code.
    substitutions: [[u8; 4]; 5],
    /// The combinations of tags that records have.
    pub(super) tag_lists: Vec<Vec<TagKey>>,
    pub(super) tags: HashMap<TagKey, Encoding>,
    pub(super) series: Series,
    pub(super) blocks: BlockIds,
}

impl Layout {
    pub(super) fn read(mut input: Bytes) -> io::Result<Self> {
        let mut layout = Self {
            has_names: true,
            has_position_steps: true,
            ..Self::default()
        };
        layout.read_settings(input.part()?)?;
        let mut series = input.part()?;
        for _ in 0..series.size()? {
            let key = series.array()?;
            let encoding = Encoding::read(&mut series, &mut layout.blocks)?;
            if let Some(place) = layout.series.named(key) {
                *place = encoding;
            }
        }
        let mut tags = input.part()?;
        for _ in 0..tags.size()? {
            let [_, key @ ..] = tags.itf8()?.to_be_bytes();
            let encoding = Encoding::read(&mut tags, &mut layout.blocks)?;
            layout.tags.insert(key, encoding);
        }
        Ok(layout)
    }

    fn read_settings(&mut self, mut input: Bytes) -> io::Result<()> {
        for _ in 0..input.size()? {
            match &input.array()? {
                b"RN" => self.has_names = input.byte()? != 0,
                b"AP" => self.has_position_steps = input.byte()? != 0,
                b"SM" => self.set_substitutions(input.array()?),
                b"TD" => {
                    let lists = input.part()?.0.split(|&byte| byte == 0);
                    self.tag_lists = lists.map(|list| list.as_chunks().0.to_vec()).collect();
                }
                // Whether a reference is needed, we learn from the records. Old writers add others.
                b"RR" | b"MI" | b"UI" | b"PI" => drop(input.byte()?),
                _ => return Err(corrupt("a container has an unknown setting")),
            }
        }
        Ok(())
    }

    /// Each byte has the two-bit codes of the four other bases, the first in its highest bits.
    fn set_substitutions(&mut self, codes: [u8; 5]) {
        for (index, original) in BASES.into_iter().enumerate() {
            let others = BASES.into_iter().filter(|&base| base != original);
            for (base, shift) in others.zip([6, 4, 2, 0]) {
                self.substitutions[index][usize::from(codes[index] >> shift & 3)] = base;
            }
        }
    }

    /// The base that a read has where the reference has `original`.
    pub(super) fn substitute(&self, original: u8, code: u8) -> u8 {
        let original = original.to_ascii_uppercase();
        let index = BASES.iter().position(|&base| base == original);
        self.substitutions[index.unwrap_or(4)][usize::from(code & 3)]
    }
}
