//! Sorts short strings by a number, in bounded memory. Those of one key keep the order given,
//! so the result does not depend on how much was spilled.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;
use std::sync::Arc;

use super::Scratch;
use crate::error::Result;
use crate::runtime::Runtime;
use crate::runtime::simd::prefetch;

/// A run is written and read this many bytes at a time.
const BUFFER: usize = 1 << 16;
/// In a run, a string follows its key and its length.
const HEADER: usize = size_of::<u64>() + size_of::<u16>();
/// How many items early a string is fetched.
const AHEAD: usize = 16;

/// Ordered by key, and then as given.
#[derive(Debug, Clone, Copy)]
struct Item {
    key: u64,
    start: u32,
    length: u32,
}

/// Strings of under 64 KiB, each with a key.
#[derive(Debug, Default)]
pub(crate) struct Keyed {
    items: Vec<Item>,
    bytes: Vec<u8>,
}

impl Keyed {
    pub(crate) fn clear(&mut self) {
        self.items.clear();
        self.bytes.clear();
    }

    pub(crate) fn len(&self) -> usize {
        self.items.len()
    }

    #[inline]
    pub(crate) fn push(&mut self, key: u64, string: &[u8]) {
        self.push_with(key, |bytes| bytes.extend_from_slice(string));
    }

    /// Adds the string that `write` appends.
    #[inline]
    pub(crate) fn push_with(&mut self, key: u64, write: impl FnOnce(&mut Vec<u8>)) {
        let start = self.bytes.len();
        write(&mut self.bytes);
        self.items.push(Item {
            key,
            start: start as u32,
            length: (self.bytes.len() - start) as u32,
        });
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> (u64, &[u8]) {
        let item = self.items[index];
        let string = &self.bytes[item.start as usize..][..item.length as usize];
        (item.key, string)
    }

    /// Asks for a string that will soon be wanted to be brought into the cache.
    #[inline]
    fn prefetch_after(&self, index: usize) {
        if let Some(item) = self.items.get(index + AHEAD) {
            prefetch(&self.bytes, item.start as usize);
            prefetch(&self.bytes, (item.start + item.length) as usize);
        }
    }

    fn memory(&self) -> usize {
        size_of_val(&self.items[..]) + self.bytes.len()
    }
}

pub(crate) struct Sorter {
    held: Keyed,
    room: usize,
    scratch: Option<Arc<Scratch>>,
    /// Where the sorted runs lie in the scratch file.
    runs: Vec<Range<u64>>,
    runtime: Runtime,
}

impl Sorter {
    /// A sorter that holds about `room` bytes.
    pub(crate) fn new(room: usize, runtime: &Runtime) -> Self {
        Self {
            held: Keyed::default(),
            // Places in memory have 32 bits.
            room: room.min(1 << 31),
            scratch: None,
            runs: Vec::new(),
            runtime: runtime.clone(),
        }
    }

    pub(crate) fn extend(&mut self, more: &Keyed) -> Result<()> {
        if self.held.memory() + more.memory() > self.room {
            self.spill()?;
        }
        let shift = self.held.bytes.len() as u32;
        self.held.bytes.extend_from_slice(&more.bytes);
        self.held.items.extend(more.items.iter().map(|item| Item {
            start: item.start + shift,
            ..*item
        }));
        Ok(())
    }

    fn sort(&mut self) -> Result<()> {
        // An empty string shares its start with the next, and so must come first.
        let order = |item: &Item| {
            u128::from(item.key) << 64 | u128::from(item.start) << 32 | u128::from(item.length)
        };
        self.runtime
            .sort_by(&mut self.held.items, |a, b| order(a).cmp(&order(b)))
    }

    fn spill(&mut self) -> Result<()> {
        self.sort()?;
        let scratch = match &self.scratch {
            Some(scratch) => scratch,
            None => self
                .scratch
                .insert(Arc::new(Scratch::create(&self.runtime)?)),
        };
        let mut run = RunWriter::new(scratch);
        for index in 0..self.held.len() {
            self.held.prefetch_after(index);
            let (key, string) = self.held.get(index);
            run.push(key, string)?;
        }
        self.runs.push(run.finish()?);
        self.held.clear();
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<Sorted> {
        let Some(mut scratch) = self.scratch.clone() else {
            self.sort()?;
            return Ok(Sorted(Source::Held(self.held, 0)));
        };
        self.spill()?;
        let Self { mut runs, room, .. } = self;
        drop((self.held, self.scratch));
        let fan_in = (room / (2 * BUFFER)).max(2);
        while runs.len() > fan_in {
            let longer = Scratch::create(&self.runtime)?;
            let join = |runs: &[Range<u64>]| {
                self.runtime.checkpoint()?;
                let mut sorted = Sorted::of_runs(&scratch, runs)?;
                let mut run = RunWriter::new(&longer);
                while let Some((key, string)) = sorted.peek() {
                    run.push(key, string)?;
                    sorted.advance()?;
                }
                run.finish()
            };
            runs = runs.chunks(fan_in).map(join).collect::<Result<_>>()?;
            scratch = Arc::new(longer);
        }
        Sorted::of_runs(&scratch, &runs)
    }
}

/// Writes one run, to a file that nothing else writes to meanwhile.
struct RunWriter<'a> {
    scratch: &'a Scratch,
    buffer: Vec<u8>,
    start: Option<u64>,
}

impl<'a> RunWriter<'a> {
    fn new(scratch: &'a Scratch) -> Self {
        Self {
            scratch,
            buffer: Vec::new(),
            start: None,
        }
    }

