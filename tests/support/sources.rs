//! The applications that tests serve.

use std::path::{Path, PathBuf};

pub const SHOP: &str = include_str!("../../examples/shop/shop.portico");

/// What the specification's snippets take for granted.
pub const STORE_DOMAIN: &str = include_str!("../fixtures/store/domain.portico");

/// The declarations of the specification's snippets.
pub const STORE_SURFACE: &str = include_str!("../fixtures/store/surface.portico");

/// Every type, every kind of choice, and functions that echo or fail.
pub const LAB: &str = include_str!("../fixtures/lab.portico");

/// Related entities for queries, with one role that sees everything and two that do not.
pub const LIBRARY: &str = include_str!("../fixtures/library.portico");

/// The application of the specification's snippets.
pub fn store() -> String {
    format!("{STORE_DOMAIN}\n{STORE_SURFACE}")
}

/// `source` with the one occurrence of `from` replaced, so that an edit can never silently miss.
#[track_caller]
pub fn edit(source: &str, from: &str, to: &str) -> String {
    assert_eq!(source.matches(from).count(), 1, "occurrences of {from:?}");
    source.replace(from, to)
}

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().join(path)
}

/// A file of the material that may lie beside the project.
pub fn beside_project(path: &str) -> Option<PathBuf> {
    let shared = in_project("../shared");
    if !shared.is_dir() {
        eprintln!("skipped: there is no ../shared");
        return None;
    }
    Some(shared.join(path))
}
