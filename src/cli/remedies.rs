//! The library's remedies, as flags and commands.

use crate::error::Remedy;

pub(super) fn in_flags(remedy: Remedy) -> String {
    let words = match remedy {
        Remedy::Overwrite => "--force replaces it",
        Remedy::FewerThreads => "lower -t",
        Remedy::Memory(gibibytes) => {
            return format!("give --memory {gibibytes}G, or choose fewer with -S");
        }
        Remedy::TempDir => "--tmp names another folder",
        Remedy::Reference => "name the FASTA file with --reference",
        Remedy::Pair => "--paired makes them one",
        Remedy::PairInSheet => {
            "--paired needs names that differ only in a suffix such as _1 and _2, and a sheet (--fof) can pair any"
        }
        Remedy::JoinLanes => "--join-lanes makes them one",
        Remedy::NameSamples => "name them in a sheet (--fof), or join them with --sample",
        Remedy::FileColumns => "--file-columns names the columns to read",
        Remedy::AsSheet => "if it is a sheet of samples, `index --fof` reads it",
        Remedy::NotAsSheet => "give it without --fof",
        Remedy::NotAsMatrix => "give sequences without --matrix",
        Remedy::MinCount(count) => return format!("use -a {count}"),
        Remedy::SumSamples => "rename one, or add them up with --sum",
        Remedy::JoinSlices => "join the slices with `merge --parts`",
        Remedy::MergeWhole => "merge it without --parts",
        Remedy::MakeSlice(part, parts) => {
            return format!("make it with `merge --part {part}/{parts}`");
        }
        Remedy::RenameSample => "`rename` that",
        Remedy::DropGroup => "`group drop` removes it",
        Remedy::DropSet => "`set drop` removes it",
        Remedy::DropCountgraph => "`countgraph drop` removes it",
        Remedy::AddAsSet => "`set add -f` takes it",
        Remedy::AddAsCountgraph => "`countgraph add` takes graphs",
        Remedy::UseCountgraph => "name a countgraph with --countgraph",
        Remedy::AllSamples => "leave out -S",
        Remedy::LargerCountgraph => "raise -x; `estimate` suggests a size",
        Remedy::LowerCutoff => "lower -C",
        Remedy::LowerCoverage => "lower -Z",
        Remedy::Index => "`kmerlite index` builds one",
        Remedy::ListSamples => "`samples` lists them",
        Remedy::Export => "`export` writes one",
        Remedy::AllUnitigs => "--min-length 0 keeps all, under the ids that `unitig` gives them",
        Remedy::LowerMinCount => "-a 1 keeps all, and -a auto chooses for each sample",
        Remedy::WriteTable => "`select -o` writes text",
        Remedy::RecordFormat => "choose one with --format",
        Remedy::ConvertToFasta => "`reads fasta` makes all FASTA",
        Remedy::Extract => "`extract` takes any reads",
        Remedy::IndexPatterns => "index them, and search with -d",
        Remedy::Iupac => "with --iupac, a code matches each of its bases",
        Remedy::ValuesColumn => "name the column of the values with --values-column",
        Remedy::KeepMates => "--mates keeps pairs whole",
        Remedy::NameFile => "give it as FILE instead of --out-dir",
        Remedy::KeepRecords => "`index --records` keeps them",
        Remedy::IdColumn => "--id-column names the column of the samples, if it is another",
        Remedy::CasesAndControls => {
            "name two lists of samples with --cases and --controls, such as 'NAME=VALUE'"
        }
        Remedy::ChooseSamples => {
            "if that is meant, choose those samples with -S, such as 'NAME>=0'"
        }
        Remedy::MixedModel => "use --model mixed",
        Remedy::OtherModel(gibibytes) => {
            return format!(
                "use --model linear or --model fisher, choose fewer with -S, or give --memory {gibibytes}G"
            );
        }
        Remedy::HigherMaf => "raise --maf, or transform the trait",
        Remedy::Root => "if they have moved, name their folder with --root",
    };
    words.into()
}
