//! API keys: an index of hashes in DynamoDB, the keys themselves in Secrets Manager.
//!
//! Only a hash that the index holds is cached or leads to Secrets Manager, so wrong keys cost one read each and no
//! memory.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use aws_sdk_dynamodb::types::AttributeValue;
use subtle::ConstantTimeEq;

use super::tokens::hmac;
use crate::store::{Attributes, Item, Key, number, text};
use crate::{Result, Service};

/// How long a key is trusted without asking again. With a request's own time, this keeps revocation under 30 seconds.
const TRUSTED_FOR: Duration = Duration::from_secs(15);
/// Secrets Manager can lag a new key, so a mismatch is soon asked about again.
const MISMATCH_FOR: Duration = Duration::from_secs(2);
/// For these seconds after an entry is written, a request waits for Secrets Manager to catch up with it. The writer's
/// clock may be a little ahead.
const LAG_SECONDS: std::ops::Range<i64> = -5..15;
const LAG_PAUSES_MS: [u64; 5] = [50, 150, 300, 500, 1_000];

/// `HMAC-SHA256(key, appId)` in hexadecimal.
pub fn key_hash(key: &str, app_id: &str) -> String {
    hmac(key.as_bytes(), app_id.as_bytes()).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The metadata table's item for one hash. It lives outside revisions, and stays once revoked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyEntry {
    pub user: String,
    /// The full name of the secret that holds the key.
    pub secret: String,
    pub revoked: bool,
    /// In seconds since 1970.
    pub written_at: i64,
}

fn now() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().ok().and_then(|time| time.as_secs().try_into().ok()).unwrap_or(i64::MAX)
}

impl KeyEntry {
    pub fn new(user: &str, secret: &str, revoked: bool) -> Self {
        Self { user: user.to_owned(), secret: secret.to_owned(), revoked, written_at: now() }
    }

    fn may_be_ahead_of_its_secret(&self) -> bool {
        LAG_SECONDS.contains(&now().saturating_sub(self.written_at))
    }

    pub fn key(app_id: &str, hash: &str) -> Key {
        Key::new(format!("key#{app_id}#{hash}"), "key")
    }

    pub fn to_item(&self, app_id: &str, hash: &str) -> Item {
        let item = Self::key(app_id, hash).item().with("apiUser", text(&self.user)).with("secret", text(&self.secret));
        item.with("revoked", AttributeValue::Bool(self.revoked)).with("writtenAt", number(self.written_at))
    }

    pub fn from_item(item: &Item) -> Option<Self> {
        let revoked = *item.get("revoked")?.as_bool().ok()?;
        let written_at = item.number("writtenAt").unwrap_or(0);
        Some(Self { written_at, ..Self::new(item.text("apiUser")?, item.text("secret")?, revoked) })
    }
}

/// A key that is valid now.
pub struct HeldKey {
    pub user: String,
    key: String,
}

impl HeldKey {
    pub fn is(&self, presented: &str) -> bool {
        self.key.as_bytes().ct_eq(presented.as_bytes()).into()
    }
}

struct Verdict {
    held: Option<Arc<HeldKey>>,
    until: Instant,
}

#[derive(Default)]
pub struct KeyCache(Mutex<HashMap<Key, Verdict>>);

impl KeyCache {
    /// The key with this hash, unless it is unknown, revoked, or no longer the value of its secret.
    pub async fn find(&self, service: &Service, app_id: &str, hash: &str) -> Result<Option<Arc<HeldKey>>> {
        let (index_key, asked) = (KeyEntry::key(app_id, hash), Instant::now());
        if let Some(verdict) = self.verdicts().get(&index_key).filter(|verdict| asked < verdict.until) {
            return Ok(verdict.held.clone());
        }
        let entry = service.metadata.store.get(&index_key).await?.as_ref().and_then(KeyEntry::from_item);
        let Some(entry) = entry.filter(|entry| !entry.revoked) else {
            self.verdicts().remove(&index_key);
            return Ok(None);
        };
        let mut pauses = LAG_PAUSES_MS.into_iter().filter(|_| entry.may_be_ahead_of_its_secret());
        let key = loop {
            let key = service.vault.get(&entry.secret).await?.filter(|key| key_hash(key, app_id) == hash);
            match pauses.next().filter(|_| key.is_none()) {
                Some(pause) => tokio::time::sleep(Duration::from_millis(pause)).await,
                None => break key,
            }
        };
        let until = if key.is_some() { asked + TRUSTED_FOR } else { Instant::now() + MISMATCH_FOR };
        let held = key.map(|key| Arc::new(HeldKey { user: entry.user, key }));
        self.verdicts().insert(index_key, Verdict { held: held.clone(), until });
        Ok(held)
    }

    fn verdicts(&self) -> MutexGuard<'_, HashMap<Key, Verdict>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
