//! "Security Composition" and "Two-Layer Access Model". The kiosk may not see book 4, nor any book's cost.

use super::library;
use crate::support::*;

fn library_with_kiosk() -> (Server, Client, Client) {
    let (server, desk) = library();
    let kiosk = server.user("Kiosk", "v1/library");
    (server, desk, kiosk)
}

#[test]
fn the_row_filter_applies_to_items_totals_and_pages() {
    let (_server, _, kiosk) = library_with_kiosk();
    kiosk.list("Book", "").lists("id", json!([1, 2, 3, 5])).has(json!({"total": 4}));
    kiosk.list("Book", "$skip=3&$top=1").lists("id", json!([5])).has(json!({"total": 4, "hasMore": false}));
    kiosk.list("Book", "$orderby=pages desc&$top=1").lists("id", json!([3]));
}

#[test]
fn no_filter_reaches_a_row_that_the_row_filter_excludes() {
    let (_server, _, kiosk) = library_with_kiosk();
    for (filter, ids) in [
        ("id eq 4", &[][..]),
        ("public eq false", &[]),
        ("not public", &[]),
        ("contains(title,'Tea')", &[1]),
        ("id eq 1 or id eq 4", &[1]),
        ("publisher eq 1", &[1, 2]),
        ("public eq false or true", &[1, 2, 3, 5]),
    ] {
        kiosk.filter("Book", filter).lists("id", json!(ids)).has(json!({"total": ids.len()}));
    }
}

#[test]
fn an_excluded_row_answers_exactly_as_it_would_if_it_were_gone() {
    let (_server, desk, kiosk) = library_with_kiosk();
    let ask =
        || ["GET", "PATCH", "DELETE"].map(|method| kiosk.send(method, "entities/Book/4", "").error(404, "NOT_FOUND"));
    let excluded = ask();
    desk.delete("entities/Book/4").no_body(204);
    for (missing, excluded) in ask().into_iter().zip(&excluded) {
        missing.same_as(excluded);
    }
}

#[test]
fn a_hidden_field_is_absent_and_a_masked_one_shows_at_most_its_last_four() {
    let (_server, _, kiosk) = library_with_kiosk();
    let book = json!({
        "id": 3, "title": "Zebra & Co", "pages": 300, "price": decimal("30.00"), "genre": "nature", "public": true,
        "published": null, "scanned": null, "publisher": 2,
    });
    kiosk.get("entities/Book/3").is(200, record(book.clone()));
    kiosk.patch("entities/Book/3", json!({"pages": 300})).is(200, record(book));
    kiosk.list("Book", "").status(200).never_says("cost");
    kiosk.list("Publisher", "").lists("phone", json!(["****0142", "****"]));
}

#[test]
fn filtering_or_sorting_on_a_field_that_the_caller_cannot_read_is_forbidden() {
    let (_server, desk, kiosk) = library_with_kiosk();
    for (entity, options) in [
        ("Book", "$filter=cost gt 3"),
        ("Book", "$filter=id eq 99 and not (Cost eq null)"),
        ("Book", "$orderby=cost"),
        ("Book", "$filter=startswith(publisher/phone,'5')"),
        ("Publisher", "$filter=phone eq '5550'"),
        ("Publisher", "$orderby=phone desc"),
    ] {
        desk.list(entity, options).status(200);
        kiosk.list(entity, options).error(403, "FORBIDDEN");
    }
}

#[test]
fn expanded_records_obey_the_same_rules() {
    let (_server, _, kiosk) = library_with_kiosk();
    let publisher = kiosk.get("entities/Publisher/1?$expand=books").has(json!({"books": [1, 2]}));
    publisher.at("/included/Book/0/title", json!("Tea Gardens")).never_says("Tea Secrets").never_says("cost");
    kiosk.get("entities/Book/1?$expand=publisher").at("/included/Publisher/0/phone", json!("****0142"));
    kiosk.list("Book", "$expand=copies").error(403, "FORBIDDEN");
}

#[test]
fn a_write_to_a_hidden_or_readonly_field_or_out_of_the_row_filter_is_forbidden() {
    let (_server, desk, kiosk) = library_with_kiosk();
    desk.sees_no_change(&["Book"], || {
        for change in
            [json!({"cost": 1}), json!({"price": 1, "pages": 1}), json!({"price": null}), json!({"public": false})]
        {
            kiosk.patch("entities/Book/1", change).error(403, "FORBIDDEN");
        }
    });
    kiosk.patch("entities/Book/1", json!({"pages": 101})).status(200);
    desk.get("entities/Book/1").has(json!({"pages": 101, "cost": decimal("4.00")}));
}

#[test]
fn an_exposed_operation_still_needs_a_grant() {
    let (server, desk, kiosk) = library_with_kiosk();
    desk.sees_no_change(&["Book", "Publisher", "Copy"], || {
        kiosk.list("Copy", "").error(403, "FORBIDDEN");
        kiosk.get("entities/Copy/10").error(403, "FORBIDDEN");
        kiosk.get("entities/Copy/99").error(403, "FORBIDDEN");
        kiosk.post("entities/Book", json!({"id": 6, "title": "New", "pages": 1})).error(403, "FORBIDDEN");
        kiosk.patch("entities/Publisher/2", json!({"name": "Mine"})).error(403, "FORBIDDEN");
        kiosk.delete("entities/Copy/10").error(403, "FORBIDDEN");
        server.person("nobody", &["Donor"], "v1/library").list("Book", "").error(403, "FORBIDDEN");
    });
}

#[test]
fn a_grant_does_not_make_an_endpoint() {
    let (_server, desk) = library();
    desk.api("v1/shelves").delete("entities/Book/5").error(404, "ENDPOINT_NOT_FOUND");
    desk.delete("entities/Book/5").no_body(204);
}

#[test]
fn a_caller_who_may_create_but_not_read_gets_back_only_the_id() {
    let (server, desk) = library();
    let donor = server.person("donor", &["Donor"], "v1/library");
    donor.post("entities/Book", json!({"id": 6, "title": "Gift", "pages": 20})).is(201, json!({"id": 6}));
    donor.post("entities/Book", json!({"id": 7, "title": "Leaflet", "pages": 2})).error(403, "FORBIDDEN");
    desk.filter("Book", "id gt 5").lists("title", json!(["Gift"]));
}
