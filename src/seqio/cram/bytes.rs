//! Reads CRAM's kinds of integer from bytes, and never past their end.

use std::io;

/// No block, slice or decoded container of a real file comes near this. A fuzzer would spend all
/// its time on what is just under it, and so gets a lower one.
pub(super) const LARGEST: usize = if cfg!(fuzzing) { 1 << 18 } else { 1 << 30 };

#[cold]
pub(super) fn corrupt(cause: &'static str) -> io::Error {
    io::Error::other(cause)
}

/// A length that a file claims, if memory may be set aside for it.
#[inline]
pub(super) fn checked_size(claimed: impl TryInto<usize>) -> io::Result<usize> {
    match claimed.try_into() {
        Ok(size) if size <= LARGEST => Ok(size),
        _ => Err(corrupt("a size is negative, or over the limit of 1 GiB")),
    }
}

/// Holds a sum of sizes to the limit. CRAM can state a gigabyte in a few bytes, and do so again
/// and again, so a limit on each size alone would bound neither memory nor time.
#[derive(Default)]
pub(super) struct Allowance {
    spent: usize,
}

impl Allowance {
    #[inline]
    pub(super) fn spend(&mut self, size: usize) -> io::Result<()> {
        self.spent = checked_size(self.spent.saturating_add(size))?;
        Ok(())
    }
}

/// Whatever gives bytes one at a time.
pub(super) trait Source {
    fn byte(&mut self) -> io::Result<u8>;

    /// Four bytes, the lowest first.
    fn word(&mut self) -> io::Result<u32> {
        let bytes = [self.byte()?, self.byte()?, self.byte()?, self.byte()?];
        Ok(u32::from_le_bytes(bytes))
    }

    /// A 32-bit integer whose leading ones count the bytes that follow.
    #[inline]
    fn itf8(&mut self) -> io::Result<i32> {
        let first = self.byte()?;
        let more = first.leading_ones().min(4);
        let mut value = u32::from(first & (0x7F >> more.min(3)));
        for _ in 0..more.min(3) {
            value = value << 8 | u32::from(self.byte()?);
        }
        if more == 4 {
            value = value << 4 | u32::from(self.byte()? & 15);
        }
        Ok(value as i32)
    }

    /// A 64-bit integer whose leading ones count the bytes that follow.
    fn ltf8(&mut self) -> io::Result<u64> {
        let first = self.byte()?;
        let more = first.leading_ones();
        let mut value = u64::from(first) & (0x7F >> more);
        for _ in 0..more {
            value = value << 8 | u64::from(self.byte()?);
        }
        Ok(value)
    }

    /// A length or a count in ITF-8.
    fn size(&mut self) -> io::Result<usize> {
        checked_size(self.itf8()?)
    }

    /// A count, and that many integers.
    fn integers(&mut self) -> io::Result<Vec<i32>> {
        (0..self.size()?).map(|_| self.itf8()).collect()
    }

    /// A length or a count in groups of seven bits, the highest first.
    fn uint7(&mut self) -> io::Result<usize> {
        let mut value = 0;
        loop {
            let byte = self.byte()?;
            value = checked_size((value as u64) << 7 | u64::from(byte & 0x7F))?;
            if byte < 0x80 {
                return Ok(value);
            }
        }
    }
}

/// The bytes that are yet to be read.
#[derive(Clone, Copy, Default)]
pub(super) struct Bytes<'a>(pub(super) &'a [u8]);

const ENDS_EARLY: &str = "a block ends before its values do";

impl Source for Bytes<'_> {
    #[inline]
    fn byte(&mut self) -> io::Result<u8> {
        let first = self.0.split_off_first();
        first.copied().ok_or_else(|| corrupt(ENDS_EARLY))
    }
}

impl<'a> Bytes<'a> {
    #[inline]
    pub(super) fn take(&mut self, length: usize) -> io::Result<&'a [u8]> {
        let taken = self.0.split_off(..length);
        taken.ok_or_else(|| corrupt(ENDS_EARLY))
    }

    #[inline]
    pub(super) fn array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let split = self.0.split_first_chunk();
        let (array, rest) = split.ok_or_else(|| corrupt(ENDS_EARLY))?;
        self.0 = rest;
        Ok(*array)
    }

    /// The bytes before `stop`, which is passed too.
    #[inline]
    pub(super) fn until(&mut self, stop: u8) -> io::Result<&'a [u8]> {
        let length = memchr::memchr(stop, self.0).ok_or_else(|| corrupt(ENDS_EARLY))?;
        Ok(&self.take(length + 1)?[..length])
    }

    /// A length in ITF-8, and that many bytes.
    pub(super) fn part(&mut self) -> io::Result<Self> {
        let length = self.size()?;
        self.take(length).map(Self)
    }

    /// A length in groups of seven bits, and that many bytes.
    pub(super) fn part7(&mut self) -> io::Result<Self> {
        let length = self.uint7()?;
        self.take(length).map(Self)
    }
}
