use std::fs;
use std::path::PathBuf;

use portico_dsl::{Source, compile, load};
use serde_json::json;

use crate::support::sources;

fn folder(name: &str, files: &[(&str, &[u8])]) -> PathBuf {
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("dsl").join(name);
    fs::remove_dir_all(&folder).ok();
    for (name, bytes) in files {
        fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
        fs::write(folder.join(name), bytes).unwrap();
    }
    folder
}

#[test]
fn a_folder_gives_its_sources_in_order_without_hidden_ones() {
    let names = ["z.portico", "api/v1.portico", ".git/old.portico", ".#z.portico", "notes.txt", "a.portico"];
    let folder = folder("order", &names.map(|name| (name, &b""[..])));
    let loaded: Vec<_> = load(&folder).unwrap().into_iter().map(|source| source.name).collect();
    assert_eq!(loaded, ["a.portico", "api/v1.portico", "z.portico"]);
    assert_eq!(load(&folder.join("api/v1.portico")).unwrap()[0].name, "v1.portico");
}

#[test]
fn every_encoding_and_line_ending_gives_the_same_text() {
    let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
    let (plain, marked) = ("app a\r\n# é\r\n", "\u{feff}app a\r\n# é\r");
    for bytes in [plain.into(), marked.into(), little(plain), little(marked), big(plain), big(marked)] {
        assert_eq!(load(&folder("encodings", &[("a.portico", &bytes)])).unwrap()[0].text, "app a\n# é\n");
    }
}

#[test]
fn what_cannot_be_loaded_is_named() {
    let folder = folder("faults", &[("latin/a.portico", b"app a\r\n# \xef\xbf\xbd\r# \xe9\n\n"), ("empty/a.txt", b"")]);
    let message = |path: &str| load(&folder.join(path)).unwrap_err().to_string().replace(folder.to_str().unwrap(), "");
    assert_eq!(message("latin"), "/latin/a.portico:3: This line is neither UTF-8 nor UTF-16. Save the file as UTF-8.");
    assert_eq!(message("empty"), "There is no .portico file in or below /empty.");
    assert!(message("gone").starts_with("Cannot read /gone: "));
}

fn two_files() -> [Source; 2] {
    let source = |name: &str, text: &str| Source { name: name.to_owned(), text: text.to_owned() };
    [source("a.portico", "app a\nrole Admin # é\n"), source("b.portico", "# é\nrole Admin\nentity E:\n  N: Strng\n")]
}

#[test]
fn diagnostics_are_rendered_with_their_code_places_and_fix() {
    let sources = two_files();
    let compilation = compile(&sources);
    insta::assert_snapshot!(compilation.render(&sources, false));
    assert!(compilation.render(&sources, true).contains('\u{1b}'));
}

#[test]
fn diagnostics_are_given_as_json() {
    let sources = two_files();
    let first =
        json!({"message": "first here", "file": "a.portico", "line": 2, "column": 6, "endLine": 2, "endColumn": 11});
    let duplicate = json!({
        "severity": "error", "code": "E202", "message": "The role `Admin` appears twice.",
        "help": "Rename or remove one of them.", "related": [first],
        "file": "b.portico", "line": 2, "column": 6, "endLine": 2, "endColumn": 11,
    });
    let unknown = json!({
        "severity": "error", "code": "E201", "message": "There is no type `Strng`.",
        "help": "Did you mean `String`?", "related": [],
        "file": "b.portico", "line": 4, "column": 6, "endLine": 4, "endColumn": 11,
    });
    assert_eq!(
        compile(&sources).to_json(&sources),
        json!({"errors": 2, "warnings": 0, "diagnostics": [duplicate, unknown]})
    );
}

#[test]
fn an_empty_application_asks_for_its_name() {
    for (sources, place) in [(&sources("")[..], "app.portico:1:1: "), (&[], "")] {
        let expected = format!("[E205] Error: {place}The application has no name. Add a line such as `app shop`.\n");
        assert_eq!(compile(sources).render(sources, false), expected);
    }
}

#[test]
fn a_key_pasted_into_the_source_is_not_echoed() {
    let sources = sources("app a\napiuser U:\n  key: \"hunter2\"\n");
    let expected = "[E206] Error: app.portico:3:8: A secret is named here, never written out. Write `@secret.Name`.\n";
    assert_eq!(compile(&sources).render(&sources, false), expected);
}
