use std::path::{Path, PathBuf};

use portico_dsl::{Source, compile};
use portico_model::App;

pub fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub fn sources(text: &str) -> [Source; 1] {
    [Source { name: "app.portico".to_owned(), text: text.to_owned() }]
}

#[track_caller]
pub fn app(text: &str) -> App {
    let sources = sources(text);
    let compilation = compile(&sources);
    compilation.app.clone().unwrap_or_else(|| panic!("{}", compilation.render(&sources, false)))
}

/// Asserts every diagnostic, each written in place as `«E201 the underlined text»`.
#[track_caller]
pub fn check(marked: &str) {
    let mut parts = marked.split('«');
    let mut text = parts.next().unwrap().to_owned();
    let mut expected = Vec::new();
    for part in parts {
        let (mark, after) = part.split_once('»').unwrap();
        let (code, underlined) = mark.split_once(' ').unwrap();
        expected.push((code, text.len(), underlined));
        text.extend([underlined, after]);
    }
    let sources = sources(&text);
    let compilation = compile(&sources);
    let found =
        compilation.diagnostics.iter().map(|it| (it.code.as_str(), it.span.start, &text[it.span.start..it.span.end]));
    assert_eq!(found.collect::<Vec<_>>(), expected, "\n{}", compilation.render(&sources, false));
    assert_eq!(compilation.app.is_some(), expected.iter().all(|(code, ..)| code.starts_with('W')));
}
