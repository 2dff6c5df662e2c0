use std::path::PathBuf;

use clap::{ArgGroup, Args, ValueEnum};

use super::set::keep_set;
use crate::cli::arguments::{ChoiceArguments, TableArguments};
use crate::cli::context::Context;
use crate::cli::counted;
use crate::cli::plot::{self, PlotFile};
use crate::error::Result;
use crate::number::Fraction;
use crate::stats::{Association, AssociationModel, Study};

/// Find the k-mers that go with a trait, allowing for relatedness
#[derive(Args)]
#[command(group = ArgGroup::new("outcome").required(true).args(["name", "cases"]))]
#[command(after_help = "Examples:
  kmerlite associate -d lab.kmdb --cases resistant --controls sensitive --model fisher --max-p 0.2
  kmerlite associate -d lab.kmdb growth --covariates ward --save hits --plot hits.svg --along ref.fa

A row is a unitig of k-mers that the same samples have. beta is the effect of having them.
The threshold is 0.05 divided by the number of such patterns of samples.")]
pub(crate) struct Associate {
    /// A numeric trait
    #[arg(value_name = "TRAIT")]
    name: Option<String>,
    /// Instead of a trait, the samples that count as 1, written as for -S
    #[arg(long, value_name = "A,B", requires = "controls")]
    cases: Vec<String>,
    /// The samples that count as 0
    #[arg(long, value_name = "A,B", requires = "cases", conflicts_with = "name")]
    controls: Vec<String>,
    /// How to test
    #[arg(long, default_value = "mixed", ignore_case = true)]
    model: Model,
    /// Adjust for these traits
    #[arg(long, value_name = "TRAITS", value_delimiter = ',')]
    covariates: Vec<String>,
    /// A square table of relatedness, with samples' names along both sides [default: shared k-mers]
    #[arg(long, value_name = "FILE")]
    kinship: Option<PathBuf>,
    /// Test a k-mer only if this share of the samples have it, and as many lack it
    #[arg(long, value_name = "F", default_value = "0.01")]
    maf: Fraction,
    /// Keep the rows up to this p-value [default: the threshold]
    #[arg(long, value_name = "P")]
    max_p: Option<Fraction>,
    /// Give a row for each k-mer
    #[arg(long)]
    kmers: bool,
    /// Store the rows' k-mers as a set
    #[arg(long, value_name = "SET")]
    save: Option<String>,
    /// Write the study's figures; JSON for .json
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Draw a QQ plot
    #[arg(long, value_name = "F.svg", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,
    /// Also draw a Manhattan plot along this reference
    #[arg(long, value_name = "FASTA", requires = "plot")]
    along: Option<PathBuf>,
    #[command(flatten)]
    table: TableArguments,
    #[command(flatten)]
    choice: ChoiceArguments,
}

#[derive(ValueEnum, Clone, Copy)]
enum Model {
    /// A linear mixed model, which allows for relatedness
    Mixed,
    /// Least squares, which does not
    Linear,
    /// Fisher's exact test of cases against controls, which does not either
    Fisher,
}

impl Associate {
    pub(in crate::cli) fn run(self, context: &mut Context) -> Result<()> {
        context.reads(self.kinship.iter().chain(&self.along))?;
        let selection = context.select(&self.choice)?;
        if let Some(name) = &self.save {
            selection.database().check_set_name(name)?;
        }
        let mut table = context.table(&self.table)?;
        let report = self.report.as_deref().map(|path| context.report(path));
        let report = report.transpose()?;
        let picture = PlotFile::create(self.plot.as_deref(), context)?;

        let association = selection.associate(&self.study())?;
        context.runtime.note(summary(&association));
        // These come before the rows, whose reader may well stop after a few.
        if let Some(name) = &self.save {
            keep_set(context, name, false, |_| association.kmer_set())?;
        }
        picture.draw(|| plot::association(&association, &self.subject()))?;
        if let Some(report) = report {
            association.write_report(report)?;
        }
        association.write_rows(&mut table)?;
        table.finish()
    }

    fn study(&self) -> Study {
        let model = match self.model {
            Model::Mixed => AssociationModel::Mixed,
            Model::Linear => AssociationModel::Linear,
            Model::Fisher => AssociationModel::Fisher,
        };
        let mut study = match &self.name {
            Some(name) => Study::of_trait(name),
            None => Study::of_cases(&self.cases, &self.controls),
        };
        if let Some(table) = &self.kinship {
            study = study.kinship(table);
        }
        if let Some(p) = self.max_p {
            study = study.max_p(p.to_f64());
        }
        if let Some(reference) = &self.along {
            study = study.along(reference);
        }
        study
            .model(model)
            .covariates(&self.covariates)
            .maf(self.maf)
            .kmers(self.kmers)
    }

    fn subject(&self) -> Vec<String> {
        match &self.name {
            Some(name) => vec![name.clone()],
            None => vec![self.cases.join(","), self.controls.join(",")],
        }
    }
}

fn summary(association: &Association) -> String {
    let figure = |name, value: Option<f64>| {
        value.map_or(String::new(), |value| format!(", {name} {value:.4}"))
    };
    format!(
        "{}, {} in {}{}{}\nthe threshold is {:.3e}; the rows hold {}",
        counted(association.samples(), "sample"),
        counted(association.kmers(), "k-mer"),
        counted(association.patterns(), "pattern"),
        figure("h2", association.h2()),
        figure("lambda", association.lambda()),
        association.threshold(),
        counted(association.kept_kmers(), "k-mer"),
    )
}
