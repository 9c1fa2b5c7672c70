//! The specification's DSL snippets, and the design's examples, compile as they are written.

use crate::support::*;

/// The lines of each `api`, `apiuser` and `choice` block in a text, untouched.
fn snippets(text: &str) -> String {
    let mut inside = false;
    let in_snippet = |line: &&str| {
        let words: Vec<_> = line.split(' ').collect();
        let opens = matches!(words[..], ["api" | "apiuser" | "choice", name] if name.ends_with(':'));
        inside = opens || (inside && (line.is_empty() || line.starts_with([' ', '#'])));
        inside
    };
    text.lines().filter(in_snippet).flat_map(|line| [line, "\n"]).collect()
}

fn without_comments(source: &str) -> Vec<&str> {
    source
        .lines()
        .filter_map(|line| line.split('#').next())
        .map(str::trim_end)
        .filter(|line| !line.is_empty())
        .collect()
}

#[test]
fn the_declarations_of_the_snippets_compile_as_one_file_or_as_a_folder() {
    check(&store()).compiles();
    portico(&["check", in_project("tests/fixtures/store").to_str().unwrap()]).exits(0);
}

#[test]
fn the_snippets_compile_unchanged_and_declare_what_the_fixture_does() {
    let Some(path) = beside_project("reference/rest-api.txt") else { return };
    let snippets = snippets(&std::fs::read_to_string(path).unwrap());
    assert_eq!(without_comments(&snippets), without_comments(STORE_SURFACE));
    check(&format!("{STORE_DOMAIN}\n{snippets}")).compiles();
}

#[test]
fn the_examples_beside_the_project_compile_unchanged() {
    for example in ["examples/shop.portico", "examples/northwind.portico"] {
        let Some(path) = beside_project(example) else { return };
        portico(&["check", path.to_str().unwrap()]).exits(0);
    }
}
