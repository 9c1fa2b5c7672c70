//! An order is placed whole or not at all.

use crate::support::*;

fn shop_behind(proxy: &Proxy) -> (Shop, String, String) {
    let shop = Shop::on(Dev::new(SHOP).through(proxy));
    let (tea, jam) = (shop.product("TEA", "4.50", 10), shop.product("JAM", "3.25", 2));
    (shop, tea, jam)
}

#[test]
fn an_order_lowers_stock_and_creates_itself_and_its_lines_in_one_transaction() {
    let proxy = Proxy::start();
    let (shop, tea, jam) = shop_behind(&proxy);
    let mut order = String::new();
    let calls = proxy.record(|| {
        let summary = json!({"orderId": UUID, "status": "draft", "total": decimal("20.00")});
        order = shop.order(&shop.mobile, &[(&tea, 3), (&jam, 2)]).is(201, summary).text("/orderId");
    });

    shop.has_stock(&tea, 7);
    shop.has_stock(&jam, 0);
    let line = |product: &str, quantity: i32, price| {
        record(json!({"order": order, "product": product, "quantity": quantity, "unitPrice": decimal(price)}))
    };
    let lines = shop.mobile.list("LineItem", "$orderby=quantity");
    let lines = lines.has(json!({"items": [line(&jam, 2, "3.25"), line(&tea, 3, "4.50")]}));

    let writes: Vec<_> = calls.iter().filter(|(call, _)| call.writes()).collect();
    let [(commit, answer)] = writes[..] else { panic!("{} calls wrote", writes.len()) };
    assert_eq!((commit.operation.as_str(), answer.status), ("TransactWriteItems", 200));
    let actions = commit.request["TransactItems"].as_array().unwrap();
    let keys = actions.iter().map(|action| json!([action["Put"]["Item"]["pk"], action["Update"]["Key"]]).to_string());
    let keys: String = keys.collect();
    for id in [&order, &tea, &jam, &lines.text("/items/0/id"), &lines.text("/items/1/id")] {
        assert!(keys.contains(id), "{id} is not among {keys}");
    }
}

#[test]
fn a_refused_order_leaves_nothing_behind() {
    let proxy = Proxy::start();
    let (shop, tea, jam) = shop_behind(&proxy);
    let before = proxy.items();
    let order = |lines: &[(&str, i32)]| shop.order(&shop.mobile, lines);
    order(&[(&tea, 3), (&jam, 3)]).error(409, "OUT_OF_STOCK").at("/error/message", json!("Only 2 of JAM left."));
    order(&[(&tea, 6), (&tea, 6)]).error(409, "OUT_OF_STOCK").at("/error/message", json!("Only 4 of TEA left."));
    order(&[(&tea, 1), (NO_SUCH_ID, 1)]).faults(&[("lines[1].product", "INVALID_REFERENCE")]);
    order(&[(&tea, 1), (&jam, -1)]).faults(&[("lines[1].quantity", "CONSTRAINT_VIOLATION")]);
    order(&[]).faults(&[("lines", "CONSTRAINT_VIOLATION")]);
    order(&[(tea.as_str(), 1); 26]).faults(&[("lines", "CONSTRAINT_VIOLATION")]);
    assert_eq!(proxy.items(), before);
}

#[test]
fn an_order_that_storage_will_not_take_is_unavailable_and_leaves_nothing_behind() {
    let proxy = Proxy::start();
    let (shop, tea, _) = shop_behind(&proxy);
    let before = proxy.items();
    proxy.intercept(
        |call| if call.writes() { Answer::error("ThrottlingException", "Slow down") } else { call.forward() },
    );
    let refused = shop.order(&shop.mobile, &[(&tea, 1)]).error(503, "UNAVAILABLE");
    assert!(refused.header("Retry-After").unwrap().parse::<u32>().unwrap() > 0);
    assert_eq!(proxy.items(), before);
}

#[test]
fn cancelling_restocks_once() {
    let shop = Shop::open();
    let tea = shop.product("TEA", "4.50", 10);
    let order = shop.placed(&shop.mobile, &[(&tea, 3), (&tea, 4)]);
    shop.has_stock(&tea, 3);
    let cancel = || shop.mobile.post(&format!("orders/{order}/cancel"), json!({}));
    cancel().no_body(204);
    cancel().error(409, "NOT_CANCELLABLE").says("Only draft orders can be cancelled.");
    shop.has_stock(&tea, 10);
    let summary = json!({"orderId": order, "status": "cancelled", "total": decimal("31.50")});
    shop.mobile.get(&format!("orders/{order}/status")).is(200, summary);
}

#[test]
fn deleting_an_order_takes_its_lines_with_it() {
    let shop = Shop::open();
    let tea = shop.product("TEA", "4.50", 10);
    let (gone, kept) = (shop.placed(&shop.mobile, &[(&tea, 1), (&tea, 2)]), shop.placed(&shop.mobile, &[(&tea, 3)]));
    shop.office.delete(&format!("entities/Order/{gone}")).no_body(204);
    shop.office.list("LineItem", "").lists("order", json!([kept])).has(json!({"total": 1}));
}

#[test]
fn what_a_consumer_may_do_through_a_function_it_may_not_do_directly() {
    let shop = Shop::open();
    let tea = shop.product("TEA", "4.50", 10);
    let order = format!("entities/Order/{}", shop.placed(&shop.mobile, &[(&tea, 1)]));
    shop.office.sees_no_change(Shop::ENTITIES, || {
        shop.mobile.patch(&format!("entities/Product/{tea}"), json!({"stock": 99})).error(403, "FORBIDDEN");
        shop.mobile.post("entities/Order", json!({"customer": shop.customer})).error(403, "FORBIDDEN");
        shop.mobile.patch(&order, json!({"status": "cancelled"})).error(403, "FORBIDDEN");
        shop.mobile.patch(&order, json!({"total": 0})).error(403, "FORBIDDEN");
    });
    shop.mobile.patch(&order, json!({"priority": 2})).has(json!({"priority": 2}));
}
