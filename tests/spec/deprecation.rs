//! "Deprecation".

use crate::support::*;

const NEW_YEAR_2027: &str = "Fri, 01 Jan 2027 00:00:00 GMT";

fn link_to(api: &str) -> String {
    format!("<{api}/openapi.json>; rel=\"successor-version\"")
}

fn catalog(major: u32, settings: &str) -> String {
    format!("\napi CatalogV{major}:\n  route: catalog\n  version: \"{major}.0\"\n{settings}  auth:\n    apiKey\n")
}

#[test]
fn every_response_of_a_deprecated_api_has_the_three_headers() {
    let shop = Shop::open();
    let tea = shop.product("TEA", "1", 1);
    let old = shop.office.api("v1/catalog");
    let replies = [
        old.list("Product", "").lists("sku", json!(["TEA"])),
        old.get(&format!("entities/Product/{tea}")).status(200),
        old.get("openapi.json").status(200),
        old.filter("Product", "sku eq").error(400, "INVALID_FILTER"),
        shop.server.anonymous("v1/catalog").list("Product", "").error(401, "UNAUTHORIZED"),
        old.key(&key("Wrong")).list("Product", "").error(401, "UNAUTHORIZED"),
        shop.mobile.api("v1/catalog").list("Product", "").error(403, "FORBIDDEN"),
        old.get(&format!("entities/Product/{NO_SUCH_ID}")).error(404, "NOT_FOUND"),
        old.get("nowhere").error(404, "ENDPOINT_NOT_FOUND"),
    ];
    for reply in replies {
        reply
            .with_header("Deprecation", "true")
            .with_header("Sunset", "Tue, 01 Jan 2030 00:00:00 GMT")
            .with_header("Link", &link_to("/rest/v2/catalog"));
    }
    let current = shop.office.get("/rest/v2/catalog/openapi.json").status(200);
    current.without_header("Deprecation").without_header("Sunset").without_header("Link");
}

#[test]
fn the_successor_is_the_highest_version_on_the_route_that_is_not_deprecated() {
    let source = [SHOP, &catalog(10, ""), &catalog(9, ""), &catalog(11, "  deprecated: true\n")].concat();
    let server = Server::start(&source);
    server.user("BackOffice", "v1/catalog").list("Product", "").with_header("Link", &link_to("/rest/v10/catalog"));
}

#[test]
fn an_api_alone_on_its_route_has_a_successor_only_if_it_names_one() {
    let mut server = Server::start(&store());
    let fetch = |server: &Server| server.person("anyone", &["ApiConsumer"], "v1/orders-legacy").get("openapi.json");
    let reply = fetch(&server).status(200).with_header("Deprecation", "true");
    reply.with_header("Sunset", NEW_YEAR_2027).without_header("Link");

    server.restart_with(&edit(&store(), "  deprecated: true\n", "  deprecated: true\n  successor: OrderApiV2\n"));
    fetch(&server).with_header("Sunset", NEW_YEAR_2027).with_header("Link", &link_to("/rest/v2/orders"));
}

#[test]
fn a_dated_deprecation_is_sent_as_seconds_since_the_epoch() {
    let server = Server::start(&edit(SHOP, "deprecated: true", "deprecated: \"2026-06-01\""));
    server.user("BackOffice", "v1/catalog").list("Product", "").with_header("Deprecation", "@1780272000");
}

#[test]
fn a_deprecated_api_works_past_its_sunset_until_it_is_removed() {
    let api = "  deprecated: true\n  sunset: \"2020-02-29\"\n  crud:\n    expose Product\n";
    let with_api = edit(SHOP, "    CatalogV1\n", "    CatalogV1\n    CatalogV3\n") + &catalog(3, api);
    let mut server = Server::start(&with_api);
    let tea = json!({"sku": "TEA", "name": "Tea", "price": 1});
    let created = server.user("BackOffice", "v3/catalog").post("entities/Product", tea).status(201);
    created.with_header("Sunset", "Sat, 29 Feb 2020 00:00:00 GMT");

    server.restart_with(SHOP);
    server.user("BackOffice", "v3/catalog").list("Product", "").error(404, "ENDPOINT_NOT_FOUND");
    server.user("BackOffice", "v2/catalog").list("Product", "").lists("sku", json!(["TEA"]));
}
