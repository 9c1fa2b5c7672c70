//! Queries at the edge of the read budget, and on an index that lags.

use super::cost::{TICKETS, load};
use crate::support::{Dev, Proxy, Value, json};

#[test]
fn the_read_budget_costs_a_total_before_it_costs_a_page() {
    let proxy = Proxy::start();
    let server = Dev::new(TICKETS).env("PORTICO_READ_BUDGET_RECORDS", "50").through(&proxy).start();
    let admin = server.person("admin", &["Admin"], "v1/tickets");
    load(&proxy, &["Ticket"], 0..200);
    admin.post("entities/Queue", json!({"id": 1})).status(201);
    admin.post("entities/Ticket", json!({"id": 200, "status": "open", "score": -1, "queue": 1})).status(201);

    for expand in ["", "&$expand=queue"] {
        let reply = admin.list("Ticket", &format!("$filter=status eq 'open'&$orderby=score&$top=3{expand}"));
        let reply = reply.lists("id", json!([200, 0, 3])).has(json!({"total": Value::Null, "hasMore": true}));
        assert!((4..=68).contains(&reply.json["totalAtLeast"].as_u64().unwrap()), "{reply}");
    }
    // Too many match to sort, but the list by id soon fills the page.
    admin.list("Ticket", "$filter=status eq 'held'&$top=1").lists("id", json!([1]));
    let refusal = admin.list("Ticket", "$orderby=score desc");
    assert_eq!(refusal.text("/error/code"), "QUERY_TOO_EXPENSIVE");
    refusal.says("`index: Score` on Ticket");
}

#[test]
fn a_row_that_a_lagging_index_holds_twice_is_listed_once() {
    let proxy = Proxy::start();
    let server = Dev::new(TICKETS).through(&proxy).start();
    let admin = server.person("admin", &["Admin"], "v1/tickets");
    load(&proxy, &["Ticket"], 0..9);
    proxy.intercept(|call| {
        let mut answer = call.forward();
        if call.request.get("IndexName").is_some() {
            let items = answer.body["Items"].as_array_mut().unwrap();
            let (mut moved, data) = (items[0].clone(), items[0]["d"]["S"].as_str().unwrap());
            assert!(data.contains("done"), "{data}");
            moved["d"]["S"] = json!(data.replace("done", "shut"));
            items.push(moved);
        }
        answer
    });
    admin.list("Ticket", "$orderby=status,score&$count=false").lists("id", json!([2, 5, 8, 1, 4, 7, 0, 3, 6]));
}
