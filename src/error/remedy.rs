//! What a user can do about an error or a warning, for each front to put in its own words.

use std::fmt;

/// What would help. It is displayed in words that name no flag or method.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Allow the existing file to be replaced.
    Overwrite,
    /// Use fewer threads.
    FewerThreads,
    /// Allow this many GiB of memory, or choose fewer samples.
    Memory(u64),
    /// Put temporary files elsewhere.
    TempDir,
    /// Name the genome that a CRAM was written against.
    Reference,
    /// Make one sample of mates' files.
    Pair,
    /// Name the mates' files in a sheet.
    PairInSheet,
    /// Make one sample of a library's lanes.
    JoinLanes,
    /// Give the files other samples' names, or one.
    NameSamples,
    /// Name a sheet's columns of files.
    FileColumns,
    /// Give the file as a sheet, if it is one.
    AsSheet,
    /// Give the file as sequences, not as a sheet.
    NotAsSheet,
    /// Give the file as sequences, not as a matrix.
    NotAsMatrix,
    /// Keep the k-mers that occur at least this often.
    MinCount(u64),
    /// Rename a sample, or sum those of one name.
    SumSamples,
    /// Join the slices of a merge.
    JoinSlices,
    /// Merge whole databases, not slices.
    MergeWhole,
    /// Make this slice, of so many.
    MakeSlice(u32, u32),
    /// Rename the sample.
    RenameSample,
    /// Remove the group of that name.
    DropGroup,
    /// Remove the set of that name.
    DropSet,
    /// Remove the countgraph of that name.
    DropCountgraph,
    /// Take the file in as a set.
    AddAsSet,
    /// Take the file in as a countgraph.
    AddAsCountgraph,
    /// Ask a countgraph.
    UseCountgraph,
    /// Do not choose samples.
    AllSamples,
    /// Give a countgraph more cells.
    LargerCountgraph,
    /// Ask for a lower cutoff.
    LowerCutoff,
    /// Ask for a lower coverage.
    LowerCoverage,
    /// Build a database.
    Index,
    /// Look at the samples' names.
    ListSamples,
    /// Export a database.
    Export,
    /// Set the least length of a unitig.
    AllUnitigs,
    /// Keep all of a sample's k-mers, or let its spectrum decide.
    LowerMinCount,
    /// Write the k-mers as a table.
    WriteTable,
    /// Name the format of the output.
    RecordFormat,
    /// Convert the reads to FASTA.
    ConvertToFasta,
    /// Extract reads, which works on any format.
    Extract,
    /// Search for a database's k-mers.
    IndexPatterns,
    /// Let IUPAC codes stand for their bases.
    Iupac,
    /// Name a table's column of values.
    ValuesColumn,
    /// Keep the records that share a name with a match.
    KeepMates,
    /// Search the file itself, not through the database.
    NameFile,
    /// Build the database with its records.
    KeepRecords,
    /// Name the folder that source files have moved to.
    Root,
    /// Name a table's column of samples.
    IdColumn,
    /// Name cases and controls in the place of a trait.
    CasesAndControls,
    /// Choose the samples that are meant.
    ChooseSamples,
    /// Use the mixed model.
    MixedModel,
    /// Use the linear model or Fisher's test, or allow this many GiB of memory.
    OtherModel(u64),
    /// Test only commoner k-mers, or transform the trait.
    HigherMaf,
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = match self {
            Self::Overwrite => "allow overwriting to replace it",
            Self::FewerThreads => "use fewer threads",
            Self::Memory(gibibytes) => {
                return write!(
                    f,
                    "allow {gibibytes} GiB of memory, or choose fewer samples"
                );
            }
            Self::TempDir => "choose another folder for temporary files",
            Self::Reference => "give its FASTA file as the reference",
            Self::Pair => "pairing makes them one",
            Self::PairInSheet => {
                "mates' names differ only in a suffix such as _1 and _2, and a sheet can pair any"
            }
            Self::JoinLanes => "joining lanes makes them one",
            Self::NameSamples => "name them in a sheet, or make one sample of them",
            Self::FileColumns => "name the columns to read",
            Self::AsSheet => "if it lists samples, index it as a sheet",
            Self::NotAsSheet => "give it as a file to count",
            Self::NotAsMatrix => "give sequences as files to count",
            Self::MinCount(count) => return write!(f, "use a least count of {count}"),
            Self::SumSamples => "rename one, or add them up",
            Self::JoinSlices => "join the slices",
            Self::MergeWhole => "merge it as a whole one",
            Self::MakeSlice(_, _) => "make it first",
            Self::RenameSample => "rename that",
            Self::DropGroup => "drop it first",
            Self::DropSet => "drop it first",
            Self::DropCountgraph => "drop it first",
            Self::AddAsSet => "it can be added as a set",
            Self::AddAsCountgraph => "it can be added as a countgraph",
            Self::UseCountgraph => "ask one of its countgraphs",
            Self::AllSamples => "choose none",
            Self::LargerCountgraph => "give it more cells",
            Self::LowerCutoff => "lower it",
            Self::LowerCoverage => "lower it",
            Self::Index => "indexing builds one",
            Self::ListSamples => "the database lists its samples",
            Self::Export => "an export writes one",
            Self::AllUnitigs => "a least length of 0 keeps all",
            Self::LowerMinCount => {
                "a least count of 1 keeps all, and an automatic one suits each sample"
            }
            Self::WriteTable => "a table of the rows can be text",
            Self::RecordFormat => "choose the format of the output",
            Self::ConvertToFasta => "convert all to FASTA",
            Self::Extract => "any reads can be extracted",
            Self::IndexPatterns => "index them, and search for that database's k-mers",
            Self::Iupac => "with IUPAC matching, a code matches each of its bases",
            Self::ValuesColumn => "name the column of the values",
            Self::KeepMates => "keeping mates keeps pairs whole",
            Self::NameFile => "search it as a file of its own",
            Self::KeepRecords => "index its files again, and keep their records",
            Self::IdColumn => "name the column of the samples, if it is another",
            Self::CasesAndControls => "name cases and controls instead",
            Self::ChooseSamples => "if that is meant, choose the samples that have one",
            Self::MixedModel => "use the mixed model",
            Self::OtherModel(gibibytes) => {
                return write!(
                    f,
                    "use the linear or the fisher model, or allow {gibibytes} GiB of memory"
                );
            }
            Self::HigherMaf => "raise the maf, or transform the trait",
            Self::Root => "if they have moved, name their folder",
        };
        f.write_str(words)
    }
}
