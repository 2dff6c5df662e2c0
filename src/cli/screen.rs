//! The terminal: its size, and what becomes of output that is longer than it.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use console::Term;

use super::pager::Pager;
use super::progress::Reporter;
use super::row_count::RowCount;
use super::session::Session;
use super::{counted, grouped, tell};

/// An output of under `SHORT` bytes comes in one write, and is not cut for `SLACK` lines too many.
const SHORT: usize = 1 << 13;
const SLACK: usize = 6;
/// How long a table may go on being made, unseen, only to count its rows.
const PATIENCE: Duration = Duration::from_secs(1);

/// The rows and columns of the terminal.
pub(super) fn terminal_size() -> (usize, usize) {
    let (rows, columns) = Term::stdout().size();
    (rows.into(), columns.into())
}

/// What becomes of the lines that do not fit.
enum Overflow {
    Scroll,
    Cut,
    Page(Pager),
}

/// Standard output, when it is a terminal.
pub(super) struct Terminal {
    reporter: Arc<Reporter>,
    overflow: Overflow,
    /// Whether a long or empty table ends with its number of rows.
    tells_rows: bool,
    rows: Arc<RowCount>,
    /// The lines that fit, and those that have come.
    room: usize,
    lines: usize,
    started: Instant,
}

impl Terminal {
    pub(super) fn new(session: &Session, reporter: Arc<Reporter>, rows: Arc<RowCount>) -> Self {
        let overflow = if session.is_paged {
            Overflow::Page(Pager::new(terminal_size()))
        } else if session.is_interactive {
            Overflow::Cut
        } else {
            Overflow::Scroll
        };
        Self {
            reporter,
            overflow,
            tells_rows: session.is_shell,
            rows,
            room: terminal_size().0.saturating_sub(3).max(20),
            lines: 0,
            started: Instant::now(),
        }
    }

    /// Shows what fits. Beyond that it takes a table's rows while there is hope of their number,
    /// and then ends the command as a closed pipe would.
    fn write_cut(&mut self, text: &[u8], lines_before: usize) -> io::Result<()> {
        if !self.rows.is_cut() {
            if lines_before == 0 && self.lines <= self.room + SLACK && text.len() < SHORT {
                self.room = self.room.max(self.lines);
            }
            let lines = text.split_inclusive(|&byte| byte == b'\n');
            let fitting: usize = lines
                .take(self.room.saturating_sub(lines_before))
                .map(<[u8]>::len)
                .sum();
            show(&text[..fitting])?;
            if fitting == text.len() {
                return Ok(());
            }
            self.rows.cut();
        }
        let total = self.rows.total();
        if total.is_none() && self.rows.so_far().is_some() && self.started.elapsed() < PATIENCE {
            return Ok(());
        }
        self.tell_of_cut(total);
        Err(io::ErrorKind::BrokenPipe.into())
    }

    fn tell_of_cut(&self, total: Option<u64>) {
        let size = match (total, self.rows.so_far()) {
            (Some(rows @ 2..), _) => format!("{} rows, ", grouped(rows)),
            (None, Some(rows)) => format!("at least {}, ", counted(rows, "row")),
            _ => String::new(),
        };
        tell_faintly(&format!(
            "… {size}cut to the screen; `pager on` or `> FILE` gives all"
        ));
    }
}

impl Write for Terminal {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.reporter.close();
        let lines_before = self.lines;
        self.lines += memchr::memchr_iter(b'\n', text).count();
        match &mut self.overflow {
            Overflow::Scroll => show(text)?,
            Overflow::Cut => self.write_cut(text, lines_before)?,
            Overflow::Page(pager) => pager.write(text)?,
        }
        Ok(text.len())
    }

    /// It is called once, at the end of the output.
    fn flush(&mut self) -> io::Result<()> {
        if let Overflow::Page(pager) = &mut self.overflow {
            pager.finish()?;
        }
        let is_long = self.lines > self.room;
        match self.rows.total() {
            total if self.rows.is_cut() => self.tell_of_cut(total),
            Some(0) if self.tells_rows => tell_faintly("no rows"),
            Some(rows @ 2..) if self.tells_rows && is_long => tell_faintly(&counted(rows, "row")),
            _ => {}
        }
        Ok(())
    }
}

fn show(text: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text)?;
    stdout.flush()
}

fn tell_faintly(message: &str) {
    tell(console::style(message).for_stderr().dim());
}
