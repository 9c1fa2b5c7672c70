//! Totals, the read budget, `$select`, and what `$filter` adds to the specification.

use super::{APP, depot, fill, holds, open};
use crate::support::*;

#[test]
fn in_case_functions_and_paths_find_their_records() {
    let (_server, clerk) = depot();
    fill(&clerk, "Country", [1], |_| json!({"name": "Peru"}));
    fill(&clerk, "Customer", [1], |_| json!({"name": "Émile", "country": 1}));
    fill(&clerk, "Customer", [2], |_| json!({"name": "Bo"}));
    fill(&clerk, "Order", 1..=3, |id| json!({"customer": (id < 3).then_some(id), "rank": id}));
    for (filter, ids) in [
        ("rank in (3, 1, 1, 9)", &[1, 3][..]),
        ("rank in ()", &[]),
        ("not rank in (1)", &[2, 3]),
        ("customer in (2, null)", &[2, 3]),
        ("tolower(customer/name) eq 'émile'", &[1]),
        ("startswith(toupper(customer/name), toupper('é'))", &[1]),
        ("customer/country/name eq 'Peru'", &[1]),
        ("customer/country/name ne 'Peru'", &[2, 3]),
        ("customer/id eq 2", &[2]),
    ] {
        clerk.filter("Order", filter).lists("id", json!(ids)).has(json!({"total": ids.len()}));
    }
    clerk.list("Order", "$orderby=tolower(customer/name)").lists("id", json!([3, 2, 1]));
    clerk.filter("Order", "rank in (1, 'a')").error(400, "INVALID_FILTER").says("'a'");
    clerk.filter("Order", "items/id eq 1").error(400, "INVALID_FILTER").says("collection");
}

#[test]
fn select_keeps_the_id_and_what_is_expanded() {
    let (_server, clerk) = depot();
    fill(&clerk, "Customer", [7], |_| json!({"name": "Bo"}));
    fill(&clerk, "Order", [1], |_| json!({"customer": 7, "rank": 2, "weight": 3}));
    clerk.list("Order", "$select=Rank&$filter=weight eq 3").has(json!({"items": [{"id": 1, "rank": 2}]}));
    clerk.get("entities/Order/1?$select=weight").is(200, json!({"id": 1, "weight": 3}));
    clerk.get("entities/Order/1?$select=*").is(200, clerk.get("entities/Order/1").json);
    clerk
        .list("Order", "$select=rank&$expand=customer,items")
        .has(json!({"items": [{"id": 1, "customer": 7, "rank": 2, "items": []}]}))
        .at("/included/Customer/0/name", json!("Bo"));
    clerk.list("Order", "$select=rnak").error(400, "INVALID_QUERY_OPTION").says("rnak");
}

#[test]
fn a_total_is_exact_and_count_false_saves_its_reads() {
    let proxy = Proxy::start();
    let (_server, clerk) = open(Dev::new(APP).through(&proxy));
    fill(&clerk, "Order", 1..=90, |id| json!({"rank": id, "weight": id % 3}));
    holds(&clerk, "Order", "", 90);
    holds(&clerk, "Order", "$filter=weight eq 0", 30);
    clerk.list("Order", "$filter=rank gt 10&$top=0").has(json!({"items": [], "total": 80, "hasMore": true}));
    let read = |count: &str, total: Value| -> usize {
        let options = format!("$filter=rank gt 10&$orderby=rank&$top=2&$count={count}");
        let calls =
            proxy.record(|| drop(clerk.list("Order", &options).lists("id", json!([11, 12])).at("/total", total)));
        calls.iter().filter_map(|(_, answer)| answer.body["Items"].as_array()).map(Vec::len).sum()
    };
    assert!(read("true", json!(80)) >= 80);
    assert!(read("false", Value::Null) < 10);
}

#[test]
fn past_the_read_budget_a_total_becomes_a_lower_bound_and_a_page_is_refused() {
    let (_server, clerk) = open(Dev::new(APP).env("PORTICO_READ_BUDGET_RECORDS", "40"));
    fill(&clerk, "Order", 1..=90, |id| json!({"rank": id, "weight": id}));
    clerk.list("Order", "$top=2").has(json!({"total": 90})).never_says("totalAtLeast");
    let page = clerk.list("Order", "$filter=weight gt 5&$top=2").lists("id", json!([6, 7]));
    let page = page.has(json!({"total": null, "hasMore": true}));
    assert!((3..=85).contains(&page.json["totalAtLeast"].as_i64().unwrap()), "{page}");
    clerk.list("Order", "$filter=weight gt 5&$top=2&$count=false").status(200).never_says("totalAtLeast");
    for options in ["$filter=weight eq 89", "$orderby=weight desc&$top=1"] {
        clerk.list("Order", options).error(400, "QUERY_TOO_EXPENSIVE").says("index: Weight").says("40 records");
    }
    clerk.filter("Order", "rank eq 89").lists("id", json!([89])).has(json!({"total": 1}));
}
