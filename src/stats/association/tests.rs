//! The models against whole regressions, one for each pattern, on seeded cohorts.

use fastrand::Rng;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::effect::Effect;
use super::fisher::Fisher;
use super::patterns::Patterns;
use super::regression::Regression;
use super::square::{Square, dot};
use super::terms::Terms;
use super::tester::Tester;
use super::{mixed, pairs};
use crate::error::ErrorKind;
use crate::runtime::Runtime;
use crate::tabular::TableWriter;
use crate::{Choice, Indexer, Inputs, Study, testing};

type Matrix = Vec<Vec<f64>>;

fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}

fn mark(bytes: &mut [u8], samples: impl Iterator<Item = usize>) {
    samples.for_each(|sample| bytes[sample / 8] |= 1 << (sample % 8));
}

/// Patterns of 0 and 1, each with its own frequency in each clade.
struct Cohort {
    patterns: Matrix,
    kmers: Vec<u64>,
}

impl Cohort {
    fn new(samples: usize, clades: usize, patterns: usize, rng: &mut Rng) -> Self {
        let pattern = || {
            let frequencies: Vec<f64> = (0..clades).map(|_| rng.f64().powi(2)).collect();
            let has = (0..samples).map(|sample| rng.f64() < frequencies[sample % clades]);
            has.map(f64::from).collect::<Vec<_>>()
        };
        let varied =
            std::iter::repeat_with(pattern).filter(|x| x.contains(&0.0) && x.contains(&1.0));
        Self {
            patterns: varied.take(patterns).collect(),
            kmers: (0..patterns).map(|_| rng.u64(1..40)).collect(),
        }
    }

    fn samples(&self) -> usize {
        self.patterns[0].len()
    }

    fn packed(&self) -> Patterns {
        let mut packed = Patterns::new(self.samples());
        for x in &self.patterns {
            let is_inverted = 2.0 * x.iter().sum::<f64>() > x.len() as f64;
            let marked = (0..x.len()).filter(|&sample| (x[sample] == 0.0) == is_inverted);
            mark(packed.push_blank(is_inverted), marked);
        }
        packed
    }

    /// A trait to which every k-mer adds a little, with as much again from chance.
    fn inherited_trait(&self, rng: &mut Rng) -> Vec<f64> {
        let spread = 2.5 / (self.kmers.iter().sum::<u64>() as f64).sqrt();
        let mut y: Vec<f64> = (0..self.samples()).map(|_| normal(rng)).collect();
        for (x, &kmers) in self.patterns.iter().zip(&self.kmers) {
            let effect = normal(rng) * spread * (kmers as f64).sqrt();
            y.iter_mut().zip(x).for_each(|(y, x)| *y += effect * x);
        }
        y
    }

    fn kinship(&self, runtime: &Runtime) -> Square {
        let mut kinship = Square::zeros(self.samples());
        pairs::add_shared(&self.packed(), &self.kmers, &mut kinship, runtime).unwrap();
        kinship.mirror();
        assert!(mixed::scale(&mut kinship));
        kinship
    }

    fn slow_kinship(&self) -> Matrix {
        let n = self.samples();
        let mut kinship = vec![vec![0.0; n]; n];
        for (x, &kmers) in self.patterns.iter().zip(&self.kmers) {
            let mean = x.iter().sum::<f64>() / n as f64;
            for i in 0..n {
                (0..n).for_each(|j| kinship[i][j] += kmers as f64 * (x[i] - mean) * (x[j] - mean));
            }
        }
        let scale = n as f64 / (0..n).map(|i| kinship[i][i]).sum::<f64>();
        kinship
            .iter_mut()
            .flatten()
            .for_each(|entry| *entry *= scale);
        kinship
    }

    fn effects(&self, tester: &Tester, runtime: &Runtime) -> Vec<Option<Effect>> {
        let mut effects = vec![None; self.patterns.len()];
        let note = |index: usize, effect| effects[index] = Some(effect);
        tester.test(&self.packed(), runtime, note).unwrap();
        effects
    }
}

/// h², and the model. Without a kinship it is the linear one.
fn fit(
    y: &[f64],
    covariates: &[Vec<f64>],
    kinship: Option<Square>,
    runtime: &Runtime,
) -> (f64, Tester) {
    let mut terms = Terms::intercept(y.len());
    assert!(covariates.iter().all(|covariate| terms.add(covariate)));
    let y = terms.residual(y).unwrap();
    let covariance =
        kinship.map(|kinship| mixed::fit(kinship, &terms, &y.direction, runtime).unwrap());
    let h2 = covariance.as_ref().map_or(0.0, |covariance| covariance.h2);
    let precision = covariance.and_then(|covariance| covariance.precision);
    (h2, Tester::Regression(Regression::new(terms, y, precision)))
}

