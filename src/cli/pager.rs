//! Sends output that does not fit the terminal to `$PAGER`.

use std::io::{self, Write};
use std::process::{Child, Command, Stdio};

const DEFAULT_PAGER: &str = "command -v less >/dev/null && exec less; exec more";
/// `less` then scrolls wide rows sideways, and leaves its last page on the screen.
const LESS_OPTIONS: &str = "-SRX";

pub(super) struct Pager {
    /// The terminal's lines that are still free, and its width.
    lines_left: usize,
    width: usize,
    /// The output so far, while it fits.
    held: Vec<u8>,
    program: Option<Child>,
}

impl Pager {
    pub(super) fn new((height, width): (usize, usize)) -> Self {
        Self {
            // The command and the next prompt take a line each.
            lines_left: height.saturating_sub(2),
            width,
            held: Vec::new(),
            program: None,
        }
    }

    pub(super) fn write(&mut self, text: &[u8]) -> io::Result<()> {
        self.held.extend_from_slice(text);
        if self.program.is_none() && !self.fits(text) {
            self.program = Some(start()?);
        }
        if let Some(input) = self
            .program
            .as_mut()
            .and_then(|program| program.stdin.as_mut())
        {
            input.write_all(&std::mem::take(&mut self.held))?;
        }
        Ok(())
    }

    /// Waits for the reader to leave the pager, or shows the output that needed none.
    pub(super) fn finish(&mut self) -> io::Result<()> {
        match self.program.take() {
            Some(mut program) => program.wait().map(drop),
            None => {
                io::stdout().write_all(&std::mem::take(&mut self.held))?;
                io::stdout().flush()
            }
        }
    }

    fn fits(&mut self, text: &[u8]) -> bool {
        for line in String::from_utf8_lossy(text).lines() {
            if self.lines_left == 0 || console::measure_text_width(line) > self.width {
                return false;
            }
            self.lines_left -= 1;
        }
        true
    }
}

impl Drop for Pager {
    /// After a failure too, the pager must give the terminal back before the prompt takes it.
    fn drop(&mut self) {
        self.finish().ok();
    }
}

fn start() -> io::Result<Child> {
    let named = std::env::var_os("PAGER").filter(|pager| !pager.is_empty());
    let mut command = Command::new("sh");
    command.arg("-c").arg(named.unwrap_or(DEFAULT_PAGER.into()));
    if std::env::var_os("LESS").is_none() {
        command.env("LESS", LESS_OPTIONS);
    }
    command.stdin(Stdio::piped()).spawn()
}
