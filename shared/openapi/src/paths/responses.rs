//! An operation's `responses`: its success, and each way in which it can fail.

use std::collections::BTreeMap;

use super::headers::{self, Header};
use super::route::Answer;
use crate::object::{Object, code_list, media};
use crate::schemas::{Builtin, Schema, Schemas};

pub const JSON: &str = "application/json";

/// The error codes of one operation, by status.
pub struct Failures<'a> {
    codes: BTreeMap<u16, Vec<&'a str>>,
    /// Code that Portico cannot see may refuse with any 4xx.
    pub is_open: bool,
}

impl<'a> Failures<'a> {
    /// What any request can meet.
    pub fn standard() -> Self {
        let codes = BTreeMap::from([
            (400, Vec::new()),
            (401, vec!["UNAUTHORIZED"]),
            (403, vec!["FORBIDDEN"]),
            (404, vec!["ENDPOINT_NOT_FOUND"]),
            (429, vec!["RATE_LIMITED"]),
            (500, vec!["INTERNAL_ERROR"]),
            (503, vec!["UNAVAILABLE"]),
        ]);
        Self { codes, is_open: false }
    }

    pub fn add(&mut self, status: u16, codes: &[&'a str]) {
        let known = self.codes.entry(status).or_default();
        for code in codes {
            if !known.contains(code) {
                known.push(code);
            }
        }
    }

    pub fn add_for_body(&mut self) {
        self.add(400, &["VALIDATION_FAILED", "MALFORMED_JSON"]);
        self.add(413, &["PAYLOAD_TOO_LARGE"]);
        self.add(415, &["UNSUPPORTED_MEDIA_TYPE"]);
    }

    pub fn add_for_write(&mut self) {
        self.add(409, &["CONFLICT"]);
        self.add(422, &["TRANSACTION_TOO_LARGE"]);
    }
}

pub fn responses(schemas: &mut Schemas, answers: Vec<Answer>, failures: Failures) -> Object {
    let forms = [(JSON, Builtin::ErrorResponse), ("application/problem+json", Builtin::Problem)];
    let body = forms.map(|(media_type, form)| (media_type, media(schemas.reference(Schema::Builtin(form)))));
    let body = Object::from_iter(body);
    let failed = failures.codes.into_iter().map(|(status, codes)| {
        let listed = (!codes.is_empty()).then(|| format!("Codes: {}.", code_list(&codes)));
        let response = Object::default().note(Some(meaning(status))).note(listed);
        Answer {
            status,
            response: response.with("x-error-codes", codes).with("content", body.clone()),
            headers: vec![],
        }
    });
    let shared = headers::on_every_response(schemas.app, schemas.api);
    let mut with_headers = |response: Object, own: Vec<Header>| {
        let all = own.iter().chain(&shared).map(|header| (header.0, schemas.header(header.0, header.definition())));
        response.with("headers", all.collect::<Object>())
    };
    let mut all = Object::default();
    for Answer { status, response, mut headers } in answers.into_iter().chain(failed) {
        headers.extend(status_header(status));
        all = all.with(&status.to_string(), with_headers(response, headers));
    }
    let others = failures.is_open.then(|| {
        let response = Object::default().note(Some("The function refused the request, with a code of its own."));
        with_headers(response.with("content", body), Vec::new())
    });
    all.with_some("4XX", others)
}

fn status_header(status: u16) -> Option<Header> {
    match status {
        201 => Some(headers::LOCATION),
        401 => Some(headers::CHALLENGE),
        429 | 503 => Some(headers::RETRY_AFTER),
        _ => None,
    }
}

fn meaning(status: u16) -> &'static str {
    match status {
        400 => "The request is not valid.",
        401 => "Credentials are missing or not recognised.",
        403 => "The caller may not do this.",
        404 => "It does not exist, or the caller may not see it.",
        406 => "`Accept` allows none of the media types of a success.",
        409 => "The request conflicts with the data as it stands.",
        412 => "The record has changed since that ETag was given.",
        413 => "The request is too large.",
        415 => "The body's media type is not accepted.",
        422 => "The request is well formed, but cannot be carried out.",
        429 => "There have been too many requests.",
        500 => "The server failed. The correlation id finds the cause in its logs.",
        503 => "The server is busy; try again.",
        _ => "The function refused the request.",
    }
}
