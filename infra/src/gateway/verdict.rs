//! Reads an authorizer's result as API Gateway does: nothing passes without an Allow that covers the request.

use serde_json::{Map, Value};

pub struct Verdict {
    pub allowed: bool,
    /// Every value is a string.
    pub context: Map<String, Value>,
}

impl Verdict {
    /// `None` for a result that API Gateway would refuse as malformed.
    pub fn read(result: &Value, method_arn: &str) -> Option<Self> {
        let statements = result.pointer("/policyDocument/Statement")?.as_array()?;
        let says = |effect: &str| {
            statements.iter().any(|statement| {
                statement.get("Effect").is_some_and(|it| it == effect)
                    && names(statement.get("Action"), "execute-api:Invoke")
                    && names(statement.get("Resource"), method_arn)
            })
        };
        let mut context = Map::new();
        for (name, value) in result.get("context").and_then(Value::as_object).into_iter().flatten() {
            let text = match value {
                Value::String(text) => text.clone(),
                Value::Bool(_) | Value::Number(_) => value.to_string(),
                Value::Null | Value::Array(_) | Value::Object(_) => return None,
            };
            context.insert(name.clone(), text.into());
        }
        context.insert("principalId".into(), result.get("principalId")?.as_str()?.into());
        Some(Self { allowed: says("Allow") && !says("Deny"), context })
    }
}

/// Whether a policy's pattern, or list of them, covers `subject`.
fn names(patterns: Option<&Value>, subject: &str) -> bool {
    match patterns {
        Some(Value::String(pattern)) => covers(pattern, subject),
        Some(Value::Array(patterns)) => patterns.iter().any(|pattern| names(Some(pattern), subject)),
        _ => false,
    }
}

fn covers(pattern: &str, subject: &str) -> bool {
    let Some((head, tail)) = pattern.split_once('*') else { return pattern == subject };
    let Some(rest) = subject.strip_prefix(head) else { return false };
    (0..=rest.len()).filter_map(|start| rest.get(start..)).any(|rest| covers(tail, rest))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn read(effect: &str, resource: &str, context: Value) -> Option<Verdict> {
        let statement = json!({ "Effect": effect, "Action": ["execute-api:Invoke"], "Resource": resource });
        let result = json!({ "principalId": "p", "policyDocument": { "Statement": [statement] }, "context": context });
        Verdict::read(&result, "arn:api/dev/GET/a/b")
    }

    #[test]
    fn only_an_allow_that_covers_the_request_lets_it_pass() {
        let allowed = |effect, resource| read(effect, resource, json!({})).unwrap().allowed;
        assert!(allowed("Allow", "arn:api/dev/*/*"));
        assert!(!allowed("Allow", "arn:api/prod/*"));
        assert!(!allowed("Deny", "*"));
    }

    #[test]
    fn context_values_become_strings_and_a_nested_one_is_refused() {
        let context = read("Allow", "*", json!({ "n": 1, "b": true })).unwrap().context;
        assert_eq!(Value::Object(context), json!({ "n": "1", "b": "true", "principalId": "p" }));
        assert!(read("Allow", "*", json!({ "list": [] })).is_none());
    }
}
