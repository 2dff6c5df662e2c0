//! An input of several parts. A mark parts them, so that the fuzzer can make any longer or shorter.

const MARK: &[u8] = b"\xF5CUT\xF5";

pub(crate) fn joined(sections: &[impl AsRef<[u8]>]) -> Vec<u8> {
    let sections: Vec<&[u8]> = sections.iter().map(AsRef::as_ref).collect();
    sections.join(MARK)
}

pub(crate) fn split(input: &[u8]) -> impl Iterator<Item = &[u8]> {
    let ends = memchr::memmem::find_iter(input, MARK).chain([input.len()]);
    ends.scan(0, |start, end| {
        Some(&input[std::mem::replace(start, end + MARK.len())..end])
    })
}

/// The first `N`, of which those that the input lacks are empty.
pub(super) fn first<const N: usize>(input: &[u8]) -> [&[u8]; N] {
    let mut sections = split(input);
    std::array::from_fn(|_| sections.next().unwrap_or_default())
}
