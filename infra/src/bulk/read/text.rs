//! A private UTF-8 copy of the file, which can be read many times and cannot change in between.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use aws_lc_rs::digest;
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

const CHUNK_BYTES: usize = 64 * 1024;

pub struct Text {
    file: File,
    pub bytes: usize,
    pub digest: digest::Digest,
}

impl Text {
    pub fn load(path: &Path, encoding: Option<&'static Encoding>) -> Result<Self> {
        let file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
        Self::decode(BufReader::with_capacity(CHUNK_BYTES, file), encoding)
            .with_context(|| format!("cannot read {}", path.display()))
    }

    fn decode(mut source: impl BufRead, given: Option<&'static Encoding>) -> Result<Self> {
        let start = source.fill_buf()?;
        let is_workbook = start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xD0\xCF\x11\xE0");
        ensure!(!is_workbook, "it is a workbook or an archive. Save the sheet as CSV.");
        // The decoder lets a byte-order mark overrule this.
        let mut decoder = given.unwrap_or_else(|| unmarked(start)).new_decoder();
        let (mut file, mut hash) = (tempfile::tempfile()?, digest::Context::new(&digest::SHA256));
        let (mut text, mut line, mut bytes) = (String::with_capacity(4 * CHUNK_BYTES), 1, 0);
        loop {
            let input = source.fill_buf()?;
            let is_last = input.is_empty();
            let (result, read) = decoder.decode_to_string_without_replacement(input, &mut text, is_last);
            source.consume(read);
            line += text.matches('\n').count();
            if let DecoderResult::Malformed(..) = result {
                bail!(
                    "line {line} is not valid {}. Name the file's encoding with --encoding; Excel's \"CSV\" in western \
                     Europe and the Americas is --encoding windows-1252.",
                    decoder.encoding().name()
                );
            }
            file.write_all(text.as_bytes())?;
            hash.update(text.as_bytes());
            bytes += text.len();
            text.clear();
            if is_last {
                return Ok(Self { file, bytes, digest: hash.finish() });
            }
        }
    }

    /// From the start. Readers share one position, so only the latest may be used.
    pub fn reader(&self) -> Result<BufReader<&File>> {
        (&self.file).rewind()?;
        Ok(BufReader::with_capacity(CHUNK_BYTES, &self.file))
    }

    pub fn position(&self) -> u64 {
        (&self.file).stream_position().unwrap_or_default()
    }
}

/// UTF-16 shows in the zero byte of a first character that is ASCII.
fn unmarked(start: &[u8]) -> &'static Encoding {
    match start {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ => UTF_8,
    }
}

/// Far more than a record can hold, so that a runaway row cannot fill the memory.
pub const ROW_BYTES: u64 = 8 * 1024 * 1024;

pub fn peek(reader: &mut BufReader<impl Read>) -> std::io::Result<Option<u8>> {
    Ok(reader.fill_buf()?.first().copied())
}
