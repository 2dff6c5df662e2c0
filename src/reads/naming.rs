//! What the folders and files of `DIR/SAMPLE/FILE` are called.

use foldhash::{HashMap, HashSet};

const LONGEST_FOLDER: usize = 255;

/// A sample's name as one folder that lies where it should. `%` escapes what would not.
pub(super) fn folder_name(sample: &str) -> String {
    let escape = |(at, c): (usize, char)| match c {
        '/' | '\\' | '%' | '\0'..='\x1F' => format!("%{:02X}", c as u32),
        '.' if at == 0 => "%2E".into(),
        _ => c.to_string(),
    };
    let mut name: String = sample.char_indices().map(escape).collect();
    if name.len() > LONGEST_FOLDER {
        // No escape gives `%%`, and the checksum tells long names apart.
        name.truncate(name.floor_char_boundary(LONGEST_FOLDER - 10));
        name += &format!("%%{:08X}", crc32fast::hash(sample.as_bytes()));
    }
    name
}

/// The same `names`, but a second of one name gets a number.
pub(super) fn distinct_names(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut taken = HashSet::default();
    let mut last_numbers = HashMap::default();
    let mut distinct = Vec::new();
    for own in names {
        let mut name = own.clone();
        let number = last_numbers.entry(own.clone()).or_insert(1);
        while !taken.insert(name.clone()) {
            *number += 1;
            name = format!("{number}_{own}");
        }
        distinct.push(name);
    }
    distinct
}
