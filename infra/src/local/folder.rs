//! The data folder: its files, and the locks that say which process owns and serves it.
//!
//! The system releases a lock when its process dies, so a crash leaves nothing to clean up.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::files;
use crate::random;

const MANIFEST: &str = "portico.json";
const SETUP_LOCK: &str = "setup.lock";
const OWNER_LOCK: &str = "owner.lock";
const SERVING_LOCK: &str = "serving.lock";
const ENDPOINT: &str = "endpoint.json";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Manifest {
    access_key_id: String,
}

#[derive(Serialize, Deserialize)]
struct Endpoint {
    url: String,
}

pub struct Folder {
    path: PathBuf,
    access_key_id: String,
}

impl Folder {
    pub fn exists(path: &Path) -> bool {
        path.join(MANIFEST).exists()
    }

    /// Opens the folder, setting it up if it is new.
    pub fn open(path: &Path) -> Result<Self> {
        files::create_private_folder(path)?;
        let manifest = match files::read(&path.join(MANIFEST))? {
            Some(manifest) => manifest,
            None => set_up(path)?,
        };
        Ok(Self { path: path.to_owned(), access_key_id: manifest.access_key_id })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What a request must be signed with. Only those who can read the folder know it.
    pub fn access_key_id(&self) -> &str {
        &self.access_key_id
    }

    /// The lock that makes this process the owner, unless another holds it.
    pub(super) fn try_own(&self) -> Result<Option<File>> {
        let lock = files::open_private(&self.path.join(OWNER_LOCK))?;
        Ok(self.acquired(lock.try_lock())?.then_some(lock))
    }

    /// Invites other processes to `url` for as long as the returned lock is held.
    pub(super) fn announce(&self, url: &str) -> Result<File> {
        files::write(&self.path.join(ENDPOINT), &Endpoint { url: url.to_owned() })?;
        let lock = files::open_private(&self.path.join(SERVING_LOCK))?;
        lock.lock()?;
        Ok(lock)
    }

    /// Where a living owner serves the folder. A dead one's port may be anybody's by now.
    pub(super) fn announced(&self) -> Result<Option<String>> {
        let lock = files::open_private(&self.path.join(SERVING_LOCK))?;
        if self.acquired(lock.try_lock_shared())? {
            return Ok(None);
        }
        Ok(files::read::<Endpoint>(&self.path.join(ENDPOINT))?.map(|endpoint| endpoint.url))
    }

    fn acquired(&self, attempt: Result<(), TryLockError>) -> Result<bool> {
        match attempt {
            Ok(()) => Ok(true),
            Err(TryLockError::WouldBlock) => Ok(false),
            Err(TryLockError::Error(error)) => Err(error).context(format!("cannot lock {}", self.path.display())),
        }
    }
}

fn set_up(path: &Path) -> Result<Manifest> {
    let lock = files::open_private(&path.join(SETUP_LOCK))?;
    lock.lock()?;
    if let Some(manifest) = files::read(&path.join(MANIFEST))? {
        return Ok(manifest);
    }
    ignore_in_git(path)?;
    let manifest = Manifest { access_key_id: random::access_key_id()? };
    files::write(&path.join(MANIFEST), &manifest)?;
    Ok(manifest)
}

/// Names Portico's own files, not `*`, since the folder may also hold the user's.
fn ignore_in_git(path: &Path) -> Result<()> {
    const IGNORED: &str = "/.gitignore\n/.tmp*\n/data.sqlite*\n/endpoint.json\n/owner.lock\n/portico.json\n\
                           /secrets.json\n/serving.lock\n/setup.lock\n";
    let file = path.join(".gitignore");
    if !file.exists() {
        return fs::write(&file, IGNORED).with_context(|| format!("cannot write {}", file.display()));
    }
    ensure!(
        fs::read(&file)? == IGNORED.as_bytes(),
        "{} has a .gitignore of its own, so keys stored there could be committed. Give --data a new folder.",
        path.display()
    );
    Ok(())
}
