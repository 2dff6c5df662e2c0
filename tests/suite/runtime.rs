//! What a runtime promises a program: cancelling, reports, and the same bytes on any number of threads.

use std::error::Error as _;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use kmerlite::reads::{ReadWriter, Reads, Trimmer};
use kmerlite::{
    Choice, Database, DatabaseMerger, Error, ErrorKind, Extractor, Indexer, Inputs, Matcher,
    Observer, PatternOptions, Remedy, Result, Runtime,
};

use crate::lab::{Lab, fastq};
use crate::testing;

/// With `reads.fq` of several batches, and `x.kmdb` of it.
fn lab() -> Lab {
    let mut rng = Rng::with_seed(1);
    let genome = testing::dna(6000, &mut rng);
    let read = |_| genome[rng.usize(..5900)..][..100].to_owned();
    let reads: Vec<String> = (0..4000).map(read).collect();
    let lab = Lab::new();
    lab.write("reads.fq", fastq(&reads, ""));
    lab.ok("kmerlite index -o x.kmdb --records reads.fq");
    lab
}

fn open(lab: &Lab, runtime: &Runtime) -> Result<Database> {
    Ok(Database::open(lab.path("x.kmdb"))?.with_runtime(runtime.clone()))
}

fn indexer(runtime: &Runtime) -> Indexer {
    Indexer::new().with_runtime(runtime.clone())
}

type Job = fn(&Lab, &Runtime) -> Result<()>;

const JOBS: &[(&str, Job)] = &[
    ("merge", |lab, runtime| {
        let merger = DatabaseMerger::new()
            .sum(true)
            .with_runtime(runtime.clone());
        let twice = [lab.path("x.kmdb"), lab.path("x.kmdb")];
        merger.merge(&twice, lab.path("merged.kmdb")).map(drop)
    }),
    ("trim", |lab, runtime| {
        let mut writer = ReadWriter::create(lab.path("trimmed.fq"), None, runtime)?;
        let reads = Reads::single([lab.path("reads.fq")]);
        Trimmer::new().trim(&open(lab, runtime)?, &reads, &mut writer)?;
        writer.finish().map(drop)
    }),
    ("associate", |_, runtime| {
        let folder = crate::lab::repository().join("sample-db");
        let database = Database::open(folder.join("cohort.kmdb"))?.with_runtime(runtime.clone());
        let study =
            kmerlite::Study::of_cases(["resistant"], ["sensitive"]).along(folder.join("resA.fa"));
        let association = database.select(&Choice::all())?.associate(&study)?;
        association.write_rows(&mut kmerlite::table::TableWriter::to_batches(|_| Ok(())))
    }),
    ("compare", |lab, runtime| {
        open(lab, runtime)?
            .select(&Choice::all())?
            .compare()
            .map(drop)
    }),
    ("export", |lab, runtime| {
        let selection = open(lab, runtime)?.select(&Choice::all())?;
        kmerlite::Exporter::new().run(&selection, lab.path("out.kff"))
    }),
    ("build", |lab, runtime| {
        let inputs = Inputs::files([lab.path("reads.fq")]);
        indexer(runtime)
            .build(&inputs, lab.path("new.kmdb"))
            .map(drop)
    }),
    ("add", |lab, runtime| {
        let inputs = Inputs::sample("again", [lab.path("reads.fq")]);
        indexer(runtime).add(&inputs, lab.path("x.kmdb")).map(drop)
    }),
    ("locate", |lab, runtime| {
        let queries = kmerlite::Queries::sequences(["ACGT".repeat(10)]);
        let options = kmerlite::LocateOptions::new();
        let bed = kmerlite::LocusFormat::Bed;
        open(lab, runtime)?.save_loci(&queries, &options, bed, lab.path("out.bed"))
    }),
    ("verify", |lab, runtime| open(lab, runtime)?.verify()),
    ("count", |lab, runtime| {
        let choice = Choice::all().matching("reads > 40");
        open(lab, runtime)?.select(&choice)?.kmer_count().map(drop)
    }),
    ("unitigs", |lab, runtime| {
        let selection = open(lab, runtime)?.select(&Choice::all())?;
        selection.for_each_unitig(|_| Ok::<_, Error>(()))
    }),
    ("extract", |lab, runtime| {
        let matcher = Matcher::new(&["ACGTA"], PatternOptions::new())?;
        let extractor = Extractor::new().with_runtime(runtime.clone());
        extractor
            .run(&matcher, lab.path("reads.fq"), lab.path("out.fq.gz"))
            .map(drop)
    }),
];

/// Cancels as a stage begins, after letting some pass.
struct Canceller {
    runtime: Runtime,
    stages_to_pass: usize,
    stages: AtomicUsize,
}

impl Observer for Canceller {
    fn stage(&self, _: &str, _: Option<u64>) {
        if self.stages.fetch_add(1, Ordering::Relaxed) == self.stages_to_pass {
            self.runtime.cancel();
        }
    }
}

#[test]
fn a_job_cancelled_in_any_stage_changes_no_file_and_spares_its_parent() {
    let lab = lab();
    let parent = Runtime::new().with_threads(3);
    for &(name, job) in JOBS {
        let files = lab.files();
        let database = lab.bytes("x.kmdb");
        for stages_to_pass in 0.. {
            let child = parent.child();
            let canceller = Arc::new(Canceller {
                runtime: child.clone(),
                stages_to_pass,
                stages: AtomicUsize::new(0),
            });
            let outcome = job(&lab, &child.with_observer(canceller.clone()));
            if canceller.stages.load(Ordering::Relaxed) <= stages_to_pass {
                assert!(stages_to_pass > 0, "{name} has no stage");
                outcome.expect(name);
                break;
            }
            let kind = outcome.map_err(|error| error.kind());
            assert_eq!(
                kind,
                Err(ErrorKind::Interrupted),
                "{name}, stage {stages_to_pass}"
            );
            assert_eq!(lab.files(), files, "{name}");
            assert!(lab.bytes("x.kmdb") == database, "{name}");
        }
    }
}

