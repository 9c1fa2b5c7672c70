//! The YAML form says what the JSON form says.

use portico_openapi::to_yaml;
use serde_json::{Value as Json, json};

#[test]
fn any_text_reads_back_as_key_and_as_value() {
    let pieces =
        ["", "a", " ", ": ", " #", "-", "'", "\"", "\\", "\n", "\t", "{", "null", "1", "é", "\u{85}", "\u{2028}"];
    let pairs = pieces.iter().flat_map(|first| pieces.map(|second| format!("{first}{second}")));
    for text in pairs.chain(["\u{0}\u{7f}\u{feff}\u{ffff}😀".to_owned(), "k".repeat(2000)]) {
        let value = json!({&text: [text, {&text: text, "empty": {}}, [[], [true, null]]]});
        assert_eq!(yaml_serde::from_str::<Json>(&to_yaml(&value)).unwrap(), value);
    }
}

#[test]
fn numbers_stay_exact_and_older_readers_see_the_same_types() {
    let value: Json = r#"[1234567890123456789012345678.10, 1e30, "No", "2030-01-01", "12:30", "1_0"]"#.parse().unwrap();
    let expected = "- 1234567890123456789012345678.10\n- 1.0e+30\n- \"No\"\n- \"2030-01-01\"\n- \"12:30\"\n- \"1_0\"\n";
    assert_eq!(to_yaml(&value), expected);
}
