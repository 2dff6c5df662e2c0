//! Colours a line as it is typed: known commands, flags, quotes, operators and comments.

use console::Style;

use super::command::is_first_word;
use super::lines::{Quoting, Role, ends_word};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Plain,
    Command,
    Flag,
    Quoted,
    Operator,
    Comment,
}

impl Kind {
    fn style(self) -> Style {
        let style = Style::new();
        match self {
            Self::Plain => style,
            Self::Command => style.green().bold(),
            Self::Flag => style.cyan(),
            Self::Quoted => style.yellow(),
            Self::Operator => style.magenta(),
            Self::Comment => style.dim(),
        }
    }
}

/// `line` with escape codes. It continues the `earlier` lines.
pub(super) fn coloured(earlier: &str, line: &str) -> String {
    let runs = runs(earlier, line);
    runs.iter()
        .map(|(kind, text)| kind.style().apply_to(text).to_string())
        .collect()
}

fn runs(earlier: &str, line: &str) -> Vec<(Kind, String)> {
    let text = format!("{earlier}{line}");
    let mut runs: Vec<(Kind, String)> = Vec::new();
    let mut quoting = Quoting::default();
    let mut expects_command = true;
    // That of the word that is being passed.
    let mut word_kind = None;
    for (at, c) in text.char_indices() {
        let kind = match quoting.take(c) {
            Role::Comment => Kind::Comment,
            Role::Quoted => {
                if !matches!(c, '\\' | '\n') {
                    word_kind = Some(Kind::Plain);
                }
                Kind::Quoted
            }
            Role::Plain if ends_word(c) => {
                word_kind = None;
                expects_command |= matches!(c, ';' | '\n');
                if c.is_whitespace() {
                    Kind::Plain
                } else {
                    Kind::Operator
                }
            }
            Role::Plain => *word_kind.get_or_insert_with(|| {
                let word = text[at..].split(ends_word).next().unwrap_or_default();
                let is_command = expects_command && is_first_word(word);
                expects_command = is_command && word == "kmerlite";
                match c {
                    _ if is_command => Kind::Command,
                    '-' => Kind::Flag,
                    _ => Kind::Plain,
                }
            }),
        };
        match runs.last_mut() {
            _ if at < earlier.len() => {}
            Some((last, run)) if *last == kind => run.push(c),
            _ => runs.push((kind, c.into())),
        }
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::*;

    fn marked(earlier: &str, line: &str) -> String {
        let mark = |(kind, text): (Kind, String)| match kind {
            Kind::Plain => text,
            _ => format!("{kind:?}[{text}]"),
        };
        runs(earlier, line).into_iter().map(mark).collect()
    }

    #[test]
    fn each_part_gets_its_colour() {
        assert_eq!(
            marked("", "select --where 'a > 1' info >é;info # x; y"),
            "Command[select] Flag[--where] Quoted['a > 1'] info Operator[>]éOperator[;]Command[info] Comment[# x; y]"
        );
        assert_eq!(marked("", "selec a-b"), "selec a-b");
        assert_eq!(
            marked("select --where 'a\n", "> 1' -q"),
            "Quoted[> 1'] Flag[-q]"
        );
    }
}
