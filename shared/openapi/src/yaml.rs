//! A document as YAML.
//!
//! A serde serializer would round exact numbers to floats, and would leave bare some strings, such as dates and `no`,
//! that the many YAML 1.1 readers take for other types.

use serde_json::Value as Json;

/// A longer key must be announced with `?`.
const IMPLICIT_KEY_BYTES: usize = 1000;
const KEYWORDS: [&str; 9] = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];

pub fn to_yaml(document: &Json) -> String {
    lines(document).into_iter().map(|line| line + "\n").collect()
}

fn lines(value: &Json) -> Vec<String> {
    match value {
        Json::Object(members) if !members.is_empty() => members.iter().flat_map(member).collect(),
        Json::Array(items) if !items.is_empty() => items.iter().flat_map(|item| indented("- ", item)).collect(),
        Json::String(text) => vec![string(text)],
        Json::Number(exact) => vec![number(exact.as_str())],
        other => vec![other.to_string()],
    }
}

fn member((key, value): (&String, &Json)) -> Vec<String> {
    let key = string(key);
    let is_block =
        value.as_object().is_some_and(|it| !it.is_empty()) || value.as_array().is_some_and(|it| !it.is_empty());
    if key.len() > IMPLICIT_KEY_BYTES {
        [format!("? {key}")].into_iter().chain(indented(": ", value)).collect()
    } else if is_block {
        [format!("{key}:")].into_iter().chain(indented("  ", value)).collect()
    } else {
        vec![format!("{key}: {}", lines(value).concat())]
    }
}

fn indented(first: &str, value: &Json) -> impl Iterator<Item = String> {
    lines(value).into_iter().enumerate().map(move |(at, line)| format!("{}{line}", if at == 0 { first } else { "  " }))
}

/// YAML 1.1 wants a point before an exponent, and a sign in it.
fn number(digits: &str) -> String {
    let Some((mantissa, exponent)) = digits.split_once(['e', 'E']) else { return digits.to_owned() };
    let point = if mantissa.contains('.') { "" } else { ".0" };
    let sign = if exponent.starts_with(['+', '-']) { "" } else { "+" };
    format!("{mantissa}{point}e{sign}{exponent}")
}

fn string(text: &str) -> String {
    let is_plain = text.starts_with(|first: char| first.is_ascii_alphabetic() || "/$".contains(first))
        && !text.ends_with(' ')
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || " /$_-+.,;'`(){}".contains(letter))
        && !KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(text));
    if is_plain {
        return text.to_owned();
    }
    // JSON's quoting is YAML's too, but for the characters that YAML forbids or takes for line breaks.
    let escape = |letter: char| match letter {
        '\u{7f}'..='\u{9f}' | '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}' => {
            format!("\\u{:04x}", u32::from(letter))
        }
        _ => letter.to_string(),
    };
    Json::from(text).to_string().chars().map(escape).collect()
}
