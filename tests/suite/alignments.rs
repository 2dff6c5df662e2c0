//! Any valid SAM, BAM or CRAM gives the records that it holds.

use std::ops::Range;

use fastrand::Rng;
use kmerlite::{Extractor, Matcher, PatternOptions, Runtime};

use crate::lab::{Lab, repository};

/// Writes every record, since none has this pattern.
const COPY: &str = "kmerlite extract -v -s EEE";
const HEADER: &str = "@SQ\tSN:one\tLN:100000\n";

fn lab_with_fixtures() -> Lab {
    let lab = Lab::new();
    let fixtures = repository().join("tests/data/alignments");
    lab.ok(&format!("cp '{}'/* .; gzip -d *.gz", fixtures.display()));
    lab
}

fn records(sam: &str) -> Vec<&str> {
    sam.lines().filter(|line| !line.starts_with('@')).collect()
}

#[test]
fn every_form_of_cram_gives_the_records_it_was_made_from() {
    let lab = lab_with_fixtures();
    let expected = lab.text("reads.sam");
    let reads = lab.ok(&format!("{COPY} --format fastq reads.sam"));
    for form in [
        "3.0",
        "3.0-archive",
        "3.1",
        "3.1-archive",
        "3.1-fqzcomp",
        "several",
    ] {
        let copy = format!("{COPY} --reference ref.fa {form}.cram --format");
        assert!(lab.ok(&format!("{copy} sam")) == expected, "{form}");
        let by_bam = lab.ok(&format!("{copy} bam | {COPY} --format sam -"));
        assert!(by_bam == expected, "{form}");
        assert!(lab.ok(&format!("{copy} fastq")) == reads, "{form}");
    }
}

#[test]
fn a_cram_that_needs_no_reference_takes_none() {
    let lab = lab_with_fixtures();
    for form in ["no-reference", "embedded"] {
        let found = lab.ok(&format!("{COPY} --format sam {form}.cram"));
        assert!(found == lab.text("reads.sam"), "{form}");
    }
}

#[test]
fn mates_whose_names_were_not_kept_share_a_number() {
    let lab = lab_with_fixtures();
    let found = lab.ok(&format!(
        "{COPY} --format sam --reference ref.fa nameless.cram"
    ));
    let original = lab.text("reads.sam");
    let split = |sam| -> (Vec<&str>, Vec<&str>) {
        let lines = records(sam).into_iter();
        lines.map(|line| line.split_once('\t').unwrap()).unzip()
    };
    let (names, rest) = split(&found);
    let (original_names, original_rest) = split(&original);
    assert!(rest == original_rest);
    assert_eq!(
        names[..3],
        ["nameless.cram:1", "nameless.cram:1", "no-qualities"]
    );
    let first_of_name = |names: &[&str]| -> Vec<Option<usize>> {
        let first = |name| names.iter().position(|other| other == name);
        names.iter().map(first).collect()
    };
    assert!(first_of_name(&names) == first_of_name(&original_names));
}

#[test]
fn a_reference_is_taken_in_any_form_but_not_with_a_wrong_base() {
    let lab = lab_with_fixtures();
    let fasta = lab.text("ref.fa");
    let (one, two) = fasta.split_at(fasta.find(">two").unwrap());
    lab.write(
        "turned.fa",
        format!(">other\nACGT\n{two}{}", one.to_lowercase()),
    );
    lab.write("short.fa", one);
    let mut wrong = fasta.clone().into_bytes();
    let base = &mut wrong[one.len() + 100];
    *base = if *base == b'A' { b'C' } else { b'A' };
    lab.write("wrong.fa", wrong);
    lab.ok("gzip turned.fa");
    for file in ["3.0.cram", "several.cram"] {
        let copy = format!("{COPY} {file} --format sam");
        assert!(lab.ok(&format!("{copy} --reference turned.fa.gz")) == lab.text("reads.sam"));
        for reference in ["wrong.fa", "short.fa"] {
            let command = format!("{copy} -o out.sam --reference {reference}");
            lab.refused(&command, &[file, reference, "'two'"]);
        }
    }
}

