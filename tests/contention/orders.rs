//! The shop under races and lagging indexes.

use super::bank::transaction_sizes;
use crate::support::*;

fn shop_behind(proxy: &Proxy) -> Shop {
    Shop::on(Dev::new(&edit(SHOP, "expose LineItem:\n      read", "expose LineItem")).through(proxy))
}

fn cancel(shop: &Shop, order: &str) -> Reply {
    shop.mobile.send("POST", &format!("orders/{order}/cancel"), "")
}

fn add_line(shop: &Shop, order: &str, product: &str, quantity: u32) -> Reply {
    let line = json!({"order": order, "product": product, "quantity": quantity, "unitPrice": 1});
    shop.office.post("entities/LineItem", line)
}

fn count(statuses: &[u16], status: u16) -> usize {
    statuses.iter().filter(|each| **each == status).count()
}

#[test]
fn forty_buyers_of_ten_units_place_ten_orders() {
    let shop = Shop::open();
    let tea = shop.product("TEA", "4.50", 10);
    // DynamoDB Local runs one transaction at a time, and a queue of 40 can outlast the storage timeout.
    let at_once = if dynamodb_local().is_some() { 8 } else { 40 };
    let wave = |_| together(at_once, |_| shop.order(&shop.mobile, &[(&tea, 1)]));
    let statuses: Vec<_> = (0..40 / at_once).flat_map(wave).collect();
    assert_eq!((count(&statuses, 201), count(&statuses, 409)), (10, 30), "{statuses:?}");
    shop.has_stock(&tea, 0);
    shop.office.list("Order", "").lists("status", json!(vec!["draft"; 10]));
    shop.office.list("LineItem", "").lists("quantity", json!(vec![1; 10]));
}

#[test]
fn eight_cancels_of_one_order_restock_once() {
    let shop = Shop::open();
    let tea = shop.product("TEA", "4.50", 10);
    let order = shop.placed(&shop.mobile, &[(&tea, 3)]);
    let statuses = together(8, |_| cancel(&shop, &order));
    assert_eq!((count(&statuses, 204), count(&statuses, 409)), (1, 7), "{statuses:?}");
    shop.has_stock(&tea, 10);
}

#[test]
fn an_order_of_25_products_commits() {
    let proxy = Proxy::start();
    let shop = shop_behind(&proxy);
    let products: Vec<_> = (0..25).map(|number| shop.product(&format!("P{number}"), "1.00", 5)).collect();
    let lines: Vec<_> = products.iter().map(|product| (product.as_str(), 2)).collect();
    let calls = proxy.record(|| drop(shop.placed(&shop.mobile, &lines)));
    assert_eq!(transaction_sizes(&calls), [82]);
    shop.office.list("Product", "$top=100").lists("stock", json!(vec![3; 25]));
}

#[test]
fn a_cancel_restocks_lines_that_the_index_has_not_caught_up_with() {
    let proxy = Proxy::start();
    let shop = shop_behind(&proxy);
    let faults = Faults::on(&proxy, 3);
    for (change, stocks) in [("added", [10, 15]), ("changed", [14, 10]), ("swapped", [7, 15]), ("moved", [7, 15])] {
        let [tea, jam] = ["TEA", "JAM"].map(|sku| shop.product(&format!("{sku}-{change}"), "1.00", 10));
        let [order, other] = [(); 2].map(|()| shop.office.create("Order", json!({"customer": shop.customer})));
        let line = format!("entities/LineItem/{}", add_line(&shop, &order, &tea, 3).status(201).text("/id"));
        shop.office.patch(&format!("entities/Product/{tea}"), json!({"stock": 7})).status(200);
        let before = faults.fired(Fault::Lag);
        faults.set(Fault::Lag, 100);
        match change {
            "changed" => drop(shop.office.patch(&line, json!({"quantity": 7})).status(200)),
            "swapped" => drop(shop.office.delete(&line).status(204)),
            "moved" => drop(shop.office.patch(&line, json!({"order": other})).status(200)),
            _ => {}
        }
        if change != "changed" {
            add_line(&shop, &order, &jam, 5).status(201);
        }
        shop.office.send("POST", &format!("orders/{order}/cancel"), "").status(204);
        assert!(faults.fired(Fault::Lag) > before, "{change}: the index did not lag");
        faults.calm();
        shop.has_stock(&tea, stocks[0]);
        shop.has_stock(&jam, stocks[1]);
    }
}

#[test]
fn a_line_added_during_a_cancel_is_restocked() {
    let proxy = Proxy::start();
    let shop = shop_behind(&proxy);
    let [tea, jam] = ["TEA", "JAM"].map(|sku| shop.product(sku, "1.00", 10));
    let order = shop.placed(&shop.mobile, &[(&tea, 3)]);
    overtaken(&proxy, || cancel(&shop, &order), || drop(add_line(&shop, &order, &jam, 5).status(201))).status(204);
    shop.has_stock(&tea, 10);
    shop.has_stock(&jam, 15);
}

#[test]
fn a_delete_that_races_a_new_referrer_leaves_no_dangling_reference() {
    let proxy = Proxy::start();
    let shop = shop_behind(&proxy);
    let new_order = || shop.office.create("Order", json!({"customer": shop.customer}));
    let delete = |entity: &str, id: &str| shop.office.delete(&format!("entities/{entity}/{id}"));
    let [tea, jam] = ["TEA", "JAM"].map(|sku| shop.product(sku, "1.00", 10));
    let order = new_order();
    overtaken(&proxy, || add_line(&shop, &order, &jam, 1), || drop(delete("Product", &jam).status(204)))
        .faults(&[("product", "INVALID_REFERENCE")]);
    overtaken(&proxy, || delete("Product", &tea), || drop(add_line(&shop, &order, &tea, 1).status(201)))
        .error(409, "CONFLICT");
    delete("Order", &order).status(204);

    let faults = Faults::on(&proxy, 4);
    faults.set(Fault::Lag, 100);
    for _ in 0..5 {
        let order = new_order();
        add_line(&shop, &order, &tea, 1).status(201);
        delete("Product", &tea).error(409, "CONFLICT");
        let statuses =
            together(3, |at| if at == 0 { delete("Order", &order) } else { add_line(&shop, &order, &tea, 1) });
        assert!(matches!(statuses[..], [204, 201 | 400, 201 | 400]), "{statuses:?}");
    }
    assert!(faults.fired(Fault::Lag) > 0);
    faults.calm();
    shop.office.list("LineItem", "").lists("order", json!([]));
    delete("Product", &tea).status(204);
}
