//! Exact comparison of JSON, with placeholders for what a test cannot know.

use serde_json::{Value, json};

/// Stands for any UUID in lower case.
pub const UUID: &str = "<uuid>";
/// Stands for any RFC 3339 time in UTC.
pub const TIME: &str = "<time>";
/// Stands for any string but the empty one.
pub const TEXT: &str = "<text>";

/// A number with exactly these digits; `json!` would make `12.50` into `12.5`.
pub fn decimal(digits: &str) -> Value {
    Value::Number(digits.parse().unwrap())
}

/// `properties`, and those built-in ones that it leaves out.
pub fn record(mut properties: Value) -> Value {
    let built_in = [("id", UUID), ("createdAt", TIME), ("createdBy", UUID), ("updatedAt", TIME), ("updatedBy", UUID)];
    for (name, placeholder) in built_in {
        properties.as_object_mut().unwrap().entry(name).or_insert(json!(placeholder));
    }
    properties
}

/// An object's keys, sorted.
#[track_caller]
pub fn keys(object: &Value) -> Vec<&str> {
    let Value::Object(members) = object else { panic!("not an object: {object}") };
    let mut keys: Vec<_> = members.keys().map(String::as_str).collect();
    keys.sort_unstable();
    keys
}

#[track_caller]
pub fn assert_json(actual: &Value, expected: Value) {
    assert!(fits(actual, &expected), "\nexpected {expected}\n  actual {actual}");
}

pub(super) fn fits(actual: &Value, expected: &Value) -> bool {
    match (actual, expected) {
        (Value::Object(actual), Value::Object(expected)) => {
            let member_fits = |(name, expected)| actual.get::<String>(name).is_some_and(|value| fits(value, expected));
            actual.len() == expected.len() && expected.iter().all(member_fits)
        }
        (Value::Array(actual), Value::Array(expected)) => {
            actual.len() == expected.len() && actual.iter().zip(expected).all(|(one, other)| fits(one, other))
        }
        (Value::String(text), Value::String(pattern)) => match pattern.as_str() {
            UUID => uuid::Uuid::parse_str(text).is_ok_and(|id| id.to_string() == *text),
            TIME => text.ends_with('Z') && chrono::DateTime::parse_from_rfc3339(text).is_ok(),
            TEXT => !text.is_empty(),
            _ => text == pattern,
        },
        _ => actual == expected,
    }
}
