//! The library's remedies, as keywords.

use kmerlite::Remedy;

/// A remedy that no keyword gives keeps the library's words.
pub(crate) fn in_keywords(remedy: Remedy) -> String {
    let words = match remedy {
        Remedy::Overwrite => "force=True replaces it",
        Remedy::FewerThreads => "lower threads=",
        Remedy::Memory(gibibytes) => {
            return format!("give memory='{gibibytes}G', or choose fewer with samples=");
        }
        Remedy::TempDir => "tmp= names another folder",
        Remedy::Reference => "name the FASTA file with reference=",
        Remedy::Pair => "paired=True makes them one",
        Remedy::PairInSheet => {
            "paired=True needs names that differ only in a suffix such as _1 and _2, and a sheet (sheet=) can pair any"
        }
        Remedy::JoinLanes => "join_lanes=True makes them one",
        Remedy::NameSamples => "name them in a sheet (sheet=), or join them with sample=",
        Remedy::FileColumns => "file_columns= names the columns to read",
        Remedy::AsSheet => "if it is a sheet of samples, index(sheet=…) reads it",
        Remedy::NotAsSheet => "give it as files=, not as sheet=",
        Remedy::NotAsMatrix => "give sequences as files=, not as matrix=",
        Remedy::MinCount(count) => return format!("use min_count={count}"),
        Remedy::JoinSlices => "join the slices with `kmerlite merge --parts`",
        Remedy::DropSet => "`kmerlite set drop` removes it",
        Remedy::UseCountgraph => "name a countgraph with countgraph=",
        Remedy::AllSamples => "leave out samples=",
        Remedy::AllUnitigs => "min_length=0 keeps all",
        Remedy::LowerMinCount => {
            "min_count=1 keeps all, and min_count='auto' chooses for each sample"
        }
        Remedy::KeepRecords => "index(…, records=True) keeps them",
        Remedy::CasesAndControls => {
            "name two lists of samples with cases= and controls=, such as 'NAME=VALUE'"
        }
        Remedy::ChooseSamples => "if that is meant, choose those with samples=, such as 'NAME>=0'",
        Remedy::MixedModel => "use model='mixed'",
        Remedy::OtherModel(gibibytes) => {
            return format!(
                "use model='linear' or 'fisher', choose fewer with samples=, or give memory='{gibibytes}G'"
            );
        }
        Remedy::HigherMaf => "raise maf=, or transform the trait",
        other => return other.to_string(),
    };
    words.into()
}
