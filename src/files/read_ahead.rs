//! Decompresses on a thread of its own, so that it never waits for a parser.

use std::io::{self, Read};
use std::sync::mpsc;

use super::stream::{BUFFER, Stream, fill_from};
use crate::runtime::timing::Part;

pub(super) struct ReadAhead {
    chunks: mpsc::Receiver<io::Result<Vec<u8>>>,
    spent: mpsc::Sender<Vec<u8>>,
    current: io::Cursor<Vec<u8>>,
    ended: bool,
}

impl ReadAhead {
    pub(super) fn start(mut stream: Stream) -> io::Result<Stream> {
        let (sender, chunks) = mpsc::sync_channel(8);
        let (spent, reusable) = mpsc::channel::<Vec<u8>>();
        std::thread::Builder::new().spawn(move || {
            let _part = Part::Stream.enter();
            loop {
                let mut chunk = reusable.try_recv().unwrap_or_default();
                let chunk = fill_from(0, &mut stream, &mut chunk, 2 * BUFFER).map(|_| chunk);
                let is_last = !chunk.as_ref().is_ok_and(|chunk| !chunk.is_empty());
                if sender.send(chunk).is_err() || is_last {
                    return;
                }
            }
        })?;
        Ok(Box::new(Self {
            chunks,
            spent,
            current: io::Cursor::default(),
            ended: false,
        }))
    }
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.ended && self.current.position() == self.current.get_ref().len() as u64 {
            // Only an empty chunk is the end: a thread that died must not pass for one.
            let chunk = self
                .chunks
                .recv()
                .map_err(|_| io::Error::other("decompression failed"))??;
            self.ended = chunk.is_empty();
            self.spent
                .send(std::mem::replace(&mut self.current, io::Cursor::new(chunk)).into_inner())
                .ok();
        }
        self.current.read(buffer)
    }
}
