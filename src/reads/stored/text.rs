//! Stored records as files for a search to read, less the records that cannot interest it.

use std::fmt;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, mpsc};

use foldhash::HashSet;

use super::pages::Walk;
use super::probe::Probe;
use super::records::{Chosen, Records};
use super::samples::{StoredSample, path_of};
use super::stretches::Stretches;
use crate::error::{Error, Result};
use crate::files::input_name;
use crate::files::stream::invalid;
use crate::format::records::manifest::StoredFile;
use crate::runtime::{Runtime, lock};
use crate::seqio::batch::id_of;
use crate::seqio::mates::without_mate_mark;
use crate::seqio::{Format, Opener, Reader};

/// How many batches of text may wait for the search.
const WAITING: usize = 4;

/// Which records are read.
pub(crate) enum Wanted {
    All,
    /// Those that may hold a window of the probe.
    Holding(Probe),
    /// Those with one of these ids, without a mate's mark.
    Named(HashSet<Box<[u8]>>),
}

impl Wanted {
    fn choose(&self, records: &Records, runtime: &Runtime) -> Result<Chosen> {
        match self {
            Self::All => records.choose_all(runtime),
            Self::Holding(probe) => records.choose_by_probe(probe, runtime),
            Self::Named(ids) => {
                let is_wanted = |header: &[u8]| ids.contains(&*without_mate_mark(id_of(header)));
                records.choose_by_name(&is_wanted, runtime)
            }
        }
    }
}

/// One file of a sample.
#[derive(Clone)]
struct File {
    records: Arc<Records>,
    index: usize,
}

impl File {
    fn stored(&self) -> &StoredFile {
        &self.records.manifest.files[self.index]
    }
}

/// What the files of one search share.
struct Shared {
    wanted: Wanted,
    /// A sample's records are chosen once for all its files: this is the next file, and the walk
    /// that has come to it.
    resumable: Mutex<Option<(File, Walk)>>,
}

#[derive(Clone)]
pub(crate) struct StoredText {
    files: Vec<File>,
    paths: Vec<PathBuf>,
    steps: u64,
    shared: Arc<Shared>,
}

impl fmt::Debug for StoredText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(&self.paths).finish()
    }
}

impl StoredText {
    pub(crate) fn new(samples: &[StoredSample]) -> Self {
        let mut files = Vec::new();
        for records in samples.iter().flat_map(|sample| &sample.records) {
            files.extend((0..records.manifest.files.len()).map(|index| File {
                records: Arc::clone(records),
                index,
            }));
        }
        Self {
            paths: files.iter().map(|file| path_of(file.stored())).collect(),
            files,
            steps: samples.iter().map(StoredSample::steps).sum(),
            shared: Shared::new(Wanted::All),
        }
    }

    /// The files' paths, as they were given.
    pub(crate) fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// The steps of progress in reading every record.
    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    /// The length of a probe's windows, unless there is nothing to probe.
    pub(crate) fn span(&self) -> Option<usize> {
        self.files.first().map(|file| file.records.manifest.span)
    }

    pub(crate) fn narrowed(&self, wanted: Wanted) -> Self {
        Self {
            shared: Shared::new(wanted),
            ..self.clone()
        }
    }

    pub(crate) fn only_file(&self, index: usize) -> Self {
        Self {
            files: vec![self.files[index].clone()],
            paths: vec![self.paths[index].clone()],
            steps: self.steps,
            shared: Arc::clone(&self.shared),
        }
    }

    /// Whether two of the first two records of the files are mates, by their ids.
    pub(crate) fn begins_with_mates(&self) -> Result<bool> {
        let mut seen = HashSet::default();
        for file in self.files.iter().filter(|file| !file.stored().was_aligned) {
            for record in file.stored().records.clone().take(2) {
                let header = Stretches::new(&file.records, record).name()?;
                if !seen.insert(without_mate_mark(id_of(&header)).into_owned()) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

impl Opener for StoredText {
    fn open(&self, index: usize, runtime: &Runtime) -> Result<Reader> {
        let file = self.files[index].clone();
        let format = if file.stored().is_fastq {
            Format::Fastq
        } else {
            Format::Fasta
        };
        let (sender, batches) = mpsc::sync_channel(WAITING);
        let shared = Arc::clone(&self.shared);
        let own_runtime = runtime.clone();
        let produce = move || {
            let outcome = shared.send(file, &sender, &own_runtime);
            sender.send(outcome.map(|()| None)).ok();
        };
        std::thread::Builder::new()
            .spawn(produce)
            .map_err(|error| Error::io("cannot start a thread", &error))?;
        let text = Received {
            batches,
            current: io::Cursor::default(),
            has_ended: false,
        };
        let name = input_name(&self.paths[index]);
        Ok(Reader::of_records(name, format, Box::new(text), runtime))
    }

    fn size(&self, index: usize) -> (u64, u64) {
        let file = self.files[index].stored();
        (file.records.end - file.records.start, file.letters)
    }
}

/// Some text, or `None` at its end.
type Message = Result<Option<Vec<u8>>>;

impl Shared {
    fn new(wanted: Wanted) -> Arc<Self> {
        Arc::new(Self {
            wanted,
            resumable: Mutex::default(),
        })
    }

    fn send(&self, file: File, to: &mpsc::SyncSender<Message>, runtime: &Runtime) -> Result<()> {
        let records = &*file.records;
        let is_this = |(next, _): &mut (File, Walk)| {
            Arc::ptr_eq(&next.records, &file.records) && next.index == file.index
        };
        let resumed = lock(&self.resumable).take_if(is_this);
        let mut walk = match resumed {
            Some((_, walk)) => walk,
            None => Walk::new(self.wanted.choose(records, runtime)?).skip_to(file.stored())?,
        };
        walk.write(records, file.stored(), false, runtime, &mut |text| {
            to.send(Ok(Some(std::mem::take(text))))
                .map_err(|_| Error::data("the search has ended"))
        })?;
        let index = file.index + 1;
        if index < records.manifest.files.len() {
            *lock(&self.resumable) = Some((File { index, ..file }, walk));
        }
        Ok(())
    }
}

struct Received {
    batches: mpsc::Receiver<Message>,
    current: io::Cursor<Vec<u8>>,
    has_ended: bool,
}

impl Read for Received {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.has_ended && self.current.position() == self.current.get_ref().len() as u64 {
            // A thread that died must not pass for the end.
            let lost = |_| io::Error::other("the stored records could not be read");
            match self.batches.recv().map_err(lost)?.map_err(invalid)? {
                Some(text) => self.current = io::Cursor::new(text),
                None => self.has_ended = true,
            }
        }
        self.current.read(buffer)
    }
}
