//! `paths`: an operation for each function endpoint, each exposed CRUD operation and each built-in endpoint.

mod builtin;
mod crud;
mod endpoint;
mod headers;
mod query;
mod responses;
mod route;

use serde_json::Value as Json;

use crate::names::Names;
use crate::object::Object;
use crate::schemas::Schemas;

pub use builtin::TAGS;

pub fn all(schemas: &mut Schemas) -> Json {
    let api = schemas.api;
    let mut ids = Names::reserving(api.endpoints.iter().map(|endpoint| &endpoint.name));
    let mut routes: Vec<_> = api.endpoints.iter().filter_map(|endpoint| endpoint::route(schemas, endpoint)).collect();
    for exposure in &api.exposures {
        routes.extend(crud::routes(schemas, &mut ids, exposure));
    }
    routes.extend(builtin::routes(schemas, &mut ids));
    let mut paths = serde_json::Map::new();
    for route in routes {
        if let Json::Object(item) = paths.entry(&route.path).or_insert_with(|| Object::default().into()) {
            item.insert(route.method.as_str().to_lowercase(), route.finish(schemas).into());
        }
    }
    paths.into()
}
