//! Function endpoints: "Reusing the Function Invocation Pipeline", and the `endpoint` blocks.

use super::lab;
use crate::support::*;

#[test]
fn an_order_is_created_followed_and_cancelled_through_functions() {
    let server = Server::start(&store());
    let hook = server.user("WebhookService", "v1/orders");
    let created = hook.post("orders", json!({"quantity": 2, "status": "shipped", "note": "Ring twice"}));
    let id = created.text("/orderId");
    let state = |quantity: i32| json!({"orderId": id, "status": "shipped", "quantity": quantity});
    created.is(201, state(2)).with_header("Location", &format!("/rest/v1/orders/entities/Order/{id}"));
    hook.get(&format!("entities/Order/{id}")).has(json!({"note": "Ring twice"}));
    hook.get(&format!("orders/{id}/status")).is(200, state(2)).without_header("Location");
    hook.send("POST", &format!("orders/{id}/cancel"), "").no_body(204);
    hook.get(&format!("orders/{}/status", id.to_uppercase())).is(200, state(0));
    hook.get(&format!("orders/{NO_SUCH_ID}/status")).error(404, "NOT_FOUND");
}

#[test]
fn location_falls_back_to_the_request_path_when_the_entity_is_not_exposed() {
    let server = Server::start(&store());
    let created = server.user("MobileApp", "v2/orders").post("orders", json!({"quantities": [1]})).status(201);
    let location = format!("/rest/v2/orders/orders/{}", created.text("/orderId"));
    created.with_header("Location", &location);
}

#[test]
fn a_declared_location_is_filled_from_the_output() {
    let (_server, robot) = lab();
    let created = robot.post("shelves/5", json!({"divisor": 4})).is(201, json!({"value": decimal("1.25")}));
    created.with_header("Location", "/rest/v1/lab/quotients/1.25");
}

#[test]
fn parameters_come_from_the_path_or_else_the_query() {
    let (_server, robot) = lab();
    robot.get("quotients/7?by=2").is(200, json!({"value": decimal("3.50")}));
    robot.get("quotients/-7").is(200, json!({"value": decimal("-7.00")}));
    robot.get("quotients/7?by=two").faults(&[("by", "TYPE_MISMATCH")]);
}

#[test]
fn a_body_cannot_override_a_path_parameter() {
    let (_server, robot) = lab();
    robot.sees_no_change(&["Shelf"], || {
        robot.post("shelves/5", json!({"dividend": 6})).faults(&[("dividend", "UNKNOWN_FIELD")]);
    });
}

#[test]
fn a_function_without_output_answers_204_unless_the_endpoint_says_otherwise() {
    let (_server, robot) = lab();
    robot.post("tasks", json!({})).no_body(204);
    robot.post("queue", json!({})).no_body(202);
    robot.list("Task", "").lists("status", json!(["draft", "draft"]));
}

#[test]
fn a_request_without_a_body_is_the_same_as_an_empty_object() {
    let (_server, robot) = lab();
    robot.send("POST", "echo", "").is(200, json!({"status": null, "priority": null, "size": null, "colour": null}));
    robot.send("POST", "entities/Sample", "").faults(&[("name", "REQUIRED_FIELD_MISSING")]);
    let id = robot.send("POST", "entities/Task", "").status(201).text("/id");
    robot.send("PATCH", &format!("entities/Task/{id}"), "").has(json!({"id": id}));
}

#[test]
fn a_function_needs_one_of_its_roles_and_runs_under_the_callers_grants() {
    let (server, robot) = lab();
    let guest = server.user("Guest", "v1/lab");
    robot.sees_no_change(&["Task"], || {
        guest.get("quotients/1").error(403, "FORBIDDEN");
        guest.post("tasks", json!({})).error(403, "FORBIDDEN");
    });
    guest.post("whoami", json!({})).status(200);
}
