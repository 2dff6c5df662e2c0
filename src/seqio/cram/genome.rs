//! Finds a CRAM's sequences by reading on through a FASTA file, which so needs no index and may
//! be compressed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;

use super::header::Header;
use crate::error::{Error, Remedy, Result, excerpt};
use crate::runtime::Runtime;
use crate::seqio::{Batch, Sequences};

/// Sequences up to this length are kept for their turn, even for a sorted file. Thousands of
/// contigs in another order than the header's would otherwise each cost a pass.
const CONTIG: usize = 1 << 20;

/// Refills a batch with a file's next records; false at the end.
pub(crate) type ReadBatch = Box<dyn FnMut(&mut Batch) -> Result<bool> + Send>;
/// Opens a reference. The reader of sequence files supplies it, since that is built on this decoder.
pub(crate) type OpenReference = fn(&Path, &Runtime) -> Result<ReadBatch>;

pub(super) struct Genome {
    open: OpenReference,
    path: PathBuf,
    runtime: Runtime,
    /// The number of each sequence in the CRAM's header.
    ids: HashMap<Vec<u8>, usize>,
    /// A sorted file never returns to a sequence, so the genome need not pile up in memory.
    is_sorted: bool,
    reader: Option<ReadBatch>,
    /// In upper case.
    kept: BTreeMap<usize, Arc<Vec<u8>>>,
}

impl Genome {
    pub(super) fn new(
        path: &Path,
        open: OpenReference,
        header: &Header,
        runtime: &Runtime,
    ) -> Self {
        let names = header.references.iter().map(|(name, _)| name.clone());
        Self {
            open,
            path: path.into(),
            runtime: runtime.silenced().without_reference(),
            ids: names.zip(0..).collect(),
            is_sorted: header.is_sorted,
            reader: None,
            kept: BTreeMap::new(),
        }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn sequence(&mut self, id: usize, name: &[u8]) -> Result<Arc<Vec<u8>>> {
        if self.is_sorted {
            self.kept = self.kept.split_off(&id);
        }
        let mut has_started_over = false;
        loop {
            if let Some(bases) = self.kept.get(&id) {
                return Ok(Arc::clone(bases));
            }
            let mut batch = Batch::default();
            if let Some(read) = &mut self.reader
                && read(&mut batch)?
            {
                self.keep(&batch, id)?;
            } else if std::mem::replace(&mut has_started_over, true) {
                return Err(Error::data(format_args!(
                    "the reference {} has no sequence '{}'",
                    self.path.display(),
                    excerpt(name)
                ))
                .with_remedy(Remedy::Reference));
            } else {
                self.reader = Some((self.open)(&self.path, &self.runtime)?);
            }
        }
    }

    /// Keeps the `wanted` sequence if `batch` has it, and those that may be wanted later.
    fn keep(&mut self, batch: &Batch, wanted: usize) -> Result<()> {
        let mut sequences = Sequences::default();
        sequences.load_reads(batch)?;
        for (index, record) in batch.records().enumerate() {
            let bases = sequences.get(index);
            if let Some(&id) = self.ids.get(record.id())
                && (id == wanted || !self.is_sorted || (id > wanted && bases.len() <= CONTIG))
            {
                let upper_case = || Arc::new(bases.to_ascii_uppercase());
                self.kept.entry(id).or_insert_with(upper_case);
            }
        }
        Ok(())
    }
}
