//! The REQUEST authorizer. It turns credentials into a short-lived token for the handler.
//!
//! A request without a caller is denied, which the gateway answers with a fixed 401. Where that would be wrong, it is
//! let through without a token, and the handler refuses it or serves what needs no caller.

use http::Method;
use portico_model::ApiConfiguration;
use serde_json::{Value as Json, json};

use super::IDENTITY;
use super::event::Event;
use crate::http::{Place, Target};
use crate::pipeline::{api_at, revision_for};
use crate::telemetry::RequestLog;
use crate::{Error, Result, Service, auth};

/// The policy for an event. Fails, which the gateway also refuses, only when storage does.
pub async fn authorize(service: &Service, event: &str) -> Result<Json> {
    let mut event = Event::parse(event)?;
    let (method_arn, request) = (event.method_arn.take().unwrap_or_default(), event.into_request()?);
    let policy = |effect, principal: &str, context| policy(&method_arn, effect, principal, context);
    let without_caller = |effect| Ok(policy(effect, "anonymous", json!({})));

    let target = Target::of(&request.path);
    let (Some(revision), Some(place)) = (revision_for(service, &target).await?, target.place()) else {
        return without_caller("Allow");
    };
    let api = api_at(&revision, place);
    match auth::authenticate(service, &revision, api, &request.headers).await? {
        Some(caller) => {
            let token = service.signer(&revision.app.id).await?.internal(&caller)?;
            Ok(policy("Allow", &caller.id.to_string(), json!({ IDENTITY: token })))
        }
        None if request.method == Method::OPTIONS || needs_handler(place, api) => without_caller("Allow"),
        None => {
            // No handler will run, so this is the request's only log line.
            let log = RequestLog {
                correlation_id: &request.correlation_id,
                app: Some(&revision.app.id),
                method: request.method.as_str(),
                status: 401,
                error: Some(&Error::unauthorized()),
                ..RequestLog::default()
            };
            log.write();
            without_caller("Deny")
        }
    }
}

/// Whether a request without a caller needs more than the gateway's 401.
fn needs_handler(place: &Place, api: Option<&ApiConfiguration>) -> bool {
    let Some(api) = api else { return !place.is_root() };
    let is_public = api.public_docs && place.resource() == ["openapi.json"];
    is_public || api.deprecated.is_some() || api.sunset.is_some()
}

/// The resource is the whole stage, since a method's own ARN can be longer than a policy may hold. Nothing is cached,
/// so the policy serves this one request.
fn policy(method_arn: &str, effect: &str, principal: &str, context: Json) -> Json {
    let stage: Vec<_> = method_arn.split('/').take(2).collect();
    let statement =
        json!({ "Action": "execute-api:Invoke", "Effect": effect, "Resource": format!("{}/*", stage.join("/")) });
    json!({ "principalId": principal, "policyDocument": { "Version": "2012-10-17", "Statement": [statement] }, "context": context })
}
