//! `extract`, `tag` and `scan`.

use fastrand::Rng;

use crate::lab::{Lab, fastq, records, repository, sequences};
use crate::testing::{dna, fasta, reads, revcomp};

#[test]
fn a_pipe_that_is_read_twice_keeps_its_name() {
    let lab = Lab::new();
    lab.write(
        "a.fq",
        fastq(&["ACGTTGCAAC".into(), "ACGTTGCAAG".into()], ""),
    );
    let search = "kmerlite extract -s GCAAG --mates";
    lab.ok(&format!("{search} - --hits twice.tsv --no-records < a.fq"));
    lab.ok("kmerlite extract -s GCAAG - --hits once.tsv < a.fq");
    assert_eq!(lab.text("twice.tsv"), lab.text("once.tsv"));
    assert_eq!(
        sequences(&lab.ok("gzip < a.fq | kmerlite trim -k 5 -")),
        ["ACGTTGCAAC", "ACGTTGCAA"]
    );
    lab.ok("mkfifo pipe");
    for command in [search, "kmerlite trim -k 5"] {
        lab.refused(
            &format!("head -n 7 a.fq | {command} - -o b.fq"),
            &["standard input"],
        );
        lab.refused(
            &format!("head -n 7 a.fq > pipe & {command} pipe -o b.fq"),
            &["pipe"],
        );
    }
}

#[test]
fn pairs_stay_in_step_across_batches() {
    let lab = Lab::new();
    let rng = &mut Rng::with_seed(1);
    let genome = dna(2000, rng);
    let first = reads(&genome, 4001, rng);
    let second = reads(&genome, 4001, rng)
        .iter()
        .map(|read| read[..60].to_owned())
        .collect::<Vec<_>>();
    lab.write("1.fq", fastq(&first, "/1"));
    lab.write("2.fq", fastq(&second, "/2"));
    let pattern = &genome[500..525];
    let search = format!("kmerlite extract -s {}", &genome[500..525]);
    let holds = |read: &String| read.contains(pattern) || read.contains(&revcomp(pattern));
    let kept = (0..4001).filter(|&pair| holds(&first[pair]) || holds(&second[pair]));
    let expected: Vec<_> = kept
        .flat_map(|pair| {
            [
                (format!("r{pair}/1"), first[pair].clone()),
                (format!("r{pair}/2"), second[pair].clone()),
            ]
        })
        .collect();
    assert_eq!(
        records(&lab.ok(&format!("{search} -1 1.fq -2 2.fq -t 3"))),
        expected
    );
    assert_eq!(
        records(&lab.ok(&format!(
            "kmerlite reads interleave 1.fq 2.fq | {search} --interleaved -"
        ))),
        expected
    );
    assert_eq!(
        records(&lab.ok(&format!(
            "kmerlite reads interleave 1.fq 2.fq -o both.fq; cat both.fq | {search} --mates -"
        ))),
        expected
    );
    assert_eq!(
        records(&lab.ok(&format!(
            "{search} 1.fq 2.fq | kmerlite extract --names - both.fq"
        ))),
        expected
    );
    assert_eq!(
        records(&lab.ok(&format!("{search} -v -1 1.fq -2 2.fq"))).len(),
        8002 - expected.len()
    );
    lab.refused(
        &format!("head -n -4 2.fq | {search} -1 1.fq -2 - -o a.fq -O b.fq"),
        &["ends after 4000 reads"],
    );
    lab.refused(
        &format!("sed 's/@r3000/@x/' 2.fq | {search} -1 1.fq -2 - -o a.fq -O b.fq"),
        &["line 12001", "out of step"],
    );
    lab.refused(
        "kmerlite extract -f /dev/null 1.fq -o a.fq",
        &["no patterns"],
    );
}

