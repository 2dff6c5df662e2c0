//! The start of a CRAM file, and what its records need from the SAM header there.

use std::io::{self, Read};
use std::path::Path;

use super::bytes::{Bytes, Source, corrupt};
use super::container::{Block, Container, content};
use crate::error::Error;
use crate::files::stream::invalid;
use crate::seqio::sam;

pub(super) struct Header {
    pub(super) text: Vec<u8>,
    /// The names and lengths of the reference sequences.
    pub(super) references: Vec<(Vec<u8>, u32)>,
    /// The MD5 of each, if the header gives it.
    pub(super) checksums: Vec<Option<[u8; 16]>>,
    pub(super) read_groups: Vec<Vec<u8>>,
    pub(super) is_sorted: bool,
    /// The file's name, for messages.
    pub(super) file: String,
    /// A read whose name was not kept is called this, a colon and its number, as in samtools.
    pub(super) name_prefix: String,
}

impl Header {
    pub(super) fn read(input: &mut impl Read, file: &str) -> io::Result<Self> {
        // The magic word, the version, and 20 bytes that name the file.
        let mut definition = [0; 26];
        input.read_exact(&mut definition)?;
        let major = definition[4];
        if major != 3 {
            return Err(invalid(Error::data(format_args!(
                "CRAM {major} is not read; convert it to CRAM 3 or BAM with samtools"
            ))));
        }
        let container = Container::read(input)?;
        let block = Block::expect(&mut Bytes(&container.body), content::FILE_HEADER)?;
        let mut block = Bytes(&block);
        let length = block.word()?;
        let padded = block.take(length as usize)?;
        let text = sam::read_header_text(padded.split(|&byte| byte == 0).next().unwrap_or(padded))?;
        let is_sorted =
            sam::header_values(&text, b"@HD", b"SO:").any(|order| order == Some(b"coordinate"));
        Ok(Self {
            references: sam::references(&text),
            checksums: sam::header_values(&text, b"@SQ", b"M5:")
                .map(|digits| md5_of_digits(digits?))
                .collect(),
            read_groups: sam::header_values(&text, b"@RG", b"ID:")
                .map(|id| id.unwrap_or_default().to_vec())
                .collect(),
            is_sorted,
            file: file.into(),
            name_prefix: name_prefix(file),
            text,
        })
    }

    /// `id`, if it is that of a reference sequence, or -1 for none.
    pub(super) fn checked_reference(&self, id: i32) -> io::Result<i32> {
        if id != -1 && id as usize >= self.references.len() {
            return Err(corrupt("a record's reference is not in the header"));
        }
        Ok(id)
    }
}

fn md5_of_digits(digits: &[u8]) -> Option<[u8; 16]> {
    let digits = std::str::from_utf8(digits).ok()?;
    u128::from_str_radix(digits, 16).ok().map(u128::to_be_bytes)
}

/// The file's own name, as far as a read's name can hold it.
fn name_prefix(file: &str) -> String {
    const LONGEST: usize = 200;
    let name = Path::new(file).file_name().unwrap_or_default();
    let allowed = |letter: char| match letter {
        '!'..='?' | 'A'..='~' => letter,
        _ => '_',
    };
    let name = name.to_string_lossy();
    name.chars().take(LONGEST).map(allowed).collect()
}
