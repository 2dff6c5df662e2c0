//! The methods that give a table, each as work for the library.

use std::path::PathBuf;
use std::sync::Arc;

use kmerlite::{
    Fraction, Listing, LocateOptions, LocusFormat, LookupOptions, MatrixMetric, MatrixOptions,
    MatrixValue, Measure, Queries, run_table_command,
};
use pyo3::prelude::*;

use crate::associate::associate;
use crate::count::Counted;
use crate::errors::Failure;
use crate::keywords::{Argument, Keywords};
use crate::queries::Asked;
use crate::run::{Effects, Plan, Work, work};

/// The flags by which a command writes something besides its table.
const WRITING_FLAGS: [&str; 5] = ["--fasta", "--plot", "--report", "--save", "--tree"];

pub(crate) fn plan(method: &str, keywords: &Keywords) -> PyResult<Plan> {
    match method {
        "select" => select(keywords),
        "lookup" => lookup(keywords),
        "locate" => locate(keywords),
        "matrix" => matrix(keywords),
        "compare" => compare(keywords),
        "associate" => associate(keywords),
        "run" => run(keywords),
        _ => Err(Failure::usage(format_args!("no table is called {method}")).into()),
    }
}

fn select(keywords: &Keywords) -> PyResult<Plan> {
    let choice = keywords.choice()?;
    let listing = Listing::new()
        .presence(keywords.flag("presence")?)
        .reverse_complement(keywords.flag("revcomp")?)
        .sorted(keywords.flag("sorted")?)
        .limit(keywords.optional("limit", Argument::count)?);
    let work = work(move |database, table| database.select(&choice)?.write_rows(listing, table));
    Ok((work, Effects::None))
}

fn lookup(keywords: &Keywords) -> PyResult<Plan> {
    let counted = Counted::read(keywords)?;
    let queries = Asked::read(keywords)?.queries;
    let options = LookupOptions::new()
        .min_fraction(keywords.optional("min_fraction", Argument::fraction)?)
        .coverage(keywords.flag("coverage")?)
        .min_coverage(keywords.optional("min_coverage", Argument::fraction)?)
        .min_identity(keywords.optional("min_identity", Argument::fraction)?)
        .best(keywords.flag("best")?)
        .all(keywords.flag("all")?);
    let work = work(move |database, table| {
        let counts = counted.counts(database)?;
        counts.write_lookup(&queries, &options, table)
    });
    Ok((work, Effects::None))
}

fn locate(keywords: &Keywords) -> PyResult<Plan> {
    let Asked { queries, file, .. } = Asked::read(keywords)?;
    let fasta = keywords.optional("fasta", Argument::path)?;
    let flank = keywords.optional("flank", Argument::count)?;
    let options = LocateOptions::new()
        .samples(keywords.samples("samples")?)
        .min_fraction(
            keywords
                .optional("min_fraction", Argument::fraction)?
                .unwrap_or(Fraction::ZERO),
        )
        .max_gap(keywords.get("max_gap")?.count()?)
        .flank(flank.unwrap_or(0));
    let writing = |fasta: Option<PathBuf>| {
        let queries = queries.clone();
        let options = options.clone();
        let inputs = Vec::from_iter(file.clone());
        work(move |database, table| {
            if let Some(path) = &fasta {
                drop(database.side_file(path, &inputs)?);
                database.save_loci(&queries, &options, LocusFormat::Fasta, path)?;
            }
            database.write_loci(&queries, &options, table)
        })
    };
    let is_pipe = |path: &PathBuf| path.as_os_str() == "-" || (path.exists() && !path.is_file());
    match fasta {
        None if flank.is_some() => Err(keywords
            .get("flank")?
            .is_bad("it is for sequences; give fasta= too")),
        None => Ok((writing(None), Effects::None)),
        Some(_) if file.as_ref().is_some_and(is_pipe) => Err(keywords
            .get("fasta")?
            .is_bad("it reads the queries twice, so they must be in a plain file")),
        Some(_) => Ok((writing(fasta), Effects::Avoidable(writing(None)))),
    }
}

