//! Random data, with a model of what one caller sees of it that owes nothing to the server's.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::{ANN, BOB};
use crate::support::*;

/// Odd teams are open. Documents refer only to the first four.
pub const TEAMS: u32 = 6;
pub const DOCS: u32 = 24;

pub struct World {
    pub admin: Client,
    rng: Rng,
    roles: &'static [&'static str],
    docs: BTreeMap<u32, Value>,
}

impl World {
    pub fn new(admin: Client, roles: &'static [&'static str], seed: u64) -> Self {
        let mut world = Self { admin, rng: Rng::with_seed(seed), roles, docs: BTreeMap::new() };
        for id in 1..TEAMS {
            let team = json!({"id": id, "name": world.word(), "open": id % 2 == 1, "budget": 1});
            world.admin.post("entities/Team", team).status(201);
        }
        for id in (1..=DOCS).filter(|id| id % 3 != 0) {
            let doc = world.draw();
            world.add(id, doc);
        }
        world
    }

    pub fn visible(&self) -> Vec<u32> {
        self.docs.iter().filter(|(_, doc)| self.sees(doc)).map(|(id, _)| *id).collect()
    }

    /// Creates, changes and deletes all over, but nothing that the caller may see.
    pub fn change_in_secret(&mut self) {
        for id in 1..=DOCS {
            let path = format!("entities/Doc/{id}");
            match self.docs.get(&id).cloned() {
                Some(doc) if self.sees(&doc) => self.change_concealed_fields(&path, &doc),
                Some(_) if self.rng.bool() => {
                    self.admin.delete(&path).status(204);
                    self.docs.remove(&id);
                }
                Some(_) => {
                    let doc = self.draw_hidden();
                    self.admin.patch(&path, doc.clone()).status(200);
                    let note = json!({"text": self.word()});
                    self.admin.patch(&format!("entities/Note/{id}"), note).status(200);
                    self.docs.insert(id, doc);
                }
                None => {
                    let doc = self.draw_hidden();
                    self.add(id, doc);
                }
            }
        }
        for id in 1..TEAMS {
            let budget = self.rng.u8(..);
            let change = if id % 2 == 1 { json!({"budget": budget}) } else { json!({"name": self.word()}) };
            self.admin.patch(&format!("entities/Team/{id}"), change).status(200);
        }
        self.admin.post("entities/Team", json!({"id": TEAMS, "open": false})).status(201);
    }

    fn change_concealed_fields(&mut self, path: &str, doc: &Value) {
        if self.owns(doc) {
            return;
        }
        let ending = if self.reads_publicly(doc) { &doc["phone"].as_str().unwrap()[6..] } else { "" };
        let phone = format!("{}{ending}", self.rng.u64(1_000..10_000_000));
        self.admin.patch(path, json!({"secret": self.rng.u8(..5), "phone": phone})).status(200);
    }

    fn add(&mut self, id: u32, mut doc: Value) {
        doc["id"] = json!(id);
        self.admin.post("entities/Doc", doc.clone()).status(201);
        let note = json!({"id": id, "doc": id, "text": self.word()});
        self.admin.post("entities/Note", note).status(201);
        self.docs.insert(id, doc);
    }

    fn owns(&self, doc: &Value) -> bool {
        self.roles.contains(&"Author") && doc["owner"] == ANN
    }

    fn reads_publicly(&self, doc: &Value) -> bool {
        self.roles.contains(&"Reader") && doc["public"] == true
    }

    fn sees(&self, doc: &Value) -> bool {
        let is_in_open_team = doc["team"].as_u64().is_some_and(|team| team % 2 == 1);
        self.owns(doc) || self.reads_publicly(doc) || self.roles.contains(&"Member") && is_in_open_team
    }

    fn draw_hidden(&mut self) -> Value {
        loop {
            let doc = self.draw();
            if !self.sees(&doc) {
                return doc;
            }
        }
    }

    fn draw(&mut self) -> Value {
        json!({
            "title": self.word(),
            "rank": self.rng.u8(..5),
            "owner": self.rng.choice([ANN, BOB, BOB]),
            "public": self.rng.u8(..3) == 0,
            "team": Some(self.rng.u8(..5)).filter(|team| *team > 0),
            "secret": self.rng.u8(..5),
            "phone": self.rng.u64(1_000_000_000..10_000_000_000).to_string(),
        })
    }

    fn word(&mut self) -> String {
        (0..2).map(|_| self.rng.char('a'..='c')).collect()
    }
}
