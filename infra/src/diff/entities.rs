//! The entities of one API: those that it exposes, and those that `$expand` and `$filter` reach from them.

use std::collections::BTreeSet;
use std::sync::Arc;

use portico_model::{ApiConfiguration, App, ChoiceItem, Entity, Operation, Shape, Type};

use super::Diff;
use super::values::{Flow, Member, members};

impl<'a> Diff<'a> {
    pub(super) fn entities(&mut self, old_api: &'a ApiConfiguration, new_api: &'a ApiConfiguration) {
        let keeps = |name: &str, operation| {
            [old_api, new_api].iter().all(|api| api.exposure(name).is_some_and(|it| it.allows(operation)))
        };
        let exposed = old_api.exposures.iter().map(|exposure| exposure.entity.as_str());
        let mut pending: Vec<_> = exposed.filter(|name| new_api.exposure(name).is_some()).collect();
        let mut met: BTreeSet<_> = pending.iter().copied().collect();
        while let Some(name) = pending.pop() {
            let Some((old, new)) = self.old.entities.get(name).zip(self.new.entities.get(name)) else { continue };
            let (before, after) = (members(&Shape::in_api(old, old_api)), members(&Shape::in_api(new, new_api)));
            self.members(&format!("{name}."), &before, &after, Flow::Out, &mut Vec::new());
            for (field, property) in &before {
                let is_other = |(shown, now): &Member| shown == field && now.name != present_name(new, &property.name);
                if after.iter().any(is_other) {
                    self.breaks(format!("{name}.{field} now stands for another property"));
                }
            }
            let flow = [(Operation::Create, Flow::In), (Operation::Patch, Flow::Patch)];
            if let Some((_, flow)) = flow.into_iter().find(|(operation, _)| keeps(name, *operation)) {
                self.members(&format!("{name}."), &writable(&before), &writable(&after), flow, &mut Vec::new());
                self.unique_rules(old, new);
            }
            if keeps(name, Operation::Delete) {
                self.referrers(old, new);
            }
            let links = before.iter().filter_map(|(_, property)| match &property.ty {
                Type::Reference(target) | Type::Collection { entity: target, .. } => Some(target.as_str()),
                _ => None,
            });
            pending.extend(links.filter(|target| met.insert(target)));
        }
    }

    fn unique_rules(&mut self, old: &Entity, new: &Entity) {
        let renamed = |rule: Vec<String>| rule.iter().map(|name| present_name(new, name).to_owned()).collect();
        let (before, after): (Vec<Vec<_>>, _) =
            (old.unique_rules().into_iter().map(renamed).collect(), new.unique_rules());
        for rule in after.iter().filter(|rule| !before.contains(rule)) {
            // No request that worked can repeat the value of a property that it did not know.
            let was_writable = |name: &String| old.properties.iter().any(|it| present_name(new, &it.name) == name);
            let has_default = |name: &String| new.property(name).is_some_and(|it| it.default.is_some());
            let breaking = rule.iter().all(|name| was_writable(name) || has_default(name));
            self.report(breaking, format!("{} must now be unique by {}", new.name, rule.join(", ")));
        }
        for rule in before.iter().filter(|rule| !after.contains(rule)) {
            self.notes(format!("{} need no longer be unique by {}", new.name, rule.join(", ")));
        }
    }

    fn referrers(&mut self, old: &Entity, new: &Entity) {
        for (entity, property) in self.old.references_to(&old.name) {
            let now = self
                .new
                .references_to(&new.name)
                .find(|(other, heir)| other.name == entity.name && heir.name == present_name(other, &property.name));
            if let Some((_, heir)) = now.filter(|(_, heir)| heir.cascade != property.cascade) {
                let effect = if heir.cascade { "deletes" } else { "is refused by" };
                self.breaks(format!("deleting from {} now {effect} its {} records", new.name, entity.name));
            }
        }
    }
}

fn writable<'a>(members: &[Member<'a>]) -> Vec<Member<'a>> {
    members.iter().filter(|(_, property)| !property.server_set && !property.is_collection()).cloned().collect()
}

/// What the property that was called `name` is called in `entity`.
pub fn present_name<'n>(entity: &'n Entity, name: &'n str) -> &'n str {
    let renamed = entity.properties.iter().find(|property| property.was.as_deref() == Some(name));
    renamed.filter(|_| entity.property(name).is_none()).map_or(name, |property| &property.name)
}

pub fn present_entity<'a>(app: &'a App, name: &str) -> Option<&'a Entity> {
    app.entities.get(name).or_else(|| app.entities.values().find(|entity| entity.was.as_deref() == Some(name)))
}

pub fn present_item<'a>(app: &'a App, choice: &str, label: &str) -> Option<&'a Arc<ChoiceItem>> {
    let choice = app.choices.get(choice)?;
    choice.item(label).or_else(|| choice.items.iter().find(|item| item.was.as_deref() == Some(label)))
}
