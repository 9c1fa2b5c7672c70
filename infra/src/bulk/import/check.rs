//! The pass that writes nothing: each row against its entity, the other rows and the stored records.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use anyhow::Result;
use portico_core::Service;
use portico_core::store::{Attributes, Item, Key, Record, Table};
use portico_model::json::id_violation;
use portico_model::limits::RECORD_BYTES;
use portico_model::names::excerpt;
use portico_model::{Value, json};

use super::COMMAND;
use super::record::{Candidate, agrees, derived_id, references};
use super::report::Report;
use super::spool::{Place, Spool};
use crate::bulk::patiently;
use crate::bulk::read::{Columns, Fault, Rows, Text};
use crate::progress;
use crate::records::operator_work;

/// How much is looked up in storage at once.
const CHUNK_ROWS: usize = 500;
const CHUNK_BYTES: usize = 8 * 1024 * 1024;

pub struct Checked {
    pub spool: Spool,
    pub rows: Vec<CheckedRow>,
    pub links: Vec<Link>,
}

pub struct CheckedRow {
    pub number: usize,
    pub place: Place,
    /// The most transaction items that it can take.
    pub items: usize,
    pub is_stored: bool,
}

/// A reference from one row to another, by their places in [`Checked::rows`].
#[derive(Clone, Copy)]
pub struct Link {
    pub from: usize,
    pub to: usize,
    pub position: usize,
    /// Whether the property can be null for a while.
    pub can_wait: bool,
    /// Whether the row is stored, but with null here.
    pub is_unset: bool,
}

/// Stands for a key, in less memory.
type Print = (u64, u64);

struct Checker<'a> {
    service: &'a Service,
    table: Table<'a>,
    hasher: RandomState,
    checked: Checked,
    /// The first row with each id and each unique value.
    claims: HashMap<Print, usize>,
    /// The stored records that rows refer to.
    targets: HashSet<Print>,
    /// References to the entity itself, with their target's id and whether it is stored.
    own: Vec<(Link, Value, bool)>,
}

pub async fn check(
    service: &Service,
    table: Table<'_>,
    text: &Text,
    rows: &mut Rows<'_>,
    report: &mut Report,
) -> Result<Checked> {
    let checked = Checked { spool: Spool::new()?, rows: Vec::new(), links: Vec::new() };
    let (claims, targets, own) = Default::default();
    let mut checker = Checker { service, table, hasher: RandomState::new(), checked, claims, targets, own };
    let work = operator_work(service, table.revision, COMMAND);
    let bar = progress::bar(format!("Checking {} (bytes)", table.name()), text.bytes);
    let (mut chunk, mut bytes) = (Vec::new(), 0);
    while let Some(row) = rows.next(&mut report.faults)? {
        let id = derived_id(text.digest.as_ref(), row.number);
        let candidate = Candidate::of(&work, rows.columns(), &row, id, &mut report.faults);
        bytes += checker.admit(&candidate, rows.columns(), &mut report.faults)?;
        chunk.push(candidate);
        if chunk.len() == CHUNK_ROWS || bytes > CHUNK_BYTES {
            checker.look_up(&std::mem::take(&mut chunk), rows.columns(), &mut report.faults).await?;
            bytes = 0;
            bar.set_position(text.position());
            if !report.faults.is_empty() {
                bar.suspend(|| report.print());
            }
        }
    }
    checker.look_up(&chunk, rows.columns(), &mut report.faults).await?;
    if !checker.checked.rows.is_empty() {
        report.faults.extend(rows.columns().unused_mappings());
    }
    Ok(checker.link(rows.columns(), &mut report.faults))
}

