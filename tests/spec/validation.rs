//! "Request Validation and Error Responses": `VALIDATION_FAILED` and its details.

use super::{lab, store_with_manager};
use crate::support::*;

#[test]
fn a_wrong_choice_and_a_wrong_type_give_the_documented_body() {
    let (_server, manager) = store_with_manager();
    let expected = json!({"error": {
        "code": "VALIDATION_FAILED",
        "message": "One or more validation errors occurred.",
        "correlationId": UUID,
        "details": [
            {
                "field": "status",
                "code": "INVALID_ENUM_VALUE",
                "message": "Invalid value 'pending' for status. Valid values: draft, shipped, delivered.",
                "received": "pending",
            },
            {
                "field": "quantity",
                "code": "TYPE_MISMATCH",
                "message": "Expected integer, received string.",
                "received": "\"five\"",
            },
        ],
    }});
    manager.sees_no_change(&["Order"], || {
        for path in ["orders", "entities/Order"] {
            manager.post(path, json!({"status": "pending", "quantity": "five"})).is(400, expected.clone());
        }
    });
}

/// Each value is refused with `code` on create and on patch, and nothing changes.
#[track_caller]
fn refuses(code: &str, cases: &[(&str, Value)]) {
    let (_server, robot) = lab();
    let sample = format!("entities/Sample/{}", robot.create("Sample", json!({"name": "a"})));
    robot.sees_no_change(&["Sample"], || {
        for (field, value) in cases {
            let mut body = json!({"name": "b"});
            body[field] = value.clone();
            robot.post("entities/Sample", body.clone()).faults(&[(field, code)]);
            robot.patch(&sample, body).faults(&[(field, code)]);
        }
    });
}

#[test]
fn a_value_of_the_wrong_json_type_is_never_converted() {
    refuses(
        "TYPE_MISMATCH",
        &[
            ("name", json!(5)),
            ("name", json!(["a"])),
            ("quantity", json!("5")),
            ("quantity", json!(1.5)),
            ("serial", json!(true)),
            ("price", json!("1.50")),
            ("ratio", json!({})),
            ("active", json!(1)),
            ("active", json!("true")),
            ("day", json!("2023-02-29")),
            ("moment", json!("2024-05-01T12:00:00")),
            ("token", json!("not-a-guid")),
            ("blob", json!("***")),
            ("shelf", json!({"id": 1})),
        ],
    );
}

#[test]
fn a_value_outside_its_length_range_scale_or_pattern_is_a_constraint_violation() {
    refuses(
        "CONSTRAINT_VIOLATION",
        &[
            ("name", json!("sixsix")),
            ("quantity", json!(-1)),
            ("quantity", json!(101)),
            ("serial", decimal("9223372036854775808")),
            ("price", decimal("1.005")),
            ("price", json!(10000)),
            ("urlPath", json!("relative")),
            ("blob", json!("MTIzNDU2Nzg5")),
        ],
    );
}

#[test]
fn a_property_that_the_server_sets_is_read_only() {
    let (id, time) = (json!(NO_SUCH_ID), json!("2024-05-01T12:00:00Z"));
    let stamps = [("createdAt", &time), ("updatedAt", &time), ("createdBy", &id), ("updatedBy", &id), ("id", &id)];
    refuses("READ_ONLY_FIELD", &stamps.map(|(field, value)| (field, value.clone())));
}

#[test]
fn a_reference_to_no_record_is_invalid() {
    refuses("INVALID_REFERENCE", &[("shelf", json!(404))]);
}

#[test]
fn an_unknown_field_is_refused_even_if_only_its_case_is_wrong() {
    refuses(
        "UNKNOWN_FIELD",
        &[("weight", json!(1)), ("weight", json!(null)), ("Quantity", json!(1)), ("URLPath", json!("/"))],
    );
}

#[test]
fn an_unknown_field_is_answered_with_the_nearest_name() {
    let (_server, robot) = lab();
    robot
        .post("entities/Sample", json!({"name": "a", "quantty": 1}))
        .faults(&[("quantty", "UNKNOWN_FIELD")])
        .says("quantity");
    robot.post("echo", json!({"color": "Red"})).faults(&[("color", "UNKNOWN_FIELD")]).says("colour");
}

#[test]
fn a_required_property_may_be_neither_absent_nor_null() {
    let (_server, robot) = lab();
    robot.post("entities/Sample", json!({})).faults(&[("name", "REQUIRED_FIELD_MISSING")]);
    robot.post("entities/Sample", json!({"name": null})).faults(&[("name", "REQUIRED_FIELD_MISSING")]);
    robot.post("entities/Shelf", json!({})).faults(&[("id", "REQUIRED_FIELD_MISSING")]);
}

#[test]
fn every_fault_is_listed_with_its_path() {
    let shop = Shop::open();
    let tea = shop.product("TEA", "1", 9);
    let lines = json!([
        {"product": tea, "quantity": 1},
        {"quantity": 0, "gift": true},
        {"product": tea, "quantity": "five"},
        7,
    ]);
    shop.office.sees_no_change(Shop::ENTITIES, || {
        shop.mobile.post("orders", json!({"priority": 9, "lines": lines, "coupon": "X"})).faults(&[
            ("customer", "REQUIRED_FIELD_MISSING"),
            ("priority", "INVALID_ENUM_VALUE"),
            ("coupon", "UNKNOWN_FIELD"),
            ("lines[1].product", "REQUIRED_FIELD_MISSING"),
            ("lines[1].quantity", "CONSTRAINT_VIOLATION"),
            ("lines[1].gift", "UNKNOWN_FIELD"),
            ("lines[2].quantity", "TYPE_MISMATCH"),
            ("lines[3]", "TYPE_MISMATCH"),
        ]);
        let dangling = json!([{"product": tea, "quantity": 1}, {"product": NO_SUCH_ID, "quantity": 1}]);
        let refused = shop.mobile.post("orders", json!({"customer": NO_SUCH_ID, "lines": dangling}));
        refused.faults(&[("customer", "INVALID_REFERENCE"), ("lines[1].product", "INVALID_REFERENCE")]);
    });
}
