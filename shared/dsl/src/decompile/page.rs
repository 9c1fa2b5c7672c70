//! Indented lines of source.

use std::fmt::Display;

use super::text::quoted;

const INDENT: &str = "  ";
const WIDTH: usize = 120;

#[derive(Default)]
pub struct Page {
    pub text: String,
    depth: usize,
}

impl Page {
    pub fn line(&mut self, line: impl Display) {
        self.text.extend([&INDENT.repeat(self.depth), &line.to_string(), "\n"]);
    }

    pub fn gap(&mut self) {
        self.text.push('\n');
    }

    pub fn fits(&self, line: &str) -> bool {
        INDENT.len() * self.depth + line.chars().count() <= WIDTH
    }

    pub fn indented(&mut self, fill: impl FnOnce(&mut Self)) {
        self.depth += 1;
        fill(self);
        self.depth -= 1;
    }

    /// A line that ends in a colon if `fill` writes anything below it.
    pub fn block(&mut self, head: impl Display, fill: impl FnOnce(&mut Self)) {
        let mut below = Self { text: String::new(), depth: self.depth + 1 };
        fill(&mut below);
        self.line(format_args!("{head}{}", if below.text.is_empty() { "" } else { ":" }));
        self.text.push_str(&below.text);
    }

    pub fn declaration(&mut self, keyword: &str, name: &str, fill: impl FnOnce(&mut Self)) {
        self.gap();
        self.block(format_args!("{keyword} {name}"), fill);
    }

    pub fn set(&mut self, key: &str, value: impl Display) {
        self.line(format_args!("{key}: {value}"));
    }

    pub fn optional(&mut self, key: &str, value: Option<impl Display>) {
        if let Some(value) = value {
            self.set(key, value);
        }
    }

    pub fn string(&mut self, key: &str, text: &Option<String>) {
        self.optional(key, text.as_deref().map(quoted));
    }

    /// A list after the colon, or below it if that would be too wide. Nothing for an empty one.
    pub fn list(&mut self, key: &str, items: impl IntoIterator<Item = impl Display>) {
        let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
        let line = format!("{key}: {}", items.join(", "));
        if !items.is_empty() && self.fits(&line) { self.line(line) } else { self.column(key, items) }
    }

    /// A list with an item on each line. Nothing for an empty one.
    pub fn column(&mut self, key: &str, items: impl IntoIterator<Item = impl Display>) {
        let mut items = items.into_iter().peekable();
        if items.peek().is_some() {
            self.block(key, |page| items.for_each(|item| page.line(item)));
        }
    }
}
