//! `add`, `remove`, `rename`, `merge`, `export` and `verify`, and damaged files.

use std::os::unix::fs::PermissionsExt;

use fastrand::Rng;
use kmerlite::{Choice, Database};

use crate::lab::{Lab, cohort, repository};
use crate::testing::{count, fasta};

const ANSWERS: &str = "-c select -c histo -c unitig -c 'samples | cut -f1-6'";

#[test]
fn any_sequence_of_changes_answers_as_a_fresh_build() {
    for (seed, k) in [(1, 31), (2, 12), (3, 45)] {
        let rng = &mut Rng::with_seed(seed);
        let pool = cohort(6, rng);
        let flags = format!("-k {k} -a {}", 1 + seed % 2);
        let lab = Lab::indexed(&pool[..1], &flags);
        let mut model = vec![("s0".to_owned(), 0)];
        pool.iter()
            .enumerate()
            .for_each(|(file, reads)| lab.write(&format!("s{file}.fa"), fasta(reads)));
        let set = lab.ok("kmerlite set add first -S s0; kmerlite set list");
        for step in 0..14 {
            let name = format!("n{step}");
            let file = rng.usize(..6);
            let some = rng.usize(..model.len());
            let single =
                format!("kmerlite index --force -o one.kmdb {flags} --sample {name} s{file}.fa");
            match rng.u8(..5) {
                0 if model.len() > 1 => {
                    lab.ok(&format!("kmerlite remove {}", model.remove(some).0))
                }
                1 => lab.ok(&format!(
                    "kmerlite rename {} {name}",
                    std::mem::replace(&mut model[some].0, name.clone())
                )),
                2 => {
                    model.insert(0, (name, file));
                    lab.ok(&format!(
                        "{single}; kmerlite merge -o new one.kmdb x.kmdb; mv new x.kmdb"
                    ))
                }
                3 => {
                    model.push((name, file));
                    lab.ok(&format!("{single}; for i in 1 2 3; do kmerlite merge --force -o p$i --part $i/3 x.kmdb one.kmdb; done; kmerlite merge --force -o x.kmdb --parts p3 p1 p2"))
                }
                _ => {
                    model.push((name.clone(), file));
                    lab.ok(&format!("kmerlite add --sample {name} s{file}.fa"))
                }
            };
            lab.write(
                "list",
                model
                    .iter()
                    .map(|(name, file)| format!("{name} : s{file}.fa\n"))
                    .collect::<String>(),
            );
            let fresh = lab.ok(&format!("kmerlite index --force -o fresh.kmdb {flags} --fof list; kmerlite shell fresh.kmdb {ANSWERS}"));
            assert!(
                lab.ok(&format!("kmerlite verify; kmerlite shell x.kmdb {ANSWERS}")) == fresh,
                "seed {seed}, step {step}"
            );
            assert_eq!(lab.ok("kmerlite set list"), set);
        }
    }
}

#[test]
fn many_databases_merge_with_few_open_files() {
    let samples = cohort(70, &mut Rng::with_seed(1));
    let lab = Lab::indexed(&samples, "");
    lab.ok("kmerlite group add all 's*'; kmerlite set add some -S s1; for i in $(seq 0 69); do echo \"export -S s$i -o $i.kmdb\"; done | kmerlite shell");
    lab.ok("ulimit -n 48; kmerlite merge -t 2 -o all.kmdb $(seq -f %g.kmdb 0 69)");
    let answers = "-c select -c 'group list' -c 'set list'";
    assert!(
        lab.ok(&format!("kmerlite shell all.kmdb {answers}"))
            == lab.ok(&format!("kmerlite shell x.kmdb {answers}"))
    );
    lab.ok("kmerlite merge -o p1 --part 1/2 0.kmdb; kmerlite merge -o p2 --part 2/2 1.kmdb");
    lab.refused("kmerlite merge -o y --parts p1", &["2/2 is missing"]);
    lab.refused("kmerlite merge -o y --parts p1 p2", &["another merge"]);
    lab.refused("kmerlite select -d p1", &["only slice 1/2"]);
}

#[test]
fn a_change_keeps_links_and_modes_and_clears_leftovers() {
    let lab = Lab::indexed(&cohort(3, &mut Rng::with_seed(1)), "");
    lab.ok(
        "rm s?.fa; chmod 640 x.kmdb; ln -s x.kmdb link; touch -t 200001010000 .x.kmdb.kmerlite-0",
    );
    lab.ok("for i in 1 2 3 4 5 6; do kmerlite group add -d link g$i s2 s0 & done; wait; kmerlite remove -d link s0; kmerlite describe -d link hello");
    assert_eq!(
        (lab.files(), lab.path("link").is_symlink()),
        ("link x.kmdb".into(), true)
    );
    assert_eq!(
        lab.path("x.kmdb").metadata().unwrap().permissions().mode() & 0o777,
        0o640
    );
    assert_eq!(
        lab.ok("kmerlite group list --no-header | cut -f3; kmerlite info | grep description"),
        "s2\n".repeat(6) + "description\thello\n"
    );
}

