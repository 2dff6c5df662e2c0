//! Gives a slice the reference's bases, once they are known to be those it was written against.
//!
//! The only reference ever used is the one within the slice, or the file that the user names.
//! That file is opened when a read first needs a base of it.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use md5::{Digest, Md5};

use super::bytes::corrupt;
use super::genome::{Genome, OpenReference};
use super::header::Header;
use crate::error::{Error, Remedy, Result, excerpt};
use crate::files::stream::invalid;
use crate::runtime::Runtime;

/// What a slice's header says of the stretch of the reference that it covers.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub(super) reference: i32,
    /// From 1.
    pub(super) start: i32,
    pub(super) span: i32,
    /// Zeros if it is not given, as in any slice of several references.
    pub(super) md5: [u8; 16],
}

impl Claim {
    fn range(&self) -> Range<usize> {
        let place = |position: i64| (position - 1).max(0) as usize;
        let start = i64::from(self.start);
        place(start)..place(start + i64::from(self.span.max(0)))
    }
}

/// The user's reference, for all slices of one file.
pub(super) struct Reference {
    genome: Option<Genome>,
    /// For each sequence, whether the whole of it has been found to fit the header.
    is_checked: Vec<bool>,
    has_warned: bool,
    runtime: Runtime,
}

impl Reference {
    pub(super) fn new(header: &Header, open: OpenReference, runtime: &Runtime) -> Self {
        Self {
            genome: runtime
                .reference()
                .map(|path| Genome::new(path, open, header, runtime)),
            is_checked: vec![false; header.references.len()],
            has_warned: false,
            runtime: runtime.clone(),
        }
    }

    /// A sequence, checked by the slice's own MD5 or else by the header's.
    fn checked(&mut self, id: usize, claim: &Claim, header: &Header) -> Result<Arc<Vec<u8>>> {
        let Some(genome) = &mut self.genome else {
            return Err(
                Error::data("this CRAM needs its reference genome").with_remedy(Remedy::Reference)
            );
        };
        let (name, length) = &header.references[id];
        let bases = genome.sequence(id, name)?;
        let fits = if claim.reference >= 0 && claim.md5 != [0; 16] {
            Md5::digest(overlap(&bases, claim.range()))[..] == claim.md5
        } else if std::mem::replace(&mut self.is_checked[id], true) {
            true
        } else if let Some(md5) = header.checksums[id] {
            Md5::digest(&*bases)[..] == md5
        } else {
            let fits = bases.len() == *length as usize;
            if fits && !std::mem::replace(&mut self.has_warned, true) {
                self.runtime.warn(format_args!(
                    "{}: has no checksum of '{}', so only its length shows that the reference is the right one",
                    header.file,
                    excerpt(name)
                ));
            }
            fits
        };
        if !fits {
            return Err(Error::data(format_args!(
                "{} is not the reference that this CRAM was written against: '{}' differs",
                genome.path().display(),
                excerpt(name)
            ))
            .with_remedy(Remedy::Reference));
        }
        Ok(bases)
    }
}

/// As much of `range` as `bases` has.
fn overlap(bases: &[u8], range: Range<usize>) -> &[u8] {
    &bases[range.start.min(bases.len())..range.end.min(bases.len())]
}

/// The reference as one slice sees it.
pub(super) struct SliceReference<'a> {
    reference: &'a mut Reference,
    header: &'a Header,
    claim: Claim,
    /// The claimed stretch, if the slice holds it.
    embedded: Option<&'a [u8]>,
    /// The sequence that was last used, after its number.
    current: Option<(usize, Arc<Vec<u8>>)>,
}

impl<'a> SliceReference<'a> {
    pub(super) fn new(
        reference: &'a mut Reference,
        header: &'a Header,
        claim: Claim,
        embedded: Option<&'a [u8]>,
    ) -> Self {
        Self {
            reference,
            header,
            claim,
            embedded: embedded.filter(|_| claim.reference >= 0),
            current: None,
        }
    }

    /// Appends `count` bases from `start`, counted from 0. Past the sequence's end they are N.
    pub(super) fn copy(
        &mut self,
        id: i32,
        start: i64,
        count: usize,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        const OUTSIDE: &str = "a read lies outside its slice's stretch of the reference";
        let (Ok(id), Ok(start)) = (usize::try_from(id), usize::try_from(start)) else {
            return Err(corrupt("a mapped read has no place"));
        };
        let bases = if let Some(embedded) = self.embedded {
            let offset = start.checked_sub(self.claim.range().start);
            let offset = offset.ok_or_else(|| corrupt(OUTSIDE))?;
            let bases = overlap(embedded, offset..offset + count);
            let length = self.header.references[id].1 as usize;
            if bases.len() < count && start + bases.len() < length {
                return Err(corrupt(OUTSIDE));
            }
            bases
        } else {
            overlap(self.sequence(id)?, start..start + count)
        };
        out.extend_from_slice(bases);
        out.resize(out.len() + count - bases.len(), b'N');
        Ok(())
    }

    fn sequence(&mut self, id: usize) -> io::Result<&[u8]> {
        // Let go of first, so that two chromosomes are not held at once.
        self.current.take_if(|(current, _)| *current != id);
        let (_, bases) = match &mut self.current {
            Some(current) => current,
            empty => {
                let bases = self.reference.checked(id, &self.claim, self.header);
                empty.insert((id, bases.map_err(invalid)?))
            }
        };
        Ok(bases)
    }
}
