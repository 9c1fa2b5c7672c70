use std::fs;

use portico_dsl::{Source, compile, load};

use crate::support::workspace;

/// The project's examples, and those beside the checkout if they are there.
pub fn applications() -> Vec<Vec<Source>> {
    let folders = ["examples", "../shared/examples"].map(|folder| workspace().join(folder));
    let mut entries: Vec<_> = folders.iter().flat_map(fs::read_dir).flatten().map(|it| it.unwrap().path()).collect();
    entries.retain(|path| path.is_dir() || path.extension().is_some_and(|extension| extension == "portico"));
    entries.sort();
    entries.iter().flat_map(|path| load(path)).collect()
}

#[test]
fn every_example_compiles_with_no_warning_but_that_for_expose_all() {
    let applications = applications();
    assert!(!applications.is_empty());
    for sources in applications {
        let compilation = compile(&sources);
        let is_clean = compilation.diagnostics.iter().all(|diagnostic| diagnostic.code.as_str() == "W001");
        assert!(compilation.app.is_some() && is_clean, "{}", compilation.render(&sources, false));
    }
}