/// Flips a bit in each stretch of the file, so in every kind of segment and page.
#[test]
fn damage_gives_an_error_or_the_right_answer() {
    let rng = &mut Rng::with_seed(1);
    let lab = Lab::indexed(&cohort(2, rng), "--countgraph");
    lab.ok("kmerlite set add some --where 's0 > 2'; kmerlite group add both s0 s1");
    let answers = |path| -> kmerlite::Result<String> {
        let database = Database::open(path)?;
        let rows = |choice| {
            database
                .select(&choice)?
                .rows()
                .collect::<kmerlite::Result<Vec<_>>>()
        };
        let (all, some) = (
            rows(Choice::all())?,
            rows(Choice::all().in_set("some").samples(["both"]))?,
        );
        let counts = all
            .iter()
            .step_by(50)
            .map(|row| database.count(row.kmer()))
            .collect::<kmerlite::Result<Vec<_>>>()?;
        Ok(format!(
            "{:?} {counts:?} {} {}",
            database.samples()?,
            all.len() + some.len(),
            all.iter().flat_map(|row| row.counts()).sum::<u64>()
        ))
    };
    let sketch = "kmerlite lookup --countgraph all -f s0.fa -d";
    let whole = lab.bytes("x.kmdb");
    let truth = answers(lab.path("x.kmdb")).unwrap();
    let sketched = lab.ok(&format!("{sketch} x.kmdb"));
    let (used, mut named): (Vec<usize>, _) = (
        (0..whole.len())
            .filter(|&at| !matches!(whole[at], 0 | 255))
            .collect(),
        String::new(),
    );
    for (round, at) in (0..320)
        .chain(
            used.chunks(20)
                .map(|stretch| stretch[rng.usize(..stretch.len())]),
        )
        .collect::<Vec<_>>()
        .into_iter()
        .enumerate()
    {
        let mut bytes = whole.clone();
        bytes[at] ^= 1 << rng.u8(..8);
        lab.write("bad.kmdb", bytes);
        let answer = answers(lab.path("bad.kmdb"));
        let verdict = Database::open(lab.path("bad.kmdb")).and_then(|database| database.verify());
        assert!(
            answer
                .as_ref()
                .map_or(verdict.is_err(), |answer| *answer == truth),
            "byte {at}"
        );
        if round % 8 == 0 {
            let output = lab.run(&format!("{sketch} bad.kmdb"));
            assert!(
                if output.status.success() {
                    output.stdout == sketched.as_bytes()
                } else {
                    verdict.is_err()
                },
                "byte {at}"
            );
        }
        named += &verdict
            .err()
            .map(|error| error.to_string())
            .unwrap_or_default();
    }
    for part in [
        "dictionary of shard 0 of the k-mers",
        "counts segment",
        "the set 'some'",
        "countgraph",
        "catalog",
        "description of its samples",
        "directory",
    ] {
        assert!(named.contains(part), "no flip fell in the {part}");
    }
    for length in [0, 9, 5000, whole.len() / 2, whole.len() - 1] {
        lab.write("bad.kmdb", &whole[..length]);
        lab.refused("kmerlite verify -d bad.kmdb", &["bad.kmdb", "damaged"]);
    }
}

#[test]
fn exports() {
    use parquet::file::reader::{FileReader, SerializedFileReader};
    use parquet::record::RowAccessor;
    let samples = cohort(5, &mut Rng::with_seed(1));
    let lab = Lab::indexed(&samples, "-k 33");
    let counts = count(&samples, 33, 1);
    lab.ok("kmerlite export -o a.kff; kmerlite index -o back.kmdb a.kff; kmerlite export -o a.parquet; kmerlite export -o a.bed");
    assert_eq!(lab.dump("-d back.kmdb"), count(&[samples.concat()], 33, 1));
    let rows =
        SerializedFileReader::new(std::fs::File::open(lab.path("a.parquet")).unwrap()).unwrap();
    let rows = rows
        .get_row_iter(None)
        .unwrap()
        .map(Result::unwrap)
        .map(|row| {
            (
                row.get_string(0).unwrap().clone(),
                (1..6)
                    .map(|column| row.get_ulong(column).unwrap())
                    .collect(),
            )
        });
    assert_eq!(rows.collect::<crate::testing::Counts>(), counts);
    assert_eq!(
        (lab.bytes("a.bed").len(), lab.text("a.fam").lines().count()),
        (3 + 2 * counts.len(), 5)
    );
    for (variant, genotypes) in lab
        .text("a.bim")
        .lines()
        .zip(lab.bytes("a.bed")[3..].chunks(2))
    {
        let absent = (0..5).map(|sample| genotypes[sample / 4] >> (sample % 4 * 2) & 3);
        assert!(
            absent.eq(counts[variant.split('\t').nth(1).unwrap()]
                .iter()
                .map(|&count| if count == 0 { 3 } else { 0 }))
        );
    }
}

/// `kmc.kff` is KMC's count of `aligned.ref.fa` at k = 9.
#[test]
fn kff_from_kmc_and_with_minimizer_sections() {
    let lab = Lab::new();
    let data = repository().join("tests/data");
    lab.ok(&format!("kmerlite index -o x.kmdb '{0}/kmc.kff'; kmerlite index -k 9 -o own.kmdb '{0}/aligned.ref.fa'", data.display()));
    assert_eq!(lab.dump(""), lab.dump("-d own.kmdb"));
    let variables = [("k", 4_u64), ("m", 2), ("max", 10), ("data_size", 1)]
        .map(|(name, value)| [name.as_bytes(), &[0], &value.to_be_bytes()].concat())
        .concat();
    // With A, C, T, G as 0 to 3: the minimizer CT, and the block AA[CT]G with counts 7 and 9.
    let section = [
        &b"m\x06"[..],
        &1_u64.to_be_bytes(),
        &[2, 2, 0b00_00_11, 7, 9],
    ]
    .concat();
    lab.write(
        "m.kff",
        [
            &b"KFF\x01\0\x1E\0\0\0\0\0\0v"[..],
            &4_u64.to_be_bytes(),
            &variables,
            &section,
            b"KFF",
        ]
        .concat(),
    );
    assert_eq!(
        lab.ok("kmerlite index -o m.kmdb m.kff; kmerlite select -d m.kmdb --sorted --no-header"),
        "AACT\t7\nACTG\t9\n"
    );
}
