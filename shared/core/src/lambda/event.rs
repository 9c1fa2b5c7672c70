//! Gateway events as requests, and responses as their results.
//!
//! `lambda_http`'s own conversion to `http::Request` is not used: it normalises the path, collapses repeated headers,
//! and panics on a query that is no valid URI.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use http::header::COOKIE;
use http::{HeaderMap, HeaderValue};
use lambda_http::aws_lambda_events::apigw::{
    ApiGatewayProxyRequest, ApiGatewayRequestAuthorizer, ApiGatewayV2httpRequest,
};
use lambda_http::request::LambdaRequest;
use serde::Serialize;

use super::IDENTITY;
use crate::http::{Request, Response};
use crate::{Error, Result};

pub fn request(event: &str) -> Result<Request> {
    // The parser's own message could quote the event, credentials included.
    match serde_json::from_str(event)
        .map_err(|_| Error::internal("the event is not from API Gateway or a function URL"))?
    {
        LambdaRequest::ApiGatewayV1(event) => from_v1(event),
        LambdaRequest::ApiGatewayV2(event) => from_v2(event),
        _ => Err(Error::internal("the event is of a kind that Portico does not take")),
    }
}

fn from_v1(event: ApiGatewayProxyRequest) -> Result<Request> {
    let (all, last) = (&event.multi_value_query_string_parameters, &event.query_string_parameters);
    let query = if all.is_empty() { last } else { all }.iter().map(|(name, value)| (name.to_owned(), value.to_owned()));
    let mut query: Vec<_> = query.collect();
    // The event's map has no order, and nothing should depend on one.
    query.sort_by(|a, b| a.0.cmp(&b.0));
    let context = event.request_context;
    Ok(Request {
        method: event.http_method,
        path: full_path(event.path, context.path),
        query,
        headers: all_headers(event.multi_value_headers, event.headers),
        body: body(event.body, event.is_base64_encoded)?,
        correlation_id: correlation_id(context.request_id),
        identity: identity(Some(&context.authorizer)),
    })
}

fn from_v2(event: ApiGatewayV2httpRequest) -> Result<Request> {
    let (mut headers, context) = (event.headers, event.request_context);
    if let Some(cookies) = event
        .cookies
        .filter(|cookies| !cookies.is_empty())
        .and_then(|cookies| HeaderValue::from_str(&cookies.join("; ")).ok())
    {
        headers.insert(COOKIE, cookies);
    }
    Ok(Request {
        method: context.http.method,
        path: event.raw_path.unwrap_or_default(),
        query: form_urlencoded::parse(event.raw_query_string.unwrap_or_default().as_bytes()).into_owned().collect(),
        headers,
        body: body(event.body, event.is_base64_encoded)?,
        correlation_id: correlation_id(context.request_id),
        identity: identity(context.authorizer.as_ref()),
    })
}

/// The context's path has the stage, which the event's own lacks.
pub fn full_path(path: Option<String>, in_context: Option<String>) -> String {
    let path = path.unwrap_or_default();
    in_context.filter(|full| full.ends_with(&path)).unwrap_or(path)
}

pub fn all_headers(multi_value: HeaderMap, single_value: HeaderMap) -> HeaderMap {
    if multi_value.is_empty() { single_value } else { multi_value }
}

fn body(text: Option<String>, is_base64: bool) -> Result<Bytes> {
    let text = text.unwrap_or_default();
    if is_base64 {
        STANDARD.decode(text).map(Bytes::from).map_err(|_| Error::internal("the event's body is not base64"))
    } else {
        Ok(text.into())
    }
}

/// A caller can choose the gateway's request id, so only a harmless one is kept.
pub fn correlation_id(request_id: Option<String>) -> String {
    let is_plain = |id: &String| {
        (1..=64).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_=".contains(&byte))
    };
    request_id.filter(is_plain).unwrap_or_else(|| uuid::Uuid::new_v4().to_string())
}

fn identity(authorizer: Option<&ApiGatewayRequestAuthorizer>) -> Option<String> {
    authorizer?.fields.get(IDENTITY)?.as_str().filter(|token| !token.is_empty()).map(str::to_owned)
}

/// The keys that both event versions accept in a result. A REST API answers 502 to any other.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Reply {
    pub status_code: u16,
    pub headers: BTreeMap<String, String>,
    pub body: String,
    pub is_base64_encoded: bool,
}

impl From<Response> for Reply {
    fn from(Response { status, headers, body }: Response) -> Self {
        let headers = headers
            .iter()
            .map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into_owned()));
        // JSON escapes a control character in six bytes, which the reply's size limit has no room for.
        let is_binary = body.iter().any(|byte| *byte < 0x20 && !b"\t\r\n".contains(byte));
        let text = if is_binary { Err(body) } else { String::from_utf8(body).map_err(|error| error.into_bytes()) };
        let (body, is_base64_encoded) = text.map_or_else(|bytes| (STANDARD.encode(bytes), true), |text| (text, false));
        Self { status_code: status, headers: headers.collect(), body, is_base64_encoded }
    }
}