    fn push(&mut self, key: u64, string: &[u8]) -> Result<()> {
        self.buffer.extend(key.to_le_bytes());
        self.buffer.extend((string.len() as u16).to_le_bytes());
        self.buffer.extend_from_slice(string);
        if self.buffer.len() >= BUFFER {
            let offset = self.scratch.append_raw(&self.buffer)?;
            self.start.get_or_insert(offset);
            self.buffer.clear();
        }
        Ok(())
    }

    fn finish(self) -> Result<Range<u64>> {
        let offset = self.scratch.append_raw(&self.buffer)?;
        Ok(self.start.unwrap_or(offset)..offset + self.buffer.len() as u64)
    }
}

struct RunReader {
    unread: Range<u64>,
    buffer: Vec<u8>,
    /// Where the current string lies in the buffer.
    string: Range<usize>,
}

impl RunReader {
    /// Moves to the next string, and gives its key.
    fn advance(&mut self, scratch: &Scratch) -> Result<Option<u64>> {
        loop {
            let rest = &self.buffer[self.string.end..];
            if let Some((&[key @ .., low, high], rest)) = rest.split_first_chunk::<HEADER>() {
                let length = usize::from(u16::from_le_bytes([low, high]));
                if length <= rest.len() {
                    let start = self.string.end + HEADER;
                    self.string = start..start + length;
                    return Ok(Some(u64::from_le_bytes(key)));
                }
            }
            if self.unread.is_empty() {
                return Ok(None);
            }
            self.buffer.drain(..self.string.end);
            self.string = 0..0;
            let kept = self.buffer.len();
            let more = (self.unread.end - self.unread.start).min(BUFFER as u64);
            self.buffer.resize(kept + more as usize, 0);
            scratch.read_raw(self.unread.start, &mut self.buffer[kept..])?;
            self.unread.start += more;
        }
    }
}

/// The strings in order.
pub(crate) struct Sorted(Source);

enum Source {
    /// All of them, and the index of the current one.
    Held(Keyed, usize),
    Spilled {
        scratch: Arc<Scratch>,
        runs: Vec<RunReader>,
        /// The current key and the index of each run that has not ended.
        heads: BinaryHeap<Reverse<(u64, usize)>>,
    },
}

impl Sorted {
    fn of_runs(scratch: &Arc<Scratch>, ranges: &[Range<u64>]) -> Result<Self> {
        let mut runs = Vec::new();
        let mut heads = BinaryHeap::new();
        for (index, range) in ranges.iter().enumerate() {
            let mut run = RunReader {
                unread: range.clone(),
                buffer: Vec::new(),
                string: 0..0,
            };
            heads.extend(run.advance(scratch)?.map(|key| Reverse((key, index))));
            runs.push(run);
        }
        Ok(Self(Source::Spilled {
            scratch: Arc::clone(scratch),
            runs,
            heads,
        }))
    }

    /// The current string and its key.
    #[inline]
    pub(crate) fn peek(&self) -> Option<(u64, &[u8])> {
        match &self.0 {
            Source::Held(held, index) => (*index < held.len()).then(|| held.get(*index)),
            Source::Spilled { runs, heads, .. } => {
                let Reverse((key, index)) = *heads.peek()?;
                let run = &runs[index];
                Some((key, &run.buffer[run.string.clone()]))
            }
        }
    }

    #[inline]
    pub(crate) fn advance(&mut self) -> Result<()> {
        match &mut self.0 {
            Source::Held(held, index) => {
                held.prefetch_after(*index);
                *index += 1;
            }
            Source::Spilled {
                scratch,
                runs,
                heads,
            } => {
                if let Some(mut head) = heads.peek_mut() {
                    let Reverse((_, index)) = *head;
                    match runs[index].advance(scratch)? {
                        Some(key) => *head = Reverse((key, index)),
                        None => drop(PeekMut::pop(head)),
                    }
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_is_that_of_a_stable_sort_in_any_room() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut strings: Vec<(u64, Vec<u8>)> = (0..20_000)
            .map(|_| (rng.u64(..500), vec![rng.u8(..); rng.usize(..40)]))
            .collect();
        let sorters = [1 << 12, 400_000, 1 << 30].map(|room| {
            let mut sorter = Sorter::new(room, &Runtime::new());
            for some in strings.chunks(100) {
                let mut keyed = Keyed::default();
                for (key, string) in some {
                    keyed.push(*key, string);
                }
                sorter.extend(&keyed).unwrap();
            }
            sorter
        });
        strings.sort_by_key(|(key, _)| *key);
        for sorter in sorters {
            let mut sorted = sorter.finish().unwrap();
            for (key, string) in &strings {
                assert_eq!(sorted.peek(), Some((*key, &string[..])));
                sorted.advance().unwrap();
            }
            assert_eq!(sorted.peek(), None);
        }
    }
}
