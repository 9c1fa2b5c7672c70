//! A form as the JSON that would say the same, so that both meet one validation.
//!
//! `lines[0].quantity` and `lines[0][quantity]` name nested values, and a repeated name makes a list.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use portico_model::json::{self, Json, text_to_json};
use portico_model::names::excerpt;
use portico_model::{App, Entity, Type};
use serde_json::json;

use crate::Result;
use crate::http::form::{Field, malformed};

/// A field, with what is left of its name.
type Entry<'f> = (&'f str, &'f Field);

pub fn to_json(app: &App, entity: &Entity, fields: &[Field]) -> Result<Json> {
    object(app, entity, fields.iter().map(|field| (field.name.as_str(), field)).collect())
}

/// The first step of `name`, `.name` or `[name]`, and the rest.
fn step(name: &str) -> (&str, &str) {
    let name = name.strip_prefix('.').unwrap_or(name);
    let bracketed = name.strip_prefix('[').and_then(|inner| inner.split_once(']'));
    bracketed.unwrap_or_else(|| name.split_at(name.find(['.', '[']).filter(|at| *at > 0).unwrap_or(name.len())))
}

fn by_first_step(entries: Vec<Entry<'_>>) -> BTreeMap<&str, Vec<Entry<'_>>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (name, field) in entries {
        let (first, rest) = step(name);
        groups.entry(first).or_default().push((rest, field));
    }
    groups
}

fn object(app: &App, entity: &Entity, entries: Vec<Entry>) -> Result<Json> {
    let mut members = serde_json::Map::new();
    for (name, entries) in by_first_step(entries) {
        let json = match entity.properties.iter().find(|property| property.json_name() == name) {
            Some(property) => value(app, &property.ty, entries)?,
            // Validation names it as unknown.
            None => Some(Json::Null),
        };
        members.extend(json.map(|json| (name.to_owned(), json)));
    }
    Ok(members.into())
}

/// None for a field that was left empty.
fn value(app: &App, ty: &Type, entries: Vec<Entry>) -> Result<Option<Json>> {
    let is_leaf = entries.iter().all(|(rest, _)| matches!(*rest, "" | "[]"));
    let leaves = |ty| entries.iter().filter_map(|(_, field)| leaf(app, ty, field).transpose()).collect::<Result<_>>();
    Ok(Some(match (ty, entries.as_slice()) {
        (Type::List(item), [("", field)]) if let Some(items) = json_list(item, field) => items,
        (Type::List(item), _) if is_leaf => return Ok(Some(leaves(item)?).filter(|items| *items != json!([]))),
        (_, [("", field)]) => return leaf(app, ty, field),
        _ if is_leaf => leaves(ty)?,
        (Type::List(item), _) => list(app, item, entries)?,
        (Type::Object(name), _) if let Some(entity) = app.entities.get(name) => object(app, entity, entries)?,
        // Validation says that no object belongs here.
        _ => Json::Object(serde_json::Map::new()),
    }))
}

/// A whole list as JSON in one field, unless that could as well be one item.
fn json_list(item: &Type, field: &Field) -> Option<Json> {
    let is_list = !matches!(item, Type::String(_) | Type::Bytes(_)) && field.content.starts_with(b"[");
    is_list.then(|| json::parse(&field.content).ok())?
}

/// Indexes give the order, and may have gaps.
fn list(app: &App, item: &Type, entries: Vec<Entry>) -> Result<Json> {
    let mut items = BTreeMap::<usize, Vec<_>>::new();
    for (name, field) in entries {
        let (index, rest) = step(name);
        let index = index.parse().map_err(|_| malformed(&format!("{} needs an index", excerpt(&field.name))))?;
        items.entry(index).or_default().push((rest, field));
    }
    items.into_values().filter_map(|entries| value(app, item, entries).transpose()).collect()
}

fn leaf(app: &App, ty: &Type, field: &Field) -> Result<Option<Json>> {
    if matches!(ty, Type::Bytes(_)) && field.is_part {
        return Ok(Some(STANDARD.encode(&field.content).into()));
    }
    let text =
        str::from_utf8(&field.content).map_err(|_| malformed(&format!("{} is not UTF-8", excerpt(&field.name))))?;
    Ok(match (ty, text) {
        (Type::String(_), _) => Some(text.into()),
        (_, "") => None,
        // A ticked checkbox.
        (Type::Boolean, "on") => Some(true.into()),
        _ => Some(text_to_json(app, ty, text)),
    })
}
