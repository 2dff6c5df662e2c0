//! Cuts a line into words as a POSIX shell does: quotes, backslashes, comments, globs and `~`.

use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::number::Number;

/// What follows a command.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Tail {
    Write(PathBuf),
    Append(PathBuf),
    Pipe(String),
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Parsed {
    pub(super) words: Vec<String>,
    pub(super) tail: Option<Tail>,
}

#[derive(Default)]
pub(super) struct Word {
    pub(super) start: usize,
    pub(super) text: String,
    /// The same with what was quoted escaped, and whether the rest makes it a glob.
    pattern: String,
    is_glob: bool,
}

impl Word {
    fn push_literal(&mut self, c: char) {
        self.text.push(c);
        self.pattern
            .push_str(&glob::Pattern::escape(c.encode_utf8(&mut [0; 4])));
    }

    fn expand(self, line: &str) -> Vec<String> {
        let is_at_home = line[self.start..].starts_with("~/")
            || (self.text == "~" && line[self.start..].starts_with('~'));
        let home = std::env::home_dir()
            .filter(|_| is_at_home)
            .map(|home| home.to_string_lossy().into_owned());
        let (text, pattern) = match home {
            Some(home) => (
                format!("{home}{}", &self.text[1..]),
                glob::Pattern::escape(&home) + &self.pattern[1..],
            ),
            None => (self.text, self.pattern),
        };
        let options = glob::MatchOptions {
            require_literal_leading_dot: true,
            ..glob::MatchOptions::new()
        };
        let paths = self
            .is_glob
            .then(|| glob::glob_with(&pattern, options).ok())
            .flatten()
            .into_iter()
            .flatten()
            .flatten();
        let paths: Vec<String> = paths.map(|path| path.to_string_lossy().into()).collect();
        if paths.is_empty() { vec![text] } else { paths }
    }
}

/// The words of a line up to where scanning stopped.
pub(super) struct Scanned<'a> {
    pub(super) words: Vec<Word>,
    /// Whether the last word runs to the end of the line.
    pub(super) is_in_word: bool,
    /// The quote or backslash that is still open.
    pub(super) open: Option<char>,
    /// The rest from an unquoted operator.
    pub(super) rest: &'a str,
}

pub(super) fn scan(line: &str) -> Scanned<'_> {
    let mut words = Vec::new();
    let mut word = None::<Word>;
    let mut open = None;
    let mut chars = line.char_indices().peekable();
    while let Some((at, c)) = chars.next() {
        match (open, c) {
            (None, '>' | '|' | '<' | ';' | '&') => {
                return Scanned {
                    words: words.into_iter().chain(word).collect(),
                    is_in_word: false,
                    open,
                    rest: &line[at..],
                };
            }
            (None, '#') if word.is_none() => break,
            (None, _) if c.is_whitespace() => words.extend(word.take()),
            (None | Some('"'), '\\') if chars.next_if(|&(_, next)| next == '\n').is_some() => {}
            _ => {
                let word = word.get_or_insert_with(|| Word {
                    start: at,
                    ..Word::default()
                });
                match (open, c) {
                    (None, '\'' | '"') => open = Some(c),
                    (Some(quote), _) if quote == c => open = None,
                    (None, '\\') => chars
                        .next()
                        .map_or_else(|| open = Some('\\'), |(_, next)| word.push_literal(next)),
                    (Some('"'), '\\') => word.push_literal(
                        chars
                            .next_if(|(_, next)| "\"\\$`".contains(*next))
                            .map_or(c, |(_, next)| next),
                    ),
                    (None, '*' | '?' | '[' | ']') => {
                        word.text.push(c);
                        word.pattern.push(c);
                        word.is_glob = true;
                    }
                    _ => word.push_literal(c),
                }
            }
        }
    }
    Scanned {
        is_in_word: word.is_some(),
        words: words.into_iter().chain(word).collect(),
        open,
        rest: "",
    }
}

