//! An entity together with its place in the data table: the names of all its keys.
//!
//! Every key starts with the application's id, which cannot hold `#`, so applications never meet.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use portico_model::{Entity, Property, Value};
use sha2::{Digest, Sha256};

use super::order::{self, OrderKey};
use super::{Attributes, Key, Range, Record, Store};
use crate::metadata::{EntityLayout, Index, IndexKind, Revision, Unique};
use crate::{Error, Result};

/// Concurrent creates collide when they pick the same counter; all of a shard's are read with one query.
const COUNTERS: u32 = 16;

#[derive(Clone, Copy, Debug)]
pub struct Table<'a> {
    pub revision: &'a Revision,
    pub entity: &'a Entity,
    pub layout: &'a EntityLayout,
}

impl<'a> Table<'a> {
    pub fn name(self) -> &'a str {
        &self.entity.name
    }

    pub fn is(self, other: Table) -> bool {
        self.layout.serial == other.layout.serial
    }

    pub fn property(self, position: usize) -> Result<&'a Property> {
        self.entity.properties.get(position).ok_or_else(|| Error::internal("a position outside the entity"))
    }

    pub fn position(self, property: &str) -> Result<usize> {
        self.entity.position(property).ok_or_else(|| Error::internal(format!("{} has no {property}", self.name())))
    }

    pub fn column_serial(self, position: usize) -> u32 {
        self.layout.columns.get(position).map_or(0, |column| column.serial)
    }

    /// Each reference's position, with its target.
    pub fn references(self) -> impl Iterator<Item = (usize, Table<'a>)> {
        let target = move |(position, property): (usize, &Property)| {
            Some((position, self.revision.table(property.ty.target()?).ok()?))
        };
        self.entity.properties.iter().enumerate().filter_map(target)
    }

    /// Each reference to this entity: the entity that has it, and its position there.
    pub fn referrers(self) -> impl Iterator<Item = (Table<'a>, usize)> {
        self.revision.app.references_to(self.name()).filter_map(move |(entity, property)| {
            Some((self.revision.table(&entity.name).ok()?, entity.position(&property.name)?))
        })
    }

    pub fn key(self, id: &Value) -> Key {
        Key::new(format!("{}#{}#{id}", self.revision.app.id, self.layout.key), "r")
    }

    pub fn referrers_key(self, id: &Value) -> Key {
        self.key(id).of_referrers()
    }

    /// The item whose holder owns these values; none if one is null, which exempts a record.
    pub fn guard_key<'v>(self, unique: &Unique, values: impl Iterator<Item = &'v Value> + Clone) -> Option<Key> {
        if values.clone().any(Value::is_null) {
            return None;
        }
        let digest = URL_SAFE_NO_PAD.encode(Sha256::digest(order::whole(values)));
        Some(Key::new(format!("{}#{}#{digest}", self.revision.app.id, unique.serial), "u"))
    }

    pub fn guard_of(self, unique: &Unique, record: &Record) -> Option<Key> {
        self.guard_key(unique, unique.columns.iter().map(|position| record.value(*position)))
    }

    /// One of the counters whose sum is the entity's total.
    pub fn any_counter_key(self) -> Key {
        Key::new(self.counter_partition(self.any_shard()), fastrand::u32(..COUNTERS).to_string())
    }

    pub fn any_shard(self) -> u32 {
        fastrand::u32(..self.layout.write_shards.max(1))
    }

    fn counter_partition(self, shard: u32) -> String {
        format!("{}#{}#total{shard}", self.revision.app.id, self.layout.serial)
    }

    /// How many records the entity has.
    pub async fn total(self, store: &Store) -> Result<usize> {
        let shard = |shard| async move {
            store.query_up_to(&Range::partition(self.counter_partition(shard)), usize::MAX).await
        };
        let counters = futures::future::try_join_all((0..self.layout.read_shards).map(shard)).await?;
        let sum: i64 = counters.iter().flatten().filter_map(|counter| counter.number::<i64>("n")).sum();
        Ok(usize::try_from(sum).unwrap_or(0))
    }

    /// `part` is a shard's number, or for a reference's index the target's id.
    pub fn index_partition(self, index: &Index, part: &impl std::fmt::Display) -> String {
        format!("{}#{}#{part}", self.revision.app.id, index.serial)
    }

    pub(super) fn index_key(self, index: &Index, record: &Record) -> Option<(String, String)> {
        let partition = match index.kind {
            IndexKind::Reference(position) if record.value(position).is_null() => return None,
            IndexKind::Reference(position) => self.index_partition(index, record.value(position)),
            IndexKind::Sorted(_) => self.index_partition(index, &record.shard),
        };
        Some((partition, OrderKey::of(index.sort_columns().map(|position| record.value(position))).text))
    }

    /// The records whose reference at `position` is `target`, by id.
    pub fn referring(self, position: usize, target: &Value) -> Result<Range> {
        let index = self.layout.indexes.iter().find(|index| index.kind == IndexKind::Reference(position));
        let index = index.ok_or_else(|| Error::internal("a reference without an index"))?;
        Ok(Range { slot: Some(index.slot), ..Range::partition(self.index_partition(index, target)) })
    }

    /// Every record, by id within each shard.
    pub fn listing(self) -> Vec<Range> {
        let by_id = self.layout.indexes.iter().filter(|index| index.lists_by_id());
        let shards = |index: &'a Index| {
            let range =
                move |shard| Range { slot: Some(index.slot), ..Range::partition(self.index_partition(index, &shard)) };
            (0..self.layout.read_shards).map(range)
        };
        by_id.flat_map(shards).collect()
    }
}
