//! The text of every diagnostic, as a user reads it.

use portico_dsl::{Code, Source, compile};

use crate::support::{sources, workspace};

const FAULTS: &str = include_str!("snapshots/faults.txt");

const COMMON: &str = r#"app shop
role Staff
entity Product:
  Name: String(100) required
  Stock: Int32
virtual entity Search:
  Text: String
function Find:
  input: Search
  roles: Staff
  lambda: "find"
"#;

fn faulty_sources(code: &str) -> [Source; 2] {
    let text = FAULTS.split("\n== ").find_map(|case| case.strip_prefix(code)?.strip_prefix('\n'));
    let text = text.unwrap_or_else(|| panic!("snapshots/faults.txt has no source for {code}"));
    [("app.portico", text), ("common.portico", COMMON)]
        .map(|(name, text)| Source { name: name.to_owned(), text: text.to_owned() })
}

#[test]
fn every_code_has_a_snapshot_that_offers_a_fix() {
    for code in Code::ALL {
        let sources = faulty_sources(code.as_str());
        let compilation = compile(&sources);
        let rendered = compilation.render(&sources, false);
        insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
            insta::assert_snapshot!(code.as_str(), rendered);
        });
        assert!(!compilation.diagnostics.is_empty(), "nothing earns {code:?}");
        for diagnostic in &compilation.diagnostics {
            assert!(diagnostic.code == *code && diagnostic.help.is_some(), "{code:?}\n{rendered}");
        }
    }
}

#[test]
fn the_manual_lists_every_code() {
    let manual = std::fs::read_to_string(workspace().join("docs/language.md")).unwrap();
    for code in Code::ALL {
        assert!(manual.contains(&format!("\n| {} | ", code.as_str())), "{code:?}");
    }
}

#[test]
fn a_garbled_line_that_may_hold_a_key_is_not_quoted() {
    for line in ["key: “hunter2”", "key: \"hunter2", "key \"hunter2\"", "key: \"hunter2\"\n  key: @secret.Key"] {
        let sources = sources(&format!("app a\napiuser U:\n  {line}\n"));
        let rendered = compile(&sources).render(&sources, false);
        assert!(rendered.contains("app.portico:3:") && !rendered.contains("hunter2"), "{rendered}");
    }
}