/// Cholesky's factor of the matrix with these entries, and the logarithm of that's determinant.
fn slow_factor(size: usize, entry: impl Fn(usize, usize) -> f64) -> (Matrix, f64) {
    let mut factor = Matrix::new();
    for i in 0..size {
        let mut row = whitened(&factor, &(0..i).map(|j| entry(i, j)).collect::<Vec<_>>());
        row.push((entry(i, i) - dot(&row, &row)).sqrt());
        factor.push(row);
    }
    let ln_determinant = (0..size).map(|i| 2.0 * factor[i][i].ln()).sum();
    (factor, ln_determinant)
}

/// The solution of a lower triangular system.
fn whitened(factor: &Matrix, vector: &[f64]) -> Vec<f64> {
    let mut solution = Vec::new();
    for (i, row) in factor.iter().enumerate() {
        solution.push((vector[i] - dot(&row[..i], &solution)) / row[i]);
    }
    solution
}

/// A whole regression: the last term's beta and se, and the restricted deviance.
fn slow_regression(y: &[f64], terms: &[Vec<f64>], kinship: &Matrix, h2: f64) -> (f64, f64, f64) {
    let covariance = |i: usize, j: usize| h2 * kinship[i][j] + (1.0 - h2) * f64::from(i == j);
    let (factor, ln_covariance) = slow_factor(y.len(), covariance);
    let y = whitened(&factor, y);
    let terms: Matrix = terms.iter().map(|term| whitened(&factor, term)).collect();
    let (gram, ln_gram) = slow_factor(terms.len(), |i, j| dot(&terms[i], &terms[j]));
    let parts = whitened(
        &gram,
        &terms.iter().map(|term| dot(term, &y)).collect::<Vec<_>>(),
    );
    let squares = dot(&y, &y) - dot(&parts, &parts);
    let freedom = (y.len() - terms.len()) as f64;
    let last = terms.len() - 1;
    let beta = parts[last] / gram[last][last];
    let se = (squares / freedom).sqrt() / gram[last][last];
    (beta, se, freedom * squares.ln() + ln_covariance + ln_gram)
}

fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-6 * expected.abs() + 1e-9,
        "{found} is not {expected}"
    );
}

#[test]
fn regressions_match_whole_ones() {
    let runtime = Runtime::new().with_threads(2);
    let mut fitted = Vec::new();
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let n = rng.usize(7..36);
        let cohort = Cohort::new(n, 3, rng.usize(3..40), &mut rng);
        let y = cohort.inherited_trait(&mut rng);
        let mut terms = vec![vec![1.0; n]];
        terms.extend((0..seed % 3).map(|_| (0..n).map(|_| 3.0 + normal(&mut rng)).collect()));
        let kinship = cohort.slow_kinship();
        for is_mixed in [false, true] {
            let (h2, tester) = fit(
                &y,
                &terms[1..],
                is_mixed.then(|| cohort.kinship(&runtime)),
                &runtime,
            );
            if is_mixed {
                let deviance = |h2: f64| {
                    slow_regression(&y, &terms, &kinship, h2.clamp(0.0, mixed::HIGHEST_H2)).2
                };
                let least = deviance(h2);
                let others = (0..20)
                    .map(|step| f64::from(step) / 20.0)
                    .chain([h2 - 1e-3, h2 + 1e-3]);
                others.for_each(|other| {
                    assert!(
                        least <= deviance(other) + 1e-7,
                        "seed {seed}: {other} beats {h2}"
                    )
                });
                fitted.push(h2);
            }
            for (x, effect) in cohort
                .patterns
                .iter()
                .zip(cohort.effects(&tester, &runtime))
            {
                let effect = effect.unwrap();
                let all = [&terms[..], std::slice::from_ref(x)].concat();
                let (beta, se, _) = slow_regression(&y, &all, &kinship, h2);
                let student = StudentsT::new(0.0, 1.0, (n - all.len()) as f64).unwrap();
                assert_eq!(f64::from(effect.present), x.iter().sum::<f64>());
                assert_close(effect.beta, beta);
                assert_close(effect.se, se);
                assert_close(effect.ln_p.exp(), 2.0 * student.sf(beta.abs() / se));
            }
        }
    }
    assert!(fitted.iter().filter(|h2| (0.1..0.9).contains(*h2)).count() > 4);
}

