//! Where results go, and what they must never replace.

use fastrand::Rng;
use kmerlite::{Extractor, Matcher, PatternOptions};

use crate::lab::{Lab, cohort, fastq};
use crate::testing::dna;

#[test]
fn no_output_replaces_a_database_or_an_input() {
    let lab = Lab::indexed(&cohort(2, &mut Rng::with_seed(1)), "");
    lab.ok("cp x.kmdb other.kmdb; cp x.kmdb plain; echo x.kmdb > list");
    let before = lab.ok("cksum *");
    for (script, cause) in [
        ("kmerlite shell plain -c 'help > plain'", "both an input"),
        (
            "kmerlite shell -c 'samples --db=plain >> plain'",
            "both an input",
        ),
        ("kmerlite shell -c 'count -f list >> list'", "list"),
        ("kmerlite unitig -o other.kmdb", "name of a database"),
        ("kmerlite merge --force --fof list -o list", "both an input"),
        ("kmerlite count -f s0.fa -o counts.fna", ".fna"),
        ("kmerlite shell -c 'select --where gc()>0.5'", "in quotes"),
        ("kmerlite shell -d x.kmdb other.kmdb list", "once"),
    ] {
        lab.refused(script, &[cause]);
    }
    assert_eq!(lab.ok("cksum *"), before);
}

#[test]
fn appending_takes_format_and_compression_from_the_name() {
    let lab = Lab::indexed(&cohort(2, &mut Rng::with_seed(1)), "");
    assert_eq!(
        lab.ok("kmerlite shell -c 'histo >> a.csv.gz' -c 'histo --no-header >> a.csv.gz'; gzip -dc a.csv.gz"),
        lab.ok("kmerlite histo --format csv; kmerlite histo --format csv --no-header")
    );
}

#[test]
fn files_are_finished_after_the_reader_of_standard_output_has_left() {
    let lab = Lab::indexed(&[vec![dna(200_000, &mut Rng::with_seed(1))]], "");
    lab.ok("kmerlite matrix --sequences --fasta unitigs.fa | true");
    assert!(lab.text("unitigs.fa") == lab.ok("kmerlite unitig"));
}

#[test]
fn the_library_guards_its_outputs_as_the_program_does() {
    let lab = Lab::new();
    let matcher = Matcher::new(&["ACGT"], PatternOptions::new()).unwrap();
    lab.write("sub/a.fq", fastq(&["ACGT".into()], ""));
    let input = lab.path("sub/a.fq");
    let twice = Extractor::new().run_paired(
        &matcher,
        [&input; 2],
        ["b.fq", "sub/../b.fq"].map(|name| lab.path(name)),
    );
    assert!(twice.unwrap_err().to_string().contains("two outputs"));
    assert!(
        Extractor::new()
            .run(&matcher, &input, lab.path("b.cram"))
            .is_err()
    );
    assert_eq!(lab.files(), "sub");
}

#[test]
fn only_a_device_may_take_two_outputs() {
    let lab = Lab::new();
    lab.write("a.fq", fastq(&["ACGT".into()], ""));
    let both_to = |path: &str| format!("kmerlite extract -s ACGT a.fq -o {path} --hits {path}");
    lab.ok(&both_to("/dev/null"));
    // A folder of ordinary files that lies among the devices.
    if let Ok(folder) = tempfile::tempdir_in("/dev/shm") {
        let path = folder.path().join("out");
        lab.refused(&both_to(path.to_str().unwrap()), &["two outputs"]);
    }
}

#[test]
fn names_stay_text_in_plink_files_sam_headers_and_folders() {
    let lab = Lab::new();
    let slashes = "a/".repeat(120);
    lab.write("a\t\n@CO.sam", "r\t4\t*\t0\t0\t*\t*\t0\t0\tACGTT\t*\n");
    lab.ok(&format!(
        "kmerlite index -k 5 -o x.kmdb --sample '#c' *.sam; kmerlite add --sample {slashes} *.sam"
    ));
    assert!(
        lab.ok("kmerlite export -o a.bed; cat a.fam")
            .starts_with("_#c _#c 0")
    );
    let tagged = lab.ok("kmerlite tag *.sam");
    assert_eq!(
        tagged
            .lines()
            .filter(|line| line.starts_with('@'))
            .map(|line| &line[..3])
            .collect::<Vec<_>>(),
        ["@PG"]
    );
    assert_eq!(
        lab.ok("kmerlite extract --out-dir out; cat out/*/*.sam")
            .lines()
            .count(),
        2
    );
}

#[test]
fn completions_and_the_manual_know_the_commands() {
    let lab = Lab::new();
    let offered = lab.ok(
        r#"source <(kmerlite completions bash)
        COMP_WORDS=(kmerlite set add --wh) COMP_CWORD=3; _kmerlite kmerlite --wh add; echo "${COMPREPLY[@]}""#,
    );
    assert_eq!(offered, "--where\n");
    for shell in ["zsh", "fish"] {
        assert!(
            lab.ok(&format!("kmerlite completions {shell}"))
                .contains("min-present")
        );
    }
    let manual = lab.ok("kmerlite manual");
    for text in [
        ".TH KMERLITE 1",
        ".SS \"kmerlite set add\"",
        "\\-\\-min\\-present",
        "KMERLITE_DB",
    ] {
        assert!(manual.contains(text), "{text}");
    }
}

#[test]
fn every_table_can_be_parquet() {
    use parquet::file::reader::{FileReader, SerializedFileReader};
    use parquet::record::Field;

    let lab = Lab::indexed(&crate::lab::cohort(3, &mut fastrand::Rng::with_seed(1)), "");
    lab.ok("kmerlite set add s --min-present 2; kmerlite group add g s0; kmerlite countgraph add c -x 1e5 s0.fa");
    for command in [
        "info",
        "samples",
        "count -f s0.fa",
        "lookup -f s0.fa",
        "histo",
        "histo --sharing",
        "select",
        "select --min-present 9",
        "compare",
        "set list",
        "group list",
        "countgraph list",
        "scan -k 31 -f s0.fa s1.fa",
        "neighbors -f s0.fa",
        "matrix --min-length 31",
        "matrix --value both",
        "matrix --value presence -f s0.fa",
        "estimate s0.fa",
        "reads stats s0.fa",
    ] {
        let text = lab.ok(&format!(
            "kmerlite {command} -o t.parquet; kmerlite {command}"
        ));
        let mut lines = text
            .lines()
            .map(|line| line.split('\t').collect::<Vec<_>>());
        let file = SerializedFileReader::try_from(lab.path("t.parquet").as_path()).unwrap();
        let schema = file.metadata().file_metadata().schema_descr();
        let names: Vec<&str> = schema
            .columns()
            .iter()
            .map(|column| column.name())
            .collect();
        assert_eq!(names, lines.next().unwrap(), "{command}");
        for row in file.get_row_iter(None).unwrap() {
            for ((_, value), cell) in row.unwrap().get_column_iter().zip(lines.next().unwrap()) {
                let is_near = |real: f64| (real - cell.parse::<f64>().unwrap()).abs() < 6e-5;
                let is_same = match value {
                    Field::Str(text) => text == cell || is_near(text.parse().unwrap()),
                    Field::ULong(integer) => integer.to_string() == cell,
                    Field::Double(real) => is_near(*real),
                    _ => false,
                };
                assert!(is_same, "{command}: {value} for {cell}");
            }
        }
        assert_eq!(lines.next(), None, "{command}");
    }
}
