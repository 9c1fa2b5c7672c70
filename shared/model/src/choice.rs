//! Choices: typed enumerations, and how their items map to and from API values.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::{Type, Value, is_default};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Choice {
    pub name: String,
    #[serde(skip_serializing_if = "is_default")]
    pub description: Option<String>,
    pub columns: Vec<ChoiceColumn>,
    /// The column that `value:` names. It makes the choice scalar; without it the choice is an EntityRef choice.
    #[serde(skip_serializing_if = "is_default")]
    pub value_column: Option<String>,
    pub items: Vec<Arc<ChoiceItem>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChoiceColumn {
    pub name: String,
    pub ty: Type,
    /// The semantic role: `api`, `icon`, `color` or `badge`.
    #[serde(skip_serializing_if = "is_default")]
    pub role: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChoiceItem {
    /// The cell of the `Label` column, or of the first column if none has that name.
    pub label: String,
    /// The compiler derives it from the application, the choice and `was` or else the label. `apply` then keeps the
    /// id that the item had in the revision before.
    pub id: Uuid,
    /// One for each column.
    pub cells: Vec<Value>,
    /// The cell of the `value:` column.
    #[serde(skip_serializing_if = "is_default")]
    pub value: Option<Value>,
    /// The cell of the `api` column, which is a `String`.
    #[serde(skip_serializing_if = "is_default")]
    pub api: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub was: Option<String>,
}

impl ChoiceItem {
    /// What a consumer sends and gets.
    pub fn api_value(&self) -> Value {
        self.api.clone().map_or_else(|| self.stored_value(), Value::String)
    }

    /// What a record holds.
    pub fn stored_value(&self) -> Value {
        self.value.clone().unwrap_or(Value::Guid(self.id))
    }

    /// What the item sorts by.
    pub fn sort_value(&self) -> Value {
        self.value.clone().unwrap_or_else(|| self.api_value())
    }
}

impl Choice {
    pub fn item(&self, label: &str) -> Option<&Arc<ChoiceItem>> {
        self.items.iter().find(|item| item.label == label)
    }

    pub fn has_api_column(&self) -> bool {
        self.columns.iter().any(|column| column.role.as_deref() == Some("api"))
    }

    /// The type of the stored values of a scalar choice.
    pub fn scalar_type(&self) -> Option<&Type> {
        let name = self.value_column.as_ref()?;
        self.columns.iter().find(|column| column.name == *name).map(|column| &column.ty)
    }

    /// The type of the API values.
    pub fn api_type(&self) -> &Type {
        if self.has_api_column() { &Type::String(None) } else { self.scalar_type().unwrap_or(&Type::Guid) }
    }

    /// The item that a consumer means by `value`: an `api` value in any case, else a scalar value, else a UUID or
    /// a label.
    pub fn resolve(&self, value: &Value) -> Option<&Arc<ChoiceItem>> {
        if !self.has_api_column() && self.value_column.is_some() {
            return self.items.iter().find(|item| item.stored_value().same(value));
        }
        let text = value.to_string();
        let lowered = text.to_lowercase();
        let by_api_value = self.items.iter().find(|item| item.api_value().to_string().to_lowercase() == lowered);
        if by_api_value.is_some() || self.has_api_column() {
            return by_api_value;
        }
        self.item(&text).or_else(|| self.items.iter().find(|item| item.label.to_lowercase() == lowered))
    }

    /// Every value that [`Self::resolve`] accepts, for a message.
    pub fn valid_values(&self) -> String {
        let describe = |item: &Arc<ChoiceItem>| match item.api_value() {
            Value::Guid(id) if item.value.is_none() => format!("{id} ({})", item.label),
            value => value.to_string(),
        };
        self.items.iter().map(describe).collect::<Vec<_>>().join(", ")
    }
}
