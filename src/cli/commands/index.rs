use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use crate::cli::arguments::{kmer_length, positive};
use crate::cli::context::Context;
use crate::cli::counted;
use crate::database::Database;
use crate::error::Result;
use crate::index::{Indexer, Inputs};
use crate::seqio::folders::is_folder;

/// Count the k-mers of reads or genomes into a new database
#[derive(Args)]
#[command(after_help = "Examples:
  kmerlite index -o lab.kmdb -a 2 --paired reads/*.fq.gz
  kmerlite index -o lab.kmdb -a auto --records --fof samples.csv

For reads, -a 2 or -a 3 drops most errors. For assemblies, leave -a out. For both, give -a auto.")]
pub(crate) struct Index {
    /// The database to write
    #[arg(short, long, value_name = "DB")]
    output: PathBuf,
    /// The length of a k-mer, from 1 to 63 [default: 31]
    #[arg(short, long = "kmer-size", value_parser = kmer_length)]
    k: Option<usize>,
    /// Replace DB if it exists
    #[arg(long)]
    force: bool,
    /// Also store the countgraph 'all', which estimates the counts under -a too
    #[arg(long)]
    countgraph: bool,
    /// Also keep every record, for `restore`, `locate` and --stored
    #[arg(long, conflicts_with = "matrix")]
    records: bool,
    /// With --records: keep only names and bases, which come out as FASTA
    #[arg(long, requires = "records")]
    no_qualities: bool,
    /// Only print each sample's files, groups and -a, as JSON
    #[arg(long, conflicts_with_all = ["per_record", "matrix"])]
    dry_run: bool,
    /// What the database is, for `info`
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Who made it, for `info` [default: $USER]
    #[arg(long, value_name = "NAME")]
    creator: Option<String>,
    #[command(flatten)]
    inputs: InputArguments,
}

/// What to count, for `index` and `add`.
#[derive(Args)]
#[group(skip)]
pub(super) struct InputArguments {
    /// FASTA, FASTQ, SAM, BAM, CRAM or KFF, plain or compressed, or a folder of them; - is standard input
    #[arg(value_name = "FILE", required_unless_present_any = ["fof", "matrix"], conflicts_with_all = ["fof", "matrix"])]
    files: Vec<PathBuf>,
    /// Keep a k-mer in a sample if it occurs there at least N times; auto takes N from each
    /// sample's spectrum [default: 1, or the database's]
    #[arg(short = 'a', long, value_name = "N", value_parser = min_count)]
    min_count: Option<MinCount>,
    /// Record the files' paths relative to the database
    #[arg(long)]
    relative_paths: bool,
    /// The files are unitigs, with their k-mers' count in ka:f: or km:f:
    #[arg(long, conflicts_with = "matrix")]
    logan: bool,
    /// Files whose names differ only in a mate suffix are one sample
    #[arg(long, help_heading = SAMPLES, conflicts_with_all = ["per_record", "matrix"])]
    paired: bool,
    /// As --paired, and the lanes of a library (A_S1_L001, A_S1_L002) are one sample too
    #[arg(long, help_heading = SAMPLES, conflicts_with_all = ["per_record", "matrix"])]
    join_lanes: bool,
    /// All files are one sample
    #[arg(long, value_name = "NAME", help_heading = SAMPLES, group = "division")]
    sample: Option<String>,
    /// Each record is a sample
    #[arg(long, help_heading = SAMPLES, group = "division")]
    per_record: bool,
    /// Take samples and files from a CSV or TSV sheet, a kmtricks list or a list of paths
    #[arg(long, value_name = "FILE", help_heading = SAMPLES, group = "division")]
    fof: Option<PathBuf>,
    /// The sheet's columns of files [default: all that hold sequence files]
    #[arg(long, value_name = "NAME[,NAME…]", value_delimiter = ',', help_heading = SAMPLES, requires = "fof")]
    file_columns: Vec<String>,
    /// Take samples and counts from a text table of k-mers
    #[arg(long, value_name = "FILE", help_heading = SAMPLES, group = "division")]
    matrix: Option<PathBuf>,
}

#[derive(Clone, Copy)]
enum MinCount {
    Fixed(u64),
    Automatic,
}

fn min_count(text: &str) -> Result<MinCount, String> {
    if text.eq_ignore_ascii_case("auto") {
        return Ok(MinCount::Automatic);
    }
    positive(text)
        .map(MinCount::Fixed)
        .map_err(|cause| cause + ", or auto")
}

const SAMPLES: &str = "Samples (by default, one for each file)";

impl InputArguments {
    pub(super) fn prepare(self, context: &mut Context) -> Result<(Indexer, Inputs)> {
        let files = self.files.iter().filter(|path| !is_folder(path));
        context.reads(files.chain(&self.fof).chain(&self.matrix))?;
        let inputs = match (self.fof, self.matrix, self.sample) {
            (Some(sheet), ..) => Inputs::sheet(sheet),
            (_, Some(matrix), _) => Inputs::matrix(matrix),
            (.., Some(name)) => Inputs::sample(name, self.files),
            _ if self.per_record => Inputs::per_record(self.files),
            _ => Inputs::files(self.files),
        };
        let inputs = inputs
            .paired(self.paired)
            .join_lanes(self.join_lanes)
            .file_columns(self.file_columns)
            .header_counts(self.logan);
        let mut indexer = Indexer::new()
            .with_runtime(context.runtime.clone())
            .relative_paths(self.relative_paths);
        match self.min_count {
            Some(MinCount::Fixed(count)) => indexer = indexer.min_count(count),
            Some(MinCount::Automatic) => indexer = indexer.automatic_min_count(),
            None => {}
        }
        Ok((indexer, inputs))
    }
}

impl Index {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        let started = Instant::now();
        let (indexer, inputs) = self.inputs.prepare(context)?;
        if self.dry_run {
            let mut output = context.output(None)?;
            for sample in indexer.preview(&inputs)? {
                let files: Vec<_> = sample
                    .files()
                    .iter()
                    .map(|path| path.to_string_lossy())
                    .collect();
                let line = serde_json::json!({
                    "sample": sample.name(),
                    "files": files,
                    "groups": sample.groups(),
                    "min_count": sample.min_count().map_or("auto".into(), serde_json::Value::from),
                });
                output.write(format!("{line}\n").as_bytes())?;
            }
            return output.finish();
        }
        let mut indexer = indexer
            .overwrite(self.force)
            .countgraph(self.countgraph)
            .records(self.records)
            .qualities(!self.no_qualities)
            .creator(self.creator.unwrap_or_else(user))
            .description(self.description.unwrap_or_default());
        if let Some(k) = self.k {
            indexer = indexer.k(k);
        }
        summarise(&indexer.build(&inputs, &self.output)?, started);
        Ok(())
    }
}

pub(in crate::cli) fn user() -> String {
    ["USER", "LOGNAME"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok())
        .unwrap_or_default()
}

/// The closing line of a command that wrote a database.
pub(super) fn summarise(database: &Database, started: Instant) {
    let kmers = counted(
        database.kmer_count(),
        &format!("distinct {}-mer", database.k()),
    );
    let samples = counted(database.sample_names().len(), "sample");
    let size = indicatif::DecimalBytes(database.file_bytes());
    let path = database.path().display();
    let seconds = started.elapsed().as_secs_f64();
    database.runtime().note(format_args!(
        "{path}: {kmers} in {samples}, {size}, {seconds:.1} s"
    ));
}
