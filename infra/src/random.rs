//! Unguessable values, from the operating system's generator.

use anyhow::{Result, anyhow};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};

fn bytes<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    aws_lc_rs::rand::fill(&mut bytes).map_err(|_| anyhow!("the system's random number generator failed"))?;
    Ok(bytes)
}

/// 32 bytes as base64url.
pub fn secret() -> Result<String> {
    Ok(URL_SAFE_NO_PAD.encode(bytes::<32>()?))
}

/// 32 bytes as base64.
pub fn webhook_key() -> Result<String> {
    Ok(STANDARD.encode(bytes::<32>()?))
}

/// 16 bytes as hex, since DynamoDB Local takes only letters and digits in an access key id.
pub fn access_key_id() -> Result<String> {
    Ok(format!("{:032X}", u128::from_be_bytes(bytes()?)))
}
