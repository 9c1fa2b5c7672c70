//! Two applications in one storage, alike in every name.

use super::*;

/// Callers without credentials for `north` and `south`.
fn twins(south_key: &str) -> (Server, Client, Client) {
    let server = Server::start(APP);
    let mut apply = server.applying(&edit(APP, "app north", "app south"), &[]);
    assert!(apply.env("PORTICO_SECRET_First", south_key).output().unwrap().status.success());
    let [north, south] = ["north", "south"].map(|app| server.anonymous(&format!("/api/applications/{app}/rest/{API}")));
    (server, north, south)
}

#[test]
fn records_totals_unique_values_and_cursors_are_apart() {
    let (_server, north, south) = twins(&key("First"));
    let (north, south) = (north.key(&key("First")), south.key(&key("First")));
    for id in 1..=3 {
        north.post("entities/Note", json!({"id": id, "code": format!("c{id}")})).status(201);
    }
    south.list("Note", "").has(json!({"total": 0, "items": []}));
    north.sees_no_change(&["Note"], || {
        south.get("entities/Note/1").status(404);
        south.post("entities/Note", json!({"id": 1, "code": "c2"})).status(201);
        south.post("entities/Note", json!({"id": 2, "code": "c1"})).status(201);
        south.delete("entities/Note/2").status(204);
        south.delete("entities/Note/3").status(404);
    });
    north.post("entities/Note", json!({"id": 4, "code": "c1"})).status(409);
    south.filter("Note", "code eq 'c2'").lists("id", json!([1])).has(json!({"total": 1}));
    let resume = format!("$skiptoken={}", north.list("Note", "$top=1").text("/nextCursor"));
    north.list("Note", &resume).lists("id", json!([2, 3]));
    south.list("Note", &resume).error(400, "INVALID_QUERY_OPTION");
}

#[test]
fn keys_and_tokens_are_apart() {
    let (server, north, south) = twins(&key("South"));
    let bought = north.key(&key("First")).post("$token", json!({})).text("/accessToken");
    for token in [bought, server.token(&["--app", "north", "--user", "Desk"])] {
        north.bearer(&token).list("Note", "").status(200);
        south.bearer(&token).list("Note", "").status(401);
    }
    south.key(&key("First")).list("Note", "").status(401);
    north.key(&key("South")).list("Note", "").status(401);

    server.run(&["keys", "revoke", "Desk"]).exits(1).says("--app");
    server.run(&["keys", "revoke", "Desk", "--app", "north"]).exits(0);
    south.key(&key("South")).list("Note", "").status(200);
}

#[test]
fn the_short_prefix_never_guesses_among_several_applications() {
    let site = Site::open(APP);
    let event = event("/rest/v1/notes/entities/Note", &key("First"));
    let admits = |service: &Service| site.identifies(service, &event);
    assert!(admits(&site.cold_service()));
    let mut apply = site.server.applying(&edit(APP, "app north", "app south"), &[]);
    assert!(apply.env("PORTICO_SECRET_First", key("South")).output().unwrap().status.success());
    assert!(!admits(&site.cold_service()));
    for (app, admitted) in [("north", true), ("south", false)] {
        let mut service = site.cold_service();
        service.config.default_app = Some(app.to_owned());
        assert_eq!(admits(&service), admitted);
    }
}
