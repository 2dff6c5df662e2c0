//! Gets a fuzzer past CRAM's checksums and compression. Its input is bare blocks, or one codec's bytes.

use std::io;

use super::bytes::{Allowance, Bytes, Source};
use super::codecs::decompress;
use super::container::{Block, Container, END_MARK, content};
use crate::error::{AtPath, Error, Result};
use crate::fuzzing::bench::{read, test_data};
use crate::fuzzing::{Seeds, Target, sections};

pub(crate) const CODECS: Target = Target {
    name: "cram-codecs",
    run: |_, input| run_codec(input),
    seeds: |_| codec_seeds(),
};

/// The magic word, the version, and 20 bytes that name the file.
const DEFINITION: &[u8; 26] = b"CRAM\x03\x01                    ";
/// Methods from this on are decoded by our own code.
const FIRST_OWN_METHOD: u8 = 4;
/// A seed has the first records of a slice, and the start of each block.
const SEED_RECORDS: i32 = 5;
const SEED_BYTES: usize = 600;

/// In its longest form, which holds any number.
fn itf8(number: i32) -> [u8; 5] {
    let [_, _, _, a, b, c, d, e] = (u64::from(number as u32) << 4).to_be_bytes();
    [0xF0 | a, b, c, d, e >> 4]
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// A `section` is a block's kind of content, its ID in five bytes, and its data.
fn block_of(section: &[u8]) -> Vec<u8> {
    let (head, data) = section.split_at(section.len().min(6));
    let size = itf8(data.len() as i32);
    with_checksum([&[0], head, &size, &size, data].concat())
}

fn container_of(start: i32, slices: u8, body: &[u8]) -> Vec<u8> {
    let mut header = (body.len() as u32).to_le_bytes().to_vec();
    header.push(0);
    header.extend(itf8(start));
    header.extend([0, 0, 0, 0, 0, slices]);
    header.resize(header.len() + usize::from(slices), 0);
    [&with_checksum(header), body].concat()
}

/// The file whose blocks are the sections of `input`: the SAM header, and then one container's.
pub(crate) fn file_of(input: &[u8]) -> Vec<u8> {
    let mut blocks = sections::split(input).map(block_of);
    let header = container_of(0, 0, &blocks.next().unwrap_or_default());
    let records = container_of(0, 1, &blocks.collect::<Vec<_>>().concat());
    let end = container_of(END_MARK, 0, &[]);
    [&DEFINITION[..], &header, &records, &end].concat()
}

/// Gives what `take` makes of the first two containers of some files that samtools wrote.
fn from_files(
    names: &[&str],
    take: fn(&Container, &Container) -> io::Result<Vec<Vec<u8>>>,
) -> Seeds {
    let mut seeds = Vec::new();
    for name in names {
        let path = test_data(&format!("{name}.cram"));
        let bytes = read(&path)?;
        let input = &mut &bytes[DEFINITION.len()..];
        let header = Container::read(input).at(&path)?;
        seeds.extend(take(&header, &Container::read(input).at(&path)?).at(&path)?);
    }
    Ok(seeds)
}

pub(crate) fn seeds() -> Seeds {
    let names = [
        "aligned",
        "alignments/3.0",
        "alignments/embedded",
        "alignments/nameless",
        "alignments/no-reference",
        "alignments/several",
    ];
    from_files(&names, |header, records| {
        let mut sections = vec![next_section(&mut Bytes(&header.body))?];
        let body = &mut Bytes(&records.body);
        while !body.0.is_empty() {
            let section = next_section(body)?;
            if section[0] == content::SLICE_HEADER && sections.len() > 2 {
                break;
            }
            sections.push(section);
        }
        Ok(vec![sections::joined(&sections)])
    })
}

fn next_section(body: &mut Bytes) -> io::Result<Vec<u8>> {
    let block = Block::read(body, &mut Allowance::default())?;
    let mut section = [&[block.content][..], &itf8(block.id)].concat();
    let mut data = Bytes(&block.data);
    match block.content {
        content::SLICE_HEADER => {
            let place = [data.itf8()?, data.itf8()?, data.itf8()?];
            section.extend(place.into_iter().flat_map(itf8));
            section.extend(itf8(data.itf8()?.min(SEED_RECORDS)));
            section.extend(data.0);
        }
        content::EXTERNAL => section.extend(data.0.iter().take(SEED_BYTES)),
        _ => section.extend(data.0),
    }
    Ok(section)
}

/// The input is a method, the size in two bytes, and what is stored.
fn run_codec(input: &[u8]) -> Result<()> {
    let [method @ (FIRST_OWN_METHOD..), low, high, ref stored @ ..] = *input else {
        return Err(Error::data("the input has no method of ours"));
    };
    let size = u16::from_le_bytes([low, high]).into();
    decompress(method, stored, size)
        .map(drop)
        .map_err(Error::data)
}

fn codec_seeds() -> Seeds {
    let names = [
        "alignments/3.0",
        "alignments/3.1",
        "alignments/3.1-archive",
        "alignments/3.1-fqzcomp",
    ];
    from_files(&names, |_, records| {
        let mut seeds = Vec::new();
        let body = &mut Bytes(&records.body);
        while !body.0.is_empty() {
            let [method, _content] = body.array()?;
            let _id = body.itf8()?;
            let stored_size = body.size()?;
            let size = u16::try_from(body.size()?);
            let stored = body.take(stored_size)?;
            let _checksum = body.word()?;
            if let (FIRST_OWN_METHOD.., Ok(size)) = (method, size) {
                seeds.push([&[method][..], &size.to_le_bytes(), stored].concat());
            }
        }
        Ok(seeds)
    })
}
