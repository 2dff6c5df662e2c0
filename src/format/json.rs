//! The catalog and the details as they are stored: JSON in a zstd frame.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

/// The most that zstd makes of a byte: a block of 128 KiB from four.
const MOST_EXPANSION: u64 = 1 << 15;
/// No database has this many bytes, reads or bases. Sums of numbers under it cannot overflow.
pub(super) const IMPOSSIBLY_MANY: u64 = 1 << 60;

pub(super) fn pack(value: &impl Serialize) -> Result<Vec<u8>> {
    let packed = serde_json::to_vec(value)
        .map_err(Into::into)
        .and_then(|json| zstd::bulk::compress(&json, 3));
    packed.map_err(|error| Error::io("the catalog", &error))
}

/// `None` if the bytes are malformed.
pub(super) fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let length = zstd::zstd_safe::get_frame_content_size(bytes).ok()??;
    let most = u64::min(MOST_EXPANSION * bytes.len() as u64, u32::MAX.into());
    let length = Some(length).filter(|&length| length <= most)?;
    let json = zstd::bulk::decompress(bytes, length as usize).ok()?;
    serde_json::from_slice(&json).ok()
}