#[test]
fn tagging_and_converting_change_nothing_else() {
    let lab = Lab::new();
    lab.ok(&format!(
        "cp '{}'/tests/data/aligned.sam .",
        repository().display()
    ));
    let odd = "odd\t65535\t*\t0\t255\t3S2P\t*\t0\t-7\t=CGTRNA\t!~!!!!!\tXA:A:!\tXB:B:c,-128,127\tXC:B:f,1.5,1e-10\tXD:H:1AE3\tXE:Z:\tXF:Z:café x\tXG:i:4294967295\tXH:i:-40000";
    let long = format!(
        "long\t0\tcontig\t1\t0\t{}\t*\t0\t0\t{}\t*",
        "1M1D".repeat(40_000),
        "A".repeat(40_000)
    );
    let sam = format!(
        "{}{odd}\n{long}\nhit\t4\t*\t0\t0\t*\t*\t0\t0\tTTGGGGGGGGACCCCCCCC\t*\tkm:Z:old\tPV:i:1\tNM:i:0\n",
        lab.text("aligned.sam")
    );
    lab.write("in.sam", &sam);
    assert!(lab.ok("kmerlite extract -v -s EEE in.sam -o in.bam; kmerlite extract -v -s EEE in.bam --format sam") == sam);
    lab.write(
        "values.csv",
        "kmer;n;p\nCCCCCCCC;1;0,5\nGGGTCCCC;2;1e-9\nGGGGGGGGG;3;7\n",
    );
    for input in ["in.sam", "in.bam"] {
        let tagged = lab.ok(&format!("kmerlite tag -s CCCCCCCC,GGGGACCC --values values.csv {input} -o once.bam; kmerlite tag -s EEE --tag zz once.bam"));
        let (ours, rest): (Vec<&str>, Vec<&str>) = tagged
            .lines()
            .partition(|line| line.contains("PN:kmerlite"));
        assert!(
            ours.len() == 2
                && ours[1].starts_with("@PG\tID:kmerlite.1\tPN:kmerlite\tPP:kmerlite\t")
        );
        assert!(
            rest.join("\n") + "\n"
                == sam.replace(
                    "km:Z:old\tPV:i:1\tNM:i:0",
                    "NM:i:0\tkm:Z:GGGGGGGG,GGGGACCC,CCCCCCCC\tPV:Z:0.5,1e-9,0.5"
                )
        );
    }
    assert_eq!(
        lab.ok("kmerlite tag -s CCCCCCCC -v in.bam | grep -vc ^@")
            .trim()
            .parse(),
        Ok(sam.lines().filter(|line| !line.starts_with('@')).count() - 1)
    );
    lab.refused(
        "kmerlite tag -s ACGTACGT --values values.csv in.bam -o out.bam",
        &["values.csv", "no value", "ACGTACGT"],
    );
    lab.refused(
        "kmerlite tag -s ACGT --tag 1x in.bam -o out.bam",
        &["a tag is a letter"],
    );
    lab.refused(
        "head -c -28 in.bam | kmerlite tag -s ACGT - -o out.bam",
        &["cut short"],
    );
}

#[test]
fn scanning_a_long_record_counts_each_hit_once() {
    let lab = Lab::new();
    lab.write("a.fa", fasta(&["AC".repeat(400_000)]));
    lab.write("b.fa", fasta(&["GTGT"]));
    let long = "AC".repeat(20);
    assert_eq!(
        lab.ok(&format!(
            "kmerlite scan -s ACA,{long},GG --all --per-file a.fa b.fa"
        )),
        format!(
            "kmer\tcount\ta.fa\tb.fa\nACA\t400000\t399999\t1\n{long}\t399981\t399981\t0\nGG\t0\t0\t0\n"
        )
    );
}

#[test]
fn source_files_that_moved_or_changed() {
    let lab = Lab::new();
    let rng = &mut Rng::with_seed(1);
    let [gene, other] = [(); 2].map(|()| dna(60, rng));
    lab.write("old/run/a.fa", fasta(&[&other, &gene]));
    lab.write("old/run/b.fa", fasta(&[&other]));
    lab.ok("kmerlite index -o x.kmdb old/run/*.fa; mv old new");
    let search = format!("kmerlite extract -s {gene} --out-dir out");
    lab.refused(&search, &["a.fa", "missing", "--root"]);
    assert_eq!(
        lab.ok(&format!("{search} --root new; ls out; cat out/a/a.fa")),
        format!("a\n>r1\n{gene}\n")
    );
    lab.write("new/run/a.fa", fasta(&[&gene, &other]));
    lab.refused(&format!("{search} --root new"), &["a.fa", "has changed"]);
}

#[test]
fn choosing_the_samples_to_search_does_not_change_the_patterns() {
    let lab = Lab::new();
    let rng = &mut Rng::with_seed(1);
    let [deep, rare] = [(); 2].map(|()| dna(40, rng));
    lab.write("a.fa", fasta(&[&deep, &deep, &rare]));
    lab.write("b.fa", fasta(&[&rare, &rare]));
    lab.ok("kmerlite index -a 2 -o x.kmdb a.fa b.fa; kmerlite extract --where 'b > 0' -S a --all-samples --out-dir out");
    assert_eq!(
        lab.ok("ls out; cat out/a/a.fa"),
        format!("a\n>r2\n{rare}\n")
    );
    lab.ok("kmerlite index --force --per-record -o x.kmdb a.fa");
    lab.refused(
        "kmerlite extract -S r2 --out-dir parted",
        &["a.fa", "several samples"],
    );
}

#[test]
fn a_name_is_cut_at_a_comma_only_in_a_table() {
    let lab = Lab::new();
    lab.write("a.fa", ">Z1\nAC\n>Z1;size=10\nAC\n>a,b\nAC\n>a\nAC\n");
    for (list, names) in [
        ("Z1;size=10\na,b\n", ">Z1;size=10\n>a,b\n"),
        ("Read ID,score\nZ1,5\na,7\n", ">Z1\n>a\n"),
        ("score;name\n5;a,b\n", ">a,b\n"),
    ] {
        lab.write("list", list);
        assert_eq!(
            lab.ok("kmerlite extract --names list a.fa | grep '>'"),
            names
        );
    }
}

#[test]
fn the_kmers_of_a_repetitive_pattern_are_each_sought_once() {
    let lab = Lab::new();
    let unit = dna(50, &mut Rng::with_seed(1));
    lab.write("a.fa", fasta(&[unit.repeat(3000)]));
    let rows = lab.rows("kmerlite scan -k 31 --strand forward -f a.fa a.fa");
    assert_eq!(
        (
            rows.len(),
            rows.iter().map(|row| row[1].parse::<u64>().unwrap()).sum()
        ),
        (50, 150_000 - 30_u64)
    );
}
