//! Rewrites source in the one canonical style. Only white space changes.

mod layout;
mod meaning;
mod rows;
mod spacing;

use self::meaning::{Meaning, same_tokens};
use crate::diagnostic::{Report, render};
use crate::syntax::{Token, TokenKind, lex, outline};
use crate::{Code, Diagnostic, Source};

/// The errors that leave it unknown how a line is to be read.
const SYNTAX_ERRORS: [Code; 7] = [
    Code::BadCharacter,
    Code::BadString,
    Code::BadIndentation,
    Code::UnclosedBracket,
    Code::Syntax,
    Code::TooDeep,
    Code::UnknownSetting,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    SyntaxErrors,
    /// The result would have other tokens, or compile to something else.
    MeaningWouldChange,
}

#[derive(Clone, Debug)]
pub struct Formatted {
    /// For each source, its text in the canonical style.
    pub texts: Vec<Result<String, Refusal>>,
    pub syntax_errors: Vec<Diagnostic>,
}

impl Formatted {
    /// The syntax errors for a terminal, given the sources that were formatted.
    pub fn render(&self, sources: &[Source], color: bool) -> String {
        render::text(&self.syntax_errors, sources, color)
    }
}

/// Formats some or all of an application's files. Unknown names and wrong types are no obstacle.
pub fn format(sources: &[Source]) -> Formatted {
    let meaning = Meaning::of(sources);
    let syntax_errors: Vec<_> =
        meaning.diagnostics.iter().filter(|diagnostic| SYNTAX_ERRORS.contains(&diagnostic.code)).cloned().collect();
    let (mut texts, mut results) = (Vec::new(), sources.to_vec());
    for (file, result) in results.iter_mut().enumerate() {
        let is_broken = syntax_errors.iter().any(|error| error.span.file == file);
        let text = if is_broken { Err(Refusal::SyntaxErrors) } else { restyle(&result.text) };
        if let Ok(text) = &text {
            result.text.clone_from(text);
        }
        texts.push(text);
    }
    if results != sources && !meaning.is_same(&Meaning::of(&results)) {
        for (text, (result, source)) in texts.iter_mut().zip(results.iter().zip(sources)) {
            if result != source {
                *text = Err(Refusal::MeaningWouldChange);
            }
        }
    }
    Formatted { texts, syntax_errors }
}

fn restyle(text: &str) -> Result<String, Refusal> {
    let styled = rows::print(&layout::rows(&outline(text, 0, &Report::default()), comments(text)));
    if same_tokens(text, &styled) { Ok(styled) } else { Err(Refusal::MeaningWouldChange) }
}

fn comments(text: &str) -> Vec<Token<'_>> {
    let mut tokens = lex(text, 0, 0, &Report::default());
    tokens.retain(|token| token.kind == TokenKind::Comment);
    tokens
}
