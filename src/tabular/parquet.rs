//! Typed rows as Parquet: text, unsigned 64-bit integers and doubles.

use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use super::typed::{Column, ColumnKind, RowBatch, Values, distinct_names};
use crate::error::{Error, Result};

/// Makes the bytes of a file, a row group at a time.
pub(super) struct ParquetFile(SerializedFileWriter<Vec<u8>>);

fn failed(error: ParquetError) -> Error {
    Error::data(format_args!("cannot write Parquet: {error}")).with_source(error)
}

impl ParquetFile {
    pub(super) fn new(columns: &[Column]) -> Result<Self> {
        let fields = columns.iter().zip(distinct_names(columns));
        let fields = fields.map(|(column, name)| field(&name, column).map(Arc::new));
        let schema = Type::group_type_builder("kmers")
            .with_fields(fields.collect::<Result<_, _>>().map_err(failed)?)
            .build()
            .map_err(failed)?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_column_dictionary_enabled("kmer".into(), false)
            .build();
        SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties))
            .map(Self)
            .map_err(failed)
    }

    /// Adds a batch, and gives the bytes that are ready.
    pub(super) fn row_group(&mut self, batch: RowBatch) -> Result<Vec<u8>> {
        if !batch.is_empty() {
            self.write_columns(batch).map_err(failed)?;
        }
        Ok(std::mem::take(self.0.inner_mut()))
    }

    /// The last bytes.
    pub(super) fn finish(self) -> Result<Vec<u8>> {
        self.0.into_inner().map_err(failed)
    }

    fn write_columns(&mut self, batch: RowBatch) -> Result<(), ParquetError> {
        let levels: Vec<_> = (0..batch.columns().len())
            .map(|index| levels(&batch, index))
            .collect();
        let mut group = self.0.next_row_group()?;
        for (values, levels) in batch.into_values().into_iter().zip(levels) {
            let Some(mut column) = group.next_column()? else {
                break;
            };
            match values {
                Values::Text(texts) => {
                    let (joined, ends) = texts.into_parts();
                    let joined = bytes::Bytes::from(joined);
                    let starts = [0].into_iter().chain(ends.iter().copied());
                    let cells = starts
                        .zip(&ends)
                        .map(|(start, &end)| ByteArray::from(joined.slice(start..end)));
                    write_cells::<ByteArrayType>(cells.collect(), levels, &mut column)?;
                }
                Values::Integer(integers) => {
                    // Parquet keeps an unsigned number in the bits of a signed one.
                    let cells = integers.into_iter().map(u64::cast_signed);
                    write_cells::<Int64Type>(cells.collect(), levels, &mut column)?;
                }
                Values::Real(reals) => write_cells::<DoubleType>(reals, levels, &mut column)?,
            }
            column.close()?;
        }
        group.close().map(drop)
    }
}

fn field(name: &str, column: &Column) -> Result<Type, ParquetError> {
    // The logical type also decides the older annotation, and the order of the statistics.
    let (physical, logical) = match column.kind() {
        ColumnKind::Text => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
        ColumnKind::Integer => (Physical::INT64, Some(LogicalType::integer(64, false))),
        ColumnKind::Real => (Physical::DOUBLE, None),
    };
    let repetition = if column.may_be_missing() {
        Repetition::OPTIONAL
    } else {
        Repetition::REQUIRED
    };
    Type::primitive_type_builder(name, physical)
        .with_repetition(repetition)
        .with_logical_type(logical)
        .build()
}

/// Of a column that may have gaps, Parquet's "definition levels": 1 for each row with a value, else 0.
fn levels(batch: &RowBatch, column: usize) -> Option<Vec<i16>> {
    batch.columns()[column].may_be_missing().then(|| {
        let mut levels = vec![1; batch.len()];
        for &row in batch.missing_rows(column) {
            levels[row] = 0;
        }
        levels
    })
}

fn write_cells<T: DataType>(
    mut cells: Vec<T::T>,
    levels: Option<Vec<i16>>,
    column: &mut SerializedColumnWriter,
) -> Result<(), ParquetError> {
    if let Some(levels) = &levels {
        let mut levels = levels.iter();
        cells.retain(|_| levels.next() == Some(&1));
    }
    column
        .typed::<T>()
        .write_batch(&cells, levels.as_deref(), None)
        .map(drop)
}
