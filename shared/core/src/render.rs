//! Records and pages as JSON. This is where hidden fields are left out and masked ones masked.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::Write;

use portico_model::{Shape, Value, json};

use crate::odata::{Names, Projection};
use crate::query::expand::{Expansion, Related};
use crate::security::{self, Sight};
use crate::store::Table;
use crate::work::Seen;
use crate::{Code, Error, Result};

/// The most that a body may take inside Lambda's 6 MB reply, where it is escaped once more.
pub const REPLY_BYTES: usize = 5_900_000;

/// What the caller is shown of one property of a record; none if it is hidden.
pub fn shown<'r>(seen: &'r Seen, property: &str, position: usize) -> Option<Cow<'r, Value>> {
    let value = seen.record.value(position);
    match seen.grants.sight(property) {
        Sight::Hidden => None,
        Sight::Masked => Some(Cow::Owned(security::mask(value))),
        Sight::Shown => Some(Cow::Borrowed(value)),
    }
}

pub fn write_value(out: &mut Vec<u8>, value: &Value) {
    // Writing to memory cannot fail.
    let _ = match value {
        Value::String(text) => serde_json::to_writer(out, text).map_err(Into::into),
        Value::Bool(_) | Value::Int(_) | Value::Decimal(_) => write!(out, "{value}"),
        Value::Guid(_) | Value::Date(_) | Value::DateTime(_) => write!(out, "\"{value}\""),
        _ => serde_json::to_writer(out, &json::to_json(value)).map_err(Into::into),
    };
}

/// The size of `body` inside a Lambda's reply.
pub fn reply_size(body: &[u8]) -> usize {
    body.len() + body.iter().filter(|byte| matches!(byte, b'"' | b'\\' | ..0x20)).count()
}

/// Adds a member to the JSON object that ends `out`.
pub fn append_member(out: &mut Vec<u8>, name: &str, value: &[u8]) {
    out.pop();
    out.extend([b",\"", name.as_bytes(), b"\":", value, b"}"].concat());
}

/// Writes the records of one response, and gathers those that `$expand` reaches from them.
pub struct Renderer<'r, 'a> {
    names: Names<'a>,
    table: Table<'a>,
    projection: &'r Projection<'a>,
    related: &'r Related<'a>,
    shapes: HashMap<&'a str, Shape<'a>>,
    /// The records written so far, joined by commas.
    pub items: Vec<u8>,
    included: BTreeMap<&'a str, Vec<u8>>,
    included_ids: HashSet<(&'a str, String)>,
    size: usize,
}

impl<'r, 'a> Renderer<'r, 'a> {
    pub fn new(names: Names<'a>, table: Table<'a>, projection: &'r Projection<'a>, related: &'r Related<'a>) -> Self {
        fn list_entities<'a>(expansions: &[Expansion<'a>], included: &mut BTreeMap<&'a str, Vec<u8>>) {
            for expansion in expansions {
                included.entry(expansion.target.name()).or_default();
                list_entities(&expansion.nested, included);
            }
        }
        let mut included = BTreeMap::new();
        list_entities(&projection.expand, &mut included);
        Self {
            names,
            table,
            projection,
            related,
            shapes: HashMap::new(),
            items: Vec::new(),
            included,
            included_ids: HashSet::new(),
            size: 0,
        }
    }

    /// Adds a record with its related ones. False, with nothing added, if the reply would become too large.
    pub fn push(&mut self, seen: &Seen<'a>) -> Result<bool> {
        let item = self.record(self.table, seen, self.projection.select.as_deref());
        let mut reached = Vec::new();
        self.reach(self.table, seen, &self.projection.expand, &mut HashSet::new(), &mut reached);
        self.size += reply_size(&item) + reached.iter().map(|(_, record)| reply_size(record) + 1).sum::<usize>() + 1;
        if self.size > REPLY_BYTES {
            let message =
                "One record with all that $expand reaches from it is more than a reply's limit of 6 MB. Expand less.";
            return if self.items.is_empty() { Err(Error::new(Code::QueryTooExpensive, message)) } else { Ok(false) };
        }
        join(&mut self.items, &item);
        for (entity, record) in reached {
            join(self.included.entry(entity).or_default(), &record);
        }
        Ok(true)
    }

    /// The `included` object.
    pub fn included(&self) -> Vec<u8> {
        let mut members = Vec::new();
        for (entity, records) in &self.included {
            join(&mut members, &[b"\"", entity.as_bytes(), b"\":[", records, b"]"].concat());
        }
        [b"{", members.as_slice(), b"}"].concat()
    }

    /// `walked` keeps a path that returns to a record from being followed over and over.
    fn reach(
        &mut self,
        table: Table<'a>,
        from: &Seen<'a>,
        expansions: &'r [Expansion<'a>],
        walked: &mut HashSet<(*const Expansion<'a>, String)>,
        reached: &mut Vec<(&'a str, Vec<u8>)>,
    ) {
        for expansion in expansions {
            let target = expansion.target;
            for seen in self.related.of(table, from.record.id(), expansion.position).unwrap_or_default() {
                let id = seen.record.id().to_string();
                if self.included_ids.insert((target.name(), id.clone())) {
                    reached.push((target.name(), self.record(target, seen, None)));
                }
                if !expansion.nested.is_empty() && walked.insert((expansion, id)) {
                    self.reach(target, seen, &expansion.nested, walked, reached);
                }
            }
        }
    }

    fn record(&mut self, table: Table<'a>, seen: &Seen, select: Option<&[usize]>) -> Vec<u8> {
        let shape = self.shapes.entry(table.name()).or_insert_with(|| self.names.shape(table.entity));
        let mut out = Vec::with_capacity(seen.record.bytes);
        for field in &shape.fields {
            let value = if field.property.is_collection() {
                let members = self.related.of(table, seen.record.id(), field.position);
                members.map(|members| Cow::Owned(Value::list(members.iter().map(|member| member.record.id().clone()))))
            } else if field.position == 0 || select.is_none_or(|select| select.contains(&field.position)) {
                shown(seen, &field.property.name, field.position)
            } else {
                None
            };
            if let Some(value) = value {
                out.extend_from_slice(if out.is_empty() { b"{\"" } else { b",\"" });
                out.extend_from_slice(field.name.as_bytes());
                out.extend_from_slice(b"\":");
                write_value(&mut out, &value);
            }
        }
        out.push(b'}');
        out
    }
}

fn join(list: &mut Vec<u8>, item: &[u8]) {
    if !list.is_empty() {
        list.push(b',');
    }
    list.extend_from_slice(item);
}

/// One record on its own, with `included` as a property if anything was expanded.
pub fn record<'a>(
    names: Names<'a>,
    table: Table<'a>,
    seen: &Seen<'a>,
    projection: &Projection<'a>,
    related: &Related<'a>,
) -> Result<Vec<u8>> {
    let mut renderer = Renderer::new(names, table, projection, related);
    renderer.push(seen)?;
    let mut body = std::mem::take(&mut renderer.items);
    if !projection.expand.is_empty() {
        append_member(&mut body, "included", &renderer.included());
    }
    Ok(body)
}
