//! A countgraph as it is stored: compressed in chunks, of which a query unpacks those it touches.

use std::sync::{Arc, OnceLock};

use rkyv::rancor::Failure;
use serde::{Deserialize, Serialize};

use super::json::IMPOSSIBLY_MANY;
use super::store::archive::{Number, Vector};
use super::store::{Access, ArchivedSegment, Scratch, Segment, Store, StoreWriter};
use crate::error::{Error, Result};
use crate::files::{Input, Output};
use crate::runtime::{Runtime, cached};
use crate::sketch::oxli::{self, Outline};
use crate::sketch::{BigCounts, Countgraph, KmerCells, Shape};

pub(crate) const CHUNK: usize = 1 << 18;
/// The chunks that are compressed together, on all threads.
const GROUP: usize = 64;

/// What the catalog says of a countgraph.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct CountgraphEntry {
    #[serde(flatten)]
    shape: Shape,
    occupied: u64,
    /// Whether it holds the k-mers of the database's samples, and so must change with them.
    is_of_samples: bool,
    directory: Segment,
    /// Of its chunks, compressed. Format 1 does not say.
    #[serde(default)]
    bytes: u64,
}

impl CountgraphEntry {
    pub(super) fn is_possible(&self) -> bool {
        self.shape.is_possible() && self.bytes < IMPOSSIBLY_MANY
    }
}

#[derive(Clone, rkyv::Archive, rkyv::Serialize)]
struct Directory {
    #[rkyv(with = Vector)]
    chunks: Vec<Segment>,
    #[rkyv(with = Vector<Number>)]
    big_hashes: Vec<u64>,
    #[rkyv(with = Vector<Number>)]
    big_counts: Vec<u16>,
}

impl Directory {
    /// Reads an archived directory, unless it is malformed.
    fn read(bytes: &[u8]) -> Option<Self> {
        let root = rkyv::access::<ArchivedDirectory, Failure>(bytes).ok()?;
        let chunks = root
            .chunks
            .items::<{ size_of::<ArchivedSegment>() }>(bytes)?;
        let hashes = root.big_hashes.items(bytes)?;
        let counts = root.big_counts.items(bytes)?;
        Some(Self {
            chunks: chunks
                .iter()
                .map(|chunk| rkyv::from_bytes::<Segment, Failure>(chunk).ok())
                .collect::<Option<_>>()?,
            big_hashes: hashes.iter().copied().map(u64::from_le_bytes).collect(),
            big_counts: counts.iter().copied().map(u16::from_le_bytes).collect(),
        })
    }

    /// Each hash that has a big count, with that count.
    fn big(&self) -> impl Iterator<Item = (u64, u16)> {
        std::iter::zip(&self.big_hashes, &self.big_counts).map(|(&hash, &count)| (hash, count))
    }
}

struct Opened {
    directory: Directory,
    big: BigCounts,
    unpacked: Vec<OnceLock<Vec<u8>>>,
}

pub(crate) struct StoredCountgraph {
    entry: CountgraphEntry,
    store: Arc<dyn Store>,
    opened: OnceLock<Opened>,
}

/// Takes a countgraph's bytes in order, and stores them in a temporary file.
pub(crate) struct Packer<'a> {
    scratch: Scratch,
    chunks: Vec<Segment>,
    pending: Vec<u8>,
    runtime: &'a Runtime,
}

impl<'a> Packer<'a> {
    pub(crate) fn new(runtime: &'a Runtime) -> Result<Self> {
        Ok(Self {
            scratch: Scratch::create(runtime)?,
            chunks: Vec::new(),
            pending: Vec::new(),
            runtime,
        })
    }

