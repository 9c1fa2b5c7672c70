//! Patterns run on the server and, through OpenAPI, in consumers' validators. They must mean the same to both.

use std::str::Chars;

use regex_lite::Regex;

use crate::diagnostic::{Checked, Code};
use crate::syntax::Cursor;

pub fn read(cursor: &mut Cursor) -> Checked<String> {
    let pattern = cursor.pattern()?;
    let message = match (unshared_syntax(&pattern.text), Regex::new(&pattern.text)) {
        (Some(syntax), _) => format!("A pattern cannot use {syntax}."),
        (None, Err(error)) => format!("This pattern is not valid: {error}."),
        (None, Ok(_)) => return Ok(pattern.text),
    };
    let help = "A pattern is a regular expression without look-around, back-references or inline flags.";
    cursor.report.at(Code::BadPattern, pattern.span, message).help(help).fail()
}

fn unshared_syntax(pattern: &str) -> Option<String> {
    let mut rest = pattern.chars();
    let mut in_class = false;
    while let Some(character) = rest.next() {
        let follows = |starts: &[&str]| starts.iter().any(|start| rest.as_str().starts_with(start));
        match character {
            '\\' => {
                if let Some(escape) = unshared_escape(&mut rest) {
                    return Some(escape);
                }
            }
            '[' if in_class => return Some("a POSIX class or an unescaped `[` inside a class".to_owned()),
            '[' if follows(&["]", "^]"]) => return Some("an unescaped `]` at the start of a class".to_owned()),
            '[' | ']' => in_class = character == '[',
            '(' if !in_class && follows(&["?"]) && !follows(&["?:", "?<", "?=", "?!"]) => {
                return Some("inline flags or `(?P<`".to_owned());
            }
            _ => {}
        }
    }
    None
}

fn unshared_escape(rest: &mut Chars) -> Option<String> {
    let escaped = rest.next()?;
    if "bxu".contains(escaped) && rest.as_str().starts_with('{') {
        return Some(format!("`\\{escaped}{{`"));
    }
    let is_shared = "dDwWsSbBfnrtvxu".contains(escaped) || escaped.is_ascii_punctuation() && !"<>".contains(escaped);
    (!is_shared).then(|| format!("`\\{escaped}`"))
}
