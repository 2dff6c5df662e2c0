//! BGZF: gzip in independent blocks, which are inflated on all threads.

use std::io::{self, BufReader, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::gzip;
use super::stream::{Stream, invalid};
use crate::runtime::Runtime;

/// The bytes of a block's header.
pub(super) const HEADER: usize = 18;
const BLOCKS_PER_TASK: usize = 8;
const MOST_TASKS: usize = 32;
/// A task holds up to a megabyte, and all of them may take a sixteenth of the memory.
const MEMORY_PER_TASK: usize = 16 << 20;

/// The empty block that ends a whole file.
pub(super) const END: [u8; 28] =
    *b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";

/// The size of the block that starts with `header`, if it is a BGZF block.
pub(super) fn block_size(header: &[u8]) -> Option<usize> {
    match *header.first_chunk::<HEADER>()? {
        [0x1F, 0x8B, 8, 4, .., 6, 0, b'B', b'C', 2, 0, low, high] => {
            Some(usize::from(u16::from_le_bytes([low, high])) + 1).filter(|&size| size >= END.len())
        }
        _ => None,
    }
}

/// `data` as blocks, without the one that ends a file.
pub(super) fn compress(data: &[u8]) -> io::Result<Vec<u8>> {
    let mut writer = noodles_bgzf::io::Writer::new(Vec::new());
    writer.write_all(data)?;
    writer.flush()?;
    Ok(writer.into_inner())
}

#[derive(Default)]
struct Task {
    blocks: Vec<u8>,
    size: usize,
    data: Vec<u8>,
}

impl Task {
    fn inflate(&mut self) -> io::Result<()> {
        self.data.resize(self.size, 0);
        noodles_bgzf::io::Reader::new(self.blocks.as_slice()).read_exact(&mut self.data)
    }
}

pub(super) struct Decoder {
    stream: Stream,
    runtime: Runtime,
    tasks: Vec<Task>,
    /// The task being read, and how far.
    place: (usize, usize),
    last_was_empty: bool,
    /// Set if the blocks end without the empty one, so that the file may have been cut between two.
    lacks_end_marker: Arc<AtomicBool>,
    /// No blocks remain, and `stream` gives whatever plain gzip was joined on.
    is_past_blocks: bool,
}

impl Decoder {
    pub(super) fn new(stream: Stream, lacks_end_marker: Arc<AtomicBool>, runtime: Runtime) -> Self {
        let room = (runtime.memory() / MEMORY_PER_TASK).clamp(2, MOST_TASKS);
        let tasks: Vec<Task> = (0..(2 * runtime.threads()).min(room))
            .map(|_| Task::default())
            .collect();
        Self {
            stream,
            runtime,
            place: (tasks.len(), 0),
            tasks,
            last_was_empty: false,
            lacks_end_marker,
            is_past_blocks: false,
        }
    }

    fn read_block(&mut self, task: usize) -> io::Result<()> {
        let mut header = Vec::with_capacity(HEADER);
        self.stream
            .by_ref()
            .take(HEADER as u64)
            .read_to_end(&mut header)?;
        let Some(size) = block_size(&header) else {
            self.is_past_blocks = true;
            if !self.last_was_empty && !header.starts_with(&gzip::MAGIC) {
                self.lacks_end_marker.store(true, Ordering::Relaxed);
            }
            let rest = std::mem::replace(&mut self.stream, Box::new(io::empty()));
            let rest = BufReader::new(io::Cursor::new(header).chain(rest));
            self.stream = Box::new(gzip::Decoder::new(rest));
            return Ok(());
        };
        let task = &mut self.tasks[task];
        let start = task.blocks.len();
        task.blocks.extend(header);
        task.blocks.resize(start + size, 0);
        self.stream.read_exact(&mut task.blocks[start + HEADER..])?;
        let inflated = task
            .blocks
            .last_chunk()
            .map_or(0, |&bytes| u32::from_le_bytes(bytes)) as usize;
        // An empty block is never inflated, so a size damaged to zero would silently drop data.
        if inflated > 1 << 16 || (inflated == 0 && !task.blocks.ends_with(&[0; 8])) {
            return Err(io::Error::other("a block has a wrong size"));
        }
        self.last_was_empty = inflated == 0;
        task.size += inflated;
        Ok(())
    }

    fn refill(&mut self) -> io::Result<()> {
        for task in 0..self.tasks.len() {
            self.tasks[task].blocks.clear();
            self.tasks[task].size = 0;
            for _ in 0..BLOCKS_PER_TASK {
                if !self.is_past_blocks {
                    self.read_block(task)?;
                }
            }
        }
        self.place = (0, 0);
        let tasks = &mut self.tasks;
        if self.runtime.threads() == 1 || tasks[1].blocks.is_empty() {
            return tasks.iter_mut().try_for_each(Task::inflate);
        }
        let inflated = self.runtime.map(tasks, Task::inflate).map_err(invalid)?;
        inflated.into_iter().collect()
    }
}

impl Read for Decoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.tasks.get(self.place.0) {
                Some(task) if self.place.1 < task.data.len() => {
                    return (&task.data[self.place.1..])
                        .read(buffer)
                        .inspect(|read| self.place.1 += read);
                }
                Some(_) => self.place = (self.place.0 + 1, 0),
                None if self.is_past_blocks => return self.stream.read(buffer),
                None => self.refill()?,
            }
        }
    }
}
