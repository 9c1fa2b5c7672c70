use crate::support::{app, check};

#[test]
fn tabs_carriage_returns_and_comments_change_nothing() {
    let plain = app("app a\nentity E:\n  N: Int32\n    min: 1\n");
    assert_eq!(app("\u{feff}app a # one\r\n\r\nentity E:  \r\n # two\r\n\tN: Int32\t# three\r\n\t\tmin: 1"), plain);
}

#[test]
fn a_garbled_line_gets_one_error_that_names_the_cause() {
    check("app a\nrole R:\n  description: «E101 “»Back office”\n");
    check("app a\nrole R:\n  description: «E102 \"Back office»\n");
    check("app a\nentity E:\n  «E101 Größe»: Int32\n");
    check("app a\nentity E:\n  N:«E101 \u{a0}»Int32\n");
    check("app a\nentity E:\n  N: String«E104 (»10\n  M: «E201 Strin»\n  index: N\n");
    check("app a\nrole R:\n  description: «E105 '»single'\n");
}

#[test]
fn faulty_indentation_is_named_and_the_line_still_counts() {
    check("app a\nentity E:\n  A: Int32\n\t«E103 B»: Int32\n  index: A, B\n");
    check("app a\nentity E:\n    A: Int32\n  «E103 B»: Int32\n    index: A, B\n");
    check("  «E103 app» a\n");
    check("app a\nrole R:\n  audit: true\n    «E103 description»: \"x\"\n");
}

#[test]
fn a_misspelt_keyword_or_setting_causes_no_further_errors() {
    check("app a\n«E206 entty» E:\n  N: Int32\nentity F:\n  E: E\n");
    check("app a\napi A:\n  «E204 rout»: a\n  version: \"1.0\"\n  auth: apiKey\n");
    check("app a\nentity «E105 E»\n  N: Int32\nentity F:\n  E: E\n");
}

#[test]
fn the_application_is_named_once_and_safely() {
    let named = app("app my-shop_2:\n  auditRetention: 365\n");
    assert_eq!((named.id.as_str(), named.audit_retention), ("my-shop_2", Some(365)));
    check("«E205 role» R\n");
    check("app a\napp «E202 b»\n");
    check("app «E206 a/b»\n");
}

#[test]
fn braces_and_unknown_escapes_stay_as_written_in_settings() {
    let app = app(r##"app a
entity E:
  description: "{a} \d \"b\" \\ \u{e9}\n # {"  # a "comment}"
  N: String
    pattern: "^\{\d{2,}\.$"
"##);
    assert_eq!(app.entities["E"].description.as_deref(), Some("{a} \\d \"b\" \\ é\n # {"));
    assert_eq!(app.entities["E"].properties[1].pattern.as_deref(), Some(r"^\{\d{2,}\.$"));
}
