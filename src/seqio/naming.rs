//! Names samples after their files, and puts mates and lanes together.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::folders::{file_identity, is_folder};
use crate::error::{Error, Remedy, Result};
use crate::files::is_stdin;
use crate::files::output::without_compression;
use crate::runtime::Runtime;

/// What parts the words of a file's name.
const JOINTS: [char; 3] = ['_', '.', '-'];
/// Words that trimmers put after the mate's number.
const TRIMMED: [&str; 13] = [
    "paired", "p", "pe", "trimmed", "trim", "trimming", "clean", "cleaned", "filtered", "filt",
    "fastp", "cutadapt", "qc",
];
/// Likewise, for the reads that lost their mates.
const ORPHANED: [&str; 5] = ["unpaired", "u", "se", "single", "singles"];

/// A sample to be counted.
#[derive(Debug, Clone, Default)]
pub(crate) struct SampleFiles {
    pub(crate) name: String,
    pub(crate) files: Vec<PathBuf>,
    /// Its own least count.
    pub(crate) min_count: Option<u64>,
    pub(crate) groups: Vec<String>,
}

/// Which files are one sample, going by their names.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Joining {
    #[default]
    None,
    Mates,
    MatesAndLanes,
}

/// A file's name without folder and extensions, or a folder's own name. Other dots stay, as in
/// `GCF_000005845.2`.
pub(crate) fn sample_name(path: &Path) -> String {
    if is_stdin(path) {
        return "stdin".into();
    } else if path.is_dir() {
        // `.` and `..` have no name until they are resolved.
        let resolved = path.canonicalize().unwrap_or_default();
        let name = path.file_name().or(resolved.file_name());
        return name.unwrap_or_default().to_string_lossy().into();
    }
    let name = without_compression(path);
    let is_format = |extension: &str| {
        extension.len() <= 6
            && extension.starts_with(char::is_alphabetic)
            && extension.chars().all(char::is_alphanumeric)
    };
    match name.rsplit_once('.') {
        Some((stem, extension)) if !stem.is_empty() && is_format(extension) => stem.into(),
        _ => name,
    }
}

/// A name that says which mate its file holds.
struct MateName<'a> {
    stem: &'a str,
    mate: char,
    /// What a trimmer added, which tells its output from another step's. `None` for orphans.
    step: Option<String>,
}

impl<'a> MateName<'a> {
    /// Reads a name that ends in `_1`, `.R2` or `_R1_001`.
    fn plain(name: &'a str) -> Option<Self> {
        let without_chunk = name
            .rsplit_once('_')
            .filter(|(_, chunk)| is_three_digits(chunk));
        let name = without_chunk.map_or(name, |(name, _)| name);
        let mate = name.chars().next_back()?;
        let name = name.strip_suffix(['1', '2'])?;
        let stem = match name.strip_suffix(['R', 'r']) {
            Some(name) => name.strip_suffix(JOINTS)?,
            None => name.strip_suffix(['_', '.'])?,
        };
        (!stem.is_empty()).then_some(Self {
            stem,
            mate,
            step: Some(String::new()),
        })
    }

    /// Reads a trimmer's name: `A_R1_val_1`, `A_1P`, `A_R1.trimmed`, `A_forward_unpaired`.
    fn trimmed(name: &'a str) -> Option<Self> {
        let mut rest = name;
        let mut words = Vec::new();
        while let Some((before, word)) = split_trimmers_word(rest) {
            rest = before;
            words.push(word);
        }
        let spelled_out = || {
            let (stem, word) = rest.rsplit_once(JOINTS)?;
            let mate = match word {
                "forward" => '1',
                "reverse" => '2',
                _ => return None,
            };
            Some((stem, mate))
        };
        let numbered = Self::plain(rest).map(|name| (name.stem, name.mate));
        let (stem, mate) = numbered.or_else(spelled_out)?;
        let are_orphans = words.iter().any(|word| ORPHANED.contains(&word.as_str()));
        (!words.is_empty() && !stem.is_empty()).then(|| Self {
            stem,
            mate,
            step: (!are_orphans).then(|| words.concat()),
        })
    }
}

