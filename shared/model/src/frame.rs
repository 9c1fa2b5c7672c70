//! The pieces of a stored revision. A frame is a big-endian 32-bit length, then that many bytes of JSON under zlib.

use std::io::{Error, ErrorKind, Result};

use serde::Serialize;
use serde::de::DeserializeOwned;

pub fn write(out: &mut Vec<u8>, value: &impl Serialize) -> Result<()> {
    let bytes = miniz_oxide::deflate::compress_to_vec_zlib(&serde_json::to_vec(value)?, 9);
    out.extend(u32::try_from(bytes.len()).map_err(Error::other)?.to_be_bytes());
    out.extend(bytes);
    Ok(())
}

/// Moves past the next frame, and gives its contents.
pub fn take<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8]> {
    let (length, rest) = bytes.split_first_chunk().ok_or(ErrorKind::UnexpectedEof)?;
    let (contents, rest) =
        rest.split_at_checked(u32::from_be_bytes(*length) as usize).ok_or(ErrorKind::UnexpectedEof)?;
    *bytes = rest;
    Ok(contents)
}

pub fn decode<T: DeserializeOwned>(contents: &[u8]) -> Result<T> {
    let json =
        miniz_oxide::inflate::decompress_to_vec_zlib(contents).map_err(|error| Error::other(error.to_string()))?;
    let mut reader = serde_json::Deserializer::from_str(str::from_utf8(&json).map_err(Error::other)?);
    // The compiler has bounded the depth, but each level of a body is several of JSON.
    reader.disable_recursion_limit();
    Ok(T::deserialize(&mut reader)?)
}
