//! Tab completion: finds the word at the cursor, and quotes its candidates as the shell needs.

use rustyline::completion::Pair;

use super::candidates::{Candidate, Candidates, paths};
use super::command;
use super::words::{Scanned, escaped, scan};
use crate::database::Database;

/// For the `text` up to the cursor: how many of its last bytes to replace, and with what.
pub(super) fn complete(text: &str, database: Option<&Database>) -> (usize, Vec<Pair>) {
    let command = command::split(text).pop().map_or("", |piece| piece.command);
    // After `!`, `>` or `|` come files.
    let mut wants_path = command.trim_start().starts_with('!');
    let mut scanned = scan(command);
    while !scanned.rest.is_empty() {
        wants_path = true;
        scanned = scan(&scanned.rest[1..]);
    }
    let Scanned {
        mut words,
        is_in_word,
        open,
        ..
    } = scanned;
    let word = words.pop_if(|_| is_in_word).unwrap_or_default();
    let before: Vec<&str> = words.iter().map(|word| word.text.as_str()).collect();
    // Candidates that agree up to a backslash leave that behind; it is typed again with the rest.
    let backslashes = usize::from(open == Some('\\'));
    let quote = open.filter(|&open| open != '\\');
    let inner_quote = if quote == Some('"') { '\'' } else { '"' };
    let (typed, mut candidates) = if wants_path {
        paths(&word.text)
    } else {
        Candidates {
            database,
            inner_quote,
        }
        .offer(&before, &word.text)
    };
    candidates.sort_unstable();
    candidates.dedup();

    // What was typed stays as it is, unless a name needs a quote in front of it.
    let as_typed = escaped(typed, quote);
    let is_extended = |candidate: &Candidate| candidate.text.starts_with(typed);
    if !candidates.iter().all(is_extended) && text.ends_with(&as_typed) {
        let pairs = candidates.iter().map(|candidate| pair(candidate, 0, quote));
        return (as_typed.len(), pairs.collect());
    }
    candidates.retain(is_extended);
    let pairs = candidates
        .iter()
        .map(|candidate| pair(candidate, typed.len(), quote));
    (backslashes, pairs.collect())
}

/// A candidate without the first bytes, which are `kept` as they were typed.
fn pair(candidate: &Candidate, kept: usize, quote: Option<char>) -> Pair {
    let mut replacement = escaped(&candidate.text[kept..], quote);
    if candidate.ends_word {
        replacement.extend(quote);
        replacement.push(' ');
    }
    Pair {
        display: candidate.label.replace(char::is_control, " "),
        replacement,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Indexer, Inputs};

    /// What Tab can make of a line.
    fn completed_in(database: &Database, line: &str) -> Vec<String> {
        let (replaced, pairs) = complete(line, Some(database));
        let kept = &line[..line.len() - replaced];
        pairs
            .iter()
            .map(|pair| format!("{kept}{}", pair.replacement))
            .collect()
    }

    fn completed(line: &str) -> Vec<String> {
        completed_in(&Database::open("sample-db/cohort.kmdb").unwrap(), line)
    }

    #[test]
    fn commands_flags_and_their_values_are_completed() {
        assert_eq!(completed("sam"), ["samples "]);
        assert_eq!(completed("info; kmerlite qu"), ["info; kmerlite quit "]);
        assert_eq!(completed("set li"), ["set list "]);
        assert_eq!(completed("help wh"), ["help where "]);
        assert_eq!(completed("select \\\n --wh"), ["select \\\n --where "]);
        assert_eq!(completed("samples --format j"), ["samples --format json "]);
        assert_eq!(completed("samples --format=j"), ["samples --format=json "]);
        assert_eq!(completed("timer o"), ["timer off ", "timer on "]);
        assert!(completed("shel").is_empty());
    }

    #[test]
    fn names_are_completed_in_lists_and_expressions() {
        assert_eq!(completed("histo -S R1,sens"), ["histo -S R1,sensitive"]);
        assert_eq!(
            completed("remove R"),
            ["remove R1 ", "remove R2 ", "remove R3 "]
        );
        assert_eq!(
            completed("select --where 'R1 > 2 and pre"),
            ["select --where 'R1 > 2 and present("]
        );
        assert_eq!(
            completed("select --where 'present(R1, res"),
            ["select --where 'present(R1, resistant"]
        );
        assert!(completed("select --where 'present(R1) > res").is_empty());
    }

    #[test]
    fn odd_names_are_quoted_for_the_shell_and_for_expressions() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("odd.kmdb");
        let reads = ["sample-db/reads/R1_1.fq.gz"];
        let database = Indexer::new()
            .build(&Inputs::sample("Bo's run;7", reads), path)
            .unwrap();
        for (typed, whole) in [
            ("histo -S B", r"histo -S Bo\'s\ run\;7"),
            (r"histo -S Bo\'s\", r"histo -S Bo\'s\ run\;7"),
            ("remove 'B", r"remove 'Bo'\''s run;7' "),
            ("remove \"Bo's r", "remove \"Bo's run;7\" "),
            ("select --where 'B", r#"select --where '"Bo'\''s run;7""#),
            (
                "select --where 'max(\"B",
                r#"select --where 'max("Bo'\''s run;7""#,
            ),
            (
                "select --where \"1 < B",
                "select --where \"1 < 'Bo''s run;7'",
            ),
        ] {
            assert_eq!(completed_in(&database, typed), [whole]);
        }
    }

    #[test]
    fn traits_are_completed_with_their_values() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lab.kmdb");
        let table = folder.path().join("traits.csv");
        std::fs::copy("sample-db/cohort.kmdb", &path).unwrap();
        std::fs::write(&table, "sample,land\nR1,New Zealand\nR2,Peru\nR3,Peru\n").unwrap();
        let mut editor = Database::open(path).unwrap().edit().unwrap();
        editor
            .import_traits(table, &crate::TraitColumns::all())
            .unwrap();
        let database = editor.commit().unwrap();
        for (typed, whole) in [
            ("trait drop la", "trait drop land "),
            (
                "associate x --covariates a,la",
                "associate x --covariates a,land",
            ),
            ("histo -S R1,la", "histo -S R1,land"),
            ("histo -S land=N", r"histo -S land=New\ Zealand"),
            ("histo -S land!=P", "histo -S land!=Peru"),
            (
                "select --where 'present(la",
                "select --where 'present(\"land",
            ),
            (
                "select --where 'present(\"land=P",
                "select --where 'present(\"land=Peru\"",
            ),
        ] {
            assert_eq!(completed_in(&database, typed), [whole]);
        }
    }

    #[test]
    fn paths_are_completed_where_a_file_goes() {
        for start in [
            "open ",
            "source ",
            "lookup -f ",
            "scan ",
            "samples >> ",
            "info | cat ",
            "!ls ",
        ] {
            assert_eq!(
                completed(&format!("{start}sample-d")),
                [format!("{start}sample-db/")]
            );
            assert_eq!(
                completed(&format!("{start}'sample-db/coh")),
                [format!("{start}'sample-db/cohort.kmdb' ")]
            );
        }
    }
}
