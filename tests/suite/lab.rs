//! A scratch folder in which to run the program.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use fastrand::Rng;

use crate::testing::{self, Counts};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_kmerlite");

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub struct Lab(tempfile::TempDir);

impl Lab {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `x.kmdb` of these samples, named `s0`, `s1` and so on.
    pub fn indexed(samples: &[Vec<String>], flags: &str) -> Self {
        let lab = Self::new();
        let names: Vec<String> = (0..samples.len())
            .map(|sample| format!("s{sample}.fa"))
            .collect();
        names
            .iter()
            .zip(samples)
            .for_each(|(name, reads)| lab.write(name, testing::fasta(reads)));
        lab.ok(&format!(
            "kmerlite index -o x.kmdb {flags} {}",
            names.join(" ")
        ));
        lab
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn files(&self) -> String {
        self.ok("LC_ALL=C ls -A")
            .replace('\n', " ")
            .trim_end()
            .into()
    }

    /// A bash script, in which `x.kmdb` is the default database.
    pub fn command(&self, script: &str) -> Command {
        let path = format!(
            "{}:{}",
            Path::new(PROGRAM).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        let mut command = Command::new("bash");
        command
            .args(["-eo", "pipefail", "-c", script])
            .current_dir(self.0.path())
            .env("PATH", path)
            .env("KMERLITE_DB", "x.kmdb");
        command
    }

    pub fn run(&self, script: &str) -> Output {
        let output = self.command(script).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(
            matches!(output.status.code(), Some(0..=2)) && !errors.contains("panicked"),
            "{script}\n{}\n{errors}",
            output.status
        );
        output
    }

    pub fn ok(&self, script: &str) -> String {
        let output = self.run(script);
        assert!(
            output.status.success(),
            "{script}\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    /// Checks that a command succeeds with a warning that has all these words, and gives its output.
    pub fn warned(&self, script: &str, words: &[&str]) -> String {
        let output = self.run(script);
        let messages = String::from_utf8_lossy(&output.stderr);
        let has_words = |line: &str| words.iter().all(|word| line.contains(word));
        let mut warnings = messages.lines().filter(|line| line.contains("warning"));
        assert!(
            output.status.success() && warnings.any(has_words),
            "{script}\n{messages}"
        );
        String::from_utf8(output.stdout).unwrap()
    }

    /// Checks that a command succeeds without a warning, and gives its output.
    pub fn quiet(&self, script: &str) -> String {
        let output = self.run(script);
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && !messages.contains("warning"),
            "{script}\n{messages}"
        );
        String::from_utf8(output.stdout).unwrap()
    }

    /// Checks that a command fails with all these words, and leaves no file behind.
    pub fn refused(&self, script: &str, words: &[&str]) {
        let before = self.files();
        let output = self.run(script);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && words.iter().all(|word| message.contains(word)),
            "{script}\n{message}"
        );
        assert_eq!(self.files(), before, "{script}");
    }

    /// A table's cells, without its header.
    pub fn rows(&self, script: &str) -> Vec<Vec<String>> {
        self.ok(script)
            .lines()
            .skip(1)
            .map(|line| line.split('\t').map(String::from).collect())
            .collect()
    }

    pub fn dump(&self, flags: &str) -> Counts {
        let rows = self.rows(&format!("kmerlite select {flags}"));
        rows.into_iter()
            .map(|row| {
                (
                    row[0].clone(),
                    row[1..]
                        .iter()
                        .map(|count| count.parse().unwrap())
                        .collect(),
                )
            })
            .collect()
    }
}

/// Read sets of related genomes.
pub fn cohort(samples: usize, rng: &mut Rng) -> Vec<Vec<String>> {
    let genome = testing::awkward_genome(900, rng);
    (0..samples)
        .map(|_| testing::reads(&testing::mutated(&genome, 0.005, rng), 50, rng))
        .collect()
}

pub fn fastq(sequences: &[String], mark: &str) -> String {
    sequences
        .iter()
        .enumerate()
        .map(|(index, read)| {
            format!(
                "@r{index}{mark}\n{read}\n+\n{}\n",
                &"@I+5".repeat(read.len())[..read.len()]
            )
        })
        .collect()
}

/// The headers and sequences of unwrapped FASTA or FASTQ.
pub fn records(text: &str) -> Vec<(String, String)> {
    let lines: Vec<&str> = text.lines().collect();
    lines
        .chunks(if text.starts_with('@') { 4 } else { 2 })
        .map(|record| (record[0][1..].into(), record[1].into()))
        .collect()
}

pub fn sequences(text: &str) -> Vec<String> {
    records(text)
        .into_iter()
        .map(|(_, sequence)| sequence)
        .collect()
}

/// `bytes` with a few changed, dropped, doubled or cut off.
pub fn mangled(bytes: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.usize(1..4) {
        let at = rng.usize(..=bytes.len());
        let end = bytes.len().min(at + rng.usize(1..5));
        match rng.u8(..9) {
            0 => bytes.truncate(at),
            1 | 2 => drop(bytes.drain(at..end)),
            3 | 4 => bytes.insert(at, b"\n\r\t ,;\"'>@+#\0\xFF\xC3"[rng.usize(..15)]),
            5 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
            _ => bytes[at..end].fill_with(|| rng.u8(..)),
        }
    }
    bytes
}