#[test]
fn a_cram_that_is_cut_changed_or_joined_is_refused() {
    let lab = lab_with_fixtures();
    let whole = lab.bytes("embedded.cram");
    let copy = format!("{COPY} -o out.sam in.cram");
    // The last 38 bytes mark the end.
    for length in [10, 40, 5000, whole.len() - 38, whole.len() - 1] {
        lab.write("in.cram", &whole[..length]);
        lab.refused(&copy, &["in.cram", "cut short"]);
    }
    let mut changed = whole.clone();
    changed[5000] ^= 1;
    lab.write("in.cram", changed);
    lab.refused(&copy, &["in.cram", "checksum"]);
    lab.write("in.cram", whole.repeat(2));
    lab.refused(&copy, &["in.cram", "samtools cat"]);
}

/// Where each block of a CRAM file lies, without its checksum, and where its data starts.
fn blocks(cram: &[u8]) -> Vec<(Range<usize>, usize)> {
    // Right for sizes and counts. Of a negative number, only the length is.
    let integer = |at: &mut usize| {
        let more = cram[*at].leading_ones().min(4) as usize;
        let first = usize::from(cram[*at] & 0x7F >> more);
        let rest = cram[*at + 1..][..more].iter();
        *at += 1 + more;
        rest.fold(first, |value, &byte| value << 8 | usize::from(byte))
    };
    let mut blocks = Vec::new();
    let mut at = 26;
    while at < cram.len() {
        let length = u32::from_le_bytes(*cram[at..].first_chunk().unwrap());
        at += 4;
        let [.., slices] = [0; 8].map(|_| integer(&mut at));
        for _ in 0..slices {
            integer(&mut at);
        }
        at += 4;
        let end = at + length as usize;
        while at < end {
            let start = at;
            at += 2;
            let [_id, stored, _size] = [0; 3].map(|_| integer(&mut at));
            blocks.push((start..at + stored, at));
            at += stored + 4;
        }
    }
    blocks
}

#[test]
fn damage_behind_a_right_checksum_never_panics() {
    const TRIES: usize = 100;
    let lab = lab_with_fixtures();
    let rng = &mut Rng::with_seed(13);
    let runtime = Runtime::new()
        .with_threads(1)
        .with_reference(lab.path("ref.fa"));
    let extractor = Extractor::new().with_runtime(runtime);
    let matcher = Matcher::new(&["E"], PatternOptions::new()).unwrap();
    let mut methods = Vec::new();
    for form in [
        "3.0-archive",
        "3.1",
        "3.1-archive",
        "3.1-fqzcomp",
        "embedded",
    ] {
        let original = lab.bytes(&format!("{form}.cram"));
        let mut blocks = blocks(&original);
        blocks.retain(|(block, data)| *data < block.end);
        methods.extend(blocks.iter().map(|(block, _)| original[block.start]));
        let mut refusals = 0;
        for _ in 0..TRIES {
            let (block, data) = rng.choice(&blocks).unwrap().clone();
            // Tables and sizes lie at the start.
            let reach = (block.end - data).min(1 << rng.u32(2..10));
            let mut cram = original.clone();
            cram[data + rng.usize(..reach)] = rng.u8(..);
            let checksum = crc32fast::hash(&cram[block.clone()]);
            cram[block.end..][..4].copy_from_slice(&checksum.to_le_bytes());
            lab.write("in.cram", cram);
            if let Err(error) = extractor.run(&matcher, lab.path("in.cram"), lab.path("out.sam")) {
                let message = error.to_string();
                assert!(
                    message.contains("in.cram") && !message.contains("checksum is"),
                    "{message}"
                );
                refusals += 1;
            }
        }
        assert!(refusals > TRIES / 4, "{form}: {refusals}");
    }
    assert!(
        (0..=8).all(|method| methods.contains(&method)),
        "the fixtures use every codec"
    );
}

