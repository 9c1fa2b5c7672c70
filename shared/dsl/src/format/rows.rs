//! Prints rows, with their blank lines and with the comments at their ends lined up.

use crate::syntax::Token;

const INDENT: &str = "  ";
const COMMENT_GAP: usize = 2;

pub struct Row<'a> {
    /// Where it stood in the source.
    pub line: u32,
    pub depth: usize,
    pub code: String,
    pub comment: Option<&'a str>,
    pub starts_block: bool,
}

impl<'a> Row<'a> {
    pub fn code(line: u32, depth: usize) -> Self {
        Self { line, depth, code: String::new(), comment: None, starts_block: false }
    }

    pub fn comment(comment: &Token<'a>, depth: usize) -> Self {
        Self { comment: Some(comment.text), ..Self::code(comment.line, depth) }
    }

    fn width(&self) -> usize {
        self.depth * INDENT.len() + self.code.chars().count()
    }

    fn has_both(&self) -> bool {
        self.comment.is_some() && !self.code.is_empty()
    }

    /// The author's blank line stays, except at the start of a block and before a closing bracket.
    fn is_apart_from(&self, above: &Self) -> bool {
        let may_be_apart = self.depth <= above.depth && !self.code.starts_with([')', ']', '}']);
        self.starts_block || may_be_apart && self.line > above.line + 1
    }
}

pub fn print(rows: &[Row]) -> String {
    let paragraphs: Vec<_> = rows.chunk_by(|above, row| !row.is_apart_from(above)).map(paragraph).collect();
    paragraphs.join("\n")
}

fn paragraph(rows: &[Row]) -> String {
    let mut text = String::new();
    for run in rows.chunk_by(|above, row| above.has_both() && row.has_both()) {
        let column = run.iter().map(Row::width).max().unwrap_or(0) + COMMENT_GAP;
        for row in run {
            let gap = " ".repeat(if row.has_both() { column - row.width() } else { 0 });
            text.extend([INDENT.repeat(row.depth).as_str(), &row.code, &gap, row.comment.unwrap_or_default(), "\n"]);
        }
    }
    text
}
