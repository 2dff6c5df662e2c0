//! Builds a database.

use kmerlite::kmer::Model;
use kmerlite::{Indexer, Inputs};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::Failure;
use crate::keywords::{Argument, Keywords};
use crate::resources::Resources;
use crate::wait::attend;

/// Does the work of `kmerlite.index`.
#[pyfunction]
pub(crate) fn index(keywords: Bound<'_, PyDict>, watcher: &Bound<'_, PyAny>) -> PyResult<()> {
    let keywords = Keywords(keywords);
    let path = keywords.get("path")?.path()?;
    let inputs = inputs(&keywords)?;
    let indexer = indexer(&keywords)?;
    attend(watcher, &Resources::read(&keywords)?, |runtime| {
        indexer.with_runtime(runtime).build(&inputs, path)?;
        Ok(())
    })
}

fn inputs(keywords: &Keywords) -> PyResult<Inputs> {
    let inputs = if let Some(sheet) = keywords.optional("sheet", Argument::path)? {
        keywords.refuse_beside("sheet", &["files", "matrix", "sample", "per_record"])?;
        Inputs::sheet(sheet).file_columns(keywords.comma_separated("file_columns")?)
    } else if let Some(matrix) = keywords.optional("matrix", Argument::path)? {
        keywords.refuse_beside("matrix", &["files", "sample", "per_record", "file_columns"])?;
        keywords.refuse_beside("matrix", &["paired", "join_lanes", "logan", "records"])?;
        Inputs::matrix(matrix)
    } else {
        files(keywords)?
    };
    Ok(inputs
        .paired(keywords.flag("paired")?)
        .join_lanes(keywords.flag("join_lanes")?)
        .header_counts(keywords.flag("logan")?))
}

fn files(keywords: &Keywords) -> PyResult<Inputs> {
    let files = keywords.optional("files", |files| files.each(Argument::path))?;
    let Some(files) = files.filter(|files| !files.is_empty()) else {
        return Err(
            Failure::usage("there are no files to count; give files, sheet or matrix").into(),
        );
    };
    keywords.refuse_beside("files", &["file_columns"])?;
    if keywords.flag("per_record")? {
        keywords.refuse_beside("per_record", &["sample", "paired", "join_lanes"])?;
        return Ok(Inputs::per_record(files));
    }
    Ok(match keywords.optional("sample", Argument::text)? {
        Some(name) => Inputs::sample(name, files),
        None => Inputs::files(files),
    })
}

fn indexer(keywords: &Keywords) -> PyResult<Indexer> {
    if keywords.flag("no_qualities")? && !keywords.flag("records")? {
        return Err(keywords
            .get("no_qualities")?
            .is_bad("it needs records=True"));
    }
    let creator = keywords.optional("creator", Argument::text)?;
    let user = || std::env::var("USER").or_else(|_| std::env::var("LOGNAME"));
    let description = keywords.optional("description", Argument::text)?;
    let mut indexer = Indexer::new()
        .overwrite(keywords.flag("force")?)
        .countgraph(keywords.flag("countgraph")?)
        .records(keywords.flag("records")?)
        .qualities(!keywords.flag("no_qualities")?)
        .relative_paths(keywords.flag("relative_paths")?)
        .creator(creator.or_else(|| user().ok()).unwrap_or_default())
        .description(description.unwrap_or_default());
    if let Some(k) = keywords.optional("k", kmer_length)? {
        indexer = indexer.k(k);
    }
    let min_count = keywords.get("min_count")?;
    if min_count.is_text() {
        min_count.one_of(&[("auto", ())])?;
        indexer = indexer.automatic_min_count();
    } else if let Some(count) = keywords.optional("min_count", Argument::positive)? {
        indexer = indexer.min_count(count);
    }
    Ok(indexer)
}

fn kmer_length(argument: &Argument) -> PyResult<usize> {
    let model = Model::new(argument.count()?.try_into().unwrap_or(usize::MAX));
    model.map(Model::k).map_err(|error| argument.is_bad(error))
}
