//! "API Consumers: The apiuser: Block".

use super::lab;
use crate::support::*;

#[test]
fn an_api_user_is_an_application_user_with_an_email_a_display_name_and_roles() {
    let (server, _) = lab();
    let email = "apiuser.Guest@system.lab.internal";
    let identity = json!({"userId": UUID, "email": email, "displayName": "A guest", "roles": ["Visitor"]});
    server.user("Guest", "v1/lab").post("whoami", json!({})).is(200, identity);
}

#[test]
fn records_name_the_api_user_who_wrote_them_and_that_identity_lasts() {
    let (mut server, robot) = lab();
    let me = robot.post("whoami", json!({})).text("/userId");
    let task = format!("entities/Task/{}", robot.create("Task", json!({})));
    robot.get(&task).has(json!({"createdBy": me, "updatedBy": me}));

    let person = server.person("Robot", &["Tester"], "v1/lab");
    let namesake = person.post("whoami", json!({})).text("/userId");
    assert_ne!(namesake, me);
    person.patch(&task, json!({"priority": 1})).has(json!({"createdBy": me, "updatedBy": namesake}));

    server.restart_with(&edit(LAB, "The test robot", "Renamed"));
    server.user("Robot", "v1/lab").post("whoami", json!({})).has(json!({"userId": me, "displayName": "Renamed"}));
}

#[test]
fn row_filters_see_an_api_users_email_and_roles() {
    let grant = |rule: &str| format!("  allow Visitor: read\n    where: {rule}\n");
    let by_email = grant("Id == 1 and @CurrentUser.Email == \"apiuser.Guest@system.lab.internal\"");
    let by_role = grant("Id == 2 and \"Visitor\" in @CurrentUser.Roles");
    let by_other_role = grant("Id == 3 and \"Tester\" in @CurrentUser.Roles");
    let server = Server::start(&format!("{LAB}\nsecurity Shelf:\n{by_email}{by_role}{by_other_role}"));
    for id in 1..=3 {
        server.user("Robot", "v1/lab").post("entities/Shelf", json!({"id": id})).status(201);
    }
    server.user("Guest", "v1/lab").list("Shelf", "").lists("id", json!([1, 2]));
}

#[test]
fn a_key_opens_only_the_apis_that_its_user_lists() {
    let server = Server::start(&store());
    let apis = ["v1/orders", "v2/orders", "v1/inventory", "v1/orders-legacy"];
    for (user, open) in [("WebhookService", &apis[..1]), ("MobileApp", &apis[1..3])] {
        for api in apis {
            let reply = server.user(user, api).get("openapi.json");
            if open.contains(&api) {
                reply.status(200)
            } else {
                reply.error(403, "FORBIDDEN")
            };
        }
    }
    server.user("MobileApp", "v1/orders").post("orders", json!({"quantity": 1})).error(403, "FORBIDDEN");
    server.user("WebhookService", "v1/orders").list("Order", "").has(json!({"total": 0}));
}

#[test]
fn a_rate_limit_is_not_enforced_by_default() {
    let source = edit(&store(), "rateLimit: 1000", "rateLimit: 2");
    assert!(check(&source).compiles().warnings.iter().any(|warning| warning.contains("not enforced")));
    let server = Server::start(&source);
    for _ in 0..10 {
        server.user("MobileApp", "v1/inventory").list("Product", "").status(200);
    }
}
