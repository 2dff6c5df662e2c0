//! Compares the reference with the help, which is made from the grammar.
//!
//! A command's flags are those in the first column of its section's tables, and those of the
//! sections of `flags.md` that it links to after the words "shared flags".

use std::collections::{BTreeMap, BTreeSet};

use super::{links, sections};
use crate::lab::{Lab, repository};

fn page(name: &str) -> String {
    std::fs::read_to_string(repository().join("docs").join(name)).unwrap()
}

/// The commands or actions that a help lists before its options.
fn listed_commands(help: &str) -> Vec<&str> {
    help.lines()
        .take_while(|line| !line.to_lowercase().ends_with("options:"))
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|word| word.starts_with(char::is_lowercase) && *word != "help")
        .collect()
}

/// The flags that a list of them starts with, such as `-o, --output FILE`.
fn leading_flags(text: &str) -> impl Iterator<Item = String> {
    let words = text.split_whitespace();
    words
        .take_while(|word| word.starts_with('-'))
        .map(|word| word.trim_end_matches(',').into())
}

fn listed_flags(help: &str) -> impl Iterator<Item = String> {
    // Descriptions go on further to the right.
    let is_entry = |line: &&str| line.starts_with("  -") || line.starts_with("      --");
    help.lines().filter(is_entry).flat_map(leading_flags)
}

/// What is set as code in the first column of a section's tables.
fn terms(section: &str) -> impl Iterator<Item = &str> {
    let rows = section.lines().filter_map(|line| line.strip_prefix("| "));
    let cells = rows.filter_map(|row| row.split(" | ").next());
    cells.flat_map(|cell| cell.split('`').skip(1).step_by(2))
}

fn documented_flags(section: &str, shared: &BTreeMap<String, String>) -> BTreeSet<String> {
    let ending = section.split_once("shared flags").unwrap_or_default().1;
    let anchors = links(ending).map(|(_, anchor)| anchor);
    let others = anchors.chain(["common-options"]);
    let tables = others.map(|anchor| shared[anchor].as_str());
    let terms = tables.chain([section]).flat_map(terms);
    // An expression's operators are no flags.
    let is_flag = |flag: &String| flag.ends_with(char::is_alphanumeric);
    terms.flat_map(leading_flags).filter(is_flag).collect()
}

#[test]
fn the_reference_has_exactly_the_commands_and_flags_of_the_help() {
    let lab = Lab::new();
    let reference = page("commands.md");
    let headings = reference
        .lines()
        .filter_map(|line| line.strip_prefix("### "));
    let overview = lab.ok("kmerlite --help");
    let commands = listed_commands(&overview);
    assert_eq!(headings.collect::<Vec<_>>(), commands);

    let shared = BTreeMap::from_iter(sections(&page("flags.md")));
    let own = BTreeMap::from_iter(sections(&reference));
    for command in commands {
        let help_with_example = |words: &str| {
            let help = lab.ok(&format!("kmerlite help {words}"));
            assert!(help.contains(&format!("\n  kmerlite {words}")), "{words}");
            help
        };
        let help = help_with_example(command);
        let actions = BTreeSet::from_iter(listed_commands(&help));
        let mut flags = BTreeSet::from_iter(listed_flags(&help));
        for action in &actions {
            let help = help_with_example(&format!("{command} {action}"));
            flags.extend(listed_flags(&help));
        }
        let section = &own[command];
        let documented_actions: BTreeSet<&str> = terms(section)
            .filter_map(|term| term.strip_prefix(command)?.split(' ').nth(1))
            .collect();
        assert_eq!(documented_actions, actions, "{command}");
        assert_eq!(documented_flags(section, &shared), flags, "{command}");
    }
}

#[test]
fn an_example_comes_before_each_table_of_flags() {
    for name in ["commands.md", "flags.md"] {
        for (anchor, section) in sections(&page(name)) {
            if let Some((before, _)) = section.split_once("\n| `-") {
                assert!(before.contains("```console"), "{name}#{anchor}");
            }
        }
    }
}

#[test]
fn the_help_of_the_prompt_leaves_room_on_a_small_screen() {
    let lab = Lab::indexed(&[vec!["ACGTTGCA".into()]], "-k 5");
    let help = lab.ok("kmerlite x.kmdb -c help");
    assert!(help.lines().count() < 24, "{help}");
    assert!(
        help.lines().all(|line| line.chars().count() <= 80),
        "{help}"
    );
}