fn matrix(keywords: &Keywords) -> PyResult<Plan> {
    let choice = keywords.choice()?;
    let options = matrix_options(keywords)?;
    if let Some(file) = keywords.optional("file", Argument::lasting_path)? {
        keywords.refuse_beside("file", &["fasta"])?;
        let queries = Queries::file(file);
        let work = work(move |database, table| {
            let selection = database.select(&choice)?;
            selection.write_query_matrix(&queries, &options, table)
        });
        return Ok((work, Effects::None));
    }
    let writing = |fasta: Option<PathBuf>| {
        let choice = choice.clone();
        let options = options.clone();
        work(move |database, table| {
            let selection = database.select(&choice)?;
            selection.write_matrix(&options, fasta.as_deref(), table)?;
            Ok(())
        })
    };
    Ok(match keywords.optional("fasta", Argument::path)? {
        Some(fasta) => (writing(Some(fasta)), Effects::Avoidable(writing(None))),
        None => (writing(None), Effects::None),
    })
}

fn matrix_options(keywords: &Keywords) -> PyResult<MatrixOptions> {
    let value = keywords.get("value")?.one_of(&[
        ("abundance", MatrixValue::Abundance),
        ("fraction", MatrixValue::Fraction),
        ("both", MatrixValue::Both),
        ("presence", MatrixValue::Presence),
    ])?;
    let metrics = [
        ("mean", MatrixMetric::Mean),
        ("median", MatrixMetric::Median),
    ];
    Ok(MatrixOptions::new()
        .min_length(keywords.optional("min_length", Argument::count)?)
        .value(value)
        .metric(keywords.get("metric")?.one_of(&metrics)?)
        .threshold(keywords.get("threshold")?.fraction()?)
        .min_fraction(keywords.get("min_fraction")?.fraction()?)
        .sequences(keywords.flag("sequences")?))
}

fn compare(keywords: &Keywords) -> PyResult<Plan> {
    let choice = keywords.choice()?;
    let square: Option<Measure> = keywords.optional("square", Argument::parsed)?;
    keywords.refuse_one_file(&["plot", "tree"])?;
    let plot = keywords.optional("plot", Argument::svg_path)?;
    let tree = keywords.optional("tree", Argument::path)?;
    let writing = |plot: Option<PathBuf>, tree: Option<PathBuf>| {
        let choice = choice.clone();
        work(move |database, table| {
            let selection = database.select(&choice)?;
            let open = |path| database.side_file(path, &[]);
            let picture = plot.as_ref().map(open).transpose()?;
            let newick = tree.as_ref().map(open).transpose()?;
            let comparison = selection.compare()?;
            if picture.is_some() || newick.is_some() {
                let tree = comparison.tree()?;
                picture.map_or(Ok(()), |file| file.write(&comparison.to_svg(&tree)))?;
                newick.map_or(Ok(()), |file| file.write(&tree.newick()))?;
            }
            match square {
                Some(measure) => comparison.write_square(measure, table),
                None => comparison.write_pairs(table),
            }
        })
    };
    Ok(match (plot, tree) {
        (None, None) => (writing(None, None), Effects::None),
        (plot, tree) => (writing(plot, tree), Effects::Avoidable(writing(None, None))),
    })
}

fn run(keywords: &Keywords) -> PyResult<Plan> {
    let line = keywords.get("command")?.text()?;
    // Mistaking a word for a flag costs only memory.
    let effects = if WRITING_FLAGS.iter().any(|flag| line.contains(flag)) {
        Effects::Unavoidable
    } else {
        Effects::None
    };
    let work: Work = Arc::new(move |database, table| run_table_command(database, &line, table));
    Ok((work, effects))
}
