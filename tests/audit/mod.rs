//! The audit trail, through `$audit` and `portico audit`.

use crate::support::*;

fn audited(dev: impl FnOnce(Dev) -> Dev) -> Shop {
    let roles = "role Auditor:\n  audit: true\nrole ApiConsumer:\n  audit: true\n\
                 security Product, Order, LineItem:\n  allow Auditor: read\n\
                 security Customer:\n  allow Auditor: read\n    hide: UpdatedBy\n";
    Shop::on(dev(Dev::new(&edit(SHOP, "role ApiConsumer\n", roles))))
}

fn auditor(shop: &Shop) -> Client {
    shop.server.person("ada", &["Auditor"], Shop::API)
}

/// Every event of a search, a page of `top` at a time.
fn walk(client: &Client, query: &str, top: usize) -> Vec<Value> {
    let (mut events, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = client.get(&format!("$audit?$top={top}{query}{cursor}")).status(200);
        events.extend_from_slice(page.json["items"].as_array().unwrap());
        if page.json["hasMore"] == false {
            return events;
        }
        cursor = format!("&$skiptoken={}", page.text("/nextCursor"));
    }
}

#[test]
fn a_records_trail_says_who_changed_which_fields_and_outlives_it() {
    let shop = audited(|dev| dev);
    let (ada, tea) = (auditor(&shop), shop.product("TEA", "1", 9));
    let path = format!("entities/Product/{tea}");
    let patched = shop.office.patch(&path, json!({"name": "Green tea", "stock": 9})).status(200);
    shop.office.patch(&path, json!({"stock": -1})).status(400);
    shop.office.delete(&path).status(204);

    let event = |action: &str, fields: Value| {
        let user = json!({"id": patched.json["updatedBy"], "name": "BackOffice"});
        json!({"change": TEXT, "at": TIME, "user": user, "correlationId": UUID, "entity": "Product", "id": tea,
               "action": action, "fields": fields})
    };
    let created = event("created", json!(["sku", "name", "price", "stock"]));
    let items = json!([event("deleted", json!([])), event("updated", json!(["name"])), created]);
    let trail = ada.get(&format!("$audit?entity=product&id={tea}")).is(200, json!({"items": items, "hasMore": false}));
    let trail = trail.at("/items/1/at", patched.json["updatedAt"].clone());
    assert_eq!(trail.text("/items/1/correlationId"), patched.header("x-amzn-requestid").unwrap());
    assert_eq!(json!(walk(&ada, &format!("&entity=Product&id={tea}"), 1)), trail.json["items"]);

    let printed = shop.server.run(&["audit", "Product", &tea, "--limit", "2"]).exits(0).says("older events");
    assert_eq!(printed.says(&format!("BackOffice updated Product {tea}: name  [")).stdout.lines().count(), 2);
}

#[test]
fn it_is_searched_by_user_and_time_in_pages_of_any_size() {
    let shop = audited(|dev| dev.env("PORTICO_READ_BUDGET_RECORDS", "8"));
    let (ada, tea) = (auditor(&shop), shop.product("TEA", "1", 99));
    for buyer in [&shop.mobile, &shop.partner].repeat(6) {
        shop.placed(buyer, &[(&tea, 1)]);
    }
    let all = walk(&ada, "", 1000);
    assert_eq!(all.len(), 2 + 12 * 3);
    assert!(all.is_sorted_by_key(|event| std::cmp::Reverse(
        event["at"].as_str().unwrap().parse::<chrono::DateTime<chrono::Utc>>().unwrap()
    )));
    assert_eq!(walk(&ada, "", 2), all);
    let only = |keep: &dyn Fn(&Value) -> bool| all.iter().filter(|event| keep(event)).cloned().collect::<Vec<_>>();
    assert_eq!(walk(&ada, "&user=Partner", 4), only(&|event| event["user"]["name"] == "Partner"));
    assert_eq!(walk(&ada, "&entity=Order", 5), only(&|event| event["entity"] == "Order"));
    let at = |index: usize| all[index]["at"].as_str().unwrap();
    assert_eq!(walk(&ada, &format!("&from={}&to={}", at(9), at(3)), 4), all[6..12]);
    assert_eq!(walk(&ada, "&to=2020-01-01", 4), [] as [Value; 0]);
    let printed = shop.server.run(&["audit", "--user", "Partner", "--json"]).exits(0).stdout;
    assert_eq!(
        printed.lines().map(|line| line.parse().unwrap()).collect::<Vec<Value>>(),
        walk(&ada, "&user=Partner", 50)
    );

    for bad in ["usr=Partner", "id=1", "entity=Order&id=1", "from=May", "user=Nobody", "user=Partner&user=Partner"] {
        ada.get(&format!("$audit?{bad}")).error(400, "INVALID_QUERY_OPTION");
    }
    let cursor = ada.get("$audit?$top=1").text("/nextCursor");
    shop.mobile.get(&format!("$audit?$skiptoken={cursor}")).error(400, "INVALID_QUERY_OPTION");
}

#[test]
fn an_auditor_sees_only_what_an_auditing_role_reads_on_every_row() {
    let shop = audited(|dev| dev);
    let tea = shop.product("TEA", "1", 9);
    shop.office.patch(&format!("entities/Product/{tea}"), json!({"cost": 1, "name": "Tea"})).status(200);
    shop.placed(&shop.mobile, &[(&tea, 1)]);
    shop.office.get("$audit?entity=Nothing").error(403, "FORBIDDEN");

    // A manager's grants add nothing, since that role does not audit.
    for reader in [shop.mobile.clone(), shop.server.person("eve", &["ApiConsumer", "OrderManager"], Shop::API)] {
        let fields = json!([["stock"], ["name"], ["sku", "name", "price", "stock"], ["name"]]);
        reader
            .get("$audit")
            .lists("entity", json!(["Product", "Product", "Product", "Customer"]))
            .lists("fields", fields);
        reader.get("$audit?entity=Order").error(403, "FORBIDDEN");
    }
    let ada = auditor(&shop);
    ada.get("$audit?entity=Customer").lists("user", json!([null]));
    ada.get("$audit?entity=Customer&user=BackOffice").lists("user", json!([]));
}

#[test]
fn a_change_is_audited_in_its_own_transaction_until_its_retention_ends() {
    let proxy = Proxy::start();
    let source = edit(SHOP, "app shop\n", "app shop:\n  auditRetention: 7\n");
    let shop = Shop::on(Dev::new(&source).through(&proxy));
    let calls = proxy.record(|| drop(shop.product("TEA", "1", 9)));
    let writes: Vec<_> = calls.iter().filter(|(call, _)| call.writes()).collect();
    let [(transaction, _)] = writes[..] else { panic!("{} writes", writes.len()) };
    let items = transaction.request["TransactItems"].as_array().unwrap().iter().map(|write| &write["Put"]["Item"]);
    let expiry: i64 =
        items.filter_map(|item| item.get("j").and(item["ttl"]["N"].as_str())).next().unwrap().parse().unwrap();
    assert_eq!((expiry - chrono::Utc::now().timestamp() + 3600) / 86_400, 7);

    // DynamoDB deletes an expired item only days later.
    proxy.intercept(|call| {
        let mut answer = call.forward();
        for item in answer.body.get_mut("Items").and_then(Value::as_array_mut).into_iter().flatten() {
            item["ttl"] = json!({"N": "1"});
        }
        answer
    });
    assert_eq!(shop.server.run(&["audit"]).exits(0).stdout, "");
    proxy.stop_intercepting();
    assert_eq!(shop.server.run(&["audit"]).exits(0).stdout.lines().count(), 2);
}
