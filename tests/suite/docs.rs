//! Runs every `console` block of the README and of `docs/`, each page in a folder of its own that
//! has a copy of `sample-db`. `UPDATE_DOCS=1` rewrites the outputs instead of checking them.

use crate::lab::{Lab, repository};

/// The page with each command followed by what it prints now.
fn with_outputs(page: &str) -> String {
    let lab = Lab::new();
    lab.ok(&format!(
        "cp -r '{}/sample-db' .; cp sample-db/cohort.kmdb .",
        repository().display()
    ));
    let mut result = String::new();
    let mut is_console = false;
    let mut lines = page.lines();
    while let Some(line) = lines.next() {
        let mut line = line.to_owned();
        if line.starts_with("```") {
            is_console = line == "```console";
        } else if is_console {
            while line.ends_with('\\') {
                line = format!("{line}\n{}", lines.next().unwrap());
            }
            let script = match (line.strip_prefix("$ "), line.strip_prefix("cohort> ")) {
                (Some(command), _) => {
                    format!("unset KMERLITE_DB XDG_DATA_HOME; HOME=$PWD; {command}")
                }
                (_, Some(command)) => {
                    // Only a terminal gets tables unasked.
                    let is_table = [
                        "lookup",
                        "count",
                        "samples",
                        "compare",
                        "histo",
                        "neighbors",
                        "matrix",
                    ]
                    .contains(&command.split(' ').next().unwrap());
                    lab.write(
                        ".command",
                        format!("{command}{}", if is_table { " --format table" } else { "" }),
                    );
                    "kmerlite shell cohort.kmdb .command".into()
                }
                _ => continue,
            };
            line = format!("{line}\n{}", lab.ok(&script))
                .trim_end_matches('\n')
                .into();
        }
        result += &(line + "\n");
    }
    result
}

#[test]
fn the_examples_print_what_the_docs_say() {
    let pages = std::fs::read_dir(repository().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for path in pages
        .chain([repository().join("README.md")])
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
    {
        let page = std::fs::read_to_string(&path).unwrap();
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
