//! Names samples after their files.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::is_stdin;
use super::output::without_compression;
use crate::error::{Error, Result};

/// A sample to be counted.
#[derive(Debug, Clone, Default)]
pub(crate) struct SampleFiles {
    pub(crate) name: String,
    pub(crate) files: Vec<PathBuf>,
    /// Its own `-a`.
    pub(crate) min_count: Option<u64>,
    pub(crate) groups: Vec<String>,
}

/// The file's name without folder and extensions. Other dots stay, as in `GCF_000005845.2`.
pub(crate) fn sample_name(path: &Path) -> String {
    if is_stdin(path) {
        return "stdin".into();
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

/// The name without its mate suffix (`_1`, `.R2`, `_R1_001`), and the mate's digit.
fn split_mate(name: &str) -> Option<(&str, char)> {
    let without_chunk = name
        .rsplit_once('_')
        .filter(|(_, chunk)| chunk.len() == 3 && chunk.bytes().all(|byte| byte.is_ascii_digit()));
    let name = without_chunk.map_or(name, |(name, _)| name);
    let digit = name
        .chars()
        .next_back()
        .filter(|digit| matches!(digit, '1' | '2'))?;
    let name = &name[..name.len() - 1];
    let stem = match name.strip_suffix(['R', 'r']) {
        Some(name) => name.strip_suffix(['_', '.', '-'])?,
        None => name.strip_suffix(['_', '.'])?,
    };
    (!stem.is_empty()).then_some((stem, digit))
}

/// A sample for each file, or with `paired` for each set of mates.
pub(crate) fn name_samples(files: &[PathBuf], paired: bool) -> Result<Vec<SampleFiles>> {
    let names: Vec<String> = files.iter().map(|file| sample_name(file)).collect();
    let mut seen = HashMap::default();
    for (name, file) in names.iter().zip(files) {
        if let Some(other) = seen.insert(name, file) {
            let (other, file) = (other.display(), file.display());
            return Err(Error::usage(format_args!(
                "{other} and {file} would both be the sample '{name}'; name them in a sheet (--fof), or join them with --sample"
            )));
        }
    }
    let pairs = if paired {
        stems_with_both_mates(&names)
    } else {
        Vec::new()
    };
    let (mut samples, mut index_of) = (Vec::<SampleFiles>::new(), HashMap::default());
    for (name, file) in names.iter().zip(files) {
        let stem = split_mate(name)
            .map(|(stem, _)| stem)
            .filter(|stem| pairs.binary_search(stem).is_ok());
        let index = *index_of
            .entry((stem.unwrap_or(name), stem.is_some()))
            .or_insert(samples.len());
        if index == samples.len() {
            samples.push(SampleFiles {
                name: stem.unwrap_or(name).into(),
                ..SampleFiles::default()
            });
        }
        samples[index].files.push(file.clone());
    }
    Ok(samples)
}

/// What is left of the names that come as mate 1 and as mate 2, sorted.
pub(crate) fn stems_with_both_mates(names: &[String]) -> Vec<&str> {
    let mut mates: Vec<(&str, char)> = names.iter().filter_map(|name| split_mate(name)).collect();
    mates.sort_unstable();
    mates.dedup();
    mates
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|both| both.len() == 2)
        .map(|both| both[0].0)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_lose_folder_extensions_and_mate_suffix() {
        let files = [
            "run/A1.fq.gz",
            "GCF_5845.2_ASM.fna",
            "b_R1_001.fastq",
            "lone_1.fq",
            "b_R2_001.fastq",
            "c.1.fq",
            "c.2.fq",
            "v1.2",
        ];
        let samples = name_samples(&files.map(PathBuf::from), true).unwrap();
        let found: Vec<_> = samples
            .iter()
            .map(|sample| (sample.name.as_str(), sample.files.len()))
            .collect();
        assert_eq!(
            found,
            [
                ("A1", 1),
                ("GCF_5845.2_ASM", 1),
                ("b", 2),
                ("lone_1", 1),
                ("c", 2),
                ("v1.2", 1)
            ]
        );
    }
}
