//! An API user's two key slots, and how a declaration changes them. Nothing here does I/O.
//!
//! `apply` acts only on what has changed since it last looked, so it never undoes an operator's rotation.

use serde::{Deserialize, Serialize};

/// A key, known by its hash.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Key {
    pub hash: String,
    /// The full name of the secret that holds it.
    pub secret: String,
    /// Portico made it, so `dev` may print it.
    #[serde(default)]
    pub generated: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Slot {
    pub key: Option<Key>,
    /// The hash that the slot's declaration had when it was last applied.
    pub seen: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Slots {
    pub primary: Slot,
    pub secondary: Slot,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Position {
    Primary,
    Secondary,
}

impl Position {
    pub const BOTH: [Self; 2] = [Self::Primary, Self::Secondary];

    pub fn name(self) -> &'static str {
        match self {
            Self::Primary => "primary",
            Self::Secondary => "secondary",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Unchanged,
    /// The slot now holds the declared key, under the declared secret's name.
    Taken,
    SkippedAsRevoked,
}

impl Slot {
    pub fn declare(&mut self, declared: &Key, is_revoked: bool) -> Outcome {
        if self.seen.as_ref() == Some(&declared.hash) {
            return match &mut self.key {
                Some(key) if key.hash == declared.hash && key.secret != declared.secret => {
                    key.secret.clone_from(&declared.secret);
                    Outcome::Taken
                }
                _ => Outcome::Unchanged,
            };
        }
        if is_revoked {
            return Outcome::SkippedAsRevoked;
        }
        *self = Self { key: Some(declared.clone()), seen: Some(declared.hash.clone()) };
        Outcome::Taken
    }

    /// The declaration is gone. A key that an operator has put here since is not the declaration's to remove.
    pub fn undeclare(&mut self) {
        let seen = self.seen.take();
        self.key.take_if(|key| Some(&key.hash) == seen.as_ref());
    }

    fn forget(&mut self, hash: &str) {
        self.key.take_if(|key| key.hash == hash);
        self.seen.take_if(|seen| seen == hash);
    }
}

impl Slots {
    /// A key that both slots hold counts as the primary alone.
    pub fn at(&self, position: Position) -> Option<&Key> {
        let primary = self.primary.key.as_ref();
        match position {
            Position::Primary => primary,
            Position::Secondary => {
                self.secondary.key.as_ref().filter(|key| primary.is_none_or(|it| it.hash != key.hash))
            }
        }
    }

    /// The keys whose entries must be written, and whether each is revoked.
    pub fn changes_since<'a>(&'a self, before: &'a Self) -> impl Iterator<Item = (&'a Key, bool)> {
        let placed = self.keys().filter(|key| !before.keys().any(|old| old == *key));
        let displaced = before.keys().filter(|key| !self.holds(&key.hash));
        placed.map(|key| (key, false)).chain(displaced.map(|key| (key, true)))
    }

    /// Takes a key out of its slot, which still remembers its declaration.
    pub fn remove(&mut self, hash: &str) {
        self.primary.key.take_if(|key| key.hash == hash);
        self.secondary.key.take_if(|key| key.hash == hash);
    }

    /// The keys that work, each once.
    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        Position::BOTH.into_iter().filter_map(|position| self.at(position))
    }

    pub fn holds(&self, hash: &str) -> bool {
        self.keys().any(|key| key.hash == hash)
    }

    /// Gives a key up to another user, without revoking it.
    pub fn forget(&mut self, hash: &str) {
        self.primary.forget(hash);
        self.secondary.forget(hash);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(hash: &str) -> Key {
        Key { hash: hash.into(), secret: "secret".into(), generated: false }
    }

    fn slot(held: Option<&str>, seen: Option<&str>) -> Slot {
        Slot { key: held.map(key), seen: seen.map(String::from) }
    }

    #[test]
    fn an_unchanged_declaration_leaves_what_an_operator_did() {
        for held in [None, Some("rotated")] {
            let mut changed = slot(held, Some("a"));
            assert_eq!(changed.declare(&key("a"), true), Outcome::Unchanged);
            assert_eq!(changed, slot(held, Some("a")));
        }
    }

    #[test]
    fn a_new_key_takes_the_slot_unless_it_is_revoked() {
        let mut changed = slot(Some("a"), Some("a"));
        assert_eq!(changed.declare(&key("b"), true), Outcome::SkippedAsRevoked);
        assert_eq!(changed, slot(Some("a"), Some("a")));
        assert_eq!(changed.declare(&key("b"), false), Outcome::Taken);
        assert_eq!(changed, slot(Some("b"), Some("b")));
    }

    #[test]
    fn a_key_follows_its_renamed_secret() {
        let mut changed = slot(Some("a"), Some("a"));
        let renamed = Key { secret: "other".into(), ..key("a") };
        assert_eq!(changed.declare(&renamed, false), Outcome::Taken);
        assert_eq!(changed.key, Some(renamed));
    }

    #[test]
    fn a_removed_declaration_takes_only_its_own_key_with_it() {
        for (held, left) in [("a", None), ("rotated", Some("rotated"))] {
            let mut changed = slot(Some(held), Some("a"));
            changed.undeclare();
            assert_eq!(changed, slot(left, None));
        }
    }
}
