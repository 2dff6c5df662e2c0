//! Reads set aside in a temporary file, for a second pass.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};

use crate::error::{Remedy, Result};
use crate::format::store::Scratch;
use crate::runtime::Runtime;
use crate::seqio::{Format, FragmentReader, Pairing, Read, Reader, Record};

pub(super) struct Spool {
    name: String,
    file: BufWriter<File>,
    pub(super) format: Option<Format>,
    read: Read,
    text: Vec<u8>,
}

impl Spool {
    pub(super) fn new(runtime: &Runtime) -> Result<Self> {
        let (name, file) = Scratch::unnamed_file(runtime)?;
        Ok(Self {
            name,
            file: BufWriter::with_capacity(1 << 18, file),
            format: None,
            read: Read::default(),
            text: Vec::new(),
        })
    }

    /// Adds a record, with `ending` added to its header.
    pub(super) fn push(&mut self, record: Record, ending: &[u8]) -> Result<()> {
        if *self.format.get_or_insert(record.format()) != record.format() {
            return Err(record
                .error("FASTA and FASTQ cannot be handled together")
                .with_remedy(Remedy::ConvertToFasta));
        }
        record.to_read(record.format(), &mut self.read);
        self.read.header.extend_from_slice(ending);
        self.text.clear();
        self.read.write(usize::MAX, &mut self.text);
        self.file
            .write_all(&self.text)
            .map_err(|error| Scratch::failure(&self.name, &error))
    }

    /// Reads all records from the start.
    pub(super) fn reader<'a>(
        &mut self,
        pairing: Pairing,
        runtime: &'a Runtime,
    ) -> Result<FragmentReader<'a>> {
        let file = self
            .file
            .rewind()
            .and_then(|()| self.file.get_ref().try_clone())
            .map_err(|error| Scratch::failure(&self.name, &error))?;
        Ok(FragmentReader::of_reader(
            Reader::of_stream(self.name.clone(), file, runtime)?,
            pairing,
            runtime,
        ))
    }
}
