//! Turns a unit of work into the items of one transaction: the records, and all that keeps them consistent.

use std::collections::BTreeMap;

use portico_model::Operation;

use super::change::Change;
use super::{Relied, Slot, Work};
use crate::metadata::Unique;
use crate::store::{Attributes, Condition, Key, Table, Write, codec, number, text};
use crate::{Code, Error, Result};

/// What it means when an item's condition fails.
#[derive(Clone, Debug)]
pub enum Refusal {
    /// Something was changed meanwhile.
    Changed,
    /// A unique value is held by another record.
    Taken(Error),
    /// This very change is there already: its first reply was lost.
    Repeated,
}

/// The hand-over of one unique value.
#[derive(Default)]
struct Guard {
    released_by: Option<String>,
    claimed_by: Option<(String, Error)>,
}

pub struct Transaction<'w, 'a> {
    work: &'w Work<'a>,
    pub writes: Vec<(Write, Refusal)>,
    guards: BTreeMap<Key, Guard>,
    /// By the key of a referrer count item: the change in each referring column's count.
    references: BTreeMap<Key, BTreeMap<u32, i64>>,
    /// By entity serial.
    totals: BTreeMap<u32, (Table<'a>, i64)>,
}

impl<'w, 'a> Transaction<'w, 'a> {
    pub fn of(work: &'w Work<'a>) -> Result<Self> {
        let mut this = Self {
            work,
            writes: Vec::new(),
            guards: BTreeMap::new(),
            references: BTreeMap::new(),
            totals: BTreeMap::new(),
        };
        let written = || work.slots.values().filter(|slot| slot.written.is_some());
        for (key, slot) in &work.slots {
            this.record(key, slot)?;
        }
        for slot in written() {
            this.count(slot);
            slot.table.layout.uniques.iter().try_for_each(|unique| this.hand_over(slot, unique))?;
        }
        written().filter(|slot| slot.current.is_none()).try_for_each(|slot| this.retire(slot))?;
        this.write_referrers();
        this.write_guards();
        this.write_totals();
        let items = Change::of(work).map(|change| change.items(work)).transpose()?.unwrap_or_default();
        this.writes.extend(items.into_iter().map(|item| (Write::Put(item, Condition::absent()), Refusal::Repeated)));
        Ok(this)
    }

    fn add(&mut self, write: Write) {
        self.writes.push((write, Refusal::Changed));
    }

    fn record(&mut self, key: &Key, slot: &Slot) -> Result<()> {
        let unchanged = slot.stored.unchanged();
        match (slot.written, &slot.current, slot.stored.record()) {
            (Some(step), Some(record), _) => {
                let item = slot.table.item(record).map_err(|error| Error { step: Some(step), ..error })?;
                self.add(Write::Put(item, unchanged));
            }
            (Some(_), None, Some(_)) => {
                let marker = slot.table.deletion_marker(&slot.id, &self.work.change_id, self.work.audit_expiry());
                self.add(Write::Put(marker, unchanged));
            }
            _ => match slot.reliance.get() {
                Relied::Nothing => {}
                Relied::Existence if slot.stored.record().is_some() => {
                    self.add(Write::Check(key.clone(), Condition::new("attribute_exists(d)")));
                }
                _ => self.add(Write::Check(key.clone(), unchanged)),
            },
        }
        Ok(())
    }

    fn count(&mut self, slot: &Slot<'a>) {
        let (before, after) = (slot.stored.record(), slot.current.as_ref());
        self.totals.entry(slot.table.layout.serial).or_insert((slot.table, 0)).1 +=
            i64::from(after.is_some()) - i64::from(before.is_some());
        for (position, target) in slot.table.references() {
            let [old, new] =
                [before, after].map(|record| record.map(|record| record.value(position)).filter(|id| !id.is_null()));
            for (id, delta) in [(old, -1), (new, 1)].into_iter().filter(|_| old != new) {
                if let Some(id) = id {
                    let counts = self.references.entry(target.referrers_key(id)).or_default();
                    *counts.entry(slot.table.column_serial(position)).or_default() += delta;
                }
            }
        }
    }

