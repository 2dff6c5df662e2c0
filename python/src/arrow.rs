//! The library's typed rows as Arrow's, and Arrow's as Python's.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::types::{Float64Type, UInt64Type};
use arrow_array::{
    ArrayRef, Float64Array, RecordBatch, RecordBatchIterator, StringArray, UInt64Array,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use kmerlite::table::{RowBatch, Texts, Values};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};

use crate::errors::Outcome;

/// Takes the cells over without a copy.
pub(crate) fn record_batch(batch: RowBatch) -> Result<RecordBatch, ArrowError> {
    let names = batch.distinct_names();
    let columns = batch.columns().to_vec();
    let nulls: Vec<_> = (0..columns.len())
        .map(|column| nulls(batch.len(), batch.missing_rows(column)))
        .collect();
    let arrays = batch.into_values().into_iter().zip(nulls).map(array);
    let arrays = arrays.collect::<Result<Vec<_>, _>>()?;
    let fields = names.into_iter().zip(&columns).zip(&arrays);
    let fields = fields.map(|((name, column), array)| {
        Field::new(name, array.data_type().clone(), column.may_be_missing())
    });
    RecordBatch::try_new(Arc::new(Schema::new(fields.collect::<Vec<_>>())), arrays)
}

fn nulls(rows: usize, missing: &[usize]) -> Option<NullBuffer> {
    let has_value = (0..rows).map(|row| missing.binary_search(&row).is_err());
    (!missing.is_empty()).then(|| has_value.collect())
}

fn array((values, nulls): (Values, Option<NullBuffer>)) -> Result<ArrayRef, ArrowError> {
    Ok(match values {
        Values::Text(texts) => Arc::new(strings(texts, nulls)?),
        Values::Integer(integers) => Arc::new(UInt64Array::try_new(integers.into(), nulls)?),
        Values::Real(reals) => Arc::new(Float64Array::try_new(reals.into(), nulls)?),
        _ => return Err(ArrowError::NotYetImplemented("a kind of column".into())),
    })
}

fn strings(texts: Texts, nulls: Option<NullBuffer>) -> Result<StringArray, ArrowError> {
    let (joined, ends) = texts.into_parts();
    if i32::try_from(joined.len()).is_err() {
        return Err(ArrowError::OffsetOverflowError(joined.len()));
    }
    let offsets = [0].into_iter().chain(ends).map(|end| end as i32);
    let offsets = OffsetBuffer::new(offsets.collect());
    StringArray::try_new(offsets, joined.into_bytes().into(), nulls)
}

/// The cells of a column as `int`, `float`, `str` or `None`.
pub(crate) fn list<'py>(py: Python<'py>, array: &ArrayRef) -> PyResult<Bound<'py, PyList>> {
    match array.data_type() {
        DataType::UInt64 => PyList::new(py, array.as_primitive::<UInt64Type>()),
        DataType::Float64 => PyList::new(py, array.as_primitive::<Float64Type>()),
        _ => PyList::new(py, array.as_string::<i32>()),
    }
}

/// A stream of Arrow's C interface. Its reader may call `batches` from any thread.
pub(crate) fn stream_capsule(
    py: Python<'_>,
    schema: SchemaRef,
    batches: impl Iterator<Item = Outcome<RecordBatch>> + Send + 'static,
) -> PyResult<Bound<'_, PyCapsule>> {
    let batches = batches.map(|batch| {
        // The message becomes a C string, and Arrow would abort on a NUL in it.
        batch.map_err(|failure| {
            ArrowError::ExternalError(failure.message().replace('\0', "\\0").into())
        })
    });
    let reader = RecordBatchIterator::new(batches, schema);
    let stream = FFI_ArrowArrayStream::new(Box::new(reader));
    PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
}
