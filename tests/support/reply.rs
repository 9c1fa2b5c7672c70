//! A response, with assertions that chain.

use std::fmt;

use reqwest::header::HeaderMap;
use serde_json::{Value, json};

use super::expect::fits;
use super::{TEXT, UUID};

pub struct Reply {
    request: String,
    pub code: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
    /// Null if the body is not JSON.
    pub json: Value,
}

impl Reply {
    pub(super) fn new(request: String, code: u16, headers: HeaderMap, body: Vec<u8>) -> Self {
        Self { request, code, headers, json: serde_json::from_slice(&body).unwrap_or_default(), body }
    }

    #[track_caller]
    pub fn status(self, code: u16) -> Self {
        assert!(self.code == code, "expected {code}\n{self}");
        self
    }

    /// The status, and exactly this JSON.
    #[track_caller]
    pub fn is(self, code: u16, body: Value) -> Self {
        let reply = self.status(code).at("", body);
        assert!(reply.header("Content-Type").is_some_and(|ty| ty.starts_with("application/json")), "{reply}");
        reply
    }

    /// The status, and no body.
    #[track_caller]
    pub fn no_body(self, code: u16) -> Self {
        assert!(self.body.is_empty(), "expected no body\n{self}");
        self.status(code)
    }

    /// Success, and exactly these values for the members that `members` names.
    #[track_caller]
    pub fn has(mut self, members: Value) -> Self {
        assert!((200..300).contains(&self.code), "expected success\n{self}");
        for (name, value) in members.as_object().unwrap() {
            self = self.at(&format!("/{name}"), value.clone());
        }
        self
    }

    /// Exactly this value at a JSON pointer.
    #[track_caller]
    pub fn at(self, pointer: &str, expected: Value) -> Self {
        let found = self.json.pointer(pointer).is_some_and(|actual| fits(actual, &expected));
        assert!(found, "expected at '{pointer}': {expected}\n{self}");
        self
    }

    /// A list whose items have these values of `property`, in this order.
    #[track_caller]
    pub fn lists(self, property: &str, expected: Value) -> Self {
        let reply = self.status(200);
        let values = reply.json["items"].as_array().unwrap().iter().map(|item| item[property].clone()).collect();
        assert!(fits(&values, &expected), "expected {property} {expected}, got {values}\n{}", reply.request);
        reply
    }

    #[track_caller]
    pub fn with_header(self, name: &str, value: &str) -> Self {
        assert!(self.headers.get_all(name).iter().eq([value]), "expected {name}: {value}\n{:#?}\n{self}", self.headers);
        self
    }

    #[track_caller]
    pub fn without_header(self, name: &str) -> Self {
        assert_eq!(self.header(name), None, "{name}\n{self}");
        self
    }

    /// The status and code, in the one shape that every error has.
    #[track_caller]
    pub fn error(self, status: u16, code: &str) -> Self {
        let details = self.json["error"]["details"].as_array().cloned().unwrap_or_default();
        self.is(status, json!({"error": {"code": code, "message": TEXT, "correlationId": UUID, "details": details}}))
    }

    /// `VALIDATION_FAILED`, with exactly these fields and codes in any order.
    #[track_caller]
    pub fn faults(self, expected: &[(&str, &str)]) -> Self {
        let reply = self.error(400, "VALIDATION_FAILED");
        let details = reply.json["error"]["details"].as_array().unwrap();
        assert!(details.iter().all(|detail| fits(&detail["message"], &json!(TEXT))), "a fault has no message\n{reply}");
        let mut actual: Vec<_> =
            details.iter().map(|one| (one["field"].as_str().unwrap(), one["code"].as_str().unwrap())).collect();
        let mut expected = expected.to_vec();
        actual.sort_unstable();
        expected.sort_unstable();
        assert_eq!(actual, expected, "\n{reply}");
        reply
    }

    /// The error's message, or that of one of its details, holds `words`.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        let error = &self.json["error"];
        let says = |part: &Value| part["message"].as_str().is_some_and(|message| message.contains(words));
        let said = says(error) || error["details"].as_array().is_some_and(|details| details.iter().any(says));
        assert!(said, "expected a message with {words:?}\n{self}");
        self
    }

    #[track_caller]
    pub fn never_says(self, words: &str) -> Self {
        assert!(!String::from_utf8_lossy(&self.body).contains(words), "{words:?} is disclosed\n{self}");
        self
    }

    /// Two errors differ in nothing but their own ids and the time.
    #[track_caller]
    pub fn same_as(self, other: &Self) -> Self {
        assert_eq!(self.anonymised(), other.anonymised());
        self
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    /// The string at a JSON pointer.
    #[track_caller]
    pub fn text(&self, pointer: &str) -> String {
        let Some(Value::String(text)) = self.json.pointer(pointer) else { panic!("no string at {pointer}\n{self}") };
        text.clone()
    }

    fn anonymised(&self) -> (u16, HeaderMap, String) {
        let mut headers = self.headers.clone();
        for name in ["Date", "X-Request-ID", "X-Amzn-RequestId", "Server-Timing"] {
            headers.remove(name);
        }
        (self.code, headers, String::from_utf8_lossy(&self.body).replace(&self.text("/error/correlationId"), ""))
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} answered {} {:.2000}", self.request, self.code, String::from_utf8_lossy(&self.body))
    }
}