#[test]
fn cancelling_a_parent_ends_the_jobs_of_its_children() {
    let lab = lab();
    let parent = Runtime::new();
    let child = parent.child();
    parent.cancel();
    for &(name, job) in JOBS {
        assert_eq!(
            job(&lab, &child).expect_err(name).kind(),
            ErrorKind::Interrupted,
            "{name}"
        );
    }
    assert_eq!(lab.files(), "reads.fq x.kmdb");
}

#[derive(Debug)]
struct Stage {
    name: String,
    total: Option<u64>,
    steps: u64,
}

/// Leaves remedies to the trait, which words them.
#[derive(Default)]
struct Log {
    stages: Mutex<Vec<Stage>>,
    warnings: Mutex<Vec<String>>,
}

impl Observer for Log {
    fn stage(&self, name: &str, total: Option<u64>) {
        self.stages.lock().unwrap().push(Stage {
            name: name.into(),
            total,
            steps: 0,
        });
    }

    fn advance(&self, steps: u64) {
        let mut stages = self.stages.lock().unwrap();
        stages.last_mut().expect("steps belong to a stage").steps += steps;
    }

    fn warn(&self, message: &str) {
        self.warnings.lock().unwrap().push(message.into());
    }
}

#[test]
fn the_steps_of_each_stage_add_up_to_its_total() {
    let lab = lab();
    for &(name, job) in JOBS {
        let log = Arc::new(Log::default());
        job(
            &lab,
            &Runtime::new().with_threads(3).with_observer(log.clone()),
        )
        .expect(name);
        let stages = log.stages.lock().unwrap();
        assert!(stages.iter().any(|stage| stage.steps > 0), "{name}");
        let adds_up = |stage: &Stage| stage.total.is_none_or(|total| total == stage.steps);
        assert!(stages.iter().all(adds_up), "{name}: {stages:?}");
        if name == "build" {
            assert_eq!(stages[0].name, "reading");
            assert_eq!(stages[0].steps, lab.bytes("reads.fq").len() as u64);
            assert_eq!(stages.last().unwrap().name, "writing");
        }
    }
}

#[derive(Default)]
struct Remedies(Mutex<Vec<Remedy>>);

impl Observer for Remedies {
    fn warn_with_remedy(&self, _: &str, remedy: Remedy) {
        self.0.lock().unwrap().push(remedy);
    }
}

#[test]
fn a_warning_has_its_remedy_as_a_value_or_in_words() {
    let lab = Lab::new();
    lab.write("a.fa", testing::fasta(&["ACGTTGCA".repeat(6)]));
    lab.write("sheet.csv", "sample,fasta,reference\na,a.fa,a.fa\n");
    let build = |observer: Arc<dyn Observer>| {
        let indexer = indexer(&Runtime::new().with_observer(observer)).overwrite(true);
        indexer
            .build(&Inputs::sheet(lab.path("sheet.csv")), lab.path("x.kmdb"))
            .unwrap();
    };
    let remedies = Arc::new(Remedies::default());
    build(remedies.clone());
    assert_eq!(*remedies.0.lock().unwrap(), [Remedy::FileColumns]);

    let log = Arc::new(Log::default());
    build(log.clone());
    let warning = &log.warnings.lock().unwrap()[0];
    assert!(warning.ends_with(&format!(
        "'reference' are not read; {}",
        Remedy::FileColumns
    )));
    assert!(!warning.contains("--"), "{warning}");
}

#[test]
fn a_failure_of_the_system_is_the_source_of_its_error() {
    let lab = Lab::new();
    let build = |name: &str| {
        let inputs = Inputs::files([lab.path(name)]);
        Indexer::new().build(&inputs, lab.path("x.kmdb")).map(drop)
    };
    for outcome in [
        build("missing.fq"),
        Database::open(lab.path("missing.kmdb")).map(drop),
    ] {
        let error = outcome.unwrap_err();
        let source = error
            .source()
            .and_then(|source| source.downcast_ref::<io::Error>());
        assert_eq!(
            source.map(io::Error::kind),
            Some(io::ErrorKind::NotFound),
            "{error}"
        );
    }
    lab.write("cut.fq", "@r\nACGT\n+\nII");
    assert!(build("cut.fq").unwrap_err().source().is_none());
}

#[test]
fn many_threads_write_the_bytes_of_one() {
    let lab = lab();
    // Enough batches to start each of 64 workers.
    lab.ok("for i in $(seq 21); do cat reads.fq; done > deep.fq");
    let outputs = |threads: usize| {
        lab.ok(&format!(
            "kmerlite extract -t {threads} -s ACGTA -o some.fq.gz deep.fq
             kmerlite index -t {threads} --force -o x.kmdb reads.fq some.fq.gz
             kmerlite select -t {threads} > rows.tsv
             kmerlite unitig -t {threads} > unitigs.fa
             kmerlite lookup -t {threads} -f reads.fq > found.tsv
             cksum some.fq.gz x.kmdb rows.tsv unitigs.fa found.tsv"
        ))
    };
    let expected = outputs(1);
    assert!(!expected.contains(" 0 "), "{expected}");
    for threads in [16, 64] {
        assert_eq!(outputs(threads), expected, "{threads} threads");
    }
}
