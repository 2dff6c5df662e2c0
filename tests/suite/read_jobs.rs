//! The library's jobs on reads, against naive answers and against their commands.

use fastrand::Rng;
use kmerlite::reads::{
    self, Grouping, Normalizer, Partitioner, ReadFilter, ReadWriter, Reads, RecordFormat, Report,
    Scanner, Search, Sources, Tagger, Trimmer,
};
use kmerlite::table::TableWriter;
use kmerlite::{
    Choice, CountgraphOptions, Database, ErrorKind, Extractor, Matcher, PatternOptions, Result,
    Runtime,
};

use crate::lab::{Lab, cohort, fastq, sequences};
use crate::testing::{dna, fasta, revcomp};

const PATTERN: &str = "GATTA";

fn matcher() -> Matcher {
    Matcher::new(&[PATTERN], PatternOptions::new()).unwrap()
}

fn holds_pattern(read: &str) -> bool {
    read.contains(PATTERN) || read.contains(&revcomp(PATTERN))
}

/// A lab with the mates `1.fq` and `2.fq`, and their sequences.
fn lab_with_mates() -> (Lab, [Vec<String>; 2]) {
    let lab = Lab::new();
    let rng = &mut Rng::with_seed(1);
    let mates = [(); 2].map(|()| {
        (0..300)
            .map(|_| dna(rng.usize(60..90), rng))
            .collect::<Vec<_>>()
    });
    lab.write("1.fq", fastq(&mates[0], "/1"));
    lab.write("2.fq", fastq(&mates[1], "/2"));
    (lab, mates)
}

fn writer(lab: &Lab, name: &str) -> ReadWriter {
    ReadWriter::create(lab.path(name), None, &Runtime::new()).unwrap()
}

/// The reads that `job` writes.
fn written<T>(lab: &Lab, job: impl FnOnce(&mut ReadWriter) -> Result<T>) -> String {
    let mut writer = writer(lab, "written");
    job(&mut writer).unwrap();
    writer.finish().unwrap();
    lab.text("written")
}

/// The table that `job` writes.
fn table<T>(lab: &Lab, job: impl FnOnce(&mut TableWriter) -> Result<T>) -> String {
    let mut table = TableWriter::create(lab.path("table.tsv"), &Runtime::new()).unwrap();
    job(&mut table).unwrap();
    table.finish().unwrap();
    lab.text("table.tsv")
}

#[test]
fn a_search_keeps_mates_and_reports_its_hits() -> Result<()> {
    let (lab, [first, second]) = lab_with_mates();
    let runtime = Runtime::new();
    let kept: Vec<usize> = (0..300)
        .filter(|&at| holds_pattern(&first[at]) || holds_pattern(&second[at]))
        .collect();
    let of = |side: &[String]| kept.iter().map(|&at| side[at].clone()).collect::<Vec<_>>();
    let files = Reads::single([lab.path("1.fq"), lab.path("2.fq")]);
    let summary = Search::new(&matcher(), &runtime)
        .with_hits(TableWriter::create(lab.path("hits.tsv"), &runtime)?)?
        .with_report(Report::create(lab.path("report.json"), &runtime)?)
        .extract(
            &Extractor::new().mates(true),
            &files,
            writer(&lab, "out.fq"),
        )?;
    assert_eq!(
        sequences(&lab.text("out.fq")),
        [of(&first), of(&second)].concat()
    );
    assert_eq!(summary.written(), 2 * kept.len() as u64);
    let report: serde_json::Value = serde_json::from_str(&lab.text("report.json")).unwrap();
    assert_eq!(report["hits"], lab.text("hits.tsv").lines().count() - 1);
    let counts = table(&lab, |table| {
        Scanner::new().write_counts(&matcher(), &files, table, &runtime)
    });
    assert_eq!(
        counts,
        format!("kmer\tcount\n{PATTERN}\t{}\n", report["hits"])
    );

    let seconds = Reads::single([lab.path("2.fq")]);
    Extractor::new().run_named(lab.path("out.fq"), &seconds, writer(&lab, "named.fq"))?;
    assert_eq!(sequences(&lab.text("named.fq")), of(&second));
    Ok(())
}

#[test]
fn a_job_refuses_outputs_that_would_lose_reads() -> Result<()> {
    let (lab, _) = lab_with_mates();
    let runtime = Runtime::new();
    let reads = Reads::single([lab.path("1.fq")]);
    let before = lab.files();
    for writer in [
        writer(&lab, "1.fq"),
        writer(&lab, "a.fq").second_mates(lab.path("b.fq"))?,
    ] {
        let refusal = Search::new(&matcher(), &runtime).extract(&Extractor::new(), &reads, writer);
        assert_eq!(refusal.unwrap_err().kind(), ErrorKind::Usage);
    }
    assert!(writer(&lab, "a.fq").orphans(lab.path("a.fq")).is_err());
    assert_eq!(lab.files(), before);
    Ok(())
}

