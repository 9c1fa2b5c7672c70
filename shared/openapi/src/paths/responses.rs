//! An operation's `responses`: its success, and each way in which it can fail.

use std::collections::BTreeMap;

use portico_model::{ApiConfiguration, App, Deprecation};

use crate::object::{Object, code_list, content};
use crate::schemas::{Schema, Schemas};

pub const JSON: &str = "application/json";

/// The error codes of one operation, by status.
pub struct Failures<'a>(BTreeMap<u16, Vec<&'a str>>);

impl<'a> Failures<'a> {
    /// What any request can meet.
    pub fn standard() -> Self {
        Self(BTreeMap::from([
            (400, Vec::new()),
            (401, vec!["UNAUTHORIZED"]),
            (403, vec!["FORBIDDEN"]),
            (404, vec!["ENDPOINT_NOT_FOUND"]),
            (429, vec!["RATE_LIMITED"]),
            (500, vec!["INTERNAL_ERROR"]),
            (503, vec!["UNAVAILABLE"]),
        ]))
    }

    pub fn add(&mut self, status: u16, codes: &[&'a str]) {
        let known = self.0.entry(status).or_default();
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

pub fn responses(schemas: &mut Schemas, status: u16, success: Object, failures: Failures) -> Object {
    let deprecation = deprecation_headers(schemas.app, schemas.api);
    let body = content(&[JSON], &schemas.reference(Schema::Error));
    let failed = failures.0.into_iter().map(|(status, codes)| {
        let listed = (!codes.is_empty()).then(|| format!("Codes: {}.", code_list(&codes)));
        let response = Object::default().note(Some(meaning(status))).note(listed);
        (status, response.with("x-error-codes", codes).with("content", body.clone()))
    });
    let with_headers = |(status, response): (u16, Object)| {
        let shared = deprecation.iter().map(|(name, _)| name);
        let shared = shared.map(|name| (*name, Object::default().with("$ref", format!("#/components/headers/{name}"))));
        let headers: Object = status_header(status).into_iter().chain(shared).collect();
        (status, response.with_some("headers", headers.non_empty()))
    };
    [(status, success)].into_iter().chain(failed).map(with_headers).collect()
}

/// The headers on every response of a deprecated API.
pub fn deprecation_headers(app: &App, api: &ApiConfiguration) -> Vec<(&'static str, Object)> {
    let Some(deprecation) = api.deprecated else { return Vec::new() };
    let form = match deprecation {
        Deprecation::Undated => "`true`: this API is deprecated.",
        Deprecation::Since(_) => "`@` and the Unix time from which this API is deprecated.",
    };
    let sunset = api.sunset.map(|_| header("Sunset", "string", "The HTTP date from which this API may be removed."));
    let link = app.successor_of(api).map(|_| header("Link", "string", "The document of the `successor-version`."));
    [Some(header("Deprecation", "string", form)), sunset, link].into_iter().flatten().collect()
}

fn status_header(status: u16) -> Option<(&'static str, Object)> {
    match status {
        201 => Some(header("Location", "string", "The URL of what was created.")),
        429 | 503 => Some(header("Retry-After", "integer", "The seconds to wait before trying again.")),
        _ => None,
    }
}

fn header(name: &'static str, ty: &str, description: &str) -> (&'static str, Object) {
    (name, Object::default().note(Some(description)).with("schema", Object::typed(ty)))
}

fn meaning(status: u16) -> &'static str {
    match status {
        400 => "The request is not valid.",
        401 => "Credentials are missing or not recognised.",
        403 => "The caller may not do this.",
        404 => "It does not exist, or the caller may not see it.",
        409 => "The request conflicts with the data as it stands.",
        413 => "The request is too large.",
        415 => "The body's media type is not accepted.",
        422 => "The request is well formed, but cannot be carried out.",
        429 => "There have been too many requests.",
        500 => "The server failed. The correlation id finds the cause in its logs.",
        503 => "The server is busy; try again.",
        _ => "The function refused the request.",
    }
}