#[test]
fn sums_over_pairs_hold_across_tiles() {
    const SAMPLES: usize = 1043;
    let mut rng = Rng::with_seed(1);
    let runtime = Runtime::new().with_threads(3);
    let mut matrix = Square::of(
        SAMPLES,
        (0..SAMPLES * SAMPLES).map(|_| rng.u8(..).into()).collect(),
    );
    matrix.mirror();
    let mut patterns = Patterns::new(SAMPLES);
    let mut shared = Square::zeros(SAMPLES);
    let mut forms = Vec::new();
    let kmers = [1, 1 << 40, 7];
    for kmers in kmers {
        let marked: Vec<usize> = (0..SAMPLES)
            .filter(|&i| rng.u8(..20) == 0 || i > 1039)
            .collect();
        mark(patterns.push_blank(false), marked.iter().copied());
        let pairs = || {
            marked
                .iter()
                .flat_map(|&i| marked.iter().map(move |&j| (i, j)))
        };
        pairs().for_each(|(i, j)| shared.row_mut(i)[j] += kmers as f64);
        forms.push(pairs().map(|(i, j)| matrix.row(i)[j]).sum::<f64>());
    }
    assert_eq!(
        pairs::quadratic_forms(&patterns, &matrix, &runtime).unwrap(),
        forms
    );
    let mut found = Square::zeros(SAMPLES);
    pairs::add_shared(&patterns, &kmers, &mut found, &runtime).unwrap();
    assert!((0..SAMPLES).all(|row| found.row(row)[..=row] == shared.row(row)[..=row]));
}

#[test]
fn a_large_fit_inverts_its_covariance_whatever_the_threads() {
    const SAMPLES: usize = 400;
    let mut rng = Rng::with_seed(2);
    let cohort = Cohort::new(SAMPLES, 5, 30, &mut rng);
    let terms = Terms::intercept(SAMPLES);
    let y = terms
        .residual(&cohort.inherited_trait(&mut rng))
        .unwrap()
        .direction;
    let kinship = cohort.kinship(&Runtime::new());
    let [one, other] = [1, 3].map(|threads| {
        mixed::fit(
            kinship.clone(),
            &terms,
            &y,
            &Runtime::new().with_threads(threads),
        )
        .unwrap()
    });
    let precision = one.precision.unwrap();
    assert!(precision.view() == other.precision.unwrap().view());
    let spread = |i: usize| one.h2 * dot(kinship.row(i), &y) + (1.0 - one.h2) * y[i];
    let spread: Vec<f64> = (0..SAMPLES).map(spread).collect();
    (0..SAMPLES).for_each(|i| assert_close(dot(precision.row(i), &spread), y[i]));

    let cancelled = Runtime::new();
    cancelled.cancel();
    let stopped = mixed::fit(kinship, &terms, &y, &cancelled).err().unwrap();
    assert_eq!(stopped.kind(), ErrorKind::Interrupted);
}

#[test]
fn a_pattern_that_covariates_explain_has_no_effect() {
    let mut rng = Rng::with_seed(3);
    let runtime = Runtime::new();
    let cohort = Cohort::new(40, 4, 20, &mut rng);
    let y = cohort.inherited_trait(&mut rng);
    let covariate: Vec<f64> = cohort.patterns[5].iter().map(|x| 1e9 - 3.0 * x).collect();
    for kinship in [None, Some(cohort.kinship(&runtime))] {
        let (_, tester) = fit(&y, std::slice::from_ref(&covariate), kinship, &runtime);
        let effects = cohort.effects(&tester, &runtime);
        assert!((0..20).all(|index| effects[index].is_none() == (index == 5)));
    }
}

#[test]
fn close_and_exact_fits_keep_their_digits() {
    let mut rng = Rng::with_seed(4);
    let runtime = Runtime::new();
    let cohort = Cohort::new(80, 1, 1, &mut rng);
    let x = &cohort.patterns[0];
    let noise: Vec<f64> = (0..80).map(|_| normal(&mut rng)).collect();
    let effect = |x_times: f64, noise_times: f64| {
        let y: Vec<f64> = (0..80)
            .map(|i| x_times * x[i] + noise_times * noise[i])
            .collect();
        cohort.effects(&fit(&y, &[], None, &runtime).1, &runtime)[0].unwrap()
    };
    assert_close(effect(1.0, 1e-7).se * 1e7, effect(0.0, 1.0).se);
    assert_close(effect(1e200, 1e200).ln_p, effect(1.0, 1.0).ln_p);
    let exact = effect(2.0, 0.0);
    assert_close(exact.beta, 2.0);
    assert!(exact.se > 0.0 && (-2000.0..-1500.0).contains(&exact.ln_p));
}