    pub(crate) fn push(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let part;
            (part, bytes) = bytes.split_at(bytes.len().min(GROUP * CHUNK - self.pending.len()));
            self.pending.extend_from_slice(part);
            if self.pending.len() == GROUP * CHUNK {
                self.pack()?;
            }
        }
        Ok(())
    }

    fn pack(&mut self) -> Result<()> {
        self.runtime.checkpoint()?;
        let pack = |chunk| {
            self.scratch.append(
                &zstd::bulk::compress(chunk, 1)
                    .map_err(|error| Error::io("a countgraph", &error))?,
            )
        };
        for segment in self.runtime.map(self.pending.chunks(CHUNK), pack)? {
            self.chunks.push(segment?);
        }
        self.pending.clear();
        Ok(())
    }

    pub(crate) fn finish(
        mut self,
        Outline {
            shape,
            occupied,
            big,
        }: Outline,
    ) -> Result<StoredCountgraph> {
        self.pack()?;
        let bytes = bytes_of(&self.chunks);
        let (big_hashes, big_counts) = big.into_iter().unzip();
        let directory = self.scratch.append(&archived(&Directory {
            chunks: self.chunks,
            big_hashes,
            big_counts,
        })?)?;
        Ok(StoredCountgraph::open(
            CountgraphEntry {
                shape,
                occupied,
                is_of_samples: false,
                bytes,
                directory,
            },
            Arc::new(self.scratch),
        ))
    }
}

fn bytes_of(chunks: &[Segment]) -> u64 {
    chunks.iter().map(|chunk| chunk.len() as u64).sum()
}

fn archived(directory: &Directory) -> Result<rkyv::util::AlignedVec> {
    rkyv::to_bytes::<rkyv::rancor::Error>(directory).map_err(Error::data)
}

/// Big counts in an order that depends only on them.
pub(crate) fn in_order(big: &BigCounts) -> Vec<(u64, u16)> {
    let mut big: Vec<_> = big.iter().map(|(&hash, &count)| (hash, count)).collect();
    big.sort_unstable();
    big
}

impl StoredCountgraph {
    pub(super) fn open(entry: CountgraphEntry, store: Arc<dyn Store>) -> Self {
        Self {
            entry,
            store,
            opened: OnceLock::new(),
        }
    }

    pub(crate) fn pack(graph: &Countgraph, runtime: &Runtime) -> Result<Self> {
        let mut packer = Packer::new(runtime)?;
        packer.push(&graph.bytes)?;
        packer.finish(Outline {
            shape: graph.shape.clone(),
            occupied: graph.occupied(),
            big: in_order(&graph.big),
        })
    }

    pub(crate) fn import(input: Input, runtime: &Runtime) -> Result<Self> {
        let mut packer = Packer::new(runtime)?;
        let outline = oxli::read_graph(input, |bytes| packer.push(bytes))?;
        packer.finish(outline)
    }

    pub(crate) fn export(&self, output: &mut Output) -> Result<()> {
        let directory = &self.opened()?.directory;
        let big = directory.big().collect();
        let outline = Outline {
            shape: self.shape().clone(),
            occupied: self.entry.occupied,
            big,
        };
        oxli::write_graph(
            &outline,
            (0..directory.chunks.len()).map(|index| self.chunk(index)),
            output,
        )
    }

    /// A copy in memory, to count on in.
    pub(crate) fn unpack(&self) -> Result<Countgraph> {
        // The directory shows that the shape is true, before that is given memory.
        let big = self.big_counts()?;
        let mut graph = Countgraph::new(self.shape().clone())?;
        self.copy_bytes(0, &mut graph.bytes)?;
        graph.big.clone_from(big);
        Ok(graph)
    }

    /// Fills `bytes` with the graph's from `start`, a multiple of [`CHUNK`], to a chunk's end.
    pub(crate) fn copy_bytes(&self, start: usize, bytes: &mut [u8]) -> Result<()> {
        (start / CHUNK..)
            .zip(bytes.chunks_mut(CHUNK))
            .try_for_each(|(index, bytes)| {
                self.chunk(index).map(|chunk| bytes.copy_from_slice(&chunk))
            })
    }

