use super::product;
use crate::support::*;

fn batch(client: &Client, operations: &[Value]) -> Reply {
    client.post("entities/$batch", json!({"operations": operations}))
}

fn operation(method: &str, path: &str, body: Value) -> Value {
    json!({"method": method, "path": path, "body": body})
}

#[test]
fn later_operations_see_earlier_ones() {
    let shop = Shop::open();
    let [kept, gone] = ["A", "B"].map(|sku| format!("Product/{}", shop.product(sku, "1.00", 0)));
    let operations = [
        operation("PATCH", &kept, json!({"stock": 7})),
        operation("PATCH", &kept, json!({"name": "Sencha"})),
        json!({"method": "DELETE", "path": gone, "ifMatch": "*"}),
        operation("POST", "Product", product("B")),
    ];
    let reply = batch(&shop.office, &operations).status(200).at("/results/0/etag", Value::Null);
    let reply = reply.at("/results/2", json!({"status": 204, "body": null, "location": null, "etag": null}));
    let reply = reply.at("/results/1/body/stock", json!(7)).at("/results/3/status", json!(201));
    shop.office.get(&format!("entities/{kept}")).with_header("ETag", &reply.text("/results/1/etag"));
    shop.office.get(&reply.text("/results/3/location")).is(200, reply.json["results"][3]["body"].clone());
}

#[test]
fn a_failure_names_its_operation_and_writes_nothing() {
    let shop = Shop::open();
    let tea = shop.product("TEA", "1.00", 5);
    shop.placed(&shop.mobile, &[(&tea, 1)]);
    let tea = format!("Product/{tea}");
    let [before, after] = ["A", "Z"].map(|sku| operation("POST", "Product", product(sku)));
    let second = |failing| batch(&shop.office, &[before.clone(), failing, after.clone()]).says("operations[1]: ");
    shop.office.sees_no_change(Shop::ENTITIES, || {
        second(operation("POST", "Product", product("TEA"))).error(409, "CONFLICT");
        second(before.clone()).error(409, "CONFLICT");
        second(operation("DELETE", &tea, Value::Null)).error(409, "CONFLICT");
        second(operation("PATCH", &tea, json!({"sku": 5}))).faults(&[("operations[1].body.sku", "TYPE_MISMATCH")]);
        second(json!({"method": "PATCH", "path": tea, "ifMatch": "\"old\""})).error(412, "PRECONDITION_FAILED");
        second(operation("PATCH", &format!("Product/{NO_SUCH_ID}"), json!({}))).error(404, "NOT_FOUND");
        second(operation("POST", "LineItem", json!({}))).error(404, "ENDPOINT_NOT_FOUND");
        second(json!({"method": "GET", "url": tea})).faults(&[
            ("operations[1].method", "CONSTRAINT_VIOLATION"),
            ("operations[1].path", "REQUIRED_FIELD_MISSING"),
            ("operations[1].url", "UNKNOWN_FIELD"),
        ]);
        batch(&shop.mobile, &[operation("PATCH", &tea, json!({"stock": 9}))]).error(403, "FORBIDDEN");
        for count in [0, 101] {
            batch(&shop.office, &vec![before.clone(); count]).faults(&[("operations", "CONSTRAINT_VIOLATION")]);
        }
        let many: Vec<_> = (0..60).map(|at| operation("POST", "Product", product(&format!("P{at}")))).collect();
        batch(&shop.office, &many).error(422, "TRANSACTION_TOO_LARGE");
        batch(&shop.office.api("v2/catalog"), &many).error(404, "ENDPOINT_NOT_FOUND");
    });
}
