//! The fields of a URL-encoded or multipart form.

use bytes::Bytes;
use percent_encoding::percent_decode;
use portico_model::limits::{FORM_FIELDS, JSON_DEPTH};
use portico_model::names::excerpt;

use super::{Request, body};
use crate::{Code, Error, Result};

pub const URL_ENCODED: &str = "application/x-www-form-urlencoded";
pub const MULTIPART: &str = "multipart/form-data";

pub struct Field {
    pub name: String,
    pub content: Bytes,
    /// A part of a multipart form holds bytes as they are, where other text holds them as base64.
    pub is_part: bool,
}

/// None if the body is no form.
pub async fn fields(request: &Request) -> Result<Option<Vec<Field>>> {
    body::check_size(request)?;
    let fields = match body::media_type(request).as_deref() {
        // curl gives JSON this type unless it is told otherwise.
        Some(URL_ENCODED) if !request.body.trim_ascii_start().starts_with(b"{") => url_encoded(&request.body),
        Some(MULTIPART) => multipart(request).await.map_err(|error| malformed(&error.to_string()))?,
        _ => return Ok(None),
    };
    if fields.len() > FORM_FIELDS {
        return Err(Error::new(Code::PayloadTooLarge, "The form has more than its limit of 10,000 fields."));
    }
    match fields.iter().find(|field| field.name.matches(['.', '[']).count() >= JSON_DEPTH) {
        Some(deep) => Err(malformed(&format!("{} is deeper than {JSON_DEPTH} levels", excerpt(&deep.name)))),
        None => Ok(Some(fields)),
    }
}

/// Decodes to bytes, since `form_urlencoded` would replace what is not UTF-8 without a word.
fn url_encoded(body: &[u8]) -> Vec<Field> {
    let decode = |text: &[u8]| {
        let spaced: Vec<_> = text.iter().map(|byte| if *byte == b'+' { b' ' } else { *byte }).collect();
        percent_decode(&spaced).collect::<Vec<_>>()
    };
    let field = |pair: &[u8]| {
        let mut halves = pair.splitn(2, |byte| *byte == b'=').map(decode);
        let name = String::from_utf8_lossy(&halves.next().unwrap_or_default()).into_owned();
        Field { name, content: halves.next().unwrap_or_default().into(), is_part: false }
    };
    body.split(|byte| *byte == b'&').filter(|pair| !pair.is_empty()).take(FORM_FIELDS + 1).map(field).collect()
}

async fn multipart(request: &Request) -> multer::Result<Vec<Field>> {
    let boundary = multer::parse_boundary(request.header("content-type").unwrap_or_default())?;
    let body = futures::stream::iter([Ok::<_, std::convert::Infallible>(request.body.clone())]);
    let (mut parts, mut fields) = (multer::Multipart::new(body, boundary), Vec::new());
    while fields.len() <= FORM_FIELDS
        && let Some(part) = parts.next_field().await?
    {
        let (name, has_no_file) = (part.name().unwrap_or_default().to_owned(), part.file_name() == Some(""));
        let content = part.bytes().await?;
        // That is how a browser sends a file input that was left alone.
        if !(has_no_file && content.is_empty()) {
            fields.push(Field { name, content, is_part: true });
        }
    }
    Ok(fields)
}

pub fn malformed(reason: &str) -> Error {
    Error::new(Code::ValidationFailed, format!("The form cannot be read: {reason}."))
}
