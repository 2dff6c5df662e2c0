//! khmer's binary files. Nothing is allocated on a header's word: tables are streamed, so one
//! that claims more than the file holds just ends in an error.

use std::io::{self, Read};

use super::shape::{Cell, Shape, kmer_of};
use crate::error::{Error, Remedy, Result};
use crate::files::{Input, Output};

const SIGNATURE: &[u8] = b"OXLI";
const VERSION: u8 = 4;
const TAGS: u8 = 3;
const STOP_TAGS: u8 = 4;
const GRAPH_KINDS: [(u8, Cell); 3] = [(1, Cell::Byte), (2, Cell::Bit), (7, Cell::Nibble)];

pub(crate) fn is_oxli(input: &mut Input) -> Result<bool> {
    Ok(matches!(
        input.peek(5)?,
        [b'O', b'X', b'L', b'I', ..b' ', ..]
    ))
}

/// All of a graph but its tables.
pub(crate) struct Outline {
    pub(crate) shape: Shape,
    pub(crate) occupied: u64,
    /// In the file's order, which has no meaning but is kept.
    pub(crate) big: Vec<(u64, u16)>,
}

struct Fields(Input);

impl Fields {
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::data(format_args!("{}: {cause}", self.0.name()))
    }

    fn fill(&mut self, bytes: &mut [u8]) -> Result<()> {
        self.0
            .read_exact(bytes)
            .map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => {
                    self.error("holds less than its header claims; it is cut short or corrupt")
                }
                _ => Error::io(self.0.name(), &error),
            })
    }

    fn number(&mut self, length: usize) -> Result<u64> {
        let mut bytes = [0; 8];
        self.fill(&mut bytes[..length])
            .map(|()| u64::from_le_bytes(bytes))
    }

    /// Reads the signature and version, and gives the kind of file.
    fn kind(&mut self) -> Result<u8> {
        let [.., version, kind, _, _] = self.number(6)?.to_le_bytes();
        if version != VERSION {
            return Err(self.error(format_args!(
                "has OXLI version {version}, but only version {VERSION} is read"
            )));
        }
        Ok(kind)
    }

    fn k(&mut self) -> Result<u32> {
        let k = self.number(4)?;
        Shape::check_k(k as usize)
            .map(|()| k as u32)
            .map_err(|error| self.error(error))
    }

    fn end(mut self) -> Result<()> {
        if self.0.peek(1)?.is_empty() {
            Ok(())
        } else {
            Err(self.error("holds more than its header claims; it is corrupt"))
        }
    }
}

/// Reads a graph, giving its tables to `take` a part at a time.
pub(crate) fn read_graph(
    input: Input,
    mut take: impl FnMut(&[u8]) -> Result<()>,
) -> Result<Outline> {
    let mut file = Fields(input);
    let kind = file.kind()?;
    let Some(&(_, cell)) = GRAPH_KINDS.iter().find(|&&(code, _)| code == kind) else {
        return Err(file
            .error("is an OXLI file but no graph")
            .with_remedy(Remedy::AddAsSet));
    };
    let has_big_counts = cell == Cell::Byte && file.number(1)? != 0;
    let k = file.k()?;
    let tables = file.number(1)?;
    let occupied = file.number(8)?;
    let mut sizes = Vec::new();
    let mut part = Vec::new();
    for _ in 0..tables {
        sizes.push(file.number(8)?);
        let mut left = cell.table_bytes(sizes[sizes.len() - 1]);
        while left > 0 {
            part.resize(left.min(1 << 20) as usize, 0);
            file.fill(&mut part)?;
            take(&part)?;
            left -= part.len() as u64;
        }
    }
    if sizes.is_empty() || sizes.contains(&0) {
        return Err(file.error("has an empty table; it is corrupt"));
    }
    let entries = if cell == Cell::Byte {
        file.number(8)?
    } else {
        0
    };
    let big = (0..entries)
        .map(|_| Ok((file.number(8)?, file.number(2)? as u16)))
        .collect::<Result<_>>()?;
    file.end()?;
    Ok(Outline {
        shape: Shape {
            k,
            cell,
            sizes,
            has_big_counts,
        },
        occupied,
        big,
    })
}

/// Writes a graph, whose tables `tables` gives in parts of any size.
pub(crate) fn write_graph(
    outline: &Outline,
    mut tables: impl Iterator<Item = Result<Vec<u8>>>,
    output: &mut Output,
) -> Result<()> {
    let Outline {
        shape,
        occupied,
        big,
    } = outline;
    let kind = GRAPH_KINDS
        .iter()
        .find(|&&(_, cell)| cell == shape.cell)
        .map_or(0, |&(code, _)| code);
    let flag: &[u8] = if shape.cell == Cell::Byte {
        &[shape.has_big_counts.into()]
    } else {
        &[]
    };
    output.write(
        &[
            SIGNATURE,
            &[VERSION, kind],
            flag,
            &shape.k.to_le_bytes(),
            &[shape.sizes.len() as u8],
            &occupied.to_le_bytes(),
        ]
        .concat(),
    )?;
    let mut part = Vec::new();
    for &size in &shape.sizes {
        output.write(&size.to_le_bytes())?;
        let mut left = shape.cell.table_bytes(size) as usize;
        while left > 0 {
            if part.is_empty() {
                part = tables.next().unwrap_or_else(|| {
                    Err(Error::data("the countgraph is shorter than its tables"))
                })?;
            }
            let length = left.min(part.len());
            output.write(part.drain(..length).as_slice())?;
            left -= length;
        }
    }
    if shape.cell == Cell::Byte {
        output.write(&(big.len() as u64).to_le_bytes())?;
        big.iter().try_for_each(|(hash, count)| {
            output.write(&[&hash.to_le_bytes()[..], &count.to_le_bytes()].concat())
        })?;
    }
    Ok(())
}

/// The k-mers of a file of stoptags or tags, whose k must be `wanted`.
pub(crate) fn read_tags(input: Input, wanted: u32) -> Result<Vec<u128>> {
    let mut file = Fields(input);
    let kind = file.kind()?;
    if kind != TAGS && kind != STOP_TAGS {
        return Err(file
            .error("is an OXLI file but holds no tags")
            .with_remedy(Remedy::AddAsCountgraph));
    }
    let k = file.k()?;
    let tags = file.number(8)?;
    if k != wanted {
        return Err(file.error(format_args!(
            "holds {k}-mers, but the database has k = {wanted}"
        )));
    }
    let _density = file.number(if kind == TAGS { 4 } else { 0 })?;
    let kmers = (0..tags).map(|_| {
        kmer_of(file.number(8)?, k)
            .ok_or_else(|| file.error("holds a tag that is no k-mer; it is corrupt"))
    });
    let kmers = kmers.collect::<Result<_>>()?;
    file.end().map(|()| kmers)
}

pub(crate) fn write_stop_tags(mut hashes: Vec<u64>, k: u32, output: &mut Output) -> Result<()> {
    hashes.sort_unstable();
    output.write(
        &[
            SIGNATURE,
            &[VERSION, STOP_TAGS],
            &k.to_le_bytes(),
            &(hashes.len() as u64).to_le_bytes(),
        ]
        .concat(),
    )?;
    hashes
        .iter()
        .try_for_each(|hash| output.write(&hash.to_le_bytes()))
}
