//! Where a job's rows go: text, Parquet, or the caller's own function.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use super::layout::{Encoding, Layout, RowWriter};
use super::parquet::ParquetFile;
use super::typed::{Column, RowBatch};
use crate::error::{Error, Result};
use crate::files::{Output, format_extension};
use crate::runtime::Runtime;

/// A batch for a caller has about this many cells, and a Parquet row group, which is held in
/// memory too, about this many.
const BATCH_CELLS: usize = 1 << 19;
const GROUP_CELLS: usize = 1 << 22;
/// Long sequences end either early, at this many bytes. Arrow's text cannot pass 2 GiB.
const BATCH_BYTES: usize = 1 << 27;
/// A row's text counts as this many more cells.
const CELLS_OF_TEXT: usize = 7;

/// How a table is written to a file or a stream.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableFormat {
    /// Cells parted by tabs, with control characters escaped.
    Tsv,
    /// Cells parted by commas, quoted as spreadsheets expect.
    Csv,
    /// An object on each line.
    Json,
    /// Typed and unrounded columns.
    Parquet,
}

impl TableFormat {
    /// The format that a file's extension names; TSV if it names none.
    pub(crate) fn of_file(path: &Path) -> Self {
        match format_extension(path).as_str() {
            "csv" => Self::Csv,
            "json" | "jsonl" | "ndjson" => Self::Json,
            "parquet" => Self::Parquet,
            _ => Self::Tsv,
        }
    }
}

/// Lays out tab-separated lines anew, as for a screen.
pub(crate) trait Arranger: Send {
    fn write(&mut self, lines: &[u8], output: &mut Output) -> Result<()>;
    fn finish(&mut self, output: &mut Output) -> Result<()>;
}

enum Sink<'a> {
    Text(Output, Option<Box<dyn Arranger>>),
    Parquet(Output, Option<Box<ParquetFile>>),
    Caller(Box<dyn FnMut(RowBatch) -> io::Result<()> + Send + 'a>),
}

/// Takes the table of one job. Call [`Self::finish`] after the job; until then no file appears.
pub struct TableWriter<'a> {
    sink: Sink<'a>,
    encoding: Encoding,
    has_header: bool,
    layout: Arc<Layout>,
    /// It waits for the first row, so that an early failure prints nothing.
    header: Vec<u8>,
    /// The typed rows that have not been passed on.
    batch: RowBatch,
    batch_bytes: usize,
    has_passed_batch: bool,
}

impl fmt::Debug for TableWriter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TableWriter").finish_non_exhaustive()
    }
}

