//! The manual page, made from the grammar.

use clap::{Arg, Command};
use roff::{Roff, bold, italic, roman};

use super::grammar::TASKS;

const DESCRIPTION: &str = "kmerlite counts the k-mers of reads or genomes, exactly and for each \
sample, into one file, and answers questions from it. A k-mer and its reverse complement are one \
entry. Sequence files are recognised by content, in any common compression, and - is standard \
input. Every command also runs at the prompt of kmerlite shell.";

const ENDING: [(&str, &[(&str, &str)]); 2] = [
    (
        "ENVIRONMENT",
        &[
            ("KMERLITE_DB", "The database, where -d names none."),
            (
                "KMERLITE_HISTORY",
                "The shell's history, by default ~/.local/state/kmerlite/history.",
            ),
        ],
    ),
    (
        "EXIT STATUS",
        &[
            ("0", "Success, also with no match or a closed pipe."),
            ("1", "Bad data, or reading or writing failed."),
            ("2", "Wrong usage."),
            ("130", "Stopped by Ctrl-C."),
        ],
    ),
];

pub(super) fn page(grammar: &Command) -> Roff {
    let mut page = Roff::new();
    let source = concat!("kmerlite ", env!("CARGO_PKG_VERSION"));
    page.control("TH", ["KMERLITE", "1", "\"\"", source]);
    page.control("SH", ["NAME"])
        .text([roman("kmerlite - SQLite for k-mers")]);
    page.control("SH", ["SYNOPSIS"]).text([
        bold("kmerlite "),
        italic("COMMAND"),
        roman(" [OPTIONS]"),
    ]);
    page.control("SH", ["DESCRIPTION"])
        .text([roman(DESCRIPTION)]);
    page.control("SH", ["COMMON OPTIONS"]);
    grammar
        .get_arguments()
        .for_each(|argument| add_argument(&mut page, argument));
    for (task, names) in TASKS {
        page.control("SH", [task.to_uppercase().as_str()]);
        for command in names
            .iter()
            .filter_map(|name| grammar.find_subcommand(name.to_lowercase()))
        {
            add_command(&mut page, "kmerlite", command);
        }
    }
    for (heading, entries) in ENDING {
        page.control("SH", [heading]);
        for &(term, meaning) in entries {
            page.control("TP", [])
                .text([bold(term)])
                .text([roman(meaning)]);
        }
    }
    page
}

fn add_command(page: &mut Roff, parent: &str, command: &Command) {
    let name = format!("{parent} {}", command.get_name());
    page.control("SS", [name.as_str()]);
    page.text([roman(format!(
        "{}.",
        command.get_about().cloned().unwrap_or_default()
    ))]);
    for argument in command.get_arguments() {
        if !argument.is_global_set() && argument.get_id() != "help" {
            add_argument(page, argument);
        }
    }
    let examples = command
        .get_after_help()
        .cloned()
        .unwrap_or_default()
        .to_string();
    page.control("PP", []).control("nf", []);
    examples
        .lines()
        .for_each(|line| _ = page.text([roman(line)]));
    page.control("fi", []);
    for action in command
        .get_subcommands()
        .filter(|action| action.get_name() != "help")
    {
        add_command(page, &name, action);
    }
}

fn add_argument(page: &mut Roff, argument: &Arg) {
    let mut help = argument.get_help().cloned().unwrap_or_default().to_string();
    if argument.get_action().takes_values() {
        let choices: Vec<String> = argument
            .get_possible_values()
            .iter()
            .map(|value| value.get_name().into())
            .collect();
        if !choices.is_empty() {
            help += &format!(" [one of: {}]", choices.join(", "));
        }
        if let [default] = argument.get_default_values() {
            help += &format!(" [default: {}]", default.display());
        }
    }
    let short = argument
        .get_short()
        .filter(|_| argument.get_long().is_some());
    let term = format!(
        "{}{argument}",
        short.map_or(String::new(), |short| format!("-{short}, "))
    );
    page.control("TP", [])
        .text([bold(term)])
        .text([roman(help.trim())]);
}