fn is_three_digits(text: &str) -> bool {
    text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The name without the last word that a trimmer added, and that word in lower case.
fn split_trimmers_word(name: &str) -> Option<(&str, String)> {
    // Trimmomatic writes `1P` and `2U`.
    if let Some(before) = name.strip_suffix(['P', 'U'])
        && before.ends_with(['1', '2'])
    {
        return Some((before, name[before.len()..].to_lowercase()));
    }
    let (before, word) = name.rsplit_once(JOINTS)?;
    // Trim Galore repeats the mate's number: `_val_1`, `_unpaired_2`.
    if matches!(word, "1" | "2") {
        let (before, word) = before.rsplit_once('_')?;
        return matches!(word, "val" | "unpaired").then(|| (before, word.into()));
    }
    let word = word.to_lowercase();
    let is_known = TRIMMED.contains(&word.as_str()) || ORPHANED.contains(&word.as_str());
    is_known.then_some((before, word))
}

/// For each name, its sample's name if it is of a pair.
pub(crate) fn stems_of_mates(names: &[String]) -> Vec<Option<&str>> {
    let mut stems = vec![None; names.len()];
    let mut taken = HashSet::default();
    for read in [MateName::plain, MateName::trimmed] {
        let mut by_stem: HashMap<&str, Vec<(usize, MateName)>> = HashMap::default();
        for (index, name) in names.iter().enumerate() {
            if let Some(name) = read(name).filter(|_| stems[index].is_none()) {
                by_stem.entry(name.stem).or_default().push((index, name));
            }
        }
        for (stem, files) in by_stem {
            let has = |mate| files.iter().any(|(_, name)| name.mate == mate);
            // Raw and trimmed files, or those of two steps, hold the same reads.
            let steps: HashSet<_> = files.iter().flat_map(|(_, name)| &name.step).collect();
            if has('1') && has('2') && steps.len() <= 1 && taken.insert(stem) {
                for (index, _) in &files {
                    stems[*index] = Some(stem);
                }
            }
        }
    }
    stems
}

/// What stands before the lane in `A_S1_L001`, or in a lone mate's `A_S1_L001_R1_001`.
fn before_lane(name: &str) -> Option<&str> {
    let mate = MateName::trimmed(name).or_else(|| MateName::plain(name));
    let (before, lane) = mate.map_or(name, |mate| mate.stem).rsplit_once(JOINTS)?;
    let number = lane.strip_prefix('L')?;
    (is_three_digits(number) && number.starts_with('0') && !before.is_empty()).then_some(before)
}

/// A sample for each file or folder, or for those that `joining` puts together.
pub(crate) fn name_samples(
    paths: &[PathBuf],
    joining: Joining,
    runtime: &Runtime,
) -> Result<Vec<SampleFiles>> {
    let (paths, own_names) = distinct_names(paths, runtime)?;
    let mut names: Vec<&str> = own_names.iter().map(String::as_str).collect();
    let stems = stems_of_mates(&own_names);
    if joining == Joining::None {
        if let Some(stem) = stems.iter().flatten().next() {
            runtime.note_with_remedy(
                format_args!("hint: two files of '{stem}' look like mates, but are two samples"),
                Remedy::Pair,
            );
        }
    } else {
        for (name, stem) in names.iter_mut().zip(stems) {
            *name = stem.unwrap_or(name);
        }
        if joining == Joining::MatesAndLanes {
            for name in &mut names {
                *name = before_lane(name).unwrap_or(name);
            }
        } else {
            warn_of_lanes(&names, runtime);
        }
        if names == own_names && !paths.iter().all(|path| is_folder(path)) {
            runtime.warn_with_remedy(
                "no files are mates, so each is a sample",
                Remedy::PairInSheet,
            );
        }
    }
    let mut samples: Vec<SampleFiles> = Vec::new();
    let mut index_of = HashMap::default();
    for (name, path) in names.into_iter().zip(paths) {
        let index = *index_of.entry(name).or_insert(samples.len());
        if index == samples.len() {
            samples.push(SampleFiles {
                name: name.into(),
                ..SampleFiles::default()
            });
        }
        samples[index].files.push(path.clone());
    }
    Ok(samples)
}

/// The paths with their names. Two files of one name are an error, and one file twice is taken once.
fn distinct_names<'a>(
    paths: &'a [PathBuf],
    runtime: &Runtime,
) -> Result<(Vec<&'a PathBuf>, Vec<String>)> {
    let mut named = Vec::new();
    let mut seen = HashMap::default();
    for path in paths {
        let name = sample_name(path);
        let Some(other) = seen.insert(name.clone(), path) else {
            named.push((path, name));
            continue;
        };
        if file_identity(path).is_none_or(|file| file_identity(other) != Some(file)) {
            return Err(Error::usage(format_args!(
                "{} and {} would both be the sample '{name}'",
                other.display(),
                path.display()
            ))
            .with_remedy(Remedy::NameSamples));
        }
        runtime.warn(format_args!(
            "{} is given twice, and is counted once",
            path.display()
        ));
    }
    Ok(named.into_iter().unzip())
}

