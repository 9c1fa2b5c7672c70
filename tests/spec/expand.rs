//! "Query Parameters": `$expand` and `included`.

use super::library;
use crate::support::*;

/// The ids in `included`, sorted, by entity.
#[track_caller]
fn included(reply: &Reply) -> Value {
    let Value::Object(entities) = &reply.json["included"] else { panic!("nothing is included: {reply}") };
    let ids = |records: &Value| {
        let mut ids: Vec<_> = records.as_array().unwrap().iter().map(|record| record["id"].clone()).collect();
        ids.sort_by_key(Value::to_string);
        ids
    };
    entities.iter().map(|(entity, records)| (entity.clone(), ids(records))).collect()
}

#[test]
fn a_reference_stays_an_id_and_its_target_is_included_once() {
    let (_server, desk) = library();
    let page = desk.list("Book", "$expand=publisher").lists("publisher", json!([1, 1, 2, 1, null]));
    assert_eq!(included(&page), json!({"Publisher": [1, 2]}));
    let harbour = record(json!({"id": 2, "name": "Harbour Books", "phone": "5550", "country": null}));
    desk.list("Book", "$expand=publisher&$skip=2&$top=1")
        .has(json!({"included": {"Publisher": [harbour]}, "total": 5}));
}

#[test]
fn an_expanded_collection_is_a_list_of_ids_on_its_record() {
    let (_server, desk) = library();
    let page = desk.list("Book", "$expand=copies,Publisher&$top=3").lists("copies", json!([[10, 11], [12], []]));
    assert_eq!(included(&page), json!({"Copy": [10, 11, 12], "Publisher": [1, 2]}));
    assert_eq!(desk.get("entities/Book/1").status(200).json.get("copies"), None);
}

#[test]
fn a_path_goes_three_levels_deep_and_no_further() {
    let (_server, desk) = library();
    let page = desk.list("Copy", "$expand=book/publisher/country").lists("book", json!([1, 1, 2]));
    assert_eq!(included(&page), json!({"Book": [1, 2], "Publisher": [1], "Country": ["PE"]}));
    desk.list("Copy", "$expand=book/publisher/books/copies").error(400, "INVALID_QUERY_OPTION").says("3");
}

#[test]
fn on_a_get_by_id_included_is_a_property_of_the_record() {
    let (_server, desk) = library();
    let copy = desk.get("entities/Copy/12?$expand=book");
    copy.is(200, record(json!({"id": 12, "book": 2, "included": {"Book": [desk.get("entities/Book/2").json]}})));
    let publisher = desk.get("entities/Publisher/1?$expand=books/copies").has(json!({"books": [1, 2, 4]}));
    assert_eq!(included(&publisher), json!({"Book": [1, 2, 4], "Copy": [10, 11, 12]}));
}

#[test]
fn a_target_need_not_be_exposed_to_be_expanded_or_filtered_on() {
    let (_server, desk) = library();
    let shelves = desk.api("v1/shelves");
    shelves.list("Publisher", "").error(404, "ENDPOINT_NOT_FOUND");
    assert_eq!(included(&shelves.list("Book", "$expand=publisher")), json!({"Publisher": [1, 2]}));
    shelves.filter("Book", "publisher/country/name eq 'Peru'").lists("id", json!([1, 2, 4]));
}

#[test]
fn a_targets_fields_list_decides_what_is_included_and_what_can_be_filtered_on() {
    let (mut server, _) = library();
    let publisher = "    expose Publisher:\n      read\n      fields: Name as Imprint\n    expose Book:";
    server.restart_with(&edit(LIBRARY, "    expose Book:", publisher));
    let shelves = server.user("Desk", "v1/shelves");
    let included = json!({"Publisher": [{"id": 2, "imprint": "Harbour Books"}]});
    shelves.get("entities/Book/3?$expand=publisher").at("/included", included);
    shelves.filter("Book", "publisher/imprint eq 'Harbour Books'").lists("id", json!([3]));
    shelves.filter("Book", "publisher/phone eq '5550'").error(400, "INVALID_FILTER");
}

#[test]
fn inline_options_and_paths_that_lead_nowhere_are_refused() {
    let (_server, desk) = library();
    for expand in
        ["copies($top=1)", "copies($filter=id eq 10)", "publisher($expand=country)", "publisher,copies($select=id)"]
    {
        desk.list("Book", &format!("$expand={expand}")).error(400, "UNSUPPORTED_EXPAND_OPTION");
    }
    desk.get("entities/Book/1?$expand=copies($top=1)").error(400, "UNSUPPORTED_EXPAND_OPTION");
    for name in ["reviews", "title"] {
        desk.list("Book", &format!("$expand={name}")).error(400, "INVALID_QUERY_OPTION").says(name);
    }
}
