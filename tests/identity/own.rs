//! `$token` and `$me`.

use super::{STAFF, holder, start};
use crate::support::{UUID, json};

#[test]
fn a_key_buys_a_token_with_its_reach_and_a_token_buys_nothing() {
    let (issuer, server) = start();
    let robot = server.user("Robot", STAFF);
    let bought = robot.send("POST", "$token", "").status(200).with_header("cache-control", "no-store");
    let token = bought.has(json!({"tokenType": "Bearer", "expiresIn": 900})).text("/accessToken");

    let me = |credential: &str| {
        json!({
            "id": UUID, "subject": "Robot", "email": robot.get("$me").text("/email"), "displayName": "Robot",
            "roles": ["Chief"], "credential": credential, "provider": null,
            "apis": [{"name": "Staff", "path": "/rest/v1/staff"}],
        })
    };
    let id = robot.get("$me").is(200, me("apiKey")).text("/id");
    let bearer = holder(&server, &token);
    bearer.get("$me").is(200, me("bearer")).at("/id", json!(id));
    bearer.create("Note", json!({"team": "red"}));
    bearer.api("v1/machines").list("Note", "").error(403, "FORBIDDEN");

    let person = holder(&server, &issuer.new_key().sign(&issuer.claims(json!({}))));
    for caller in [bearer, person] {
        caller.send("POST", "$token", "").error(403, "FORBIDDEN").says("API key");
    }
    server.anonymous(STAFF).send("POST", "$token", "").status(401);
    server.anonymous(STAFF).get("$me").status(401);
    assert!(!server.log().contains(&token));
}
