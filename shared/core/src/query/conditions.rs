//! What a filter implies about the values of its matches, in a form that an index can use.
//!
//! Whatever is not understood implies nothing. That is always safe, since candidates are judged by the whole filter.

use portico_model::{Builtin, Comparison, Expr, Type, Value};
use rust_decimal::prelude::ToPrimitive;

use crate::store::Table;

/// More lookups than this cost more than they save.
const MAX_ALTERNATIVES: usize = 1_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    /// The positions of the references to follow, and then of the property.
    pub path: Vec<usize>,
    pub test: Test,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    Equal(Value),
    /// `lt`, `le`, `gt` or `ge`, with a value that is not null.
    Bound(Comparison, Value),
    NotNull,
    Prefix(String),
}

/// Every match satisfies all the conditions of at least one alternative. No alternatives means no matches.
pub type Alternatives = Vec<Vec<Condition>>;

pub fn alternatives(table: Table, filter: &Expr) -> Alternatives {
    let anything = || vec![Vec::new()];
    match filter {
        Expr::Literal(value) if value.is_true() => anything(),
        Expr::Literal(_) => Vec::new(),
        Expr::And(parts) => parts.iter().fold(anything(), |so_far, part| both(so_far, alternatives(table, part))),
        Expr::Or(parts) => either(parts.iter().flat_map(|part| alternatives(table, part)).collect()),
        Expr::Compare(comparison, a, b) => match (&**a, &**b) {
            (path, Expr::Literal(value)) => compared(table, path, *comparison, value),
            (Expr::Literal(value), path) => compared(table, path, comparison.mirrored(), value),
            _ => anything(),
        },
        Expr::In(path, list) if let Expr::Literal(list) = &**list => {
            either(list.items().iter().flat_map(|value| compared(table, path, Comparison::Eq, value)).collect())
        }
        Expr::Call(Builtin::StartsWith, arguments)
            if let [path, Expr::Literal(Value::String(prefix))] = arguments.as_slice()
                && let Some((path, _)) = resolve_path(table, path) =>
        {
            vec![vec![Condition { path, test: Test::Prefix(prefix.clone()) }]]
        }
        Expr::Field { .. } => compared(table, filter, Comparison::Eq, &Value::Bool(true)),
        _ => anything(),
    }
}

fn either(all: Alternatives) -> Alternatives {
    if all.len() > MAX_ALTERNATIVES || all.iter().any(Vec::is_empty) { vec![Vec::new()] } else { all }
}

fn both(a: Alternatives, b: Alternatives) -> Alternatives {
    if a.len() * b.len() > MAX_ALTERNATIVES {
        return if a.len() <= b.len() { a } else { b };
    }
    let joined = a.iter().flat_map(|a| b.iter().map(move |b| [a.as_slice(), b].concat()));
    joined.filter(|conditions| !contradicts(conditions)).collect()
}

fn contradicts(conditions: &[Condition]) -> bool {
    conditions.iter().any(|a| {
        conditions
            .iter()
            .any(|b| matches!((&a.test, &b.test), (Test::Equal(x), Test::Equal(y)) if a.path == b.path && !x.same(y)))
    })
}

fn compared(table: Table, path: &Expr, comparison: Comparison, value: &Value) -> Alternatives {
    let condition = resolve_path(table, path).and_then(|(path, ty)| {
        let test = match (comparison, as_stored(table.revision.app.value_type(ty), value)?) {
            // A path is also null when a reference on it is null or hidden, which no index records.
            (Comparison::Eq | Comparison::Le | Comparison::Ge, Value::Null) if path.len() > 1 => return None,
            (Comparison::Eq | Comparison::Le | Comparison::Ge, Value::Null) => Test::Equal(Value::Null),
            (_, Value::Null) => Test::NotNull,
            (Comparison::Ne, _) => return None,
            (Comparison::Eq, value) => Test::Equal(value),
            (_, value) => Test::Bound(comparison, value),
        };
        Some(Condition { path, test })
    });
    vec![condition.into_iter().collect()]
}

/// `value` in the form that keys of this type are made from.
fn as_stored(ty: &Type, value: &Value) -> Option<Value> {
    match (ty, value) {
        (_, Value::Null) => Some(Value::Null),
        (Type::Double, _) => value.as_double().map(Value::Double),
        (_, Value::Double(_)) => None,
        (Type::Int32 | Type::Int64, Value::Decimal(number)) if number.is_integer() => number.to_i64().map(Value::Int),
        _ => ty.is_ordered().then(|| value.clone()),
    }
}

/// The positions along a path from the row, and the type at its end.
fn resolve_path<'a>(table: Table<'a>, expr: &Expr) -> Option<(Vec<usize>, &'a Type)> {
    if *expr == Expr::Row {
        return Some((vec![0], &table.property(0).ok()?.ty));
    }
    let Expr::Field { of, entity, property } = expr else { return None };
    let mut path = if **of == Expr::Row { Vec::new() } else { resolve_path(table, of)?.0 };
    let owner = table.revision.table(entity).ok().filter(|owner| !owner.entity.is_virtual)?;
    let position = owner.entity.position(property)?;
    path.push(position);
    Some((path, &owner.property(position).ok()?.ty))
}

/// The position of `expr`, if it is a property of the row itself.
pub fn own_column(table: Table, expr: &Expr) -> Option<usize> {
    match resolve_path(table, expr)?.0.as_slice() {
        [position] => Some(*position),
        _ => None,
    }
}

/// The value that `conditions` give the row's own property at `position`, directly or as a reference's `Id`.
pub fn equal_value(conditions: &[Condition], position: usize) -> Option<&Value> {
    conditions.iter().find_map(|condition| match &condition.test {
        Test::Equal(value) if condition.path == [position] || condition.path == [position, 0] => Some(value),
        _ => None,
    })
}
