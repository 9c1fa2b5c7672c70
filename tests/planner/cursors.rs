//! Cursors whose sort keys are hard to carry.

use super::world::source;
use crate::support::{Client, Server, decimal, edit, json};

/// The ids of a walk with one row to a page, which `after_first` may disturb.
fn walk(client: &Client, order: &str, after_first: impl FnOnce()) -> Vec<u64> {
    let page = |cursor: &str| client.list("IndexedItem", &format!("$orderby={order}&$top=1{cursor}")).status(200).json;
    let mut pages = vec![page("")];
    after_first();
    while let Some(cursor) = pages.last().unwrap()["nextCursor"].as_str().filter(|_| pages.len() < 20) {
        pages.push(page(&format!("&$skiptoken={cursor}")));
    }
    pages.iter().map(|page| page["items"][0]["id"].as_u64().unwrap()).collect()
}

#[test]
fn a_cursor_keeps_every_bit_of_a_double() {
    let server = Server::start(&source());
    let admin = server.person("admin", &["Admin"], "v1/planner");
    for id in 0..6 {
        let ratio = ["1.0715660391465826e-75", "0.21291890726713458", "0.9856906946328695"][id / 2];
        admin.post("entities/IndexedItem", json!({"id": id, "ratio": decimal(ratio)})).status(201);
    }
    assert_eq!(walk(&admin, "ratio", || ()), [0, 1, 2, 3, 4, 5]);
    assert_eq!(walk(&admin, "ratio desc", || ()), [5, 4, 3, 2, 1, 0]);
}

#[test]
fn a_cursor_on_a_long_string_skips_nothing_when_its_row_is_deleted() {
    let grant = "security IndexedItem:\n  allow Admin: read, create";
    let server = Server::start(&edit(&source(), grant, &format!("{grant}, delete")));
    let admin = server.person("admin", &["Admin"], "v1/planner");
    for (id, ending) in ["c", "a", "d", "b"].iter().enumerate() {
        admin.post("entities/IndexedItem", json!({"id": id, "name": "x".repeat(300) + ending})).status(201);
    }
    let delete = |id: u32| drop(admin.delete(&format!("entities/IndexedItem/{id}")).status(204));
    assert_eq!(walk(&admin, "name", || delete(1)), [1, 3, 0, 2]);
    assert_eq!(walk(&admin, "name desc", || delete(2)), [2, 0, 3]);
}
