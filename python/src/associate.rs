//! The method `associate`.

use std::path::PathBuf;

use kmerlite::table::TableWriter;
use kmerlite::{AssociationModel, Choice, Database, Result, Study};
use pyo3::prelude::*;

use crate::errors::Failure;
use crate::keywords::{Argument, Keywords};
use crate::run::{Effects, Plan, work};

#[derive(Clone)]
struct Request {
    choice: Choice,
    study: Study,
    /// What the plot is of: the trait, or the cases and the controls.
    subject: Vec<String>,
    inputs: Vec<PathBuf>,
    save: Option<String>,
    report: Option<PathBuf>,
    plot: Option<PathBuf>,
}

pub(crate) fn associate(keywords: &Keywords) -> PyResult<Plan> {
    let request = Request::read(keywords)?;
    let has_effects = request.save.is_some() || request.report.is_some() || request.plot.is_some();
    let only_rows = Request {
        save: None,
        report: None,
        plot: None,
        ..request.clone()
    };
    let effects = if has_effects {
        Effects::Avoidable(work(move |database, table| only_rows.run(database, table)))
    } else {
        Effects::None
    };
    Ok((
        work(move |database, table| request.run(database, table)),
        effects,
    ))
}

impl Request {
    fn read(keywords: &Keywords) -> PyResult<Self> {
        keywords.refuse_one_file(&["report", "plot"])?;
        let plot = keywords.optional("plot", Argument::svg_path)?;
        let (mut study, subject) = outcome(keywords)?;
        let mut inputs = Vec::new();
        if let Some(table) = keywords.optional("kinship", Argument::lasting_path)? {
            study = study.kinship(&table);
            inputs.push(table);
        }
        if let Some(reference) = keywords.optional("along", Argument::lasting_path)? {
            if plot.is_none() {
                return Err(keywords
                    .get("along")?
                    .is_bad("it is for a plot; give plot= too"));
            }
            study = study.along(&reference);
            inputs.push(reference);
        }
        if let Some(p) = keywords.optional("max_p", Argument::fraction)? {
            study = study.max_p(p.to_f64());
        }
        let model = keywords.get("model")?.one_of(&[
            ("mixed", AssociationModel::Mixed),
            ("linear", AssociationModel::Linear),
            ("fisher", AssociationModel::Fisher),
        ])?;
        Ok(Self {
            choice: keywords.choice()?,
            study: study
                .model(model)
                .covariates(keywords.comma_separated("covariates")?)
                .maf(keywords.get("maf")?.fraction()?)
                .kmers(keywords.flag("kmers")?),
            subject,
            inputs,
            save: keywords.optional("save", Argument::text)?,
            report: keywords.optional("report", Argument::path)?,
            plot,
        })
    }

    fn run(&self, database: &Database, table: &mut TableWriter) -> Result<()> {
        let selection = database.select(&self.choice)?;
        if let Some(name) = &self.save {
            database.check_set_name(name)?;
        }
        let open = |path| database.side_file(path, &self.inputs);
        let report = self.report.as_ref().map(open).transpose()?;
        let picture = self.plot.as_ref().map(open).transpose()?;

        let association = selection.associate(&self.study)?;
        if let Some(name) = &self.save {
            let mut editor = database.edit()?;
            editor.add_set(name, association.kmer_set()?)?;
            editor.commit()?;
        }
        if let Some(file) = picture {
            file.write(&association.to_svg(&self.subject))?;
        }
        if let Some(file) = report {
            association.write_report(file.into())?;
        }
        association.write_rows(table)
    }
}

fn outcome(keywords: &Keywords) -> PyResult<(Study, Vec<String>)> {
    if let Some(name) = keywords.optional("trait", Argument::text)? {
        keywords.refuse_beside("trait", &["cases", "controls"])?;
        return Ok((Study::of_trait(&name), vec![name]));
    }
    let cases = keywords.samples("cases")?;
    let controls = keywords.samples("controls")?;
    if cases.is_empty() || controls.is_empty() {
        return Err(Failure::usage("give a trait, or both cases and controls").into());
    }
    let subject = vec![cases.join(","), controls.join(",")];
    Ok((Study::of_cases(cases, controls), subject))
}
