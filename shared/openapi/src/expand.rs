//! Where `$expand` can lead from an entity.

use std::collections::BTreeSet;

use portico_model::{ApiConfiguration, App, Entity, Operation, Shape, Type, limits};

/// Paths multiply with each level, so a level that would pass this count is left to the description's rule.
const MOST_PATHS: usize = 200;

/// The paths, shortest first.
pub fn paths(app: &App, api: &ApiConfiguration, entity: &Entity) -> Vec<String> {
    let mut found = Vec::new();
    let mut level = links(app, api, entity);
    for _ in 0..limits::EXPAND_DEPTH {
        if !found.is_empty() && found.len() + level.len() > MOST_PATHS {
            break;
        }
        found.extend(level.iter().map(|(path, _)| path.clone()));
        let onward = level.iter().flat_map(|(path, from)| {
            links(app, api, from).into_iter().map(move |(name, target)| (format!("{path}/{name}"), target))
        });
        level = onward.collect();
    }
    found
}

/// The entities whose records can stand in `included`.
pub fn targets<'a>(app: &'a App, api: &ApiConfiguration, entity: &'a Entity) -> BTreeSet<&'a str> {
    let mut found = BTreeSet::new();
    let mut level = vec![entity];
    for _ in 0..limits::EXPAND_DEPTH {
        let onward = level.iter().flat_map(|from| links(app, api, from)).map(|(_, target)| target);
        level = onward.filter(|target| found.insert(target.name.as_str())).collect();
    }
    found
}

fn links<'a>(app: &'a App, api: &ApiConfiguration, entity: &Entity) -> Vec<(String, &'a Entity)> {
    let fields = Shape::in_api(entity, api).fields.into_iter();
    let linked = fields.filter_map(|field| match &field.property.ty {
        Type::Reference(entity) | Type::Collection { entity, .. } => Some((field.name, app.entities.get(entity)?)),
        _ => None,
    });
    linked.filter(|(_, target)| anyone_reads(target)).collect()
}

/// A target need not be exposed, but one that no role reads outside a function can never be expanded.
fn anyone_reads(entity: &Entity) -> bool {
    entity.grants.iter().any(|grant| grant.via.is_empty() && grant.operations.contains(&Operation::Read))
}
