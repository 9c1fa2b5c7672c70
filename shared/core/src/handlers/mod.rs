//! What each Lambda function serves. Every one is a [`crate::pipeline::Handler`].

mod audit;
mod documents;
mod entities;
mod function;
mod identity;
mod list;

use futures::future::BoxFuture;

use crate::http::Response;
use crate::pipeline::Visit;
use crate::{Code, Error, Result};

/// `entities/…`
pub fn crud<'a>(visit: &'a Visit<'a>) -> BoxFuture<'a, Result<Response>> {
    Box::pin(async move {
        let call = visit.call()?;
        match call.place.resource().as_slice() {
            ["entities", entity] => entities::serve(call, entity, None).await,
            ["entities", entity, id] => entities::serve(call, entity, Some(id)).await,
            _ => Err(not_found("Records are at entities/{entityType} and entities/{entityType}/{id}.")),
        }
    })
}

/// The application's function endpoints, and the built-in ones.
pub fn endpoints<'a>(visit: &'a Visit<'a>) -> BoxFuture<'a, Result<Response>> {
    Box::pin(async move {
        let call = visit.call()?;
        match (call.request.verb(), call.place.resource().as_slice()) {
            ("GET", ["$me"]) => identity::me(call),
            ("POST", ["$token"]) => identity::token(call).await,
            ("GET", ["$audit"]) => audit::serve(call).await,
            (_, [name, ..]) if name.starts_with('$') => {
                Err(not_found("Every API has GET $me, POST $token and GET $audit."))
            }
            _ => function::serve(call).await,
        }
    })
}

/// Whatever describes the service, and every path that is no other function's.
pub fn openapi<'a>(visit: &'a Visit<'a>) -> BoxFuture<'a, Result<Response>> {
    Box::pin(async move { documents::serve(visit) })
}

/// `hint` says what would work.
fn not_found(hint: impl AsRef<str>) -> Error {
    Error::new(Code::EndpointNotFound, format!("No endpoint matches this method and path. {}", hint.as_ref()))
}
