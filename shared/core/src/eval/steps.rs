//! What work costs. Whatever takes memory, time or stack is paid for first, so the bound on steps bounds all three.

use portico_model::Value;

use super::Scope;
use crate::{Code, Error, Result};

/// The work that one call of a function, or one evaluation of a rule or filter, may do.
pub const MAX_STEPS: usize = 1_000_000;
/// As deep as a request's JSON can be.
const MAX_NESTING: usize = 128;
const BYTES_PER_STEP: usize = 32;
/// For bytes and list items that are only compared, which allocates nothing.
const COMPARED_BYTES_PER_STEP: usize = 1024;
const COMPARED_ITEMS_PER_STEP: usize = 16;
const STEPS_PER_OBJECT: usize = 8;

impl Scope<'_> {
    pub(super) fn spend(&mut self, steps: usize) -> Result<()> {
        spend(&mut self.steps_left, steps)
    }

    pub(super) fn pay_to_search(&mut self, list: &Value) -> Result<()> {
        self.spend(list.items().len() / COMPARED_ITEMS_PER_STEP)
    }

    /// Pays to copy, check or print all that is inside `values`. Sharing can make that far more than they cost to build.
    pub fn pay_to_unfold<'v>(&mut self, values: impl IntoIterator<Item = &'v Value>) -> Result<()> {
        values.into_iter().filter(|value| !is_plain(value)).try_for_each(|value| self.unfold(value, 1))
    }

    fn unfold(&mut self, value: &Value, depth: usize) -> Result<()> {
        match value {
            Value::List(_) | Value::Object(_) if depth > MAX_NESTING => {
                Err(stopped(&format!("{MAX_NESTING} levels of nested values"), "a value is too deep"))
            }
            Value::List(items) => {
                self.spend(1)?;
                items.iter().try_for_each(|item| self.unfold(item, depth + 1))
            }
            Value::Object(fields) => {
                self.spend(STEPS_PER_OBJECT)?;
                fields.values().try_for_each(|field| self.unfold(field, depth + 1))
            }
            Value::String(text) => self.spend(1 + text.len() / BYTES_PER_STEP),
            Value::Bytes(bytes) => self.spend(1 + bytes.len() / BYTES_PER_STEP),
            _ => self.spend(1),
        }
    }

    pub(super) fn pay_for_object(&mut self, properties: usize) -> Result<()> {
        self.spend(STEPS_PER_OBJECT + properties)
    }
}

/// Text is copied as it is passed along. Lists, objects and bytes are shared.
pub fn cost_to_pass(value: &Value) -> usize {
    match value {
        Value::String(text) => 1 + text.len() / BYTES_PER_STEP,
        Value::Bytes(bytes) => 1 + bytes.len() / COMPARED_BYTES_PER_STEP,
        _ => 1,
    }
}

/// Whether passing the value along has already paid for all of it.
fn is_plain(value: &Value) -> bool {
    !matches!(value, Value::List(_) | Value::Object(_) | Value::Bytes(_))
}

pub fn spend(steps_left: &mut usize, steps: usize) -> Result<()> {
    *steps_left = steps_left.checked_sub(steps).ok_or_else(|| stopped("1,000,000 steps", "out of steps"))?;
    Ok(())
}

/// A limit is no secret, so its message is the same in production.
pub fn stopped(limit: &str, cause: &str) -> Error {
    Error::new(Code::FunctionError, format!("The function was stopped at its limit of {limit}.")).because(cause)
}