fn warn_of_lanes(names: &[&str], runtime: &Runtime) {
    let mut lane_of = HashMap::default();
    let split = names.iter().find_map(|&name| {
        let library = before_lane(name)?;
        let other = *lane_of.entry(library).or_insert(name);
        (other != name).then_some((other, name, library))
    });
    if let Some((first, second, library)) = split {
        runtime.warn_with_remedy(
            format_args!(
                "'{first}' and '{second}' look like lanes of '{library}', but are two samples"
            ),
            Remedy::JoinLanes,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(files: &str, joining: Joining) -> String {
        let paths: Vec<PathBuf> = files.split(' ').map(PathBuf::from).collect();
        let samples = name_samples(&paths, joining, &Runtime::new()).unwrap();
        let shown = samples
            .iter()
            .map(|sample| format!("{}:{}", sample.name, sample.files.len()));
        shown.collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn names_lose_folder_extensions_and_mate_suffix() {
        for (files, samples) in [
            (
                "run/A1.fq.gz GCF_5845.2_ASM.fna v1.2",
                "A1:1 GCF_5845.2_ASM:1 v1.2:1",
            ),
            ("b_R1_001.fastq lone_1.fq b_R2_001.fastq", "b:2 lone_1:1"),
            ("c.1.fq c.2.fq", "c:2"),
            ("A.fq A_1.fq A_2.fq", "A:3"),
            (
                "A_R1_001_val_1.fq A_R2_001_val_2.fq A_R1_001_unpaired_1.fq",
                "A:3",
            ),
            ("A_1P.fq A_1U.fq A_2P.fq A_2U.fq", "A:4"),
            ("A_R1_paired.fq A_R2_paired.fq A_R1_unpaired.fq", "A:3"),
            ("A_1.trim.fq.gz A_2.trim.fq.gz", "A:2"),
            ("A_forward_paired.fq A_reverse_paired.fq", "A:2"),
            ("S_1_val_1.fq S_1_val_2.fq", "S_1_val:2"),
            ("A_trimmed_R1.fq A_trimmed_R2.fq", "A_trimmed:2"),
            ("A_1.fq A_2.fq A_1P.fq A_2P.fq", "A:2 A_1P:1 A_2P:1"),
        ] {
            assert_eq!(named(files, Joining::Mates), samples);
        }
    }

    #[test]
    fn lanes_join_only_when_asked() {
        let files = "A_S1_L001_R1_001.fq A_S1_L001_R2_001.fq A_S1_L002_R1_001.fq worm_L1.fq";
        assert_eq!(
            named(files, Joining::Mates),
            "A_S1_L001:2 A_S1_L002_R1_001:1 worm_L1:1"
        );
        assert_eq!(named(files, Joining::MatesAndLanes), "A_S1:3 worm_L1:1");
    }
}
