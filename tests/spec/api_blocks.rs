//! "The api: Block": routes, versions, and what each API exposes.

use super::store_with_manager;
use crate::support::*;

#[test]
fn the_url_has_the_route_and_the_major_version_alone() {
    let shop = Shop::open();
    shop.office.api("v2/catalog").get("openapi.json").at("/info/version", json!("2.1"));
    shop.office.api("v2/catalog").list("Product", "").status(200);
    for api in ["v2.1/catalog", "v3/catalog", "2/catalog", "v2/CatalogV2", "v2/orders"] {
        shop.office.api(api).list("Product", "").error(404, "ENDPOINT_NOT_FOUND");
    }
}

#[test]
fn two_versions_of_a_route_run_their_own_functions_on_the_same_data() {
    let server = Server::start(&store());
    let (v1, v2) = (server.user("WebhookService", "v1/orders"), server.user("MobileApp", "v2/orders"));
    v1.post("orders", json!({"quantity": 2})).is(201, json!({"orderId": UUID, "status": "draft", "quantity": 2}));
    v2.post("orders", json!({"quantities": [3, 4]}))
        .is(201, json!({"orderId": UUID, "status": "draft", "quantity": 7}));
    v2.post("orders", json!({"quantity": 2}))
        .faults(&[("quantity", "UNKNOWN_FIELD"), ("quantities", "REQUIRED_FIELD_MISSING")]);
    v2.get(&format!("orders/{NO_SUCH_ID}/status")).error(404, "ENDPOINT_NOT_FOUND");
    v1.list("Order", "$orderby=quantity").lists("quantity", json!([2, 7]));
}

#[test]
fn an_api_without_a_crud_block_exposes_no_entity() {
    let server = Server::start(&store());
    server.user("MobileApp", "v2/orders").list("Order", "").error(404, "ENDPOINT_NOT_FOUND");
}

#[test]
fn each_api_has_its_own_surface() {
    let (server, manager) = store_with_manager();
    let inventory = server.user("MobileApp", "v1/inventory");
    manager.create("Product", json!({"name": "Tea"}));
    inventory.list("Product", "").lists("name", json!(["Tea"]));
    inventory.post("entities/Product", json!({"name": "Jam"})).error(404, "ENDPOINT_NOT_FOUND");
    inventory.create("WarehouseStock", json!({"units": 4}));
    inventory.list("Order", "").error(404, "ENDPOINT_NOT_FOUND").says("WarehouseStock");
    manager.list("WarehouseStock", "").error(404, "ENDPOINT_NOT_FOUND").says("Invoice");
}

#[test]
fn an_exposure_that_lists_operations_has_only_those() {
    let (_server, manager) = store_with_manager();
    manager.list("Customer", "").lists("id", json!([]));
    manager.post("entities/Customer", json!({"name": "Cafe"})).error(404, "ENDPOINT_NOT_FOUND").says("GET");
    let invoice = format!("entities/Invoice/{}", manager.create("Invoice", json!({"number": "A-1"})));
    manager.sees_no_change(&["Invoice"], || {
        manager.patch(&invoice, json!({"number": "A-2"})).error(404, "ENDPOINT_NOT_FOUND").says("GET");
        manager.delete(&invoice).error(404, "ENDPOINT_NOT_FOUND").says("GET");
    });
    manager.get(&invoice).is(200, record(json!({"number": "A-1"})));
}

#[test]
fn expose_all_serves_every_stored_entity_and_still_obeys_the_grants() {
    let api = "api All:\n  route: all\n  version: \"1.0\"\n  auth:\n    bearer\n  crud:\n    expose all\n";
    let server = Server::start(&format!("{}\n{api}", store()));
    let manager = server.person("manager", &["OrderManager"], "v1/all");
    for entity in ["Customer", "Product", "Order", "Invoice", "WarehouseStock"] {
        manager.list(entity, "").has(json!({"total": 0}));
    }
    manager.delete(&format!("entities/Customer/{}", manager.create("Customer", json!({"name": "Cafe"})))).no_body(204);
    for not_stored in ["OrderRef", "OrderStatus", "ApiUser"] {
        manager.list(not_stored, "").error(404, "ENDPOINT_NOT_FOUND");
    }
    server.person("consumer", &["ApiConsumer"], "v1/all").list("Invoice", "").error(403, "FORBIDDEN");
}
