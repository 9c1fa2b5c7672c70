//! What in one revision continues what in another. Serials decide, so a rename is no change here.

use portico_core::metadata::{Revision, State, Unique};
use portico_core::store::Table;
use portico_model::{Property, Type, Value};

/// An entity in the revision before and in the one after.
#[derive(Clone, Copy)]
pub struct Lineage<'a> {
    pub old: Table<'a>,
    pub new: Table<'a>,
}

/// The entity of `revision` that is `table` of another revision.
pub fn counterpart<'a>(revision: &'a Revision, table: Table) -> Option<Table<'a>> {
    let same_name = revision.table(table.name()).ok().filter(|other| other.is(table));
    same_name.or_else(|| {
        let (name, _) = revision.layout.entities.iter().find(|(_, layout)| layout.serial == table.layout.serial)?;
        revision.table(name).ok()
    })
}

/// Each property that holds data, with its position.
pub fn stored_properties(table: Table<'_>) -> impl Iterator<Item = (usize, &Property)> {
    table.entity.properties.iter().enumerate().filter(|(_, property)| !property.is_collection())
}

fn position_in<'a>(to: Table<'a>, from: Table, position: usize) -> Option<(usize, &'a Property)> {
    stored_properties(to).find(|(at, _)| to.column_serial(*at) == from.column_serial(position))
}

impl<'a> Lineage<'a> {
    /// What the old property at `position` has become.
    pub fn heir(self, position: usize) -> Option<(usize, &'a Property)> {
        position_in(self.new, self.old, position)
    }

    /// What the new property at `position` was.
    pub fn origin(self, position: usize) -> Option<(usize, &'a Property)> {
        position_in(self.old, self.new, position)
    }

    pub fn added_uniques(self) -> impl Iterator<Item = &'a Unique> {
        let is_added = move |unique: &&Unique| self.old.layout.uniques.iter().all(|old| old.serial != unique.serial);
        self.new.layout.uniques.iter().filter(|unique| unique.state == State::Building).filter(is_added)
    }

    /// Whether the models alone show that every old record is a whole and valid new one.
    pub fn is_harmless(self) -> bool {
        self.added_uniques().next().is_none() && self.accepts_each()
    }

    /// The same for each record by itself, which leaves out unique rules.
    pub fn accepts_each(self) -> bool {
        self.accepts_all(&mut Vec::new())
    }

    /// `open` holds the entities being compared, since a virtual entity may hold itself.
    fn accepts_all(self, open: &mut Vec<u32>) -> bool {
        if open.contains(&self.old.layout.serial) {
            return true;
        }
        open.push(self.old.layout.serial);
        let is_satisfied = |(at, property): (usize, &Property)| {
            let has_default = self.new.layout.columns.get(at).is_some_and(|column| column.absent.is_some());
            !property.required || has_default || self.origin(at).is_some()
        };
        stored_properties(self.new).all(is_satisfied)
            && stored_properties(self.old).all(|(at, old)| {
                self.heir(at).is_some_and(|(_, new)| is_no_stricter(old, new) && self.widens(&old.ty, &new.ty, open))
            })
    }

    fn widens(self, old: &Type, new: &Type, open: &mut Vec<u32>) -> bool {
        match (old, new) {
            (Type::Reference(_), Type::Reference(_)) => true,
            (Type::List(old), Type::List(new)) => self.widens(old, new, open),
            (Type::Object(_), _) => self.nested(old, new).is_some_and(|nested| nested.accepts_all(open)),
            (Type::Choice(name), _) => {
                let items =
                    |table: Table<'a>| table.revision.app.choices.get(name).into_iter().flat_map(|it| &it.items);
                items(self.old)
                    .all(|old| items(self.new).any(|new| new.id == old.id && new.stored_value() == old.stored_value()))
            }
            _ => old.fits(new),
        }
    }

    fn nested(self, old: &Type, new: &Type) -> Option<Self> {
        let (Type::Object(old), Type::Object(new)) = (old, new) else { return None };
        Some(Self { old: self.old.revision.table(old).ok()?, new: self.new.revision.table(new).ok()? })
    }

    /// Whether a stored value, as read under the new revision, still says all that it did under the old.
    pub fn preserves(self, (old_type, old): (&Type, &Value), (new_type, new): (&Type, &Value)) -> bool {
        match ((old_type, old), (new_type, new)) {
            ((_, Value::Null), _) => true,
            ((Type::List(old_type), Value::List(old)), (Type::List(new_type), Value::List(new))) => {
                old.len() == new.len()
                    && old.iter().zip(new.iter()).all(|(old, new)| self.preserves((old_type, old), (new_type, new)))
            }
            ((_, Value::Object(old)), (_, Value::Object(new)))
                if let Some(nested) = self.nested(old_type, new_type) =>
            {
                stored_properties(nested.old).all(|(at, property)| {
                    let value = old.get(&property.name).unwrap_or(&Value::Null);
                    let kept = |(_, heir): (usize, &Property)| {
                        let now = new.get(&heir.name).unwrap_or(&Value::Null);
                        nested.preserves((&property.ty, value), (&heir.ty, now))
                    };
                    nested.heir(at).map_or(value.is_null(), kept)
                })
            }
            // A scalar choice may relabel a value, but not pass it to another of its items.
            ((_, Value::Choice(old)), (Type::Choice(name), Value::Choice(new))) => {
                let choice = self.new.revision.app.choices.get(name);
                old.id == new.id || choice.is_some_and(|choice| choice.items.iter().all(|item| item.id != old.id))
            }
            _ => old.same(new),
        }
    }
}

fn is_no_stricter(old: &Property, new: &Property) -> bool {
    (old.required || !new.required)
        && (new.min.is_none() || new.min == old.min)
        && (new.max.is_none() || new.max == old.max)
        && (new.pattern.is_none() || new.pattern == old.pattern)
}
