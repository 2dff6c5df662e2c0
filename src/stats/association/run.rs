//! The steps of a study: find the patterns, fit the model, test each pattern once.

use super::census::Census;
use super::cohort::Cohort;
use super::effect::Finding;
use super::findings::Association;
use super::fisher::Fisher;
use super::manhattan::Manhattan;
use super::mixed::{self, Covariance};
use super::options::{AssociationModel, Study};
use super::regression::Regression;
use super::sets::SetReader;
use super::square::Square;
use super::tester::Tester;
use super::{doubts, likeness, pairs};
use crate::error::{Error, Remedy, Result};
use crate::runtime::Runtime;
use crate::select::Selection;
use crate::tabular;

/// The mixed model takes this many samples whatever the memory, and more if their matrices fit.
const USUAL_SAMPLES: usize = 10_000;
/// Two matrices of `f64` at a time.
const BYTES_PER_PAIR: usize = 16;

impl Selection {
    /// Tests the presence of each chosen k-mer against a trait, in the chosen samples.
    ///
    /// ```
    /// use kmerlite::{AssociationModel, Choice, Database, Study};
    ///
    /// let database = Database::open("sample-db/cohort.kmdb")?;
    /// let study = Study::of_cases(["resistant"], ["sensitive"]).model(AssociationModel::Fisher);
    /// let association = database.select(&Choice::all())?.associate(&study.max_p(0.2))?;
    /// assert_eq!(association.samples(), 6);
    /// assert!(association.kept_kmers() > 2000);
    /// # Ok::<(), kmerlite::Error>(())
    /// ```
    pub fn associate(&self, study: &Study) -> Result<Association> {
        study.check()?;
        let contents = self.database().contents();
        let runtime = &self
            .database()
            .runtime()
            .with_room_per_thread(8 * pairs::SLOT_BYTES);
        let selection = self.with_runtime(runtime.clone());
        let mut cohort = Cohort::of(study, self.columns(), contents, runtime)?;
        let reader = |cohort: &Cohort| {
            SetReader::new(cohort.samples.clone(), contents.names().len(), study.maf)
        };
        if study.model == AssociationModel::Mixed {
            check_room(cohort.samples.len(), runtime)?;
            let order = likeness::order(&selection, &reader(&cohort))?;
            cohort.reorder(&order, contents);
        }
        let sets = reader(&cohort);
        let mut patterns = PatternSource {
            selection: &selection,
            sets: &sets,
            all: None,
        };
        let (tester, h2) = fit(study, &cohort, &mut patterns)?;

        let mut association = Association::new(selection.clone(), sets.clone(), study, h2);
        patterns.for_each_part(|mut census| {
            census.retain(|census, index| census.chosen[index] > 0);
            association.count_tested(&census.chosen);
            tester.test(&census.patterns, runtime, |index, effect| {
                association.add(Finding {
                    key: census.keys[index],
                    kmers: census.chosen[index],
                    effect,
                });
            })
        })?;
        association.sort(runtime)?;
        doubts::warn(&association, study.model, &cohort, &tester, runtime);
        if let Some(reference) = &study.reference {
            let manhattan = Manhattan::of(&selection, &sets, &association.findings, reference)?;
            association.manhattan = Some(manhattan);
        }
        association.drop_unwanted();
        Ok(association)
    }
}

/// Gives the patterns as often as they are needed.
struct PatternSource<'a> {
    selection: &'a Selection,
    sets: &'a SetReader,
    /// All of them, if they have been read and fit in memory.
    all: Option<Census>,
}

impl PatternSource<'_> {
    /// Counts the k-mers that each two samples share, but for what centring takes away.
    fn shared_kmers(&mut self) -> Result<Square> {
        let runtime = self.selection.database().runtime();
        let mut shared = Square::zeros(self.sets.samples());
        Census::in_parts(self.selection, self.sets, |census, part| {
            runtime.stage("kinship", Some(pairs::steps(&census.patterns)));
            pairs::add_shared(&census.patterns, &census.kmers, &mut shared, runtime)?;
            self.all = (*part == (0..=u64::MAX)).then_some(census);
            Ok(())
        })?;
        shared.mirror();
        Ok(shared)
    }

    fn for_each_part(self, mut visit: impl FnMut(Census) -> Result<()>) -> Result<()> {
        match self.all {
            Some(census) => visit(census),
            None => Census::in_parts(self.selection, self.sets, |census, _| visit(census)),
        }
    }
}

/// The study's model, and its h².
fn fit(
    study: &Study,
    cohort: &Cohort,
    patterns: &mut PatternSource,
) -> Result<(Tester, Option<f64>)> {
    let runtime = patterns.selection.database().runtime();
    if study.kinship.is_some() && study.model != AssociationModel::Mixed {
        runtime.warn("the kinship is not read, since only the mixed model uses one");
    }
    let kinship = match study.model {
        AssociationModel::Mixed => kinship(study, cohort, patterns)?,
        AssociationModel::Linear => None,
        AssociationModel::Fisher => {
            let is_case = cohort.outcomes.iter().map(|&outcome| outcome == 1.0);
            return Ok((Tester::Fisher(Fisher::new(is_case.collect())), None));
        }
    };
    let Covariance { h2, precision } = match kinship {
        Some(kinship) => mixed::fit(kinship, &cohort.terms, &cohort.y.direction, runtime)?,
        None => Covariance::INDEPENDENT,
    };
    let regression = Regression::new(cohort.terms.clone(), cohort.y.clone(), precision);
    Ok((Tester::Regression(regression), Some(h2)))
}

/// The scaled kinship; none if no k-mer tells the samples apart.
fn kinship(study: &Study, cohort: &Cohort, patterns: &mut PatternSource) -> Result<Option<Square>> {
    let database = patterns.selection.database();
    let Some(path) = &study.kinship else {
        let mut shared = patterns.shared_kmers()?;
        return Ok(mixed::scale(&mut shared).then_some(shared));
    };
    let names: Vec<&str> = cohort.samples.names(database.contents()).collect();
    let values = tabular::square::read(path, &names, database.runtime())?;
    let mut kinship = Square::of(names.len(), values);
    if !mixed::scale(&mut kinship) {
        return Err(Error::data(format_args!(
            "{}: samples are no more like themselves than like others; a kinship holds similarities, not distances",
            path.display()
        )));
    }
    Ok(Some(kinship))
}

fn check_room(samples: usize, runtime: &Runtime) -> Result<()> {
    let most = (runtime.memory() / BYTES_PER_PAIR)
        .isqrt()
        .max(USUAL_SAMPLES);
    if samples <= most {
        return Ok(());
    }
    let gibibytes = (BYTES_PER_PAIR as u64 * (samples as u64).pow(2)).div_ceil(1 << 30);
    Err(Error::usage(format_args!(
        "the mixed model can hold {most} samples, and there are {samples}"
    ))
    .with_remedy(Remedy::OtherModel(gibibytes)))
}