impl Checker<'_> {
    /// Checks a row against those before it, and gives its size.
    fn admit(&mut self, candidate: &Candidate, columns: &Columns, faults: &mut Vec<Fault>) -> Result<usize> {
        let (Candidate { number, record, .. }, table) = (candidate, self.table);
        let place = self.checked.spool.add(table, record)?;
        if place.bytes > RECORD_BYTES {
            faults.push(Fault::in_row(*number, "The record is larger than the limit of 300 KB."));
        }
        let id = key(table, record.id()).map(|key| (key, [0].as_slice()));
        for (key, positions) in id.into_iter().chain(guards(table, record)) {
            let first = *self.claims.entry(self.print(&key)).or_insert(self.checked.rows.len());
            if let Some(first) = self.checked.rows.get(first) {
                let message = format!("Row {} already has {}.", first.number, shown(record, positions));
                faults.push(Fault::at(*number, &headings(columns, positions), message));
            }
        }
        let items = 1 + table.layout.uniques.len() + 2 * references(table, record).count();
        self.checked.rows.push(CheckedRow { number: *number, place, items, is_stored: false });
        Ok(place.bytes)
    }

    /// Checks the latest rows against what is stored.
    async fn look_up(&mut self, chunk: &[Candidate], columns: &Columns<'_>, faults: &mut Vec<Fault>) -> Result<()> {
        let (table, first) = (self.table, self.checked.rows.len() - chunk.len());
        let found = self.fetch(chunk).await?;
        let item = |key: Option<Key>| found.get(&key?);
        for (at, Candidate { number, given, record }) in (first..).zip(chunk) {
            let stored = item(key(table, record.id())).map(|item| table.read(item)).transpose()?;
            let stored = stored.as_ref().and_then(|stored| stored.record());
            let mut unset = Vec::new();
            for (position, entity, id) in references(table, record) {
                let target = key(entity, id);
                if let Some(key) = target.as_ref().filter(|key| found.get(*key).is_some_and(is_record)) {
                    self.targets.insert(self.print(key));
                }
                let exists = target.is_some_and(|key| self.targets.contains(&self.print(&key)));
                if entity.is(table) {
                    let can_wait = !table.property(position)?.required;
                    let is_unset = can_wait && stored.is_some_and(|stored| stored.value(position).is_null());
                    unset.extend(is_unset.then_some(position));
                    self.own.push((Link { from: at, to: at, position, can_wait, is_unset }, id.clone(), exists));
                } else if !exists {
                    faults.push(missing(*number, columns.heading(position), entity, id));
                }
            }
            let Some(stored) = stored else {
                for (_, positions) in guards(table, record).filter(|(key, _)| found.contains_key(key)) {
                    let message = format!("A stored {} already has {}.", table.name(), shown(record, positions));
                    faults.push(Fault::at(*number, &headings(columns, positions), message));
                }
                continue;
            };
            self.checked.rows.get_mut(at).into_iter().for_each(|row| row.is_stored = true);
            // Whether an unset reference is an interrupted import's shows once the cycles are known.
            let differing = given.iter().filter(|(at, value)| !unset.contains(at) && !agrees(value, stored.value(*at)));
            faults.extend(differing.map(|(at, _)| differs(*number, columns, *at, stored.value(*at))));
        }
        Ok(())
    }

    async fn fetch(&self, chunk: &[Candidate]) -> Result<HashMap<Key, Item>> {
        let (table, mut keys) = (self.table, BTreeSet::new());
        for Candidate { record, .. } in chunk {
            keys.extend(key(table, record.id()).into_iter().chain(guards(table, record).map(|(key, _)| key)));
            let targets = references(table, record).filter_map(|(_, entity, id)| key(entity, id));
            keys.extend(targets.filter(|key| !self.targets.contains(&self.print(key))));
        }
        let keys: Vec<_> = keys.into_iter().collect();
        let items = patiently(async || self.service.data.get_many(&keys).await).await?;
        Ok(items.into_iter().map(|item| (Key::of(&item), item)).collect())
    }

    /// Resolves the references to the entity itself, now that every id is known.
    fn link(mut self, columns: &Columns, faults: &mut Vec<Fault>) -> Checked {
        for (link, id, is_stored) in std::mem::take(&mut self.own) {
            let number = self.checked.rows.get(link.from).map_or(0, |row| row.number);
            match self.claims.get(&self.print(&self.table.key(&id))) {
                Some(to) => self.checked.links.push(Link { to: *to, ..link }),
                None if !is_stored => faults.push(missing(number, columns.heading(link.position), self.table, &id)),
                None if link.is_unset => faults.push(differs(number, columns, link.position, &Value::Null)),
                None => {}
            }
        }
        self.checked
    }

    fn print(&self, key: &Key) -> Print {
        (self.hasher.hash_one((0, key)), self.hasher.hash_one((1, key)))
    }
}

/// None for what cannot be an id.
fn key(table: Table, id: &Value) -> Option<Key> {
    (!id.is_null() && id_violation(id).is_none()).then(|| table.key(id))
}

fn is_record(item: &Item) -> bool {
    item.text("d").is_some()
}

fn guards<'a>(table: Table<'a>, record: &Record) -> impl Iterator<Item = (Key, &'a [usize])> {
    let uniques = table.layout.uniques.iter();
    uniques.filter_map(move |unique| Some((table.guard_of(unique, record)?, unique.columns.as_slice())))
}

fn headings(columns: &Columns, positions: &[usize]) -> String {
    positions.iter().map(|position| columns.heading(*position)).collect::<Vec<_>>().join(" and ")
}

fn shown(record: &Record, positions: &[usize]) -> String {
    positions.iter().map(|position| quoted(record.value(*position))).collect::<Vec<_>>().join(" and ")
}

fn quoted(value: &Value) -> String {
    excerpt(&json::to_json(value).to_string())
}

fn missing(row: usize, column: &str, target: Table, id: &Value) -> Fault {
    Fault::at(row, column, format!("No {} has the id {}.", target.name(), quoted(id)))
}

pub fn differs(row: usize, columns: &Columns, position: usize, stored: &Value) -> Fault {
    let (entity, value) = (&columns.entity.name, quoted(stored));
    let message = format!("The stored {entity} with this id has {value} here. An import changes no stored record.");
    Fault::at(row, columns.heading(position), message)
}
