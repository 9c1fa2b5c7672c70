//! Fits a value to the property that receives it: defaults, number conversions, constraints and references.

use std::collections::BTreeMap;
use std::sync::Arc;

use portico_model::json::{self, Fault, FaultCode, member_path};
use portico_model::{App, Entity, Expr, Property, Type, Value};
use rust_decimal::prelude::ToPrimitive;

use super::builtins::{as_decimal, half_away};
use super::operators::overflow;
use super::{Records, Scope, Step, unresolved};
use crate::auth::Caller;

impl Scope<'_> {
    /// `value` as a value of `ty`, with the defaults of its nested objects filled in.
    pub fn conform(&mut self, ty: &Type, value: Value) -> Step<Value> {
        match (self.app.value_type(ty), &value) {
            (_, Value::Null) => Ok(value),
            (Type::List(item_type), Value::List(items)) => self.conform_list(item_type, items),
            (Type::Object(name), Value::Object(given)) => self.conform_object(name, given),
            (ty, _) => conform_number(ty, value),
        }
    }

    fn conform_list(&mut self, item_type: &Type, items: &[Value]) -> Step<Value> {
        // A plain loop takes far less stack for each level of nesting than `collect` does.
        let mut conformed = Vec::with_capacity(items.len());
        for item in items {
            conformed.push(self.conform(item_type, item.clone())?);
        }
        Ok(Value::List(Arc::new(conformed)))
    }

    fn conform_object(&mut self, entity: &str, given: &BTreeMap<String, Value>) -> Step<Value> {
        let mut fields = BTreeMap::new();
        for property in &self.app.entities.get(entity).ok_or_else(|| unresolved(entity))?.properties {
            fields.insert(property.name.clone(), self.given_or_default(property, given.get(&property.name).cloned())?);
        }
        Ok(Value::Object(Arc::new(fields)))
    }

    pub fn given_or_default(&mut self, property: &Property, given: Option<Value>) -> Step<Value> {
        let value = match (given, &property.default) {
            (Some(value), _) => value,
            (None, Some(default)) => self.eval(default)?,
            (None, None) => Value::Null,
        };
        self.conform(&property.ty, value)
    }
}

/// Any other value is left as it is.
fn conform_number(ty: &Type, value: Value) -> Step<Value> {
    let exact = |value: &Value| match value {
        Value::Double(double) => as_decimal(*double).ok_or_else(overflow),
        other => other.as_decimal().ok_or_else(overflow),
    };
    Ok(match (ty, &value) {
        (Type::Decimal(_, scale), _) => {
            let mut number = half_away(exact(&value)?, *scale);
            number.rescale(*scale);
            Value::Decimal(number)
        }
        (Type::Int32 | Type::Int64, Value::Decimal(_) | Value::Double(_)) => {
            Value::Int(half_away(exact(&value)?, 0).to_i64().ok_or_else(overflow)?)
        }
        (Type::Double, _) => Value::Double(value.as_double().ok_or_else(overflow)?),
        _ => value,
    })
}

/// The property's default, if it is the same for every caller at every time.
pub fn constant_default(app: &App, property: &Property) -> Option<Value> {
    struct NoRecords;
    impl Records for NoRecords {
        fn field(&self, entity: &Entity, _: &Value, _: usize) -> Step<Value> {
            Err(unresolved(&entity.name).into())
        }
        fn require(&self, entity: &str, _: &Value) -> Step<()> {
            Err(unresolved(entity).into())
        }
    }
    let varies = |expr: &Expr| matches!(expr, Expr::Now | Expr::Today | Expr::CurrentUser(_) | Expr::Claim { .. });
    if property.default.as_ref()?.any(&mut { varies }) {
        return None;
    }
    let value =
        Scope::new(app, &Caller::default(), chrono::DateTime::UNIX_EPOCH, &NoRecords).given_or_default(property, None);
    value.ok().filter(|value| !value.is_null())
}

/// Every way in which a conformed value breaks its property's rules. The faults do not quote the value, which a
/// function may have computed from data that its caller cannot see.
pub fn faults(app: &App, property: &Property, value: &Value, path: &str) -> Vec<Fault> {
    let mut found = Vec::new();
    visit(app, property, value, path, &mut |property, value, path| {
        if value.is_null() && property.required && !property.is_collection() {
            found.push(Fault::missing(path));
        } else if matches!(value, Value::List(items) if items.iter().any(Value::is_null)) {
            found.push(Fault::new(path, FaultCode::TypeMismatch, "A list cannot hold null."));
        } else if let Some(message) = json::violation(app, property, value) {
            found.push(Fault::new(path, FaultCode::ConstraintViolation, message));
        }
    });
    found
}

/// A record that a value refers to.
pub struct Reference {
    /// Where in the request the reference stands.
    pub path: String,
    pub entity: String,
    pub id: Value,
}

/// Every reference in `value`, however deep.
pub fn references(app: &App, property: &Property, value: &Value, path: &str) -> Vec<Reference> {
    fn collect(ty: &Type, value: &Value, path: &str, found: &mut Vec<Reference>) {
        match ty {
            Type::Reference(entity) if !value.is_null() => {
                found.push(Reference { path: path.to_owned(), entity: entity.clone(), id: value.clone() });
            }
            Type::List(item_type) => {
                for (at, item) in value.items().iter().enumerate() {
                    collect(item_type, item, &format!("{path}[{at}]"), found);
                }
            }
            _ => {}
        }
    }
    let mut found = Vec::new();
    visit(app, property, value, path, &mut |property, value, path| collect(&property.ty, value, path, &mut found));
    found
}

/// Shows `visitor` a property's value, and then those of the properties of every object inside it.
fn visit(app: &App, property: &Property, value: &Value, path: &str, visitor: &mut dyn FnMut(&Property, &Value, &str)) {
    fn descend(app: &App, ty: &Type, value: &Value, path: &str, visitor: &mut dyn FnMut(&Property, &Value, &str)) {
        match (ty, value) {
            (Type::List(item_type), Value::List(items)) => {
                for (at, item) in items.iter().enumerate() {
                    descend(app, item_type, item, &format!("{path}[{at}]"), visitor);
                }
            }
            (Type::Object(name), Value::Object(fields)) => {
                for property in app.entities.get(name).iter().flat_map(|entity| &entity.properties) {
                    let value = fields.get(&property.name).unwrap_or(&Value::Null);
                    visit(app, property, value, &member_path(path, &property.json_name()), visitor);
                }
            }
            _ => {}
        }
    }
    visitor(property, value, path);
    descend(app, &property.ty, value, path, visitor);
}