#[test]
fn only_the_sources_that_hold_a_pattern_are_searched() -> Result<()> {
    let lab = Lab::new();
    let rng = &mut Rng::with_seed(1);
    let reads = [dna(80, rng), dna(80, rng)];
    lab.write("a.fa", fasta(&reads[..1]));
    lab.write("b.fa", fasta(&reads[1..]));
    lab.ok("kmerlite index a.fa b.fa -o x.kmdb");
    let database = Database::open(lab.path("x.kmdb"))?;
    let selection = database.select(&Choice::all().matching("b > 0"))?;
    let matcher = Matcher::from_selection(&selection, PatternOptions::new())?;
    for sources in [Sources::new(&database), Sources::holding(&selection)] {
        let files = sources.locate(&matcher, &Extractor::new())?;
        assert_eq!((files.sample_count(), files.skipped()), (1, 1));
        Search::new(&matcher, &Runtime::new()).extract_sources(&files, Some(&lab.path("out")))?;
        assert_eq!(sequences(&lab.text("out/b/b.fa")), reads[1..]);
        assert_eq!(
            sources
                .locate(&matcher, &Extractor::new().invert(true))?
                .skipped(),
            0
        );
    }
    Ok(())
}

#[test]
fn tags_carry_patterns_and_values() -> Result<()> {
    let lab = Lab::new();
    let record = |name: &str, bases: &str| format!("{name}\t4\t*\t0\t0\t*\t*\t0\t0\t{bases}\t*");
    let tagged = record("a", "CCGATTACC");
    lab.write(
        "in.sam",
        format!("@HD\tVN:1.6\n{tagged}\n{}\n", record("b", "CCCC")),
    );
    lab.write("values.tsv", format!("kmer\tp\n{PATTERN}\t0.5\n"));
    let tagger = Tagger::new().matching(true).values(lab.path("values.tsv"));
    let reads = Reads::single([lab.path("in.sam")]);
    let tag =
        |name| Search::new(&matcher(), &Runtime::new()).tag(&tagger, &reads, writer(&lab, name));
    tag("out.sam")?;
    assert_eq!(
        lab.text("out.sam"),
        format!("@HD\tVN:1.6\n{tagged}\tkm:Z:{PATTERN}\tPV:Z:0.5\n")
    );
    assert_eq!(tag("out.fq").unwrap_err().kind(), ErrorKind::Usage);
    Ok(())
}

#[test]
fn jobs_by_abundance_give_what_their_commands_do() -> Result<()> {
    let samples = cohort(2, &mut Rng::with_seed(1));
    let lab = Lab::indexed(&samples, "");
    lab.write("in.fq", fastq(&samples[0], ""));
    let reads = Reads::single([lab.path("in.fq")]);
    let database = Database::open(lab.path("x.kmdb"))?;
    let runtime = Runtime::new();
    let graph = || CountgraphOptions::new().cells(100_000).create(20).unwrap();
    let trimmer = Trimmer::new().cutoff(3);
    assert_eq!(
        written(&lab, |writer| trimmer
            .clone()
            .samples(["s1"])
            .trim(&database, &reads, writer)),
        lab.ok("kmerlite trim -C 3 -S s1 in.fq")
    );
    assert_eq!(
        written(&lab, |writer| trimmer
            .clone()
            .k(15)
            .trim_by_own_counts(&reads, writer, &runtime)),
        lab.ok("kmerlite trim -C 3 -k 15 in.fq")
    );
    assert_eq!(
        written(&lab, |writer| trimmer.trim_streaming(
            &mut graph(),
            &reads,
            writer,
            &runtime
        )),
        lab.ok("kmerlite trim -C 3 --streaming -k 20 -x 1e5 in.fq")
    );
    assert_eq!(
        written(&lab, |writer| Normalizer::new().cutoff(2).normalize(
            &mut graph(),
            &reads,
            writer,
            &runtime
        )),
        lab.ok("kmerlite normalize -C 2 -x 1e5 in.fq")
    );
    let all = database.select(&Choice::all())?;
    let partitioner = Partitioner::new().grouping(Grouping::new(lab.path("ours")));
    assert_eq!(
        written(&lab, |writer| partitioner.partition(&all, &reads, writer)),
        lab.ok("kmerlite partition in.fq --groups theirs -o - && diff -r ours theirs")
    );
    let estimates = table(&lab, |table| {
        reads::write_estimates(&reads, 21, table, &runtime)
    });
    assert_eq!(
        estimates.lines().last(),
        lab.ok("kmerlite estimate -k 21 in.fq").lines().last()
    );
    Ok(())
}

#[test]
fn plain_jobs_keep_the_right_reads() -> Result<()> {
    let (lab, [first, second]) = lab_with_mates();
    let runtime = Runtime::new();
    let pairs = Reads::paired(lab.path("1.fq"), lab.path("2.fq"));
    let both = written(&lab, |writer| {
        reads::keep_pairs(&pairs, true, writer, &runtime)
    });
    let expected: Vec<&String> = first.iter().zip(&second).flat_map(<[_; 2]>::from).collect();
    assert!(sequences(&both).iter().eq(expected));
    let few = written(&lab, |writer| reads::sample(&pairs, 7, 1, writer, &runtime));
    assert_eq!(sequences(&few).len(), 14);

    let reads = Reads::single([lab.path("1.fq")]);
    let mut writer = ReadWriter::create(lab.path("long.fa"), Some(RecordFormat::Fasta), &runtime)?;
    ReadFilter::new()
        .min_length(80)
        .filter(&reads, &mut writer, &runtime)?;
    let flow = writer.finish()?;
    assert!(lab.text("long.fa").starts_with('>'));
    assert!(
        sequences(&lab.text("long.fa"))
            .iter()
            .eq(first.iter().filter(|read| read.len() >= 80))
    );
    let bases = first.concat().len() as u64;
    assert_eq!((flow.reads(), flow.bases()), (300, bases));
    let stats = table(&lab, |table| reads::write_stats(&reads, table, &runtime));
    assert!(stats.contains(&format!("1.fq\t300\t{bases}\t")), "{stats}");
    Ok(())
}
