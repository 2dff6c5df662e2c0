//! The input that records come from: its name, format and header.

use std::sync::OnceLock;

use foldhash::HashMap;

/// The number of each reference sequence.
pub(super) type ReferenceIds = HashMap<Vec<u8>, i32>;

/// The format of a batch's bytes. CRAM is read as BAM.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Format {
    #[default]
    Fasta,
    Fastq,
    Sam,
    Bam,
    /// Bare sequences, one on a line.
    Text,
}

impl Format {
    /// The format that a file's extension names.
    pub(crate) fn of_file(path: &std::path::Path) -> Option<Self> {
        match crate::files::format_extension(path).as_str() {
            "fa" | "fasta" | "fna" | "faa" | "fas" => Some(Self::Fasta),
            "fq" | "fastq" => Some(Self::Fastq),
            "sam" => Some(Self::Sam),
            "bam" => Some(Self::Bam),
            _ => None,
        }
    }

    pub(crate) fn is_alignment(self) -> bool {
        matches!(self, Self::Sam | Self::Bam)
    }
}

/// What all batches of one input share.
#[derive(Debug, Default)]
pub(crate) struct Origin {
    pub(crate) name: String,
    pub(crate) format: Format,
    /// The text of a SAM, BAM or CRAM header, as it was.
    pub(crate) header: Vec<u8>,
    /// The names and lengths of a BAM's or CRAM's reference sequences.
    pub(crate) references: Vec<(Vec<u8>, u32)>,
    /// Whether other inputs are read before or after it, into the same output.
    pub(crate) is_joined: bool,
    pub(crate) reference_ids: OnceLock<ReferenceIds>,
}

impl Origin {
    pub(super) fn reference_ids(&self) -> &ReferenceIds {
        self.reference_ids.get_or_init(|| {
            self.references
                .iter()
                .map(|(name, _)| name.clone())
                .zip(0..)
                .collect()
        })
    }
}
