//! Parquet: a `kmer` column of text, then one of unsigned 64-bit counts for each sample.

use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{ByteArray, ByteArrayType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use crate::error::{Error, Result};
use crate::files::Output;
use crate::kmer::word::Word;
use crate::select::{Listing, Selection};

/// A row group is held in memory, so it has about this many cells.
const GROUP_CELLS: usize = 1 << 22;

struct Writer {
    file: SerializedFileWriter<Vec<u8>>,
    k: usize,
    kmers: Vec<u8>,
    /// Parquet keeps an unsigned number in the bits of a signed one.
    columns: Vec<Vec<i64>>,
}

fn failed(error: ParquetError) -> Error {
    Error::data(format_args!("cannot write Parquet: {error}"))
}

impl Selection {
    pub(crate) fn export_parquet(&self, output: &mut Output) -> Result<()> {
        if self.sample_names().any(|name| name == "kmer") {
            return Err(Error::data(
                "a sample is named 'kmer', like the first column; rename it",
            ));
        }
        let (k, width) = (self.database().k(), self.columns().len());
        let mut writer = Writer {
            file: start(self.sample_names()).map_err(failed)?,
            k,
            kmers: Vec::new(),
            columns: vec![Vec::new(); width],
        };
        self.list(
            Listing::default(),
            |_, _| {},
            |block, (): &mut ()| {
                for (kmer, counts) in block.iter() {
                    kmer.spell(k as u32, &mut writer.kmers);
                    writer
                        .columns
                        .iter_mut()
                        .zip(counts)
                        .for_each(|(column, &count)| column.push(count.cast_signed()));
                    if writer.kmers.len() / k * (width + 8) >= GROUP_CELLS {
                        writer.end_group().map_err(failed)?;
                        output.write(&std::mem::take(writer.file.inner_mut()))?;
                    }
                }
                Ok(())
            },
        )?;
        if !writer.kmers.is_empty() {
            writer.end_group().map_err(failed)?;
        }
        output.write(&writer.file.into_inner().map_err(failed)?)
    }
}

fn start<'a>(
    samples: impl Iterator<Item = &'a str>,
) -> Result<SerializedFileWriter<Vec<u8>>, ParquetError> {
    // The logical type also decides the older annotation, and the order of the statistics.
    let column = |name, physical, meaning| {
        Type::primitive_type_builder(name, physical)
            .with_repetition(Repetition::REQUIRED)
            .with_logical_type(Some(meaning))
            .build()
            .map(Arc::new)
    };
    let counts = samples.map(|name| column(name, Physical::INT64, LogicalType::integer(64, false)));
    let fields = [column("kmer", Physical::BYTE_ARRAY, LogicalType::String)]
        .into_iter()
        .chain(counts)
        .collect::<Result<_, _>>()?;
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_column_dictionary_enabled("kmer".into(), false);
    SerializedFileWriter::new(
        Vec::new(),
        Arc::new(
            Type::group_type_builder("kmers")
                .with_fields(fields)
                .build()?,
        ),
        Arc::new(properties.build()),
    )
}

impl Writer {
    fn end_group(&mut self) -> Result<(), ParquetError> {
        let letters = bytes::Bytes::from(std::mem::take(&mut self.kmers));
        let kmers: Vec<ByteArray> = letters
            .chunks(self.k)
            .map(|kmer| letters.slice_ref(kmer).into())
            .collect();
        let (mut group, mut counts) = (
            self.file.next_row_group()?,
            [None].into_iter().chain(self.columns.iter_mut().map(Some)),
        );
        while let Some(mut column) = group.next_column()? {
            match counts.next().flatten() {
                Some(counts) => column.typed::<Int64Type>().write_batch(
                    counts.drain(..).as_slice(),
                    None,
                    None,
                )?,
                None => column
                    .typed::<ByteArrayType>()
                    .write_batch(&kmers, None, None)?,
            };
            column.close()?;
        }
        group.close().map(drop)
    }
}