impl<'a> TableWriter<'a> {
    /// Writes a file, whose extension sets format and compression: `.tsv`, `.csv.gz`, `.parquet`.
    pub fn create(path: impl AsRef<Path>, runtime: &Runtime) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self::to_output(
            Output::create(path, runtime)?,
            TableFormat::of_file(path),
        ))
    }

    /// Writes to a stream, such as standard output.
    pub fn to_stream(stream: impl io::Write + Send + 'static, format: TableFormat) -> Self {
        Self::to_output(Output::stream("the table", stream, &Runtime::new()), format)
    }

    /// Calls `take` with each batch of rows, in order; for an empty table, with one empty batch.
    /// An error of `take` ends the job.
    pub fn to_batches(take: impl FnMut(RowBatch) -> io::Result<()> + Send + 'a) -> Self {
        Self::new(Sink::Caller(Box::new(take)), Encoding::Typed)
    }

    /// Whether TSV and CSV start with the columns' names, as they do by default.
    #[must_use]
    pub fn header(self, has_header: bool) -> Self {
        Self { has_header, ..self }
    }

    /// Ends the table, and puts its file in place.
    pub fn finish(self) -> Result<()> {
        Output::finish_all(self.into_output()?)
    }

    pub(crate) fn to_output(output: Output, format: TableFormat) -> Self {
        match format {
            TableFormat::Tsv => Self::new(Sink::Text(output, None), Encoding::Tsv),
            TableFormat::Csv => Self::new(Sink::Text(output, None), Encoding::Csv),
            TableFormat::Json => Self::new(Sink::Text(output, None), Encoding::Json),
            TableFormat::Parquet => Self::new(Sink::Parquet(output, None), Encoding::Typed),
        }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn arranged(output: Output, arranger: impl Arranger + 'static) -> Self {
        Self::new(Sink::Text(output, Some(Box::new(arranger))), Encoding::Tsv)
    }

    fn new(sink: Sink<'a>, encoding: Encoding) -> Self {
        Self {
            sink,
            encoding,
            has_header: true,
            layout: Layout::new(encoding, &[]),
            header: Vec::new(),
            batch: RowBatch::new(Arc::new([])),
            batch_bytes: 0,
            has_passed_batch: false,
        }
    }

    /// Names the columns, and gives what encodes their rows.
    pub(crate) fn begin(
        &mut self,
        columns: impl IntoIterator<Item = Column>,
    ) -> Result<Arc<Layout>> {
        self.begin_with(columns.into_iter().collect())
    }

    fn begin_with(&mut self, columns: Arc<[Column]>) -> Result<Arc<Layout>> {
        if !self.batch.columns().is_empty() {
            return Err(Error::usage(
                "a table writer takes the rows of only one job",
            ));
        }
        self.layout = Layout::new(self.encoding, &columns);
        if self.has_header && matches!(self.encoding, Encoding::Tsv | Encoding::Csv) {
            let mut row = self.layout.row(&mut self.header);
            for column in columns.iter() {
                row.text(column.name());
            }
            row.end();
        }
        if let Sink::Parquet(_, file) = &mut self.sink {
            *file = Some(Box::new(ParquetFile::new(&columns)?));
        }
        self.batch = RowBatch::new(columns);
        Ok(Arc::clone(&self.layout))
    }

    /// Writes whole rows that the layout has encoded.
    pub(crate) fn write(&mut self, mut rows: &[u8]) -> Result<()> {
        let cells = match &mut self.sink {
            Sink::Text(output, arranger) => {
                for lines in [&std::mem::take(&mut self.header)[..], rows] {
                    match arranger {
                        Some(arranger) => arranger.write(lines, output)?,
                        None => output.write(lines)?,
                    }
                }
                return Ok(());
            }
            Sink::Parquet(..) => GROUP_CELLS,
            Sink::Caller(_) => BATCH_CELLS,
        };
        let most_rows = cells.div_ceil(self.batch.columns().len() + CELLS_OF_TEXT);
        while !rows.is_empty() {
            let misfit = || {
                Error::data(
                    "a value does not fit a typed column, whose integers end at 2^64 - 1; write the table as text",
                )
            };
            let bytes_before = rows.len();
            self.batch.push_row(&mut rows).ok_or_else(misfit)?;
            self.batch_bytes += bytes_before - rows.len();
            if self.batch.len() == most_rows || self.batch_bytes >= BATCH_BYTES {
                self.pass_batch()?;
            }
        }
        Ok(())
    }

    /// Writes one row, whose cells `fill` gives.
    pub(crate) fn row(
        &mut self,
        fill: impl for<'r, 'w> FnOnce(&'r mut RowWriter<'w>) -> &'r mut RowWriter<'w>,
    ) -> Result<()> {
        let mut encoded = Vec::with_capacity(128);
        fill(&mut self.layout.row(&mut encoded)).end();
        self.write(&encoded)
    }

    fn pass_batch(&mut self) -> Result<()> {
        self.has_passed_batch = true;
        self.batch_bytes = 0;
        let batch = self.batch.take();
        match &mut self.sink {
            Sink::Parquet(output, Some(file)) => output.write(&file.row_group(batch)?),
            Sink::Caller(take) => take(batch).map_err(|error| Error::io("the table", &error)),
            _ => Ok(()),
        }
    }

    /// Ends the table, and leaves any output to be finished along with others.
    pub(crate) fn into_output(mut self) -> Result<Option<Output>> {
        self.write(&[])?;
        if !self.batch.is_empty() || !self.has_passed_batch {
            self.pass_batch()?;
        }
        match self.sink {
            Sink::Text(mut output, Some(mut arranger)) => {
                arranger.finish(&mut output)?;
                Ok(Some(output))
            }
            Sink::Parquet(mut output, Some(file)) => {
                output.write(&file.finish()?)?;
                Ok(Some(output))
            }
            Sink::Text(output, None) | Sink::Parquet(output, None) => Ok(Some(output)),
            Sink::Caller(_) => Ok(None),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Values;
    use super::*;

    #[test]
    fn typed_rows_are_unrounded_and_come_in_order() {
        const ROWS: u64 = 120_000;
        let mut batches = Vec::new();
        let mut table = TableWriter::to_batches(|batch| {
            batches.push(batch);
            Ok(())
        });
        let columns = [
            Column::text("a"),
            Column::integer("b"),
            Column::real("c").optional(),
        ];
        table.begin(columns).unwrap();
        for number in 0..ROWS {
            let fill = table.row(|row| {
                row.text(format!("=\t{number}")).count(u64::MAX - number);
                if number == 1 {
                    row.missing()
                } else {
                    row.ratio(number, 3_u8)
                }
            });
            fill.unwrap();
        }
        table.finish().unwrap();
        assert_eq!(batches.len(), 3);
        assert_eq!(batches[0].missing_rows(2), [1]);
        let mut numbers = 0..;
        for batch in &batches {
            let [
                Values::Text(texts),
                Values::Integer(integers),
                Values::Real(reals),
            ] = batch.values()
            else {
                panic!("{:?}", batch.columns());
            };
            for (((text, &integer), &real), number) in
                texts.iter().zip(integers).zip(reals).zip(&mut numbers)
            {
                assert_eq!(text, format!("=\t{number}"));
                assert_eq!(integer, u64::MAX - number);
                assert!(real == number as f64 / 3.0 || (number == 1 && real.is_nan()));
            }
        }
        assert_eq!(numbers.start, ROWS);
    }
}
