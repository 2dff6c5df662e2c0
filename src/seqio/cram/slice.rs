//! Turns a slice, which is some thousands of records stored series by series, into BAM.

use std::io;

use super::bytes::{Allowance, Bytes, LARGEST, Source, checked_size, corrupt};
use super::container::{Block, content};
use super::encoding::Streams;
use super::header::Header;
use super::layout::Layout;
use super::mates;
use super::record::{Record, RecordReader};
use super::reference::{Claim, Reference, SliceReference};
use crate::seqio::alignment::{Alignment, LONGEST_NAME};

struct SliceHeader {
    claim: Claim,
    records: usize,
    records_before: u64,
    blocks: usize,
    /// The ID of the block that holds the slice's stretch of the reference, or -1.
    embedded: i32,
}

impl SliceHeader {
    fn read(mut input: Bytes) -> io::Result<Self> {
        let reference = input.itf8()?;
        let start = input.itf8()?;
        let span = input.itf8()?;
        let records = input.size()?;
        let records_before = input.ltf8()?;
        let blocks = input.size()?;
        let _block_ids = input.integers()?;
        let embedded = input.itf8()?;
        let md5 = input.array()?;
        if records > LARGEST / size_of::<Record>() {
            return Err(corrupt("a slice's records are over the limit of 1 GiB"));
        }
        Ok(Self {
            claim: Claim {
                reference,
                start,
                span,
                md5,
            },
            records,
            records_before,
            blocks,
            embedded,
        })
    }
}

/// Appends the records of the slice at the start of `body`.
pub(super) fn decode(
    body: &mut Bytes,
    layout: &Layout,
    header: &Header,
    reference: &mut Reference,
    out: &mut Vec<u8>,
) -> io::Result<()> {
    let slice = SliceHeader::read(Bytes(&Block::expect(body, content::SLICE_HEADER)?))?;
    let allowance = &mut Allowance::default();
    let blocks = (0..slice.blocks).map(|_| Block::read(body, allowance));
    let blocks = blocks.collect::<io::Result<Vec<Block>>>()?;
    let external = |id: i32| {
        let is_it = |block: &&Block| block.content == content::EXTERNAL && block.id == id;
        blocks.iter().find(is_it).map(|block| &*block.data)
    };
    let core = blocks.iter().find(|block| block.content == content::CORE);
    let streams = layout.blocks.0.iter();
    let streams = streams.map(|&id| Bytes(external(id).unwrap_or_default()));
    let embedded = match slice.embedded {
        ..0 => None,
        id => Some(external(id).ok_or_else(|| corrupt("a slice lacks its own reference"))?),
    };
    let mut reader = RecordReader {
        header,
        layout,
        streams: Streams::new(core.map_or(&[], |block| &block.data), streams.collect()),
        reference: SliceReference::new(reference, header, slice.claim, embedded),
        reference_id: slice.claim.reference,
        position: slice.claim.start,
        alignment: Alignment::default(),
        data: Vec::new(),
    };
    let records = (0..slice.records).map(|index| reader.read(index));
    let mut records = records.collect::<io::Result<Vec<Record>>>()?;
    mates::link(&mut records)?;

    for (index, record) in records.iter().enumerate() {
        let mate = record.mate.unwrap_or(index);
        let mut name = &reader.data[record.name.clone()];
        if name.is_empty() {
            name = &reader.data[records[mate].name.clone()];
        }
        let made_up;
        if name.is_empty() {
            let number = slice
                .records_before
                .wrapping_add(index.min(mate) as u64 + 1);
            made_up = format!("{}:{number}", header.name_prefix);
            name = made_up.as_bytes();
        }
        // Some writers store the zero that ends a name in BAM.
        let name = name.strip_suffix(&[0]).unwrap_or(name);
        if name.len() > LONGEST_NAME {
            return Err(corrupt("a read's name is too long"));
        }
        let body = &reader.data[record.body.clone()];
        record.head.write(name, body, out);
        checked_size(out.len())?;
    }
    Ok(())
}
