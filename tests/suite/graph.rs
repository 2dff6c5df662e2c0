//! Unitigs, their links and their matrix, on graphs full of cycles, hairpins and palindromes.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use kmerlite::{Choice, Database};

use crate::lab::{Lab, sequences};
use crate::testing::{awkward_genome, canonical, count, dna, kmers, reads, revcomp, windows};

fn check(lab: &Lab, k: usize, expression: &str, nodes: &BTreeSet<String>) {
    let gfa = lab.ok(&format!(
        "kmerlite unitig --format gfa -t 3 --where '{expression}'"
    ));
    let lines: Vec<Vec<&str>> = gfa.lines().map(|line| line.split('\t').collect()).collect();
    let unitigs: Vec<&str> = lines
        .iter()
        .filter(|line| line[0] == "S")
        .map(|line| line[2])
        .collect();
    let mut held: Vec<String> = unitigs.iter().flat_map(|unitig| kmers(unitig, k)).collect();
    held.sort();
    assert!(
        held.iter().eq(nodes),
        "k = {k}: each node must be in exactly one unitig"
    );

    let after = |kmer: &str| {
        ["A", "C", "G", "T"]
            .map(|base| format!("{}{base}", &kmer[1..]))
            .into_iter()
            .filter(|next| nodes.contains(&canonical(next)))
            .collect::<Vec<_>>()
    };
    let only_next = |kmer: &str| {
        Some(after(kmer))
            .filter(|next| next.len() == 1 && after(&revcomp(&next[0])).len() == 1)
            .map(|mut next| next.remove(0))
    };
    let selection = Database::open(lab.path("x.kmdb"))
        .unwrap()
        .select(&Choice::all().matching(expression))
        .unwrap();
    let mut ends = BTreeMap::<_, Vec<_>>::new();
    for (id, &unitig) in unitigs.iter().enumerate() {
        assert_eq!(unitig, canonical(unitig));
        assert!(
            windows(unitig, k + 1).all(|step| only_next(&step[..k]).as_deref() == Some(&step[1..])),
            "k = {k}: {unitig} passes a branch"
        );
        for (sign, strand) in [("+", unitig.to_owned()), ("-", revcomp(unitig))] {
            let next = only_next(&strand[strand.len() - k..]);
            assert!(
                next.is_none_or(|next| kmers(unitig, k).any(|own| own == canonical(&next))),
                "k = {k}: {unitig} could go on"
            );
            ends.entry(strand[..k - 1].to_owned()).or_default().push((
                id.to_string(),
                sign,
                strand,
            ));
        }
        for start in [0, (unitig.len() - k) / 2] {
            assert_eq!(
                selection
                    .unitig(unitig[start..start + k].parse().unwrap())
                    .unwrap()
                    .unwrap()
                    .sequence(),
                unitig
            );
        }
    }
    let flip = |sign: &str| if sign == "+" { "-" } else { "+" };
    let either = |[a, s, b, t]: [&str; 4]| [a, s, b, t].min([b, flip(t), a, flip(s)]).join(" ");
    let following = |strand: &String| {
        ends.get(&strand[strand.len() + 1 - k..])
            .into_iter()
            .flatten()
    };
    let overlaps: BTreeSet<String> = ends
        .values()
        .flatten()
        .flat_map(|(a, s, strand)| following(strand).map(move |(b, t, _)| either([a, s, b, t])))
        .collect();
    let mut links: Vec<String> = lines
        .iter()
        .filter(|line| line[0] == "L")
        .map(|line| either([line[1], line[2], line[3], line[4]]))
        .collect();
    links.sort();
    assert!(
        links.iter().eq(&overlaps),
        "k = {k}: the links must be exactly the overlaps"
    );
}

#[test]
fn unitigs_are_maximal_and_linked_at_odd_and_even_k() {
    for (seed, k) in (0..).zip(
        (1..=12)
            .chain(2..=10)
            .chain([15, 16, 20, 21, 30, 31, 32, 33, 62, 63]),
    ) {
        let rng = &mut Rng::with_seed(seed);
        let genome = awkward_genome(500, rng);
        let ring = dna(rng.usize(2..200), rng);
        let half = dna(k / 2, rng);
        let mut samples = [reads(&genome, 15, rng), reads(&genome, 15, rng)];
        samples
            .iter_mut()
            .for_each(|reads| reads.truncate(k * k / 4 + 1));
        samples[0].extend([
            ring.repeat(40),
            half.clone() + &revcomp(&half),
            "A".repeat(70),
        ]);
        let lab = Lab::indexed(&samples, &format!("-k {k}"));
        let counts = count(&samples, k, 1);
        let nodes = |is_chosen: fn(&[u64]) -> bool| {
            counts
                .iter()
                .filter(|(_, counts)| is_chosen(counts))
                .map(|(kmer, _)| kmer.clone())
                .collect()
        };
        check(&lab, k, "total() > 0", &nodes(|_| true));
        check(&lab, k, "s1 == 0", &nodes(|counts| counts[1] == 0));
        check(
            &lab,
            k,
            "total() == 2 or s0 > 3",
            &nodes(|counts| counts[0] + counts[1] == 2 || counts[0] > 3),
        );
    }
}

#[test]
fn a_variant_its_surroundings_and_its_matrix() {
    let rng = &mut Rng::with_seed(1);
    let left = dna(80, rng);
    let right = dna(80, rng);
    let [with_a, with_c] = ["A", "C"].map(|base| format!("{left}{base}{right}"));
    let lab = Lab::indexed(
        &[
            vec![with_a.clone(), with_a.clone(), with_a[..70].into()],
            vec![with_c.clone(), with_a[50..100].into()],
        ],
        "",
    );
    let around = |radius| {
        sequences(&lab.ok(&format!(
            "kmerlite unitig {} --radius {radius}",
            &with_a[60..91]
        )))
    };
    assert_eq!(around(0), [canonical(&with_a[50..111])]);
    assert_eq!([1, 2, 9].map(|radius| around(radius).len()), [3, 4, 4]);
    lab.write(
        "own.fa",
        format!(
            ">start\n{left}\n>bubble\n{}\n>short\nACGT\n",
            &with_a[50..111]
        ),
    );
    let matrix = |flags| {
        lab.ok(&format!("kmerlite matrix -f own.fa --no-header {flags}"))
            .replace('\t', " ")
    };
    assert_eq!(
        matrix("--value both"),
        "start 2.8000;1.0000 1.0000;1.0000\nbubble 2.0000;1.0000 0.6452;0.6452\nshort 0.0000;0.0000 0.0000;0.0000\n"
    );
    assert_eq!(
        matrix("--metric median --min-length 5"),
        "start 3.0000 1.0000\nbubble 2.0000 1.0000\n"
    );
    assert_eq!(
        matrix("--value presence --min-length 5"),
        "start 1 1\nbubble 1 0\n"
    );
    assert_eq!(
        matrix("--value fraction --where 's1 == 0' -S s0"),
        "start 0.0000\nbubble 0.3548\nshort 0.0000\n"
    );
    assert_eq!(
        lab.ok("kmerlite unitig --where 's0 > 99'; kmerlite matrix --where 's0 > 99'"),
        "unitig\ts0\ts1\n"
    );
}
