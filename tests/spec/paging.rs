//! "Query Parameters": `$top`, `$skip`, `$orderby`, and the shape of a page.

use super::{lab, library};
use crate::support::*;

#[test]
fn a_page_holds_50_records_by_default_and_1000_at_most() {
    let (_server, robot) = lab();
    let ids: Vec<i32> = (1..=1001).collect();
    for chunk in ids.chunks(40) {
        robot.post("fill", json!({"all": chunk})).no_body(204);
    }
    let page = |top: i32, skip: i32, more: bool| json!({"total": 1001, "top": top, "skip": skip, "hasMore": more});
    robot.list("Shelf", "").lists("id", json!(ids[..50])).has(page(50, 0, true));
    robot.list("Shelf", "$top=5000").lists("id", json!(ids[..1000])).has(page(1000, 0, true));
    robot.list("Shelf", "$skip=999").lists("id", json!([1000, 1001])).has(page(50, 999, false));
}

#[test]
fn skip_applies_before_top_and_the_total_ignores_both() {
    let (_server, desk) = library();
    for (options, ids, top, skip, more) in [
        ("$top=2", json!([1, 2]), 2, 0, true),
        ("$top=2&$skip=2", json!([3, 4]), 2, 2, true),
        ("$skip=3&$top=2", json!([4, 5]), 2, 3, false),
        ("%24top=5", json!([1, 2, 3, 4, 5]), 5, 0, false),
        ("$skip=9", json!([]), 50, 9, false),
    ] {
        let page = desk.list("Book", options).lists("id", ids);
        let page = page.has(json!({"total": 5, "top": top, "skip": skip, "hasMore": more}));
        assert_eq!(page.json.get("nextCursor").is_some(), more, "{page}");
    }
    desk.list("Book", "$top=0").has(json!({"items": [], "total": 5, "top": 0, "hasMore": true}));
}

#[test]
fn the_filter_applies_before_the_page_is_cut() {
    let (_server, desk) = library();
    let page = |options| desk.list("Book", &format!("$filter=pages ge 200&$top=2{options}"));
    let first = page("").lists("id", json!([2, 3])).has(json!({"total": 3, "hasMore": true}));
    page("&$skip=2").lists("id", json!([4])).has(json!({"total": 3, "hasMore": false}));
    let next = format!("&$skiptoken={}", first.text("/nextCursor"));
    page(&next).lists("id", json!([4])).has(json!({"hasMore": false}));
}

#[test]
fn records_sort_by_the_keys_and_then_by_id_in_the_direction_of_the_last_key() {
    let (_server, desk) = library();
    for (order, ids) in [
        ("pages", [1, 5, 2, 3, 4]),
        ("pages asc", [1, 5, 2, 3, 4]),
        ("pages desc", [4, 3, 2, 5, 1]),
        ("public desc,pages", [1, 5, 2, 3, 4]),
        ("public, pages desc", [4, 3, 2, 5, 1]),
        // Nulls come first when ascending.
        ("genre", [4, 5, 2, 1, 3]),
        ("genre desc", [3, 1, 2, 5, 4]),
        ("price", [5, 2, 1, 3, 4]),
        // By code point: upper case, lower case, accented.
        ("title", [1, 4, 3, 2, 5]),
    ] {
        desk.list("Book", &format!("$orderby={order}")).lists("id", json!(ids));
    }
}

#[test]
fn records_sort_by_when_they_were_created() {
    let (_server, desk) = library();
    let page = desk.list("Book", "$orderby=CreatedAt desc").status(200);
    let time = |book: &Value| chrono::DateTime::parse_from_rfc3339(book["createdAt"].as_str().unwrap()).unwrap();
    let times: Vec<_> = page.json["items"].as_array().unwrap().iter().map(time).collect();
    assert!(times.is_sorted_by(|newer, older| newer >= older) && times[0] > times[4], "{page}");
}

#[test]
fn a_query_option_that_makes_no_sense_is_refused_by_name() {
    let (_server, desk) = library();
    for (options, named) in [
        ("$top=-1", "$top"),
        ("$top=many", "$top"),
        ("$top=", "$top"),
        ("$skip=-1", "$skip"),
        ("$skip=1.5", "$skip"),
        ("$top=1&$top=2", "$top"),
        ("$limit=1", "$limit"),
        ("$orderby=weight", "weight"),
        ("$orderby=pages sideways", "sideways"),
    ] {
        desk.list("Book", options).error(400, "INVALID_QUERY_OPTION").says(named);
    }
}