/// `text` as it must be typed where `quote` is open, or none is.
pub(super) fn escaped(text: &str, quote: Option<char>) -> String {
    let mut typed = String::new();
    for c in text.chars() {
        match (quote, c) {
            (Some('\''), '\'') => typed.push_str(r"'\''"),
            (None, '\n') => typed.push_str("'\n'"),
            (Some('"'), '"' | '\\') => typed.extend(['\\', c]),
            (None, _) if c.is_whitespace() || r#"'"\<>|;&#*?[]~"#.contains(c) => {
                typed.extend(['\\', c])
            }
            _ => typed.push(c),
        }
    }
    typed
}

pub(super) fn parse(line: &str) -> Result<Parsed> {
    let Scanned {
        words, open, rest, ..
    } = scan(line);
    if let Some(open) = open {
        return Err(Error::usage(if open == '\\' {
            "the line ends in a backslash".into()
        } else {
            format!("the quote {open} is never closed")
        }));
    }
    let file = |rest: &str| match parse(rest) {
        _ if rest.trim_start().starts_with(['>', '=']) => Err(Error::usage(
            "put an expression in quotes, as in --where 'A1 >= 5'",
        )),
        // A number after '>' is far likelier a comparison than a file; `./5` is the file.
        Ok(Parsed { words, tail: None })
            if words.len() == 1 && Number::parse(words[0].trim_end_matches('%')).is_none() =>
        {
            Ok(PathBuf::from(&words[0]))
        }
        _ => Err(Error::usage(
            "'>' takes one file; put an expression in quotes, as in --where 'A1 > 5'",
        )),
    };
    if rest.matches('>').count() > 100 {
        return Err(Error::usage("'>' takes one file"));
    }
    let tail = match rest.as_bytes() {
        [] => None,
        [b';', ..] => return Err(Error::usage("only one command can be given here")),
        [b'<', ..] => {
            return Err(Error::usage(
                "'<' has no meaning here; put an expression in quotes, as in --where 'A1 < 5'",
            ));
        }
        [b'&', ..] => {
            return Err(Error::usage(
                "'&' has no meaning here; quote it, or part commands with ';'",
            ));
        }
        [b'>', b'>', ..] => Some(Tail::Append(file(&rest[2..])?)),
        [b'>', ..] => Some(Tail::Write(file(&rest[1..])?)),
        _ if rest[1..].trim().is_empty() => return Err(Error::usage("a program must follow '|'")),
        _ => Some(Tail::Pipe(rest[1..].trim().into())),
    };
    Ok(Parsed {
        words: words
            .into_iter()
            .flat_map(|word| word.expand(line))
            .collect(),
        tail,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escaped_text_reads_back_as_it_was() {
        let rng = &mut fastrand::Rng::with_seed(1);
        let letters: Vec<char> = "a é\n'\"\\<>|;&#*?[]~$`!".chars().collect();
        for _ in 0..2000 {
            let text: String = (0..rng.usize(1..8))
                .map(|_| letters[rng.usize(..letters.len())])
                .collect();
            for quote in [None, Some('\''), Some('"')] {
                let mark = String::from_iter(quote);
                let line = format!("a {mark}{}{mark}", escaped(&text, quote));
                assert_eq!(parse(&line).unwrap().words, ["a", &text], "{line}");
                assert_eq!(
                    super::super::lines::split(&line, |_| true).len(),
                    1,
                    "{line}"
                );
            }
        }
    }

    #[test]
    fn quoting_is_the_posix_shells() {
        let parsed = parse(r#"a 'b > "c' "d \" \e" f\ g '' h#i no*match >> "x y" # note"#).unwrap();
        assert_eq!(
            parsed.words,
            ["a", "b > \"c", "d \" \\e", "f g", "", "h#i", "no*match"]
        );
        assert_eq!(parsed.tail, Some(Tail::Append("x y".into())));
        assert_eq!(
            parse("a|sort | head").unwrap().tail,
            Some(Tail::Pipe("sort | head".into()))
        );
        assert_eq!(parse("a \\\n b").unwrap().words, ["a", "b"]);
        assert_eq!(
            parse("Cargo.to?l 'Cargo.to?l'").unwrap().words,
            ["Cargo.toml", "Cargo.to?l"]
        );
    }
}
