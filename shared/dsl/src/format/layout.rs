//! Turns an outline and its comments into indented rows. Line breaks stay where the author put them.

use std::iter::Peekable;
use std::vec;

use super::rows::Row;
use super::spacing::Reading;
use crate::syntax::{Line, Token};

pub fn rows<'a>(lines: &[Line<'a>], comments: Vec<Token<'a>>) -> Vec<Row<'a>> {
    let mut layout = Layout { rows: Vec::new(), comments: comments.into_iter().peekable(), open: Vec::new() };
    let mut previous = None::<&Line>;
    for line in lines {
        let start = layout.rows.len();
        layout.block(line, 0, None);
        // One-line declarations of a kind, such as roles, may stand together.
        let is_apart = previous.is_some_and(|it| !it.children.is_empty() || it.first() != line.first());
        if let Some(first) = layout.rows.iter_mut().skip(start).find(|row| row.depth == 0) {
            first.starts_block = is_apart;
        }
        previous = Some(line);
    }
    layout.comments_between(u32::MAX, 0, 0);
    layout.rows
}

struct Layout<'a> {
    rows: Vec<Row<'a>>,
    comments: Peekable<vec::IntoIter<Token<'a>>>,
    /// For each block that is still open, the least indentation that puts a comment in it.
    open: Vec<usize>,
}

impl<'a> Layout<'a> {
    fn block(&mut self, line: &Line<'a>, depth: usize, parent: Option<Reading>) {
        let indentation = line.tokens.first().map_or(0, width);
        self.comments_between(line.number, depth, indentation);
        self.open.truncate(depth);
        self.open.push(indentation);
        if line.tokens.last().is_some_and(|token| token.text == ":") {
            self.open.push(indentation + 1);
        }
        let reading = Reading::of(line, parent);
        self.line(line, depth, reading);
        for child in &line.children {
            self.block(child, depth + 1, Some(reading.below(line)));
        }
    }

    /// A comment lines up with the next line, unless it is indented further and so ends a block above.
    fn comments_between(&mut self, next: u32, next_depth: usize, next_width: usize) {
        let mut deepest = usize::MAX;
        while let Some(comment) = self.comments.next_if(|comment| comment.line < next) {
            let blocks = self.open.iter().filter(|least| **least <= width(&comment)).count();
            let depth = if width(&comment) > next_width { blocks.saturating_sub(1) } else { 0 };
            deepest = depth.min(deepest).max(next_depth);
            self.rows.push(Row::comment(&comment, deepest));
        }
    }

    fn line(&mut self, line: &Line<'a>, depth: usize, reading: Reading) {
        // For each open bracket, the depth of the row that opened it.
        let mut brackets = Vec::new();
        let mut row = Row::code(line.number, depth);
        for (token, has_space) in line.tokens.iter().zip(reading.spaces(&line.tokens)) {
            let closes = [")", "]", "}"].contains(&token.text);
            if token.line != row.line {
                let outer = brackets.last().copied().unwrap_or(depth);
                self.finish(std::mem::replace(&mut row, Row::code(token.line, outer + usize::from(!closes))));
                while let Some(comment) = self.comments.next_if(|comment| comment.line < token.line) {
                    self.rows.push(Row::comment(&comment, outer + 1));
                }
            } else if has_space {
                row.code.push(' ');
            }
            row.code.push_str(token.text);
            if closes {
                brackets.pop();
            } else if ["(", "[", "{"].contains(&token.text) {
                brackets.push(row.depth);
            }
        }
        self.finish(row);
    }

    fn finish(&mut self, row: Row<'a>) {
        let comment = self.comments.next_if(|comment| comment.line == row.line).map(|comment| comment.text);
        self.rows.push(Row { comment, ..row });
    }
}

fn width(first: &Token) -> usize {
    first.indent.unwrap_or_default().chars().map(|character| if character == '\t' { 4 } else { 1 }).sum()
}
