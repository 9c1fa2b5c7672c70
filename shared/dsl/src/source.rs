//! Reads an application's files, in whatever encoding an editor saved them.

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
    NotText { path: PathBuf },
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreadable { path, cause } => write!(f, "Cannot read {}: {cause}", path.display()),
            Self::NoSources { folder } => write!(f, "There is no .portico file in or below {}.", folder.display()),
            Self::NotText { path } => write!(f, "{} is neither UTF-8 nor UTF-16. Save it as UTF-8.", path.display()),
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
    decode(&fs::read(path).map_err(unreadable(path))?).ok_or_else(|| LoadError::NotText { path: path.to_owned() })
}

fn decode(bytes: &[u8]) -> Option<String> {
    // A source starts with an ASCII character, which in UTF-16 has a zero beside it.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes.get(mark..)?)?;
    Some(text.replace("\r\n", "\n").replace('\r', "\n"))
}
