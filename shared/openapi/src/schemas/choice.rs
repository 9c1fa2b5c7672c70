//! The schema of a choice, in each of its three kinds.

use portico_model::Choice;
use portico_model::json::to_json;

use super::types::json_type;
use crate::object::Object;

pub fn schema(choice: &Choice) -> Object {
    let values: Vec<_> = choice.items.iter().map(|item| to_json(&item.api_value())).collect();
    let labels: Vec<_> = choice.items.iter().map(|item| item.label.as_str()).collect();
    let typed = Object::typed(json_type(choice.api_type()));
    let description = choice.description.as_ref();
    if choice.has_api_column() {
        typed.with("enum", values).note(description)
    } else if choice.value_column.is_some() {
        typed.with("enum", values).with("x-enum-descriptions", labels).note(description)
    } else {
        let options = format!("Valid options: {}. A request may give the label instead.", choice.valid_values());
        typed.with("format", "uuid").note(description).note(Some(options))
    }
}
