//! Tells a compression by its first bytes, and undoes it.

use std::io::{self, BufReader};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::stream::{BUFFER, Explained, Stream};
use super::{bgzf, gzip};
use crate::runtime::Runtime;

#[derive(Debug, Clone, Copy)]
pub(super) enum Codec {
    Gzip,
    Bgzf,
    Bzip2,
    Xz,
    Zstd,
}

impl Codec {
    pub(super) fn of(start: &[u8]) -> Option<Self> {
        match start {
            _ if bgzf::block_size(start).is_some() => Some(Self::Bgzf),
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub(super) fn decoder(
        self,
        stream: Stream,
        lacks_end_marker: &Arc<AtomicBool>,
        runtime: &Runtime,
    ) -> io::Result<Stream> {
        let stream = BufReader::with_capacity(BUFFER, stream);
        let (name, decoder): (_, Stream) = match self {
            Self::Gzip => ("gzip", Box::new(gzip::Decoder::new(stream))),
            Self::Bgzf => (
                "BGZF",
                Box::new(bgzf::Decoder::new(
                    Box::new(stream),
                    Arc::clone(lacks_end_marker),
                    runtime.clone(),
                )),
            ),
            Self::Bzip2 => (
                "bzip2",
                Box::new(bzip2::bufread::MultiBzDecoder::new(stream)),
            ),
            Self::Xz => (
                "xz",
                Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(stream)),
            ),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(stream)?;
                decoder.window_log_max(31)?;
                ("zstd", Box::new(decoder))
            }
        };
        Ok(Box::new(Explained(decoder, name)))
    }
}
