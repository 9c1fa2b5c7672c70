//! "Request Validation and Error Responses": the codes that stand at the top and belong to no other section.

use super::lab;
use crate::support::*;

/// The server's log line for an error.
#[track_caller]
fn logged(server: &Server, reply: &Reply) -> String {
    let id = reply.text("/error/correlationId");
    eventually("the log line", || {
        let lines: String = server.log().lines().filter(|line| line.contains(&id)).collect();
        (!lines.is_empty()).then_some(lines)
    })
}

#[test]
fn a_path_parameter_of_the_wrong_type_is_named() {
    let (_server, robot) = lab();
    for text in ["seven", "1.5", "2147483648"] {
        robot.get(&format!("quotients/{text}")).error(400, "INVALID_PATH_PARAM").says("dividend");
    }
    for method in ["GET", "PATCH", "DELETE"] {
        robot.send(method, "entities/Sample/7", "").error(400, "INVALID_PATH_PARAM");
        robot.send(method, "entities/Shelf/seven", "").error(400, "INVALID_PATH_PARAM");
    }
}

#[test]
fn a_body_that_is_not_json_is_malformed() {
    let (_server, robot) = lab();
    let task = format!("entities/Task/{}", robot.create("Task", json!({})));
    robot.sees_no_change(&["Task"], || {
        for body in ["{", "priority=1", "{'priority': 1}", r#"{"priority": 1,}"#, r#"{"priority": 1} {}"#] {
            for (method, path) in [("POST", "tasks"), ("POST", "entities/Task"), ("PATCH", &task)] {
                robot.send(method, path, body).error(400, "MALFORMED_JSON");
            }
        }
        for not_an_object in ["[]", "7", "null"] {
            let refused = robot.send("POST", "entities/Task", not_an_object).error(400, "VALIDATION_FAILED");
            refused.at("/error/details/0/code", json!("TYPE_MISMATCH"));
        }
    });
}

#[test]
fn an_endpoint_must_match_in_both_path_and_method() {
    let (_server, robot) = lab();
    robot.get("echo").error(404, "ENDPOINT_NOT_FOUND").says("POST");
    for (method, path) in [
        ("GET", "nowhere"),
        ("GET", "quotients"),
        ("GET", "quotients/1/more"),
        ("GET", "entities/Unicorn"),
        ("GET", "entities/Shelf/1/code"),
        ("DELETE", "entities/Shelf"),
        ("POST", "entities/Shelf/1"),
        ("POST", "openapi.json"),
    ] {
        robot.send(method, path, "").error(404, "ENDPOINT_NOT_FOUND");
    }
}

#[test]
fn a_function_that_fails_says_why_in_development_and_writes_nothing() {
    let (_server, robot) = lab();
    robot.sees_no_change(&["Shelf"], || {
        robot.post("shelves/1", json!({"divisor": 0})).error(500, "FUNCTION_ERROR").says("zero");
    });
}

#[test]
fn in_production_only_the_log_says_why_a_function_failed() {
    let server = Dev::new(LAB).flag("--production").start();
    let failed = server.user("Robot", "v1/lab").get("quotients/1?by=0").error(500, "FUNCTION_ERROR");
    let failed = failed.at("/error/details", json!([])).never_says("zero").never_says("Divide");
    assert!(logged(&server, &failed).contains("zero"));
}

#[test]
fn an_unexpected_failure_is_an_internal_error_whose_cause_stays_in_the_log() {
    let proxy = Proxy::start();
    let server = Dev::new(LAB).through(&proxy).start();
    let robot = server.user("Robot", "v1/lab");
    proxy.intercept(
        |call| if call.writes() { Answer::error("AccessDeniedException", "role-4711") } else { call.forward() },
    );
    let failed = robot.post("entities/Task", json!({})).error(500, "INTERNAL_ERROR").never_says("role-4711");
    assert!(logged(&server, &failed).contains("role-4711"));

    proxy.stop_intercepting();
    robot.create("Task", json!({}));
    robot.list("Task", "").has(json!({"total": 1}));
}

#[test]
fn each_error_has_a_correlation_id_of_its_own_that_the_log_repeats() {
    let (server, robot) = lab();
    let replies = [
        robot.send("POST", "echo", "{").status(400),
        server.anonymous("v1/lab").list("Task", "").status(401),
        server.user("Guest", "v1/lab").list("Task", "").status(403),
        robot.get("entities/Shelf/1").status(404),
        robot.get("entities/Shelf/1").status(404),
    ];
    for reply in &replies {
        assert!(logged(&server, reply).contains(&format!("\"status\":{}", reply.code)));
    }
    let ids: std::collections::BTreeSet<_> = replies.iter().map(|reply| reply.text("/error/correlationId")).collect();
    assert_eq!(ids.len(), replies.len());
}