    fn hand_over(&mut self, slot: &Slot, unique: &Unique) -> Result<()> {
        let table = slot.table;
        let held = slot.stored.record().filter(|record| record.revision >= unique.since);
        let [held, wanted] = [held, slot.current.as_ref()].map(|record| table.guard_of(unique, record?));
        if held == wanted {
            return Ok(());
        }
        let mut holder = String::new();
        codec::encode_value(table.revision, &table.property(0)?.ty, &slot.id, &mut holder);
        if let Some(key) = held {
            self.guards.entry(key).or_default().released_by = Some(holder.clone());
        }
        let Some(key) = wanted else { return Ok(()) };
        let names = unique.columns.iter().filter_map(|position| table.property(*position).ok());
        let names: Vec<_> = names.map(|property| self.work.field_name(table.entity, &property.name)).collect();
        let message = format!("Another {} already has this {}.", table.name(), names.join(" and "));
        let taken = Error { step: slot.written, ..Error::new(Code::Conflict, message) };
        match self.guards.entry(key).or_default().claimed_by.replace((holder, taken.clone())) {
            Some((_, earlier)) => Err(Error { step: taken.step.max(earlier.step), ..taken }),
            None => Ok(()),
        }
    }

    /// Refuses to leave a reference to a deleted record, and removes the record's count item.
    fn retire(&mut self, slot: &Slot) -> Result<()> {
        let Some(referred) = self.work.referrers.get(&slot.table.key(&slot.id)) else { return Ok(()) };
        let deltas = self.references.remove(&referred.key).unwrap_or_default();
        for (child, position) in slot.table.referrers() {
            let column = child.column_serial(position);
            if referred.counts.count(column) + deltas.get(&column).unwrap_or(&0) > 0 {
                let is_readable = !self.work.access.grants(child.entity, Operation::Read).is_empty();
                let referrers = if is_readable { child.name() } else { "other" };
                let message =
                    format!("This {} cannot be deleted while {referrers} records refer to it.", slot.table.name());
                return Err(Error { step: slot.written, ..Error::new(Code::Conflict, message) });
            }
        }
        self.add(Write::Delete(referred.key.clone(), referred.counts.unchanged()));
        Ok(())
    }

    fn write_referrers(&mut self) {
        let work = self.work;
        let is_deleted = |key| work.slots.get(key).is_some_and(|slot| slot.written.is_some() && slot.current.is_none());
        let relied = work
            .referrers
            .iter()
            .filter(|(key, referred)| referred.reliance.get() > Relied::Nothing && !is_deleted(*key));
        let mut checks: BTreeMap<_, _> =
            relied.map(|(_, referred)| (&referred.key, referred.counts.unchanged())).collect();
        for (key, deltas) in std::mem::take(&mut self.references) {
            let mut condition = checks.remove(&key).unwrap_or_default().with(":change", text(&work.change_id));
            let mut additions = Vec::new();
            for (column, delta) in deltas {
                additions.push(format!("c{column} :c{column}"));
                condition = condition.with(&format!(":c{column}"), number(delta));
            }
            self.add(Write::Update(key, format!("SET v = :change ADD {}", additions.join(", ")), condition));
        }
        for (key, condition) in checks {
            self.add(Write::Check(key.clone(), condition));
        }
    }

    fn write_guards(&mut self) {
        for (key, Guard { released_by, claimed_by }) in std::mem::take(&mut self.guards) {
            // The releasing record is itself written on condition that it is unchanged, so it does hold the value.
            let write = match (released_by, claimed_by) {
                (None, Some((holder, taken))) => {
                    (Write::Put(key.item().with("holder", text(holder)), Condition::absent()), Refusal::Taken(taken))
                }
                (Some(_), Some((holder, _))) => {
                    (Write::Put(key.item().with("holder", text(holder)), Condition::none()), Refusal::Changed)
                }
                (_, None) => (Write::Delete(key, Condition::none()), Refusal::Changed),
            };
            self.writes.push(write);
        }
    }

    fn write_totals(&mut self) {
        for (table, delta) in std::mem::take(&mut self.totals).into_values().filter(|(_, delta)| *delta != 0) {
            self.add(Write::Update(
                table.any_counter_key(),
                "ADD n :n".to_owned(),
                Condition::none().with(":n", number(delta)),
            ));
        }
    }
}
