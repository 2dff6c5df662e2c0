//! The lines that were typed, in this run and in earlier ones.

use std::path::PathBuf;

use rustyline::Config;
use rustyline::history::{FileHistory, History as _};

pub(super) const MOST_LINES: usize = 2000;

/// The oldest first.
pub(super) struct History(Vec<String>);

impl History {
    pub(super) fn of(lines: &FileHistory) -> Self {
        Self(lines.iter().cloned().collect())
    }

    /// What the prompt has kept. A history that cannot be read is an empty one.
    pub(super) fn load() -> Self {
        let mut lines = FileHistory::with_config(&Config::default());
        if let Some(path) = path() {
            lines
                .set_max_len(MOST_LINES)
                .and_then(|()| lines.load(&path))
                .ok();
        }
        Self::of(&lines)
    }

    /// The last `lines`, with their numbers.
    pub(super) fn listing(&self, lines: usize) -> String {
        let mut listing = String::new();
        for (index, line) in self
            .0
            .iter()
            .enumerate()
            .skip(self.0.len().saturating_sub(lines))
        {
            listing += &format!("{:>5}  {}\n", index + 1, line.replace('\n', "\n       "));
        }
        listing
    }
}

pub(super) fn path() -> Option<PathBuf> {
    let variable = |name| {
        std::env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let state =
        || variable("XDG_STATE_HOME").or_else(|| Some(std::env::home_dir()?.join(".local/state")));
    variable("KMERLITE_HISTORY").or_else(|| Some(state()?.join("kmerlite/history")))
}
