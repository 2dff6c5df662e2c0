//! Numbers, strings and compressed strings, one after another.

use std::cell::RefCell;

use zstd::zstd_safe::{CCtx, CParameter, DCtx};

/// What a compressed string holds, which decides how hard to look for repeats in it.
#[derive(Debug, Clone, Copy)]
pub(super) enum Content {
    Text,
    /// Short repeats in qualities are chance, and cost more time and room than they save.
    Qualities,
}

thread_local! {
    // Making a context takes longer than compressing a page.
    static COMPRESSORS: RefCell<[CCtx<'static>; 2]> =
        RefCell::new([Content::Text, Content::Qualities].map(compressor));
    static DECOMPRESSOR: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

fn compressor(content: Content) -> CCtx<'static> {
    let tuning: &[CParameter] = match content {
        Content::Text => &[],
        Content::Qualities => &[CParameter::MinMatch(7), CParameter::HashLog(6)],
    };
    let common = [
        CParameter::CompressionLevel(1),
        CParameter::ContentSizeFlag(false),
    ];
    let mut context = CCtx::create();
    for &parameter in common.iter().chain(tuning) {
        context
            .set_parameter(parameter)
            .expect("the parameters are within zstd's bounds");
    }
    context
}

/// Appends `number`, seven bits to a byte and the lowest first.
#[inline]
pub(super) fn put_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

#[inline]
pub(super) fn put_size(out: &mut Vec<u8>, size: usize) {
    put_number(out, size as u64);
}

/// Appends the length of `bytes`, and then them.
pub(super) fn put_string(out: &mut Vec<u8>, bytes: &[u8]) {
    put_size(out, bytes.len());
    out.extend_from_slice(bytes);
}

/// Appends the length of `bytes`, and then a string: a zstd frame if that is shorter, or else them.
pub(super) fn put_compressed(out: &mut Vec<u8>, bytes: &[u8], content: Content) {
    put_size(out, bytes.len());
    let mut frame = Vec::with_capacity(zstd::zstd_safe::compress_bound(bytes.len()));
    // A fuzzer can do little with a seed that is compressed.
    let is_shorter = !cfg!(fuzzing)
        && !bytes.is_empty()
        && COMPRESSORS
            .with_borrow_mut(|contexts| contexts[content as usize].compress2(&mut frame, bytes))
            .is_ok_and(|length| length < bytes.len());
    put_string(out, if is_shorter { &frame } else { bytes });
}

/// The bytes that are left to read.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cursor<'a>(pub(super) &'a [u8]);

impl<'a> Cursor<'a> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub(super) fn number(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = *self.0.split_off_first()?;
            number |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    /// A number that is no larger than `most`.
    #[inline]
    pub(super) fn size(&mut self, most: usize) -> Option<usize> {
        let size = usize::try_from(self.number()?).ok()?;
        (size <= most).then_some(size)
    }

    pub(super) fn flag(&mut self) -> Option<bool> {
        Some(self.size(1)? == 1)
    }

    #[inline]
    pub(super) fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    #[inline]
    pub(super) fn string(&mut self) -> Option<&'a [u8]> {
        let length = self.size(usize::MAX)?;
        self.take(length)
    }

    /// Makes `out` a compressed string of at most `most` bytes.
    pub(super) fn decompress(&mut self, most: usize, out: &mut Vec<u8>) -> Option<()> {
        let length = self.size(most)?;
        let stored = self.string()?;
        out.clear();
        out.reserve(length);
        if stored.len() == length {
            out.extend_from_slice(stored);
        } else {
            DECOMPRESSOR
                .with_borrow_mut(|context| context.decompress(out, stored))
                .ok()?;
        }
        (out.len() == length).then_some(())
    }
}
