//! The operations below `/entities`.

use portico_model::{ApiCrudExposure, Entity, Method, Operation};

use super::responses::{Failures, JSON, responses};
use super::{Route, query};
use crate::names::Names;
use crate::object::{Object, content, parameter};
use crate::schemas::{Schema, Schemas, Usage};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verb {
    List,
    Create,
    Get,
    Patch,
    Delete,
}

pub fn routes(schemas: &mut Schemas, ids: &mut Names, exposure: &ApiCrudExposure) -> Vec<Route> {
    let Some(entity) = schemas.app.entities.get(&exposure.entity) else { return Vec::new() };
    let verbs = [
        (Verb::List, Operation::Read, Method::Get, "list", "List {} records"),
        (Verb::Create, Operation::Create, Method::Post, "create", "Create one {}"),
        (Verb::Get, Operation::Read, Method::Get, "get", "Get one {} by id"),
        (Verb::Patch, Operation::Patch, Method::Patch, "patch", "Change one {}"),
        (Verb::Delete, Operation::Delete, Method::Delete, "delete", "Delete one {}"),
    ];
    let name = &entity.name;
    let exposed = verbs.into_iter().filter(|(_, operation, ..)| exposure.allows(*operation));
    let routes = exposed.map(|(verb, _, method, word, summary)| {
        // The entity comes first, because endpoints are so often named like `CreateOrder`.
        let operation = Object::default()
            .with("operationId", ids.claim(&format!("{name}_{word}")))
            .with("summary", summary.replace("{}", name))
            .with("tags", vec![name.as_str()])
            .with_some("parameters", Some(verb.parameters(schemas, entity)).filter(|all| !all.is_empty()))
            .with_some("requestBody", verb.body(schemas, entity));
        let (status, success) = verb.success(schemas, entity);
        let operation = operation.with("responses", responses(schemas, status, success, verb.failures()));
        let path = if verb.takes_id() { format!("/entities/{name}/{{id}}") } else { format!("/entities/{name}") };
        Route { path, method, operation }
    });
    routes.collect()
}

impl Verb {
    fn takes_id(self) -> bool {
        !matches!(self, Self::List | Self::Create)
    }

    fn parameters<'a>(self, schemas: &mut Schemas<'a>, entity: &'a Entity) -> Vec<Object> {
        let id = entity.id().filter(|_| self.takes_id()).map(|id| {
            let schema = schemas.property(entity, id, Usage::Parameter);
            parameter("id", "path", schema).with("required", true).note(Some(format!("The {}'s id.", entity.name)))
        });
        let options = match self {
            Self::List => query::for_list(schemas.app, schemas.api, entity),
            Self::Get => query::for_record(schemas.app, schemas.api, entity),
            _ => Vec::new(),
        };
        id.into_iter().chain(options).collect()
    }

    fn body<'a>(self, schemas: &mut Schemas<'a>, entity: &'a Entity) -> Option<Object> {
        let (schema, media_types): (_, &[&str]) = match self {
            Self::Create => (Schema::Create(&entity.name), &[JSON]),
            Self::Patch => (Schema::Patch(&entity.name), &[JSON, "application/merge-patch+json"]),
            _ => return None,
        };
        // No body counts as `{}`.
        let required = self == Self::Create && entity.properties.iter().any(|property| property.must_be_given());
        let body = Object::default().with("required", required);
        Some(body.with("content", content(media_types, &schemas.reference(schema))))
    }

    fn success<'a>(self, schemas: &mut Schemas<'a>, entity: &'a Entity) -> (u16, Object) {
        let record = Some(Schema::Output(&entity.name));
        let (status, description, schema) = match self {
            Self::List => (200, "A page of the records that the caller may read.", Some(Schema::List(&entity.name))),
            Self::Create => (201, "The new record, or only its id if the caller may not read it.", record),
            Self::Get => (200, "The record.", record),
            Self::Patch => (200, "The changed record, or only its id if the caller may not read it.", record),
            Self::Delete => (204, "The record is deleted.", None),
        };
        let body = schema.map(|schema| content(&[JSON], &schemas.reference(schema)));
        (status, Object::default().note(Some(description)).with_some("content", body))
    }

    fn failures(self) -> Failures<'static> {
        let mut failures = Failures::standard();
        if self.takes_id() {
            failures.add(400, &["INVALID_PATH_PARAM"]);
            failures.add(404, &["NOT_FOUND"]);
        }
        if self == Self::List {
            failures.add(400, &["INVALID_FILTER", "UNSUPPORTED_FILTER_OPERATOR"]);
        }
        if matches!(self, Self::Create | Self::Patch) {
            failures.add_for_body();
        }
        if matches!(self, Self::List | Self::Get) {
            failures.add(400, &["INVALID_QUERY_OPTION", "UNSUPPORTED_EXPAND_OPTION", "QUERY_TOO_EXPENSIVE"]);
        } else {
            failures.add_for_write();
        }
        failures
    }
}
