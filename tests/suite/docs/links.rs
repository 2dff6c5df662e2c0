//! Follows the links between the pages.

use super::{links, pages, sections};

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for (path, page) in pages() {
        for (file, anchor) in links(&page).filter(|(file, _)| !file.contains("://")) {
            let link = format!("{}: {file}#{anchor}", path.display());
            let target = match file {
                "" => path.clone(),
                _ => path.parent().unwrap().join(file),
            };
            assert!(target.exists(), "{link}");
            if !anchor.is_empty() {
                let sections = sections(&std::fs::read_to_string(target).unwrap());
                assert!(sections.iter().any(|(name, _)| name == anchor), "{link}");
            }
        }
    }
}
