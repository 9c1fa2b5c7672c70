//! "Entity CRUD Endpoints" and "Response Conventions".

use super::{lab, store_with_manager};
use crate::support::*;

#[test]
fn a_record_is_created_read_listed_patched_and_deleted() {
    let (_server, manager) = store_with_manager();
    let order = |quantity: i32| record(json!({"status": "draft", "priority": 1, "quantity": quantity, "note": null}));
    let created = manager.post("entities/Order", json!({"quantity": 2})).is(201, order(2));
    let url = format!("/rest/v1/orders/entities/Order/{}", created.text("/id"));
    let created = created.with_header("Location", &url).json;

    manager.get(&url).is(200, created.clone());
    let page = json!({"items": [created], "included": {}, "total": 1, "top": 50, "skip": 0, "hasMore": false});
    manager.list("Order", "").is(200, page);

    let patched = manager.patch(&url, json!({"quantity": 3})).is(200, order(3));
    let patched = patched.has(json!({"id": created["id"], "createdAt": created["createdAt"]}));
    manager.get(&url).is(200, patched.json);

    manager.delete(&url).no_body(204);
    manager.get(&url).error(404, "NOT_FOUND");
    manager.patch(&url, json!({"quantity": 4})).error(404, "NOT_FOUND");
    manager.delete(&url).error(404, "NOT_FOUND");
    manager.list("Order", "").has(json!({"items": [], "total": 0}));
}

#[test]
fn there_is_no_put_and_the_refusal_points_to_patch() {
    let (_server, robot) = lab();
    let sample = format!("entities/Sample/{}", robot.create("Sample", json!({"name": "a", "quantity": 1})));
    robot.sees_no_change(&["Sample"], || {
        robot.send("PUT", &sample, r#"{"name": "b"}"#).error(404, "ENDPOINT_NOT_FOUND").says("PATCH");
    });
}

#[test]
fn a_patch_keeps_what_is_absent_and_clears_what_is_null() {
    let (_server, robot) = lab();
    let sample =
        format!("entities/Sample/{}", robot.create("Sample", json!({"name": "a", "quantity": 1, "serial": 2})));
    robot.patch(&sample, json!({"active": false})).status(200);
    robot.patch(&sample, json!({"quantity": null})).has(json!({"name": "a", "quantity": null, "serial": 2}));
    let merge_patch = robot.header("Content-Type", "application/merge-patch+json");
    merge_patch.patch(&sample, json!({"name": "b"})).status(200);
    robot.get(&sample).has(json!({"name": "b", "quantity": null, "serial": 2, "active": false}));

    robot.sees_no_change(&["Sample"], || {
        let cleared = robot.patch(&sample, json!({"name": null, "active": null, "serial": 3}));
        cleared.faults(&[("name", "REQUIRED_FIELD_MISSING"), ("active", "REQUIRED_FIELD_MISSING")]);
    });
}

#[test]
fn every_type_comes_back_in_its_own_form() {
    let (_server, robot) = lab();
    robot.post("entities/Shelf", json!({"id": 7})).is(201, record(json!({"id": 7, "code": null})));
    let mut sample = json!({
        "name": "çaý☕🍵", "urlPath": "/a?b=\"c\"", "quantity": 100, "serial": 9_007_199_254_740_993_i64,
        "price": 12.5, "ratio": 0.25, "active": false, "day": "2024-02-29", "moment": "2024-05-01T12:00:00+02:00",
        "token": "3FA85F64-5717-4562-B3FC-2C963F66AFA6", "blob": "AP8Q", "shelf": 7,
    });
    let id = robot.create("Sample", sample.clone());
    sample["price"] = decimal("12.50");
    sample["moment"] = json!(TIME);
    sample["token"] = json!("3fa85f64-5717-4562-b3fc-2c963f66afa6");
    let moment = robot.get(&format!("entities/Sample/{id}")).is(200, record(sample)).text("/moment");
    assert_eq!(chrono::DateTime::parse_from_rfc3339(&moment).unwrap().to_rfc3339(), "2024-05-01T10:00:00+00:00");
}

#[test]
fn a_duplicate_or_a_record_still_referred_to_is_a_conflict() {
    let (_server, robot) = lab();
    robot.post("entities/Shelf", json!({"id": 1, "code": "A"})).status(201);
    robot.post("entities/Shelf", json!({"id": 2, "code": "B"})).status(201);
    let sample = robot.create("Sample", json!({"name": "a", "shelf": 1}));
    robot.sees_no_change(&["Shelf", "Sample"], || {
        robot.post("entities/Shelf", json!({"id": 1, "code": "C"})).error(409, "CONFLICT");
        robot.post("entities/Shelf", json!({"id": 3, "code": "A"})).error(409, "CONFLICT").says("code");
        robot.patch("entities/Shelf/2", json!({"code": "A"})).error(409, "CONFLICT").says("code");
        robot.delete("entities/Shelf/1").error(409, "CONFLICT");
    });
    robot.delete(&format!("entities/Sample/{sample}")).no_body(204);
    robot.delete("entities/Shelf/1").no_body(204);
    robot.patch("entities/Shelf/2", json!({"code": "A"})).has(json!({"code": "A"}));
}
