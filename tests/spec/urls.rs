//! The two URL prefixes, and the case of names in a URL.

use super::library;
use crate::support::*;

#[test]
fn both_prefixes_serve_the_api_and_links_keep_the_one_that_was_used() {
    let shop = Shop::open();
    let tea = shop.product("TEA", "1", 9);
    for (prefix, sku) in [("/rest", "JAM"), ("/api/applications/shop/rest", "BUN")] {
        let api = format!("{prefix}/v1/orders");
        let office = shop.office.api(&api);
        let created = office.post("entities/Product", json!({"sku": sku, "name": sku, "price": 1})).status(201);
        assert_eq!(created.header("Location").unwrap(), format!("{api}/entities/Product/{}", created.text("/id")));
        let placed = shop.order(&office, &[(&tea, 1)]).status(201);
        assert_eq!(placed.header("Location").unwrap(), format!("{api}/entities/Order/{}", placed.text("/orderId")));

        let server = office.get("openapi.json").text("/servers/0/url");
        assert_eq!(server.trim_start_matches(&shop.server.url), api);
        let link = format!("<{prefix}/v2/catalog/openapi.json>; rel=\"successor-version\"");
        office.get(&format!("{prefix}/v1/catalog/entities/Product")).status(200).with_header("Link", &link);
    }
}

#[test]
fn another_applications_prefix_serves_nothing() {
    let shop = Shop::open();
    let refused = shop.office.api("/api/applications/other/rest/v1/orders").list("Customer", "");
    refused.error(404, "ENDPOINT_NOT_FOUND");
}

#[test]
fn entity_names_in_paths_and_property_names_in_options_match_in_any_case() {
    let (_server, desk) = library();
    let expected =
        desk.list("Book", "$filter=pages gt 100&$orderby=title&$expand=publisher").lists("id", json!([4, 3, 2]));
    desk.list("book", "$filter=Pages gt 100&$orderby=Title&$expand=Publisher").is(200, expected.json.clone());
    desk.list("BOOK", "$filter=PAGES gt 100&$orderby=TITLE&$expand=PUBLISHER").is(200, expected.json);
    desk.get("entities/bOOk/1").has(json!({"id": 1}));
}
