//! Names for what the generator adds, kept clear of the application's own.

use std::collections::BTreeSet;

/// Code generators change case and drop punctuation, so names that differ only in those count as the same.
pub struct Names(BTreeSet<String>);

impl Names {
    pub fn reserving<'a>(names: impl IntoIterator<Item = &'a String>) -> Self {
        Self(names.into_iter().map(|name| folded(name)).collect())
    }

    /// `wanted` if it is free, else `wanted` and the first number that makes it so.
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        let mut number = 1;
        while !self.0.insert(folded(&name)) {
            number += 1;
            name = format!("{wanted}{number}");
        }
        name
    }
}

fn folded(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_ascii_lowercase()
}
