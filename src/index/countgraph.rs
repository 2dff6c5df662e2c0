//! Fills countgraphs: from reads, or from a table of exact counts.

use std::path::PathBuf;
use std::sync::Arc;

use crate::database::report_fullness;
use crate::database::scan::Scan;
use crate::error::{Error, Result};
use crate::files::Input;
use crate::format::Contents;
use crate::format::countgraph::{CHUNK, Packer, StoredCountgraph, in_order};
use crate::format::table::Table;
use crate::runtime::{Pages, Runtime};
use crate::seqio::{Batch, Reader, Sequences};
use crate::sketch::oxli::{self, Outline};
use crate::sketch::{BigCounts, Cell, Countgraph, KmerCells, Shape, Sizing};

/// The countgraph of every k-mer that a database's samples had, before `-a`.
pub(super) const ALL: &str = "all";
/// Leaves about 95% of its counts exact.
const ALL_ERROR_RATE: f64 = 0.05;

/// Counts sequence files in a graph of `shape`, or takes in one OXLI file as it is.
pub(super) fn countgraph_of_files(
    paths: &[PathBuf],
    shape: impl Fn() -> Result<Shape>,
    runtime: &Runtime,
) -> Result<StoredCountgraph> {
    let mut graph = None;
    for path in paths {
        let mut input = Input::open(path, runtime)?;
        match oxli::is_oxli(&mut input)? {
            true if paths.len() == 1 => return StoredCountgraph::import(input, runtime),
            true => {
                return Err(Error::usage(format_args!(
                    "{}: is an OXLI file, which is taken in alone",
                    input.name()
                )));
            }
            false => {}
        }
        let graph = match &mut graph {
            Some(graph) => graph,
            none => none.insert(Countgraph::new(shape()?)?),
        };
        let k = graph.shape.k;
        let mut reader = Reader::new(input, runtime)?.cutting(k as usize - 1);
        runtime.pipeline(
            |(batch, ..): &mut (Batch, Sequences, KmerCells)| reader.read(batch),
            |(batch, sequences, cells)| {
                sequences
                    .load_reads(batch)
                    .map(|()| cells.load_without_cells(sequences, k))
            },
            |(.., cells)| graph.insert_all(cells, runtime),
        )?;
    }
    runtime.stage("packing", None);
    StoredCountgraph::pack(
        &graph.ok_or_else(|| Error::usage("there are no files to count"))?,
        runtime,
    )
}

/// Adds the counts of `table` to the countgraph of all samples, which is made if there is none.
pub(super) fn store_all(contents: &mut Contents, table: &Table, runtime: &Runtime) -> Result<()> {
    let graph = countgraph_of_table(
        table,
        contents.countgraphs.get(ALL).map(AsRef::as_ref),
        runtime,
    )?;
    report_fullness(
        &format!("the countgraph '{ALL}'"),
        graph.false_positive_rate(),
        runtime,
    );
    contents.countgraphs.insert(ALL.into(), Arc::new(graph));
    Ok(())
}

/// A graph of the counts of `table`, summed over its samples and added to those of `base`.
///
/// It is filled a part at a time, each in one pass over the table, so it may exceed memory.
fn countgraph_of_table(
    table: &Table,
    base: Option<&StoredCountgraph>,
    runtime: &Runtime,
) -> Result<StoredCountgraph> {
    let new = || {
        Shape::new(
            table.scheme().k() as usize,
            Cell::Byte,
            4,
            Sizing::Kmers(table.rows(), ALL_ERROR_RATE),
        )
    };
    let shape = base.map_or_else(new, |base| Ok(base.shape().clone()))?;
    let bytes = shape.bytes() as usize;
    let part_bytes = runtime.memory() / 4 / CHUNK * CHUNK;
    let mut packer = Packer::new(runtime)?;
    let mut occupied = 0;
    let scan = Scan::whole(table);
    let mut big = base.map_or(Ok(BigCounts::default()), |base| base.big_counts().cloned())?;
    runtime.stage(
        "sketching",
        Some((bytes.div_ceil(part_bytes) * table.shard_count()) as u64),
    );
    for start in (0..bytes).step_by(part_bytes) {
        let mut part = Pages::<u8>::zeroed(part_bytes.min(bytes - start))?;
        base.map(|base| base.copy_bytes(start, &mut part))
            .transpose()?;
        runtime.in_order(
            0..table.shard_count(),
            |shard,
             Totals {
                 hashes,
                 totals,
                 cells,
                 before,
             }: &mut Totals| {
                (*hashes, *totals) = scan.hashes_and_totals(shard)?;
                before.clear();
                if let Some(base) = base.filter(|_| start == 0) {
                    cells.load_hashes(hashes, &shape);
                    base.count(cells, before)?;
                }
                Ok(())
            },
            |Totals {
                 hashes,
                 totals,
                 before,
                 ..
             }| {
                for divisor in shape.tables() {
                    for (&hash, &total) in hashes.iter().zip(totals.iter()) {
                        if let Some(cell) =
                            part.get_mut((divisor.cell(hash) as usize).wrapping_sub(start))
                        {
                            *cell = cell.saturating_add(total.min(255) as u8);
                        }
                    }
                }
                let sums = totals
                    .iter()
                    .zip(before.iter().chain(std::iter::repeat(&0)))
                    .map(|(total, &before)| total.saturating_add(before));
                let past_cells = hashes
                    .iter()
                    .zip(sums)
                    .filter(|&(_, sum)| start == 0 && sum > 255);
                big.extend(past_cells.map(|(&hash, sum)| (hash, sum.min(u16::MAX.into()) as u16)));
                Ok(())
            },
        )?;
        occupied += Cell::Byte.occupied(
            &part[..part
                .len()
                .min((shape.sizes[0] as usize).saturating_sub(start))],
        );
        packer.push(&part)?;
    }
    packer
        .finish(Outline {
            shape,
            occupied,
            big: in_order(&big),
        })
        .map(StoredCountgraph::tied_to_samples)
}

/// A shard's k-mers as hashes with their total count, and their counts in the base graph.
#[derive(Default)]
struct Totals {
    hashes: Vec<u64>,
    totals: Vec<u64>,
    cells: KmerCells,
    before: Vec<u64>,
}
