//! Decodes CRAM into inflated BAM. The only reference ever used is the file that the user names.

use std::cmp::Ordering;
use std::io::{self, Read};
use std::path::PathBuf;

use foldhash::HashMap;
use noodles_fasta as fasta;
use noodles_sam::alignment::io::Write as _;

use super::input::{Explained, Stream, explain, invalid};
use super::{Batch, Reader, Sequences, bam, sam};
use crate::error::{Error, Result, excerpt};
use crate::runtime::{Runtime, without_panic};

/// The length of the body of the container that ends a file, which noodles leaves unread.
const LAST_BODY: u64 = 15;

/// Whether bytes that start so are CRAM: the magic word, then a version.
pub(super) fn is_cram(start: &[u8]) -> bool {
    matches!(start, [b'C', b'R', b'A', b'M', 1..=4, ..])
}

pub(super) fn as_bam(stream: Stream, runtime: &Runtime) -> io::Result<Stream> {
    let mut reader = noodles_cram::io::Reader::new(Box::new(io::BufReader::new(stream)) as Stream);
    let text = guarded(|| read_header(&mut reader)).map_err(|error| explain(error, "CRAM"))?;
    let references = sam::references(&text);
    let mut bytes = Vec::new();
    bam::write_header(&text, &references, &mut bytes);
    let is_sorted =
        sam::header_values(&text, b"@HD", b"SO:").any(|order| order == Some(b"coordinate"));
    let reference = Reference {
        path: runtime.reference().map(PathBuf::from),
        runtime: runtime.silenced(),
        reader: None,
        passed: (!is_sorted).then(HashMap::default),
    };
    let decoder = Decoder {
        reader,
        header: sam::outline(&references, &text),
        is_sorted,
        sequences: fasta::Repository::new(reference),
        bytes: io::Cursor::new(bytes),
        ended: false,
    };
    Ok(Box::new(Explained(Box::new(decoder), "CRAM")))
}

fn guarded<T>(decode: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    without_panic(decode).unwrap_or_else(|| Err(io::Error::other("it cannot be decoded")))
}

fn read_header(reader: &mut noodles_cram::io::Reader<Stream>) -> io::Result<Vec<u8>> {
    let mut header = reader.header_reader();
    header.read_magic_number()?;
    let version = header.read_format_version()?;
    if version.major() != 3 {
        let major = version.major();
        return Err(invalid(Error::data(format_args!(
            "CRAM {major} is not read; convert it to CRAM 3 or BAM with samtools"
        ))));
    }
    header.read_file_id()?;
    let mut container = header.container_reader()?;
    let text = {
        let mut raw = container.raw_sam_header_reader()?;
        let text = sam::read_header_text(&mut raw)?;
        raw.discard_to_end()?;
        text
    };
    container.discard_to_end()?;
    Ok(text)
}

struct Decoder {
    reader: noodles_cram::io::Reader<Stream>,
    header: noodles_sam::Header,
    is_sorted: bool,
    sequences: fasta::Repository,
    bytes: io::Cursor<Vec<u8>>,
    ended: bool,
}

impl Decoder {
    fn decode_container(&mut self) -> io::Result<()> {
        let mut container = noodles_cram::io::reader::Container::default();
        self.ended = self.reader.read_container(&mut container)? == 0;
        if self.ended {
            let rest = io::copy(
                &mut self.reader.get_mut().take(LAST_BODY + 1),
                &mut io::sink(),
            )?;
            return match rest.cmp(&LAST_BODY) {
                Ordering::Less => Err(io::ErrorKind::UnexpectedEof.into()),
                Ordering::Equal => Ok(()),
                Ordering::Greater => Err(io::Error::other(
                    "more follows its end; join CRAM files with `samtools cat`",
                )),
            };
        }
        let compression = container.compression_header()?;
        let mut writer = noodles_bam::io::Writer::from(Vec::new());
        for slice in container.slices() {
            let slice = slice?;
            let (core, external) = slice.decode_blocks()?;
            for record in slice.records(
                self.sequences.clone(),
                &self.header,
                &compression,
                &core,
                &external,
            )? {
                let start = writer.get_ref().len();
                writer.write_alignment_record(&self.header, &record)?;
                bam::zero_unmapped_quality(&mut writer.get_mut()[start..]);
            }
        }
        self.bytes = io::Cursor::new(writer.into_inner());
        // A sorted file never returns to a sequence, so the genome need not pile up in memory.
        if self.is_sorted && self.sequences.len() > 1 {
            self.sequences.clear();
        }
        Ok(())
    }
}

impl Read for Decoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.ended && self.bytes.position() == self.bytes.get_ref().len() as u64 {
            guarded(|| self.decode_container()).map_err(|error| {
                if error.to_string().contains("reference sequence checksum") {
                    return invalid(Error::data(
                        "--reference is not the one that this CRAM was written against",
                    ));
                }
                error
            })?;
        }
        self.bytes.read(buffer)
    }
}

/// Finds sequences by reading on through the FASTA file, so it needs no index and may be
/// compressed.
struct Reference {
    path: Option<PathBuf>,
    runtime: Runtime,
    /// The open file, its current batch, and the record in it that was last asked for.
    reader: Option<std::sync::Mutex<(Reader, Batch, usize)>>,
    /// An unsorted file may ask for any sequence next, so those read on the way are kept.
    passed: Option<HashMap<Vec<u8>, Vec<u8>>>,
}

impl Reference {
    fn find(&mut self, name: &[u8]) -> Result<Vec<u8>> {
        let Some(path) = &self.path else {
            return Err(Error::data(
                "this CRAM needs its reference genome; name the FASTA file with --reference",
            ));
        };
        if let Some(bases) = self.passed.as_mut().and_then(|passed| passed.remove(name)) {
            return Ok(bases);
        }
        for from_start in [self.reader.is_none(), true] {
            if from_start {
                self.reader = Some(
                    (
                        Reader::open(path, &self.runtime.without_reference())?,
                        Batch::default(),
                        0,
                    )
                        .into(),
                );
            }
            let Some(Ok((reader, batch, next))) = self.reader.as_mut().map(|state| state.get_mut())
            else {
                break;
            };
            loop {
                if let Some(index) =
                    (*next..batch.len()).find(|&index| batch.record(index).id() == name)
                {
                    let mut sequences = Sequences::default();
                    sequences.load_reads(batch)?;
                    *next = index;
                    return Ok(sequences.get(index).to_ascii_uppercase());
                }
                *next = 0;
                if !reader.read(batch)? {
                    break;
                } else if let Some(passed) = &mut self.passed {
                    let mut sequences = Sequences::default();
                    sequences.load_reads(batch)?;
                    for (index, record) in batch
                        .records()
                        .enumerate()
                        .filter(|(_, record)| record.id() != name)
                    {
                        passed
                            .entry(record.id().into())
                            .or_insert_with(|| sequences.get(index).to_ascii_uppercase());
                    }
                }
            }
        }
        Err(Error::data(format_args!(
            "the reference {} has no sequence '{}'",
            path.display(),
            excerpt(name)
        )))
    }
}

impl fasta::repository::Adapter for Reference {
    fn get(&mut self, name: &[u8]) -> Option<io::Result<fasta::Record>> {
        let record = |bases: Vec<u8>| {
            fasta::Record::new(fasta::record::Definition::new(name, None), bases.into())
        };
        Some(self.find(name).map(record).map_err(invalid))
    }
}
