//! The shell's own commands, and the help that is not a command's.

pub(super) const OWN_COMMANDS: [&str; 9] = [
    "clear", "exit", "help", "history", "open", "pager", "quit", "source", "timer",
];

pub(super) const OWN_HELP: &str = "In the shell, leave out `kmerlite` and -d. There are also:
  help COMMAND, help where  a command's options; how to write expressions
  set, group, trait         list them; so does countgraph
  open DB, source FILE      switch to another database; run a file's commands
  COMMAND > FILE            write the result there; also >> FILE and | PROGRAM
  !PROGRAM, ACGTTGCA…       run a program, such as !ls; look up a bare sequence
  pager on, timer on        page long output; time each command; off ends that
  history [N], clear, quit  list the lines typed; clear the screen; leave
A ; ends a command, and a final \\ continues it. Tab completes, → takes the hint,
Ctrl-C stops a command, and Ctrl-D leaves.
";

pub(in crate::cli) const WHERE_HELP: &str = r#"--where 'EXPR' chooses the k-mers for which EXPR holds. Put it in quotes.
  A1, "run 7"          the count in that sample
  present(G)           how many samples of G have the k-mer; also absent(G)
  total(G), mean(G)    of G's counts, zeros included; also min(G) and max(G)
  gc()                 the share of G and C in the k-mer, from 0 to 1
  in(SET)              whether the k-mer is in a set
  80%                  beside present(G) or absent(G), that share of G
G lists samples, groups, and quoted globs or tests of a trait, such as "R*" and
"country=US". Left empty, it is all samples. An expression ignores -S.

From the tightest binding:  * /   + -   < <= == != >= >   not   and   or
Parentheses group. Arithmetic is exact, and 1 / 0 is greater than any number.

Examples:
  select --where 'present(cases) >= 80% and present(controls) == 0'
  select --where 'A1 > 10 * mean("ctrl*") and not in(repeats)' --count
  histo --where 'gc() > 0.6'
"#;

/// What to type instead of a word that users bring from other shells.
pub(super) fn instead_of(word: &str) -> Option<&'static str> {
    Some(match word {
        ".tables" | ".schema" | ".databases" => "try `info`, `samples` or `set`",
        ".read" => "`source FILE` runs a file's commands",
        ".shell" | ".system" => "`!PROGRAM` runs a program",
        ".mode" | ".headers" => "each command takes --format and --no-header",
        ".output" | ".once" => "add `> FILE` to a command",
        "cd" => "paths are relative to where the shell started",
        "q" | ":q" => "`quit` leaves",
        "ls" | "pwd" | "head" | "less" | "grep" | "wc" | "rm" | "mv" | "cp" => {
            "put ! before a program of the system"
        }
        _ => return None,
    })
}
