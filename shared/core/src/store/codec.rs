//! A record's values as the JSON text of one attribute.
//!
//! Members are named by [`Column::key`], which a rename leaves alone. Text keeps every number exact, and holds doubles
//! that DynamoDB's number type cannot.

use std::collections::BTreeMap;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use portico_model::{Property, Type, Value, json, parse_date, parse_date_time, parse_decimal, parse_guid};
use rust_decimal::prelude::ToPrimitive;
use serde_json::value::RawValue;

use crate::metadata::{Column, Revision};
use crate::store::Table;

/// Writes one value for each property. A null is left out, unless absence means something else.
pub fn encode<'v>(table: Table, values: impl IntoIterator<Item = &'v Value>, out: &mut String) {
    out.push('{');
    let start = out.len();
    for ((property, column), value) in columns(table).zip(values) {
        if !value.is_null() || column.absent.is_some() {
            out.push_str(if out.len() == start { "\"" } else { ",\"" });
            out.push_str(&column.key);
            out.push_str("\":");
            encode_value(table.revision, &property.ty, value, out);
        }
    }
    out.push('}');
}

pub fn encode_value(revision: &Revision, ty: &Type, value: &Value, out: &mut String) {
    match (ty, value) {
        (_, Value::Choice(item)) => encode_value(revision, ty, &item.stored_value(), out),
        (Type::List(item_type), Value::List(items)) => {
            out.push('[');
            for (at, item) in items.iter().enumerate() {
                out.push_str(if at == 0 { "" } else { "," });
                encode_value(revision, item_type, item, out);
            }
            out.push(']');
        }
        (Type::Object(name), Value::Object(fields)) if let Ok(table) = revision.table(name) => {
            let value = |property: &Property| fields.get(&property.name).unwrap_or(&Value::Null);
            encode(table, table.entity.properties.iter().map(value), out);
        }
        _ => out.push_str(&json::to_json(value).to_string()),
    }
}

/// One value for each property. A value that its property can no longer hold reads as null; `apply` lets that happen
/// only when it is told to.
pub fn decode(table: Table, text: &str) -> Option<Vec<Value>> {
    let members: BTreeMap<&str, &RawValue> = serde_json::from_str(text).ok()?;
    let value = |(property, column): (&Property, &Column)| {
        let text = members.get(column.key.as_str()).map(|raw| raw.get()).or(column.absent.as_deref())?;
        decode_value(table.revision, &property.ty, text)
    };
    Some(columns(table).map(|column| value(column).unwrap_or_default()).collect())
}

pub fn decode_value(revision: &Revision, ty: &Type, text: &str) -> Option<Value> {
    let unquoted = || text.strip_prefix('"')?.strip_suffix('"');
    match revision.app.value_type(ty) {
        Type::String(_) => serde_json::from_str(text).ok().map(Value::String),
        Type::Boolean => text.parse().ok().map(Value::Bool),
        Type::Int32 | Type::Int64 => {
            let from_decimal = || parse_decimal(text).filter(|number| number.is_integer())?.to_i64();
            text.parse().ok().or_else(from_decimal).map(Value::Int)
        }
        Type::Decimal(_, scale) => {
            let mut number = parse_decimal(text)?;
            number.rescale(number.scale().max(*scale));
            Some(Value::Decimal(number))
        }
        Type::Double => text.parse().ok().map(Value::Double),
        Type::Date => parse_date(unquoted()?).map(Value::Date),
        Type::DateTime => parse_date_time(unquoted()?).map(Value::DateTime),
        Type::Guid | Type::User => parse_guid(unquoted()?).map(Value::Guid),
        Type::Bytes(_) => STANDARD.decode(unquoted()?).ok().map(|bytes| Value::Bytes(bytes.into())),
        Type::Choice(name) => {
            let choice = revision.app.choices.get(name)?;
            let stored = decode_value(revision, choice.scalar_type().unwrap_or(&Type::Guid), text)?;
            choice.items.iter().find(|item| item.stored_value().same(&stored)).cloned().map(Value::Choice)
        }
        Type::List(item_type) => {
            let items: Vec<&RawValue> = serde_json::from_str(text).ok()?;
            Some(Value::list(items.iter().filter_map(|item| decode_value(revision, item_type, item.get()))))
        }
        Type::Object(name) => {
            let table = revision.table(name).ok()?;
            let names = table.entity.properties.iter().map(|property| property.name.clone());
            Some(Value::Object(Arc::new(names.zip(decode(table, text)?).collect())))
        }
        Type::Reference(_) | Type::Collection { .. } => None,
    }
}

fn columns<'a>(table: Table<'a>) -> impl Iterator<Item = (&'a Property, &'a Column)> {
    table.entity.properties.iter().zip(&table.layout.columns)
}
