//! `nextCursor` and `$skiptoken`.

use super::{API, all_ids, depot, fill, pages};
use crate::support::*;

#[test]
fn a_cursor_works_only_for_its_caller_and_its_query() {
    let (server, clerk) = depot();
    fill(&clerk, "Order", 1..=5, |id| json!({"rank": id}));
    let query = "$filter=rank gt 0&$orderby=rank";
    let cursor = clerk.list("Order", &format!("{query}&$skip=1&$top=1")).text("/nextCursor");
    let resume =
        |client: &Client, entity, options: &str| client.list(entity, &format!("{options}&$skiptoken={cursor}"));
    resume(&clerk, "Order", &format!("{query}&$select=rank")).lists("id", json!([3, 4, 5])).has(json!({"total": 5}));
    for refused in [
        resume(&server.user("Colleague", API), "Order", query),
        resume(&clerk, "Order", "$filter=rank gt 1&$orderby=rank"),
        resume(&clerk, "Order", "$filter=rank gt 0&$orderby=rank desc"),
        resume(&clerk, "Order", &format!("{query}&$skip=1")),
        resume(&clerk, "Item", ""),
        clerk.list("Order", &format!("{query}&$skiptoken={}", &cursor[4..])),
        clerk.list("Order", "$skiptoken="),
    ] {
        refused.error(400, "INVALID_QUERY_OPTION").says("$skiptoken");
    }
}

#[test]
fn writes_between_pages_neither_repeat_nor_hide_an_unchanged_record() {
    let (_server, clerk) = depot();
    let key = |id: i64| (id % 5 > 0).then_some(id % 5);
    let body = |id| json!({"rank": key(id), "weight": key(id)});
    fill(&clerk, "Order", (0..25).map(|id| id * 2), body);
    let mut unchanged: Vec<_> = (0..25).map(|id| id * 2).collect();
    let mut fresh = (0..).map(|id| id * 2 + 1);
    for order in ["id", "rank", "rank desc", "weight", "weight desc"] {
        let mut passing = Vec::new();
        let pages = pages(&clerk, "Order", &format!("$orderby={order}&$top=9"), || {
            passing.drain(..).for_each(|id| drop(clerk.delete(&format!("entities/Order/{id}")).status(204)));
            passing.extend(fresh.by_ref().take(2));
            fill(&clerk, "Order", passing.clone(), body);
        });
        unchanged.sort_by_key(|id| (key(*id).filter(|_| order != "id"), *id));
        if order.ends_with("desc") {
            unchanged.reverse();
        }
        assert_eq!(all_ids(&pages).into_iter().filter(|id| id % 2 == 0).collect::<Vec<_>>(), unchanged, "{order}");
    }
}

#[test]
fn a_cursor_outlives_the_record_that_it_points_at() {
    let (_server, clerk) = depot();
    fill(&clerk, "Order", 1..=3, |_| json!({"rank": 1}));
    let mut doomed = 1..;
    let delete = || drop(clerk.delete(&format!("entities/Order/{}", doomed.next().unwrap())).status(204));
    assert_eq!(all_ids(&pages(&clerk, "Order", "$orderby=rank&$top=1", delete)), [1, 2, 3]);
}

#[test]
fn a_page_is_cut_short_of_lambdas_limit_and_its_cursor_leads_through_the_rest() {
    const LAMBDA_REPLY_BYTES: usize = 6 * 1024 * 1024;
    let (_server, clerk) = depot();
    // A quote takes two bytes in the body, and four in the reply that holds the body.
    for id in 1..=14 {
        clerk.post("entities/Scroll", json!({"id": id, "text": "\"".repeat(140_000)})).status(201);
    }
    let pages = pages(&clerk, "Scroll", "$top=1000", || ());
    assert_eq!((pages.len(), all_ids(&pages)), (2, (1..=14).collect()));
    for page in pages {
        let page = page.has(json!({"total": 14}));
        assert!(json!(String::from_utf8(page.body).unwrap()).to_string().len() < LAMBDA_REPLY_BYTES);
    }
    clerk.list("Scroll", "$select=id").lists("id", json!((1..=14).collect::<Vec<_>>()));
}
