//! The prompt, on a terminal of 24 rows that the test holds the other end of.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Child;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use fastrand::Rng;
use nix::pty::{Winsize, openpty};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::lab::{Lab, cohort};

/// Only a test that fails waits so long.
const PATIENCE: Duration = Duration::from_secs(120);
/// The editor asks for pastes to be marked whenever it starts on a line.
const READY: &str = "\x1B[?2004h";

struct Terminal {
    shell: Child,
    keyboard: File,
    screen: Receiver<Vec<u8>>,
    unread: Vec<u8>,
}

impl Terminal {
    fn open(lab: &Lab) -> Self {
        let size = Winsize {
            ws_row: 24,
            ws_col: 80,
            ws_xpixel: 0,
            ws_ypixel: 0,
        };
        let pty = openpty(&size, None).unwrap();
        let shell = lab
            .command("exec kmerlite x.kmdb")
            .envs([
                ("TERM", "xterm"),
                ("KMERLITE_HISTORY", "./history"),
                ("PAGER", "cat > paged"),
            ])
            .env_remove("NO_COLOR")
            .env_remove("CLICOLOR")
            .stdin(pty.slave.try_clone().unwrap())
            .stdout(pty.slave.try_clone().unwrap())
            .stderr(pty.slave)
            .spawn()
            .unwrap();
        let keyboard = File::from(pty.master);
        let mut output = keyboard.try_clone().unwrap();
        let (sender, screen) = mpsc::channel();
        std::thread::spawn(move || {
            let mut buffer = [0; 1 << 12];
            while let Ok(length @ 1..) = output.read(&mut buffer) {
                sender.send(buffer[..length].to_vec()).ok();
            }
        });
        let mut terminal = Self {
            shell,
            keyboard,
            screen,
            unread: Vec::new(),
        };
        terminal.until(READY);
        terminal
    }

    /// All that is shown up to the next `end`.
    fn until(&mut self, end: &str) -> String {
        loop {
            if let Some(at) = memchr::memmem::find(&self.unread, end.as_bytes()) {
                let shown: Vec<u8> = self.unread.drain(..at + end.len()).collect();
                return String::from_utf8_lossy(&shown).into();
            }
            match self.screen.recv_timeout(PATIENCE) {
                Ok(bytes) => self.unread.extend(bytes),
                Err(_) => panic!("no {end:?} in {:?}", String::from_utf8_lossy(&self.unread)),
            }
        }
    }

    fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    /// Enters a line, and gives all that is shown until the next is asked for.
    fn enter(&mut self, line: &str) -> String {
        self.press(&format!("{line}\r"));
        self.until(READY)
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.shell.kill().and_then(|()| self.shell.wait()).ok();
    }
}

fn lab() -> Lab {
    Lab::indexed(&cohort(2, &mut Rng::with_seed(1)), "")
}

#[test]
fn a_long_table_is_cut_and_counted_or_paged_whole() {
    let lab = lab();
    let mut terminal = Terminal::open(&lab);
    for choice in ["", "--where 's0 > 1'", "--limit 40"] {
        let rows = lab.ok(&format!("kmerlite select --count {choice}"));
        let shown = terminal.enter(&format!("select {choice}")).replace(',', "");
        assert!(
            shown.contains(&format!("… {} rows cut", rows.trim())),
            "{shown}"
        );
        assert!(shown.lines().count() <= 24, "{shown}");
    }
    assert!(!terminal.enter("select --limit 5").contains("rows"));
    assert!(terminal.enter("pager on; select --limit 5").contains('─'));
    assert!(!lab.path("paged").exists());
    assert!(terminal.enter("select --limit 900").contains("900 rows"));
    assert_eq!(
        lab.text("paged"),
        lab.ok("kmerlite select --limit 900 --format table")
    );
}

#[test]
fn lines_are_continued_remembered_and_hinted_at() {
    let lab = lab();
    let mut terminal = Terminal::open(&lab);
    terminal.enter("select --count --where 's0 > 1");
    terminal.until("...> ");
    terminal.enter("and s1 > 1' > count");
    assert_eq!(
        lab.text("count"),
        lab.ok("kmerlite select --count --where 's0 > 1 and s1 > 1'")
    );
    assert!(terminal.enter("nonsense; info > not").contains("error"));
    assert!(!lab.path("not").exists());
    terminal.press("nons");
    terminal.until("\x1B[2mense; info > not");
    // Ctrl-U empties the line.
    terminal.enter("\x15history 2 > last");
    assert_eq!(
        lab.text("last"),
        "    2  nonsense; info > not\n    3  history 2 > last\n"
    );
    assert_eq!(
        lab.ok("KMERLITE_HISTORY=history kmerlite x.kmdb -c 'history 2'"),
        lab.text("last")
    );
}

#[test]
fn ctrl_c_stops_a_command_that_waits_on_a_pipe_and_those_after_it() {
    let lab = lab();
    lab.ok("mkfifo pipe");
    let mut terminal = Terminal::open(&lab);
    for command in [
        "lookup -f pipe",
        "select > pipe",
        "source pipe",
        "trim -k 5 pipe -o out.fq",
    ] {
        terminal.press(&format!(
            "!echo started $((1 + 1)); {command}; info > not\r"
        ));
        terminal.until("started 2");
        // It must stop wherever it is; most likely it is waiting by then.
        std::thread::sleep(Duration::from_millis(200));
        kill(Pid::from_raw(terminal.shell.id() as i32), Signal::SIGINT).unwrap();
        assert!(terminal.until(READY).contains("interrupted"), "{command}");
    }
    assert!(!lab.path("not").exists() && !lab.path("out.fq").exists());
    terminal.enter("samples > samples");
    assert_eq!(lab.text("samples"), lab.ok("kmerlite samples"));
}
