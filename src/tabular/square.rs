//! Reads a symmetric table of numbers, with samples' names along both sides.

use std::path::Path;

use foldhash::HashMap;

use super::header::OPENING_ROWS;
use super::text::{Line, Lines, Separator};
use crate::error::{Error, Result, excerpt};
use crate::files::total_size;
use crate::runtime::Runtime;

/// Mirrored entries may differ by this share of the largest, as rounding can make them.
const ROUNDING: f64 = 1e-3;

/// The table's entries for the samples of these `names`, row after row in their order. It may
/// have other samples too.
pub(crate) fn read(path: &Path, names: &[&str], runtime: &Runtime) -> Result<Vec<f64>> {
    let size = names.len();
    let samples: HashMap<&str, usize> = names.iter().copied().zip(0..).collect();
    runtime.stage("reading", total_size([path])?);
    let mut lines = Lines::open(path, runtime)?;
    let header = Header::find(&mut lines, names, &samples)?;
    let mut values = vec![0.0; size * size];
    let mut has_row = vec![false; size];
    let mut row = Line::default();
    while lines.read_row(&mut row)? {
        runtime.checkpoint()?;
        let cells: Vec<_> = header.separator.cells(&row.text).collect();
        let Some(&sample) = samples.get(&*cells[0]) else {
            continue;
        };
        if std::mem::replace(&mut has_row[sample], true) {
            return Err(lines.error(
                row.number,
                format_args!("'{}' has a second row", names[sample]),
            ));
        }
        let numbers = &cells[1..filled(&cells).max(1)];
        let corner = header.corner_cells(numbers.len()).ok_or_else(|| {
            lines.error(
                row.number,
                "the row does not have a number for each name in the header",
            )
        })?;
        for (value, &column) in values[sample * size..].iter_mut().zip(&header.columns) {
            let cell = header
                .separator
                .with_decimal_point(&numbers[column - corner]);
            let number = cell.parse().ok().filter(|number: &f64| number.is_finite());
            *value = number.ok_or_else(|| {
                lines.error(
                    row.number,
                    format_args!("'{}' is not a number", excerpt(cell.as_bytes())),
                )
            })?;
        }
    }
    let refuse = |cause: String| Error::data(cause).within(lines.name());
    if let Some(sample) = has_row.iter().position(|&has| !has) {
        return Err(refuse(format!(
            "has no row for the sample '{}'",
            names[sample]
        )));
    }
    make_symmetric(&mut values, names).map_err(refuse)?;
    Ok(values)
}

/// The number of cells up to the last that is not empty.
fn filled(cells: &[impl AsRef<str>]) -> usize {
    let last = cells.iter().rposition(|cell| !cell.as_ref().is_empty());
    last.map_or(0, |last| last + 1)
}

struct Header {
    separator: Separator,
    width: usize,
    /// The cell that names each sample.
    columns: Vec<usize>,
}

impl Header {
    fn find(lines: &mut Lines, names: &[&str], samples: &HashMap<&str, usize>) -> Result<Self> {
        let mut row = Line::default();
        for _ in 0..OPENING_ROWS {
            if !lines.read_row(&mut row)? {
                break;
            }
            let separator = Separator::of(&row.text);
            let cells: Vec<_> = separator.cells(&row.text).collect();
            let mut columns = vec![None; names.len()];
            let mut repeated = None;
            for (column, cell) in cells.iter().enumerate() {
                if let Some(&sample) = samples.get(&**cell)
                    && columns[sample].replace(column).is_some()
                {
                    repeated = Some(sample);
                }
            }
            if columns.iter().flatten().count() < 2 {
                continue;
            }
            let cause = match (columns.iter().position(Option::is_none), repeated) {
                (Some(sample), _) => {
                    format!("there is no column for the sample '{}'", names[sample])
                }
                (_, Some(sample)) => format!("'{}' has a second column", names[sample]),
                _ => {
                    return Ok(Self {
                        separator,
                        width: filled(&cells),
                        columns: columns.into_iter().flatten().collect(),
                    });
                }
            };
            return Err(lines.error(row.number, cause));
        }
        Err(Error::data(format_args!(
            "{}: has no header of samples' names, such as '{}'; they must stand along both sides",
            lines.name(),
            names.first().unwrap_or(&"")
        )))
    }

    /// How many cells stand above the rows' names, if rows have so many `numbers`. R writes none.
    fn corner_cells(&self, numbers: usize) -> Option<usize> {
        let corner = self
            .width
            .checked_sub(numbers)
            .filter(|&corner| corner <= 1)?;
        self.columns
            .iter()
            .all(|&column| column >= corner)
            .then_some(corner)
    }
}

fn make_symmetric(values: &mut [f64], names: &[&str]) -> Result<(), String> {
    let size = names.len();
    let largest = values
        .iter()
        .fold(0.0, |largest, value| value.abs().max(largest));
    for row in 0..size {
        for column in 0..row {
            let below = values[row * size + column];
            let above = values[column * size + row];
            if (below - above).abs() > ROUNDING * largest {
                return Err(format!(
                    "is not symmetric: '{}' and '{}' have both {above} and {below}",
                    names[column], names[row]
                ));
            }
            values[row * size + column] = below.midpoint(above);
            values[column * size + row] = below.midpoint(above);
        }
    }
    Ok(())
}
