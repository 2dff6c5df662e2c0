//! The terminal: its size, and at the prompt no more output than it holds.

use std::io::{self, Write};
use std::sync::Arc;

use console::Term;

use super::progress::Reporter;
use super::tell;

/// An output of under `SHORT` bytes comes in one write, and is not cut for `SLACK` lines too many.
const SHORT: usize = 1 << 13;
const SLACK: usize = 6;

/// The rows and columns of the terminal.
pub(super) fn terminal_size() -> (usize, usize) {
    let (rows, columns) = Term::stdout().size();
    (rows.into(), columns.into())
}

/// Standard output, when it is a terminal.
pub(super) struct Terminal {
    reporter: Arc<Reporter>,
    /// At the prompt, the lines still free on the screen.
    lines_left: Option<usize>,
}

impl Terminal {
    pub(super) fn new(reporter: Arc<Reporter>, is_prompt: bool) -> Self {
        Self {
            reporter,
            lines_left: is_prompt.then(|| terminal_size().0.saturating_sub(3).max(20)),
        }
    }
}

impl Write for Terminal {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.reporter.close();
        let mut stdout = io::stdout().lock();
        let Some(left) = &mut self.lines_left else {
            return stdout
                .write_all(text)
                .and(stdout.flush())
                .map(|()| text.len());
        };
        if memchr::memchr_iter(b'\n', text).count() <= *left + SLACK && text.len() < SHORT {
            *left += SLACK;
        }
        for line in text.split_inclusive(|&byte| byte == b'\n') {
            if *left == 0 {
                tell("… cut to the screen; add `> FILE` or `| less` for the rest");
                return Err(io::ErrorKind::BrokenPipe.into());
            }
            *left -= usize::from(line.ends_with(b"\n"));
            stdout.write_all(line)?;
        }
        stdout.flush().map(|()| text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
