//! Builds the JSON objects of a document, most of whose members are optional.

use serde_json::{Map, Value as Json};

#[derive(Clone, Default)]
pub struct Object(Map<String, Json>);

impl Object {
    pub fn typed(ty: &str) -> Self {
        Self::default().with("type", ty)
    }

    pub fn with(mut self, key: &str, value: impl Into<Json>) -> Self {
        self.0.insert(key.to_owned(), value.into());
        self
    }

    pub fn with_some(self, key: &str, value: Option<impl Into<Json>>) -> Self {
        match value {
            Some(value) => self.with(key, value),
            None => self,
        }
    }

    /// Sets `key` to true, or leaves it out.
    pub fn flag(self, key: &str, is_set: bool) -> Self {
        self.with_some(key, is_set.then_some(true))
    }

    /// Ends the description with a paragraph.
    pub fn note(self, text: Option<impl AsRef<str>>) -> Self {
        let joined = paragraphs([self.description(), text.as_ref().map(AsRef::as_ref)]);
        self.with_some("description", joined)
    }

    /// Starts the description with a paragraph.
    pub fn lead(self, text: Option<impl AsRef<str>>) -> Self {
        let joined = paragraphs([text.as_ref().map(AsRef::as_ref), self.description()]);
        self.with_some("description", joined)
    }

    fn description(&self) -> Option<&str> {
        self.text("description")
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key)?.as_str()
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    /// The schema that also allows null.
    pub fn or_null(self) -> Self {
        match self.0.get("type").cloned() {
            Some(ty) => self.with("type", vec![ty, "null".into()]),
            None => Self::default().with("anyOf", vec![self, Self::typed("null")]),
        }
    }
}

impl From<Object> for Json {
    fn from(object: Object) -> Self {
        Self::Object(object.0)
    }
}

impl<K: ToString, V: Into<Json>> FromIterator<(K, V)> for Object {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(members: I) -> Self {
        Self(members.into_iter().map(|(key, value)| (key.to_string(), value.into())).collect())
    }
}

fn paragraphs(parts: [Option<&str>; 2]) -> Option<String> {
    Some(parts.into_iter().flatten().collect::<Vec<_>>().join("\n\n")).filter(|text| !text.is_empty())
}

pub fn array_of(items: Object) -> Object {
    Object::typed("array").with("items", items)
}

/// A `content` map with one schema for each media type.
pub fn content(media_types: &[&str], schema: &Object) -> Object {
    media_types.iter().map(|media_type| (media_type, media(schema.clone()))).collect()
}

/// One member of a `content` map.
pub fn media(schema: Object) -> Object {
    Object::default().with("schema", schema)
}

pub fn parameter(name: &str, location: &str, schema: Object) -> Object {
    Object::default().with("name", name).with("in", location).with("schema", schema)
}

/// Names as Markdown code, for a description.
pub fn code_list(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    names.into_iter().map(|name| format!("`{}`", name.as_ref())).collect::<Vec<_>>().join(", ")
}