/// A line of SAM, with spaces for tabs, after it has been through BAM.
fn through_bam(lab: &Lab, line: &str) -> String {
    lab.write("in.sam", format!("{HEADER}{}\n", line.replace(' ', "\t")));
    let sam = lab.ok(&format!(
        "{COPY} --format bam in.sam | {COPY} --format sam -"
    ));
    records(&sam).concat().replace('\t', " ")
}

#[test]
fn bam_has_what_samtools_makes_of_an_odd_line() {
    let lab = Lab::new();
    for (line, expected) in [
        ("a 0 * 0 0 * * 0 0 AC *", "a 4 * 0 0 * * 0 0 AC *"),
        ("a 16 one 5 9 * * 0 0 AC II", "a 20 one 5 9 * * 0 0 AC II"),
        ("a 1 one 0 9 2M = 7 0 AC II", "a 5 * 0 9 2M * 7 0 AC II"),
        ("a 1 one 5 9 2M = 0 0 AC II", "a 1 one 5 9 2M * 0 0 AC II"),
        ("* 4 * 0 0 * * 0 0 a=Uxr *", "* 4 * 0 0 * * 0 0 A=NNR *"),
    ] {
        assert_eq!(through_bam(&lab, line), expected);
    }
    let cigar = "1M1I".repeat(35_000);
    let long = format!("a 0 one 1 9 {cigar} * 0 0 {} * XA:i:1", "A".repeat(70_000));
    assert!(through_bam(&lab, &long) == long);
}

#[test]
fn sam_that_bam_cannot_hold_is_refused() {
    let lab = Lab::new();
    for (text, cause) in [
        ("a 0 one -1 9 2M * 0 0 AC II", "line 2: '-1'"),
        ("a 0 one 1 9  * 0 0 AC II", "line 2: ''"),
        ("a 0 one 1 9 2M * 0 0 AC  XA:i:1", "line 2: the QUAL"),
        ("a 0 one 1 9 2M * 0 0 AC I\x7F", "line 2: the QUAL"),
        ("a 0 one 1 9 2M * 0 0 AC II XH:H:ABC", "line 2: 'XH:H:ABC'"),
        ("@SQ SN:one LN:5", "'one' comes twice"),
        ("@SQ SN:two LN:10000000000", "too large for BAM"),
        ("@SQ LN:5", "no SN"),
    ] {
        lab.write("in.sam", format!("{HEADER}{}\n", text.replace(' ', "\t")));
        lab.refused(&format!("{COPY} -o out.bam in.sam"), &["in.sam", cause]);
    }
}

#[test]
fn only_the_records_of_one_file_are_called_sorted() {
    const SORTED: &str = "@HD\tVN:1.6\tSO:coordinate\tSS:coordinate:MI";
    const UNSORTED: &str = "@HD\tVN:1.6\tSO:unsorted";
    let lab = Lab::new();
    for (file, position) in [("a.sam", 900), ("b.sam", 100)] {
        let record = format!("r\t0\tone\t{position}\t9\t4M\t*\t0\t0\tACGT\t*\n");
        lab.write(file, format!("{SORTED}\n{HEADER}{record}"));
    }
    lab.write("names.txt", "r\n");
    for (command, expected) in [
        ("extract -s ACGT a.sam", SORTED),
        ("tag -s ACGT a.sam", SORTED),
        ("extract -s ACGT a.sam b.sam", UNSORTED),
        ("extract -s ACGT --mates a.sam b.sam", UNSORTED),
        ("extract -s ACGT -1 a.sam -2 b.sam", UNSORTED),
        ("extract --names names.txt a.sam b.sam", UNSORTED),
    ] {
        let sam = lab.ok(&format!("kmerlite {command}"));
        assert_eq!(sam.lines().next(), Some(expected), "{command}");
    }
}
