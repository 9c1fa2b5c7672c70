//! Acknowledged writes survive `kill -9`.

use std::sync::mpsc;

use crate::support::*;

#[test]
fn creates_patches_and_deletes_survive_a_kill() {
    let mut shop = Shop::open();
    let (tea, jam) = (shop.product("TEA", "4.50", 10), shop.product("JAM", "3.25", 2));
    shop.office.delete(&format!("entities/Product/{jam}")).no_body(204);
    let patched = shop.office.patch(&format!("entities/Product/{tea}"), json!({"name": "Green tea"})).status(200);
    shop.server.restart();

    let office = shop.server.user("BackOffice", Shop::API);
    office.list("Product", "").has(json!({"items": [patched.json], "total": 1}));
    office.post("entities/Product", json!({"sku": "TEA", "name": "Again", "price": 1})).error(409, "CONFLICT");
}

#[test]
fn a_kill_amid_orders_loses_no_acknowledged_one_and_leaves_no_half_of_another() {
    let mut shop = Shop::open();
    let tea = shop.product("TEA", "4.50", 10_000);
    let body = json!({"customer": shop.customer, "lines": [{"product": tea, "quantity": 1}]}).to_string();
    let (acknowledge, acknowledged) = mpsc::channel();
    let buyer = shop.mobile.clone();
    let buying = std::thread::spawn(move || {
        while let Ok(reply) = buyer.try_send("POST", "orders", &body) {
            acknowledge.send(reply.status(201).text("/orderId")).unwrap();
        }
    });
    let mut orders: Vec<_> = acknowledged.iter().take(10).collect();
    shop.server.kill();
    buying.join().unwrap();
    orders.extend(acknowledged);
    shop.server.restart();

    let office = shop.server.user("BackOffice", Shop::API);
    for order in &orders {
        office.get(&format!("entities/Order/{order}?$expand=lines")).has(json!({"lines": [UUID]}));
    }
    // The order in flight may have been committed without being acknowledged.
    let stored = office.list("Order", "").json["total"].as_u64().unwrap() as usize;
    assert!((orders.len()..=orders.len() + 1).contains(&stored), "{stored} stored, {} acknowledged", orders.len());
    office.list("LineItem", "").has(json!({"total": stored}));
    office.get(&format!("entities/Product/{tea}")).has(json!({"stock": 10_000 - stored}));
}