    pub(super) fn save(
        &self,
        writer: &mut StoreWriter,
        runtime: &Runtime,
    ) -> Result<CountgraphEntry> {
        if writer.holds(self.store()) {
            return Ok(self.entry.clone());
        }
        let mut directory = self.opened()?.directory.clone();
        for (index, segment) in directory.chunks.iter_mut().enumerate() {
            runtime.checkpoint()?;
            *segment = writer.append(&self.store.read(
                segment,
                Access::Copied,
                &format_args!("chunk {index} of a countgraph"),
            )?)?;
        }
        Ok(CountgraphEntry {
            directory: writer.append(&archived(&directory)?)?,
            bytes: bytes_of(&directory.chunks),
            ..self.entry.clone()
        })
    }

    pub(super) fn store(&self) -> &dyn Store {
        &*self.store
    }

    pub(super) fn stored_bytes(&self) -> u64 {
        self.entry.bytes + self.entry.directory.len() as u64
    }

    pub(crate) fn shape(&self) -> &Shape {
        &self.entry.shape
    }

    /// Tells its counts from another graph's, without reading them.
    pub(crate) fn checksums(&self) -> Result<impl Iterator<Item = u64>> {
        let chunks = &self.opened()?.directory.chunks;
        Ok(chunks.iter().map(Segment::checksum))
    }

    pub(crate) fn is_of_samples(&self) -> bool {
        self.entry.is_of_samples
    }

    #[must_use]
    pub(crate) fn tied_to_samples(mut self) -> Self {
        self.entry.is_of_samples = true;
        self
    }

    pub(crate) fn false_positive_rate(&self) -> f64 {
        self.shape().false_positive_rate(self.entry.occupied)
    }

    pub(crate) fn big_counts(&self) -> Result<&BigCounts> {
        Ok(&self.opened()?.big)
    }

    pub(crate) fn chunk_count(&self) -> usize {
        (self.shape().bytes() as usize).div_ceil(CHUNK)
    }

    fn opened(&self) -> Result<&Opened> {
        cached(&self.opened, || {
            let bytes = self.store.read(
                &self.entry.directory,
                Access::Copied,
                &"the directory of a countgraph",
            )?;
            let directory = Directory::read(&bytes)
                .filter(|directory| directory.chunks.len() == self.chunk_count());
            let directory = directory.ok_or_else(|| {
                Error::damaged(
                    self.store.name(),
                    "the directory of a countgraph is malformed",
                )
            })?;
            let big = directory.big().collect();
            Ok(Opened {
                big,
                unpacked: directory.chunks.iter().map(|_| OnceLock::new()).collect(),
                directory,
            })
        })
    }

    /// Checks and unpacks a chunk.
    pub(crate) fn chunk(&self, index: usize) -> Result<Vec<u8>> {
        let what = format_args!("chunk {index} of a countgraph");
        let length = CHUNK.min(self.shape().bytes() as usize - index * CHUNK);
        let packed = self.store.read(
            &self.opened()?.directory.chunks[index],
            Access::Copied,
            &what,
        )?;
        let chunk = zstd::bulk::decompress(&packed, length)
            .ok()
            .filter(|chunk| chunk.len() == length);
        chunk.ok_or_else(|| Error::damaged(self.store.name(), format_args!("{what} is malformed")))
    }

    /// Makes `counts` those of all the k-mers.
    pub(crate) fn count(&self, cells: &KmerCells, counts: &mut Vec<u64>) -> Result<()> {
        let Opened { big, unpacked, .. } = self.opened()?;
        let cell = self.shape().cell;
        cells.bytes(cell).try_for_each(|byte| {
            cached(&unpacked[byte / CHUNK], || self.chunk(byte / CHUNK)).map(drop)
        })?;
        cells.count(
            0..cells.len(),
            cell,
            |byte| {
                unpacked[byte / CHUNK]
                    .get()
                    .map_or(0, |chunk| chunk[byte % CHUNK])
            },
            big,
            counts,
        );
        Ok(())
    }
}
