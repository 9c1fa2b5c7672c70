//! Reads an application's files, in whatever encoding an editor saved them.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    /// Relative to the application's folder; for a single file, its file name.
    pub name: String,
    pub text: String,
}

#[derive(Debug)]
pub enum LoadError {
    Unreadable { path: PathBuf, cause: io::Error },
    NoSources { folder: PathBuf },
    NotText { path: PathBuf, line: usize },
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreadable { path, cause } => write!(f, "Cannot read {}: {cause}", path.display()),
            Self::NoSources { folder } => write!(f, "There is no .portico file in or below {}.", folder.display()),
            Self::NotText { path, line } => {
                write!(f, "{}:{line}: This line is neither UTF-8 nor UTF-16. Save the file as UTF-8.", path.display())
            }
        }
    }
}

impl std::error::Error for LoadError {}

/// Reads one file, or every `.portico` file below a folder, sorted by name. Names that start with a dot are skipped.
pub fn load(path: &Path) -> Result<Vec<Source>, LoadError> {
    if !path.is_dir() {
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned();
        return Ok(vec![Source { name, text: read(path)? }]);
    }
    let mut sources = Vec::new();
    let mut folders = vec![(path.to_owned(), String::new())];
    let mut visited = std::collections::HashSet::new();
    while let Some((folder, prefix)) = folders.pop() {
        // Links may lead back to a folder above.
        if !visited.insert(folder.canonicalize().map_err(unreadable(&folder))?) {
            continue;
        }
        for (name, entry) in visible_entries(&folder)? {
            if entry.is_dir() {
                folders.push((entry, format!("{prefix}{name}/")));
            } else if name.ends_with(".portico") {
                sources.push(Source { name: format!("{prefix}{name}"), text: read(&entry)? });
            }
        }
    }
    sources.sort_by(|a, b| a.name.cmp(&b.name));
    if sources.is_empty() { Err(LoadError::NoSources { folder: path.to_owned() }) } else { Ok(sources) }
}

fn visible_entries(folder: &Path) -> Result<Vec<(String, PathBuf)>, LoadError> {
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>).map_err(unreadable(folder))?;
    let named = entries.iter().map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()));
    let mut visible: Vec<_> = named.filter(|(name, _)| !name.starts_with('.')).collect();
    visible.sort();
    Ok(visible)
}

fn unreadable(path: &Path) -> impl FnOnce(io::Error) -> LoadError {
    move |cause| LoadError::Unreadable { path: path.to_owned(), cause }
}

fn read(path: &Path) -> Result<String, LoadError> {
    let bytes = fs::read(path).map_err(unreadable(path))?;
    decode(&bytes).ok_or_else(|| LoadError::NotText { path: path.to_owned(), line: first_bad_line(&bytes) })
}

fn first_bad_line(bytes: &[u8]) -> usize {
    // Decoding stops at the first bad byte, and no byte gives more than three of UTF-8.
    let mut before = String::with_capacity(3 * bytes.len() + 4);
    let _ = encoding_of(bytes).0.new_decoder().decode_to_string_without_replacement(bytes, &mut before, true);
    before.replace("\r\n", "\n").split(['\n', '\r']).count()
}

fn decode(bytes: &[u8]) -> Option<String> {
    Some(decode_exactly(bytes)?.replace("\r\n", "\n").replace('\r', "\n"))
}

fn decode_exactly(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let (encoding, mark) = encoding_of(bytes);
    encoding.decode_without_bom_handling_and_without_replacement(bytes.get(mark..)?)
}

/// The encoding, and the length of the byte-order mark.
fn encoding_of(bytes: &[u8]) -> (&'static Encoding, usize) {
    // A source starts with an ASCII character, which in UTF-16 has a zero beside it.
    Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    })
}

impl Source {
    /// `text` with the encoding, byte-order mark and first line ending of `saved`, if `saved` still holds this source.
    pub fn replacement(&self, saved: &[u8], text: &str) -> Option<Vec<u8>> {
        decode(saved).filter(|current| *current == self.text)?;
        let old = decode_exactly(saved)?;
        let from_break = old.trim_start_matches(|character| !['\r', '\n'].contains(&character));
        let ending = ["\r\n", "\r"].into_iter().find(|ending| from_break.starts_with(ending));
        let text = text.replace('\n', ending.unwrap_or("\n"));
        let (encoding, mark) = encoding_of(saved);
        let mut bytes = saved.get(..mark)?.to_vec();
        if encoding == UTF_8 {
            bytes.extend(text.bytes());
        } else {
            let unit = if encoding == UTF_16BE { u16::to_be_bytes } else { u16::to_le_bytes };
            bytes.extend(text.encode_utf16().flat_map(unit));
        }
        Some(bytes)
    }
}
