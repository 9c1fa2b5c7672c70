//! A request's body as JSON.

use portico_model::json::Json;
use portico_model::limits::{BODY_BYTES, JSON_DEPTH};
use portico_model::names::excerpt;

use super::Request;
use crate::{Code, Error, Result};

/// The `Content-Type` without its parameters, in lower case.
pub fn media_type(request: &Request) -> Option<String> {
    Some(request.header("content-type")?.split(';').next()?.trim().to_ascii_lowercase())
}

pub fn check_size(request: &Request) -> Result<()> {
    if request.body.len() > BODY_BYTES {
        return Err(Error::new(Code::PayloadTooLarge, "The body is larger than its limit of 1 MB."));
    }
    Ok(())
}

/// No body is the same as `{}`.
pub fn json(request: &Request) -> Result<Json> {
    check_size(request)?;
    let bytes = request.body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&request.body);
    if bytes.trim_ascii().is_empty() {
        return Ok(Json::Object(serde_json::Map::new()));
    }
    let is_json = |name: &String| name == "application/json" || name == "application/merge-patch+json";
    if let Some(other) = media_type(request).filter(|name| !is_json(name)) {
        let message = format!("The body's type is {}. Send it with Content-Type: application/json.", excerpt(&other));
        return Err(Error::new(Code::UnsupportedMediaType, message));
    }
    parse(bytes)
}

pub fn parse(bytes: &[u8]) -> Result<Json> {
    let malformed = |message: String| Error::new(Code::MalformedJson, message);
    let outline = Outline::of(bytes);
    if outline.depth > JSON_DEPTH {
        return Err(malformed(format!("The body is nested deeper than its limit of {JSON_DEPTH} levels.")));
    }
    let json =
        serde_json::from_slice(bytes).map_err(|error| malformed(format!("The body is not valid JSON: {error}.")))?;
    // The parser keeps the last of two members with one name, which would silently drop the first.
    if members(&json) != outline.members {
        return Err(malformed("An object in the body has two members with the same name.".to_owned()));
    }
    Ok(json)
}

/// What one pass over the text tells, before anything is built from it.
#[derive(Default)]
struct Outline {
    depth: usize,
    members: usize,
}

impl Outline {
    fn of(bytes: &[u8]) -> Self {
        let (mut outline, mut depth, mut in_string, mut is_escaped) = (Self::default(), 0_usize, false, false);
        for byte in bytes {
            match byte {
                _ if is_escaped => is_escaped = false,
                b'\\' if in_string => is_escaped = true,
                b'"' => in_string = !in_string,
                _ if in_string => {}
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth = depth.saturating_sub(1),
                b':' => outline.members += 1,
                _ => {}
            }
            outline.depth = outline.depth.max(depth);
        }
        outline
    }
}

fn members(json: &Json) -> usize {
    match json {
        Json::Array(items) => items.iter().map(members).sum(),
        Json::Object(object) => object.len() + object.values().map(members).sum::<usize>(),
        _ => 0,
    }
}