#[test]
fn fisher_matches_counting_the_tables() {
    let choose = |n: u128, k: u128| (0..k).fold(1, |ways, i| ways * n.saturating_sub(i) / (i + 1));
    for seed in 0..20 {
        let mut rng = Rng::with_seed(seed);
        let n = 2 * rng.usize(2..40);
        let cohort = Cohort::new(n, 2, 20, &mut rng);
        // With as many cases as controls, every table ties with its mirror image.
        let is_case: Vec<bool> = (0..n)
            .map(|i| i % 2 == 0 && (seed < 10 || i % 3 == 0))
            .collect();
        let cases = is_case.iter().filter(|&&is_case| is_case).count() as u128;
        let controls = n as u128 - cases;
        let effects = cohort.effects(
            &Tester::Fisher(Fisher::new(is_case.clone())),
            &Runtime::new(),
        );
        for (x, effect) in cohort.patterns.iter().zip(effects) {
            let having = |side| {
                (0..n)
                    .filter(|&i| x[i] == 1.0 && is_case[i] == side)
                    .count() as u128
            };
            let present = having(true) + having(false);
            let ways = |in_cases| choose(cases, in_cases) * choose(controls, present - in_cases);
            let extreme: u128 = (0..=present)
                .map(ways)
                .filter(|&other| other <= ways(having(true)))
                .sum();
            let cells = [
                having(true),
                cases - having(true),
                having(false),
                controls - having(false),
            ];
            let [a, b, c, d] = cells.map(|cell| cell as f64 + 0.5);
            let effect = effect.unwrap();
            assert_close(
                effect.ln_p,
                (extreme as f64 / choose(n as u128, present) as f64).ln(),
            );
            assert_close(effect.beta, (a / b).ln() - (c / d).ln());
            assert_close(effect.se.powi(2), 1.0 / a + 1.0 / b + 1.0 / c + 1.0 / d);
        }
    }
}

#[test]
fn only_the_mixed_model_keeps_false_positives_at_the_stated_rate() {
    const CLADES: usize = 12;
    let runtime = Runtime::new();
    let mut mixed_ps = Vec::new();
    let mut linear_ps = Vec::new();
    for seed in 0..8 {
        let mut rng = Rng::with_seed(seed);
        let cohort = Cohort::new(120, CLADES, 1000, &mut rng);
        // The clades differ in the trait, and no k-mer has any part in that.
        let means: Vec<f64> = (0..CLADES).map(|_| normal(&mut rng)).collect();
        let y: Vec<f64> = (0..120)
            .map(|i| means[i % CLADES] + normal(&mut rng))
            .collect();
        for (kinship, ps) in [
            (Some(cohort.kinship(&runtime)), &mut mixed_ps),
            (None, &mut linear_ps),
        ] {
            let effects = cohort.effects(&fit(&y, &[], kinship, &runtime).1, &runtime);
            ps.extend(effects.iter().flatten().map(|effect| effect.ln_p.exp()));
        }
    }
    let rate =
        |ps: &[f64], level: f64| ps.iter().filter(|&&p| p < level).count() as f64 / ps.len() as f64;
    for level in [0.05, 0.01] {
        let mixed = rate(&mixed_ps, level);
        let linear = rate(&linear_ps, level);
        assert!((0.7..1.3).contains(&(mixed / level)), "{mixed} at {level}");
        assert!(linear > 3.0 * level, "{linear} at {level}");
    }
}

#[test]
fn parts_and_batches_give_the_rows_of_one_pass() {
    let mut rng = Rng::with_seed(5);
    let folder = tempfile::tempdir().unwrap();
    let root = testing::dna(400, &mut rng);
    let clades = [testing::mutated(&root, 0.02, &mut rng), root];
    let clade = |sample: usize| &clades[usize::from(sample.is_multiple_of(2) != (sample < 4))];
    let genomes: Vec<String> = (0..24)
        .map(|sample| testing::mutated(clade(sample), 0.02, &mut rng))
        .collect();
    let fasta = folder.path().join("all.fa");
    let named = |(sample, genome): (usize, &String)| {
        format!(">{}{sample}\n{genome}\n", ["a", "b"][sample % 2])
    };
    std::fs::write(
        &fasta,
        genomes.iter().enumerate().map(named).collect::<String>(),
    )
    .unwrap();
    let database = Indexer::new()
        .build(&Inputs::per_record([fasta]), folder.path().join("x.kmdb"))
        .unwrap();
    let [roomy, starved] = [Runtime::new(), Runtime::new().starved(10_000)].map(|runtime| {
        let selection = database
            .clone()
            .with_runtime(runtime.clone())
            .select(&Choice::all())
            .unwrap();
        let association = selection
            .associate(&Study::of_cases(["a*"], ["b*"]).max_p(0.6))
            .unwrap();
        assert!(association.patterns() > 150 && association.h2() > Some(0.0));
        let path = folder.path().join("rows.tsv");
        let mut table = TableWriter::create(&path, &runtime).unwrap();
        association.write_rows(&mut table).unwrap();
        table.finish().unwrap();
        (
            association.h2(),
            association.lambda(),
            std::fs::read_to_string(path).unwrap(),
        )
    });
    assert_eq!(roomy, starved);
}
