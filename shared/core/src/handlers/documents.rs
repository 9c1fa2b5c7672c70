//! `openapi.json` and `/health`.

use super::not_found;
use crate::Result;
use crate::http::{Response, Target};
use crate::pipeline::Visit;

pub fn serve(visit: &Visit) -> Result<Response> {
    if *visit.target == Target::Health && visit.request.verb() == "GET" {
        visit.log_route(|| "health".to_owned());
        return Ok(Response::json(200, r#"{"status":"ok"}"#));
    }
    let (revision, place, api) = visit.api()?;
    if !api.public_docs {
        visit.call()?;
    }
    if (visit.request.verb(), place.resource().as_slice()) != ("GET", &["openapi.json"]) {
        return Err(not_found("This API is described by GET openapi.json."));
    }
    visit.log_route(|| format!("{}/openapi.json", api.path()));
    let server = format!("{}{}/{}", visit.request.origin(), place.prefix, api.path());
    Ok(Response::json(200, portico_openapi::document(&revision.app, api, &server).to_string()))
}
