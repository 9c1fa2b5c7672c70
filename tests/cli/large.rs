//! An application of 500 entities and 500 endpoints.

use crate::support::*;

const SIZE: usize = 500;

/// What `scripts/generate_app.py` prints, but with long descriptions that compression cannot shrink.
fn application() -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let mut fill = |part: &str, n: usize| {
        let noise: String = (0..2_000).map(|_| random.alphanumeric()).collect();
        part.replace("<n>", &n.to_string()).replace("<parent>", &(n / 2).to_string()).replace("of item", &noise)
    };
    let parts = include_str!("../fixtures/large.template").split("---\n").zip([1, SIZE].into_iter().cycle());
    parts.flat_map(|(part, times)| (0..times).map(move |n| (part, n))).map(|(part, n)| fill(part, n)).collect()
}

#[test]
fn an_application_too_large_for_one_item_is_stored_in_chunks_and_served() {
    let (source, proxy) = (application(), Proxy::start());
    let mut server = Dev::new(&source).through(&proxy).start();
    let items = proxy.items();
    let chunks = items.iter().filter(|item| item["pk"]["S"].as_str().is_some_and(|pk| pk.starts_with("revision#")));
    let sizes: Vec<_> = chunks.map(|chunk| chunk["z"]["B"].as_str().unwrap().len() / 4 * 3).collect();
    let item_limit = 400 * 1024;
    assert!(sizes.iter().sum::<usize>() > item_limit && sizes.iter().all(|size| *size < item_limit), "{sizes:?}");

    // A new process has to put the chunks together.
    server.restart();
    let desk = server.user("Desk", "v1/large");
    let parent = desk.create("Item249", json!({"name": "Crate"}));
    let item = desk.create("Item499", json!({"name": "Bottle", "parent": parent}));
    let take = |count: u32| desk.post(&format!("items499/{item}/take"), json!({"count": count}));
    take(3).is(200, json!({"left": 7, "parent": "Crate"}));
    take(8).error(409, "SOLD_OUT").says("Only 7 of kind 499 are left.");
    desk.list("Item499", "").lists("stock", json!([7]));
    desk.list("Item0", "").lists("id", json!([]));
    desk.get("openapi.json").error(400, "QUERY_TOO_EXPENSIVE").says("portico openapi");
}
