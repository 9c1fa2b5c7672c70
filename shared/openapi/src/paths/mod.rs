//! `paths`: an operation for each function endpoint, then for each exposed CRUD operation.

mod crud;
mod endpoint;
mod query;
mod responses;

use portico_model::Method;
use serde_json::Value as Json;

use crate::names::Names;
use crate::object::Object;
use crate::schemas::Schemas;

pub use responses::deprecation_headers;

struct Route {
    path: String,
    method: Method,
    operation: Object,
}

pub fn all(schemas: &mut Schemas) -> Json {
    let api = schemas.api;
    let mut ids = Names::reserving(api.endpoints.iter().map(|endpoint| &endpoint.name));
    let mut routes: Vec<_> = api.endpoints.iter().filter_map(|endpoint| endpoint::route(schemas, endpoint)).collect();
    for exposure in &api.exposures {
        routes.extend(crud::routes(schemas, &mut ids, exposure));
    }
    let mut paths = serde_json::Map::new();
    for Route { path, method, operation } in routes {
        if let Json::Object(item) = paths.entry(path).or_insert_with(|| Object::default().into()) {
            item.insert(method.as_str().to_lowercase(), operation.flag("deprecated", api.deprecated.is_some()).into());
        }
    }
    paths.into()
}
