//! The parts of a document that only some applications have.

use portico_model::{ApiEndpointParam, Body, Operation, ParamSource, Role, Type};
use serde_json::json;

use super::shop::property;
use super::{document, keys, reference};

#[test]
fn a_built_in_endpoint_is_listed_only_where_it_can_succeed() {
    let built_in = |document: serde_json::Value| {
        keys(&document["paths"]).into_iter().filter(|path| path.contains('$')).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(built_in(document(|_, _| {})), "/entities/$batch /$me /$token");
    let audited = document(|app, api| {
        app.roles.insert("Auditor".into(), Role { audit: true, ..Role::default() });
        (api.exposures[0].operations, api.auth.api_key) = (vec![Operation::Read], false);
    });
    assert_eq!(built_in(audited), "/$me /$audit");
}

#[test]
fn rate_limit_headers_need_enforced_limits() {
    for enforced in [false, true] {
        let document = document(|_, api| api.enforce_rate_limits = enforced);
        let headers = &document["paths"]["/entities/Order"]["get"]["responses"]["200"]["headers"];
        assert_eq!(keys(headers).contains(&"X-RateLimit-Remaining"), enforced);
    }
}

#[test]
fn a_lambda_body_may_answer_any_4xx() {
    let document = document(|app, _| app.functions.get_mut("Cancel").unwrap().body = Body::Lambda("own".into()));
    let refusal = &document["paths"]["/orders/{orderId}"]["post"]["responses"]["4XX"];
    assert_eq!(refusal["content"]["application/problem+json"]["schema"], reference("Problem"));
}

#[test]
fn bytes_are_a_file_in_a_form_and_base64_in_json() {
    let scan = property("Scan", Type::Bytes(None));
    let document = document(|app, _| app.entities.get_mut("Request").unwrap().properties.push(scan));
    let content = &document["paths"]["/orders/{orderId}"]["post"]["requestBody"]["content"];
    assert_eq!(content["multipart/form-data"]["schema"], reference("CancelOrderForm"));
    let scan = |schema: &str| &document["components"]["schemas"][schema]["properties"]["scan"];
    let file = json!({"type": "string", "format": "binary", "contentMediaType": "application/octet-stream"});
    assert_eq!((scan("CancelOrderForm"), &scan("CancelOrderBody")["contentEncoding"]), (&file, &json!("base64")));
}

#[test]
fn a_header_that_an_endpoint_maps_stands_once() {
    let own = ApiEndpointParam { source: ParamSource::Header, name: "x-request-id".into(), property: "Reason".into() };
    let document = document(|_, api| api.endpoints[0].params.push(own));
    let parameters = document["paths"]["/orders/{orderId}"]["post"]["parameters"].as_array().unwrap();
    let names: Vec<_> = parameters.iter().map(|parameter| &parameter["name"]).collect();
    assert_eq!(names, ["orderId", "x-request-id", "Idempotency-Key"]);
}
