//! The k-mer model, `count`, `lookup`, `histo` and the table formats.

use fastrand::Rng;
use kmerlite::kmer::{Base, Bases, Direction, Kmer, Model};

use crate::lab::{Lab, cohort};
use crate::testing::{canonical, count, dna, fasta, kmers, mutated, revcomp, windows};

#[test]
fn the_model_agrees_with_strings() {
    for k in 1..=63 {
        let rng = &mut Rng::with_seed(k as u64);
        let model = Model::new(k).unwrap();
        let sequence = mutated(&dna(200, rng), 0.03, rng);
        assert_eq!(model.windows(sequence.as_bytes()).len(), 201 - k);
        for (window, text) in model
            .windows(sequence.to_lowercase().replace('t', "u").as_bytes())
            .zip(windows(&sequence, k))
        {
            assert_eq!(
                (window.is_valid(), &sequence[window.position()..][..k]),
                (!text.contains('N'), text)
            );
            let Some(kmer) = window.forward() else {
                continue;
            };
            assert_eq!(
                (kmer, model.decode(kmer.bits())),
                (text.parse().unwrap(), kmer)
            );
            assert_eq!(
                [kmer, kmer.reverse_complement(), window.canonical().unwrap()]
                    .map(|kmer| kmer.to_string()),
                [text.into(), revcomp(text), canonical(text)]
            );
            assert_eq!(kmer.roll(Base::G).to_string(), format!("{}G", &text[1..]));
            let before: Vec<String> = kmer
                .neighbors(Direction::In, "TC".parse::<Bases>().unwrap())
                .map(|kmer| kmer.to_string())
                .collect();
            assert_eq!(
                before,
                ["C", "T"].map(|base| format!("{base}{}", &text[..k - 1]))
            );
            let minimizer = kmer.minimizer();
            assert_eq!(
                minimizer.mmer().to_string(),
                canonical(&text[minimizer.position()..][..model.m()])
            );
            assert_eq!(
                minimizer.mmer(),
                kmer.reverse_complement().minimizer().mmer()
            );
        }
    }
    assert!(Model::new(0).is_err() && Model::new(64).is_err() && "ACNT".parse::<Kmer>().is_err());
}

#[test]
fn count_and_lookup_of_short_and_very_long_queries() {
    for k in [9, 31, 40] {
        let rng = &mut Rng::with_seed(1);
        let samples = cohort(3, rng);
        let lab = Lab::indexed(&samples, &format!("-k {k}"));
        let counts = count(&samples, k, 1);
        let of = |kmer: &str| counts.get(&canonical(kmer)).cloned().unwrap_or(vec![0; 3]);
        let queries = [
            samples[0][0].clone(),
            dna(60, rng),
            samples[1].concat().repeat(if k == 31 { 110 } else { 1 }),
            samples[2][1].clone(),
        ];
        lab.write("q.fa", fasta(&queries));
        lab.write("q.txt", queries.join("\n"));
        let rows: String = queries
            .iter()
            .flat_map(|query| windows(query, k))
            .map(|window| format!("{window}\t{}\t{}\n", of(window)[2], of(window)[0]))
            .collect();
        let mut expected = String::new();
        for query in &queries {
            let all: Vec<Vec<u64>> = kmers(query, k).map(|kmer| of(&kmer)).collect();
            for sample in 0..3 {
                let mut counts: Vec<u64> = all.iter().map(|counts| counts[sample]).collect();
                counts.sort_unstable();
                let n = counts.len();
                let found = counts.iter().filter(|&&count| count > 0).count();
                let total = counts.iter().sum::<u64>();
                expected += &format!(
                    "s{sample}\t{n}\t{found}\t{:.4}\t{:.4}\t{}\n",
                    found as f64 / n as f64,
                    total as f64 / n as f64,
                    counts[n / 2]
                );
            }
        }
        for file in ["q.fa", "q.txt"] {
            assert!(lab.ok(&format!("kmerlite count -f {file} -S s2,s0 --no-header")) == rows);
            assert_eq!(
                lab.ok(&format!(
                    "kmerlite lookup -f {file} --all --no-header | cut -f2-"
                )),
                expected
            );
        }
    }
}

#[test]
fn counts_are_exact_to_the_last() {
    let lab = Lab::new();
    lab.write("m.txt", "kmer a b\nAAAAC 18446744073709551614 1\nGTTTT 1 0\nAAACC 3 18446744073709551615\nAACCC 1 1\n");
    lab.ok("kmerlite index -o x.kmdb --matrix m.txt && kmerlite verify");
    assert_eq!(
        lab.dump("--where 'a == 18446744073709551615'"),
        [("AAAAC".into(), vec![u64::MAX, 1])].into()
    );
    assert_eq!(lab.dump("--where 'a == 18446744073709551614'"), [].into());
    assert_eq!(
        lab.ok("kmerlite histo --no-header"),
        "1\t1\t2\n3\t1\t0\n18446744073709551615\t1\t1\n"
    );
    assert_eq!(lab.rows("kmerlite samples")[0][2], "18446744073709551619");
    lab.refused(
        "kmerlite merge -o y.kmdb --sum x.kmdb x.kmdb",
        &["2^64 - 1"],
    );
}

#[test]
fn names_stay_text_in_every_format() {
    let lab = Lab::new();
    lab.write("a.fa", ">a\nACGTT\n");
    lab.write(
        "sheet.csv",
        "sample,file\n=1+1,a.fa\n\"q\"\"<&,\tx\",a.fa\nkmer,a.fa\n../up,a.fa\n",
    );
    lab.ok("kmerlite index -k 5 -o x.kmdb --fof sheet.csv");
    assert_eq!(
        lab.ok("kmerlite select --format csv"),
        "kmer,'=1+1,\"q\"\"<&,\tx\",kmer,../up\nAACGT,1,1,1,1\n"
    );
    assert_eq!(
        lab.ok("kmerlite select"),
        "kmer\t=1+1\tq\"<&,\\tx\tkmer\t../up\nAACGT\t1\t1\t1\t1\n"
    );
    assert_eq!(
        lab.ok("kmerlite select --format json"),
        r#"{"kmer":"AACGT","=1+1":1,"q\"<&,\tx":1,"kmer_":1,"../up":1}"#.to_owned() + "\n"
    );
    lab.ok("kmerlite compare --plot c.svg; kmerlite histo --plot h.svg");
    assert!(
        ["c.svg", "h.svg"]
            .iter()
            .all(|file| lab.text(file).contains(r#">q"&lt;&amp;,\tx</text>"#))
    );
    lab.ok("kmerlite extract -S ../up --out-dir out");
    assert_eq!(lab.text("out/%2E.%2Fup/a.fa"), ">a\nACGTT\n");
}

#[test]
fn the_sample_database_is_that_of_the_sample_reads() {
    let (lab, folder) = (Lab::new(), crate::lab::repository().join("sample-db"));
    lab.ok(&format!(
        "kmerlite index -a 3 -o x.kmdb --fof '{}/samples.csv'",
        folder.display()
    ));
    assert!(
        lab.ok("kmerlite select")
            == lab.ok(&format!(
                "kmerlite select -d '{}/cohort.kmdb'",
                folder.display()
            ))
    );
}
