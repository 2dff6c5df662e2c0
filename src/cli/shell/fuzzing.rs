//! The fuzzer's target for the shell: lines are cut, coloured and parsed, and never run.

use super::colour::coloured;
use super::{command, words};
use crate::error::Result;
use crate::fuzzing::bench::{confine, seeds_of};
use crate::fuzzing::{Bench, Target};

pub(crate) const SHELL: Target = Target {
    name: "shell",
    run: parse,
    seeds: |_| seeds_of(&LINES),
};

const LINES: [&str; 4] = [
    "select --where 'A >= 5' -S \"run \\\"2\\\"\",b\\ c > out.tsv # all of it",
    "kmerlite count -f *.f[a]? \\\n --no-header >> 'a b'; .quit\nACGTN",
    "histo | while read x; do echo $x; done; info",
    "! ls; é",
];

fn parse(_: &Bench, input: &[u8]) -> Result<()> {
    let line = String::from_utf8_lossy(input);
    // What completion types must read back as the name that it stands for.
    for quote in [None, Some('\''), Some('"')] {
        let mark = quote.map(String::from).unwrap_or_default();
        let typed = format!("{mark}{}{mark}", words::escaped(&line, quote));
        let read_back = words::scan(&typed).words.into_iter().map(|word| word.text);
        assert_eq!(read_back.collect::<Vec<_>>().join("\0"), line);
    }
    let (earlier, last) = line.split_at(line.floor_char_boundary(line.len() / 2));
    coloured(earlier, last);
    confine(&line.replace(['\'', '"', '\\', '\n'], ""))?;
    for piece in command::split(&line) {
        let is_for_system = piece.command.trim_start().starts_with('!');
        if !is_for_system {
            command::without_prefix(&words::parse(piece.command)?.words);
        }
    }
    Ok(())
}
