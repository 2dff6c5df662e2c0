//! Traits: tables as people type them, tests that choose samples, and changes of samples.

use fastrand::Rng;

use crate::lab::Lab;
use crate::testing;

const TABLE: &str =
    "sample\tmic\tcity\ns0\t>=32\tParis, TX\ns1\t-0.5\tLyon\ns2\tNA\tLyon\ns3\t2.0\tNA\n";

fn lab() -> Lab {
    let mut rng = Rng::with_seed(1);
    let samples: Vec<_> = (0..4).map(|_| vec![testing::dna(60, &mut rng)]).collect();
    Lab::indexed(&samples, "")
}

fn with_traits() -> Lab {
    let lab = lab();
    lab.write("traits.tsv", TABLE);
    lab.quiet("kmerlite trait import traits.tsv");
    lab
}

fn chosen(lab: &Lab, samples: &str) -> String {
    let rows = lab.rows(&format!("kmerlite samples -S '{samples}'"));
    rows.iter()
        .map(|row| &*row[0])
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn every_form_of_a_table_gives_the_same_traits() {
    let lab = lab();
    for table in [
        "id,a,b\ns0,1,x\ns2,,y\n",
        "Sample data, March\n\nb;Sample;a\nx;s0;1\ny;s2;.\n",
        "Growth of isolates, 2024\nstrain,a,b\n# checked, twice, by, hand\ns0,1,x\ns2,N/A,y\ns0,1.0,\n",
        "Sample list\n#id\ta\tb\ns0\t1\tx\ns2\tNaN\ty\n",
        "#FID IID  a b\nf s0 1 x\nf s2 -9 y\n",
        ",a,b\ns0,1,x\ns2,,y\n",
        ",sample,a,b\n0,s0,1,x\n1,s2,,y\n",
        "\"a\" \"b\"\n\"s0\" 1 \"x\"\n\"s2\" NA \"y\"\n",
    ] {
        lab.write("t.txt", table);
        lab.quiet("kmerlite trait import t.txt");
        let listed = lab.ok(
            "kmerlite samples --traits -S s0,s1,s2; kmerlite trait drop a; kmerlite trait drop b",
        );
        let in_order = |line: &str| {
            let mut cells: Vec<&str> = line.split('\t').collect();
            cells.sort_unstable();
            cells.join(" ")
        };
        let lines: Vec<String> = listed.lines().map(in_order).collect();
        assert_eq!(
            lines,
            ["a b sample", "1 s0 x", "NA NA s1", "NA s2 y"],
            "{table}"
        );
    }
}

#[test]
fn faulty_tables_are_refused_and_change_nothing() {
    let lab = with_traits();
    for (table, words) in [
        ("sample,mic\ns0,1\ns0,<1\n", &["line 3", "s0", "<1"][..]),
        ("sample,mic\nERR1,1\n", &["ERR1", "s0", "--id-column"]),
        ("s0,1\ns1,2\n", &["no header"]),
        ("", &["no header"]),
        ("sample,mic\n", &["no rows"]),
        ("sample,mic,mic\ns0,1,2\n", &["two columns", "mic"]),
        ("sample,mic\ns0,1,5\n", &["line 2", "3 cells"]),
        ("IID age mic\ns0 1\n", &["line 2", "write NA"]),
    ] {
        lab.write("bad.csv", table);
        lab.refused(
            "kmerlite trait import bad.csv",
            &[&["bad.csv"], words].concat(),
        );
    }
    lab.refused("kmerlite trait import traits.tsv --columns mik", &["'mic'"]);
    lab.refused(
        "kmerlite trait import traits.tsv --id-column strain",
        &["strain"],
    );
    lab.refused("kmerlite trait drop mik", &["'mic'"]);
    assert_eq!(lab.ok("kmerlite samples --traits"), TABLE);
}

#[test]
fn a_decimal_comma_is_a_number_and_stays_as_typed() {
    let lab = with_traits();
    lab.write("de.csv", "Probe;od;Labor\ns9;1;x\ns0;<0,5;x\ns1;1,25;y\n");
    lab.warned(
        "kmerlite trait import de.csv --columns od",
        &["1 of the rows", "s9"],
    );
    assert_eq!(chosen(&lab, "od=0.5"), "s0");
    let listed = lab.ok("kmerlite samples --traits -S s1 --format csv");
    assert_eq!(listed, "sample,mic,city,od\ns1,-0.5,Lyon,\"1,25\"\n");
    let kinds = lab.ok("kmerlite trait list --no-header");
    assert_eq!(
        kinds,
        "mic\tnumber\t3\t3\ncity\ttext\t3\t2\nod\tnumber\t2\t2\n"
    );
}

#[test]
fn tests_choose_samples_wherever_a_group_does() {
    let lab = with_traits();
    for (test, expected) in [
        ("mic=2", "s3"),
        ("mic != 2", "s0 s1"),
        ("mic<=-0.5", "s1"),
        ("mic>2", "s0"),
        ("mic≥2,s1", "s0 s3 s1"),
        ("city=Paris, TX", "s0"),
        ("city!=Paris, TX", "s1 s2"),
        ("city!=Lyon,s3", "s0 s3"),
        ("s3,city==Lyon", "s3 s1 s2"),
    ] {
        assert_eq!(chosen(&lab, test), expected, "{test}");
    }
    assert_eq!(
        lab.ok(r#"kmerlite select --count --where 'present("city=Lyon") > 0'"#),
        "60\n"
    );
    lab.refused("kmerlite samples -S 'city<M'", &["city", "text"]);
    lab.refused("kmerlite samples -S city=lyon", &["'Lyon'"]);
    lab.refused("kmerlite samples -S mic=NA", &["not a number"]);
    lab.refused("kmerlite samples -S 'mic>99'", &["no sample"]);
    lab.refused("kmerlite samples -S cty=Lyon", &["'city'"]);
    lab.ok("kmerlite group add ward city=Lyon; kmerlite group add mic=2 s0; kmerlite rename s1 city=Lyon");
    assert_eq!(chosen(&lab, "mic=2,city=Lyon"), "s0 city=Lyon");
    assert_eq!(chosen(&lab, "city=L*,ward"), "city=Lyon s2");
}

#[test]
fn traits_follow_their_samples() {
    let lab = with_traits();
    lab.write(
        "more.csv",
        "sample,file,lane,mic,group\nnew,s0.fa,1,8,g\nnew,s1.fa,2,,g\n",
    );
    lab.warned("kmerlite add --fof more.csv", &["'lane'", "'new'"]);
    lab.ok("kmerlite remove s1; kmerlite rename s0 first; kmerlite export -S new,first -o a.kmdb");
    lab.ok("kmerlite export -S s3 -o b.kmdb; kmerlite merge -o both.kmdb b.kmdb a.kmdb");
    let expected =
        "sample\tmic\tcity\tlane\ns3\t2.0\tNA\tNA\nnew\t8\tNA\t1\nfirst\t>=32\tParis, TX\tNA\n";
    assert_eq!(lab.ok("kmerlite samples -d both.kmdb --traits"), expected);
    lab.ok("for i in 1 2; do kmerlite merge -o $i.kmdb --part $i/2 b.kmdb a.kmdb; done");
    assert_eq!(lab.ok("kmerlite merge -o joined.kmdb --parts 1.kmdb 2.kmdb; kmerlite samples -d joined.kmdb --traits"), expected);

    lab.write("other.csv", "sample,mic\ns3,4\n");
    lab.ok("kmerlite trait import -d b.kmdb other.csv; kmerlite trait drop -d b.kmdb city; kmerlite trait drop -d a.kmdb city");
    lab.warned(
        "kmerlite merge -o sum.kmdb --sum both.kmdb b.kmdb",
        &["mic", "s3"],
    );
    lab.ok("kmerlite merge -o both.kmdb --inherit a.kmdb b.kmdb");
    let inherited = lab.ok("kmerlite samples -d both.kmdb --traits -S first,s3 --no-header");
    assert_eq!(inherited, "first\t>=32\tNA\tParis, TX\ns3\t4\tNA\tNA\n");
}

#[test]
fn plink_gets_a_numeric_trait() {
    let lab = with_traits();
    lab.quiet("kmerlite export -o x.bed --trait mic -S s3,s2,s1,s0");
    assert_eq!(lab.ok("cut -d' ' -f6 x.fam"), "2\n-9\n-0.5\n32\n");
    lab.refused("kmerlite export -o y.bed --trait city", &["city", "text"]);
    lab.refused("kmerlite export -o y.kff --trait mic", &[".bed"]);
    lab.write("odd.csv", "sample,sick,depth\ns0,0,-9\ns1,1,3\n");
    lab.ok("kmerlite trait import odd.csv");
    lab.warned("kmerlite export -o y.bed --trait sick", &["sick", "--1"]);
    lab.warned("kmerlite export -o y.bed --trait depth", &["depth", "-9"]);
}
