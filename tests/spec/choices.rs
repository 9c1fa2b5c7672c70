//! "Choice → Enum Mapping" and "Bidirectional Resolution".

use super::lab;
use crate::support::*;

/// `sent` comes back as `returned` from a function and from a record, and `returned` is accepted in its turn.
#[track_caller]
fn resolves(client: &Client, property: &str, sent: Value, returned: Value) {
    let expected = json!({property: returned});
    client.post("echo", json!({property: sent})).has(expected.clone());
    let task = format!("entities/Task/{}", client.create("Task", json!({property: sent})));
    client.get(&task).has(expected.clone());
    client.patch(&task, expected.clone()).has(expected);
}

#[track_caller]
fn refuses(client: &Client, property: &str, sent: Value, options: &[&str]) {
    for path in ["echo", "entities/Task"] {
        let reply = client.post(path, json!({property: sent})).faults(&[(property, "INVALID_ENUM_VALUE")]);
        options.iter().fold(reply, |reply, option| reply.says(option));
    }
}

#[test]
fn an_api_column_gives_the_value_and_matches_in_any_case() {
    let (_server, robot) = lab();
    resolves(&robot, "status", json!("shipped"), json!("shipped"));
    resolves(&robot, "status", json!("DELIVERED"), json!("delivered"));
    refuses(&robot, "status", json!("pending"), &["Valid values: draft, shipped, delivered."]);
    robot.filter("Task", "status eq 'Shipped'").lists("status", json!(["shipped"]));
}

#[test]
fn an_api_column_wins_over_a_scalar_value_which_is_still_what_sorts() {
    let (_server, robot) = lab();
    for (sent, returned) in [("L", "l"), ("s", "s"), ("m", "m")] {
        resolves(&robot, "size", json!(sent), json!(returned));
    }
    for other_column in ["Small", "250", "cup"] {
        refuses(&robot, "size", json!(other_column), &["s, m, l"]);
    }
    robot.list("Task", "$orderby=size").lists("size", json!(["s", "m", "l"]));
}

#[test]
fn a_scalar_choice_without_an_api_column_takes_its_stored_values() {
    let (_server, robot) = lab();
    resolves(&robot, "priority", json!(0), json!(0));
    resolves(&robot, "priority", json!(2), json!(2));
    refuses(&robot, "priority", json!(3), &["0, 1, 2"]);
    robot.post("echo", json!({"priority": "High"})).faults(&[("priority", "TYPE_MISMATCH")]);
    robot.filter("Task", "priority ge 1").lists("priority", json!([2]));
}

#[test]
fn an_entity_ref_choice_without_an_api_column_takes_a_guid_or_a_label() {
    let (_server, robot) = lab();
    let id_of = |label| robot.post("echo", json!({"colour": label})).has(json!({"colour": UUID})).text("/colour");
    let (red, green) = (id_of("Red"), id_of("Sea Green"));
    assert_ne!(red, green);
    resolves(&robot, "colour", json!("Sea Green"), json!(green));
    resolves(&robot, "colour", json!(red.to_uppercase()), json!(red));
    refuses(&robot, "colour", json!("Blue"), &["Red", "Sea Green", &red, &green]);
    refuses(&robot, "colour", json!(NO_SUCH_ID), &[&red, &green]);
    robot.filter("Task", &format!("colour eq {red}")).lists("colour", json!([red]));
}

#[test]
fn records_hold_the_item_and_not_its_api_value_or_its_place() {
    let (mut server, robot) = lab();
    let created = robot.post("entities/Task", json!({"status": "shipped", "size": "m", "colour": "Red"}));
    let source = edit(LAB, "\"Shipped\", \"shipped\"", "\"Shipped\", \"sent\"");
    let source = edit(&source, "\"mug\", \"m\"", "\"mug\", \"mid\"");
    server.restart_with(&edit(&source, "\"Red\"\n    \"Sea Green\"", "\"Sea Green\"\n    \"Red\""));

    let robot = server.user("Robot", "v1/lab");
    let red = robot.post("echo", json!({"colour": "Red"})).text("/colour");
    let task = robot.get(&format!("entities/Task/{}", created.text("/id")));
    task.has(json!({"status": "sent", "size": "mid", "colour": red}));
}

#[test]
fn each_kind_of_choice_has_its_own_schema() {
    let (_server, robot) = lab();
    let schemas = &robot.get("openapi.json").json["components"]["schemas"];
    let status = json!({"type": "string", "enum": ["draft", "shipped", "delivered"], "description": "Order status"});
    assert_json(&schemas["OrderStatus"], status);
    let labels = ["Low", "Medium", "High"];
    assert_json(
        &schemas["Priority"],
        json!({"type": "integer", "enum": [0, 1, 2], "x-enum-descriptions": labels, "description": "Task priority"}),
    );
    assert_eq!([&schemas["Size"]["type"], &schemas["Size"]["enum"]], [&json!("string"), &json!(["s", "m", "l"])]);

    assert_eq!([&schemas["Colour"]["type"], &schemas["Colour"]["format"]], ["string", "uuid"]);
    let description = schemas["Colour"]["description"].as_str().unwrap();
    for label in ["Red", "Sea Green"] {
        let id = robot.post("echo", json!({"colour": label})).text("/colour");
        assert!(description.contains(label) && description.contains(&id), "{description}");
    }
}
