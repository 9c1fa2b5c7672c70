//! Turns a handler's proxy result into the response that API Gateway would send.

use std::collections::BTreeMap;

use anyhow::Result;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderValue, Response};
use serde::Deserialize;

const REMAPPED_HEADERS: [&str; 5] = ["connection", "content-length", "date", "server", "www-authenticate"];

/// API Gateway answers 502 to a member that it does not know.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct ProxyResult {
    status_code: u16,
    headers: Option<BTreeMap<String, String>>,
    multi_value_headers: Option<BTreeMap<String, Vec<String>>>,
    body: Option<String>,
    #[serde(default)]
    is_base64_encoded: bool,
}

pub fn response(result: &str) -> Result<Response<Bytes>> {
    let result: ProxyResult = serde_json::from_str(result)?;
    let single = result.headers.into_iter().flatten().map(|(name, value)| (name, vec![value]));
    let mut response = Response::builder().status(result.status_code);
    for (name, values) in single.chain(result.multi_value_headers.into_iter().flatten()) {
        let is_remapped = REMAPPED_HEADERS.iter().any(|remapped| name.eq_ignore_ascii_case(remapped));
        let name = if is_remapped { format!("x-amzn-remapped-{name}") } else { name };
        response = values.into_iter().fold(response, |response, value| response.header(&name, value));
    }
    let body = result.body.unwrap_or_default();
    let body = if result.is_base64_encoded { STANDARD.decode(body)? } else { body.into_bytes() };
    let mut response = response.body(Bytes::from(body))?;
    response.headers_mut().entry(CONTENT_TYPE).or_insert(HeaderValue::from_static("application/json"));
    Ok(response)
}
