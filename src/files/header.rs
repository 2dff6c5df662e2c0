//! The first bytes of a database, by which one of its versions is told from another.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

/// redb's header, which every commit changes. It names the commit's root page, with a checksum.
pub(crate) type Header = [u8; 320];

/// What a shorter file lacks is zeros.
pub(crate) fn header_of(file: &File) -> io::Result<Header> {
    let mut header = [0; size_of::<Header>()];
    match file.read_exact_at(&mut header, 0) {
        Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Err(error),
        _ => Ok(header),
    }
}
