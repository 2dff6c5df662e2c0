//! Holds the manual to the program.

mod examples;
mod links;
mod reference;

use std::path::PathBuf;

use crate::lab::repository;

/// The Markdown files of the manual, with their texts.
fn pages() -> Vec<(PathBuf, String)> {
    let mut pages = Vec::new();
    for folder in [".", "docs", "sample-db"] {
        for entry in std::fs::read_dir(repository().join(folder)).unwrap() {
            let path = entry.unwrap().path();
            if path.extension().is_some_and(|extension| extension == "md") {
                let text = std::fs::read_to_string(&path).unwrap();
                pages.push((path, text));
            }
        }
    }
    pages
}

/// Each heading's anchor, as GitHub spells it, with the text up to the next heading.
fn sections(page: &str) -> Vec<(String, String)> {
    let mut sections: Vec<(String, String)> = Vec::new();
    let mut is_code = false;
    for line in page.lines() {
        is_code ^= line.starts_with("```");
        if !is_code && line.starts_with('#') {
            let mut anchor = line.trim_start_matches(['#', ' ']).to_lowercase();
            anchor.retain(|letter| letter.is_alphanumeric() || " -_".contains(letter));
            sections.push((anchor.replace(' ', "-"), String::new()));
        } else if let Some((_, text)) = sections.last_mut() {
            text.extend([line, "\n"]);
        }
    }
    sections
}

/// Where the links of `text` lead: each one's file and anchor, either of which may be empty.
fn links(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("](").skip(1).map(|rest| {
        let target = rest.split(')').next().unwrap();
        target.split_once('#').unwrap_or((target, ""))
    })
}
