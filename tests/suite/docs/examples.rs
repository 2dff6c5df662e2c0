//! Runs every `console` block, each page in a folder of its own that has only a copy of `sample-db`.
//! `UPDATE_DOCS=1` rewrites the outputs instead of checking them.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};

use nix::pty::{Winsize, openpty};

use super::pages;
use crate::lab::{Lab, repository};

const SCREEN: Winsize = Winsize {
    ws_row: 50,
    ws_col: 110,
    ws_xpixel: 0,
    ws_ypixel: 0,
};

/// What a terminal shows of a script's results, and then its warnings. Summaries are left out,
/// since they tell times and sizes.
fn shown(lab: &Lab, script: &str) -> String {
    let pty = openpty(&SCREEN, None).unwrap();
    // Other tests' programs may inherit the terminal and keep it open, so a zero marks the end.
    let screen = std::thread::spawn(move || {
        let mut screen = BufReader::new(File::from(pty.master));
        let mut bytes = Vec::new();
        screen.read_until(0, &mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    });
    let output = lab
        .command(script)
        .envs([("NO_COLOR", "1"), ("LC_ALL", "C")])
        .env("HOME", lab.path(""))
        .env_remove("KMERLITE_DB")
        .env_remove("XDG_DATA_HOME")
        .stdout(pty.slave.try_clone().unwrap())
        .output()
        .unwrap();
    let mut terminal = File::from(pty.slave);
    terminal.write_all(&[0]).unwrap();
    let results = screen.join().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{script}\n{messages}");
    let warnings = messages.lines().filter(|line| line.starts_with("warning"));
    let lines = results.trim_end_matches('\0').lines().chain(warnings);
    lines.flat_map(|line| [line, "\n"]).collect()
}

/// The script for a line that is typed at the system's prompt or at ours.
fn script_of(line: &str) -> Option<String> {
    match line.strip_prefix("cohort> ") {
        Some(command) => {
            let command = command.replace('\'', r"'\''");
            Some(format!("kmerlite cohort.kmdb -c '{command}'"))
        }
        None => line.strip_prefix("$ ").map(String::from),
    }
}

/// The page with each command followed by what it prints.
fn with_outputs(page: &str) -> String {
    let lab = Lab::new();
    lab.ok(&format!("cp -r '{}/sample-db' .", repository().display()));
    let mut result = String::new();
    let mut is_console = false;
    let mut lines = page.lines();
    while let Some(line) = lines.next() {
        if line.starts_with("```") {
            is_console = line == "```console";
        } else if is_console {
            let mut typed = line.to_owned();
            while typed.ends_with('\\') {
                typed = format!("{typed}\n{}", lines.next().unwrap());
            }
            if let Some(script) = script_of(&typed) {
                result += &format!("{typed}\n{}", shown(&lab, &script));
            }
            continue;
        }
        result.extend([line, "\n"]);
    }
    result
}

#[test]
fn the_examples_print_what_the_pages_say() {
    for (path, page) in pages() {
        let current = with_outputs(&page);
        if std::env::var_os("UPDATE_DOCS").is_some() {
            std::fs::write(path, current).unwrap();
        } else {
            let difference = page
                .lines()
                .zip(current.lines())
                .find(|(written, printed)| written != printed);
            assert!(page == current, "{}: {difference:#?}", path.display());
        }
    }
}
